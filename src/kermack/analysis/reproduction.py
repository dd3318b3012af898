"""Reproduction numbers: at which state they are taken, when there is none, and what must be said of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kermack.analysis.field import Field
from kermack.analysis.generations import ENDLESS, NEGATIVE, NOT_SMOOTH, Linearised, grows, is_threshold
from kermack.analysis.infection_free import InfectionFree, Sets, part
from kermack.analysis.infections import Term, held, infections_of
from kermack.analysis.settling import GROWING, OVERDRAWN, RESTING, RESTLESS
from kermack.arrays import Array, Floats
from kermack.errors import KermackError, listing, shorten
from kermack.models.evaluate import evaluator
from kermack.models.expression import Node
from kermack.models.model import Model
from kermack.models.printing import to_text
from kermack.models.tape import CELLS, Tape

EMPTIED = -1  # a fate beside those of `settle`: it rests only once the susceptibles are gone
IN_SHARES = -2  # it grows without end, but only the shares matter, and they settle
_MARKING = "Mark flows with 'infection: true' or 'infection: false' to say which are new infections."
_REASONS = {
    NOT_SMOOTH: "the rates have no finite derivative where no one is infected.",
    ENDLESS: "no one leaves the infected states, or they grow without new infections, so a case infects without end.",
    NEGATIVE: f"the new infections come out negative. Check the signs of the rates. {_MARKING}",
}
_NOT_AT_REST = {
    IN_SHARES: "Without infection the population grows without end, so R0 is taken at the shares that it tends to.",
    GROWING: "Without infection the population grows without end, so R0 is the value at the start.",
    EMPTIED: "Without infection the susceptibles all die, are vaccinated or move on in the end, so R0 is the value at "
    "the start.",
    OVERDRAWN: "Without infection the susceptibles run out, so R0 is the value at the start.",
}


@dataclass(frozen=True)
class Reproduction:
    r0: float
    """NaN if there is none."""
    notes: list[str]
    state: Floats | None = None
    """Where it is taken."""
    limit: Floats | None = None
    """What the model tends to without infection."""


class NextGeneration:
    """A model's reproduction numbers, from its infected states' equations split into new infections and the rest."""

    def __init__(self, model: Model) -> None:
        if not model.infected:
            raise KermackError(f"{model.name} names no infected states. Add them, as in 'infected: [E, I]'.")
        self.model, self.infections, self._checked = model, infections_of(model), False
        self._vectors: dict[int, Floats] = {}
        self._delays = [term for term in model.delays if term.name in model.infected]
        self._rows = {state: index for index, state in enumerate(model.infected)}
        self._reads = np.eye(len(self._rows))[[*self._rows.values(), *(self._rows[d.name] for d in self._delays)]]
        terms, n = self.infections.terms, len(model.infected)
        self._formulas = [self.infections.formula(term) for term in terms]
        self._columns = [*model.infected, *map(to_text, self._delays)]
        self._tape = Tape(self._formulas, self._columns, [self._rows[t.state] + n * (not t.new) for t in terms], 2 * n)
        self._past = {to_text(term): term.name for term in model.delays}
        read = [self._past.get(name, name) for name in self._tape.reads]
        read += [name for term in self._delays for name in term.args[0].names if name not in read]
        self._free = InfectionFree(model, read, self.infections.susceptible)

    def at(self, scope: Mapping[str, Any]) -> Floats:
        """The effective number for the states and parameters in ``scope``, which may be arrays.

        The first call raises `KermackError` if the model has none. A moment without one is NaN.
        """
        values, shape = _flattened(scope)
        radii = self._radii(values, math.prod(shape), present=True)
        if not self._checked and radii.size:
            first = part(values, int((radii >= 0).argmax()))
            try:
                point = self._states(first, 1)[1][0]
                self._require_closed(first, point)
                self._verified(first, self._free.start(first, 1)[0] if radii.max() < 0 else point, [])
            except KermackError as error:
                raise KermackError(f"there is no effective reproduction number: {error}") from None
            self._checked = True
        return np.where(radii >= 0, radii, np.nan).reshape(shape)

    def basic(self, values: Mapping[str, Any]) -> Floats:
        """R0 at time zero, for one set of parameters or for many; NaN where there is none.

        It leaves out the costly checks on the characteristic roots, which `assess` makes.
        """
        sets, shape = _flattened(values)
        count = math.prod(shape)
        if not count:
            return np.empty(shape)
        radii, points, _, fates = self._states(sets, count, quick=True)
        radii[(fates == RESTLESS) | self._forced(sets, count)] = np.nan
        if self._free.may_import:
            gains, slopes = self._free.gains(sets, points)
            radii[gains.any(axis=1)] = np.nan
            for index in np.flatnonzero(slopes.any(axis=(1, 2)) & (radii >= 0)).tolist():
                radii[index] = np.nan if self._free.carriers(part(sets, index), points[index]) else radii[index]
        return np.where(radii >= 0, radii, np.nan).reshape(shape)

    def assess(self, values: Mapping[str, Any]) -> Reproduction:
        """R0 for one set, checked against the stability of the state that it is taken at."""
        values, notes = _flattened(values)[0], list[str]()
        _, (point,), (end,), (fate,) = self._states(values, 1)
        limit = self._free.whole(end) if fate in (RESTING, EMPTIED) else None
        try:
            self._require_closed(values, point)
            self._require_steady(values, point, fate)
            r0 = self._verified(values, point, notes)
        except KermackError as error:
            return Reproduction(math.nan, [f"There is no R0: {error}"], None, limit)
        if fate in _NOT_AT_REST:
            last = self._radii(self._free.scope(values, end), 1)[0] if fate == EMPTIED else 0
            notes.append(_NOT_AT_REST[fate] + (f" In the end it is {last:.4g}." if last > 0 else ""))
        if r0 == 0:
            notes.append("A rare infection causes no new ones. If it should, see that 'infected' lists no susceptible.")
        if self._timed or self.model.events:
            notes.append("R0 is that of the rates at time zero, as if they never changed and no event came.")
        return Reproduction(r0, notes + self._guesses(values, point, r0), self._free.whole(point), limit)

    def linearised(self, scope: Sets, count: int = 1, present: bool = False) -> Linearised:
        """F and V for ``count`` sets, from the slopes of the terms where infection is rare.

        With ``present``, the infected in ``scope`` count towards the population, and a term that is not linear in them
        enters at its present rate per case.
        """
        n, lags = len(self._rows), np.zeros((count, len(self._columns)))
        rare = self._rare(scope, present)
        slopes = self._tape.jacobian(rare, (count,))
        if present:
            slopes = slopes + self._crowding(scope, count)
        with np.errstate(all="ignore"):
            for column, term in enumerate(self._delays, n):
                lags[:, column] = evaluator(term.args[0])(rare)
        return Linearised(slopes[:, :n], -slopes[:, n:], lags, self._reads, self._vectors)

    def _crowding(self, scope: Sets, count: int) -> Floats | float:
        """(sets, 2 × infected, columns): what to add to the slopes of F and −V for terms not linear in the infected.

        It turns a term's slope at zero into its present rate per case. Plain 0 if all are linear.
        """
        n, terms = len(self._rows), self.infections.terms
        none, half, full = (self._each(self._rare(scope, True, share), (count,)) for share in (0, 0.5, 1))
        with np.errstate(all="ignore"):
            amounts = full - none
            curved = np.flatnonzero((np.abs(amounts - 2 * (half - none)) > 1e-9 * np.abs(amounts)).any(axis=0))
            if not curved.size:
                return 0.0
            levels = np.column_stack([np.broadcast_to(scope[s], count) for s in self._rows]) @ self._reads.T
            tape = Tape([self._formulas[k] for k in curved], self._columns)
            change = np.zeros((count, 2 * n, len(self._columns)))
            for k, rare in zip(curved, tape.jacobian(self._rare(scope, True), (count,)).swapaxes(0, 1), strict=True):
                # A term such as pβEI has no slope at zero. It is charged to the state that it empties.
                term = terms[k]
                sources = [s for s in term.infected if (s == term.state) != term.gain] or term.infected
                charged = np.where(rare.any(axis=1)[:, None], rare, np.isin(self._columns, sources[0]))
                scaled = charged * (amounts[:, k] / (charged * levels).sum(axis=1))[:, None]
                change[:, self._rows[term.state] + n * (not term.new)] += np.where(
                    np.isfinite(scaled), scaled - rare, 0
                )
        return change

    @cached_property
    def _each(self) -> Tape:
        return Tape(self._formulas, [])

    def _rare(self, scope: Sets, present: bool = False, share: float = 0.0) -> dict[str, Any]:
        """``scope`` with the infected at ``share`` of their values, and each delayed state at its present one."""
        rare = {
            **scope,
            **{s: share * scope[s] if share else 0.0 for s in self._rows},
            **{held(s): scope[s] if present else 0.0 for s in self._rows},
        }
        return rare | {text: rare[name] for text, name in self._past.items()}

    def _radii(self, scope: Sets, count: int, present: bool = False) -> Floats:
        radii, most = np.empty(count), max(1, CELLS // (4 * self._reads.size))
        with np.errstate(all="ignore"):
            for sets in (np.arange(i, min(i + most, count)) for i in range(0, count, most)):
                own = scope if count <= most else part(scope, sets)
                radii[sets] = self.linearised(own, len(sets), present).radii()
                if self._echoes:
                    radii[sets[self._echoes_differ(own, len(sets))]] = NOT_SMOOTH
        return radii

    def _states(self, values: Sets, count: int, quick: bool = False) -> tuple[Floats, Floats, Floats, Array]:
        """For each set: the number, the healthy states that it is taken at, those that they tend to, and their fate."""
        free = self._free
        starts, (ends, fates) = free.start(values, count), free.limit(values, count, quick)
        points = np.where((fates == RESTING)[:, None], ends, starts)
        radii = self._radii(free.scope(values, points), count)
        if (sets := np.flatnonzero(fates == GROWING)).size:
            with np.errstate(all="ignore"):
                late = ends[sets] * (starts[sets] @ free.watched / (ends[sets] @ free.watched))[:, None]
            small, large = (self._radii(free.scope(part(values, sets), x), len(sets)) for x in (late, ends[sets]))
            alike = (small > 0) & np.isclose(small, large, rtol=1e-9, atol=0)
            late = np.where(free.watched, late, starts[sets])
            radii[sets[alike]], points[sets[alike]], fates[sets[alike]] = small[alike], late[alike], IN_SHARES
        drained = (fates != IN_SHARES)[:, None] & (starts > 0) & (points == 0)
        if (
            sets := np.flatnonzero(drained.any(axis=1) & ((radii <= 0) | drained[:, free.susceptible].any(axis=1)))
        ).size:
            own = part(values, sets)
            early = self._radii(free.scope(own, starts[sets]), len(sets))
            # Where births keep a population going, one of its classes may well stay empty.
            final = (radii[sets] <= 0) | ~free.turns_over(own, ends[sets])
            emptied = final & (early > np.maximum(radii[sets], 0) * (1 + 1e-9))
            sets = sets[emptied]
            radii[sets], points[sets], fates[sets] = early[emptied], starts[sets], EMPTIED
        return radii, points, ends, fates

    def _require_closed(self, values: Sets, point: Floats) -> None:
        """That infection comes from the infected states alone."""
        free = self._free
        if not free.may_import:
            return
        if missing := free.carriers(values, point):
            raise KermackError(
                f"'infected' is incomplete, since infection also passes through {listing(missing)}. "
                f"Add {'it' if len(missing) == 1 else 'them'} to the list."
            )
        gains = np.nan_to_num(free.gains(values, point[None])[0][0])
        if entered := [state for state, gain in zip(self.model.infected, gains, strict=True) if gain]:
            raise KermackError(
                f"cases enter {listing(entered)} even when no one is infected, at the rate "
                f"{shorten(to_text(free.rates[entered[0]]))}, so no state stays free of infection. If they are "
                "imported, set that rate to zero; if they come from a state that carries infection, add it to "
                "'infected'."
            )

    def _require_steady(self, values: Sets, point: Floats, fate: int) -> None:
        if self._forced(values, 1)[0]:
            raise KermackError(
                "the rates are periodic in t, and their values at one moment do not decide whether infection "
                "spreads. Set the forcing to zero for the R0 of the unforced model."
            )
        if fate == RESTLESS or (fate == RESTING and self._upset_by_lags(values, point)):
            raise KermackError("without infection, the other states do not come to rest.")

    def _upset_by_lags(self, values: Sets, point: Floats) -> bool:
        """Whether the healthy states that matter have lags, and with them are unstable at ``point``."""
        watched = np.isin(self.model.states, np.array(self._free.states)[self._free.watched & (point != 0)])
        if not set(self._past.values()) & set(np.array(self.model.states)[watched]):
            return False
        whole = Field(self.model, values).linearisation(self._free.whole(point))
        block = {lag: np.nan_to_num(matrix[np.ix_(watched, watched)]) for lag, matrix in whole.items()}
        return any(lag and matrix.any() for lag, matrix in block.items()) and grows(block)

    def _verified(self, values: Sets, point: Floats, notes: list[str]) -> float:
        """R0 at the healthy states ``point``, for one set. Raises if there is none, or it fails `is_threshold`."""
        scope = self._free.scope(values, point)
        whole = Field(self.model, values).linearisation(self._free.whole(point))
        if self._echoes and self._echoes_differ(scope, 1)[0]:
            raise KermackError("a rate of infection changes within one lag of the start, so no one rate stands for it.")
        if (r0 := float(self._radii(scope, 1)[0])) < 0:
            raise KermackError(_REASONS[r0])
        inside = np.ix_(*[[self.model.states.index(state) for state in self.model.infected]] * 2)
        whole, system = {lag: matrix[inside] for lag, matrix in whole.items()}, self.linearised(scope)
        if not np.isfinite(list(whole.values())).all():
            raise KermackError(_REASONS[NOT_SMOOTH])
        try:
            agrees = is_threshold(r0, whole, system.by_lag(system.f))
        except KermackError as error:
            notes.append(f"R0 is not checked against the stability of its state, since {error}")
            return r0
        if not agrees:
            cause = "Lags can make the infected swing ever wider by themselves." if self._delays else _MARKING
            raise KermackError(
                f"the next-generation matrix gives a number that is not the threshold for infection to grow. {cause}"
            )
        return r0

    def _guesses(self, values: Sets, point: Floats, r0: float) -> list[str]:
        """A note for each kind of guess that the value depends on."""
        notes, scope = [], self._free.scope(values, point)
        for new in (True, False):
            if terms := [term for term in self.infections.terms if term.guessed and term.new == new]:
                gains = self._tape_of(terms).jacobian(self._rare(scope), (1,))
                with np.errstate(all="ignore"):
                    other = self.linearised(scope).moved(-gains if new else gains).radii()[0]
                if not math.isclose(other, r0, rel_tol=1e-9):
                    named = listing((f"{to_text(self.infections.written(t))} in {t.state}" for t in terms if t.gain), 3)
                    notes.append(
                        f"It is a guess that {named} is {'' if new else 'not '}new infection"
                        + (f"; otherwise R0 is {other:.4g}" if other > 0 else "")
                        + f". {_MARKING}"
                    )
        return notes

    def _tape_of(self, terms: list[Term]) -> Tape:
        formulas = list(map(self.infections.formula, terms))
        return Tape(formulas, self._columns, [self._rows[term.state] for term in terms], len(self._rows))

    @cached_property
    def _timed(self) -> list[Node]:
        """The formulas that matter and depend on t."""
        healthy = [self._free.rates[state] for state in np.array(self._free.states)[self._free.watched]]
        formulas = self._formulas if "t" in self._tape.reads else []
        return [formula for formula in (*formulas, *healthy) if "t" in formula.names]

    @cached_property
    def _periodic(self) -> Tape | None:
        found = [formula for formula in self._timed if any(map(_repeats, formula.walk()))]
        return Tape(found, []) if found else None

    def _forced(self, values: Sets, count: int) -> Array:
        """Whether a periodic term has any effect at these values."""
        if not self._periodic:
            return np.zeros(count, dtype=bool)
        times = np.r_[0, np.geomspace(1e-3, 1e4, 300)][:, None]
        anyone = dict.fromkeys([*self.model.states, *self._past, *map(held, self._rows)], 0.37)
        rates = self._periodic({**values, **anyone, "t": times}, (len(times), count))
        return np.asarray((rates != rates[0]).any(axis=(0, 2)))

    @cached_property
    def _echoes(self) -> Tape | None:
        """Past infections that leave a state which infects, at a rate that depends on t."""
        infectious = {name for term in self.infections.terms if term.new for name in term.infected if not term.taken}
        leaving = [t for t in self.infections.terms if t.new and t.delayed and not t.gain and t.state in infectious]
        timed = [term for term in leaving if "t" in self.infections.written(term).names]
        return self._tape_of(timed) if timed else None

    def _echoes_differ(self, scope: Sets, count: int) -> Array:
        """(sets,): whether the rates of `_echoes` differ from the present ones, a lag earlier or a lag later.

        Those who leave were then infected at another rate than those who arrive, so no one rate stands for both.
        """
        assert self._echoes
        rare, lag = self._rare(scope), self.linearised(scope, count).lags.max(axis=1)
        now, later = (self._echoes.jacobian(rare | {"t": scope["t"] + ahead}, (count,)) for ahead in (0, lag))
        earlier = self._echoes.jacobian(rare | {"t": np.maximum(scope["t"] - lag, 0)}, (count,))
        return np.asarray(((now != later) | (now != earlier)).any(axis=(1, 2)))


def _repeats(node: Node) -> bool:
    """A wave in t, or a sawtooth such as t − 365*floor(t/365)."""
    if node.op == "+":
        timed = [arg for arg in node.args if "t" in arg.names]
        floors = [n for arg in timed for n in arg.walk() if n.name == "floor" and n.args and n.args[0].op != "table"]
        return len(timed) > 1 and any("t" in floor.names for floor in floors)
    return node.op == "call" and node.name in ("sin", "cos", "tan") and "t" in node.names


def _flattened(scope: Mapping[str, Any]) -> tuple[dict[str, Floats], tuple[int, ...]]:
    arrays = {name: np.asarray(value, dtype=float) for name, value in {"t": 0.0, **scope}.items()}
    shape = np.broadcast_shapes(*{array.shape for array in arrays.values()})
    return {name: np.broadcast_to(a, shape).ravel() if a.ndim else a for name, a in arrays.items()}, shape
