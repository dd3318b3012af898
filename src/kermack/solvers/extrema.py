"""Peak, trough and period of a solution that can be sampled at any time.

The definitions are those of the compiled solver's summaries.
"""

from collections.abc import Callable

import numpy as np

from kermack.arrays import Array, Floats
from kermack.solvers.compiled.layout import KEPT_PEAKS
from kermack.solvers.periods import periods
from kermack.solvers.settings import LEVEL, NOISE

ZOOMS, ZOOM_POINTS = 5, 21  # each zoom narrows the bracket tenfold
CANDIDATES = 20  # the highest peaks on the grid, any of which may be the highest in truth


def close_grid(mesh: Floats) -> Floats:
    """Times between which a solution with these steps turns at most once."""
    grid = np.unique(np.concatenate([mesh, (mesh[1:] + mesh[:-1]) / 2, np.linspace(0, mesh[-1], 2001)]))
    # Two times that differ only by rounding would make a level step, which looks like a peak.
    return grid[np.append(np.diff(grid) > 1e-9 * grid[1:], True)]


def summarise(sample: Callable[[Floats], Floats], mesh: Floats, rtol: float) -> Floats:
    """(series, 5): peak, time of peak, minimum, final value and period. ``sample`` gives (times, series)."""
    grid = close_grid(mesh)
    table = sample(grid)
    brackets, cycles = [], []  # series, sign and position in the grid; each series' last peaks
    for series, column in enumerate(table.T):
        cycles.append(_peaks(column, NOISE * rtol * np.abs(np.nan_to_num(column)).max())[-KEPT_PEAKS:])
        for sign in (1, -1):
            turns = _turns(height := np.nan_to_num(sign * column, nan=-np.inf))
            tallest = turns[np.argsort(-height[turns], kind="stable")[:CANDIDATES]]
            brackets += [(series, sign, i) for i in sorted({*tallest, *(i for i, _ in cycles[-1] if sign == 1)})]
    which, signs, position = np.array(brackets, dtype=int).reshape(-1, 3).T
    times, heights, low, high = grid[position], table[position, which], grid[position - 1], grid[position + 1]
    rows = np.arange(len(which))
    for _ in range(ZOOMS if brackets else 0):
        fine = np.linspace(low, high, ZOOM_POINTS, axis=1)
        values = sample(fine.ravel()).reshape(*fine.shape, -1)[rows, :, which]
        best = _first_highest(signs[:, None] * values)
        times, heights = fine[rows, best], values[rows, best]
        low, high = fine[rows, np.maximum(best - 1, 0)], fine[rows, np.minimum(best + 1, ZOOM_POINTS - 1)]

    result = np.full((table.shape[1], 5), np.nan)
    zoomed = dict(zip(brackets, zip(times, heights, strict=True), strict=True))
    for series, column in enumerate(table.T):
        all_times, all_values = np.append(grid, times[which == series]), np.append(column, heights[which == series])
        if not np.isnan(all_values).all():
            order = np.argsort(all_times)
            top = order[_first_highest(all_values[order])]
            result[series, :4] = np.nanmax(all_values), all_times[top], np.nanmin(all_values), column[-1]
        if peaks := [[(*zoomed[series, 1, i], bottom)] for i, bottom in reversed(cycles[series])]:
            result[series, 4] = periods(np.array(peaks), grid[-1])[0]
    return result


def _first_highest(values: Floats) -> Array:
    """Along the last axis. On a plateau, rounding does not decide."""
    values = np.nan_to_num(values, nan=-np.inf)
    top = values.max(axis=-1, keepdims=True)
    return (values >= top - LEVEL * np.abs(np.nan_to_num(top))).argmax(axis=-1)


def _turns(height: Floats) -> Array:
    return np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])) + 1


def _peaks(column: Floats, noise: float) -> list[tuple[int, float]]:
    """The position of each peak that stands out from the noise, and the lowest value since the one before."""
    peaks, rising, top, bottom = [], False, 0, np.inf
    for i in sorted({0, *_turns(column), *_turns(-column), len(column) - 1}):
        value = column[i]
        if rising and value < column[top] - noise:
            peaks.append((top, bottom))
            rising, bottom = False, value
        elif value - LEVEL * abs(value) > column[top] if rising else value > bottom + noise:
            rising, top = True, i
        bottom = min(bottom, value)
    return peaks
