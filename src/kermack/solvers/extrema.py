"""Peak, trough and period of a solution that can be sampled at any time.

The definitions are those of the compiled solver's summaries.
"""

from collections.abc import Callable

import numpy as np

from kermack.arrays import Floats
from kermack.solvers.settings import NOISE, SETTLED

ZOOMS, ZOOM_POINTS = 5, 21  # each zoom narrows the bracket tenfold
CANDIDATES = 20  # the highest crests on the grid, any of which may be the highest in truth


def summarise(sample: Callable[[Floats], Floats], mesh: Floats, rtol: float) -> Floats:
    """(series, 5): peak, time of peak, minimum, final value and period. ``sample`` gives (times, series)."""
    grid = np.unique(np.concatenate([mesh, (mesh[1:] + mesh[:-1]) / 2, np.linspace(0, mesh[-1], 2001)]))
    # Two times that differ only by rounding would make a level step, which looks like a crest.
    grid = grid[np.append(np.diff(grid) > 1e-9 * grid[1:], True)]
    table = sample(grid)
    brackets = []  # series, sign, position in the grid
    for series, column in enumerate(table.T):
        for sign in (1, -1):
            height = np.nan_to_num(sign * column, nan=-np.inf)
            crests = np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])) + 1
            tallest = crests[np.argsort(-height[crests], kind="stable")[:CANDIDATES]]
            brackets += [(series, sign, i) for i in sorted({*tallest, *crests[-3:]})]
    which, signs, position = np.array(brackets, dtype=int).reshape(-1, 3).T
    times, heights, low, high = grid[position], table[position, which], grid[position - 1], grid[position + 1]
    rows = np.arange(len(which))
    for _ in range(ZOOMS if brackets else 0):
        fine = np.linspace(low, high, ZOOM_POINTS, axis=1)
        values = sample(fine.ravel()).reshape(*fine.shape, -1)[rows, :, which]
        best = np.nan_to_num(signs[:, None] * values, nan=-np.inf).argmax(axis=1)
        times, heights = fine[rows, best], values[rows, best]
        low, high = fine[rows, np.maximum(best - 1, 0)], fine[rows, np.minimum(best + 1, ZOOM_POINTS - 1)]

    result = np.full((table.shape[1], 5), np.nan)
    for series, column in enumerate(table.T):
        own = which == series
        all_times, all_values = np.append(grid, times[own]), np.append(column, heights[own])
        if not np.isnan(all_values).all():
            top, crests = np.nanargmax(all_values), own & (signs == 1)
            period = _period(times[crests][-3:], heights[crests][-3:], grid, column, rtol)
            result[series] = all_values[top], all_times[top], np.nanmin(all_values), column[-1], period
    return result


def _period(times: Floats, heights: Floats, grid: Floats, column: Floats, rtol: float) -> float:
    if len(times) < 2:
        return np.nan
    spacings = np.diff(times)
    swing = heights[-1] - column[(grid >= times[-2]) & (grid <= times[-1])].min(initial=heights[-1])
    settled = abs(heights[-1] - heights[-2]) < SETTLED * swing and np.ptp(spacings) <= SETTLED * spacings[-1]
    return float(spacings[-1]) if settled and swing > NOISE * rtol * np.nanmax(np.abs(column)) else np.nan
