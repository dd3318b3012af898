"""Many parameter sets at once, through the compiled solver."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack import limits, progress
from kermack.arrays import Array, Floats
from kermack.errors import KermackError, warn
from kermack.models.expression import Node
from kermack.models.model import Model
from kermack.models.stages import added_up, alike_in_stages
from kermack.solvers import negative
from kermack.solvers.compiled import layout
from kermack.solvers.compiled.driver import program
from kermack.solvers.interrupts import on_threads
from kermack.solvers.observing import observe
from kermack.solvers.settings import BATCH_RTOL, Request, check_tolerances, checked_times, thread_count

CHUNK_SETS = 4096  # a thread's share at a time: large enough to sort into alike groups, small enough to cache
CHUNK_VALUES = 1 << 26
SUMMARIES = ("peak", "peak_time", "min", "final", "period")
_FROM_KERNEL = [layout.PEAK, layout.PEAK_TIME, layout.LOWEST, layout.FINAL, layout.PEAK_COUNT]


@dataclass(frozen=True)
class Batch:
    values: Floats
    """(sets, times, variables)"""
    status: Array
    reached: Floats
    """The time at which each set ended."""
    steps: Floats
    summaries: Floats
    """(sets, variables, SUMMARIES), if they were asked for."""
    ranges: Floats
    """(sets, variables, 2): the highest and the lowest values."""


def simulate_batch(
    model: Model,
    times: Sequence[float] | Array,
    parameters: Mapping[str, Any] | None = None,
    *,
    rtol: float = BATCH_RTOL,
    atol: float | None = None,
    threads: int | None = None,
) -> Floats:
    """(sets, times, states), at times in any order. It warns if a compartment goes negative."""
    grid = checked_times(times)
    check_tolerances(rtol, atol)
    changes = dict(parameters) if parameters is not None else {}
    order, request = np.argsort(grid, kind="stable"), Request(float(grid.max()), rtol, atol)
    found: negative.Shortfalls = {}

    def solved(own: Model, values: Mapping[str, Floats]) -> Floats:
        batch = solve_batch(own, values, grid[order], request, threads)
        below = negative.shortfalls(own, batch.ranges[..., 0], batch.ranges[..., 1], rtol, atol)
        found.update(negative.merged(found, below))
        return added_up(own, batch.values)

    if model.stated.stage_counts:
        sets = count_sets(model.stated.resolve(changes))
        shape = sets, len(grid), len(model.stated.states)
        limits.require_at_most(math.prod(shape), limits.BATCH_VALUES, "values", "Solve fewer sets or times at once.")
        cube = np.empty(shape)
        for rows, own, part in alike_in_stages(model, changes, sets):
            cube[rows] = solved(own, own.resolve(part))
    else:
        cube = solved(model, model.resolve(changes))
    for message in negative.warnings_of(found, len(cube)):
        warn(message)
    if (np.diff(grid) < 0).any():
        cube = cube[:, np.argsort(order)]
    return np.ascontiguousarray(cube)


def count_sets(values: Mapping[str, Floats]) -> int:
    lengths = {name: value.size for name, value in values.items() if value.size != 1}
    if any(value.ndim > 1 for value in values.values()):
        raise KermackError("each parameter must be a number or a flat sequence. Flatten a grid with ravel().")
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{name} has {size}" for name, size in lengths.items())
        raise KermackError(f"the parameters must have one value, or the same number of values: {sizes}.")
    return next(iter(lengths.values()), 1)


def select(values: Mapping[str, Floats], which: Any) -> dict[str, Floats]:
    """The values of some of the sets."""
    return {name: value[which] if value.size != 1 else value.reshape(()) for name, value in values.items()}


def solve_batch(
    model: Model,
    values: Mapping[str, Floats],
    times: Floats,
    request: Request,
    threads: int | None = 1,
) -> Batch:
    """Solve each parameter set from time zero with the compiled solver. A set that fails is NaN, and has a status.

    ``values`` are resolved, each a number or (sets,). ``times`` rise to the horizon, and are (times,), (sets, times)
    or empty.
    """
    sets, n = count_sets(values), len(model.variables)
    per_set = times.shape[-1] * n
    limits.require_at_most(max(sets, 1) * per_set, limits.BATCH_VALUES, "values", "Solve fewer sets or times at once.")
    compiled, workers = program(model), thread_count(threads)
    times = np.ascontiguousarray(times)
    out = np.empty((sets, times.shape[-1], n))
    ends = np.empty((sets, 3))
    reports = np.empty((sets, n, layout.REPORTED if request.summarise else layout.ALWAYS_REPORTED))
    per_set += 3 * (layout.KEPT_PEAKS + 1) * n * request.summarise
    size = max(1, min(CHUNK_SETS, CHUNK_VALUES // max(per_set, 1), max(layout.WIDTH, -(-sets // workers))))

    def solve(first: int) -> None:
        part = slice(first, first + size)
        own = times[part] if times.ndim == 2 else times
        ends[part], reports[part] = compiled.run(select(values, part), own, out[part], request)
        advance(len(out[part]))

    with progress.task("Solving", sets, sets > size * workers) as advance:
        on_threads(solve, range(0, sets, size), workers)
    summaries = reports[:, :, _FROM_KERNEL if request.summarise else []]
    return Batch(out, ends[:, 0], ends[:, 1], ends[:, 2], summaries, reports[:, :, : layout.ALWAYS_REPORTED])


def observe_batch(
    model: Model,
    values: Mapping[str, Floats],
    formulas: Sequence[Node],
    times: Floats,
    rtol: float = BATCH_RTOL,
    threads: int | None = 1,
    max_steps: int = Request.max_steps,
    atol: float | None = None,
    horizon: float | None = None,
) -> Floats:
    """Solve each set, and evaluate formulas along it at rising ``times``. Returns (sets, times, formulas).

    With a ``horizon``, each set may have times of its own.
    """
    request = Request(horizon or float(times[-1]), rtol, atol, max_steps=max_steps)

    def solve(when: Floats) -> Floats:
        padded = np.concatenate([when, np.full((*when.shape[:-1], 1), request.horizon)], axis=-1)
        return solve_batch(model, values, padded, request, threads).values[:, :-1]

    return observe(model, values, formulas, times, solve, rtol)
