"""Sweeps: a row of peaks, final values and periods for each point."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from kermack.analysis.grid import Grid
from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.model import Model
from kermack.solvers.batch import SUMMARIES, count_sets, solve_batch
from kermack.solvers.observing import observe
from kermack.solvers.settings import BATCH_RTOL, Request, check_horizon, check_tolerances


def summaries(
    model: Model,
    values: Mapping[str, Floats],
    until: float,
    rtol: float = BATCH_RTOL,
    atol: float | None = None,
    threads: int | None = 1,
) -> dict[str, Floats]:
    """Columns such as ``I_peak`` for each state, and the final value of each output. NaN where a solve fails."""
    check_horizon(until)
    check_tolerances(rtol, atol)
    sets, request = count_sets(values), Request(until, rtol, atol, summarise=True)
    table = solve_batch(model, values, np.empty(0), request, threads).summaries
    columns = {
        f"{state}_{key}": table[:, i, j] for i, state in enumerate(model.states) for j, key in enumerate(SUMMARIES)
    }

    def at(times: Floats) -> Floats:
        if times.ndim == 1:
            return table[:, None, :, SUMMARIES.index("final")]
        return solve_batch(
            model, values, np.c_[times, np.full(sets, until)], Request(until, rtol, atol), threads
        ).values[:, :1]

    finals = observe(model, values, [model.meanings[name] for name in model.outputs], np.array([until]), at, rtol)[:, 0]
    return columns | {f"{name}_final": column for name, column in zip(model.outputs, finals.T, strict=True)}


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
    varied = list(dict.fromkeys([*(name for changes in grid.scenarios.values() for name in changes), *grid.axes]))
    model.check_settable([*varied, *fixed])
    if both := [name for name in grid.axes if name in fixed]:
        raise KermackError(f"{both[0]} is both set and varied. Keep one of the two.")
    for label, name in ((label, name) for label, own in grid.scenarios.items() for name in own if name in grid.axes):
        raise KermackError(f"{name} is varied, so the scenario {label!r} cannot set it. Keep one of the two.")
    for scenario, count, changes in grid.chunks(*rows):
        values = model.resolve(dict(fixed) | changes)
        columns = {name: values[name] for name in varied} | summaries(model, values, until, rtol, atol, threads)
        frame = pd.DataFrame({name: np.broadcast_to(column, count) for name, column in columns.items()})
        if scenario is not None:
            frame.insert(0, "scenario", scenario)
        yield frame
