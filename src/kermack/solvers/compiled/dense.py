"""The solution between steps: keeping it, looking back into it, and writing it out.

The past is a ring of records, one for each accepted step, delayed state and lane. Record 0 stands
for all times before zero. The record after the last accepted one holds the step being tried.
"""

import math
from typing import NamedTuple

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.lanes import gather, lane_numbers, load_records, scatter, store_records
from kermack.solvers.compiled.layout import RECORD, WIDTH
from kermack.solvers.settings import NUDGE
from kermack.solvers.stepping.rows import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    floor,
    load,
    minimum,
    rows_from,
    spread,
    store,
    where,
)
from kermack.solvers.stepping.workspace import block, flagged


class Ring(NamedTuple):
    records: Pointer
    capacity: float  # a power of two
    slots: int


def ring_of(counts: Pointer, work: Pointer) -> Ring:
    return Ring(block(counts, work, at.RECORDS), float(counts[at.CAPACITY]), counts[at.SLOTS])


def record_offsets(ring: Ring, index: Lanes, slot: int) -> Lanes:
    """Where each lane's record number ``index`` starts in the ring, which is (capacity, slots, WIDTH, RECORD)."""
    wrapped = index - floor(index * (1.0 / ring.capacity)) * ring.capacity
    return ((wrapped * ring.slots + slot) * WIDTH + lane_numbers()) * RECORD


def keep(ring: Ring, index: Lanes, slot: int, t: Lanes, inverse: Lanes, end: Lanes, dense: Pointer) -> None:
    """Store one state's polynomial, whose five coefficients are the rows of ``dense``."""
    fields = (t, inverse, end, load(dense, 0), load(dense, 1), load(dense, 2), load(dense, 3), load(dense, 4))
    store_records(ring.records, record_offsets(ring, index, slot), fields)


def polynomial(dense: Pointer, x: Lanes) -> Lanes:
    """A step's quartic at the share ``x`` of the step. ``dense`` has five rows, the constant first."""
    return load(dense, 0) + x * (load(dense, 1) + x * (load(dense, 2) + x * (load(dense, 3) + x * load(dense, 4))))


def look_back(
    ring: Ring,
    slot: int,
    cursor: Lanes,
    last: Lanes,
    lag: Lanes,
    times: Pointer,
    count: int,
    past: Pointer,
    stride: int,
) -> Lanes:
    """A delayed state at ``count`` rising times. Returns the record in which the last one lies.

    The values go to every ``stride``-th row of ``past``. Past record ``last`` it extrapolates.
    """
    final = load(times, count - 1) - lag
    # All lanes go through their records in step, needed or not. Then no load waits for the one before it.
    index, covered = cursor, spread(-math.inf)
    while True:
        start, inverse, end, c0, c1, c2, c3, c4 = load_records(ring.records, record_offsets(ring, index, slot))
        for stage in range(count):
            when = load(times, stage) - lag
            x = (when - start) * inverse
            value = c0 + x * (c1 + x * (c2 + x * (c3 + x * c4)))
            store(past, stage * stride, where(when > covered, value, load(past, stage * stride)))
        cursor = where(final > covered, index, cursor)
        covered = where(index < last, end, math.inf)
        if not any_lane(final > covered):
            return cursor
        index = where(index < last, index + 1.0, index)


def expand(series: Pointer, stride: int, polynomial: tuple[Lanes, ...], x: Lanes, inverse: Lanes) -> None:
    """A step's polynomial at ``x``: its value, its slope, and half a bound on its second derivative from there on."""
    c0, c1, c2, c3, c4 = polynomial
    second, third, left = c2 + x * (3.0 * c3 + 6.0 * x * c4), c3 + 4.0 * x * c4, abs(1.0 - x)
    store(series, 0, c0 + x * (c1 + x * (c2 + x * (c3 + x * c4))))
    store(series, stride, (c1 + x * (2.0 * c2 + x * (3.0 * c3 + 4.0 * x * c4))) * inverse)
    store(series, 2 * stride, (abs(second) + left * (abs(third) + left * abs(c4))) * inverse * inverse)


