"""The stepping kernel: step control, history and output for any of the `methods`, on a row of sets at a time.

Each lane has its own time, step size, breakpoints and history; the lanes only share instructions.
A step longer than a lag reads its own result, so it is repeated until that settles. A step in which a
switch is crossed is cut short there. An explicit method gives up on a set that turns out stiff.
"""

import math

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.dense import (
    Output,
    Record,
    Ring,
    coefficient_count,
    coefficients,
    keep,
    look_back,
    rescale_past,
    ring_of,
    scatter,
    taylor,
    trace_step,
    write_final,
    write_out,
)
from kermack.solvers.compiled.extrema import begin_summary, note_range, note_step, note_value, summary_of
from kermack.solvers.compiled.giving_up import STIFF_SIGNS, WATCH_EVERY, judge_pace, signs_of_stiffness
from kermack.solvers.methods.stages import Work, larger, weight_of
from kermack.solvers.settings import BRIEF, NUDGE, PATIENCE, UPKEEP_EVERY
from kermack.solvers.stepping.breakpoints import begin, next_breakpoint, pace, restart
from kermack.solvers.stepping.rows import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    call,
    gather,
    load,
    maximum,
    minimum,
    rows_from,
    spread,
    store,
    where,
)
from kermack.solvers.stepping.sliding import release
from kermack.solvers.stepping.troughs import RETRY, is_noisy, lift, mature, measure_noise, unstick
from kermack.solvers.stepping.workspace import block, flag, flagged, interrupted, update
from kermack.solvers.translation.lanes import known, rough_power

SHRINK_AT_MOST, GROW_AT_MOST = 0.2, 6.0
# Stepping over a lag takes about this many passes, so it only pays for a step that many lags long.
PASSES_EXPECTED, PASSES_ALLOWED = 3.0, 7.0
MOST_STANDING = 10_000.0  # steps in a row that are too short for the digits of the time
SETTLED = 0.2  # of the error tolerance, between two passes


def read_past(work: Work, ring: Ring, last: Lanes, stages: int) -> None:
    """Fill ``past`` with each delayed term at the first ``stages`` of ``times``, from the records up to ``last``."""
    counts, terms = work.counts, work.counts[at.TERMS]
    store(work.rows, at.LAST_RECORD, last)
    for term in range(terms):
        lag, slot = load(work.rows, counts[at.LAGS] + term), counts[counts[at.TERM_SLOTS] + term]
        past = rows_from(work.past, term)
        cursor = look_back(ring, slot, load(work.cursors, term), last, lag, work.times, stages, past, terms)
        store(work.cursors, terms + term, cursor)


def keep_step(work: Work, ring: Ring, index: Lanes, t: Lanes, inverse: Lanes, end: Lanes) -> None:
    """Record the step from ``t`` to ``end`` for each delayed state. ``inverse`` is one over its length."""
    for slot in range(ring.slots):
        variable = work.counts[work.counts[at.SLOT_VARIABLES] + slot]
        keep(ring, index, slot, Record(t, inverse, end, coefficients(work.dense, variable)))


def advance_cursors(work: Work, moved: Mask, last: Lanes) -> Lanes:
    """Take over the cursors that `read_past` reached. Returns the oldest record that is still needed."""
    terms = work.counts[at.TERMS]
    for term in range(terms):
        update(work.cursors, term, moved, load(work.cursors, terms + term))
        last = minimum(last, load(work.cursors, term))
    return last


def change_in_pass(work: Work, h: Lanes) -> Lanes:
    """How far the step's end has moved since the last pass, as a share of the tolerance."""
    previous, change = block(work.counts, work.rows, at.PREVIOUS), spread(0.0)
    for i in range(work.n):
        new = load(work.stage, i)
        change = larger(change, abs(new - load(previous, i)) * weight_of(work, i, new, h))
        store(previous, i, new)
    return change


def cut_at_crossing(work: Work, t: Lanes, h: Lanes, end: Lanes, last: Lanes, accepted: Mask) -> Lanes:
    """Returns when a switch is first crossed in the step, or infinity, and makes the step end there."""
    counts, rows = work.counts, work.rows
    store(rows, at.NOW, t)
    store(rows, at.UNTIL, end)
    store(rows, at.STEP, h)
    store(rows, at.LAST_RECORD, last + 1.0)
    flag(rows, at.DUE, accepted)
    call(counts[at.SEARCH], (counts, rows, 0))
    found = load(rows, at.FOUND)
    cut, x = found < end, (found - t) / h
    release(counts, rows, accepted & ~(found < math.inf))
    for i in range(work.n if any_lane(cut) else 0):
        whole, power = coefficients(work.dense, i), x
        for k in range(1, len(whole)):
            update(work.dense, len(whole) * i + k, cut, whole[k] * power)
            power = power * x
        update(work.stage, i, cut, taylor(whole, x)[0])
        update(work.end_slope, i, cut, taylor(whole, x)[1] / h)
    return found


