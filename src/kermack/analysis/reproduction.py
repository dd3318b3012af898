"""Reproduction numbers by the next-generation matrix.

van den Driessche and Watmough, "Reproduction numbers and sub-threshold endemic equilibria for
compartmental models of disease transmission", Mathematical Biosciences 180 (2002). Lags shift
infections in time without changing their number, so they are left out.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from kermack.analysis.algebra import attempt, jacobian, readable
from kermack.analysis.field import Field
from kermack.analysis.fixed_points import classify_extent, newton
from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node
from kermack.models.model import Model
from kermack.models.symbolic import from_sympy, to_sympy, variable
from kermack.solvers.batch import count_sets, select


def disease_free_state(field: Field) -> Floats:
    """The fixed point with no one infected. If there is a line of them, the one with the initial susceptibles."""
    infected = np.isin(field.model.states, field.model.infected)
    start = np.where(infected, 0.0, field.initial)[None]
    point = newton(field, start, held=infected)[0]
    if not np.isfinite(point).all() or classify_extent(field, point).dimension:
        point = newton(field, start, conserve=False, held=infected)[0]
    if not np.isfinite(point).all():
        raise KermackError("the model has no fixed point without infection, so it has no basic reproduction number.")
    return point


@dataclass(frozen=True)
class NextGeneration:
    model: Model

    def __post_init__(self) -> None:
        if not self.model.infected:
            raise KermackError(f"{self.model.name} names no infected states. Add them, as in 'infected: [E, I]'.")

    def _new_infections(self, rates: list[Any]) -> list[Any]:
        model = self.model
        infected = {variable(name) for name in model.infected}
        healthy = {variable(name) for name in model.states} - infected
        if model.flows:
            entering = [flow for flow in model.flows if flow.source not in model.infected]
            flows = [
                (flow.target, to_sympy(flow.rate.substitute(model.meanings).without_delays())) for flow in entering
            ]
            gains = [[rate for target, rate in flows if target == name] for name in model.infected]
            # Shedding into a reservoir has no source either, but only contact with the healthy infects.
            by_contact = [[rate for rate in own if rate.free_symbols & healthy] for own in gains]
            return [sympy.Add(*own) for own in (by_contact if any(by_contact) else gains)]
        terms = [sympy.Add.make_args(sympy.expand_mul(rate)) for rate in rates]
        gains = [[term for term in own if not term.could_extract_minus_sign()] for own in terms]
        by_contact = [[term for term in own if term.free_symbols & healthy] for own in gains]
        if not any(by_contact):  # the healthy are written as a remainder, as in beta*(N - I)*I
            losses = [term for own in terms for term in own if term.could_extract_minus_sign()]
            by_contact = [[term for term in own if -term not in losses] for own in gains]
        return [sympy.Add(*own) for own in by_contact]

    @cached_property
    def matrices(self) -> tuple[Any, Any]:
        """F, the new infections that each infected state causes, and V, the rest of its change."""
        model = self.model
        rates = [to_sympy(model.equations[name].without_delays()) for name in model.infected]
        new = self._new_infections(rates)
        infected, states = set(map(variable, model.infected)), set(map(variable, model.states))
        # In beta*S*I/(S + I + R) the population is held fixed: it dilutes contacts, and infects no one.
        populations = {
            power.base: sympy.Dummy(real=True)
            for rate in rates
            for power in rate.atoms(sympy.Pow)
            if power.exp.is_negative
            and power.base.free_symbols & infected
            and power.base.free_symbols & (states - infected)
        }
        restore = {held: population for population, held in populations.items()}
        others = [gain - rate for gain, rate in zip(new, rates, strict=True)]
        f, v = (jacobian([term.xreplace(populations) for term in part], model.infected) for part in (new, others))
        empty = dict.fromkeys(infected, sympy.S.Zero)
        return f.xreplace(empty).xreplace(restore), v.xreplace(empty).xreplace(restore)

    @cached_property
    def _entries(self) -> list[dict[tuple[int, int], Node]]:
        return [{place: from_sympy(entry) for place, entry in matrix.todok().items()} for matrix in self.matrices]

    def at(self, scope: Mapping[str, Any]) -> Floats:
        """The spectral radius of F V⁻¹ for the states and parameters in ``scope``, which may be arrays."""
        shape, n = np.broadcast_shapes(*map(np.shape, scope.values())), len(self.model.infected)
        f, v = np.zeros((2, *shape, n, n))
        for matrix, entries in zip((f, v), self._entries, strict=True):
            for (row, column), entry in entries.items():
                matrix[..., row, column] = evaluate(entry, scope)
        sound = np.isfinite(f + v).all(axis=(-2, -1))
        sound = sound & (np.linalg.det(np.where(sound[..., None, None], v, 0)) != 0)
        radius = np.full(shape, np.nan)
        radius[sound] = np.abs(np.linalg.eigvals(np.linalg.solve(v[sound], f[sound]))).max(axis=-1)
        return radius

    def basic(self, values: Mapping[str, Floats]) -> Floats:
        """R0 at time zero, for one set of parameters or for many."""
        fields = [Field(self.model, select(values, index)) for index in range(count_sets(values))]
        numbers = np.array([self.at(field.scope(disease_free_state(field))) for field in fields])
        return numbers if any(value.ndim for value in values.values()) else numbers[0]

    def formula(self, disease_free: Mapping[str, Node]) -> Node | None:
        """``disease_free`` gives the states that are known there; the rest stay as names."""

        def radius() -> Any:
            known = {variable(name): to_sympy(node) for name, node in disease_free.items()}
            f, v = (sympy.Matrix(matrix).xreplace(known) for matrix in self.matrices)
            rows = [i for i in range(f.rows) if any(f.row(i))]
            k = (f * v.inv(method="LU")).extract(rows, rows).applyfunc(sympy.factor)
            if k.rank() <= 1:
                return k.trace()
            if k.rows == 2:
                return (k.trace() + sympy.sqrt(sympy.factor(k.trace() ** 2 - 4 * k.det()))) / 2
            return None

        result = attempt(radius)
        return None if result is None else readable(result)
