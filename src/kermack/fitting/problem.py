"""What is fitted to what, and the model's predictions for candidate parameter sets."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from kermack.arrays import Array, Floats
from kermack.data.cases import NEW_COLUMNS
from kermack.data.dataset import Dataset
from kermack.errors import KermackError, SolverError, listing, located
from kermack.fitting.losses import Loss
from kermack.models.expression import Node
from kermack.models.model import Model
from kermack.solvers.batch import observe_batch, select, solve_batch
from kermack.solvers.compiled import layout
from kermack.solvers.compiled.driver import Request
from kermack.solvers.single import Method, solve

SEARCH_RTOL, POLISH_RTOL = 1e-6, 1e-10
# A set that needs more steps than this within the data's span is stiff or absurd.
MAX_STEPS = 200_000
ROUNDING = 1e-15


@dataclass(frozen=True)
class Observable:
    text: str
    column: str
    formula: Node
    new: bool
    """Whether the data count the formula's growth since the row before, not its value."""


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

    @cached_property
    def stiff(self) -> bool:
        """Whether the compiled solver gives up on most of the box, so that SciPy's stiff one must step in."""
        low, high = self.box
        points = low + np.random.default_rng(0).random((layout.WIDTH, len(low))) * (high - low)
        request = Request(float(self.times[-1]), SEARCH_RTOL, max_steps=MAX_STEPS)
        status = solve_batch(self.model, self.values(points), np.empty(0), request, rescue_stiff=False).status
        return bool((status == layout.TOO_MANY_STEPS).mean() > 0.5)

    def values(self, points: Floats) -> dict[str, Floats]:
        return self.model.resolve(self.fixed | dict(zip(self.names, points.T, strict=True)))

    def evaluate(self, points: Floats, formulas: Sequence[Node], times: Floats, rtol: float = POLISH_RTOL) -> Floats:
        """(points, times, formulas), NaN for a point whose solve fails."""
        values, horizon = self.values(points), float(times[-1])
        if self.method is not None:
            result = np.full((len(points), len(times), len(formulas)), np.nan)
            for index in range(len(points)):
                with suppress(SolverError):
                    changes = {name: float(value) for name, value in select(values, index).items()}
                    result[index] = solve(self.model, changes, horizon, self.method).observe(formulas, times)
            return result
        return observe_batch(self.model, values, formulas, times, rtol, self.threads, MAX_STEPS, self.stiff)

    def predict(self, points: Floats, rtol: float = POLISH_RTOL) -> Floats:
        """(points, times, observables)"""
        return self.as_observed(self.evaluate(points, [o.formula for o in self.observables], self.times, rtol))

    def as_observed(self, levels: Floats) -> Floats:
        for series, observable in enumerate(self.observables):
            if observable.new:
                with np.errstate(all="ignore"):
                    growth = np.diff(levels[..., series], axis=-1, prepend=np.nan)
                    # Growth that is lost in the rounding of the level is tiny, but it does not rule a count out.
                    least = ROUNDING * np.abs(levels[..., series]) * (self.loss != "squares")
                    levels[..., series] = np.where(np.abs(growth) < least, least, growth)
        return levels

    def with_observed(self, observed: Floats) -> "Problem":
        other = replace(self, observed=observed)
        vars(other)["stiff"] = self.stiff  # it does not depend on the data, and takes solves to find
        return other

    def part(self, rows: Array) -> "Problem":
        return replace(self, times=self.times[rows], observed=self.observed[rows])


def read_observable(model: Model, text: str, column: str) -> Observable:
    formula = model.expression(text, new=(1, 1))
    new = formula.op == "call" and formula.name == "new"
    formula = formula.args[0] if new else formula
    if any(node.op == "call" and node.name == "new" for node in formula.walk()):
        raise KermackError("new(...) must enclose the whole expression, as in new(N * (I + R)).")
    return Observable(text, column, formula, new)


def pose(
    model: Model,
    data: Dataset,
    observe: Sequence[tuple[str, str]],
    estimate: Mapping[str, tuple[float, float]],
    fixed: Mapping[str, float],
    loss: Loss = "squares",
    whole: Sequence[str] = (),
) -> Problem:
    """Check a fit's parts against each other. ``data`` is one region's window, on the model's clock."""
    check_estimates(model, estimate, fixed, whole)
    data = data.with_missing_rows()
    observables, columns, warnings = [], [], []
    for text, wanted in observe:
        with located(f"observing {text}"):
            observable = read_observable(model, text, data.header(wanted))
        values = data.frame[observable.column].to_numpy(dtype=float, copy=True)
        if observable.new:
            if (np.diff(data.times) == 0).any():
                raise KermackError(f"new(...) needs one row for each time, and {wanted!r} has times that repeat.")
            values[0] = np.nan  # there is no row before it, to say what time it covers
            gaps = np.diff(data.times)
            if observable.column not in NEW_COLUMNS and gaps.size and gaps.max() > 1.5 * gaps.min():
                warnings.append(
                    f"The rows are unevenly spaced, and each value of {wanted} is taken to cover all the time since "
                    "the row before. If rows are missing, add them with empty values, or give --absent zero."
                )
        if loss != "squares" and (values < 0).any():
            warnings.append(f"{(values < 0).sum()} negative value(s) of {wanted} cannot be counts and are left out.")
            values[values < 0] = np.nan
        if loss != "squares" and np.nanmax(values, initial=0) <= 1 and (values % 1 > 0).any():
            raise KermackError(
                f"{wanted!r} holds fractions, not counts, so the {loss} loss does not apply. Use squares."
            )
        if np.isnan(values).all():
            raise KermackError(
                f"all values of {wanted!r} are missing in the rows used. Choose another start or column."
            )
        observables.append(observable)
        columns.append(values)
    bounds = {
        name: (float(np.ceil(low)), float(np.floor(high))) if name in whole else (low, high)
        for name, (low, high) in estimate.items()
    }
    problem = Problem(
        model,
        tuple(observables),
        data.times,
        np.column_stack(columns),
        bounds,
        frozenset(whole),
        dict(fixed),
        loss,
        warnings=tuple(warnings),
        time_scale=data.time_scale,
    )
    if problem.count <= len(bounds) or problem.times[-1] == 0:
        raise KermackError(
            f"{problem.count} observed value(s) at {len(set(problem.times))} time(s) are too few to estimate "
            f"{listing(bounds) or 'anything'}. Use more rows, or estimate less."
        )
    return problem


def check_estimates(
    model: Model,
    estimate: Mapping[str, tuple[float, float]],
    fixed: Mapping[str, float],
    whole: Sequence[str],
) -> None:
    model.check_settable([*estimate, *fixed])
    for name, (low, high) in estimate.items():
        if name in fixed:
            raise KermackError(f"{name} is both set and estimated. Keep one of the two.")
        if low > high:
            raise KermackError(f"the bounds of {name} are reversed ({low:g} to {high:g}). Give the low one first.")
        if not np.isfinite(high - low) or low == high:
            raise KermackError(f"the bounds of {name} ({low:g} to {high:g}) must be finite and differ; or set it.")
        if name in whole and np.floor(high) <= np.ceil(low):
            raise KermackError(f"the bounds of {name} ({low:g} to {high:g}) must hold two whole numbers or more.")
    for name in whole:
        if name not in estimate:
            raise KermackError(f"{name} is to be a whole number, but is not estimated. Give it bounds.")
