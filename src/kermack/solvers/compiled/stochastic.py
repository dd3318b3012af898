"""The kernel for stochastic runs: Gillespie's direct method, and tau-leaping where counts are large.

The model's rates are computed for a whole row of runs at once; each run then moves on its own, with its own stream of
random numbers. A run that needs the rates at a second point asks for them, and goes on in the next round.

A leap has two halves, and the second fires at twice the rates after the first, less those before it. So the mean and
the variance are right to second order. Flows that touch a small count fire one at a time.
"""

import math
from typing import NamedTuple

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.layout import (
    ALONE,
    ASKED,
    BREAKPOINT,
    COUNTS,
    HELD_UNTIL,
    HOLD,
    LEAP,
    OUTPUT,
    PHASE,
    POPULATION,
    TIME,
    TRUSTED,
    WIDTH,
)
from kermack.solvers.settings import NUDGE
from kermack.solvers.stepping.breakpoints import begin
from kermack.solvers.stepping.events import apply_events, conditions_changed, fire_triggered, next_event, turn_timed
from kermack.solvers.stepping.rows import Pointer, any_lane, call, floor, load, rows_from, store, where
from kermack.solvers.stepping.workspace import block, interrupted, update
from kermack.solvers.translation.lanes import call_for_real, external, shifted

# The share of a count x that may flow in or out in a leap is the lesser of LEAP_SHARE and LEAP_SCALE / x^(1/4).
# The bias goes with its square, and so stays a fixed, small part of the relative spread, 1 / √x.
LEAP_SHARE, LEAP_SCALE = 0.01, 0.2
RATE_SHARE = 0.03  # the same for the change in a rate, with the events of a whole run at that rate for x
FEW = 20.0  # a count below this is small
FEWEST_IN_A_LEAP = 10.0  # events; below this, exact steps are as cheap
LONGEST_HOLD = 2e-4  # rates that vary with t are held for no longer than this share of the run
_lgamma = external("lgamma", "double", "double")

# What a run does with the rates that it gets next.
START, SCOUT, PROBE, FINISH, DONE = range(5)


class Run(NamedTuple):
    """One lane's view of the arrays: each pointer is moved to the lane, so that row i is at [i * WIDTH]."""

    counts: Pointer
    # Where each flow's ends start, and the last one's stop; whether the rates depend on each variable; then the ends,
    # each a state, the count of it that a firing needs, and the change in it.
    ends: Pointer
    own: Pointer
    y: Pointer  # in individuals
    point: Pointer  # in the model's units: where the rates are to be taken
    turnover: Pointer
    rates: Pointer
    before: Pointer
    alone: Pointer
    firings: Pointer
    stream: int
    horizon: float


def random(run: Run) -> float:
    """The next number in [0, 1) from a NumPy bit generator."""
    return call_for_real(run.counts[at.GENERATOR], (run.stream,))


def poisson(run: Run, mean: float) -> float:
    """A Poisson variate: by multiplication for small means; else by W. Hörmann's transformed rejection (1993)."""
    if mean < 10.0:
        count, product, least = 0.0, random(run), math.exp(-mean)
        while product > least:
            count += 1.0
            product *= random(run)
        return count
    if mean > 1e10:  # the test for rejection loses its digits, and the distribution is normal
        normal = math.sqrt(-2.0 * math.log(1.0 - random(run))) * math.cos(2.0 * math.pi * random(run))
        return float(int(mean + math.sqrt(mean) * normal + 0.5))
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = random(run) - 0.5, random(run)
        margin = 0.5 - abs(u)
        guess = (2.0 * a / margin + b) * u + mean + 0.43
        if not 0.0 <= guess < 9e18:
            continue
        count = float(int(guess))
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0):
            return count
        hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b)
        if (margin >= 0.013 or v <= margin) and math.log(hat) <= count * math.log(mean) - mean - _lgamma(count + 1.0):
            return count


def is_read(run: Run, state: int) -> bool:
    return run.ends[run.counts[at.FLOWS] + 1 + state] > 0


def move(run: Run, amounts: Pointer, flow: int, amount: float) -> None:
    for end in range(run.ends[flow], run.ends[flow + 1], 3):
        amounts[run.ends[end] * WIDTH] += run.ends[end + 2] * amount


