"""What a series keeps returning to after a transient, at each point of a sweep: its peaks, or a sample each period."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from kermack import limits
from kermack.analysis.grid import Grid
from kermack.analysis.sweep import varied_names
from kermack.arrays import Array, Floats
from kermack.errors import KermackError
from kermack.models.model import Model
from kermack.models.stages import alike_in_stages
from kermack.solvers import negative
from kermack.solvers.batch import select, solve_batch
from kermack.solvers.observing import observe
from kermack.solvers.settings import NOISE, Request, check_horizon, check_tolerances

COLUMNS = ("attractor", "attractor_time", "cycle")
REPEATS = 1e-4  # values within this share of each other are the same
SETS = 256  # at a time
HELD = 1 << 24  # values in memory at once
LEAST_TIMES, MOST_TIMES = 1 << 10, 1 << 21
ZOOMS, ZOOM_POINTS = 4, 65  # each zoom narrows a peak's bracket 32-fold


@dataclass(frozen=True)
class Recording:
    series: str
    settle: float
    period: float | None
    """None for peaks."""
    request: Request

    def __post_init__(self) -> None:
        until = self.request.horizon
        check_horizon(until)
        check_tolerances(self.request.rtol, self.request.atol)
        if not 0 <= self.settle < until:
            raise KermackError(f"'settle' must be a time from zero to below 'until', {until:g}; not {self.settle:g}.")
        if self.period is not None:
            if not self.period > 0:
                raise KermackError(f"'period' must be a time above zero, not {self.period:g}.")
            limits.require_at_most(until / self.period, MOST_TIMES, "samples", "Raise 'period'.")
            if len(self.sample_times()) < 2:
                raise KermackError("fewer than two samples fall between 'settle' and 'until'. Raise 'until'.")

    def sample_times(self) -> Floats:
        """The multiples of the period, so that the phase does not depend on the transient."""
        period, until = self.period or 1.0, self.request.horizon
        return np.minimum(period * np.arange(np.ceil(self.settle / period - 1e-9), until / period + 1e-9), until)


@dataclass(frozen=True)
class Attractor:
    times: Floats
    values: Floats
    cycle: float = np.nan
    """How many values repeat: 0 at rest, and NaN if none do."""
    drifting: bool = False


@dataclass(frozen=True)
class Part:
    """Some points of a sweep."""

    table: pd.DataFrame
    points: int
    failed: int
    drifting: int
    shortfalls: negative.Shortfalls


def attractors(
    model: Model,
    grid: Grid,
    fixed: Mapping[str, float],
    recording: Recording,
    threads: int | None = 1,
    rows: tuple[int, int | None] = (0, None),
) -> Iterator[Part]:
    """A row for each value of each point's attractor. Every run starts from the initial state.

    No point's rows depend on the other points, so a sweep may be split anywhere.
    """
    varied = varied_names(model, grid, fixed)
    if taken := [name for name in varied if name in COLUMNS]:
        raise KermackError(f"{taken[0]} is also a column of an attractor's table. Give the parameter another name.")
    first, last, request = rows[0], grid.size if rows[1] is None else rows[1], recording.request
    for start in range(first, last, SETS):
        for scenario, count, changes in grid.chunks(start, min(start + SETS, last)):
            frames, drifting, shortfalls = [], 0, negative.Shortfalls()
            for part, own, given in alike_in_stages(model, dict(fixed) | changes, count):
                values = {name: np.broadcast_to(value, len(part)) for name, value in own.resolve(given).items()}
                ranges = np.empty((len(part), len(own.variables), 2))
                found = _Runs(own, values, recording, threads, ranges).attractors()
                frames.append(_rows(found, {name: own.setting(name, values) for name in varied}, part))
                drifting += sum(each.drifting for each in found)
                below = negative.shortfalls(own, ranges[..., 0], ranges[..., 1], request.rtol, request.atol)
                shortfalls = negative.merged(shortfalls, below)
            table = pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)
            if scenario is not None:
                table.insert(0, "scenario", scenario)
            yield Part(table, count, int(table["attractor"].isna().sum()), drifting, shortfalls)


def _rows(found: list[Attractor], settings: Mapping[str, Floats], points: Array) -> pd.DataFrame:
    """Indexed by the point that each belongs to."""
    sizes = [len(own.values) for own in found]
    columns = {name: np.repeat(values, sizes) for name, values in settings.items()} | {
        "attractor": np.concatenate([own.values for own in found]),
        "attractor_time": np.concatenate([own.times for own in found]),
        "cycle": np.repeat([float(own.cycle) for own in found], sizes),
    }
    return pd.DataFrame(columns, np.repeat(points, sizes))


@dataclass(frozen=True)
class _Runs:
    model: Model
    values: dict[str, Floats]
    recording: Recording
    threads: int | None
    ranges: Floats
    """(sets, variables, 2): the highest and lowest values, which each solve fills in."""

    def at(self, times: Floats) -> Floats:
        """(sets, times): the series at rising times, which may differ by set.

        The solver's steps do not depend on the times asked for, so each call reads the same solution, even in chaos.
        """
        request = self.recording.request

        def solve(when: Floats) -> Floats:
            padded = np.concatenate([when, np.full((*when.shape[:-1], 1), request.horizon)], axis=-1)
            batch = solve_batch(self.model, self.values, padded, request, self.threads)
            self.ranges[:] = batch.ranges
            return batch.values[:, :-1]

        series = self.model.expression(self.recording.series)
        return observe(self.model, self.values, [series], times, solve, request.rtol)[:, :, 0]

    def attractors(self) -> list[Attractor]:
        """Peaks are sought on a grid several times as fine as the steps that each set's solution takes."""
        own = self.recording
        if own.period:
            counts = np.full(len(self.ranges), len(own.sample_times()))
        else:
            steps = solve_batch(
                self.model, self.values, np.array([own.request.horizon]), own.request, self.threads
            ).steps
            counts = 2 ** np.ceil(np.log2(np.nan_to_num(4 * steps).clip(LEAST_TIMES, MOST_TIMES))).astype(int)
        found: dict[int, Attractor] = {}
        for count in np.unique(counts):
            times = own.sample_times() if own.period else np.linspace(own.settle, own.request.horizon, count)
            alike, most = np.flatnonzero(counts == count), max(1, HELD // (count * len(self.model.variables)))
            for which in np.split(alike, range(most, len(alike), most)):
                runs = replace(self, values=select(self.values, which), ranges=self.ranges[which])
                found.update(zip(which, runs._on_grid(times), strict=True))
                self.ranges[which] = runs.ranges
        return [found[index] for index in range(len(counts))]

    def _on_grid(self, times: Floats) -> list[Attractor]:
        table = self.at(np.append(0.0, times))
        starts, table = np.abs(np.nan_to_num(table[:, 0], posinf=0, neginf=0)), table[:, 1:]
        solved, request = np.asarray(np.isfinite(table).all(axis=1)), self.recording.request
        table = np.where(solved[:, None], table, 0.0)
        noises = NOISE * (request.rtol * np.abs(table).max(axis=1) + (request.atol or 0))
        if self.recording.period:
            found = [_repeating(times, *each) for each in zip(table, noises, starts, strict=True)]
        else:
            positions = [_lasting_peaks(row, noise) for row, noise in zip(table, noises, strict=True)]
            found = [
                _repeating(*peaks, noise, start) if len(peaks[0]) else _resting(times, row, noise, start)
                for peaks, row, noise, start in zip(self._zoomed(times, positions), table, noises, starts, strict=True)
            ]
        nothing = Attractor(np.full(1, np.nan), np.full(1, np.nan))
        return [own if ok else nothing for own, ok in zip(found, solved, strict=True)]

    def _zoomed(self, grid: Floats, positions: list[Array]) -> list[tuple[Floats, Floats]]:
        """The time and height of each set's peaks, on the solver's interpolant."""
        low = np.full((len(positions), max(map(len, positions))), grid[-1])
        high, times, heights = low.copy(), low, low
        for row, own in enumerate(positions):
            low[row, : len(own)], high[row, : len(own)] = grid[own - 1], grid[own + 1]
        for _ in range(ZOOMS if low.size else 0):
            fine = np.linspace(0, 1, ZOOM_POINTS) * (high - low)[..., None] + low[..., None]
            values = self.at(np.maximum.accumulate(fine.reshape(len(fine), -1), axis=1)).reshape(fine.shape)
            best = values.argmax(axis=2)[..., None]
            low, times, high = (
                np.take_along_axis(fine, (best + side).clip(0, ZOOM_POINTS - 1), 2)[..., 0] for side in (-1, 0, 1)
            )
            heights = values.max(axis=2)
        return [(times[row, : len(own)], heights[row, : len(own)]) for row, own in enumerate(positions)]


def _lasting_peaks(row: Floats, noise: float) -> Array:
    """The positions of the peaks that stand out from the noise; none if they have died away by the end."""
    peaks = find_peaks(row, prominence=noise or None)[0]
    quiet = np.ptp(row[-len(row) // 4 :]) <= 10 * noise
    ended = len(peaks) and quiet and len(row) - peaks[-1] > 2 * np.diff(peaks).max(initial=0)
    return np.asarray(peaks[:0] if ended else peaks)


def _resting(times: Floats, row: Floats, noise: float, start: float) -> Attractor:
    """The last value. It is at rest if it no longer moves, or has all but vanished beside its size at the ``start``."""
    late = row[-max(len(row) // 4, 2) :]
    still = np.ptp(late) <= REPEATS * abs(row[-1]) + 10 * noise or np.abs(late).max() < 1e-6 * start
    return Attractor(times[-1:], row[-1:], 0 if still else np.nan, not still)


def _repeating(times: Floats, values: Floats, noise: float, start: float) -> Attractor:
    """The last cycle, if the later half of the values repeat it; the last value, if they only drift; or else all."""
    floor = noise if values.min() <= 0 else 0.0  # a series that stays positive keeps its digits however small it gets
    for cycle in range(1, len(values) // 2 + 1):
        if abs(values[-1 - cycle] - values[-1]) <= REPEATS * abs(values[-1]) + floor:
            late = values[::-1][: max(len(values) // 2, 2 * cycle)]
            if np.allclose(late, np.resize(late[:cycle], len(late)), REPEATS, floor):
                return Attractor(times[-cycle:], values[-cycle:], cycle)
    if abs(values[-1]) < 1e-6 * start and (np.diff(np.abs(values)) <= 0).all():
        return Attractor(times[-1:], values[-1:], 0)
    if len(values) >= 8 and ((np.diff(values) <= 0).all() or (np.diff(values) >= 0).all()):
        return Attractor(times[-1:], values[-1:], drifting=True)
    return Attractor(times, values)
