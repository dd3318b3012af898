"""The word for a fixed point, and charts of its stability over two parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from kermack import limits, progress
from kermack.analysis.characteristic import characteristic_roots
from kermack.analysis.field import Field, autonomous_field
from kermack.analysis.fixed_points import classify_extent, newton
from kermack.arrays import Array, Floats
from kermack.errors import KermackError, unknown
from kermack.models.evaluate import evaluate
from kermack.models.model import Model
from kermack.models.stages import added_up

CHART_POINTS = 250_000
ZERO = 1e-9  # as a share of the fastest rate


@dataclass(frozen=True)
class Stability:
    roots: Array
    deciding: Array
    """The roots without the zeros that conserved totals and lines of equilibria must have."""
    word: str
    stable: bool | None
    """None where the linearisation cannot tell."""


def judge(field: Field, point: Floats, dimension: int = 0, count: int = 8) -> Stability:
    """The linear stability of the fixed point ``point``, from about ``count`` rightmost characteristic roots.

    ``dimension`` is that of the set of fixed points through it. The verdict leaves out up to one zero root for each
    dimension, conserved total and sum over the recent past.
    """
    matrices, neutral = field.linearisation(point), len(field.totals) + field.integrals + dimension
    roots = characteristic_roots(matrices, count + neutral)
    if roots.size and roots[-1].real > 0 and len(roots) < len(point):  # more may grow than were asked for
        roots = characteristic_roots(matrices, len(point) + 1)
    if not roots.size:
        return Stability(roots, roots, "undetermined (no derivative here)", None)
    rate = max(np.abs(sum(matrices.values())).max(), min(np.abs(roots).max(), np.abs(roots[0])))
    zeros = [i for i in np.argsort(np.abs(roots), kind="stable")[:neutral] if abs(roots[i]) <= 1e-6 * rate]
    roots[zeros] = 0
    deciding = np.delete(roots, zeros)
    growing, decaying = deciding.real > ZERO * rate, deciding.real < -ZERO * rate
    stable = False if growing.any() else True if decaying.all() and deciding.size else None
    turning = deciding.imag != 0
    delayed = any(lag > 0 and matrix.any() for lag, matrix in matrices.items())
    if dimension or not deciding.size:
        word = "non-hyperbolic" + {True: ", transversally stable", False: ", unstable", None: ""}[stable]
    elif not (growing | decaying).all():
        centre = (turning & ~growing & ~decaying).all()
        word = "centre" if centre else "non-hyperbolic" + (", unstable" if growing.any() else "")
    elif delayed:
        word = _delayed_word(deciding, growing, max(len(point) - len(zeros), 1))
    elif growing.any() and decaying.any():
        word = "unstable saddle-focus" if turning.any() else "saddle"
    else:
        word = ("stable" if stable else "unstable") + (" focus" if turning.any() else " node")
    return Stability(roots, deciding, word, stable)


def _delayed_word(roots: Array, growing: Array, freedom: int) -> str:
    """Lags always add decaying roots far to the left, so only as many count as there are free states.

    That gives the word of the ordinary equation when the lags are short.
    """
    if not growing.any() or growing.sum() >= freedom:
        turning = roots[0].imag or (roots[:freedom].imag < 0).any()  # the second of a pair is among them
        return ("unstable" if growing.any() else "stable") + (" focus" if turning else " node")
    # The growing roots, and the slowest decaying one, or pair if there is room for it.
    count = growing.sum()
    return "unstable saddle-focus" if roots[: count + (count + 2 <= freedom)].imag.any() else "saddle"


def point_from(field: Field, formulas: Mapping[str, str]) -> Floats:
    """A state given as formulas of the parameters and initial values. States left out keep their initial value."""
    point = field.initial.copy()
    model, scope = field.model, field.scope(field.initial)
    known = model.strata.with_wholes(model.stated.states)
    for name in formulas:
        if name not in known:
            raise unknown("state", name, known)
    for name in sorted(formulas, key=lambda name: name not in model.strata.by):
        for element, formula in model.expressions_for(name, formulas[name]).items():
            parts = [model.states.index(part) for part in model.column(element).names if part in model.states]
            point[parts] = evaluate(formula, scope) / max(len(parts), 1)  # at rest, stages hold about the same
    return point


def stability_chart(
    model: Model, changes: Mapping[str, float], axes: Mapping[str, Floats], near: Mapping[str, str]
) -> pd.DataFrame:
    """The rightmost deciding root on a grid of two parameters.

    It is taken at the fixed point that Newton's method reaches from ``near``, and is NaN where it reaches none.
    """
    if len(axes) != 2:
        raise KermackError(f"a stability chart varies two parameters, not {len(axes)}.")
    limits.require_at_most(math.prod(map(len, axes.values())), CHART_POINTS, "chart points", "Use fewer.")
    rows = []
    dimensions: dict[int, int] = {}  # probing is slow, so points with the same rank share one answer
    for pair in progress.track(list(product(*axes.values())), "Stability chart"):
        field = autonomous_field(model, dict(changes) | dict(zip(axes, pair, strict=True)))
        point, root = point_from(field, near), complex(np.nan, np.nan)
        if np.abs(field(point)).max() > 0:
            point = newton(field, point[None])[0]
        if np.isfinite(point).all():
            rank = int(np.linalg.matrix_rank(np.nan_to_num(field.jacobian(point))))
            if rank not in dimensions:
                dimensions[rank] = classify_extent(field, point).dimension
            deciding = judge(field, point, dimensions[rank], count=2).deciding
            root = deciding[0] if deciding.size else root
        rows.append((*pair, root.real, abs(root.imag), *added_up(model, point)))
    table = pd.DataFrame(
        rows, columns=[*axes, "growth_rate", "frequency", *(f"{state}_at_rest" for state in model.stated.states)]
    )
    if table["growth_rate"].isna().all():
        raise KermackError("found no fixed point near the given state anywhere on the chart. Give a nearer one.")
    return table


def chart_warnings(model: Model, table: pd.DataFrame) -> list[str]:
    """Whether the chart shows one fixed point throughout, going by which of its states are zero."""
    points = table.iloc[:, -len(model.states) :].to_numpy()
    found, messages = np.isfinite(points).all(axis=1), []
    sizes = np.abs(points[found])
    if len(np.unique(sizes > 1e-9 * sizes.max(), axis=0)) > 1:
        messages.append(
            "The chart does not follow one fixed point: a state is zero in some of it and not in the rest. Its table "
            "has the point in each row. To hold to one, give it as a formula of the parameters, as in --at N=K."
        )
    if not found.all():
        messages.append(f"No fixed point was found near the given state at {(~found).sum():,} of the chart's points.")
    return messages