def fire(run: Run, flow: int, times: float) -> None:
    """Move individuals along a flow, and count its firings. No more can leave than are there."""
    for end in range(run.ends[flow], run.ends[flow + 1], 3):
        if run.ends[end + 2] < 0 and run.y[run.ends[end] * WIDTH] < -run.ends[end + 2] * times:
            times = max(float(int(run.y[run.ends[end] * WIDTH] / -run.ends[end + 2])), 0.0)
    move(run, run.y, flow, times)
    run.firings[flow * WIDTH] += times


def pick(run: Run, total: float) -> int:
    """A flow, with a probability in proportion to its rate."""
    left, chosen = random(run) * total, -1
    for flow in range(run.counts[at.FLOWS]):
        if left >= 0.0 and run.rates[flow * WIDTH] > 0.0:
            left, chosen = left - run.rates[flow * WIDTH], flow
    return chosen


def count_rates(run: Run) -> float:
    """Turn the rates into individuals. Returns their sum, or NaN if one is impossible."""
    total = 0.0
    for flow in range(run.counts[at.FLOWS]):
        rate = run.rates[flow * WIDTH] * run.own[POPULATION * WIDTH]
        for end in range(run.ends[flow], run.ends[flow + 1], 3):
            rate = 0.0 if run.ends[end + 1] > 0 and run.y[run.ends[end] * WIDTH] < run.ends[end + 1] else rate
        run.rates[flow * WIDTH] = rate
        total += rate if 0.0 <= rate < 1e17 else math.nan
    return total


def remember_rates(run: Run) -> None:
    for flow in range(run.counts[at.FLOWS]):
        run.before[flow * WIDTH] = run.rates[flow * WIDTH]


def rates_hold(run: Run, length: float, slack: float) -> bool:
    """Whether each rate is near enough to what it was before, or differs by under ``slack`` events in this time."""
    near = True
    for flow in range(run.counts[at.FLOWS]):
        old, new = run.before[flow * WIDTH], run.rates[flow * WIDTH]
        share = abs(new - old) / old
        close = share <= RATE_SHARE and share * share * (share * share) * old * run.horizon <= 1.0
        near = near and new >= 0.0 and (close or abs(new - old) * length <= slack)
    return near


def leap_length(run: Run) -> float:
    """The longest leap that the counts allow, or zero if none is worth taking. Marks the flows that fire alone."""
    flows, n = run.counts[at.FLOWS], run.counts[at.STATES]
    length, population, many, few = run.own[TRUSTED * WIDTH], 0.0, 0.0, 0.0
    for i in range(n):
        population += run.y[i * WIDTH]
        run.turnover[2 * i * WIDTH] = run.turnover[(2 * i + 1) * WIDTH] = 0.0
    if population <= run.counts[at.LEAP_ABOVE]:
        return 0.0
    for flow in range(flows):
        rate, alone = run.rates[flow * WIDTH], False
        for end in range(run.ends[flow], run.ends[flow + 1], 3):
            i, change = run.ends[end], run.ends[end + 2]
            alone = alone or (is_read(run, i) and run.y[i * WIDTH] < FEW * abs(change))
        for end in range(run.ends[flow], run.ends[flow if alone else flow + 1], 3):
            i, change = run.ends[end], run.ends[end + 2]
            run.turnover[(2 * i + (1 if change > 0 else 0)) * WIDTH] += rate * abs(change)
        run.alone[flow * WIDTH] = 1.0 if alone else 0.0
        many, few = (many, few + rate) if alone else (many + rate, few)
    for i in range(n):
        count, gross = run.y[i * WIDTH], max(run.turnover[2 * i * WIDTH], run.turnover[(2 * i + 1) * WIDTH])
        if is_read(run, i) and gross > 0.0:
            length = min(length, max(min(LEAP_SHARE, LEAP_SCALE / math.sqrt(math.sqrt(count))) * count, 1.0) / gross)
    return length if many * min(length, 1.0 / few) > FEWEST_IN_A_LEAP else 0.0


def start(run: Run, total: float, stop: float) -> int:
    """One exact event; or the plan of a leap, whose end by the mean rates is to be probed."""
    own, t = run.own, run.own[TIME * WIDTH]
    length = min(leap_length(run), stop - t)
    if length > 0.0:
        own[LEAP * WIDTH] = length
        remember_rates(run)
        return PROBE
    # Waiting times have no memory, so one that overshoots can be dropped.
    t -= math.log(1.0 - random(run)) / total
    own[TIME * WIDTH], own[TRUSTED * WIDTH] = t if t < stop else stop, 1.02 * own[TRUSTED * WIDTH]
    if t < stop:
        fire(run, pick(run, total), 1.0)
    return START


