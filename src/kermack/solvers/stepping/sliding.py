"""Solutions that slide along a switch, and the modes that hold after a breakpoint.

Where the rates on both sides of an edge point towards it, the solution stays on it, with the mix of the two that keeps
it there (Filippov's rule). The switch's mode then lies between its two values.
"""

import math

from kermack.solvers.compiled import layout as at
from kermack.solvers.settings import NUDGE, SLIDING_BAND
from kermack.solvers.stepping.rows import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    call,
    load,
    maximum,
    minimum,
    rows_from,
    spread,
    store,
    where,
)
from kermack.solvers.stepping.switches import mode_for
from kermack.solvers.stepping.workspace import block, flag, flagged, switch_rows, time_quantum, update

SWEEPS = 100  # over the switches, where several slide at once
ROUNDING = 1e-14  # of a mode that has been solved for
UNMOVED = 2e-15  # of the terms in an argument
MOST_STALLS = 1e7  # times an argument's rounding error


def guard(counts: Pointer, work: Pointer, y: Pointer, slope: Pointer) -> None:
    """Fill in each switch's value and derivatives, at this state and slope."""
    series, n = block(counts, work, at.SERIES), counts[at.VARIABLES]
    for i in range(n):
        store(series, i, load(y, i))
        store(series, n + i, load(slope, i))
    call(counts[at.STATE_GUARD], (work,))


def look_at(counts: Pointer, work: Pointer, time: Lanes, read_at: Lanes) -> None:
    store(work, at.CLOCK, time)
    store(work, at.READ_AT, read_at)
    if counts[at.SWITCH_DELAYS]:
        call(counts[at.EXPAND_PAST], (counts, work))


def drift(counts: Pointer, work: Pointer, rows: Pointer, y: Pointer, slope: Pointer) -> Lanes:
    """The derivative of a switch's argument that its slide must keep at zero."""
    guard(counts, work, y, slope)
    return where(load(rows, at.SLIDES) > 1.0, load(rows, at.PULL), load(rows, at.RATE))


def slide(counts: Pointer, work: Pointer, time: Pointer, y: Pointer, past: Pointer, out: Pointer) -> None:
    """The derivatives, after the modes of the sliding switches have been solved for, one at a time.

    The rates are linear in each mode. A mode that would leave its range stays at the end of it.
    """
    call(counts[at.DERIVATIVE], (time, y, past, work, out))
    first, trial, sliding = counts[at.TIMED], block(counts, work, at.TRIAL), spread(0.0)
    for index in range(first, first + counts[at.SWITCHES]):
        sliding = sliding + where(flagged(switch_rows(counts, work, index), at.SLIDES), 1.0, 0.0)
    running = flagged(work, at.DUE) & (sliding > 0.0)
    if any_lane(running):
        look_at(counts, work, load(time, 0), load(time, 0))
    for _ in range(SWEEPS):
        if not any_lane(running):
            break
        change = spread(0.0)
        for index in range(first, first + counts[at.SWITCHES]):
            rows = switch_rows(counts, work, index)
            free = running & flagged(rows, at.SLIDES)
            if not any_lane(free):
                continue
            base, here = load(rows, at.BASE), drift(counts, work, rows, y, out)
            share = load(rows, at.MODE) - base
            other = where(share < 0.5, 1.0, 0.0)
            update(rows, at.MODE, free, base + other)
            call(counts[at.DERIVATIVE], (time, y, past, work, trial))
            there = drift(counts, work, rows, y, trial)
            near = here + (1.0 - other - share) * (there - here) / (other - share)
            low, high = where(other > 0.0, near, there), where(other > 0.0, there, near)
            up = (low >= 0.0) & (high >= 0.0) & (low + high > 0.0)
            down = (low <= 0.0) & (high <= 0.0) & (low + high < 0.0)
            new = where((low > 0.0) & (high < 0.0), low / (low - high), where(up, 1.0, where(down, 0.0, 1.0 - other)))
            grain = ROUNDING * (new + abs(base))
            new = where((abs(new - share) < grain) & (new < 1.0), share, new)
            update(rows, at.MODE, free, base + new)
            for i in range(counts[at.VARIABLES]):
                old, gap = load(out, i), load(trial, i) - load(out, i)
                mixed = where(new == other, load(trial, i), old + (new - share) / (other - share) * gap)
                # A state that the slide holds must not be moved by rounding.
                held = (new > 0.0) & (new < 1.0) & (abs(mixed) < 4.0 * (ROUNDING * abs(old) + grain * abs(gap)))
                update(out, i, free, where(held, 0.0, where(new == share, old, mixed)))
            change = maximum(change, where(free, abs(new - share), 0.0))
        running = running & (sliding > 1.0) & (change > 0.0)


