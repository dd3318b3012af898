"""What is fitted to what, and the model's predictions for candidate parameter sets."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from kermack.arrays import Array, Floats
from kermack.data import roles
from kermack.data.coverage import coverage, has_case_counts, is_running_total
from kermack.data.dataset import Dataset
from kermack.data.options import Covers
from kermack.errors import KermackError, SolverError, listing, located
from kermack.fitting.losses import Loss
from kermack.models.expression import Node
from kermack.models.model import Model
from kermack.models.stages import deciding_stages
from kermack.solvers.batch import observe_batch, select
from kermack.solvers.single import Method, solve

SEARCH_RTOL, POLISH_RTOL = 1e-6, 1e-10
# A set that needs more steps than this within the data's span is absurd.
MAX_STEPS = 200_000
ROUNDING = 1e-15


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
    no value where the beginning is NaN. None if all are levels at ``times``."""

    @cached_property
    def moments(self) -> Floats:
        """The times at which a prediction needs the solution."""
        return self.times if self.spans is None else np.union1d(self.times, self.spans[~np.isnan(self.spans)])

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
        return observe_batch(self.model, values, formulas, times, rtol, self.threads, MAX_STEPS)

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
            growth = np.where(np.isnan(self.spans[0]), np.nan, after - before)
            # Growth that is lost in the rounding of the level is tiny, but it does not rule a count out.
            least = ROUNDING * np.abs(after) * (self.loss != "squares")
            growth = np.where(np.abs(growth) < least, least, growth)
        return np.ascontiguousarray(np.where([o.new for o in self.observables], growth, after))

    def with_observed(self, observed: Floats) -> "Problem":
        return replace(self, observed=observed)

    def part(self, rows: Array) -> "Problem":
        spans = None if self.spans is None else self.spans[:, rows]
        return replace(self, times=self.times[rows], observed=self.observed[rows], spans=spans)


def read_observable(model: Model, text: str, column: str) -> Observable:
    formula = model.expression(text, new=(1, 1))
    new = formula.op == "call" and formula.name == "new"
    formula = formula.args[0] if new else formula
    if any(node.op == "call" and node.name == "new" for node in formula.walk()):
        raise KermackError("new(...) must enclose the whole expression, as in new(N * (I + R)).")
    return Observable(text, column, formula, new)


def _span(data: Dataset, observable: Observable, covers: Covers | None) -> tuple[Floats, list[str]]:
    """(2, times), as in `Problem.spans`; and what must be said of it."""
    column, total = observable.column, is_running_total(data, observable.column)
    if not observable.new:
        if not total or not (covers or (data.period and has_case_counts(data))):
            return np.array([data.times, data.times]), []
        ends = coverage(data, column, covers).ends
        remark = (
            f"{column} is a running total, so it is read at the end of each row's period. --covers ending reads it "
            f"at the row's {data.clock}."
        )
        return np.array([ends, ends]), [remark] if not covers and (ends != data.times).any() else []
    if (np.diff(data.times) == 0).any():
        raise KermackError(f"new(...) needs one row for each time, and {column!r} has times that repeat.")
    covered, known = coverage(data, column, covers), data.frame[column].notna().to_numpy()
    steps = np.diff(data.frame[column][known]) / np.diff(data.times[known])
    levels_off = steps.size > 7 and steps.min() >= 0 and steps[-3:].max() < steps.max() / 2
    remarks = covered.remarks
    if (total and column != "active") or (levels_off and roles.header_says(column) != "daily"):
        own = [
            f"new_{r}"
            for r in roles.COUNTS
            if f"new_{r}" in data.frame and data.frame[column].equals(data.frame.get(r))
        ]
        remarks = [
            f"{column} looks like a running total, but {observable.text} is what is new in each row. If it is one, "
            f"leave out new(){f', or observe {own[0]}' if own else ''}.",
            *remarks,
        ]
    return np.array([covered.begins, covered.ends]), remarks


def pose(
    model: Model,
    data: Dataset,
    observe: Sequence[tuple[str, str]],
    estimate: Mapping[str, tuple[float, float]],
    fixed: Mapping[str, float],
    loss: Loss = "squares",
    whole: Sequence[str] = (),
    covers: Covers | None = None,
) -> Problem:
    """Check a fit's parts against each other. ``data`` is one region's window, on the model's clock."""
    check_estimates(model, estimate, fixed, whole)
    observables, columns, spans, warnings = [], [], [], []
    for text, wanted in observe:
        with located(f"observing {text}"):
            observable = read_observable(model, text, data.header(wanted))
        values = data.frame[observable.column].to_numpy(dtype=float, copy=True)
        span, remarks = _span(data, observable, covers)
        values[np.isnan(span[0])] = np.nan
        spans.append(span)
        warnings += remarks
        if (
            loss == "squares"
            and 0 < (values < 0).mean() < 0.1
            and np.nanmin(values) < -np.nanmax(values) / 2
            and not (values % 1 > 0).any()
        ):
            warnings.append(
                f"{(values < 0).sum()} value(s) of {wanted} are negative, down to {np.nanmin(values):g}, and are "
                "fitted as they stand. If they stand for unknown, empty those cells."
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
    at_rows = not any(o.new for o in observables) and all((span == data.times).all() for span in spans)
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
        spans=None if at_rows else np.stack(spans, axis=-1),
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
    deciding = deciding_stages(model)
    for name, (low, high) in estimate.items():
        if name in deciding:
            raise KermackError(
                f"{name} decides a number of stages, and so how many equations there are: it cannot be estimated. "
                "Set it, fit once for each whole number, and compare the AIC."
            )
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
