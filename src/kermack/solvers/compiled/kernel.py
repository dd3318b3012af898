"""The stepping kernel: an adaptive Runge-Kutta method for delay equations, WIDTH sets at a time.

Each lane has its own time, step size, breakpoints and history; the lanes only share instructions.
A step longer than a lag reads its own result, so it is repeated until that settles.
"""

import math
from typing import NamedTuple

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.dense import Output, Ring, keep, look_back, write_final, write_out
from kermack.solvers.compiled.extrema import note_step, note_value
from kermack.solvers.compiled.lanes import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    call,
    inlined,
    load,
    maximum,
    minimum,
    rough_power,
    rows_from,
    scatter,
    spread,
    store,
    where,
)
from kermack.solvers.compiled.tableau import A2, A3, A4, A5, A6, A7, CUBE, ERROR, FOURTH, NODES, SQUARE
from kermack.solvers.settings import NUDGE

SAFETY, SHRINK_AT_MOST, GROW_AT_MOST = 0.85, 0.2, 6.0
# Stepping over a lag takes about this many passes, so it only pays for a step that many lags long.
PASSES_EXPECTED, PASSES_ALLOWED = 3.0, 7.0
SETTLED = 0.2  # of the error tolerance, between two passes
# After this many steps, a set gives up as soon as its pace would exceed the limit on steps.
PATIENCE = 20_000


class Work(NamedTuple):
    """The kernel's arrays. Each is a run of rows."""

    counts: Pointer
    n: int
    inputs: Pointer
    atol: Pointer
    y: Pointer
    stage: Pointer
    previous: Pointer  # the end of the step in the last pass
    slopes: Pointer  # seven stages of n rows
    dense: Pointer  # five coefficients for each variable
    summary: Pointer
    past: Pointer  # five stages of two rows for each delayed term
    cursors: Pointer  # for each term, the record at the start of the step; then at its end
    times: Pointer  # five stages


@inlined
def weighted(work: Work, i: int, weights: tuple[float, ...]) -> Lanes:
    total = weights[0] * load(work.slopes, i)
    for j in range(1, len(weights)):
        total = total + weights[j] * load(work.slopes, j * work.n + i)
    return total


@inlined
def take_stage(work: Work, h: Lanes, weights: tuple[float, ...]) -> None:
    for i in range(work.n):
        store(work.stage, i, load(work.y, i) + h * weighted(work, i, weights))
    node = min(len(weights), len(NODES)) - 1
    time, past = rows_from(work.times, node), rows_from(work.past, 2 * node * work.counts[at.TERMS])
    slope = rows_from(work.slopes, len(weights) * work.n)
    call(work.counts[at.DERIVATIVE], (time, work.stage, past, work.inputs, slope))


@inlined
def read_past(work: Work, ring: Ring, last: Lanes, stages: int) -> None:
    terms = work.counts[at.TERMS]
    for term in range(terms):
        lag, slot = load(work.inputs, at.FIRST_INPUT + work.n + term), work.counts[at.TABLES + term]
        past = rows_from(work.past, 2 * term)
        cursor = look_back(ring, slot, load(work.cursors, term), last, lag, work.times, stages, past, 2 * terms)
        store(work.cursors, terms + term, cursor)


@inlined
def keep_step(work: Work, ring: Ring, index: Lanes, t: Lanes, inverse: Lanes, end: Lanes) -> None:
    for slot in range(ring.slots):
        variable = work.counts[at.TABLES + work.counts[at.TERMS] + slot]
        keep(ring, index, slot, t, inverse, end, rows_from(work.dense, 5 * variable))


@inlined
def apply_events(work: Work, t: Lanes, landed: Mask) -> None:
    first = at.FIRST_INPUT + work.n + work.counts[at.TERMS]
    for event in range(work.counts[at.EVENTS]):
        due = landed & (load(work.inputs, first + event) <= t * (1.0 + NUDGE / 2))
        if any_lane(due):
            store(work.times, 0, t)
            call(work.counts[at.EVENT], (event, work.times, work.y, work.inputs, work.stage))
            for i in range(work.n):
                store(work.y, i, where(due, load(work.stage, i), load(work.y, i)))
            store(work.inputs, first + event, where(due, math.inf, load(work.inputs, first + event)))


@inlined
def next_breakpoint(work: Work, reals: Pointer, t: Lanes) -> Lanes:
    """The first origin, or echo of one through the lags, after ``t``; at the latest, the horizon."""
    terms, lags = work.counts[at.TERMS], rows_from(work.inputs, at.FIRST_INPUT + work.n)
    nearest, after = spread(reals[at.HORIZON]), t * (1.0 + NUDGE / 2)
    for echo in range(work.counts[at.ECHOES]):
        shift = spread(0.0)
        for term in range(terms):
            shift = shift + reals[at.ECHO_TABLE + echo * terms + term] * load(lags, term)
        for origin in range(work.counts[at.ORIGINS]):
            point = load(lags, terms + work.counts[at.EVENTS] + origin) + shift
            nearest = where((point > after) & (point < nearest), point, nearest)
    return nearest


