"""A routine to object code for this processor, sealed with a hash of all that it depends on.

LLVM cannot be interrupted, so a long compile runs in a process of its own, which can be killed.
"""

import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm

from kermack.solvers.compiled import recall
from kermack.solvers.compiled.routines import Routine
from kermack.solvers.interrupts import shielded
from kermack.solvers.stepping.generated import scope_of
from kermack.solvers.translation import backend
from kermack.solvers.translation.assembly import Shape
from kermack.solvers.translation.statements import definition_of, parsed, translate

LONG = 8_000  # instructions, which take about a second to compile
_SEAL_BYTES = 32


@cache
def processor() -> tuple[str, str]:
    """Its name and its features. KERMACK_CPU names another, whose instructions this one must have."""
    if chosen := os.environ.get("KERMACK_CPU"):
        return chosen, ""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def register_lanes() -> int:
    """The numbers that one vector instruction works on."""
    name, features = processor()
    return 8 if "+avx512f" in features or name == "x86-64-v4" else 4


@cache
def _toolchain() -> bytes:
    solvers = Path(__file__).parents[1]
    sources = [path.read_bytes() for path in (*sorted(solvers.glob("*/*.py")), solvers / "settings.py")]
    return hashlib.sha256(b"\0".join([*sources, llvmlite.__version__.encode(), sys.version.encode()])).digest()


def key_of(routine: Routine) -> str:
    identity = "\0".join([routine.source, llvm.get_process_triple(), *processor()])
    return hashlib.sha256(_toolchain() + identity.encode()).hexdigest()[:40]


def sealed(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest() + code


def unsealed(key: str, content: bytes) -> bytes | None:
    """The code, unless it is damaged or was made for another key."""
    code = content[_SEAL_BYTES:]
    return code if content == sealed(key, code) else None


def assembly_of(routine: Routine) -> str:
    native, known = register_lanes(), {}
    if routine.scheme:
        known = {"scheme": routine.scheme, "method": import_module(f"kermack.solvers.methods.{routine.scheme.module}")}
    if routine.generated:
        (entry,) = parsed(routine.code, scope_of(recall)).values()
    else:
        module, _, function = routine.code.rpartition(".")
        entry = definition_of(getattr(import_module(f"kermack.solvers.{module}"), function))
    # Formulas go through a row one register at a time, which keeps their code short. The history is laid out whole.
    lanes = min(native, routine.width) if routine.generated and not routine.stepwise else routine.width
    return translate(entry, routine.arguments, Shape(routine.width, lanes, native), known)


def object_code(routine: Routine) -> bytes:
    """If no other process can be started, or it fails, the work is done here, where its errors can be seen."""
    job = backend.Job(assembly_of(routine), *processor(), straight=routine.generated)
    if job.assembly.count("\n") > LONG and (code := _compile_apart(job)):
        return code
    return shielded(lambda: backend.object_code(job))


def _compile_apart(job: backend.Job) -> bytes:
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        return b""  # the executable is an application that embeds Python
    with suppress(BrokenPipeError), ExitStack() as stack:
        try:
            output = stack.enter_context(tempfile.TemporaryFile())
            child = subprocess.Popen(
                [sys.executable, "-P", backend.__file__],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(str(path) for path in sys.path if path)},
                start_new_session=True,  # this process decides what a Ctrl-C means
            )
        except OSError:
            return b""
        stack.enter_context(child)
        stack.callback(child.wait)
        stack.callback(child.kill)
        assert child.stdin
        child.stdin.write(pickle.dumps(tuple(job)))
        child.stdin.flush()
        while child.poll() is None:  # a signal does not end a plain wait on every system
            time.sleep(0.02)
        output.seek(0)
        return b"" if child.returncode else output.read()
    return b""
