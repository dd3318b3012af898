"""The period of a cycle, which may have several peaks, from the last peaks of a run."""

import numpy as np

from kermack.arrays import Array, Floats
from kermack.solvers.settings import SETTLED

# Chaos repeats itself for a short while now and then. So with this many peaks, three cycles and more must agree.
MANY = 20


def periods(peaks: Floats, horizon: float) -> Floats:
    """A period, or NaN, for each series.

    ``peaks`` is (peaks, series, 3), latest first and NaN where there are no more: the time, the height, and the
    lowest value since the peak before. A cycle is the fewest peaks that repeat over the longest stretch that does.
    """
    times, heights, lows = np.moveaxis(peaks, -1, 0)
    # The range of the last n peaks, for each n.
    swings = np.fmax.accumulate(heights) - np.fmin.accumulate(lows)

    def repeats(n: int, stretch: int, series: Array) -> Array:
        """Whether each of the last ``stretch`` peaks, as far as there are any, is like the one n before it."""
        span = times[n:, series][:stretch], times[: len(times) - n, series][:stretch]
        lengths = span[1] - span[0]
        gaps = heights[n:, series][:stretch] - heights[: len(times) - n, series][:stretch]
        unlike = (np.abs(gaps[: max(stretch - 1, 1)]) >= SETTLED * swings[n - 1, series]).any(axis=0)
        return ~(unlike | (np.abs(lengths - lengths[0]) > SETTLED * lengths[0]).any(axis=0))

    known = (~np.isnan(times)).sum(axis=0)
    cycle = np.zeros(times.shape[1], dtype=int)
    for n in range(1, len(times) // 2 + 1):
        series = np.flatnonzero(known >= 2 * n)
        series = series[repeats(n, n + 1, series)]
        series = series[(known[series] < MANY) | repeats(n, 2 * n + 3, series)]
        # Two like peaks inside a longer cycle pass for a cycle, until the stretch reaches one that is not.
        for shorter in np.unique(cycle[series]):
            own = series[cycle[series] == shorter]
            cycle[own[~repeats(shorter, n + 1, own)] if shorter else own] = n
    columns = np.arange(len(cycle))
    period = times[0] - times[cycle, columns]
    return np.where((cycle > 0) & (horizon - times[0] <= 2 * period), period, np.nan)
