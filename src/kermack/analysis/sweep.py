"""Grids and named scenarios: a row of peaks, final values and periods for each point."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from kermack import limits
from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.model import Model
from kermack.solvers.batch import SUMMARIES, count_sets, solve_batch
from kermack.solvers.compiled.driver import Request
from kermack.solvers.observing import observe
from kermack.solvers.settings import BATCH_RTOL, check_horizon, check_tolerances

CHUNK_POINTS = 1 << 15


def axis(low: float, high: float, count: int, log: bool = False) -> Floats:
    limits.require_at_most(count, limits.SWEEP_POINTS, "sweep points", "Use fewer.")
    if count < 1 or not np.isfinite([low, high]).all() or (log and min(low, high) <= 0):
        raise KermackError(f"cannot spread {count} value(s) from {low:g} to {high:g}{' by ratio' if log else ''}.")
    values = np.geomspace(low, high, count) if log else np.linspace(low, high, count)
    # 0.30000000000000004 is not what anyone asked for.
    return np.array([float(f"{value:.15g}") for value in values]) if count <= 10_000 else values


@dataclass(frozen=True)
class Grid:
    """Every scenario with every combination of the axes' values. The last axis changes fastest."""

    axes: dict[str, Floats]
    scenarios: dict[str, dict[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        limits.require_at_most(self.size, limits.SWEEP_POINTS, "sweep points", "Use fewer values, or fewer parameters.")

    @property
    def per_scenario(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return self.per_scenario * max(len(self.scenarios), 1)

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[str | None, int, dict[str, Floats]]]:
        """Runs of points within one scenario: its name, their number, and their values."""
        stop = self.size if stop is None else min(stop, self.size)
        while start < stop:
            which, offset = divmod(start, self.per_scenario)
            count = min(CHUNK_POINTS, stop - start, self.per_scenario - offset)
            name = list(self.scenarios)[which] if self.scenarios else None
            values = {key: np.full(count, value) for key, value in self.scenarios.get(name or "", {}).items()}
            if self.axes:
                indices = np.unravel_index(np.arange(offset, offset + count), tuple(map(len, self.axes.values())))
                values |= {key: line[index] for (key, line), index in zip(self.axes.items(), indices, strict=True)}
            yield name, count, values
            start += count


def summaries(
    model: Model, values: Mapping[str, Floats], until: float, rtol: float = BATCH_RTOL, threads: int | None = 1
) -> dict[str, Floats]:
    """Columns such as ``I_peak`` for each state, and the final value of each output. NaN where a solve fails."""
    check_horizon(until)
    check_tolerances(rtol, None)
    sets, request = count_sets(values), Request(until, rtol, summarise=True)
    table = solve_batch(model, values, np.empty(0), request, threads).summaries
    columns = {f"{state}_{key}": table[:, i, j] for i, state in enumerate(model.states) for j, key in enumerate(SUMMARIES)}

    def at(times: Floats) -> Floats:
        if times.ndim == 1:
            return table[:, None, :, SUMMARIES.index("final")]
        return solve_batch(model, values, np.c_[times, np.full(sets, until)], Request(until, rtol), threads).values[:, :1]

    finals = observe(model, values, [model.meanings[name] for name in model.outputs], np.array([until]), at)[:, 0]
    return columns | {f"{name}_final": column for name, column in zip(model.outputs, finals.T, strict=True)}


def sweep(
    model: Model,
    grid: Grid,
    fixed: Mapping[str, float],
    until: float,
    rtol: float = BATCH_RTOL,
    threads: int | None = 1,
    rows: tuple[int, int | None] = (0, None),
) -> Iterator[pd.DataFrame]:
    """The table, a chunk at a time, so that memory does not grow with the grid."""
    varied = list(dict.fromkeys([*(name for changes in grid.scenarios.values() for name in changes), *grid.axes]))
    model.check_settable([*varied, *fixed])
    if both := [name for name in grid.axes if name in fixed]:
        raise KermackError(f"{both[0]} is both set and varied. Keep one of the two.")
    for scenario, count, changes in grid.chunks(*rows):
        values = model.resolve(dict(fixed) | changes)
        columns = {name: values[name] for name in varied} | summaries(model, values, until, rtol, threads)
        frame = pd.DataFrame({name: np.broadcast_to(column, count) for name, column in columns.items()})
        if scenario is not None:
            frame.insert(0, "scenario", scenario)
        yield frame
