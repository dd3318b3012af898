"""One run: its trajectory, and each series' peak, final value and period."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kermack import limits
from kermack.arrays import Floats
from kermack.solvers.batch import SUMMARIES
from kermack.solvers.extrema import summarise
from kermack.solvers.settings import SINGLE_RTOL, output_grid
from kermack.solvers.single import Method, series_of, solve
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.computed import Simulation
from kermack.study.steps.describe import describe, warned
from kermack.study.steps.fitted_clock import as_fitted


def simulate(entry: Simulation, context: Context, summary: bool = True) -> Result:
    model, changes, until = context.model(entry), context.numbers(entry.set), context.number(entry.until)
    times = output_grid(until, context.number(entry.every) if entry.every else None)
    method, series = Method(entry.method, entry.step_size, entry.rtol or SINGLE_RTOL, entry.atol), series_of(model)
    limits.require_at_most(len(times) * len(series), limits.TABLE_CELLS, "values", "Ask for fewer times.")
    run = solve(model, changes, until, method)
    readers: dict[Any, Callable[[Floats], Floats]] = {
        tuple(series): lambda when: run.observe(list(series.values()), when)
    }
    values: dict[str, Any] = describe(model, changes) | {"method": entry.method, "step": entry.step_size}
    values |= as_fitted(entry, context)
    if model.events:
        values["events"] = run.events()
    for name in entry.conserved:
        formula = [model.expression(name)]
        first = run.observe(formula, np.zeros(1))
        readers[f"{name}_drift",] = lambda when, f=formula, first=first: run.observe(f, when) - first  # type: ignore[misc]
        values["labels"][f"{name}_drift"] = f"Change in {model.label(name)}"
    if entry.reproduction:
        from kermack.analysis.effective import effective_reproduction

        readers["R_eff",] = effective_reproduction(run)
        values["labels"]["R_eff"] = "Effective reproduction number"

    def sample(when: Floats) -> Floats:
        return np.hstack([read(when) for read in readers.values()])

    names = [name for group in readers for name in group]
    table = pd.DataFrame(sample(times), columns=names)
    table.insert(0, "t", times)
    values |= warned(run.warnings(table[list(model.stated.states)].to_numpy()))
    if summary:
        if totals := [model.column(name) for name in model.totals]:
            readers[model.totals], names = partial(run.observe, totals), [*names, *model.totals]
        for name, row in zip(names, summarise(sample, np.union1d(run.mesh, times), method.rtol), strict=True):
            values |= {f"{name}_{key}": value for key, value in zip(SUMMARIES, row, strict=True)}
    return Result(values, table)
