"""Error control that is relative however low a state falls, and what keeps that from stalling a solver.

A state that is *newborn*, rising from exactly zero like a power of the time, has no digits to keep, and gets an
absolute tolerance until it has. A state whose rate is a difference of larger terms is asked for no more than their
rounding allows. A siphon that nears underflow is multiplied up, and the factor is taken out when it grows back.
"""

from kermack.solvers.compiled import layout as at
from kermack.solvers.settings import NEWBORN_SHARE, UNDERFLOW
from kermack.solvers.stepping.recalling import has_read_ahead
from kermack.solvers.stepping.rows import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    call,
    load,
    maximum,
    rows_from,
    spread,
    store,
    where,
)
from kermack.solvers.stepping.workspace import block, update

ROUNDING = 8e-15  # by which the states are disturbed, to see what that does to the rates
LOOKUP_ERROR = 0.1  # the same for delayed states, as a share of rtol
MEMORY = 0.7
LIFT = 65536.0
MOST_LIFTS = 400  # which follows a siphon down to 1e-2200
NEAR_UNDERFLOW, FAR_FROM_UNDERFLOW = 1e-200, 1e-250
GONE = 1e-15 * UNDERFLOW
VANISHED = 1e-12  # of a state's largest size
RETRY = 1e-10  # the step after `unstick`, as a share of the time


def mature(counts: Pointer, work: Pointer, i: int, predicted: Lanes, new: Lanes, accepted: Mask) -> Mask:
    """End a variable's absolute tolerance once it is large, or so smooth that Euler's step ``predicted`` it.

    Returns where it still has one.
    """
    large = abs(new) * load(work, at.RTOL) > load(work, counts[at.FLOOR] + i)
    grown = large | (abs(new - predicted) < 1e-4 * abs(new))
    update(work, counts[at.FLOOR] + i, accepted & grown, load(work, at.ATOL))
    return load(work, counts[at.FLOOR] + i) > load(work, at.ATOL)


def scatter(index: int, probe: int) -> float:
    """Numbers between -1 and 1 without a pattern."""
    return (index * index * 0.618034 + index * 0.414214 + probe * (0.3 + index * 0.236068) + 0.9) % 1.0 * 2.0 - 1.0


def is_runaway(counts: Pointer, work: Pointer, i: int, t: Lanes) -> Mask:
    """Whether a variable is large, and growing so fast that it will be infinite in a moment."""
    y, start = load(work, counts[at.Y] + i), abs(load(work, at.INITIAL + i))
    return (abs(y) > 1e280) | ((load(work, counts[at.SLOPES] + i) / y * t > 1e7) & (abs(y) > maximum(start, 1.0)))


def is_noisy(counts: Pointer, work: Pointer, i: int, h: Lanes) -> Mask:
    """Whether the noise in a variable's rate is, or may be, what keeps the steps short."""
    noise, allowed = load(work, counts[at.NOISE] + i), load(work, at.RTOL) * abs(load(work, counts[at.Y] + i))
    mostly_noise = noise > 1e-3 * abs(load(work, counts[at.SLOPES] + i))
    return h * noise > where(mostly_noise, 1e-3, 0.2) * allowed


def measure_noise(counts: Pointer, work: Pointer, due: Mask) -> None:
    """How far the rates move when their arguments and sums move by their own errors. It needs STAGE_TIMES and PAST."""
    n, y, past = counts[at.VARIABLES], block(counts, work, at.Y), block(counts, work, at.PAST)
    time, noise = block(counts, work, at.STAGE_TIMES), block(counts, work, at.NOISE)
    plain, moved_y = block(counts, work, at.TRIAL), block(counts, work, at.SPARE)
    moved, moved_past = rows_from(moved_y, n), rows_from(moved_y, 3 * n)
    call(counts[at.DERIVATIVE], (time, y, past, work, plain))
    store(work, at.CLOCK, load(time, 0) * (1.0 + ROUNDING))
    lookup_error = maximum(LOOKUP_ERROR * load(work, at.RTOL), ROUNDING)
    for i in range(n):  # a probe can miss rounding errors by luck, so the last ones are not forgotten at once
        update(noise, i, due, MEMORY * load(noise, i))
    for probe in range(2):
        store(work, at.JITTER, ROUNDING * scatter(n, probe + 2))
        for i in range(n):
            store(moved_y, i, load(y, i) * (1.0 + (ROUNDING * scatter(i, probe) if i < counts[at.STATES] else 0.0)))
        for term in range(counts[at.TERMS]):
            store(moved_past, term, load(past, term) * (1.0 + lookup_error * scatter(n + term, probe)))
        call(counts[at.DERIVATIVE], (rows_from(work, at.CLOCK), moved_y, moved_past, work, moved))
        for i in range(n):
            gap = abs(load(moved, i) - load(plain, i))
            update(noise, i, due & (gap < 1e300), load(noise, i) + (1.0 - MEMORY) * gap)
            update(noise, i, due & is_runaway(counts, work, i, load(time, 0)), 0.0)
    store(work, at.JITTER, 0.0)


