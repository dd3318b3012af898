"""The ring of past steps, searched for any moment. Generated functions call these for a lag that varies.

The ring starts at row ``first`` of the workspace and has ``slots`` states. It must hold every step since the start.
"""

import math

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.dense import Ring, record_offsets
from kermack.solvers.compiled.lanes import load_records
from kermack.solvers.stepping.rows import Lanes, Pointer, any_lane, floor, gather, load, rows_from, spread, where


def _record_at(work: Pointer, first: int, slots: int, slot: int, moment: Lanes) -> tuple[Lanes, ...]:
    ring = Ring(rows_from(work, first), work[at.RING_SIZE * at.WIDTH], slots)
    low, high = spread(0.0), load(work, at.LAST_RECORD)
    while any_lane(low < high):
        middle = floor(0.5 * (low + high))
        later = (low < high) & (moment > gather(ring.records, record_offsets(ring, middle, slot) + 2.0))
        low, high = where(later, middle + 1.0, low), where(later, high, middle)
    return load_records(ring.records, record_offsets(ring, low, slot))


def recall(work: Pointer, first: int, slots: int, slot: int, moment: Lanes) -> Lanes:
    """Past the last record it extrapolates."""
    start, inverse, _, c0, c1, c2, c3, c4 = _record_at(work, first, slots, slot, spread(moment))
    x = (moment - start) * inverse
    return c0 + x * (c1 + x * (c2 + x * (c3 + x * c4)))


def recall_series(work: Pointer, first: int, slots: int, slot: int, moment: Lanes) -> tuple[Lanes, ...]:
    """The value, the slope, half a bound on the second derivative, and the ends of the span where they hold."""
    start, inverse, end, c0, c1, c2, c3, c4 = _record_at(work, first, slots, slot, spread(moment))
    x = (moment - start) * inverse
    value = c0 + x * (c1 + x * (c2 + x * (c3 + x * c4)))
    slope = (c1 + x * (2.0 * c2 + x * (3.0 * c3 + 4.0 * x * c4))) * inverse
    bound = (abs(c2) + 3.0 * abs(c3) + 6.0 * abs(c4)) * inverse * inverse
    return value, slope, bound, where(inverse > 0.0, start, -math.inf), where(moment <= end, end, math.inf)
