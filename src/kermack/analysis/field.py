"""A model's right-hand side at constant states, and its derivatives."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from kermack.arrays import Array, Floats
from kermack.errors import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node
from kermack.models.model import Model
from kermack.models.printing import to_text
from kermack.models.tape import Tape


@lru_cache(maxsize=8)
def _tape(model: Model) -> Tape:
    return Tape(list(model.equations.values()), [*model.states, *map(to_text, model.delays)])


@dataclass(frozen=True)
class Field:
    """Points are (..., states). At rest a delayed state equals the present one."""

    model: Model
    values: Mapping[str, Floats]

    @cached_property
    def rates(self) -> tuple[Node, ...]:
        return tuple(rate.without_delays() for rate in self.model.equations.values())

    @cached_property
    def initial(self) -> Floats:
        return np.array([self.values[state] for state in self.model.states], dtype=float)

    @cached_property
    def scale(self) -> float:
        return float(np.abs(self.initial).max()) or 1.0

    @cached_property
    def read(self) -> Array:
        """Which states any rate depends on."""
        return np.isin(self.model.states, [name for rate in self.model.equations.values() for name in rate.names])

    def through(self, point: Floats) -> "Field":
        """The same field, with the conserved totals that ``point`` has."""
        other = Field(self.model, dict(self.values) | dict(zip(self.model.states, point, strict=True)))
        vars(other).update(scale=self.scale, totals=self.totals, read=self.read)
        return other

    def scope(self, points: Floats) -> dict[str, Floats]:
        states = {state: points[..., i] for i, state in enumerate(self.model.states)}
        return (
            {"t": np.zeros(())} | dict(self.values) | states | {to_text(d): states[d.name] for d in self.model.delays}
        )

    def __call__(self, points: Floats) -> Floats:
        return _tape(self.model)(self.scope(points), points.shape[:-1])

    def jacobian(self, points: Floats) -> Floats:
        """(..., states, states): each rate by each state, with the slopes by its delayed values added in."""
        states, slopes = self.model.states, _tape(self.model).jacobian(self.scope(points), points.shape[:-1])
        with np.errstate(all="ignore"):
            for column, term in enumerate(self.model.delays, len(states)):
                slopes[..., states.index(term.name)] += slopes[..., column]
        return slopes[..., : len(states)]

    def linearisation(self, point: Floats) -> dict[float, Floats]:
        """Lag to the matrix that multiplies the disturbance of that long ago. Lag 0 is always there.

        A lag that depends on the state has its value at ``point``: at rest, its own changes are of second order.
        """
        states, delays = self.model.states, self.model.delays
        slopes = _tape(self.model).jacobian(self.scope(point))
        matrices = {0.0: slopes[:, : len(states)].copy()}
        for term, column in zip(delays, slopes[:, len(states) :].T, strict=True):
            if not (lag := float(evaluate(term.args[0], self.scope(point)))) >= 0:
                raise KermackError(f"the lag in {to_text(term)} is {lag:g}. It must be zero or more.")
            matrices.setdefault(lag, np.zeros((len(states),) * 2))[:, states.index(term.name)] += column
        return matrices

    @cached_property
    def totals(self) -> Floats:
        """(totals, states): the weights of the sums that never change, such as S + I + R."""
        return self._totals(at_rest=False)

    @cached_property
    def integrals(self) -> int:
        """How many further sums only keep count of the recent past, as I does in I' = f(t) − f(t − lag)."""
        return len(self.totals_without_lags) - len(self.totals)

    @cached_property
    def totals_without_lags(self) -> Floats:
        return self._totals(at_rest=True) if self.model.delays else self.totals

    def _totals(self, at_rest: bool) -> Floats:
        """The weights w with w·f(x) = 0, as the null space of the rates at random positive states.

        With ``at_rest``, delayed states equal the present ones; otherwise they are drawn independently.
        """
        n = len(self.model.states)
        random = np.random.default_rng(0)
        sizes = np.repeat([self.scale, 1.0], n + 20)
        scope = self.scope(sizes[:, None] * random.uniform(0.05, 1, (len(sizes), n)))
        if not at_rest:
            terms = [term for term in self.model.delays if np.any(evaluate(term.args[0], scope) != 0)]
            scope |= {to_text(term): sizes * random.uniform(0.05, 1, len(sizes)) for term in terms}
        rates = _tape(self.model)(scope, sizes.shape)
        rates = rates[np.isfinite(rates).all(axis=1) & rates.any(axis=1)]
        if len(rates) < n:
            return np.zeros((0, n)) if len(rates) or not np.isfinite(self(self.initial)).all() else np.eye(n)
        # Rows and columns are brought to one size, so that a slow leak is not lost beside a fast flow.
        rates = rates / np.abs(rates).max(axis=1, keepdims=True)
        widths = np.where(rates.any(axis=0), np.abs(rates).max(axis=0), 1.0)
        _, singular, directions = np.linalg.svd(rates / widths, full_matrices=False)
        totals = _echelon(directions[singular < 1e-13 * singular[0]], widths)
        # In echelon form, the plain sum of all states can only be the sum of the rows.
        if len(totals) > 1 and np.allclose(totals.sum(axis=0), 1) and (totals < 0).any():
            totals[0] = 1.0
        return totals


def _echelon(rows: Floats, widths: Floats) -> Floats:
    """The reduced row echelon form of ``rows / widths``, with weights that are nearly simple fractions made so."""
    rows, done, pivots = rows.copy(), 0, []
    for column in range(rows.shape[1]):
        if done < len(rows) and np.abs(rows[done:, column]).max() > 1e-8:
            pivot = done + int(np.abs(rows[done:, column]).argmax())
            rows[[done, pivot]] = rows[[pivot, done]]
            rows[done] /= rows[done, column]
            rows -= np.outer(rows[:, column] * (np.arange(len(rows)) != done), rows[done])
            done += 1
            pivots.append(column)
    rows = np.where(np.abs(rows) < 1e-11, 0.0, rows) / widths * widths[pivots][:, None]
    simple = rows.copy()
    simple[rows != 0] = [float(Fraction(weight).limit_denominator(100)) for weight in rows[rows != 0]]
    return np.where(np.abs(rows - simple) <= 1e-6 * np.abs(simple), simple, rows)


def autonomous_field(model: Model, changes: Mapping[str, float]) -> Field:
    if model.depends_on_time:
        raise KermackError(
            f"the equations of {model.name} depend on t, so it has no fixed points to analyse. "
            "Analyse a copy in which the parameters and lags that vary with time are constant."
        )
    return Field(model, model.resolve(changes))