def expand_step(counts: Pointer, work: Pointer) -> None:
    """Fill SERIES at the time in CLOCK, from the step that starts at NOW and has the length in STEP."""
    n, inverse = counts[at.VARIABLES], 1.0 / load(work, at.STEP)
    x = (load(work, at.CLOCK) - load(work, at.NOW)) * inverse
    for i in range(n):
        c = rows_from(work, counts[at.DENSE] + 5 * i)
        coefficients = (load(c, 0), load(c, 1), load(c, 2), load(c, 3), load(c, 4))
        expand(rows_from(work, counts[at.SERIES] + i), n, coefficients, x, inverse)


def expand_past(counts: Pointer, work: Pointer) -> None:
    """Fill PAST_SERIES for the time in READ_AT, and say in REACH how long that holds."""
    ring, terms, last, reach = ring_of(counts, work), counts[at.TERMS], load(work, at.LAST_RECORD), spread(math.inf)
    for term in range(terms):
        when = load(work, at.READ_AT) - load(work, counts[at.LAGS] + term)
        index, slot = load(work, counts[at.CURSORS] + term), counts[counts[at.TERM_SLOTS] + term]
        while True:
            start, inverse, end, c0, c1, c2, c3, c4 = load_records(ring.records, record_offsets(ring, index, slot))
            later = flagged(work, at.DUE) & (when > end) & (index < last)
            if not any_lane(later):
                break
            index = where(later, index + 1.0, index)
        series = rows_from(work, counts[at.PAST_SERIES] + term)
        expand(series, terms, (c0, c1, c2, c3, c4), (when - start) * inverse, inverse)
        reach = where(index < last, minimum(reach, end - when), reach)
    store(work, at.REACH, reach)


def rescale_past(counts: Pointer, work: Pointer) -> None:
    """Multiply the past of each variable by its row of TRIAL."""
    ring = ring_of(counts, work)
    for slot in range(ring.slots):
        factor = load(work, counts[at.TRIAL] + counts[counts[at.SLOT_VARIABLES] + slot])
        for index in range(counts[at.CAPACITY] if any_lane(~(factor == 1.0)) else 0):
            offsets = record_offsets(ring, spread(index), slot)
            start, inverse, end, c0, c1, c2, c3, c4 = load_records(ring.records, offsets)
            scaled = (start, inverse, end, c0 * factor, c1 * factor, c2 * factor, c3 * factor, c4 * factor)
            store_records(ring.records, offsets, scaled)


class Output(NamedTuple):
    times: Pointer  # rising; the last is the horizon
    values: Pointer  # (sets, times, variables)
    first_time: Lanes
    first_value: Lanes
    variables: int


def write_out(output: Output, dense: Pointer, t: Lanes, inverse: Lanes, end: Lanes, index: Lanes, moved: Mask) -> Lanes:
    """Write the solution at the output times before ``end``. Returns the number written so far.

    A lane with nothing due scribbles on its next place, which the true value later overwrites. There
    always is one, because no step ends after the last time.
    """
    while True:
        when = gather(output.times, output.first_time + index)
        due = moved & (when * (1.0 + NUDGE / 2) < end)  # 0.3 is not before an event at 3 × 0.1
        if not any_lane(due):
            return index
        place, x = output.first_value + index * output.variables, (when - t) * inverse
        for i in range(output.variables):
            scatter(output.values, place, i, polynomial(rows_from(dense, 5 * i), x))
        index = where(due, index + 1.0, index)


def write_final(output: Output, y: Pointer, index: Lanes, count: int) -> None:
    """Write the final values at the times that are left: those equal to the horizon."""
    while any_lane(index < count):
        place = output.first_value + minimum(index, count - 1) * output.variables
        for i in range(output.variables):
            scatter(output.values, place, i, load(y, i))
        index = index + 1.0
