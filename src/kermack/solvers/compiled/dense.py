"""The solution between steps: keeping it, looking back into it, and writing it out.

The past is a ring of records, one for each accepted step, delayed state and lane. Record 0 stands
for all times before zero. The record after the last accepted one holds the step being tried.
"""

import math
from typing import NamedTuple

from kermack.solvers.compiled.lanes import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    gather,
    inlined,
    lane_numbers,
    load,
    load_records,
    minimum,
    rows_from,
    scatter,
    spread,
    store,
    store_records,
    where,
)
from kermack.solvers.compiled.lanes import floor as round_down
from kermack.solvers.compiled.layout import RECORD, WIDTH


class Ring(NamedTuple):
    records: Pointer
    capacity: float  # a power of two
    slots: int


@inlined
def record_offsets(ring: Ring, index: Lanes, slot: int) -> Lanes:
    wrapped = index - round_down(index * (1.0 / ring.capacity)) * ring.capacity
    return ((wrapped * ring.slots + slot) * WIDTH + lane_numbers()) * RECORD


@inlined
def keep(ring: Ring, index: Lanes, slot: int, t: Lanes, inverse: Lanes, end: Lanes, dense: Pointer) -> None:
    """Store one state's polynomial, whose five coefficients are the rows of ``dense``."""
    fields = (t, inverse, end, load(dense, 0), load(dense, 1), load(dense, 2), load(dense, 3), load(dense, 4))
    store_records(ring.records, record_offsets(ring, index, slot), fields)


@inlined
def polynomial(dense: Pointer, x: Lanes) -> Lanes:
    return load(dense, 0) + x * (load(dense, 1) + x * (load(dense, 2) + x * (load(dense, 3) + x * load(dense, 4))))


@inlined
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

    For each time it writes two rows: the value, and the time looked up if that is before zero (else 1).
    Past record ``last`` it extrapolates.
    """
    final = load(times, count - 1) - lag
    for stage in range(count):
        when = load(times, stage) - lag
        before_zero = (cursor == 0.0) & ((when <= 0.0) | (last == 0.0))
        store(past, stage * stride + 1, where(before_zero, minimum(when, 0.0), 1.0))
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


class Output(NamedTuple):
    times: Pointer  # rising; the last is the horizon
    values: Pointer  # (sets, times, variables)
    first_time: Lanes
    first_value: Lanes
    variables: int


@inlined
def write_out(output: Output, dense: Pointer, t: Lanes, inverse: Lanes, end: Lanes, index: Lanes, moved: Mask) -> Lanes:
    """Write the solution at the output times before ``end``. Returns the number written so far.

    A lane with nothing due scribbles on its next place, which the true value later overwrites. There
    always is one, because no step ends after the last time.
    """
    while True:
        when = gather(output.times, output.first_time + index)
        due = moved & (when < end)
        if not any_lane(due):
            return index
        place, x = output.first_value + index * output.variables, (when - t) * inverse
        for i in range(output.variables):
            scatter(output.values, place, i, polynomial(rows_from(dense, 5 * i), x))
        index = where(due, index + 1.0, index)


@inlined
def write_final(output: Output, y: Pointer, index: Lanes, count: int) -> None:
    """Write the final values at the times that are left: those equal to the horizon."""
    while any_lane(index < count):
        place = output.first_value + minimum(index, count - 1) * output.variables
        for i in range(output.variables):
            scatter(output.values, place, i, load(y, i))
        index = index + 1.0