def probe(run: Run) -> int:
    """Fire the first half of the leap, if the rates at its end are near those at its start."""
    own, length, first, last = run.own, run.own[LEAP * WIDTH], 0.0, 0.0
    if not rates_hold(run, length, 0.01):
        own[TRUSTED * WIDTH] = 0.5 * length
        return START
    own[TRUSTED * WIDTH] *= 1.2
    for flow in range(run.counts[at.FLOWS]):
        first += run.alone[flow * WIDTH] * run.before[flow * WIDTH]
        last += run.alone[flow * WIDTH] * run.rates[flow * WIDTH]
    # The leap ends when a flow fires alone. Their rates change in a line, so the waiting time solves a quadratic.
    due, own[ALONE * WIDTH] = -math.log(1.0 - random(run)), -1.0
    if due < 0.5 * (first + last) * length:
        share = 2.0 * due / length / (first + math.sqrt(first * first + 2.0 * (last - first) * due / length))
        for flow in range(run.counts[at.FLOWS]):
            old, new = run.before[flow * WIDTH], run.rates[flow * WIDTH]
            run.rates[flow * WIDTH] = run.alone[flow * WIDTH] * (old + share * (new - old))
        own[ALONE * WIDTH], own[LEAP * WIDTH] = pick(run, first + share * (last - first)), share * length
    for flow in range(run.counts[at.FLOWS]):
        run.rates[flow * WIDTH] = run.before[flow * WIDTH]
    return FINISH


def half_leap(run: Run) -> None:
    """Fire a Poisson number of each leaping flow, for half the leap at twice ``rates`` less ``before``."""
    for flow in range(run.counts[at.FLOWS]):
        mean = (run.rates[flow * WIDTH] - 0.5 * run.before[flow * WIDTH]) * run.own[LEAP * WIDTH]
        if run.alone[flow * WIDTH] == 0.0 and mean > 0.0:
            fire(run, flow, poisson(run, mean))


def scout(run: Run) -> int:
    """Hold the time at the middle of the span ahead, if the rates at its end are near those at its start."""
    own, t = run.own, run.own[TIME * WIDTH]
    length = own[ASKED * WIDTH] - t
    if rates_hold(run, length, 1e-4) or length < 1e-12 * run.horizon:
        own[HELD_UNTIL * WIDTH], own[ASKED * WIDTH] = own[ASKED * WIDTH], t + 0.5 * length
        own[HOLD * WIDTH] = min(1.2 * own[HOLD * WIDTH], LONGEST_HOLD * run.horizon)
        return START
    own[HOLD * WIDTH] = 0.5 * length
    own[ASKED * WIDTH] = t + 0.5 * length
    return SCOUT


def advance(run: Run, stop: float) -> int:
    """Use the rates that were asked for, and return the next phase. The time becomes NaN if a rate is impossible."""
    own, phase, total = run.own, int(run.own[PHASE * WIDTH]), count_rates(run)
    t, forced = own[TIME * WIDTH], run.counts[at.FORCED] > 0
    if phase == SCOUT:
        return scout(run)
    if phase == START and total != total:
        own[TIME * WIDTH] = math.nan
        return DONE
    if phase == START and forced and t >= own[HELD_UNTIL * WIDTH]:
        remember_rates(run)
        own[ASKED * WIDTH] = min(t + own[HOLD * WIDTH], stop)
        return SCOUT
    stop = own[HELD_UNTIL * WIDTH] if forced else stop
    following = start(run, total, stop) if phase == START else probe(run) if phase == PROBE else START
    if following == FINISH or phase == FINISH:
        half_leap(run)
    if phase == FINISH:
        t += own[LEAP * WIDTH]
        own[TIME * WIDTH] = t if t < stop * (1.0 - 1e-15) else stop
        if own[ALONE * WIDTH] >= 0.0:
            fire(run, int(own[ALONE * WIDTH]), 1.0)
    if own[TIME * WIDTH] >= own[HELD_UNTIL * WIDTH]:
        own[ASKED * WIDTH] = own[TIME * WIDTH]
    for i in range(run.counts[at.STATES]):
        run.point[i * WIDTH] = run.y[i * WIDTH] / own[POPULATION * WIDTH]
    for flow in range(run.counts[at.FLOWS] if following == PROBE else 0):
        expected = (1.0 - run.alone[flow * WIDTH]) * run.before[flow * WIDTH] * own[LEAP * WIDTH]
        move(run, run.point, flow, expected / own[POPULATION * WIDTH])
    return following


