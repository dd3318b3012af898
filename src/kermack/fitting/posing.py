"""From a model, data and what is asked of them to a `Problem`, with the checks on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.data import roles
from kermack.data.coverage import coverage, has_case_counts, is_running_total
from kermack.data.dataset import Dataset
from kermack.data.options import Covers
from kermack.errors import KermackError, listing, located
from kermack.fitting.losses import COUNTS, Loss
from kermack.fitting.problem import LEAD, Observable, Problem
from kermack.models.model import Model
from kermack.models.stages import deciding_stages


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


def before(data: Dataset, lead: float) -> Any:
    """The date or time that is ``lead``, in the model's unit, before the data's time zero."""
    return data.zero - (pd.Timedelta(days=lead * data.time_scale) if data.clock == "date" else lead * data.time_scale)


def pose(
    model: Model,
    data: Dataset,
    observe: Sequence[tuple[str, str]],
    estimate: Mapping[str, tuple[float, float]],
    fixed: Mapping[str, float],
    loss: Loss = "squares",
    whole: Sequence[str] = (),
    covers: Covers | None = None,
    lead: tuple[float, float] | None = None,
) -> Problem:
    """Check a fit's parts against each other. ``data`` is one region's window, on the model's clock."""
    check_estimates(model, estimate, fixed, whole)
    observables, columns, spans, warnings, least_lead = [], [], [], [], lead[0] if lead else 0.0
    if lead and not 0 <= lead[0] < lead[1]:
        raise KermackError(
            f"--lead {lead[0]:g}:{lead[1]:g} must rise, from zero or more. For a known start, give --origin."
        )
    # With a lead, the first rows may cover time before the first row.
    early = replace(data, origin=before(data, least_lead)) if least_lead else data
    for text, wanted in observe:
        with located(f"observing {text}"):
            observable = read_observable(model, text, data.header(wanted))
        values = data.frame[observable.column].to_numpy(dtype=float, copy=True)
        span, remarks = _span(early, observable, covers)
        span = np.where(span == early.times, data.times, np.maximum(span - least_lead, -least_lead))
        values[np.isnan(span[0])] = np.nan
        spans.append(span)
        warnings += remarks
        if (
            loss in ("squares", "student")
            and 0 < (values < 0).mean() < 0.1
            and np.nanmin(values) < -np.nanmax(values) / 2
            and not (values % 1 > 0).any()
        ):
            warnings.append(
                f"{(values < 0).sum()} value(s) of {wanted} are negative, down to {np.nanmin(values):g}, and are "
                "fitted as they stand. If they stand for unknown, empty those cells."
            )
        if loss == "log" and (wrong := values <= 0).any():
            raise KermackError(
                f"{wrong.sum()} value(s) of {wanted!r} are zero or less, the first at t = "
                f"{data.times[wrong.argmax()]:g}, and have no logarithm. For counts use --loss negbin; or leave "
                "those rows out."
            )
        if loss in COUNTS and (values < 0).any():
            warnings.append(f"{(values < 0).sum()} negative value(s) of {wanted} cannot be counts and are left out.")
            values[values < 0] = np.nan
        if loss in COUNTS and np.nanmax(values, initial=0) <= 1 and (values % 1 > 0).any():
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
    } | ({LEAD: lead} if lead else {})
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
