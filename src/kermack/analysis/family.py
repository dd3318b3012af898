"""A model's equilibria as the solutions of n equations in its n states and one parameter."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from kermack.analysis.characteristic import characteristic_roots
from kermack.analysis.field import Field
from kermack.arrays import Array, Floats
from kermack.models.expression import Node, negate, number, symbol, total
from kermack.models.model import Model
from kermack.models.tape import Tape

VARIED = "the parameter"  # no model file can have a space in a name
NEWTON_STEPS = 9
COUNTED = 8  # with a long lag, ever more roots cross on a branch that is unstable already


@dataclass(frozen=True)
class Span:
    """The parameter that varies, in a model with other ``changes`` held."""

    model: Model
    changes: Mapping[str, float]
    name: str
    low: float
    high: float

    def field(self, value: float) -> Field:
        return Field(self.model, self.model.resolve({**self.changes, self.name: value}))

    @cached_property
    def least(self) -> float:
        """The size below which the parameter's values are no longer told apart by their ratio."""
        if self.low > 0 or self.high < 0:
            return min(abs(self.low), abs(self.high))
        usual = abs(float(self.model.setting(self.name, self.model.resolve(self.changes))))
        return min(1e-2 * (self.high - self.low), 0.1 * usual if usual > 0 else np.inf)

    def spread(self, shares: Floats) -> Floats:
        """Values at these shares of the range, halfway between even spacing and spacing by ratio."""
        ends = np.arcsinh(np.array([self.low, self.high]) / self.least)
        values = self.least * np.sinh(np.linspace(ends[0], ends[1], 2001))
        along = (np.linspace(0, 1, 2001) + (values - self.low) / (self.high - self.low)) / 2
        return np.interp(shares, along, values).clip(self.low, self.high)


class Family:
    """F(z) = 0, where a point z is the states and then the parameter.

    Each row of ``totals`` is held at its initial value, in place of the rate of one of its states. ``sizes`` are the
    states' smallest sizes of interest. Lengths are measured in `units`, so that no state's scale matters.
    """

    def __init__(self, span: Span, totals: Floats, sizes: Floats) -> None:
        self.span, self.sizes, states = span, sizes, span.model.states
        field = span.field(span.high)
        formulas = _starting_formulas(span, field)
        constants = {name: formulas[name] for name in span.model.constants}
        replaced = qr(totals * sizes, pivoting=True)[2][: len(totals)] if len(totals) else np.empty(0, dtype=int)
        self._kept = np.setdiff1d(np.arange(len(states)), replaced)
        # Disturbances that keep the totals, in terms of the states that are kept.
        self._basis = np.eye(len(states))[:, self._kept]
        if len(totals):
            self._basis[replaced] = -np.linalg.solve(totals[:, replaced], totals[:, self._kept])
        rows = [field.rates[i].substitute(constants) for i in self._kept]
        for weights in totals:
            gaps = ((w, total([symbol(s), negate(formulas[s])])) for w, s in zip(weights, states, strict=True) if w)
            rows.append(total(Node("*", (number(w), gap)) for w, gap in gaps))
        self._names = [*states, VARIED]
        self._tape = Tape(rows, self._names)

    def _scope(self, points: Floats) -> dict[str, Floats]:
        return {name: points[..., i] for i, name in enumerate(self._names)}

    def __call__(self, points: Floats) -> Floats:
        return self._tape(self._scope(points), points.shape[:-1])

    def jacobian(self, points: Floats) -> Floats:
        """(..., n, n + 1)"""
        slopes = self._tape.jacobian(self._scope(points), points.shape[:-1])
        if (lost := np.isnan(slopes[..., -1])).any():  # as for x^p at x = 0, where the rule takes log(0)
            step = 1e-6 * self.units(points) * (np.arange(points.shape[-1]) == len(self.sizes))
            with np.errstate(all="ignore"):
                slopes[..., -1][lost] = ((self(points + step) - self(points - step)) / (2 * step[..., -1:]))[lost]
        return slopes

    def units(self, points: Floats) -> Floats:
        """What counts as a change of one in each coordinate, near each point."""
        span = self.span
        own = np.minimum(0.25 * (span.high - span.low), 1.5 * np.maximum(np.abs(points[..., -1:]), span.least))
        return np.concatenate([np.abs(points[..., :-1]) + self.sizes, own], axis=-1)

    def distance(self, a: Floats, b: Floats) -> float:
        return float(np.linalg.norm((a - b) / self.units(a)))

    def bordered(self, point: Floats, direction: Floats, units: Floats) -> tuple[Floats, Floats]:
        """The Jacobian in ``units`` with ``direction`` as a last row, and the sizes by which its rows were divided."""
        matrix = np.vstack([self.jacobian(point) * units, direction / units])
        rows = np.abs(matrix).max(axis=1)
        rows = np.where(rows > 0, rows, 1.0)
        with np.errstate(all="ignore"):
            return matrix / rows[:, None], rows

    def correct(self, guess: Floats, direction: Floats, units: Floats | None = None) -> Floats | None:
        """Newton's method for F = 0 on the plane through ``guess`` across ``direction``. None if it fails."""
        point, length = guess.copy(), np.inf
        units = self.units(guess) if units is None else units
        for _ in range(NEWTON_STEPS):
            (matrix, rows), residual = self.bordered(point, direction, units), self(point)
            try:
                step = np.linalg.solve(matrix, np.append(residual, 0.0) / rows)
            except np.linalg.LinAlgError:
                return None
            if not (length := np.abs(step).max()) < 1:
                return None
            point -= step * units
            point[:-1][np.abs(point[:-1]) < 1e-14 * self.sizes] = 0.0  # an empty compartment stays exactly empty
            if length < 1e-10:
                break
        return point if length < 1e-8 else None

    def linearisation(self, point: Floats) -> dict[float, Floats]:
        """Lag to matrix, for disturbances that keep the totals, so that those bring no zero roots."""
        field = self.span.field(float(np.clip(point[-1], self.span.low, self.span.high)))
        sizes = self.sizes[self._kept]
        with np.errstate(all="ignore"):
            return {
                lag: matrix[self._kept] @ self._basis * sizes / sizes[:, None]
                for lag, matrix in field.linearisation(point[:-1]).items()
            }

    def roots(self, point: Floats) -> Array:
        """All the eigenvalues or, with lags, the rightmost `COUNTED` roots. Empty if they are unknown."""
        roots = characteristic_roots(self.linearisation(point), COUNTED)
        return roots[:COUNTED] if self.span.model.delays else roots


def _starting_formulas(span: Span, field: Field) -> dict[str, Node]:
    """Each constant and initial value as a formula of the varied one, so that those defined by it follow it."""
    formulas: dict[str, Node] = {}
    given = span.model.strata.to_elements({**span.changes, span.name: VARIED})
    for name, written in span.model.starting.items():
        follows = name not in given and any(VARIED in formulas[other].names for other in written.names)
        own = written.substitute(formulas) if follows else number(float(field.values[name]))
        formulas[name] = symbol(VARIED) if given.get(name) is VARIED else own
    return formulas