def accept_step(work: Work, h: Lanes, accepted: Mask, newborn: bool) -> bool:
    """Move the accepted lanes to the step's end. Returns whether any variable is still newborn: see `troughs`."""
    still = h < h
    for i in range(work.n):
        old, new, slope = load(work.y, i), load(work.stage, i), load(work.slopes, i)
        if newborn:
            still = still | mature(work.counts, work.rows, i, old + h * slope, new, accepted)
        new = where(accepted, new, old)
        store(work.y, i, new)
        store(work.slopes, i, where(accepted, load(work.end_slope, i), slope))
        note_range(rows_from(work.summaries, at.SUMMARY_ROWS * i), new)
    return any_lane(still)


def upkeep(counts: Pointer, work: Pointer) -> None:
    """The checks of `troughs`, for the sets in DUE. JUMPED says where the state was changed.

    WATCHFUL says where they are needed after every step, because a state is noisy or near underflow.
    """
    due, h = flagged(work, at.DUE), load(work, at.STEP)
    measure_noise(counts, work, due)
    watchful, changed = lift(counts, work, load(work, at.NOW), due)
    if any_lane(changed):
        rescale_past(counts, work)
    for i in range(counts[at.VARIABLES]):
        noisy = is_noisy(counts, work, i, h)
        # Otherwise it is dropped, since it would be stale before it is next measured.
        update(work, counts[at.NOISE] + i, due & (changed | ~noisy), 0.0)
        watchful = watchful | noisy
    update(work, at.WATCHFUL, due, where(watchful, 1.0, 0.0))
    flag(work, at.JUMPED, changed)


def restart_due(counts: Pointer, work: Pointer) -> None:
    restart(counts, work, load(work, at.NOW), flagged(work, at.DUE))


def begin_group(work: Work, ring: Ring) -> None:
    begin(work.counts, work.rows)
    for i in range(work.n):
        begin_summary(summary_of(work.counts, work.rows, i))
        for power in range(coefficient_count()):
            store(work.dense, coefficient_count() * i + power, spread(0.0) if power else load(work.y, i))
    zero = spread(0.0)
    keep_step(work, ring, zero, zero, zero, zero)
    for term in range(work.counts[at.TERMS]):
        store(work.cursors, term, 0.0)


