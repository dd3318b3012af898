"""The steps of a single compiled run, from which its solution is read at any time."""

from dataclasses import dataclass, field

import numpy as np

from kermack.arrays import Floats
from kermack.solvers.settings import NUDGE, UNDERFLOW


@dataclass
class Trace:
    """`driver` fills it."""

    firings: list[tuple[float, int]] = field(default_factory=list)
    """The time and the number of each event that fired."""
    steps: Floats | None = None
    """A row for each: see `dense.trace_step`. None if there were too many to keep."""
    final: Floats | None = None

    def sample(self, times: Floats) -> Floats:
        """(times, variables). At an event, the values after it."""
        assert self.steps is not None and self.final is not None
        start, inverse, end = self.steps[:, :3].T
        powers = self.steps[:, 3:].reshape(len(start), len(self.final), -1).transpose(2, 0, 1)
        index = end.searchsorted(times * (1 + NUDGE / 2), side="right")
        within = np.minimum(index, len(start) - 1)
        x, values = ((times - start[within]) * inverse[within])[:, None], powers[-1].take(within, axis=0)
        for coefficient in powers[-2::-1]:
            values *= x
            values += coefficient.take(within, axis=0)
        values[index > within] = self.final
        values[np.abs(values) < UNDERFLOW] = 0.0
        return values
