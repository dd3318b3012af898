"""The search for the first moment at which a switch's argument passes an edge.

The search only advances as far as the enclosure of every argument proves that none is passed. So it misses no pulse,
however short, and it closes in on a crossing from the left as fast as Newton's method.
"""

import math

from kermack.solvers.compiled import layout as at
from kermack.solvers.dynamics import FLANK
from kermack.solvers.settings import NUDGE
from kermack.solvers.stepping.rows import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    call,
    floor,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)
from kermack.solvers.stepping.workspace import flag, flagged, interrupted, switch_rows, time_quantum, update

ROUNDING = 1e-15  # of an argument, as a share of the terms in it
# Within this share of its terms from an edge, an argument may be running along it, where nothing can be proved.
# Then the search advances without proof, twice as far each time.
CLOSE = 1e-6


def mode_for(value: Lanes, whole: int) -> Lanes:
    """The value of a switch at this argument: of a floor if ``whole``, and else of a step."""
    return floor(value) if whole else where(value >= 0.0, 1.0, 0.0)


def approach(margin: Lanes, rate: Lanes, bound: Lanes, noise: Lanes, window: Lanes) -> tuple[Lanes, Mask]:
    """For how long a margin is sure to stay above zero, and whether it is passing zero now.

    It assumes that after d ≤ ``window`` the margin is within bound·d² of margin + rate·d, with ``noise`` for rounding.
    """
    lowest = minimum(window, -rate / (2.0 * bound + 1e-305))
    leaving = (rate < 0.0) & (margin + lowest * (rate + bound * lowest) < -2.0 * noise)
    room = where(margin > noise, margin, margin + 3.0 * noise) + 1e-305
    pace, curve = rate / room, bound / room
    falling = 2.0 / (sqrt(pace * pace + 4.0 * curve) - pace)
    safe = where(rate < 0.0, falling, maximum(rate / (bound + 1e-305), 1.0 / sqrt(curve)))
    return where(safe > 0.0, safe, 0.0), (margin < -2.0 * noise) | ((margin <= noise) & leaving)


def review(work: Pointer, rows: Pointer, whole: int, timed: int, first: bool, watched: Mask) -> Lanes:
    """How far the search may advance for one switch. If it is crossing now, its next mode is noted."""
    mode, value, rate, bound = load(rows, at.MODE), load(rows, at.VALUE), load(rows, at.RATE), load(rows, at.BOUND)
    size, window = load(rows, at.SIZE), load(work, at.WINDOW)
    quantum = time_quantum(load(work, at.CLOCK), load(work, at.UNTIL))
    noise = ROUNDING * size + abs(rate) * quantum
    below = value - mode if whole else where(mode > 0.0, value, math.inf)
    above = mode + 1.0 - value if whole else where(mode > 0.0, math.inf, -value)
    nearest = minimum(below, above)
    if first:
        store(rows, at.BLIND, quantum)
        # A slide may end a little on the wrong side. And crossings that make no progress must come to an end.
        slack = maximum(-nearest, 0.0) + load(work, at.STALLS) * noise
        store(rows, at.SLACK, where(slack < (0.0 if timed else math.inf), slack, 0.0))
    update(rows, at.SCALE, watched & (size > load(rows, at.SCALE)), size)
    slack = load(rows, at.SLACK)
    safe_below, down = approach(below + slack, rate, bound, noise, window)
    safe_above, up = approach(above + slack, -rate, bound, noise, window)
    level = mode_for(value, whole)
    if timed:  # an argument that rests on an edge has the mode of the edge
        resting = (rate == 0.0) & (bound == 0.0)
        up, down = up | (resting & (level > mode)), down | (resting & (level < mode))
    turned = where(up, maximum(mode + 1.0, level), minimum(mode - 1.0, level))
    update(rows, at.NEXT_MODE, watched & (up | down), turned)
    safe, blind = minimum(safe_below, safe_above), load(rows, at.BLIND)
    close = ~(abs(nearest) > CLOSE * size) | (~(bound < math.inf) & (window <= 4.0 * blind))
    store(rows, at.BLIND, where(close, where(safe < window, 2.0 * blind, blind), quantum))
    return where(watched, where(close, maximum(safe, blind), safe), math.inf)