def solve_group(work: Work, ring: Ring, output: Output, peaks: Pointer) -> tuple[Lanes, Lanes, Lanes]:
    """Integrate a row of sets from time zero to the horizon, with their inputs already in the workspace.

    Returns how each lane ended, the time that it reached, and the number of its steps.
    """
    counts, rows, method = work.counts, work.rows, known("method")
    nodes, exponent = method.NODES, 1.0 / method.ERROR_ORDER
    begin_group(work, ring)
    horizon, shortest_lag = load(rows, at.HORIZON), load(rows, at.SHORTEST_LAG)
    t = last = passes = wanted = target = checked = signs = standing = spread(0.0)
    upcoming = t, gather(output.times, output.first_time) if counts[at.TIMES] else spread(math.inf)
    active = landed = changed = flagged(rows, at.VALID)  # changed: the slope must be taken anew
    status = where(active, at.SOLVED, at.INVALID)
    steps, newborn = 0, True
    while not interrupted(counts):
        due = active & (flagged(rows, at.WATCHFUL) | (spread(steps % UPKEEP_EVERY) == 1.0))
        tending = counts[at.RELATIVE] and any_lane(due)
        if tending or any_lane(changed):
            store(work.times, 0, t * (1.0 + NUDGE))
            read_past(work, ring, where(active, last, 0.0), 1)
        if any_lane(changed):
            advance_cursors(work, changed, last)
            store(rows, at.NOW, t)
            flag(rows, at.DUE, changed)
            call(counts[at.RESTART], (counts, rows))
            update(rows, at.LAST_STEP, changed, 0.0)
            status = where(active, load(rows, at.FAILURE), status)
            active = active & (status == at.SOLVED)
            for i in range(work.n):
                if counts[at.SUMMARISE]:
                    note_value(counts, rows, peaks, i, load(work.y, i), t, changed)
                note_range(summary_of(counts, rows, i), load(work.y, i))
            if steps == 0:
                wanted = minimum(rough_power(load(rows, at.RTOL), exponent) * 2.0 / pace(counts, rows), 0.1 * horizon)
            newborn = counts[at.RELATIVE] > 0
        if any_lane(landed):
            target = where(landed, next_breakpoint(counts, rows, t), target)
            active = active & (t < horizon)
        if not any_lane(active):
            break
        changed = t < t
        if tending:
            store(rows, at.NOW, t)
            store(rows, at.STEP, wanted)
            flag(rows, at.DUE, due & active)
            call(counts[at.UPKEEP], (counts, rows))
            changed = flagged(rows, at.JUMPED)  # these sit this step out
        moving = active & ~changed

        h = minimum(wanted, load(rows, at.MAX_STEP))
        h = where(h < PASSES_EXPECTED * shortest_lag, minimum(h, shortest_lag), h)
        room = target - t
        reaches = room <= h * (1.0 + 1e-9)
        h = where(reaches, room, minimum(h, 0.5 * room))  # two even steps, not a long one and a sliver
        end = where(reaches, target, t + h)
        for node in range(len(nodes) - 1):
            store(work.times, node, t + nodes[node] * h)
        store(work.times, len(nodes) - 1, where(reaches, end * (1.0 - NUDGE), end))
        # A lane that has ended must not look ahead: its cursors may no longer be in the ring.
        read_past(work, ring, where(active, last + minimum(passes, 1.0), 0.0), len(nodes))
        flag(rows, at.DUE, moving)
        flag(rows, at.FLOORED, h <= (BRIEF if counts[at.RELATIVE] else math.inf) * horizon)
        store(rows, at.LATEST_READ, 0.0)
        store(rows, at.NOW, t)
        error = method.attempt(work, h)
        if counts[at.POLES]:  # one that not even the stiff method can get near is passed after all
            call(counts[at.POLES], (work.times, work.y, work.stage, rows))
            excused_until = -1.0 if known("scheme").explicit else load(rows, at.STUCK_AT) * (1.0 + RETRY)
            error = where(flagged(rows, at.STRODE) & (t > excused_until), math.inf, error)
        inverse = 1.0 / h
        keep_step(work, ring, last + 1.0, t, inverse, end)

        settled = (h <= shortest_lag * (1.0 + 2e-9)) & (load(rows, at.LATEST_READ) <= t)
        if any_lane(moving & ~settled):
            settled = settled | ((change_in_pass(work, h) <= SETTLED) & (passes > 0.0))
        again = moving & ~settled & (passes < PASSES_ALLOWED) & (error < math.inf)
        accepted = moving & settled & (error <= 1.0)
        factor = minimum(maximum(method.SAFETY * rough_power(error + 1e-30, -exponent), SHRINK_AT_MOST), GROW_AT_MOST)
        proposal = h * where(settled & (error < math.inf), factor, SHRINK_AT_MOST)
        # A step that was cut short for a breakpoint says nothing against the size that was wanted.
        proposal = where(accepted & reaches & (factor > 1.0), maximum(proposal, wanted), proposal)
        wanted, passes = where(moving & ~again, proposal, wanted), where(again, passes + 1.0, 0.0)

        if known("scheme").explicit and steps % WATCH_EVERY == 0:
            signs = signs_of_stiffness(work, signs, t, h, steps, moving & ~reaches)
            status = where(active & (signs >= STIFF_SIGNS), at.STIFF, status)
        landed, whole = accepted & reaches, accepted
        if counts[at.SWITCHES] and any_lane(accepted):
            found = cut_at_crossing(work, t, h, end, last, accepted)
            retake = load(rows, at.SHORTER) < math.inf
            accepted, wanted = accepted & ~retake, where(retake, load(rows, at.SHORTER), wanted)
            landed, whole = accepted & (reaches | (found < math.inf)), accepted & ~(found < end)
            h, end = where(found < end, found - t, h), minimum(found, end)
            inverse = 1.0 / h
            keep_step(work, ring, last + 1.0, t, inverse, end)
        upcoming = write_out(output, work.dense, t, inverse, where(accepted, end, 0.0), upcoming)
        if counts[at.TRACE_ROOM] and any_lane(accepted):
            trace_step(counts, rows, t, inverse, end)
        if counts[at.SUMMARISE]:
            note_step(counts, rows, peaks, t, h, end, accepted, landed)
        newborn = accept_step(work, h, accepted, newborn)
        t, last = where(accepted, end, t), where(accepted, last + 1.0, last)
        oldest = advance_cursors(work, whole, last)
        oldest = spread(0.0) if counts[at.RECALLS] else oldest  # a varying lag may reach back to any time
        changed = changed | landed if counts[at.JUMPS] else changed

        steps += 1
        running = active & (t < horizon)
        stuck = running & ~(wanted > NUDGE * t + 1e-200)
        if not known("scheme").explicit:  # it follows a transient even while the clock stands still
            sudden = accepted & (h <= NUDGE * t)
            standing = where(stuck, standing + 1.0, 0.0)
            stuck = stuck & ((standing > MOST_STANDING) | ~(wanted > 1e-200))
            if counts[at.SWITCHES]:
                flag(rows, at.SUDDEN, sudden)
                changed, landed = changed | sudden, landed | sudden
        if any_lane(stuck):
            cause = unstick(counts, rows, t, stuck)
            if known("scheme").explicit:  # the rates may be too quick for it, or its stages leave their domain
                cause = where((cause == at.UNDEFINED) & (pace(counts, rows) < math.inf), at.STIFF, cause)
            status = where(stuck, cause, status)
            wanted, changed = where(stuck, RETRY * (t + RETRY * horizon), wanted), changed | stuck
        status = where(running & (last - oldest > ring.capacity - 3.0), at.HISTORY_FULL, status)
        if steps % PATIENCE == 0:
            status = where(running, judge_pace(work, status, t, t - checked, wanted, steps), status)
            checked = t
        active = active & (status == at.SOLVED)
        changed = changed & active

    write_final(output, work.y, upcoming[0], counts[at.TIMES])
    return status, t, last


