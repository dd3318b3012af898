"""The solution between steps: keeping it, looking back into it, and writing it out.

A step is a polynomial in the share of it that has passed, of the method's degree. The past is a ring of records, one
for each accepted step, delayed state and lane. Record 0 stands for all times before zero. The record after the last
accepted one holds the step being tried.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from kermack.solvers.compiled import layout as at
from kermack.solvers.settings import NUDGE
from kermack.solvers.stepping.rows import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    floor,
    gather,
    load,
    minimum,
    rows_from,
    spread,
    store,
    where,
)
from kermack.solvers.stepping.workspace import block, flagged
from kermack.solvers.translation.lanes import CHUNK, known, lane_numbers, load_fields, places, store_fields, width

Polynomial = Sequence[Lanes]
"""Its coefficients, the constant first."""


def coefficient_count() -> int:
    return known("scheme").degree + 1


def coefficients(dense: Pointer, i: int) -> Polynomial:
    """One variable's, from DENSE."""
    return [load(rows_from(dense, coefficient_count() * i), power) for power in range(coefficient_count())]


def polynomial(c: Polynomial, x: Lanes) -> Lanes:
    value = c[-1]
    for coefficient in c[-2::-1]:
        value = coefficient + x * value
    return value


def taylor(c: Polynomial, x: Lanes) -> Polynomial:
    """The same polynomial about ``x``: its value there, its slope, and so on."""
    if len(c) == 1:
        return c
    quotient: Polynomial = (c[-1],)
    for coefficient in c[-2:0:-1]:
        quotient = (coefficient + x * quotient[0], *quotient)
    return (c[0] + x * quotient[0], *taylor(quotient, x))


class Ring(NamedTuple):
    records: Pointer
    capacity: float  # a power of two
    slots: int


class Record(NamedTuple):
    start: Lanes
    inverse: Lanes  # one over the step's length
    end: Lanes
    polynomial: Polynomial


def ring_of(counts: Pointer, work: Pointer) -> Ring:
    return Ring(block(counts, work, at.RECORDS), float(counts[at.CAPACITY]), counts[at.SLOTS])


def record_offsets(ring: Ring, index: Lanes, slot: int) -> Lanes:
    """Where each lane's record number ``index`` starts in the ring, which is (capacity, slots, lanes, record)."""
    wrapped = index - floor(index * (1.0 / ring.capacity)) * ring.capacity
    return ((wrapped * ring.slots + slot) * width() + lane_numbers()) * known("scheme").record


def record_at(ring: Ring, index: Lanes, slot: int) -> Record:
    fields = load_fields(places(ring.records, record_offsets(ring, index, slot)), 3 + coefficient_count())
    return Record(fields[0], fields[1], fields[2], fields[3:])


def keep(ring: Ring, index: Lanes, slot: int, record: Record) -> None:
    fields = (record.start, record.inverse, record.end, *record.polynomial, *(record.end,) * CHUNK)
    store_fields(places(ring.records, record_offsets(ring, index, slot)), 0, fields[: known("scheme").record])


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
    """A delayed state at ``count`` times, of which the last is the latest. Returns the record in which that lies.

    The values go to every ``stride``-th row of ``past``. Past record ``last`` it extrapolates.
    """
    final = load(times, count - 1) - lag
    # All lanes go through their records in step, needed or not. Then no load waits for the one before it.
    index, covered = cursor, spread(-math.inf)
    while True:
        record = record_at(ring, index, slot)
        for stage in range(count):
            when = load(times, stage) - lag
            value = polynomial(record.polynomial, (when - record.start) * record.inverse)
            store(past, stage * stride, where(when > covered, value, load(past, stage * stride)))
        cursor = where(final > covered, index, cursor)
        covered = where(index < last, record.end, math.inf)
        if not any_lane(final > covered):
            return cursor
        index = where(index < last, index + 1.0, index)


def expand(series: Pointer, stride: int, c: Polynomial, x: Lanes, inverse: Lanes) -> None:
    """A step's polynomial at ``x``: its value, its slope, and half a bound on its second derivative from there on."""
    about = taylor(c, x)
    store(series, 0, about[0])
    store(series, stride, about[1] * inverse)
    store(series, 2 * stride, polynomial([abs(term) for term in about[2:]], abs(1.0 - x)) * inverse * inverse)