def release(counts: Pointer, work: Pointer, due: Mask) -> None:
    """End the slides whose mode has reached an end of its range."""
    for index in range(counts[at.TIMED], counts[at.TIMED] + counts[at.SWITCHES]):
        rows = switch_rows(counts, work, index)
        share = load(rows, at.MODE) - load(rows, at.BASE)
        update(rows, at.SLIDES, due & ~((share > 0.0) & (share < 1.0)), 0.0)


def arrive(counts: Pointer, work: Pointer, t: Lanes, due: Mask) -> None:
    """Before anything happens at a breakpoint, note each argument, so as to tell later which have jumped.

    At the start, and after a step that took no time to speak of, all count as having jumped.
    """
    y, slope, first = block(counts, work, at.Y), block(counts, work, at.SLOPES), counts[at.TIMED]
    crossed = t < t
    for index in range(first, first + counts[at.SWITCHES]):
        mode = load(switch_rows(counts, work, index), at.NEXT_MODE)
        crossed = crossed | (due & (mode == mode))
    quantum = time_quantum(t, t)
    for i in range(counts[at.VARIABLES]):  # a compartment that has just run empty is exactly empty
        update(y, i, crossed & (abs(load(y, i)) < 16.0 * quantum * abs(load(slope, i))), 0.0)
    stalled = t - load(work, at.LAST_CROSSING) < 1e3 * quantum + 1e-17 * load(work, at.HORIZON)
    update(work, at.STALLS, crossed, where(stalled, minimum(2.0 * load(work, at.STALLS) + 1.0, MOST_STALLS), 0.0))
    update(work, at.LAST_CROSSING, crossed, t)
    update(work, at.CROSSINGS, crossed, load(work, at.CROSSINGS) + 1.0)
    look_at(counts, work, t, t * where(crossed, 1.0 + NUDGE, 1.0 - NUDGE))
    guard(counts, work, y, slope)
    for index in range(first, first + counts[at.SWITCHES]):
        rows = switch_rows(counts, work, index)
        store(rows, at.BEFORE, where((t > 0.0) & ~flagged(work, at.SUDDEN), load(rows, at.VALUE), math.nan))


def follow_jumps(counts: Pointer, work: Pointer, t: Lanes, due: Mask) -> None:
    """A switch whose argument has jumped takes the mode of its new value, which may make others jump."""
    first = counts[at.TIMED]
    look_at(counts, work, t, t * (1.0 + NUDGE))
    for _ in range(counts[at.SWITCHES] + 1):
        guard(counts, work, block(counts, work, at.Y), block(counts, work, at.SLOPES))
        changed = t < t
        for index in range(first, first + counts[at.SWITCHES]):
            rows, whole = switch_rows(counts, work, index), counts[counts[at.SWITCH_TABLE] + 2 * index]
            value = load(rows, at.VALUE)
            # An event that leaves a total as it was, but for rounding, does not undo the crossing that fired it.
            same = abs(value - load(rows, at.BEFORE)) <= UNMOVED * load(rows, at.SIZE)
            jumped = due & (value == value) & ~(value == load(rows, at.BEFORE)) & ~same
            update(rows, at.MODE, jumped, mode_for(value, whole))
            update(rows, at.SLIDES, jumped, 0.0)
            update(rows, at.TIED, jumped, where(value == 0.0, 1.0, 0.0))
            update(rows, at.NEXT_MODE, jumped, math.nan)
            store(rows, at.BEFORE, value)
            changed = changed | jumped
        if not any_lane(changed):
            break


