"""One model fitted to every region of a dataset: a share of the regions, or the joining of all shares."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kermack.data.dataset import Dataset
from kermack.data.regions import moment_text
from kermack.errors import KermackError
from kermack.fitting import fit as fitting
from kermack.fitting.backtest import backtest, summarise_backtest
from kermack.fitting.problem import LEAD
from kermack.study.context import Context
from kermack.study.result import Result, load
from kermack.study.spec.analyses import Regions
from kermack.study.steps.dataset import LABELS, from_result
from kermack.study.steps.derived import checked, derived_quantities
from kermack.study.steps.fit import problem_of

_SCORES = ("relative_wis", "cover_50", "cover_95", "no_change_cover_50", "no_change_cover_95")


def fit_regions(entry: Regions, context: Context) -> Result:
    if context.inputs:
        return _ranked([load(*pair) for pair in zip(context.inputs[::2], context.inputs[1::2], strict=True)])
    data = from_result(context.result(entry.data))
    for column in (*entry.observe.values(), *entry.threshold, *entry.require):
        data.header(column)  # a misspelt column is the study's fault, not each region's
    regions = [
        (name, rows)
        for name, rows in data.frame.groupby("region", sort=True)
        if all(rows[data.header(column)].max() >= least for column, least in entry.require.items())
    ]
    if not regions:
        raise KermackError("no region meets 'require'. Lower it.")
    records, curves = [], []
    for name, rows in regions if context.part is None else regions[context.part :: entry.jobs]:
        try:
            record, fitted = _fit_one(entry, context, replace(data, frame=rows))
        except KermackError as error:
            records.append({"region": name, "reason": str(error)})
        else:
            records.append({"region": name, **record, "reason": ""})
            curves.append(fitted.assign(region=name))
    table = pd.DataFrame(records or {"region": [], "reason": []})
    result = Result({}, table, {"fitted": pd.concat(curves, ignore_index=True)} if curves else {})
    return _ranked([result]) if context.part is None else result


def _fit_one(entry: Regions, context: Context, data: Dataset) -> tuple[dict[str, Any], pd.DataFrame]:
    passed = np.ones(len(data.frame), dtype=bool)
    for column, least in entry.threshold.items():
        passed &= data.frame[data.header(column)].to_numpy() >= least
    if not passed.any():
        raise KermackError("it never reaches the threshold.")
    data = replace(data, frame=data.frame.iloc[passed.argmax() :]).window(None, entry.days)
    data = data.on_clock(entry.origin, entry.time_unit)
    local: dict[str, float] = {}
    for name, column in data.frame.iloc[:, 2:].items():
        local |= {
            f"first.{name}": column.iloc[0],
            f"last.{name}": column.iloc[-1],
            f"highest.{name}": column.max(),
        }
    problem = problem_of(entry, context, data, local)
    options = fitting.FitOptions(
        budget=entry.budget,
        seed=context.seed_of(entry),
        derived=derived_quantities(entry, problem),
        errors=entry.errors,
    )
    done = fitting.fit(problem, options)
    values, size = checked(problem, done), np.nanmax(np.abs(problem.observed))
    if not size:
        raise KermackError("all its observed values are zero.")
    record = {"start": moment_text(data.frame.iloc[0, 0]), "observations": values["observations"]}
    record |= (
        values["parameters"] | values["derived"] | {"rmse": values["rmse"], "relative_rmse": values["rmse"] / size}
    )
    record |= {problem.public(LEAD): values["lead"]["estimate"]} if entry.lead else {}
    if plan := entry.backtest:
        trials = backtest(problem, plan.horizons, plan.first, plan.every, plan.budget, options.seed, entry.errors)
        for horizon, scores in summarise_backtest(trials).items():
            record |= {f"{key}_{horizon}": scores[key] for key in _SCORES}
    on_bound = [name for name, value in values["parameters"].items() if value in problem.bounds[name]]
    return record | {"on_bound": ", ".join(on_bound), "warnings": " ".join(values["warnings"])}, done.tables["fitted"]


def _ranked(parts: list[Result]) -> Result:
    """Best first, by the error as a share of the largest observed value; then those that failed."""
    table = pd.concat([part.table for part in sorted(parts, key=lambda p: -p.table.shape[1])], ignore_index=True)
    failed = table["reason"] != ""
    if failed.all():
        raise KermackError(f"no region could be fitted. {table['region'][0]}: {table['reason'][0]}")
    table = table.sort_values(["relative_rmse", "region"], ignore_index=True).astype({"observations": "Int64"})
    table = table[[*table.columns.drop("reason"), "reason"]]
    table.insert(0, "rank", pd.array([*range(1, (~failed).sum() + 1), *[None] * failed.sum()], dtype="Int64"))
    fitted = pd.concat([part.other("fitted") for part in parts if "fitted" in part.extra])
    values: dict[str, Any] = {
        "regions": len(table),
        "fitted": int((~failed).sum()),
        "failed": int(failed.sum()),
        "failures": dict(table.loc[table["reason"] != "", ["region", "reason"]].to_numpy()),
        "median_relative_rmse": table["relative_rmse"].median(),
        "labels": LABELS,
    }
    for horizon in (name.removeprefix("relative_wis_") for name in table if name.startswith("relative_wis_")):
        ratios = table[f"relative_wis_{horizon}"].astype(float).dropna()
        scores = {"median_relative_wis": ratios.median(), "wins": int((ratios < 1).sum()), "regions": len(ratios)}
        values.setdefault("backtest", {})[horizon] = scores | {
            key: table[f"{key}_{horizon}"].mean() for key in _SCORES[1:]
        }
    return Result(values, table, {"curves": fitted.sort_values("region", kind="stable")})
