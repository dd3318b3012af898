"""Short ways to the parts of a workspace. See `compiled.layout`."""

from kermack.solvers.compiled import layout as at
from kermack.solvers.stepping.rows import Lanes, Mask, Pointer, call, load, rows_from, store, where


def block(counts: Pointer, work: Pointer, which: int) -> Pointer:
    return rows_from(work, counts[which])


def switch_rows(counts: Pointer, work: Pointer, index: int) -> Pointer:
    return rows_from(work, counts[at.SWITCH_ROWS] + at.PER_SWITCH * index)


def update(rows: Pointer, row: int, mask: Mask, value: Lanes) -> None:
    store(rows, row, where(mask, value, load(rows, row)))


def flag(rows: Pointer, row: int, mask: Mask) -> None:
    store(rows, row, where(mask, 1.0, 0.0))


def flagged(rows: Pointer, row: int) -> Mask:
    return load(rows, row) > 0.0


def interrupted(counts: Pointer) -> bool:
    """Whether to leave at once. Each loop that can run for long asks at every pass.

    In NumPy the countdown starts at zero and so never ends: Python answers signals itself.
    """
    counts[at.COUNTDOWN] -= 1
    if counts[at.COUNTDOWN] == 0:
        call(counts[at.POLL], (counts,))
    return counts[at.RAISED] != 0


def time_quantum(t: Lanes, span: Lanes) -> Lanes:
    """The least advance that changes the time for certain."""
    return 4e-16 * t + 1e-20 * span
