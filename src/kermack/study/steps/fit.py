"""A fit, and a comparison of fits."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from kermack.data.dataset import Dataset
from kermack.errors import KermackError
from kermack.fitting import fit as fitting
from kermack.fitting.backtest import backtest, summarise_backtest
from kermack.fitting.losses import rmse
from kermack.fitting.problem import Problem, pose
from kermack.fitting.search import search
from kermack.solvers.single import Method, series_of
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.analyses import Comparison
from kermack.study.spec.computed import Fit, Fitting
from kermack.study.steps.dataset import from_result, to_result
from kermack.study.steps.derived import checked, derived_quantities
from kermack.study.steps.describe import describe


def problem_of(entry: Fitting, context: Context, data: Dataset, local: Mapping[str, float] | None = None) -> Problem:
    bounds = {
        name: (context.number(low, local), context.number(high, local)) for name, (low, high) in entry.estimate.items()
    }
    fixed = context.numbers(entry.set, local)
    problem = pose(context.model(entry), data, list(entry.observe.items()), bounds, fixed, entry.loss, entry.whole)
    return replace(problem, threads=context.threads)


def fit(entry: Fit, context: Context) -> Result:
    data = from_result(context.result(entry.data)).in_region(entry.region).window(entry.start, entry.days)
    problem, seed = (
        replace(problem_of(entry, context, data), guess=context.numbers(entry.guess)),
        context.seed_of(entry),
    )
    if entry.method != "auto" or entry.step_size:
        problem = replace(problem, method=Method(entry.method, entry.step_size))
    derived = derived_quantities(entry, problem)
    done = fitting.fit(
        problem,
        fitting.FitOptions(entry.search, entry.budget, seed, entry.intervals, True, entry.bootstrap, derived),
    )

    model, window = problem.model, to_result(data).values
    values = checked(problem, done.values) | describe(model, problem.fixed | done.values["parameters"])
    values |= {"start": window["first"], "end": window["last"], "x_label": window["x_label"]}
    values["labels"] |= window["labels"]
    values["observed"] = {observable.column: observable.text for observable in problem.observables}
    times, series = np.linspace(0, problem.times[-1], fitting.CURVE_POINTS), series_of(model)
    run = problem.evaluate(done.point[None], list(series.values()), times)[0]
    tables = done.tables | {
        "curves": fitting.fitted_curves(problem, done.point),
        "run": pd.DataFrame({"t": times, **dict(zip(series, run.T, strict=True))}),
    }
    if entry.repeats:
        found = (search(problem, entry.search, entry.budget, seed + 1 + repeat) for repeat in range(entry.repeats))
        errors = [float(rmse(one.estimate.predicted, problem.observed)) for one in found]
        values["repeats"] = dict(zip(("low", "median", "high"), np.quantile(errors, [0.025, 0.5, 0.975]), strict=True))
        values["repeats"]["count"] = entry.repeats
    if plan := entry.backtest:
        tables["backtest"] = backtest(problem, plan.horizons, plan.first, plan.every, plan.budget, seed)
        values["backtest"] = summarise_backtest(tables["backtest"])
    return Result(values, tables.pop("fitted"), tables)


def comparison(entry: Comparison, context: Context) -> Result:
    fits = {label: context.result(name) for label, name in entry.fits.items()}
    first = next(iter(fits.values()))
    rows, trials = [], []
    for label, result in fits.items():
        own = result.values
        same = np.array_equal(
            result.table["observed"].astype(float), first.table["observed"].astype(float), equal_nan=True
        )
        if not same or (own["loss"] == "squares") != (first.values["loss"] == "squares"):
            raise KermackError(
                f"{entry.fits[label]} has other data or another kind of loss than the first fit, "
                "so their AICs do not compare."
            )
        rows.append({"fit": label, "unknowns": own["unknowns"], "rmse": own["rmse"], "aic": own["aic"]})
        for horizon, scores in own.get("backtest", {}).items():
            rows[-1] |= {f"{key}_{horizon}": value for key, value in scores.items()}
        if "backtest" in result.extra:
            trials.append(result.other("backtest").assign(fit=label))
    table = pd.DataFrame(rows)
    table.insert(4, "delta_aic", table["aic"] - table["aic"].min())
    values = dict(zip(entry.fits.values(), table.to_dict("records"), strict=True))
    values |= {"best": table["fit"][table["aic"].idxmin()], "time_unit": first.values["time_unit"]}
    return Result(values, table, {"backtest": pd.concat(trials, ignore_index=True)} if trials else {})
