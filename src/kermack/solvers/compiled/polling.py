"""How a kernel lets Python answer signals: as a C extension does, by taking the interpreter lock now and then."""

from kermack.solvers.compiled import layout as at
from kermack.solvers.stepping.rows import Pointer
from kermack.solvers.translation.lanes import external, shifted

TICKS_PER_SECOND = 5
_TIME_UTC = 1

# See `linking`.
_read_clock = external("kermack_timespec_get", "i32", "ptr", "i32")
_take_lock = external("kermack_PyGILState_Ensure", "i32")
_release_lock = external("kermack_PyGILState_Release", "void", "i32")
_call = external("kermack_PyObject_CallNoArgs", "i64", "i64")
_discard = external("kermack_Py_DecRef", "void", "i64")
_fetch_error = external("kermack_PyErr_Fetch", "void", "ptr", "ptr", "ptr")


def poll(counts: Pointer) -> None:
    """Call CHECKPOINT at each tick of the clock. An exception from it is kept in RAISED, and halts the kernel.

    The clock keeps this rare, since a busy Python thread can hold the lock for milliseconds.
    """
    _read_clock(shifted(counts, at.SECONDS), _TIME_UTC)
    before = counts[at.TICK]
    counts[at.TICK] = counts[at.SECONDS] * TICKS_PER_SECOND + counts[at.NANOSECONDS] // (
        1_000_000_000 // TICKS_PER_SECOND
    )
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