def capture(counts: Pointer, work: Pointer, rows: Pointer, t: Lanes, due: Mask) -> None:
    """Let a switch of order 2 slide, if the solution swings about its edge by too little to matter.

    Such swings shrink and quicken without end. Their mean is the state with no velocity across the edge.
    """
    n, y, low = counts[at.VARIABLES], block(counts, work, at.Y), block(counts, work, at.SPARE)
    time, past, high = block(counts, work, at.STAGE_TIMES), block(counts, work, at.PAST), rows_from(low, n)
    base, mode, slid = load(rows, at.BASE), load(rows, at.MODE), flagged(rows, at.SLIDES)
    others = load(work, at.DUE)
    store(work, at.DUE, where(due, 1.0, 0.0))
    update(rows, at.SLIDES, due, 0.0)
    lift = drop = spread(0.0)
    for side in range(2):
        out = rows_from(low, side * n)
        update(rows, at.MODE, due, base + side)
        call(counts[at.SLIDE], (counts, work, time, y, past, out))
        look_at(counts, work, t, t * (1.0 + NUDGE))
        guard(counts, work, y, out)
        lift, drop = -drop, -load(rows, at.PULL)
    speed, band = load(rows, at.RATE), maximum(load(work, at.RTOL), SLIDING_BAND) * load(rows, at.SCALE)
    caught = due & (lift > 0.0) & (drop > 0.0) & (speed * speed <= 2.0 * band * minimum(lift, drop))
    for i in range(n):
        update(y, i, caught, load(y, i) + speed / (lift + drop) * (load(high, i) - load(low, i)))
    update(rows, at.SLIDES, caught, 2.0)
    update(rows, at.MODE, due, where(slid, base + where(speed > 0.0, 1.0, 0.0), mode))
    store(work, at.DUE, others)


def settle(counts: Pointer, work: Pointer, after: int) -> None:
    """At a breakpoint, for the sets in DUE: called before its events, and ``after`` them to decide every mode.

    The second call leaves the slope in STAGE. It needs the time in STAGE_TIMES and the delayed states in PAST.
    """
    t, due, first = load(work, at.NOW), flagged(work, at.DUE), counts[at.TIMED]
    if not after:
        arrive(counts, work, t, due)
        return
    for index in range(first, first + counts[at.SWITCHES]):
        rows, order = switch_rows(counts, work, index), counts[counts[at.SWITCH_TABLE] + 2 * index + 1]
        mode = load(rows, at.NEXT_MODE)
        crossed = due & (mode == mode)
        update(rows, at.BASE, crossed, where(mode > load(rows, at.MODE), mode - 1.0, mode))
        update(rows, at.MODE, crossed, mode)
        update(rows, at.TIED, crossed, 0.0)
        update(rows, at.SLIDES, crossed, 1.0 if order == 1 else 0.0)
    follow_jumps(counts, work, t, due)
    for index in range(first, first + counts[at.SWITCHES]):
        rows, order = switch_rows(counts, work, index), counts[counts[at.SWITCH_TABLE] + 2 * index + 1]
        on_edge = due & ((load(rows, at.NEXT_MODE) == load(rows, at.NEXT_MODE)) | flagged(rows, at.SLIDES))
        if order == 2 and any_lane(on_edge):
            capture(counts, work, rows, t, on_edge)
        update(rows, at.NEXT_MODE, due, math.nan)
    time, past = block(counts, work, at.STAGE_TIMES), block(counts, work, at.PAST)
    y, slope, again = block(counts, work, at.Y), block(counts, work, at.STAGE), due
    while any_lane(again):
        flag(work, at.DUE, again)
        call(counts[at.SLIDE], (counts, work, time, y, past, block(counts, work, at.SPARE)))
        for i in range(counts[at.VARIABLES]):
            update(slope, i, again, load(work, counts[at.SPARE] + i))
        look_at(counts, work, t, t * (1.0 + NUDGE))
        guard(counts, work, y, slope)
        again = t < t
        for index in range(first, first + counts[at.SWITCHES]):  # an argument that is on the move does not rest
            rows = switch_rows(counts, work, index)
            leaving = due & flagged(rows, at.TIED) & (abs(load(rows, at.RATE)) > 0.0)
            update(rows, at.TIED, leaving, 0.0)
            again = again | leaving
    release(counts, work, due)
