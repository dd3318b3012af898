"""Where steps must end, and what happens there: events, timed switches, and the echoes of jumps through the lags."""

import math

from kermack.solvers.compiled import layout as at
from kermack.solvers.settings import NUDGE, SEED
from kermack.solvers.stepping.events import apply_events, event_rows, fire_triggered, next_event, turn_timed
from kermack.solvers.stepping.rows import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    call,
    load,
    maximum,
    spread,
    store,
    where,
)
from kermack.solvers.stepping.workspace import block, flag, flagged, switch_rows, update

# Crossings that follow the last jump within this share of the shortest lag are echoed with it.
CHATTER = 1e-3


def begin(counts: Pointer, work: Pointer) -> None:
    """Set a workspace up at time zero, once its inputs are in."""
    for i in range(counts[at.VARIABLES]):
        store(work, counts[at.Y] + i, load(work, at.INITIAL + i))
        store(work, counts[at.FLOOR] + i, load(work, at.ATOL))
        for which in (at.SLOPES, at.NOISE, at.DEPTH, at.LAST_LARGE):
            store(work, counts[which] + i, 0.0)
    for index in range(counts[at.TIMED] + counts[at.SWITCHES]):
        for row in range(at.PER_SWITCH):
            store(switch_rows(counts, work, index), row, math.nan if row == at.NEXT_MODE else 0.0)
    for row in range(at.LONGEST_LAG, at.DESTINATION):
        store(work, row, 0.0)
    for row in (at.STUCK_AT, at.LAST_CROSSING, at.READ_AHEAD):
        store(work, row, -1.0)
    for event in range(counts[at.EVENTS]):
        for row in range(at.PER_EVENT):
            store(event_rows(counts, work, event), row, -1.0 if row == at.LAST_FIRED else 0.0)
    terms, lags, shortest = counts[at.TERMS], block(counts, work, at.LAGS), spread(math.inf)
    for term in range(terms):
        lag = load(lags, term)
        shortest = where((lag > 0.0) & (lag < shortest), lag, shortest)
        store(work, at.LONGEST_LAG, maximum(load(work, at.LONGEST_LAG), lag))
    store(work, at.SHORTEST_LAG, shortest)
    for echo in range(counts[at.ECHOES]):
        shift = spread(0.0)
        for term in range(terms):
            shift = shift + counts[counts[at.ECHO_TABLE] + echo * terms + term] * load(lags, term)
        store(work, counts[at.SHIFTS] + echo, shift)
        store(work, at.LONGEST_SHIFT, maximum(load(work, at.LONGEST_SHIFT), shift))
    store(work, counts[at.ORIGINS], 0.0)
    store(work, counts[at.ORIGINS] + 1, -math.inf)


def note_origin(counts: Pointer, work: Pointer, t: Lanes, jumped: Mask) -> None:
    """Put a jump at ``t`` first in ORIGINS, and drop those whose echoes through the lags have all passed."""
    origins, newer = block(counts, work, at.ORIGINS), t
    for row in range(at.MOST_ORIGINS - 1):
        older = load(origins, row)
        update(origins, row, jumped, newer)
        jumped = jumped & (newer > -math.inf)
        if not any_lane(jumped):
            break
        newer = where(older + load(work, at.LONGEST_SHIFT) > t, older, -math.inf)


def restart(counts: Pointer, work: Pointer, t: Lanes, landed: Mask) -> None:
    """Apply what happens at a breakpoint, and take the slope on its far side.

    The caller puts a time just after ``t`` in STAGE_TIMES, and the delayed states at that time in PAST. It then looks
    in FAILURE for a reason not to go on.
    """
    y, slope, new = block(counts, work, at.Y), block(counts, work, at.SLOPES), block(counts, work, at.STAGE)
    store(work, at.NOW, t)
    if counts[at.SWITCHES]:
        flag(work, at.DUE, landed)
        call(counts[at.SETTLE], (counts, work, 0))
    jumped = apply_events(counts, work, t, landed)
    if counts[at.TIMED]:
        jumped = jumped | turn_timed(counts, work, t, landed)
    if counts[at.SWITCHES]:
        flag(work, at.DUE, landed)
        call(counts[at.SETTLE], (counts, work, 1))
        apart = t - load(work, counts[at.ORIGINS]) > CHATTER * load(work, at.SHORTEST_LAG)
        jumped = jumped | (landed & apart & (load(work, at.LAST_CROSSING) == t))
    if counts[at.TRIGGERS]:
        jumped = jumped | fire_triggered(counts, work, t, landed)
    update(work, at.STARTED, landed, 1.0)
    for index in range(counts[at.FINAL_SWITCHES]):
        slides = flagged(switch_rows(counts, work, counts[counts[at.FINAL_TABLE] + index]), at.SLIDES)
        update(work, at.FAILURE, landed & slides, at.ENDS)
    if not counts[at.SWITCHES]:
        time, past = block(counts, work, at.STAGE_TIMES), block(counts, work, at.PAST)
        call(counts[at.DERIVATIVE], (time, y, past, work, new))
    if counts[at.ECHOES] and any_lane(jumped):
        note_origin(counts, work, t, jumped & (t > 0.0))
    for i in range(counts[at.VARIABLES]):
        update(slope, i, landed, load(new, i))
        floor = maximum(where(load(new, i) == 0.0, SEED * load(work, at.NEWBORN_ATOL), 0.0), load(work, at.ATOL))
        update(work, counts[at.FLOOR] + i, landed & (load(y, i) == 0.0) & (t > load(work, at.STUCK_AT)), floor)


def next_breakpoint(counts: Pointer, work: Pointer, t: Lanes) -> Lanes:
    """The first event, timed switch or echo after ``t``; at the latest, the horizon."""
    nearest = load(work, at.NEXT_TIMED) if counts[at.TIMED] else next_event(counts, work)
    after, before, alive = t * (1.0 + NUDGE / 2), nearest * (1.0 - NUDGE / 2), t == t
    for row in range(at.MOST_ORIGINS - 1 if counts[at.ECHOES] else 0):
        origin = load(work, counts[at.ORIGINS] + row)
        alive = alive & (origin + load(work, at.LONGEST_SHIFT) > after)
        if not any_lane(alive):
            break
        origin = where(alive, origin, -math.inf)
        for echo in range(counts[at.ECHOES]):
            point = origin + load(work, counts[at.SHIFTS] + echo)
            point = where((point > after) & (point < before), point, math.inf)
            nearest = where(point < nearest, point, nearest)
    return nearest


def pace(counts: Pointer, work: Pointer) -> Lanes:
    """How fast the variables change, for a guess at the first step. Error control corrects it."""
    size, fastest = load(work, at.NEWBORN_ATOL), spread(1e-300)
    for i in range(counts[at.VARIABLES]):
        size = maximum(size, abs(load(work, counts[at.Y] + i)))
    for i in range(counts[at.VARIABLES]):
        level = abs(load(work, counts[at.Y] + i)) + 1e-3 * size
        fastest = maximum(fastest, abs(load(work, counts[at.SLOPES] + i)) / level)
    return fastest
