"""Calling a kernel from Python: without the interpreter lock, and so that an interrupt ends it."""

import ctypes

from kermack.arrays import Array
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.cache import address
from kermack.solvers.compiled.routines import SHARED, Routine
from kermack.solvers.interrupts import checkpoint

# ctypes raises the exception that a function of this type leaves set.
_raise = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * 3)(("PyErr_Restore", ctypes.pythonapi))


class Kernel:
    """A routine whose first argument is ``counts``, and whose others are contiguous arrays too."""

    def __init__(self, routine: Routine) -> None:
        self._function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(routine.arguments))(address(routine))
        self._poll = address(SHARED[at.POLL])

    def __call__(self, counts: Array, *arrays: Array) -> None:
        """It writes to ``counts``, so each thread needs its own."""
        counts[at.POLL], counts[at.CHECKPOINT], counts[at.COUNTDOWN] = self._poll, id(checkpoint), at.POLL_EVERY
        checkpoint()
        self._function(counts.ctypes.data, *(array.ctypes.data for array in arrays))
        if counts[at.RAISED]:
            _raise(*counts[[at.RAISED, at.RAISED_VALUE, at.TRACEBACK]].tolist())
