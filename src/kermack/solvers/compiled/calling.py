"""Calling a kernel from Python: without the interpreter lock, and so that an interrupt ends it."""

import ctypes
import sys
from functools import cache

import llvmlite.binding as llvm

from kermack.arrays import Array
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.cache import address
from kermack.solvers.compiled.routines import SHARED, Routine
from kermack.solvers.interrupts import checkpoint

_PYTHON_API = ("PyGILState_Ensure", "PyGILState_Release", "PyObject_CallNoArgs", "Py_DecRef", "PyErr_Fetch")
# ctypes raises the exception that a function of this type leaves set.
_raise = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * 3)(("PyErr_Restore", ctypes.pythonapi))


@cache
def link_runtime() -> None:
    """Give LLVM the addresses of the functions that `polling` calls, which differ from one process to the next."""
    functions = {name: ctypes.pythonapi[name] for name in _PYTHON_API}
    windows = sys.platform == "win32"
    functions["timespec_get"] = ctypes.cdll.ucrtbase._timespec64_get if windows else ctypes.CDLL(None).timespec_get
    for name, function in functions.items():
        llvm.add_symbol(f"kermack_{name}", ctypes.cast(function, ctypes.c_void_p).value)


class Kernel:
    """A routine whose first argument is ``counts``, and whose others are contiguous arrays too."""

    def __init__(self, routine: Routine) -> None:
        link_runtime()
        self._function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(routine.arguments))(address(routine))
        self._poll = address(SHARED[at.POLL])

    def __call__(self, counts: Array, *arrays: Array) -> None:
        """It writes to ``counts``, so each thread needs its own."""
        counts[at.POLL], counts[at.CHECKPOINT], counts[at.COUNTDOWN] = self._poll, id(checkpoint), at.POLL_EVERY
        checkpoint()
        self._function(counts.ctypes.data, *(array.ctypes.data for array in arrays))
        if counts[at.RAISED]:
            _raise(*counts[[at.RAISED, at.RAISED_VALUE, at.TRACEBACK]].tolist())
