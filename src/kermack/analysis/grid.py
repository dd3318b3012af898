"""Grids of parameter values and named scenarios."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kermack import limits
from kermack.arrays import Floats
from kermack.errors import KermackError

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
    """Every scenario with every combination of the axes' values. The last axis changes fastest.

    With ``draws``, which are columns of one length, each such point comes once with each of their rows.
    """

    axes: dict[str, Floats]
    scenarios: dict[str, dict[str, float]] = field(default_factory=dict)
    draws: dict[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        limits.require_at_most(self.size, limits.SWEEP_POINTS, "sweep points", "Use fewer values, or fewer parameters.")

    @property
    def shape(self) -> tuple[int, ...]:
        return *map(len, self.axes.values()), max(map(len, self.draws.values()), default=1)

    @property
    def per_scenario(self) -> int:
        return math.prod(self.shape)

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
            *indices, rows = np.unravel_index(np.arange(offset, offset + count), self.shape)
            values = {key: column[rows] for key, column in self.draws.items()}
            values |= {key: np.full(count, value) for key, value in self.scenarios.get(name or "", {}).items()}
            values |= {key: line[index] for (key, line), index in zip(self.axes.items(), indices, strict=True)}
            yield name, count, values
            start += count