def lift(counts: Pointer, work: Pointer, t: Lanes, due: Mask) -> tuple[Mask, Mask]:
    """Rescale the variables that are near underflow, and leave each one's factor in TRIAL.

    Returns where any is near, and where any has changed. One that cannot grow back is set to zero.
    """
    n, y, sizes = counts[at.VARIABLES], block(counts, work, at.Y), block(counts, work, at.SPARE)
    near = changed = feeding = t < t
    for i in range(n):
        store(sizes, i, 0.0)
        # One that is still on its way down may be refilling a smaller one, which must then wait for it.
        low = (abs(load(y, i)) >= GONE) & (abs(load(y, i)) < FAR_FROM_UNDERFLOW)
        if counts[counts[at.SIPHONS] + i] < 0:
            feeding = feeding | (low & (load(y, i) * 1e280 * load(work, counts[at.SLOPES] + i) < 0.0))
    for i in range(n):
        leader = counts[counts[at.SIPHONS] + i]
        leader = i if leader < 0 else leader
        store(sizes, leader, maximum(load(sizes, leader), abs(load(y, i))))
    for i in range(n):
        leader = counts[counts[at.SIPHONS] + i]
        size, depth = load(sizes, i if leader < 0 else leader), load(work, counts[at.DEPTH] + i)
        update(work, counts[at.LAST_LARGE] + i, due & (size > NEAR_UNDERFLOW), t)
        store(work, counts[at.TRIAL] + i, 1.0)
        tiny = due & (size < NEAR_UNDERFLOW) & (size > 0.0)
        if not any_lane(tiny | (depth > 0.0)):
            continue
        # Its past is multiplied too, so that must be small as far back as the lags reach.
        able = (depth < (MOST_LIFTS if leader >= 0 else 0)) & (
            t - load(work, counts[at.LAST_LARGE] + i) >= load(work, at.LONGEST_LAG)
        )
        raised, lowered = tiny & able & (size < 1e-8 * UNDERFLOW), tiny & (depth > 0.0) & (size > 1e-2 * UNDERFLOW)
        gone = tiny & ~able & (size < GONE)
        if leader < 0:
            gone = gone & ~feeding & (load(y, i) / size * load(work, counts[at.SLOPES] + i) < 0.0)
        # Only an event or a source takes it this far at once, and then what was there before is nothing.
        refilled = due & ((size > FAR_FROM_UNDERFLOW) | (size == 0.0) | gone)
        factor = where(refilled, 1.0, where(raised, LIFT, where(lowered, 1.0 / LIFT, 1.0)))
        store(work, counts[at.DEPTH] + i, where(refilled, 0.0, depth + where(raised, 1.0, where(lowered, -1.0, 0.0))))
        store(work, counts[at.TRIAL] + i, factor)
        store(y, i, where(gone, 0.0, load(y, i) * factor))
        near, changed = near | tiny, changed | gone | ~(factor == 1.0)
    update(work, at.DEEP, near, 1.0)
    return near, changed


def is_sinking(counts: Pointer, work: Pointer, h: Lanes) -> Mask:
    """Whether the steps are short because a state is falling through the decades, which must come to an end."""
    sinking = h < h
    for i in range(counts[at.VARIABLES]):
        y, slope = load(work, counts[at.Y] + i), load(work, counts[at.SLOPES] + i)
        sinking = sinking | ((abs(y) < 1e-30) & (h * slope / y < -1e-3))
    return sinking


def is_vanishing(counts: Pointer, work: Pointer, i: int, t: Lanes) -> Mask:
    """Whether a variable would be gone in a moment, at its present rate."""
    return load(work, counts[at.SLOPES] + i) / load(work, counts[at.Y] + i) * t < -0.1 / RETRY


def unstick(counts: Pointer, work: Pointer, t: Lanes, stuck: Mask) -> Lanes:
    """The steps have shrunk to nothing. Returns SOLVED where it is worth going on, and otherwise the cause.

    A state may have been set going from almost nothing, or be reaching zero in a finite time, as y' = −√y does.
    One that falls as fast while it is still large, by the range in its SUMMARY, may be stiff instead.
    """
    cause, size = spread(at.UNDEFINED), spread(0.0)
    for i in range(counts[at.STATES]):
        size = maximum(size, abs(load(work, counts[at.Y] + i)) + t * abs(load(work, counts[at.SLOPES] + i)))
        cause = where(is_runaway(counts, work, i, t), at.BLEW_UP, cause)
    cause = where(has_read_ahead(work, t), at.FUTURE, cause)
    for i in range(counts[at.VARIABLES]):
        y, summary = load(work, counts[at.Y] + i), rows_from(work, counts[at.SUMMARY] + at.SUMMARY_ROWS * i)
        large = abs(y) > VANISHED * maximum(load(summary, at.PEAK), -load(summary, at.LOWEST))
        cause = where((cause == at.UNDEFINED) & large & is_vanishing(counts, work, i, t), at.STIFF, cause)
    again = stuck & (cause == at.UNDEFINED) & (t > load(work, at.STUCK_AT) * (1.0 + 0.1 * RETRY))
    update(work, at.STUCK_AT, again, t)
    floor = NEWBORN_SHARE * load(work, at.RTOL) * where(size < 1.0, size, 1.0) * counts[at.RELATIVE]
    for i in range(counts[at.VARIABLES]):
        update(work, counts[at.Y] + i, again & is_vanishing(counts, work, i, t), 0.0)
        update(work, counts[at.FLOOR] + i, again, maximum(floor, load(work, at.NEWBORN_ATOL)))
    return where(again, at.SOLVED, cause)