def expand_step(counts: Pointer, work: Pointer) -> None:
    """Fill SERIES at the time in CLOCK, from the step that starts at NOW and has the length in STEP."""
    n, inverse = counts[at.VARIABLES], 1.0 / load(work, at.STEP)
    x = (load(work, at.CLOCK) - load(work, at.NOW)) * inverse
    for i in range(n):
        expand(rows_from(work, counts[at.SERIES] + i), n, coefficients(block(counts, work, at.DENSE), i), x, inverse)


def expand_past(counts: Pointer, work: Pointer) -> None:
    """Fill PAST_SERIES for the time in READ_AT, and say in REACH how long that holds."""
    ring, terms, last, reach = ring_of(counts, work), counts[at.TERMS], load(work, at.LAST_RECORD), spread(math.inf)
    for term in range(terms):
        when = load(work, at.READ_AT) - load(work, counts[at.LAGS] + term)
        index, slot = load(work, counts[at.CURSORS] + term), counts[counts[at.TERM_SLOTS] + term]
        while True:
            record = record_at(ring, index, slot)
            later = flagged(work, at.DUE) & (when > record.end) & (index < last)
            if not any_lane(later):
                break
            index = where(later, index + 1.0, index)
        series = rows_from(work, counts[at.PAST_SERIES] + term)
        expand(series, terms, record.polynomial, (when - record.start) * record.inverse, record.inverse)
        reach = where(index < last, minimum(reach, record.end - when), reach)
    store(work, at.REACH, reach)


def rescale_past(counts: Pointer, work: Pointer) -> None:
    """Multiply the past of each variable by its row of TRIAL."""
    ring = ring_of(counts, work)
    for slot in range(ring.slots):
        factor = load(work, counts[at.TRIAL] + counts[counts[at.SLOT_VARIABLES] + slot])
        for index in range(counts[at.CAPACITY] if any_lane(~(factor == 1.0)) else 0):
            start, inverse, end, c = record_at(ring, spread(index), slot)
            keep(ring, spread(index), slot, Record(start, inverse, end, [term * factor for term in c]))


class Output(NamedTuple):
    times: Pointer  # rising; the last is the horizon
    values: Pointer  # (sets, times, variables)
    first_time: Lanes
    first_value: Lanes
    variables: int


def is_before(when: Lanes, end: Lanes) -> Mask:
    return when * (1.0 + NUDGE / 2) < end  # 0.3 is not before an event at 3 × 0.1


def write_out(
    output: Output, dense: Pointer, t: Lanes, inverse: Lanes, end: Lanes, upcoming: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes]:
    """Write the solution at the output times before ``end``. ``upcoming`` is the next one's number and time.

    A lane with nothing due scribbles on its next place, which the true value later overwrites. There
    always is one, because no step ends after the last time.
    """
    (index, when), n = upcoming, output.variables
    while any_lane(is_before(when, end)):
        starts, x = places(output.values, output.first_value + index * n), (when - t) * inverse
        index = where(is_before(when, end), index + 1.0, index)
        when = gather(output.times, output.first_time + index)
        for i in range(0, n - n % CHUNK, CHUNK):
            store_fields(starts, i, [polynomial(coefficients(dense, i + k), x) for k in range(CHUNK)])
        for i in range(n - n % CHUNK, n):
            store_fields(starts, i, (polynomial(coefficients(dense, i), x),))
    return index, when


def scatter(pointer: Pointer, offsets: Lanes, shift: int, values: Lanes) -> None:
    store_fields(places(pointer, offsets), shift, (values,))


def write_final(output: Output, y: Pointer, index: Lanes, count: int) -> None:
    """Write the final values at the times that are left: those equal to the horizon."""
    while any_lane(index < count):
        place = output.first_value + minimum(index, count - 1) * output.variables
        for i in range(output.variables):
            scatter(output.values, place, i, load(y, i))
        index = index + 1.0


def trace_step(counts: Pointer, work: Pointer, t: Lanes, inverse: Lanes, end: Lanes) -> None:
    """Add a single set's step to TRACE, if there is room: its start, 1/length and end, and then DENSE."""
    size = coefficient_count() * counts[at.VARIABLES]
    if counts[at.TRACED] < counts[at.TRACE_ROOM]:
        trace = rows_from(work, counts[at.TRACE] + (3 + size) * counts[at.TRACED])
        for row, value in enumerate((t, inverse, end)):
            store(trace, row, value)
        for row in range(size):
            store(trace, 3 + row, load(work, counts[at.DENSE] + row))
    counts[at.TRACED] += 1