def shorten_leaps_past_triggers(counts: Pointer, work: Pointer, own: Pointer) -> None:
    """Give up a planned leap at whose end a condition is otherwise. So a run nears its threshold by exact steps."""
    probing = load(own, PHASE) == PROBE
    if any_lane(probing):
        past = probing & conditions_changed(counts, work)
        update(own, TRUSTED, past, 0.25 * load(own, LEAP))
        update(own, PHASE, past, START)
        for i in range(counts[at.STATES]):
            update(block(counts, work, at.Y), i, past, load(own, COUNTS + i) / load(own, POPULATION))


def pass_breakpoints(counts: Pointer, work: Pointer, own: Pointer) -> None:
    """Apply events and turn timed switches, in the runs that have reached one. Try conditions in the rest too."""
    t, size, point = load(own, TIME), load(own, POPULATION), block(counts, work, at.Y)
    resting = load(own, PHASE) == START
    changed = landed = resting & (t * (1.0 + NUDGE / 2) >= load(own, BREAKPOINT))
    store(work, at.NOW, t)
    if any_lane(landed):
        apply_events(counts, work, t, landed)
        following = next_event(counts, work)
        if counts[at.TIMED]:
            turn_timed(counts, work, t, landed)
            following = load(work, at.NEXT_TIMED)
        update(own, BREAKPOINT, landed, where(following > t, following, math.inf))
    if counts[at.TRIGGERS]:
        fired = fire_triggered(counts, work, t, resting)
        changed = changed | fired
        if counts[at.TIMED]:
            update(own, BREAKPOINT, fired, where(load(work, at.NEXT_TIMED) > t, load(work, at.NEXT_TIMED), math.inf))
        store(work, at.STARTED, 1.0)
        update(own, PHASE, load(work, at.FAILURE) > 0.0, DONE)
        shorten_leaps_past_triggers(counts, work, own)
    for i in range(counts[at.STATES] if any_lane(changed) else 0):
        update(own, COUNTS + i, changed, floor(load(point, i) * size + 0.5))
        update(point, i, changed, load(own, COUNTS + i) / size)


def simulate(
    counts: Pointer,
    ends: Pointer,
    streams: Pointer,
    work: Pointer,
    own: Pointer,
    times: Pointer,
    values: Pointer,
    firings: Pointer,
) -> None:
    """Sample WIDTH paths of the Markov chain in which each flow fires at its rate, and moves its counts.

    ``streams`` has the address of each run's generator, and ``own`` is zero but for POPULATION. It fills ``values``
    (WIDTH, times, variables) at the rising ``times``, and adds to ``firings`` (flows, WIDTH). A run that fails or
    uses up MAX_STEPS leaves its later values as they were.
    """
    n, flows, point = counts[at.VARIABLES], counts[at.FLOWS], block(counts, work, at.Y)
    rates, horizon = rows_from(own, COUNTS + 3 * n), times[counts[at.TIMES] - 1]
    begin(counts, work)
    store(own, HOLD, LONGEST_HOLD * horizon)
    store(own, TRUSTED, horizon)
    for _ in range(counts[at.MAX_STEPS]):
        pass_breakpoints(counts, work, own)
        call(counts[at.DERIVATIVE], (rows_from(own, ASKED), point, point, work, rates))
        for lane in range(WIDTH):
            mine, output = shifted(own, lane), int(own[OUTPUT * WIDTH + lane])
            while mine[PHASE * WIDTH] == START and mine[TIME * WIDTH] >= times[output]:
                for i in range(n):
                    values[(lane * counts[at.TIMES] + output) * n + i] = point[i * WIDTH + lane]
                output += 1
                mine[OUTPUT * WIDTH], mine[PHASE * WIDTH] = output, DONE if output == counts[at.TIMES] else START
            if mine[PHASE * WIDTH] != DONE:
                run = Run(
                    counts=counts,
                    ends=ends,
                    own=mine,
                    y=rows_from(mine, COUNTS),
                    point=shifted(point, lane),
                    turnover=rows_from(mine, COUNTS + n),
                    rates=shifted(rates, lane),
                    before=rows_from(mine, COUNTS + 3 * n + flows),
                    alone=rows_from(mine, COUNTS + 3 * n + 2 * flows),
                    firings=shifted(firings, lane),
                    stream=streams[lane],
                    horizon=horizon,
                )
                mine[PHASE * WIDTH] = advance(run, min(times[output], mine[BREAKPOINT * WIDTH]))
        if not any_lane(load(own, PHASE) < DONE) or interrupted(counts):
            break
