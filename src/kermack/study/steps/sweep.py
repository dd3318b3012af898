"""A sweep, or one part of a large one, or the joining of its parts."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import IO, Any

import numpy as np
import pandas as pd

from kermack import progress
from kermack.analysis import sweep as analysis
from kermack.analysis.grid import Grid
from kermack.files.output import atomic, stream_csv
from kermack.models.model import Model
from kermack.models.stages import alike_in_stages
from kermack.solvers import negative
from kermack.solvers.batch import SUMMARIES, observe_batch
from kermack.solvers.settings import BATCH_RTOL, Request, output_grid
from kermack.solvers.single import series_of
from kermack.study.context import Context
from kermack.study.result import Result, read_json
from kermack.study.spec.computed import Sweep
from kermack.study.steps.describe import describe, warned
from kermack.study.steps.draws import from_posterior
from kermack.study.steps.fitted_clock import as_fitted

_SHORTFALLS = "below zero"  # kept only until the parts are joined
_WORDS = ("{}: peak", "{}: time of peak", "{}: lowest", "{}: final value", "{}: period")


def sweep(entry: Sweep, context: Context) -> Result:
    with atomic(context.outputs[1]) as stream:
        if not context.inputs:
            return write_sweep(entry, context, stream)
        for index, path in enumerate(context.inputs[1::2]):
            with path.open("rb") as part:
                header = part.readline()
                stream.write(b"" if index else header)
                shutil.copyfileobj(part, stream)
    parts = [read_json(path)["values"] for path in context.inputs[::2]]
    values = {key: value for part in parts for key, value in part.items()}
    values[_SHORTFALLS] = reduce(negative.merged, (part[_SHORTFALLS] for part in parts))
    counts = {key: sum(part[key] for part in parts) for key in ("failed", "drifting") if key in values}
    return _finish(entry, context, values | counts)


def write_sweep(
    entry: Sweep, context: Context, stream: IO[bytes] | None, keep: list[pd.DataFrame] | None = None
) -> Result:
    """Stream the table, and return the rest. The chunks are also added to ``keep``."""
    model = context.model(entry)
    values: dict[str, Any] = describe(model, _grid(entry, context)[1]) | {
        "points": entry.points,
        "failed": 0,
        _SHORTFALLS: {},
        "axes": list(entry.vary),
    }
    values |= as_fitted(entry, context)
    values["labels"] |= entry.labels | {
        f"{name}_{key}": words.format(model.label(name))
        for name in (*series_of(model), *model.totals)
        for key, words in zip(SUMMARIES, _WORDS, strict=True)
    }
    for index, chunk in enumerate((_attractors if entry.attractor else _summaries)(entry, context, model, values)):
        if stream is not None:
            if stream.isatty():
                progress.make_room()
            stream_csv(chunk, stream, header=index == 0)
        if keep is not None:
            keep.append(chunk)
    return Result(values) if context.part is not None else _finish(entry, context, values)


def _grid(entry: Sweep, context: Context) -> tuple[Grid, dict[str, float]]:
    """With the values that all its points share."""
    fixed, sampled, _ = from_posterior(entry, context, entry.runs)
    return replace(context.grid(entry), draws=sampled), fixed


def _rows(entry: Sweep, context: Context) -> tuple[int, int]:
    first = 0 if context.part is None else context.part * entry.points_per_job
    return first, entry.points if context.part is None else min(first + entry.points_per_job, entry.points)


def _attractors(entry: Sweep, context: Context, model: Model, values: dict[str, Any]) -> Iterator[pd.DataFrame]:
    """The table in chunks. What is counted on the way is added to ``values``."""
    from kermack.analysis import attractor  # SciPy's signal package is slow to import

    until, (first, last) = context.number(entry.until), _rows(entry, context)
    model.expression(entry.attractor or "")  # a misspelling is refused before any solve
    recording = attractor.Recording(
        entry.attractor or "",
        context.number(entry.settle) if entry.settle else until / 2,
        context.number(entry.period) if entry.period else None,
        Request(until, entry.rtol or BATCH_RTOL, entry.atol),
    )
    values |= {"series": entry.attractor, "settle": recording.settle, "period": recording.period, "drifting": 0}
    grid, fixed = _grid(entry, context)
    with progress.task("Sweeping", last - first) as advance:
        for part in attractor.attractors(model, grid, fixed, recording, context.threads, (first, last)):
            values["failed"] += part.failed
            values["drifting"] += part.drifting
            values[_SHORTFALLS] = negative.merged(values[_SHORTFALLS], part.shortfalls)
            yield part.table
            advance(part.points)


def _summaries(entry: Sweep, context: Context, model: Model, values: dict[str, Any]) -> Iterator[pd.DataFrame]:
    """The same for the usual table."""
    first, last = _rows(entry, context)
    arguments = (
        *_grid(entry, context),
        context.number(entry.until),
        entry.rtol or BATCH_RTOL,
        entry.atol,
    )
    with progress.task("Sweeping", last - first) as advance:
        for chunk in analysis.sweep(model, *arguments, context.threads, (first, last)):
            values["failed"] += int(chunk[f"{model.stated.states[0]}_final"].isna().sum())
            found = negative.in_columns(model.stated, chunk, entry.rtol or BATCH_RTOL, entry.atol)
            values[_SHORTFALLS] = negative.merged(values[_SHORTFALLS], found)
            if not (entry.vary or entry.draws_from):
                values |= {
                    name: row
                    for name, row in chunk.set_index("scenario").to_dict("index").items()
                    if name not in values
                }
            yield chunk
            advance(len(chunk))


def _finish(entry: Sweep, context: Context, values: dict[str, Any]) -> Result:
    """Add the trajectories, if they are wanted."""
    messages = negative.warnings_of(values.pop(_SHORTFALLS), entry.points)
    messages += from_posterior(entry, context, 1)[2]
    if failed := values["failed"]:
        messages.append(f"{failed:,} of {entry.points:,} points could not be solved; their results are empty.")
    if drifting := values.get("drifting"):
        messages.append(
            f"{drifting:,} of {entry.points:,} points were still drifting at the end, and give only their last value. "
            "Run for longer."
        )
    values = warned(messages) | values
    if not entry.every:
        return Result(values)
    model, frames = context.model(entry), []
    times, series = output_grid(context.number(entry.until), context.number(entry.every)), series_of(model)
    grid, fixed = _grid(entry, context)
    for scenario, count, changes in grid.chunks():
        cube = np.empty((count, len(times), len(series)))
        for rows, own, given in alike_in_stages(model, fixed | changes, count):
            formulas, rtol = list(series_of(own).values()), entry.rtol or BATCH_RTOL
            cube[rows] = observe_batch(own, own.resolve(given), formulas, times, rtol, atol=entry.atol)
        for index, table in enumerate(cube):
            words = [entry.labels.get(scenario, scenario)] if scenario else []
            words += [f"{model.setting_name(name)} = {changes[name][index]:.4g}" for name in entry.vary]
            words += [f"draw {index % entry.runs + 1}"] if entry.draws_from else []
            frames.append(
                pd.DataFrame({"t": times, "run_label": ", ".join(words), **dict(zip(series, table.T, strict=True))})
            )
    return Result(values, extra={"runs": pd.concat(frames, ignore_index=True)})
