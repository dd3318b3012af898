"""Sweeps: a row of peaks, final values and periods for each point."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from kermack.analysis.grid import Grid
from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.model import Model
from kermack.models.stages import alike_in_stages
from kermack.models.totals import with_totals
from kermack.solvers.batch import SUMMARIES, count_sets, solve_batch
from kermack.solvers.observing import observe
from kermack.solvers.settings import BATCH_RTOL, Request, check_horizon, check_tolerances

LOWEST, FINAL = SUMMARIES.index("min"), SUMMARIES.index("final")


def summaries(
    model: Model,
    values: Mapping[str, Floats],
    until: float,
    rtol: float = BATCH_RTOL,
    atol: float | None = None,
    threads: int | None = 1,
) -> dict[str, Floats]:
    """Columns such as ``I_peak`` for each state, and the final value of each output. NaN where a solve fails.

    A stratified state has them for its total too.
    """
    check_horizon(until)
    check_tolerances(rtol, atol)
    sets, request = count_sets(values), Request(until, rtol, atol, summarise=True)
    extended, parts = with_totals(model)
    starts = dict(values) | {f"{name} total": evaluate(model.column(name), values) for name in parts}
    table = solve_batch(extended, starts, np.empty(0), request, threads).summaries
    rows = {name: table[:, i] for i, name in enumerate(extended.variables)}
    for name, own in parts.items():
        # A total keeps the rounding of its peak, while its parts keep their digits as they fall.
        rows[name], exact = rows[f"{name} total"], np.sum([rows[part] for part in own], axis=0)
        rows[name][:, FINAL] = exact[:, FINAL]
        rows[name][:, LOWEST] = np.clip(rows[name][:, LOWEST], exact[:, LOWEST], rows[name][:, FINAL])
    names = [*model.stated.states, *(name for name in model.totals if name in parts)]
    columns = {f"{name}_{key}": rows[name][:, j] for name in names for j, key in enumerate(SUMMARIES)}

    def at(times: Floats) -> Floats:
        if times.ndim == 1:
            return np.stack([rows[name][:, FINAL] for name in model.variables], axis=-1)[:, None]
        return solve_batch(
            model, values, np.c_[times, np.full(sets, until)], Request(until, rtol, atol), threads
        ).values[:, :-1]

    finals = observe(model, values, [*map(model.column, model.outputs)], np.array([until]), at, rtol)[:, 0]
    return columns | {f"{name}_final": column for name, column in zip(model.outputs, finals.T, strict=True)}


def varied_names(model: Model, grid: Grid, fixed: Mapping[str, float]) -> list[str]:
    """Those that differ between points. It refuses a name that is given a value twice."""
    varied = list(
        dict.fromkeys([*(name for changes in grid.scenarios.values() for name in changes), *grid.axes, *grid.draws])
    )
    model.check_settable([*varied, *fixed])
    if both := [name for name in grid.axes if name in fixed]:
        raise KermackError(f"{both[0]} is both set and varied. Keep one of the two.")
    for label, name in ((label, name) for label, own in grid.scenarios.items() for name in own if name in grid.axes):
        raise KermackError(f"{name} is varied, so the scenario {label!r} cannot set it. Keep one of the two.")
    return varied


def sweep(
    model: Model,
    grid: Grid,
    fixed: Mapping[str, float],
    until: float,
    rtol: float = BATCH_RTOL,
    atol: float | None = None,
    threads: int | None = 1,
    rows: tuple[int, int | None] = (0, None),
) -> Iterator[pd.DataFrame]:
    """The table, a chunk at a time, so that memory does not grow with the grid."""
    varied = varied_names(model, grid, fixed)
    for scenario, count, changes in grid.chunks(*rows):
        frames = []
        for part, own, given in alike_in_stages(model, dict(fixed) | changes, count):
            values = own.resolve(given)
            columns = {name: own.setting(name, values) for name in varied}
            columns |= summaries(own, values, until, rtol, atol, threads)
            frames.append(pd.DataFrame({name: np.broadcast_to(c, len(part)) for name, c in columns.items()}, part))
        frame = frames[0] if len(frames) == 1 else pd.concat(frames).sort_index()
        if scenario is not None:
            frame.insert(0, "scenario", scenario)
        yield frame