def turn(counts: Pointer, work: Pointer, due: Mask) -> None:
    """Give the timed switches the modes that were noted for them."""
    for index in range(counts[at.TIMED]):
        rows = switch_rows(counts, work, index)
        mode = load(rows, at.NEXT_MODE)
        update(rows, at.MODE, due & (mode == mode), mode)
        update(rows, at.NEXT_MODE, due, math.nan)
        update(work, at.JUMPED, due & (mode == mode), 1.0)


def refuse_strides(counts: Pointer, work: Pointer, crossing: Mask) -> None:
    """Ask in SHORTER for a step to be retaken, if it was so long beside a pulse's flank that it may have missed it."""
    first, start = counts[at.TIMED], load(work, at.NOW)
    for index in range(first, first + counts[at.SWITCHES]):
        rows = switch_rows(counts, work, index)
        if counts[counts[at.SWITCH_TABLE] + 2 * index + 1] == FLANK:
            width, mode = maximum(2.0 / abs(load(rows, at.RATE)), 1e-9 * load(work, at.UNTIL)), load(rows, at.NEXT_MODE)
            stride = crossing & (mode == mode) & (load(work, at.UNTIL) - start > 2.0 * width)
            update(work, at.SHORTER, stride, maximum(0.9 * (load(work, at.FOUND) - start), width))
    for index in range(first, first + counts[at.SWITCHES]):
        update(switch_rows(counts, work, index), at.NEXT_MODE, load(work, at.SHORTER) < math.inf, math.nan)


def search(counts: Pointer, work: Pointer, timed: int) -> None:
    """For the sets in DUE, the first crossing from NOW to UNTIL goes to FOUND, or else infinity.

    Timed switches are searched before a step, and those that are due at once are turned. The others are searched
    along a step that has been taken; if that strode over a smooth pulse, SHORTER has a length to take instead.
    """
    start, limit, running = load(work, at.NOW), load(work, at.UNTIL), flagged(work, at.DUE)
    first_index = 0 if timed else counts[at.TIMED]
    last_index = counts[at.TIMED] + (0 if timed else counts[at.SWITCHES])
    at_once = start * (1.0 + NUDGE) + 1e-18 * limit
    store(work, at.FOUND, math.inf)
    store(work, at.SHORTER, math.inf)
    store(work, at.REACH, math.inf)
    if timed:
        flag(work, at.JUMPED, start < start)
        turn(counts, work, running)
    now, window, first = start, limit - start, True
    while any_lane(running) and not interrupted(counts):
        store(work, at.CLOCK, now)
        store(work, at.WINDOW, window)
        store(work, at.READ_AT, now * (1.0 + NUDGE))
        if not timed:
            call(counts[at.EXPAND_STEP], (counts, work))
            if counts[at.SWITCH_DELAYS]:
                call(counts[at.EXPAND_PAST], (counts, work))
        call(counts[at.TIMED_GUARD if timed else at.STATE_GUARD], (work,))
        advance, crossing = window, now < now
        for index in range(first_index, last_index):
            rows, whole = switch_rows(counts, work, index), counts[counts[at.SWITCH_TABLE] + 2 * index]
            advance = minimum(advance, review(work, rows, whole, timed, first, running & ~flagged(rows, at.SLIDES)))
            crossing = crossing | (load(rows, at.NEXT_MODE) == load(rows, at.NEXT_MODE))
        crossing, quantum = crossing & running, time_quantum(now, limit)
        window = where(crossing, window, maximum(2.0 * maximum(advance, quantum), 0.125 * window))
        if timed:
            turn(counts, work, crossing & (now <= at_once))
            advance, crossing = where(crossing, 0.0, advance), crossing & (now > at_once)
        update(work, at.FOUND, crossing, maximum(now, start + quantum))
        if not timed and any_lane(crossing):
            refuse_strides(counts, work, crossing)
        now = now + maximum(minimum(advance, load(work, at.REACH)), quantum)
        running, first = running & ~crossing & (now < limit), False
