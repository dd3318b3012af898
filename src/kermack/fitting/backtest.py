"""A rolling back-test: fit up to a day, predict what follows, and compare with predicting no change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from kermack import progress
from kermack.errors import KermackError
from kermack.fitting import forecast, losses
from kermack.fitting.bootstrap import bootstrap
from kermack.fitting.dependence import Errors, dependence
from kermack.fitting.problem import Problem
from kermack.fitting.search import search

HORIZONS = (7.0, 14.0)
SCORES = ("wis", "cover_50", "cover_95")
ORIGINS = 10  # by default


def backtest(
    problem: Problem,
    horizons: Sequence[float] = HORIZONS,
    first: float | None = None,
    every: float | None = None,
    budget: int | None = None,
    seed: int = 0,
    errors: Errors = "auto",
) -> pd.DataFrame:
    """A row for each origin and horizon, with the scores of the fit and of no change over the days after the origin.

    By default there are up to ORIGINS origins, from a third of the way through the data. All times here are in
    the data's unit, whatever the model's.
    """
    times = problem.times if problem.time_scale == 1 else np.round(problem.times * problem.time_scale, 9)
    gaps = np.diff(np.unique(times))
    if tuple(horizons) == HORIZONS and gaps.size and gaps.min() > max(HORIZONS):  # they would hold no row
        horizons = [rows * float(np.ceil(np.quantile(gaps, 0.75))) for rows in (1, 2)]
    end = times[-1] - max(horizons)
    first = float(times[len(times) // 3]) if first is None else first
    if first > end or min(horizons) <= 0:
        raise KermackError(
            f"the data end at t = {times[-1]:g}, too soon to predict {max(horizons):g} ahead from "
            f"t = {first:g}. Start the back-test earlier, or shorten its horizons."
        )
    every = every or max(float(np.median(gaps)), np.ceil((end - first) / (ORIGINS - 1)))
    rows = []
    for origin in progress.track(np.arange(first, end + 1e-9, every), "Back-test"):
        known = problem.part(times <= origin)
        if known.count <= len(problem.names):
            raise KermackError(f"up to t = {origin:g} there are too few values to fit. Start the back-test later.")
        estimate = search(known, "global", budget, seed).estimate
        longer = problem.part(times <= origin + max(horizons))
        later, actual = times[len(known.times) : len(longer.times)], longer.observed[len(known.times) :]
        if np.isnan(actual).all():
            continue
        hidden = replace(longer, observed=np.vstack([known.observed, np.full_like(actual, np.nan)]))
        draws = bootstrap(dependence(known, estimate, errors), forecast.REFITS, seed)
        spreads = forecast.forecast(hidden, draws, len(later), seed), forecast.no_change(hidden, len(later), seed)
        curve = longer.predict(estimate.point[None])[0, len(known.times) :]
        last_seen = pd.DataFrame(known.observed).ffill().to_numpy()[-1]
        for horizon in horizons:
            ahead = later <= origin + horizon
            if not np.isnan(actual[ahead]).all():
                misses = [float(losses.rmse(own, actual[ahead])) for own in (curve[ahead], last_seen)]
                ours, theirs = (forecast.scores(own[:, ahead], actual[ahead]) for own in spreads)
                row = dict(zip(("origin", "horizon", "rmse", "no_change"), (origin, horizon, *misses), strict=True))
                rows.append(row | ours | {f"no_change_{key}": score for key, score in theirs.items()})
    if not rows:
        raise KermackError(f"no observation lies within {max(horizons):g} of an origin. Lengthen the horizons.")
    return pd.DataFrame(rows)


def summarise_backtest(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """By horizon: the errors and scores over the origins, and how often the fit beats no change in RMSE."""
    return {
        f"{horizon:g}".replace(".", "_"): {
            "rmse": rows["rmse"].mean(),
            "median_rmse": rows["rmse"].median(),
            "no_change": rows["no_change"].mean(),
            "median_no_change": rows["no_change"].median(),
            "wins": int((rows["rmse"] < rows["no_change"]).sum()),
            "origins": len(rows),
            **{name: rows[name].mean() for score in SCORES for name in (score, f"no_change_{score}")},
            "relative_wis": rows["wis"].mean() / (rows["no_change_wis"].mean() or np.nan),
        }
        for horizon, rows in table.groupby("horizon")
    }