def integrate(
    counts: Pointer, inputs: Pointer, times: Pointer, values: Pointer, reports: Pointer, peaks: Pointer, rows: Pointer
) -> None:
    """Solve y'(t) = f(t, y(t), y(t − lag), ...) for every group of sets.

    ``inputs`` is (groups, INPUT_ROWS, lanes), and ``rows`` the workspace. ``times`` rise to the horizon, and are
    (times,) or (sets, times). It fills ``values`` (sets, times, variables), ``peaks`` (see `extrema.note_value`) and
    ``reports``: for each set, REPORT_HEAD numbers, then the first rows of each variable's summary.
    """
    n, reported = counts[at.VARIABLES], at.REPORTED if counts[at.SUMMARISE] else at.ALWAYS_REPORTED
    work = Work(
        counts=counts,
        rows=rows,
        n=n,
        y=block(counts, rows, at.Y),
        stage=block(counts, rows, at.STAGE),
        slopes=block(counts, rows, at.SLOPES),
        end_slope=block(counts, rows, at.END_SLOPE),
        dense=block(counts, rows, at.DENSE),
        past=block(counts, rows, at.PAST),
        cursors=block(counts, rows, at.CURSORS),
        times=block(counts, rows, at.STAGE_TIMES),
        floor=block(counts, rows, at.FLOOR),
        noise=block(counts, rows, at.NOISE),
        summaries=block(counts, rows, at.SUMMARY),
    )
    store(rows, at.RING_SIZE, float(counts[at.CAPACITY]))
    for group in range(counts[at.GROUPS]):
        for row in range(counts[at.INPUT_ROWS]):
            store(rows, counts[counts[at.INPUT_TABLE] + row], load(inputs, group * counts[at.INPUT_ROWS] + row))
        place = load(rows, at.DESTINATION)
        output = Output(times, values, place * counts[at.TIME_STRIDE], place * (counts[at.TIMES] * n), n)
        status, reached, steps = solve_group(work, ring_of(counts, rows), output, peaks)
        if counts[at.RAISED]:
            return
        place = place * (at.REPORT_HEAD + reported * n)
        scatter(reports, place, 0, status)
        scatter(reports, place, 1, reached)
        scatter(reports, place, 2, steps)
        scatter(reports, place, 3, load(rows, at.DEEP))
        for i in range(n):
            summary = summary_of(counts, rows, i)
            store(summary, at.FINAL, load(work.y, i))
            for row in range(reported):
                scatter(reports, place, at.REPORT_HEAD + reported * i + row, load(summary, row))
