"""The ring of past steps, searched for any moment. Generated functions call these for a lag that varies.

The ring starts at row ``first`` of the workspace and has ``slots`` states. It must hold every step since the start.
"""

import math

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.dense import Record, Ring, polynomial, record_at, record_offsets, taylor
from kermack.solvers.stepping.rows import Lanes, Pointer, any_lane, floor, gather, load, rows_from, spread, where


def _record_for(work: Pointer, first: int, slots: int, slot: int, moment: Lanes) -> Record:
    ring = Ring(rows_from(work, first), rows_from(work, at.RING_SIZE)[0], slots)
    low, high = spread(0.0), load(work, at.LAST_RECORD)
    while any_lane(low < high):
        middle = floor(0.5 * (low + high))
        later = (low < high) & (moment > gather(ring.records, record_offsets(ring, middle, slot) + 2.0))
        low, high = where(later, middle + 1.0, low), where(later, high, middle)
    return record_at(ring, low, slot)


def recall(work: Pointer, first: int, slots: int, slot: int, moment: Lanes) -> Lanes:
    """Past the last record it extrapolates."""
    start, inverse, _, c = _record_for(work, first, slots, slot, spread(moment))
    return polynomial(c, (moment - start) * inverse)


def recall_series(work: Pointer, first: int, slots: int, slot: int, moment: Lanes) -> tuple[Lanes, ...]:
    """The value, the slope, half a bound on the second derivative, and the ends of the span where they hold."""
    start, inverse, end, c = _record_for(work, first, slots, slot, spread(moment))
    about = taylor(c, (moment - start) * inverse)
    bound = polynomial([k * (k - 1) / 2 * abs(c[k]) for k in range(2, len(c))], 1.0) * inverse * inverse
    since, until = where(inverse > 0.0, start, -math.inf), where(moment <= end, end, math.inf)
    return about[0], about[1] * inverse, bound, since, until
