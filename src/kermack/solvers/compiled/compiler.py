"""A routine to object code for this processor, sealed with a hash of all that it depends on.

LLVM cannot be interrupted, so a long compile runs in a process of its own, which can be killed.
"""

import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from kermack.solvers.compiled.routines import Generated, Routine
from kermack.solvers.interrupts import shielded

ENTRY = "kermack_entry"
_SEAL_BYTES = 32


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


@cache
def _toolchain() -> bytes:
    solvers = Path(__file__).parents[1]
    sources = [path.read_bytes() for path in (*sorted(solvers.glob("*/*.py")), solvers / "settings.py")]
    return hashlib.sha256(b"\0".join([*sources, llvmlite.__version__.encode(), sys.version.encode()])).digest()


def target_machine() -> Any:
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, codemodel="jitdefault", jit=True)


def key_of(routine: Routine | Generated) -> str:
    identity = "\0".join([routine.source, llvm.get_process_triple(), *_processor()])
    return hashlib.sha256(_toolchain() + identity.encode()).hexdigest()[:40]


def sealed(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest() + code


def unsealed(key: str, content: bytes) -> bytes | None:
    """The code, unless it is damaged or was made for another key."""
    code = content[_SEAL_BYTES:]
    return code if content == sealed(key, code) else None


def object_code(routine: Routine | Generated) -> bytes:
    """If no other process can be started, or it fails, the work is done here, where its errors can be seen."""
    if routine.slow and (code := unsealed(key_of(routine), _compile_apart(routine))):
        return code
    # An interrupt inside numba's import or callbacks would leave it broken, or be lost. Two parts halve the wait.
    shielded(lambda: import_module("kermack.solvers.compiled.lanes"))
    return shielded(lambda: _compile(routine))


def _compile_apart(routine: Routine | Generated) -> bytes:
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        return b""  # the executable is an application that embeds Python
    paths = [*(str(path) for path in sys.path if path), str(Path(__file__).parents[3])]
    with suppress(BrokenPipeError), ExitStack() as stack:
        try:
            output = stack.enter_context(tempfile.TemporaryFile())
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
                start_new_session=True,  # this process decides what a Ctrl-C means
            )
        except OSError:
            return b""
        stack.enter_context(child)
        stack.callback(child.wait)
        stack.callback(child.kill)
        assert child.stdin
        child.stdin.write(pickle.dumps(routine))
        child.stdin.flush()
        while child.poll() is None:  # a signal does not end a plain wait on every system
            time.sleep(0.02)
        output.seek(0)
        return output.read()
    return b""


def _compile(routine: Routine | Generated) -> bytes:
    from kermack.solvers.compiled.lanes import compile_entry

    compiled = compile_entry(routine.function(), routine.arguments)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for defined in module.functions:
        if defined.name == compiled.native_name:
            defined.name = ENTRY
        elif not defined.is_declaration:
            defined.linkage = "internal"
    machine = target_machine()
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    # The code must load in a process that has no numba, so it may call nothing but the C library.
    foreign = [f.name for f in module.functions if f.is_declaration and f.name.startswith(("numba", "NRT", "Py"))]
    if foreign:
        raise RuntimeError(f"compiled code depends on numba's runtime: {foreign}")
    return bytes(machine.emit_object(module))


def _serve() -> None:
    """Compile the routine on standard input to standard output. End early if the caller does."""

    def end_with_caller() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    routine = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_caller, daemon=True).start()
    sys.stdout.buffer.write(sealed(key_of(routine), _compile(routine)))
    sys.stdout.buffer.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
