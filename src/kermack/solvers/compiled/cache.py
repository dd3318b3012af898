"""Machine code on disk, safe to share between processes, machines and processor types.

An entry's name is a hash of its source, the compiler and the processor's features. It is written
whole and carries its own checksum, so a damaged one is compiled again. numba's own cache gives
neither guarantee, and reading it means importing numba, which takes longer than most jobs.
"""

import ctypes
import hashlib
import logging
import os
import stat
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import platformdirs

from kermack.errors import KermackError
from kermack.files.output import write_bytes
from kermack.solvers.compiled.routines import Generated, Routine

_ENTRY = "kermack_entry"
_lock = threading.Lock()  # LLVM is not thread-safe
_engines: list[Any] = []  # an engine owns the memory of its code
_addresses: dict[str, int] = {}
_log = logging.getLogger("kermack")


def cache_folder() -> Path:
    return Path(os.environ.get("KERMACK_CACHE") or platformdirs.user_cache_dir("kermack"))


def kernel(routine: Routine) -> Callable[..., None]:
    """The routine, to be called with the address of each array. It runs without the interpreter lock."""
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(routine.arguments))(address(routine))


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


def _target_machine() -> Any:
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, codemodel="jitdefault", jit=True)


def address(routine: Routine | Generated) -> int:
    """Where the routine's machine code is, once it has been loaded or compiled."""
    source = routine.source
    with _lock:
        if source not in _addresses:
            identity = "\0".join([source, llvm.get_process_triple(), *_processor()])
            key = hashlib.sha256(_toolchain() + identity.encode()).hexdigest()
            code = _read(key)
            if code is None:
                code = _compile(routine)
                _write(key, code, source)
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _engines.append(engine)
            _addresses[source] = engine.get_function_address(_ENTRY)
        return _addresses[source]


def _seal(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _folders() -> Iterator[Path]:
    """The cache, then a stand-in for when it cannot be written. Code is loaded from no one else's folder."""
    yield cache_folder()
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"kermack-cache-{os.getuid()}")
        spare.mkdir(mode=0o700, exist_ok=True)
        if (status := spare.lstat()).st_uid == os.getuid() and status.st_mode == stat.S_IFDIR | 0o700:
            yield spare


def _read(key: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            content = (folder / f"{key[:40]}.bin").read_bytes()
            if content[:32] == _seal(key, content[32:]):
                return content[32:]
    return None


def _write(key: str, code: bytes, source: str) -> None:
    for folder in _folders():
        try:
            write_bytes(folder / f"{key[:40]}.bin", _seal(key, code) + code)
            write_bytes(folder / f"{key[:40]}.py", source.encode())  # for people to read
            return
        except KermackError:
            _warn_once(folder)


@cache
def _warn_once(folder: Path) -> None:
    _log.warning("cannot write to the compile cache %s. Set KERMACK_CACHE to a folder that you can write to.", folder)


def _compile(routine: Routine | Generated) -> bytes:
    from kermack.solvers.compiled.lanes import compile_entry

    compiled = compile_entry(routine.function(), routine.arguments)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for defined in module.functions:
        if defined.name == compiled.native_name:
            defined.name = _ENTRY
        elif not defined.is_declaration:
            defined.linkage = "internal"
    machine = _target_machine()
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    # The code must load in a process that has no numba, so it may call nothing but the C library.
    foreign = [f.name for f in module.functions if f.is_declaration and f.name.startswith(("numba", "NRT", "Py"))]
    if foreign:
        raise RuntimeError(f"compiled code depends on numba's runtime: {foreign}")
    return bytes(machine.emit_object(module))
