"""A fit, and a comparison of fits."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from kermack import progress
from kermack.data.coverage import calendar
from kermack.data.dataset import Dataset
from kermack.data.regions import moment_text
from kermack.data.units import time_unit
from kermack.errors import KermackError
from kermack.files.output import as_columns
from kermack.fitting import fit as fitting
from kermack.fitting.backtest import backtest, summarise_backtest
from kermack.fitting.losses import COUNTS, rmse
from kermack.fitting.posing import before, pose
from kermack.fitting.problem import LEAD, Problem
from kermack.fitting.search import search
from kermack.models.model import Model
from kermack.solvers.single import Method, series_of
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.analyses import Comparison
from kermack.study.spec.fits import Fit, Fitting
from kermack.study.steps.dataset import to_result, window_of
from kermack.study.steps.derived import checked, derived_quantities
from kermack.study.steps.describe import describe


def _clock_warnings(entry: Fitting, model: Model, data: Dataset) -> list[str]:
    warnings, own, used = [], time_unit(model.time_unit), data.counted_in or data.unit
    if used and own and own != used:
        warnings.append(
            f"The model counts time in {own}, but the data are counted in {used}, so every rate is per {used[:-1]} "
            f"here, those that are not estimated too. --time-unit {own} converts the data's times."
        )
    elif used and model.time_unit and not own and not data.counted_in:
        warnings.append(
            f"The model counts time in {model.time_unit!r}, which is no unit that kermack knows, and the data are "
            f"counted in {used}, so every rate is per {used[:-1]} here. --time-unit converts the data's times."
        )
    if entry.lead:
        return warnings
    if isinstance(entry, Fit) and entry.start is not None and data.origin is None:
        first = data.frame[data.clock].min()
        if data.moment(entry.start) < (first.floor("D") if data.clock == "date" else first):
            warnings.append(
                f"There is no row at the start, {entry.start}, so time zero is the first row after it, "
                f"{moment_text(first)}. For the model to begin at the start, give --origin {entry.start}."
            )
    elif isinstance(entry, Fit) and data.origin is None and data.clock == "time" and data.zero > 0 and not data.period:
        first = moment_text(data.zero)
        warnings.append(
            f"The data's time starts at {first}, and that row is the model's time zero. If the model starts at the "
            f"data's own zero, give --origin 0; --origin {first} keeps it as it is."
        )
    return warnings


def problem_of(entry: Fitting, context: Context, data: Dataset, local: Mapping[str, float] | None = None) -> Problem:
    bounds = {
        name: (context.number(low, local), context.number(high, local)) for name, (low, high) in entry.estimate.items()
    }
    fixed = context.numbers(entry.set, local)
    observe = list(entry.observe.items())
    lead = entry.lead and (context.number(entry.lead[0], local), context.number(entry.lead[1], local))
    problem = pose(context.model(entry), data, observe, bounds, fixed, entry.loss, entry.whole, entry.covers, lead)
    warnings = (*_clock_warnings(entry, problem.model, data), *problem.warnings)
    return replace(problem, threads=context.threads, warnings=warnings)


def fit(entry: Fit, context: Context) -> Result:
    data = window_of(entry, context)
    problem, seed = (
        replace(problem_of(entry, context, data), guess=context.numbers(entry.guess)),
        context.seed_of(entry),
    )
    if entry.method != "auto" or entry.step_size:
        problem = replace(problem, method=Method(entry.method, entry.step_size))
    derived = derived_quantities(entry, problem)
    sampling = fitting.Sampling(entry.priors, entry.draws, entry.posterior_budget) if entry.posterior else None
    options = entry.search, entry.budget, seed, entry.intervals, True, entry.bootstrap, derived, entry.errors
    done = fitting.fit(problem, fitting.FitOptions(*options, sampling, entry.forecast, calendar(data)))

    model, window = problem.model, to_result(data).values
    values = checked(problem, done) | describe(model, problem.fixed | done.values["parameters"])
    values |= {"start": window["first"], "end": window["last"], "x_label": window["x_label"]}
    values |= {"origin": moment_text(data.zero), "data_unit": data.unit, "calendar": window.get("calendar")}
    values["labels"] |= window["labels"]
    values["observed"] = {observable.column: observable.text for observable in problem.observables}
    times, series = np.linspace(0 - problem.lead(done.point), problem.times[-1], fitting.CURVE_POINTS), series_of(model)
    run = problem.evaluate(done.point[None], list(series.values()), times)[0]
    tables = done.tables | {
        "curves": fitting.fitted_curves(problem, done.point),
        "run": pd.DataFrame({"t": times, **dict(zip(series, run.T, strict=True))}),
    }
    if entry.posterior:
        values["fixed"] = problem.fixed
    if entry.lead:
        start = before(data, values["lead"]["estimate"])
        values["lead"] |= {
            "name": problem.public(LEAD),
            "start": moment_text(start.round("D") if data.clock == "date" else start),
        }
    if entry.forecast:
        if data.clock == "date":
            dates = [moment_text(before(data, -t).round("s")) for t in tables["forecast"]["t"]]
            tables["forecast"].insert(1, "date", dates)
        values["forecast"] = {
            name: as_columns(rows.drop(columns="series"))
            for name, rows in tables["forecast"].groupby("series", sort=False)
        }
    if entry.repeats:
        found = (
            search(problem, entry.search, entry.budget, seed + 1 + repeat)
            for repeat in progress.track(range(entry.repeats), "Repeats")
        )
        errors = [float(rmse(one.estimate.predicted, problem.observed)) for one in found]
        values["repeats"] = dict(zip(("low", "median", "high"), np.quantile(errors, [0.025, 0.5, 0.975]), strict=True))
        values["repeats"]["count"] = entry.repeats
    if plan := entry.backtest:
        tables["backtest"] = backtest(problem, plan.horizons, plan.first, plan.every, plan.budget, seed, entry.errors)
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
        if not same or (own["loss"] in COUNTS) != (first.values["loss"] in COUNTS):
            raise KermackError(
                f"{entry.fits[label]} has other data or another kind of loss than the first fit, "
                "so their AICs do not compare."
            )
        rows.append({"fit": label, "unknowns": own["unknowns"], "rmse": own["rmse"], "aic": own["aic"]})
        for horizon, scores in own.get("backtest", {}).items():
            rows[-1] |= {f"{key}_{horizon}": value for key, value in scores.items()}
        if "backtest" in result.extra:
            trials.append(result.other("backtest").assign(fit=label))
    table = pd.DataFrame(rows).astype({"aic": float})
    table.insert(4, "delta_aic", table["aic"] - table["aic"].min())
    values = dict(zip(entry.fits.values(), table.to_dict("records"), strict=True))
    values["best"] = table["fit"][table["aic"].idxmin()] if table["aic"].notna().any() else None
    values |= {key: first.values.get(key) for key in ("time_unit", "data_unit")}
    return Result(values, table, {"backtest": pd.concat(trials, ignore_index=True)} if trials else {})
