"""Many stochastic runs, or runs with drawn parameters, summarised as quantiles over time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from kermack import limits
from kermack.analysis.distributions import read_distributions
from kermack.analysis.infections import infection_flows
from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.lags import as_solved
from kermack.models.model import Model
from kermack.models.stages import with_stages
from kermack.solvers import negative
from kermack.solvers.batch import observe_batch
from kermack.solvers.observing import observe
from kermack.solvers.settings import BATCH_RTOL
from kermack.solvers.single import series_of
from kermack.solvers.stochastic import NO_DELAYS, simulate_stochastic

Noise = Literal["auto", "exact", "tau", "none"]
QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
# An outbreak has died out early if infection is gone before this share of the population has had it.
MINOR_OUTBREAK = 0.1


@dataclass(frozen=True)
class Ensemble:
    bands: pd.DataFrame
    """A row for each series and time: the mean, the QUANTILES, and the deterministic run."""
    runs: pd.DataFrame
    """A row for each run: its drawn parameters, and each series' final and highest value on the grid."""
    values: dict[str, float]
    warnings: list[str]


def ensemble(
    model: Model,
    changes: Mapping[str, float],
    times: Floats,
    runs: int,
    seed: int,
    draw: Mapping[str, str],
    noise: Noise = "auto",
    size: str = "1",
    threads: int | None = 1,
    sampled: Mapping[str, Floats] = {},
) -> Ensemble:
    """Quantiles at ``times`` over ``runs`` runs, each with its own independent draw of the parameters in ``draw``.

    Runs are stochastic unless ``noise`` is none, which a model with delays requires. Failed runs are left out of the
    quantiles. ``size`` is the number of individuals in one unit of a state: the population, if states are shares.
    ``sampled`` are parameters that have been drawn already, with a value for each run.
    """
    model = with_stages(model, changes)
    series, usual = dict(series_of(model)) | {name: model.column(name) for name in model.totals}, model.resolve(changes)
    if runs < 1:
        raise KermackError("an ensemble needs one run or more.")
    if noise == "none" and not (draw or sampled):
        raise KermackError("without noise and without parameters to draw, all runs would be the same.")
    limits.require_at_most(runs * len(times) * len(series), limits.TABLE_CELLS, "values", "Use fewer runs or times.")
    model.check_settable(draw)
    random = np.random.default_rng([seed, 1])
    drawn = {name: d.rvs(runs, random_state=random) for name, d in read_distributions(draw, usual).items()}
    drawn = dict(sampled) | drawn
    usual = model.resolve(dict(changes) | {name: np.median(column) for name, column in sampled.items()})
    values = {name: np.broadcast_to(value, runs) for name, value in model.resolve(dict(changes) | drawn).items()}

    def smooth(sets: Mapping[str, Floats]) -> Floats:
        return observe_batch(model, sets, list(series.values()), times, threads=threads)

    summary: dict[str, float] = {"runs": runs}
    if noise == "none":
        cube = smooth(values)
    else:
        if any(as_solved(formula).delays for formula in (*model.rates, *series.values())):
            raise KermackError(NO_DELAYS)
        individuals = np.broadcast_to(evaluate(model.expression(size), values), runs)
        paths = simulate_stochastic(model, values, individuals, times, noise, seed, threads)
        cube = observe(model, values, list(series.values()), times, lambda _: paths.values)
        if model.infected:
            infected = np.isin(model.variables, model.infected)
            entering = infection_flows(model)
            population = paths.values[:, 0, : len(model.states)].sum(axis=1) * individuals
            minor = paths.firings[:, entering].sum(axis=1) < MINOR_OUTBREAK * population
            summary["died_out_early"] = (minor & (paths.values[:, -1, infected].sum(axis=1) == 0)).mean()
    stated = model.stated
    solved = ~np.isnan(cube[:, -1, : len(stated.states)]).any(axis=1)
    if not solved.any():
        raise KermackError("every run failed. Simulate the model to see why, and narrow the distributions.")
    summary["failed"] = int((~solved).sum())

    frames, table, reference = [], pd.DataFrame({"run": np.arange(1, runs + 1)} | drawn), smooth(usual)[0]
    for index, name in enumerate(series):
        own = cube[solved, :, index]
        levels = dict(zip(QUANTILES, np.quantile(own, list(QUANTILES.values()), axis=0), strict=True))
        frames.append(
            pd.DataFrame(
                {
                    "t": times,
                    "series": name,
                    "mean": own.mean(axis=0),
                    **levels,
                    "deterministic": reference[:, index],
                }
            )
        )
        table[f"{name}_final"], table[f"{name}_peak"] = cube[:, -1, index], cube[:, :, index].max(axis=1)
    warnings = negative.warnings_of(negative.shortfalls(stated, cube.max(axis=1), cube.min(axis=1), BATCH_RTOL), runs)
    plain = negative.shortfalls(stated, reference.max(axis=0)[None], reference.min(axis=0)[None], BATCH_RTOL)
    warnings = warnings or [f"in the deterministic run, {message}" for message in negative.warnings_of(plain)]
    return Ensemble(pd.concat(frames, ignore_index=True), table, summary, warnings)
