"""How a kernel lets Python answer signals: as a C extension does, by taking the interpreter lock now and then."""

from numba import types

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.calling import link_runtime
from kermack.solvers.compiled.lanes import INTEGERS, shifted
from kermack.solvers.stepping.rows import Pointer

TICKS_PER_SECOND = 5
_TIME_UTC = 1

link_runtime()
_read_clock = types.ExternalFunction("kermack_timespec_get", types.intc(INTEGERS, types.intc))
_take_lock = types.ExternalFunction("kermack_PyGILState_Ensure", types.intc())
_release_lock = types.ExternalFunction("kermack_PyGILState_Release", types.void(types.intc))
_call = types.ExternalFunction("kermack_PyObject_CallNoArgs", types.intp(types.intp))
_discard = types.ExternalFunction("kermack_Py_DecRef", types.void(types.intp))
_fetch_error = types.ExternalFunction("kermack_PyErr_Fetch", types.void(INTEGERS, INTEGERS, INTEGERS))


def poll(counts: Pointer) -> None:
    """Call CHECKPOINT at each tick of the clock. An exception from it is kept in RAISED, and halts the kernel.

    The clock keeps this rare, since a busy Python thread can hold the lock for milliseconds.
    """
    _read_clock(shifted(counts, at.SECONDS), _TIME_UTC)
    before = counts[at.TICK]
    counts[at.TICK] = counts[at.SECONDS] * TICKS_PER_SECOND + counts[at.NANOSECONDS] // (10**9 // TICKS_PER_SECOND)
    if before and before != counts[at.TICK]:
        state = _take_lock()
        result = _call(counts[at.CHECKPOINT])
        if result:
            _discard(result)
        else:
            _fetch_error(shifted(counts, at.RAISED), shifted(counts, at.RAISED_VALUE), shifted(counts, at.TRACEBACK))
        _release_lock(state)
    if not counts[at.RAISED]:
        counts[at.COUNTDOWN] = at.POLL_EVERY
