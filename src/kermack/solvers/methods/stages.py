"""What every method does within a step: reading the rates, adding up stages, and weighing errors."""

from collections.abc import Sequence
from typing import NamedTuple

from kermack.solvers.compiled import layout as at
from kermack.solvers.settings import LEAST_ATOL
from kermack.solvers.stepping.rows import Lanes, Pointer, call, load, rows_from, spread, store, where


class Work(NamedTuple):
    """The workspace, and the blocks of it that each step uses."""

    counts: Pointer
    rows: Pointer
    n: int
    y: Pointer
    stage: Pointer
    slopes: Pointer
    end_slope: Pointer
    dense: Pointer
    past: Pointer
    cursors: Pointer
    times: Pointer
    floor: Pointer
    noise: Pointer
    summaries: Pointer


def evaluate(work: Work, node: int, point: Pointer, out: Pointer) -> None:
    """The rates at a point, at the time of one of the method's nodes."""
    counts = work.counts
    time, past = rows_from(work.times, node), rows_from(work.past, node * counts[at.TERMS])
    if counts[at.SWITCHES]:
        call(counts[at.SLIDE], (counts, work.rows, time, point, past, out))
    else:
        call(counts[at.DERIVATIVE], (time, point, past, work.rows, out))


def column(rows: Pointer, n: int, i: int, count: int) -> Sequence[Lanes]:
    """One variable's row in each of ``count`` blocks."""
    return [load(rows_from(rows, i), j * n) for j in range(count)]


def mix(weights: Sequence[float], values: Sequence[Lanes]) -> Lanes:
    terms = [weight * value for weight, value in zip(weights, values, strict=False) if weight]
    total = terms[0] if terms else spread(0.0)
    for term in terms[1:]:
        total = total + term
    return total


def larger(a: Lanes, b: Lanes) -> Lanes:
    """Quicker than `maximum`, but it passes on a NaN only in ``b``."""
    return where(a > b, a, b)


def weight_of(work: Work, i: int, new: Lanes, span: Lanes) -> Lanes:
    """One over the error that a variable may have, where the noise in its rate adds up over ``span``."""
    least = LEAST_ATOL + load(work.rows, at.FLOORED) * load(work.floor, i) + span * load(work.noise, i)
    return 1.0 / (least + load(work.rows, at.RTOL) * larger(abs(load(work.y, i)), abs(new)))


def take_stage(work: Work, h: Lanes, weights: Sequence[float], node: int, point: Pointer, last: bool) -> None:
    """The next stage of an explicit method, from one row of its tableau. The slope goes to its place in SLOPES.

    The ``last`` row leads to the end of the step, and leaves the mean slope of the step in END_SLOPE.
    """
    for i in range(work.n):
        mean = mix(weights, column(work.slopes, work.n, i, len(weights)))
        store(point, i, load(work.y, i) + h * mean)
        if last:
            store(work.end_slope, i, mean)
    evaluate(work, node, point, rows_from(work.slopes, len(weights) * work.n))


def fastest_rate(work: Work, h: Lanes, before: Sequence[float], last: Sequence[float]) -> Lanes:
    """h·|λ|, from two stages at the end of a step: how far apart their slopes are, over how far their points are."""
    gap = [weight - (before[j] if j < len(before) else 0.0) for j, weight in enumerate(last)]
    slopes = points = spread(0.0)
    for i in range(work.n):
        k, weight = column(work.slopes, work.n, i, len(last) + 1), h * weight_of(work, i, load(work.stage, i), h)
        slopes = larger(slopes, abs(k[len(last)] - k[len(before)]) * weight)
        points = larger(points, abs(mix(gap, k)) * weight)
    return slopes / points
