"""What is fitted to what, and the model's predictions for candidate parameter sets."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kermack.arrays import Array, Floats
from kermack.errors import SolverError
from kermack.fitting.losses import Loss
from kermack.models.expression import Node
from kermack.models.model import Model
from kermack.solvers.batch import observe_batch, select
from kermack.solvers.single import Method, solve

SEARCH_RTOL, POLISH_RTOL = 1e-6, 1e-10
# A set that needs more steps than this within the data's span is absurd.
MAX_STEPS = 200_000
ROUNDING = 1e-15
LEAD = "the lead"  # among the estimated names, how long before the data's time zero the model starts


@dataclass(frozen=True)
class Observable:
    text: str
    column: str
    formula: Node
    new: bool
    """Whether the data count the formula's growth over the time that a row covers, not its value."""


@dataclass(frozen=True)
class Problem:
    model: Model
    observables: tuple[Observable, ...]
    times: Floats
    observed: Floats
    """(times, observables), NaN where missing."""
    bounds: dict[str, tuple[float, float]]
    whole: frozenset[str] = frozenset()
    fixed: dict[str, float] = field(default_factory=dict)
    loss: Loss = "squares"
    method: Method | None = None
    """A solver to use in place of the compiled one."""
    guess: dict[str, float] = field(default_factory=dict)
    """Where a local search starts, if not at the model's values."""
    threads: int | None = 1
    warnings: tuple[str, ...] = ()
    time_scale: float = 1.0
    """The data's units of time in one of the model's."""
    spans: Floats | None = None
    """(2, times, observables): when each value's period begins and ends. A level is read at the end, and growth has
    no value where the beginning is NaN; where that is minus infinity, growth is the whole level.
    None if all are levels at ``times``."""
    dispersion: Floats | None = None
    """If it is held, and not fitted."""

    @cached_property
    def moments(self) -> Floats:
        """The times at which a prediction needs the solution."""
        return self.times if self.spans is None else np.union1d(self.times, self.spans[np.isfinite(self.spans)])

    @cached_property
    def _span_rows(self) -> Array:
        assert self.spans is not None
        return np.searchsorted(self.moments, np.nan_to_num(self.spans))

    @cached_property
    def names(self) -> list[str]:
        return list(self.bounds)

    @cached_property
    def box(self) -> Floats:
        """(2, parameters): the low and the high bounds."""
        return np.array(list(self.bounds.values()), dtype=float).reshape(-1, 2).T

    @cached_property
    def is_whole(self) -> Array:
        return np.array([name in self.whole for name in self.bounds], dtype=bool)

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.observed)))

    def values(self, points: Floats) -> dict[str, Floats]:
        return self.model.resolve(self.fixed | self.settings(points.T))

    def settings(self, point: Floats) -> dict[str, Any]:
        """The model's own names among the estimated."""
        return {name: value for name, value in zip(self.names, point, strict=True) if name != LEAD}

    def public(self, name: str) -> str:
        """What the results call an estimated name. One of ours gives way to the model's."""
        return self.unused("lead") if name == LEAD else name

    def unused(self, name: str) -> str:
        return self.unused(f"{name}_") if name in self.model.starting or name in self.model.strata.by else name

    @property
    def public_names(self) -> list[str]:
        return [*map(self.public, self.names)]

    def lead(self, points: Floats) -> Floats:
        return points[..., self.names.index(LEAD)] if LEAD in self.bounds else np.zeros(points.shape[:-1])

    def evaluate(self, points: Floats, formulas: Sequence[Node], times: Floats, rtol: float = POLISH_RTOL) -> Floats:
        """(points, times, formulas), NaN for a point whose solve fails. ``times`` are on the data's clock."""
        values, horizon = self.values(points), float(times[-1]) + self.bounds.get(LEAD, (0, 0))[1]
        own = np.maximum(times + self.lead(points)[:, None], 0.0)
        if self.method is not None:
            result = np.full((len(points), len(times), len(formulas)), np.nan)
            for index in range(len(points)):
                with suppress(SolverError):
                    changes = {name: float(value) for name, value in select(values, index).items()}
                    result[index] = solve(self.model, changes, horizon, self.method).observe(formulas, own[index])
            return result
        if LEAD in self.bounds:  # it may be all that tells the points apart
            first = self.model.states[0]
            values, times = values | {first: np.broadcast_to(values[first], len(points))}, own
        return observe_batch(self.model, values, formulas, times, rtol, self.threads, MAX_STEPS, horizon=horizon)

    def predict(self, points: Floats, rtol: float = POLISH_RTOL) -> Floats:
        """(points, times, observables)"""
        return self.as_observed(self.evaluate(points, [o.formula for o in self.observables], self.moments, rtol))

    def as_observed(self, levels: Floats) -> Floats:
        """From (points, moments, observables) to (points, times, observables)."""
        if self.spans is None:
            return levels
        every = np.arange(len(self.observables))
        before, after = (levels[:, rows, every] for rows in self._span_rows)
        with np.errstate(all="ignore"):
            growth = np.where(np.isnan(self.spans[0]), np.nan, after - np.where(self.spans[0] > -np.inf, before, 0.0))
            # Growth that is lost in the rounding of the level is tiny, but it does not rule a count out.
            least = ROUNDING * np.abs(after) * (self.loss not in ("squares", "student"))
            growth = np.where(np.abs(growth) < least, least, growth)
        return np.ascontiguousarray(np.where([o.new for o in self.observables], growth, after))

    def with_observed(self, observed: Floats) -> "Problem":
        return replace(self, observed=observed)

    def part(self, rows: Array) -> "Problem":
        spans = None if self.spans is None else self.spans[:, rows]
        return replace(self, times=self.times[rows], observed=self.observed[rows], spans=spans)
