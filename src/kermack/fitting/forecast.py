"""Bands and forecasts from draws of the parameters and the errors; and how good a forecast turned out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kermack import limits
from kermack.arrays import Array, Floats
from kermack.errors import KermackError
from kermack.fitting.noise import Draws, simulate, spacing
from kermack.fitting.problem import SEARCH_RTOL, Problem

QUANTILES = {"q025": 0.025, "q10": 0.1, "q25": 0.25, "median": 0.5, "q75": 0.75, "q90": 0.9, "q975": 0.975}
LEVELS = np.array(list(QUANTILES.values()))
Calendar = Callable[[float, int], float]
"""A time and a number of rows to the time that many rows later, where they go by months."""
REFITS = 200  # for a forecast, if there is no bootstrap
COPIES, MOST_VALUES = 4000, 10_000_000


def _predictions(problem: Problem, draws: Draws, seed: int, ahead: int = 0) -> tuple[Floats, Floats]:
    """The curves and the data, each (copies, times, series). Draws whose solve fails are left out."""
    copies = int(np.clip(MOST_VALUES // problem.observed.size, 200, COPIES))
    chosen = np.unique(np.linspace(0, len(draws.points) - 1, copies).astype(int))
    curves = problem.predict(draws.points[chosen], SEARCH_RTOL / 10)
    solved = np.flatnonzero(np.isfinite(curves[:, -1]).all(axis=1) | (not ahead))
    if not solved.size:
        raise KermackError(f"the fitted model cannot be solved up to t = {problem.times[-1]:g}. Forecast less far.")
    picks = np.resize(solved, -(-copies // len(solved)) * len(solved))
    noises = [noise.take(chosen[picks]) for noise in draws.noises]
    return curves[solved], simulate(
        problem, curves[picks], replace(draws, noises=noises), np.random.default_rng([seed, 4]), ahead
    )


def _quantiles(values: Floats, levels: Floats) -> Floats:
    """Along the first axis, of those that are known. NaN where none is."""
    ordered, known = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    places = np.round(np.multiply.outer(levels, np.maximum(known - 1, 0))).astype(int)
    return np.take_along_axis(ordered, places, axis=0)


def bands(problem: Problem, draws: Draws, seed: int) -> tuple[Floats, Floats]:
    """Each (2, times, series): where 95% of the curves lie, and where 95% of new data would. No count is below 0."""
    curves, data = _predictions(problem, draws, seed)
    curve, new = _quantiles(curves, LEVELS[[0, -1]]), _quantiles(data, LEVELS[[0, -1]])
    seen = np.nan_to_num(problem.observed)
    return curve, np.where(((seen >= 0) & (seen % 1 == 0)).all(axis=0), np.maximum(new, 0.0), new)


def extended(problem: Problem, length: float, calendar: Calendar | None = None) -> Problem:
    """With empty rows at the usual spacing, for ``length`` in the data's unit after the last."""
    step = float(np.median(np.diff(np.unique(problem.times)))) if np.ptp(problem.times) else 1 / problem.time_scale
    rows = int(length / (step * problem.time_scale) + 0.15)  # months differ in length
    if not rows:
        raise KermackError(
            f"the rows are {step * problem.time_scale:g} apart, so none falls within --forecast {length:g}."
        )
    limits.require_at_most(rows, limits.FORECAST_ROWS, "rows to forecast", "Forecast less far.")

    def onwards(time: float) -> Floats:
        return np.array([calendar(time, k) if calendar else time + k * step for k in range(rows + 1)])

    spans = problem.spans
    if spans is not None:
        edges = np.column_stack([onwards(end) for end in np.nanmax(spans[1], axis=0)])
        begins = np.where([o.new for o in problem.observables], edges[:-1], edges[1:])
        spans = np.concatenate([spans, [begins, edges[1:]]], axis=1)
    observed = np.vstack([problem.observed, np.full((rows, len(problem.observables)), np.nan)])
    return replace(
        problem, times=np.append(problem.times, onwards(problem.times[-1])[1:]), observed=observed, spans=spans
    )


def expected_rows(observed: Floats, ahead: int) -> Array:
    """(series, ahead): which rows to come will have a value. A series that is in every seventh row keeps to that."""
    expected = np.ones((observed.shape[1], ahead), dtype=bool)
    for own, column in zip(expected, observed.T, strict=True):
        gaps = np.diff(rows := np.flatnonzero(~np.isnan(column)))
        if gaps.size and (gaps == (usual := np.median(gaps))).mean() >= 0.8:
            own[:] = (len(column) + np.arange(ahead) - rows[-1]) % usual == 0
    return expected


def forecast(problem: Problem, draws: Draws, ahead: int, seed: int) -> Floats:
    """(QUANTILES, ahead, series) of the observations in the last rows, given those before them."""
    return _quantiles(_predictions(problem, draws, seed, ahead)[1][:, -ahead:], LEVELS)


def no_change(problem: Problem, ahead: int, seed: int) -> Floats:
    """The same for a random walk from the last value, whose steps are past changes with either sign."""
    random, result = np.random.default_rng([seed, 5]), np.full((len(LEVELS), ahead, len(problem.observables)), np.nan)
    for series, column in enumerate(problem.observed[:-ahead].T):
        if (seen := ~np.isnan(column)).any():
            past, gaps = column[seen], spacing(np.append(problem.times[:-ahead][seen], problem.times[-ahead:]))
            changes = np.diff(past) / np.sqrt(gaps[1 : len(past)]) if len(past) > 1 else np.zeros(1)
            walks = (
                random.choice(changes, (COPIES // 2, ahead))
                * random.choice([-1, 1], (COPIES // 2, ahead))
                * np.sqrt(gaps[-ahead:])
            ).cumsum(axis=1)
            own = past[-1] + np.quantile(np.vstack([walks, -walks]), LEVELS, axis=0)
            result[..., series] = np.maximum(own, 0.0) if (past >= 0).all() else own
    return result


def scores(quantiles: Floats, actual: Floats) -> dict[str, float]:
    """The mean weighted interval score over what was observed, and the shares inside the 50% and 95% intervals.

    That score is twice the mean pinball loss of the quantiles: see Bracher, Ray, Gneiting and Reich, "Evaluating
    epidemic forecasts in an interval format".
    """
    seen = ~np.isnan(actual) & ~np.isnan(quantiles[0])
    own, values = quantiles[:, seen], actual[seen]
    if not values.size:
        return dict.fromkeys(("wis", "cover_50", "cover_95"), np.nan)
    pinball = ((values < own) - LEVELS[:, None]) * (own - values)
    covers = {
        f"cover_{width}": ((own[k] <= values) & (values <= own[-1 - k])).mean() for width, k in ((50, 2), (95, 0))
    }
    return {"wis": 2 * pinball.mean()} | covers
