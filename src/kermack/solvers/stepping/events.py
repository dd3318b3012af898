"""Firing events: those whose time has come, and those whose condition has turned true."""

import math

from kermack.solvers.compiled import layout as at
from kermack.solvers.settings import NUDGE
from kermack.solvers.stepping.rows import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    call,
    floor,
    load,
    minimum,
    rows_from,
    store,
    where,
)
from kermack.solvers.stepping.workspace import block, flag, flagged, switch_rows, update

# In place of an event's number, these ask the generated function whether each condition holds. With the first, it also
# keeps the new values of the simultaneous events.
CONDITIONS, CONDITIONS_ALONE = -1, -2
# An event that fires again within this share of the time so far, several times in a row, will never stop doing so.
QUICK, MOST_QUICK = 1e-8, 3.0
GLANCE = 1e-9
MOST_ROUNDS = 100  # of events that set each other off at one moment


def event_rows(counts: Pointer, work: Pointer, event: int) -> Pointer:
    return rows_from(work, counts[at.EVENT_ROWS] + at.PER_EVENT * event)


def next_event(counts: Pointer, work: Pointer) -> Lanes:
    nearest = load(work, at.HORIZON)
    for event in range(counts[at.EVENTS]):
        nearest = minimum(nearest, load(work, counts[at.EVENT_TIMES] + event))
    return nearest


def turn_timed(counts: Pointer, work: Pointer, t: Lanes, landed: Mask) -> Mask:
    """Turn the timed switches that are due, and look ahead for the next. Returns the sets in which any turned."""
    due, limit = landed & (load(work, at.NEXT_TIMED) <= t * (1.0 + NUDGE / 2)), next_event(counts, work)
    if not any_lane(due):
        return due
    store(work, at.NOW, t)
    # At the horizon, a glance beyond shows whether a condition turns true just there.
    beyond = GLANCE * t if counts[at.TRIGGERS] else 0.0 * t
    store(work, at.UNTIL, where(limit > t, limit, limit + beyond))
    flag(work, at.DUE, due)
    call(counts[at.SEARCH], (counts, work, 1))
    found = load(work, at.FOUND)
    update(work, at.NEXT_TIMED, due, where(found < limit * (1.0 - NUDGE), found, limit))
    return due & flagged(work, at.JUMPED)


def _settle(counts: Pointer, work: Pointer, t: Lanes, changed: Mask) -> None:
    """Give the switches their modes after an event. It may have set a parameter that a timed one reads."""
    if counts[at.TIMED]:
        for index in range(counts[at.TIMED]):
            update(switch_rows(counts, work, index), at.NEXT_MODE, changed, math.nan)
        update(work, at.NEXT_TIMED, changed, t)
        turn_timed(counts, work, t, changed)
    if counts[at.SWITCHES]:
        flag(work, at.DUE, changed)
        call(counts[at.SETTLE], (counts, work, 1))


def _call_event(counts: Pointer, work: Pointer, which: int) -> None:
    y, past, out = block(counts, work, at.Y), block(counts, work, at.PAST), block(counts, work, at.TRIAL)
    call(counts[at.EVENT], (which, rows_from(work, at.NOW), y, past, work, out))


def fire(counts: Pointer, work: Pointer, event: int, t: Lanes, due: Mask) -> None:
    """Apply one event to Y. If there is a log, all lanes hold one set, and it gets the time and the event's number."""
    y, new = block(counts, work, at.Y), block(counts, work, at.TRIAL)
    _call_event(counts, work, event)
    for i in range(counts[at.VARIABLES]):
        update(work, counts[at.FLOOR] + i, due & ~(load(new, i) == load(y, i)), load(work, at.ATOL))
        update(y, i, due, load(new, i))
    if counts[at.LOGGED] < counts[at.LOG_ROOM]:
        store(work, counts[at.LOG] + 2 * counts[at.LOGGED], t)
        store(work, counts[at.LOG] + 2 * counts[at.LOGGED] + 1, 1.0 * event)
    counts[at.LOGGED] += 1


def apply_events(counts: Pointer, work: Pointer, t: Lanes, landed: Mask) -> Mask:
    """Fire the events whose time is ``t``, in the model's order. Returns the sets in which any was due."""
    events, fired = counts[at.EVENTS], t < t
    for event in range(events):
        times = rows_from(work, counts[at.EVENT_TIMES] + event)
        due = landed & (load(times, 0) <= t * (1.0 + NUDGE / 2))
        if any_lane(due):
            fire(counts, work, event, t, due)
            first, every, until = load(times, events), load(times, 2 * events), load(times, 3 * events)
            # Counted from the first, so that rounding does not add up.
            following = first + floor((t - first) / every + 1.5) * every
            update(times, 0, due, where((every > 0.0) & (following <= until * (1.0 + NUDGE)), following, at.NEVER))
            fired = fired | due
    return fired


def conditions_changed(counts: Pointer, work: Pointer) -> Mask:
    """Whether any condition, at the time in NOW and the state in Y, is otherwise than when events were last fired."""
    _call_event(counts, work, CONDITIONS)
    changed = load(work, at.NOW) < 0.0
    for event in range(counts[at.EVENTS]):
        rows = event_rows(counts, work, event)
        changed = changed | ~(load(rows, at.HOLDS) == load(rows, at.HELD))
    return changed


def fire_triggered(counts: Pointer, work: Pointer, t: Lanes, landed: Mask) -> Mask:
    """Fire the events whose condition has turned true, and then those that they set off. Returns where any fired.

    The modes of the switches must have been settled, and are again afterwards. Endless firing is noted in FAILURE.
    """
    fired, running = t < t, landed
    for _ in range(MOST_ROUNDS):
        if not any_lane(running & conditions_changed(counts, work)):
            return fired
        again = t < t
        for event in range(counts[at.EVENTS]):
            rows = event_rows(counts, work, event)
            armed = flagged(work, at.STARTED) | flagged(rows, at.AT_START) | fired
            flag(rows, at.PENDING, running & flagged(rows, at.HOLDS) & ~flagged(rows, at.HELD) & armed)
            update(rows, at.HELD, running, load(rows, at.HOLDS))
        for event in range(counts[at.EVENTS]):
            rows = event_rows(counts, work, event)
            due = flagged(rows, at.PENDING)
            doubtful = due & again & flagged(rows, at.LAPSES)
            if any_lane(doubtful):
                _settle(counts, work, t, doubtful)
                _call_event(counts, work, CONDITIONS_ALONE)
                update(rows, at.HELD, doubtful, load(rows, at.HOLDS))
                due = due & flagged(rows, at.HELD)
            if any_lane(due):
                fire(counts, work, event, t, due)
                quick = where(t - load(rows, at.LAST_FIRED) <= QUICK * t, load(rows, at.QUICK_FIRINGS) + 1.0, 0.0)
                update(rows, at.QUICK_FIRINGS, due, quick)
                update(rows, at.LAST_FIRED, due, t)
                update(work, at.FAILURE, due & (quick >= MOST_QUICK), at.ENDLESS)
                again = again | due
        fired, running = fired | again, again & ~flagged(work, at.FAILURE)
        if any_lane(again):
            _settle(counts, work, t, again)
    update(work, at.FAILURE, running, at.ENDLESS)
    return fired
