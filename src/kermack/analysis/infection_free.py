"""A model with no one infected: the state that it tends to, and whether it stays free of infection there."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from kermack.analysis.field import Field
from kermack.analysis.settling import RESTING, follow, settle
from kermack.arrays import Array, Floats
from kermack.models.derivative import ZERO, at_zero
from kermack.models.model import Model
from kermack.models.tape import Tape

Sets = Mapping[str, Floats]
"""Parameters, initial values and t: each one number, or one for each set."""
ALIKE, REMEMBERED = 0.5, 15  # how far a set's inputs may be from an earlier set's; how many of those are kept
SEED = 1e-6  # of the infected at the start


def part(values: Sets, sets: Array | int) -> dict[str, Floats]:
    return {name: value[sets] if value.ndim else value for name, value in values.items()}


@dataclass
class _Settled:
    """One set that was followed all the way."""

    inputs: Floats
    heading: Floats
    """The signs of the rates at the start."""
    end: Floats
    fate: int
    latest: Floats
    """The end of the last set that resembled it."""


class InfectionFree:
    """Points are (sets, healthy states). Lags are left out: they move no equilibrium."""

    def __init__(self, model: Model, read: Iterable[str], susceptible: list[str]) -> None:
        """``read`` are the names that the spread of a rare infection depends on."""
        infected = set(model.infected)
        self.model, self.states = model, [state for state in model.states if state not in infected]
        self.rates = {state: at_zero(rate, infected).without_delays() for state, rate in model.equations.items()}
        self.susceptible = np.isin(self.states, susceptible)
        self._tape = Tape([self.rates[state] for state in self.states], self.states)
        self._gains = Tape([self.rates[state] for state in model.infected], self.states)
        self._returns: list[tuple[bytes, Floats, Floats]] = []
        self._known: list[_Settled] = []
        watched, pending = set(), [*read, *self._gains.reads]
        while pending:
            if (name := pending.pop()) in self.rates and name not in watched:
                watched.add(name)
                pending += self.rates[name].names
        self.watched = np.isin(self.states, list(watched))
        """The states that matter. A count of births or deaths may grow for ever beside them."""

    @cached_property
    def may_import(self) -> bool:
        return any(self.rates[state] != ZERO for state in self.model.infected)

    def scope(self, values: Sets, points: Floats) -> dict[str, Floats]:
        return {**values, **dict(zip(self.states, points.T, strict=True))}

    def whole(self, point: Floats) -> Floats:
        """With zeros for the infected states."""
        result = np.zeros(len(self.model.states))
        result[~np.isin(self.model.states, self.model.infected)] = point
        return result

    def start(self, values: Sets, count: int) -> Floats:
        return _columns(values, self.states, count)

    def gains(self, values: Sets, points: Floats) -> tuple[Floats, Floats]:
        """What the infected states gain though they are empty, and its derivatives by the healthy states."""
        scope = self.scope(values, points)
        return self._gains(scope, (len(points),)), self._gains.jacobian(scope, (len(points),))

    def turns_over(self, values: Sets, points: Floats) -> Array:
        """Whether anyone is still born, moves or dies at these equilibria."""
        slopes = self._tape.jacobian(self.scope(values, points), (len(points),))
        return np.asarray(((slopes != 0) & (points != 0)[:, None, :]).any(axis=(1, 2)))

    def limit(self, values: Sets, count: int, quick: bool = False) -> tuple[Floats, Array]:
        """Where each set ends, and its fate as `settle` names it.

        With ``quick``, sets that resemble an earlier one and set off the same way are taken to end as it did.
        """
        starts, cases = self.start(values, count), _columns(values, self.model.infected, count)
        if self.susceptible.any() and (empty := np.asarray(~starts[:, self.susceptible].any(axis=1))).any():
            # If every host starts infected, a few healthy ones are enough for a population that can grow.
            growth = np.diagonal(self._tape.jacobian(self.scope(values, starts), (count,)), axis1=1, axis2=2)
            starts += SEED * cases.sum(axis=1, keepdims=True) * (empty[:, None] & self.susceptible & (growth > 0))
        if self.states and cases.any():
            starts += self._returned(values, starts, cases)
        return self._settled(values, starts, quick)

    def _settled(self, values: Sets, starts: Floats, quick: bool = False) -> tuple[Floats, Array]:
        """`settle` from ``starts``, unless an earlier set had the same inputs or, with ``quick``, similar ones."""
        own = {name: values[name] for name in self._tape.reads if name not in self.rates}

        def rates(points: Floats, sets: Array) -> Floats:
            return self._tape(self.scope(part(own, sets), points), (len(points),))

        def jacobian(points: Floats, sets: Array) -> Floats:
            return self._tape.jacobian(self.scope(part(own, sets), points), (len(points),))

        inputs, count = np.hstack([starts, _columns(own, list(own), len(starts))]), len(starts)
        for known in self._known:  # in most fits, nothing that is estimated acts on the healthy alone
            if (inputs == known.inputs).all():
                return np.tile(known.end, (count, 1)), np.full(count, known.fate)
        headings = np.sign(rates(starts, np.arange(count)))
        moving = np.array([self.rates[state] is not ZERO for state in self.states], dtype=bool)
        for known in self._known if quick and moving.any() else ():
            alike = (np.abs(inputs - known.inputs) <= ALIKE * np.abs(known.inputs)).all()
            if alike and known.fate == RESTING and (headings == known.heading).all():
                if (ends := follow(rates, jacobian, np.where(moving, known.latest, starts), moving)) is not None:
                    known.latest = ends[0].copy()
                    return ends, np.full(count, RESTING)
                break
        same = (inputs == inputs[0]).all()
        ends, fates = settle(rates, jacobian, starts[:1] if same else starts, self.watched, self.susceptible)
        self._known = [
            _Settled(inputs[0], headings[0], ends[0].copy(), fates[0], ends[0].copy()),
            *self._known[:REMEMBERED],
        ]
        return np.broadcast_to(ends, starts.shape).copy(), np.broadcast_to(fates, count).copy()

    def _returned(self, values: Sets, starts: Floats, cases: Floats) -> Floats:
        """The first cases, as healthy people, where a conserved total decides the state: S = N in SIRS.

        Where it does not, as in SIR, they are left out.
        """
        result, pending = np.zeros_like(starts), np.ones(len(starts), dtype=bool)
        zeros = _columns(values, self.model.constants, len(starts)) == 0
        probe = (1.1 + np.sin(np.arange(len(self.model.states)))) * np.ones((len(starts), 1))
        rates, known = None, iter(list(self._returns))
        while pending.any():
            # One answer serves all sets that have the same totals, and the same parameters at zero.
            index, found = int(pending.argmax()), next(known, None)
            pattern, totals, shares = found or (zeros[index].tobytes(), *self._shares(values, starts, index))
            fits = pending & (zeros == np.frombuffer(pattern, dtype=bool)).all(axis=1)
            if shares.any():
                rates = np.nan_to_num(Field(self.model, values)(probe)) if rates is None else rates
                fits &= (np.abs(rates @ totals.T) <= 1e-9 * np.abs(rates) @ np.abs(totals.T)).all(axis=1)
            if not found:
                fits[index] = True
                self._returns = [*self._returns[-7:], (pattern, totals, shares)]
            result[fits] = cases[fits] @ shares
            pending &= ~fits
        return result

    def _shares(self, values: Sets, starts: Floats, index: int) -> tuple[Floats, Floats]:
        """The conserved totals, and (infected, healthy): where one case of each kind goes."""
        model, values = self.model, part(values, index)
        field = Field(model, values)
        totals = field.totals_without_lags if np.isfinite(list(values.values())).all() else np.zeros((0, 0))
        nothing = totals.reshape(-1, len(model.states)), np.zeros((len(model.infected), len(self.states)))
        if not len(totals):
            return nothing
        points, fates = self._settled(values, starts[index][None])
        slopes = self._tape.jacobian(self.scope(values, points[0]))
        if fates[0] != RESTING or not np.isfinite(slopes).all():
            return nothing
        slopes /= np.abs(slopes).max(axis=1, keepdims=True).clip(1e-300)
        healthy, infected = (totals[:, [model.states.index(s) for s in own]] for own in (self.states, model.infected))
        along = null_space(slopes, 1e-11)
        undecided = np.abs(along @ null_space(healthy @ along, 1e-9)).max(axis=1, initial=0) > 1e-7
        # Nor does a total decide anything if cases can end in a listed state that no one leaves.
        final = ~field.jacobian(self.whole(points[0])).any(axis=0) & np.isin(model.states, model.infected)
        decided = np.asarray(~healthy[:, undecided].any(axis=1) & ~totals[:, final].any(axis=1))
        shares = along @ np.linalg.lstsq(healthy @ along, infected * decided[:, None], 1e-9)[0]
        return totals, np.where(np.abs(shares) < 1e-12, 0.0, shares.round(14)).T

    def carriers(self, values: Sets, point: Floats) -> list[str]:
        """The states, not listed as infected, that the infected feed and that feed them in turn. For one set."""
        states, slopes = self.model.states, Field(self.model, values).linearisation(self.whole(point))
        feeds = np.asarray(np.any([matrix > 0 for matrix in slopes.values()], axis=0))
        infected = np.isin(states, self.model.infected)
        feeds |= np.outer(infected, infected)
        _, labels = connected_components(feeds, connection="strong")
        found = (labels == labels[infected][0])[~infected]
        # A susceptible that falls ill unprompted and is refilled by recovery is on such a round too.
        imported = found & self.susceptible & (self.start(values, 1)[0] > 0)
        if imported.any() and not (self.susceptible & ~found & (point > 0)).any():
            return []
        return [state for state, own in zip(self.states, found, strict=True) if own]


def _columns(values: Sets, names: Iterable[str], count: int) -> Floats:
    columns = [values[name] for name in names]
    table = np.empty((count, len(columns)))
    for index, column in enumerate(columns):
        table[:, index] = column
    return table
