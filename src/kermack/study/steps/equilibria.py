"""Equilibria, stability charts and symbolic checks."""

import numpy as np
import pandas as pd
from scipy.optimize import root

from kermack.analysis import stability
from kermack.analysis.equilibria import analyse_equilibria
from kermack.analysis.field import autonomous_field
from kermack.analysis.identity import check_identity
from kermack.models.stages import added_up
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.analyses import Identity, StabilityChart
from kermack.study.spec.computed import Equilibria
from kermack.study.steps.describe import describe, warned


def equilibria(entry: Equilibria, context: Context) -> Result:
    model, changes = context.model(entry), context.numbers(entry.set)
    values = analyse_equilibria(model, changes, entry.at) | describe(model, changes)
    if entry.guess:
        field = autonomous_field(model, changes)
        found = root(field, stability.point_from(field, entry.guess))
        point = added_up(model, found.x if found.success else found.x * np.nan)
        values["from_guess"] = dict(zip(model.stated.states, point, strict=True))
    details = ["kind", "stability", "growth_rate", "frequency"]
    rows = [[*point["state"].values(), *(point[key] for key in details)] for point in values["equilibria"]]
    return Result(values, pd.DataFrame(rows, columns=[*model.stated.states, *details]))


def stability_chart(entry: StabilityChart, context: Context) -> Result:
    model, changes = context.model(entry), context.numbers(entry.set)
    axes = {name: context.axis(span) for name, span in entry.vary.items()}
    table = stability.stability_chart(model, changes, axes, entry.near)
    values = {"axes": list(axes), "points": len(table), "stable_share": (table["growth_rate"] < 0).mean()}
    return Result(describe(model, changes) | values | warned(stability.chart_warnings(model, table)), table)


def identity(entry: Identity, context: Context) -> Result:
    model = context.project.model(entry.model) if entry.model else None
    values = check_identity(model, entry.left, entry.right, entry.let, entry.at, entry.equations, entry.functions)
    return Result(
        values,
        pd.DataFrame([{"left": entry.left, "right": entry.right} | values]).drop(columns="difference_latex"),
    )
