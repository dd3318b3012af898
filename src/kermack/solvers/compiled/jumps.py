"""The kernel for chance events: Gillespie's direct method, and tau-leaping where counts are large.

The model's rates are computed for a whole row of runs at once; each run then moves on its own, with
its own stream of random numbers.
"""

import math
from typing import NamedTuple

from numba import types

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.lanes import Pointer, call, inlined, rows_from, uniform
from kermack.solvers.compiled.layout import WIDTH

LEAP_SHARE = 0.01  # of any count that the rates read, which may flow in or out in one leap
FEWEST_IN_A_LEAP = 5.0  # events; below this, exact steps are as cheap
_lgamma = types.ExternalFunction("lgamma", types.float64(types.float64))


class Run(NamedTuple):
    """One lane's view of the arrays: entry i of a run of rows is at [i * WIDTH + lane]."""

    counts: Pointer
    ends: Pointer  # each flow's source and target, or -1; then whether the rates read each variable
    y: Pointer  # in individuals
    rates: Pointer
    firings: Pointer
    lane: int
    stream: int


@inlined
def poisson(generator: int, stream: int, mean: float) -> float:
    """By multiplication for small means; else W. Hörmann's transformed rejection (1993)."""
    if mean < 10.0:
        count, product, floor = 0.0, uniform(generator, stream), math.exp(-mean)
        while product > floor:
            count += 1.0
            product *= uniform(generator, stream)
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(generator, stream) - 0.5, uniform(generator, stream)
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


@inlined
def fire(run: Run, flow: int, times: float) -> None:
    source, target = run.ends[2 * flow], run.ends[2 * flow + 1]
    if source >= 0:
        run.y[source * WIDTH + run.lane] -= times
    if target >= 0:
        run.y[target * WIDTH + run.lane] += times
    run.firings[flow * WIDTH + run.lane] += times


@inlined
def leap_length(run: Run) -> float:
    flows, length = run.counts[at.FLOWS], math.inf
    for i in range(run.counts[at.VARIABLES]):
        inflow = outflow = 0.0
        for flow in range(flows):
            rate = run.rates[flow * WIDTH + run.lane]
            outflow += rate * (run.ends[2 * flow] == i)
            inflow += rate * (run.ends[2 * flow + 1] == i) * run.ends[2 * flows + i]
        length = min(length, max(LEAP_SHARE * run.y[i * WIDTH + run.lane], 1.0) / max(inflow, outflow))
    return length


@inlined
def leap(run: Run, length: float) -> None:
    for flow in range(run.counts[at.FLOWS]):
        times = poisson(run.counts[at.GENERATOR], run.stream, run.rates[flow * WIDTH + run.lane] * length)
        source = run.ends[2 * flow]
        # No more can leave than are there. With leaps this short, that binds only for the last few.
        fire(run, flow, times if source < 0 else min(times, run.y[source * WIDTH + run.lane]))


@inlined
def advance(run: Run, size: float, t: float, stop: float) -> float:
    """One event or one leap, not past ``stop``. Returns the new time, or NaN if a rate is impossible."""
    flows, generator, total = run.counts[at.FLOWS], run.counts[at.GENERATOR], 0.0
    for flow in range(flows):
        source, rate = run.ends[2 * flow], run.rates[flow * WIDTH + run.lane] * size
        if source >= 0 and run.y[source * WIDTH + run.lane] < 1.0:
            rate = 0.0
        if not 0.0 <= rate < 1e17:
            return math.nan
        run.rates[flow * WIDTH + run.lane] = rate
        total += rate
    if total == 0.0:
        return stop
    if run.counts[at.LEAP]:
        length = leap_length(run)
        if length * total > FEWEST_IN_A_LEAP:
            leap(run, min(length, stop - t))
            return min(t + length, stop)
    # Waiting times have no memory, so one that overshoots can be dropped.
    t -= math.log(1.0 - uniform(generator, run.stream)) / total
    if t >= stop:
        return stop
    pick = uniform(generator, run.stream) * total
    for flow in range(flows):
        pick -= run.rates[flow * WIDTH + run.lane]
        if pick < 0.0:
            fire(run, flow, 1.0)
            break
    return t


def simulate(
    counts: Pointer,
    ends: Pointer,
    streams: Pointer,
    inputs: Pointer,
    stops: Pointer,
    sizes: Pointer,
    values: Pointer,
    firings: Pointer,
    scratch: Pointer,
) -> None:
    """One group of runs. ``stops`` are rising times at which all pause: for output, or to renew the rates.

    A stop is two numbers: the time, and the row of ``values`` to write there or -1.
    """
    n, states = counts[at.VARIABLES], counts[at.STATES]
    clock, position, y = scratch, rows_from(scratch, 1), rows_from(scratch, 2)
    scaled, trial, rates = rows_from(y, n), rows_from(y, 2 * n), rows_from(y, 3 * n)
    events = rows_from(inputs, at.FIRST_INPUT + n)
    switches = rows_from(events, counts[at.EVENTS])
    for cell in range(n * WIDTH):
        y[cell] = inputs[at.FIRST_INPUT * WIDTH + cell]
    for lane in range(WIDTH):
        for i in range(states):
            y[i * WIDTH + lane] = float(int(y[i * WIDTH + lane] * sizes[lane] + 0.5))
    for _ in range(counts[at.MAX_STEPS]):
        for cell in range(n * WIDTH):
            scaled[cell] = y[cell] / sizes[cell % WIDTH] if cell < states * WIDTH else y[cell]
        call(counts[at.DERIVATIVE], (clock, scaled, scaled, inputs, rates))
        running = False
        for lane in range(WIDTH):
            t, stop = clock[lane], int(position[lane])
            if stop == counts[at.STOPS] or t != t:
                continue
            running, due, until = True, -1, stops[2 * stop]
            for event in range(counts[at.EVENTS] - 1, -1, -1):
                due = event if events[event * WIDTH + lane] <= t else due
            for origin in range(counts[at.ORIGINS]):
                until = min(until, switches[origin * WIDTH + lane]) if switches[origin * WIDTH + lane] > t else until
            if due >= 0:
                call(counts[at.EVENT], (due, clock, scaled, inputs, trial))
                events[due * WIDTH + lane] = math.inf
                for i in range(n):
                    new = trial[i * WIDTH + lane]
                    y[i * WIDTH + lane] = float(int(new * sizes[lane] + 0.5)) if i < states else new
            elif t >= stops[2 * stop]:
                for i in range(n if stops[2 * stop + 1] >= 0 else 0):
                    values[(lane * counts[at.TIMES] + int(stops[2 * stop + 1])) * n + i] = scaled[i * WIDTH + lane]
                position[lane] += 1.0
            else:
                run = Run(counts, ends, y, rates, firings, lane, streams[lane])
                clock[lane] = advance(run, sizes[lane], t, until)
        if not running:
            break
