"""Object code into this process's memory, joined to the functions of C and of Python that it calls."""

import ctypes
import sys
from functools import cache
from typing import Any

import llvmlite.binding as llvm

from kermack.solvers.compiled.compiler import processor
from kermack.solvers.translation.backend import NEAR, target_machine
from kermack.solvers.translation.statements import ENTRY

_PYTHON_API = ("PyGILState_Ensure", "PyGILState_Release", "PyObject_CallNoArgs", "Py_DecRef", "PyErr_Fetch")
_owners: list[Any] = []  # of the memory that the code is in


@cache
def _runtime() -> dict[str, Any]:
    """The addresses of the functions that `polling` calls, which differ from one process to the next."""
    functions = {name: ctypes.pythonapi[name] for name in _PYTHON_API}
    windows = sys.platform == "win32"
    functions["timespec_get"] = ctypes.cdll.ucrtbase._timespec64_get if windows else ctypes.CDLL(None).timespec_get
    return {f"kermack_{name}": ctypes.cast(own, ctypes.c_void_p).value for name, own in functions.items()}


@cache
def _jit_link() -> Any:
    return llvm.create_lljit_compiler(target_machine(*processor()), use_jit_link=True)


def link(code: bytes) -> int:
    """The address of its function, which stays in memory. One thread at a time."""
    if NEAR:
        library = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(ENTRY)
        for name, address in _runtime().items():
            library.import_symbol(name, address)
        _owners.append(tracker := library.link(_jit_link(), f"routine {len(_owners)}"))
        return tracker[ENTRY]
    for name, address in _runtime().items():
        llvm.add_symbol(name, address)
    _owners.append(engine := llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(*processor())))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(ENTRY)