@inlined
def first_step(work: Work, reals: Pointer) -> Lanes:
    """A guess from how fast the variables change. Error control corrects it."""
    size, pace = load(work.atol, 0), spread(1e-300)
    for i in range(work.n):
        size = maximum(size, abs(load(work.y, i)))
    for i in range(work.n):
        pace = maximum(pace, abs(load(work.slopes, i)) / (abs(load(work.y, i)) + 1e-3 * size))
    return minimum(rough_power(reals[at.RTOL], 0.2) * 2.0 / pace, 0.1 * reals[at.HORIZON])


@inlined
def try_step(work: Work, h: Lanes, rtol: float) -> tuple[Lanes, Lanes]:
    """Leave the step's end in ``stage`` and its polynomial in ``dense``.

    Returns the error, and the change since the last pass, as shares of the tolerance.
    """
    take_stage(work, h, A2)
    take_stage(work, h, A3)
    take_stage(work, h, A4)
    take_stage(work, h, A5)
    take_stage(work, h, A6)
    take_stage(work, h, A7)
    error, change = spread(1e-30), spread(0.0)
    for i in range(work.n):
        old, new = load(work.y, i), load(work.stage, i)
        # new - new is NaN after an overflow, which would otherwise pass as an infinite tolerance.
        weight = 1.0 / (load(work.atol, i) + rtol * maximum(abs(old), abs(new)) + (new - new))
        error = maximum(error, abs(h * weighted(work, i, ERROR)) * weight)
        change = maximum(change, abs(new - load(work.previous, i)) * weight)
        store(work.previous, i, new)
        store(work.dense, 5 * i, old)
        store(work.dense, 5 * i + 1, h * load(work.slopes, i))
        store(work.dense, 5 * i + 2, h * weighted(work, i, SQUARE))
        store(work.dense, 5 * i + 3, h * weighted(work, i, CUBE))
        store(work.dense, 5 * i + 4, h * weighted(work, i, FOURTH))
    return error, change


@inlined
def accept_step(work: Work, t: Lanes, h: Lanes, end: Lanes, rtol: float, accepted: Mask) -> None:
    for i in range(work.n):
        new, slope, end_slope = load(work.stage, i), load(work.slopes, i), load(work.slopes, 6 * work.n + i)
        if work.counts[at.SUMMARISE]:
            summary, dense = rows_from(work.summary, at.SUMMARY_ROWS * i), rows_from(work.dense, 5 * i)
            note_step(summary, dense, t, h, (slope, end_slope), load(work.atol, i) + rtol * abs(new), accepted)
            note_value(summary, new, end, accepted)
        store(work.y, i, where(accepted, new, load(work.y, i)))
        store(work.slopes, i, where(accepted, end_slope, slope))


@inlined
def begin(work: Work, ring: Ring) -> Lanes:
    """Set a group up at time zero. Returns each lane's shortest lag above zero."""
    for i in range(work.n):
        store(work.y, i, load(work.inputs, at.FIRST_INPUT + i))
        summary = rows_from(work.summary, at.SUMMARY_ROWS * i)
        for row in range(at.SUMMARY_ROWS):
            store(summary, row, math.nan)
        store(summary, at.PEAK, -math.inf)
        store(summary, at.LOWEST, math.inf)
        store(summary, at.TROUGH, math.inf)
        store(work.dense, 5 * i, load(work.y, i))
        for power in range(1, 5):
            store(work.dense, 5 * i + power, 0.0)
    zero, shortest = spread(0.0), spread(math.inf)
    keep_step(work, ring, zero, zero, zero, zero)
    for term in range(work.counts[at.TERMS]):
        store(work.cursors, term, 0.0)
        lag = load(work.inputs, at.FIRST_INPUT + work.n + term)
        shortest = where((lag > 0.0) & (lag < shortest), lag, shortest)
    return shortest


@inlined
def restart(work: Work, ring: Ring, t: Lanes, last: Lanes, landed: Mask) -> None:
    """Apply what happens at a breakpoint, and take the slope on its far side."""
    apply_events(work, t, landed)
    store(work.times, 0, t * (1.0 + NUDGE))
    read_past(work, ring, last, 1)
    call(work.counts[at.DERIVATIVE], (work.times, work.y, work.past, work.inputs, work.stage))
    for i in range(work.n):
        store(work.slopes, i, where(landed, load(work.stage, i), load(work.slopes, i)))
        note_value(rows_from(work.summary, at.SUMMARY_ROWS * i), load(work.y, i), t, landed)


@inlined
def solve_group(work: Work, ring: Ring, output: Output, reals: Pointer) -> tuple[Lanes, Lanes]:
    """Returns how each lane ended, and the time that it reached."""
    counts, rtol, horizon = work.counts, reals[at.RTOL], reals[at.HORIZON]
    terms = counts[at.TERMS]
    shortest_lag = begin(work, ring)
    t = last = passes = written = wanted = target = spread(0.0)
    active = landed = load(work.inputs, at.VALID) > 0.0
    status = where(active, at.SOLVED, at.INVALID)
    steps = 0
    while True:
        if any_lane(landed):
            if steps == 0 or counts[at.JUMPS]:
                restart(work, ring, t, last, landed)
            if steps == 0:
                wanted = first_step(work, reals)
            target = where(landed, next_breakpoint(work, reals, t), target)
            active = active & (t < horizon)
        if not any_lane(active):
            break

        h = minimum(wanted, reals[at.MAX_STEP])
        h = where(h < PASSES_EXPECTED * shortest_lag, minimum(h, shortest_lag), h)
        room = target - t
        reaches = room <= h * (1.0 + 1e-9)
        h = where(reaches, room, minimum(h, 0.5 * room))  # two even steps, not a long one and a sliver
        end = where(reaches, target, t + h)
        for node in range(len(NODES) - 1):
            store(work.times, node, t + NODES[node] * h)
        store(work.times, len(NODES) - 1, where(reaches, end * (1.0 - NUDGE), end))
        # A lane that has ended must not look ahead: its cursors may no longer be in the ring.
        read_past(work, ring, where(active, last + minimum(passes, 1.0), 0.0), len(NODES))
        error, change = try_step(work, h, rtol)
        inverse = 1.0 / h
        keep_step(work, ring, last + 1.0, t, inverse, end)

        settled = (h <= shortest_lag * (1.0 + 2e-9)) | ((passes > 0.0) & (change <= SETTLED))
        again = ~settled & (passes < PASSES_ALLOWED) & (error < math.inf)
        accepted = active & settled & (error <= 1.0)
        factor = minimum(maximum(SAFETY * rough_power(error, -0.2), SHRINK_AT_MOST), GROW_AT_MOST)
        proposal = h * where(settled & (error < math.inf), factor, SHRINK_AT_MOST)
        # A step that was cut short for a breakpoint says nothing against the size that was wanted.
        proposal = where(accepted & reaches & (factor > 1.0), maximum(proposal, wanted), proposal)
        wanted, passes = where(again, wanted, proposal), where(again, passes + 1.0, 0.0)

        if counts[at.TIMES]:
            written = write_out(output, work.dense, t, inverse, end, written, accepted)
        accept_step(work, t, h, end, rtol, accepted)
        t, last, landed = where(accepted, end, t), where(accepted, last + 1.0, last), accepted & reaches
        oldest = last
        for term in range(terms):
            cursor = where(accepted, load(work.cursors, terms + term), load(work.cursors, term))
            store(work.cursors, term, cursor)
            oldest = minimum(oldest, cursor)

        steps += 1
        running = active & (t < horizon)
        status = where(running & ~(wanted > NUDGE * t + 1e-200), at.BLEW_UP, status)
        status = where(running & (last - oldest > ring.capacity - 3.0), at.HISTORY_FULL, status)
        if steps > PATIENCE:
            status = where(running & (t * counts[at.MAX_STEPS] < steps * horizon), at.TOO_MANY_STEPS, status)
        active = active & (status == at.SOLVED)

    write_final(output, work.y, written, counts[at.TIMES])
    return status, t


def integrate(
    counts: Pointer,
    reals: Pointer,
    inputs: Pointer,
    times: Pointer,
    values: Pointer,
    reports: Pointer,
    scratch: Pointer,
    records: Pointer,
) -> None:
    """Solve every group. A set's report is how it ended, the time reached, and any summaries."""
    n, terms = counts[at.VARIABLES], counts[at.TERMS]
    ring = Ring(records, float(counts[at.CAPACITY]), counts[at.SLOTS])
    past = rows_from(scratch, (15 + at.SUMMARY_ROWS) * n)
    for group in range(counts[at.GROUPS]):
        work = Work(
            counts=counts,
            n=n,
            inputs=rows_from(inputs, group * counts[at.INPUT_ROWS]),
            atol=rows_from(inputs, (group + 1) * counts[at.INPUT_ROWS] - n),
            y=scratch,
            stage=rows_from(scratch, n),
            previous=rows_from(scratch, 2 * n),
            slopes=rows_from(scratch, 3 * n),
            dense=rows_from(scratch, 10 * n),
            summary=rows_from(scratch, 15 * n),
            past=past,
            cursors=rows_from(past, 10 * terms),
            times=rows_from(past, 12 * terms),
        )
        place = load(work.inputs, at.DESTINATION)
        output = Output(times, values, place * counts[at.TIME_STRIDE], place * (counts[at.TIMES] * n), n)
        status, reached = solve_group(work, ring, output, reals)
        summarised = n * counts[at.SUMMARISE]
        place = place * (2 + at.REPORTED * summarised)
        scatter(reports, place, 0, status)
        scatter(reports, place, 1, reached)
        for i in range(summarised):
            summary = rows_from(work.summary, at.SUMMARY_ROWS * i)
            store(summary, at.FINAL, load(work.y, i))
            for row in range(at.REPORTED):
                scatter(reports, place, 2 + at.REPORTED * i + row, load(summary, row))
