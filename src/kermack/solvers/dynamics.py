"""A model's rates as the solvers follow them: smooth formulas, and the switches that choose between them.

Each ``step`` or ``floor`` is replaced by a *mode*, a number that the solver holds until it has located the moment at
which the argument passes an edge. So no step of a solver ever spans a jump.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache, reduce

import numpy as np

from kermack.errors import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.expression import (
    ONE,
    TIME,
    ZERO,
    Node,
    distinct,
    minus,
    negate,
    number,
    rewriter,
    symbol,
    terms_of,
    total,
)
from kermack.models.lags import as_solved, moment_of, varies
from kermack.models.model import Model
from kermack.models.printing import to_text
from kermack.solvers import rewriting
from kermack.solvers.rewriting import function, times, where
from kermack.solvers.settings import NUDGE

NOW = symbol("time of reading")  # the time, where it only chooses between the history and the solution
HORIZON = symbol("the horizon")
MOST_BLENDED = 2_000  # operations that blending may add to a rate
STEEP_POWER = 8
FLANK = -1  # the order of a switch that only marks where a smooth pulse is under way


class Locate(Enum):
    """Which switches a method steps onto. It reads the others wherever its stages fall."""

    NOTHING = 0
    TIMED_JUMPS = 1
    TIMED = 2
    """Also the bends of abs, min and max, and the flanks of smooth pulses, where they depend on time alone."""
    ALL = 3


@dataclass(frozen=True)
class Switch:
    argument: Node
    """Smooth, while all modes are held."""
    mode: Node
    whole: bool
    """A floor, with an edge at every whole number. Otherwise the one edge is at zero."""
    order: int = 0
    """Which derivative of the argument the mode acts on; 0 if the rates do not jump; or FLANK."""
    velocity: Node | None = None
    """The argument's first derivative in time, where the order is 2."""

    @property
    def tied(self) -> Node:
        return symbol(f"{self.mode.name} tied")


class Dynamics:
    """``rates`` are the variables' derivatives, or else the given ``formulas``."""

    def __init__(self, model: Model, locate: Locate, formulas: Sequence[Node] | None = None) -> None:
        self.model, self.locate = model, locate
        self.timed: list[Switch] = []
        self.switches: list[Switch] = []
        """Those that depend on the states."""
        self._known: dict[tuple[frozenset[tuple[Node, int]], bool, bool], Switch] = {}
        self._jumping: set[Node] = set()
        self._flanks: set[Switch | None] = set()
        self._moving = set(model.states)
        self.final: set[Node] = set()
        """The modes that say on which side of a jump in the past a varying lag reads."""
        self._open, self._watching = True, False
        given = [as_solved(rate) for rate in (model.rates if formulas is None else formulas)]
        read = [*given, *(as_solved(formula) for event in model.events for formula in event.formulas())]
        delays = dict.fromkeys(term for formula in read for term in formula.delays)
        self.terms = tuple(term for term in delays if not varies(term, model.variables))
        """The delayed states whose lag is constant."""
        self.varying_terms = tuple(term for term in delays if varies(term, model.variables))
        plain, hold = rewriter(rewriting.plain_switches), rewriter(self._hold)
        timed = locate.value >= Locate.TIMED.value
        locked = [hold(plain(rate) if timed else rate) for rate in map(self._with_history, given)]
        self.changes = [
            {name: self._with_history(as_solved(new)) for name, new in e.changes.items()} for e in model.events
        ]
        # A condition has switches of its own, on which nothing slides.
        self._watching = True
        self.conditions = {
            i: self._lock(self._with_history(as_solved(e.when.rewrite(self._strictly))))
            for i, e in enumerate(model.events)
            if e.when
        }
        """By the number of their event."""
        self._watching = False
        if locate.value >= Locate.TIMED.value:
            smooth = list(map(rewriter(self._unbend), locked))
            moving = {"t", *model.states}
            flanks = {node: flank for node in distinct(smooth) if (flank := _flank(node, moving))}
            for node, flank in flanks.items():
                if not self._moving & set(node.names) or (locate is Locate.ALL and self._has_centre(node)):
                    self._flanks.add(self._switch(flank))
            by_name = dict(zip(model.variables, smooth, strict=False))
            self.switches = [self._with_order(switch, by_name) for switch in self.switches]
        self._open = False
        rates = dict(enumerate(map(self._blend, locked)))
        if locate is Locate.ALL:
            self._carry_remainders(rates)
        self.rates = tuple(map(rewriter(self._keep_digits), rates.values()))

    @cached_property
    def forced(self) -> bool:
        """Whether the rates vary with time between the switches."""
        return any("t" in rate.names for rate in self.rates)

    @cached_property
    def may_pulse(self) -> bool:
        """Whether they vary with time in any other way than by sums, products and the bends that are located."""

        def is_curved(node: Node) -> bool:
            straight = node.op in ("name", "+", "neg", "*", "delay") or node.name in ("min", "max", "abs", "where")
            return not straight and "t" in node.args[-1 if node.op == "/" else 0].names + node.args[-1].names

        return any(node.args and is_curved(node) for node in distinct(self.rates))

    @cached_property
    def reads_delays(self) -> bool:
        """Whether a switch reads a state at a constant lag."""
        return any(s.argument.delays or (s.velocity and s.velocity.delays) for s in self.switches)

    def in_modes(self, formula: Node) -> Node:
        """Another formula of the model, with the modes in place of the switches that it shares with the rates."""
        return self._blend(self._lock(formula))

    def _strictly(self, node: Node) -> Node:
        """t > 4 turns true just after 4, by more than the solvers round away. So t > 0 is false at the start."""
        if node.op != "call" or node.name != "step" or self._moving & set(node.names):
            return node
        if negate(TIME) not in terms_of(node.args[0]):
            return node
        return function("step", total([node.args[0], times(number(4 * NUDGE), TIME), times(number(1e-15), HORIZON)]))

    def _with_history(self, rate: Node) -> Node:
        if not rate.delays:
            return rate
        first = {name: rewriting.first_value(name) for name in self.model.variables if name in self.model.constants}

        def change(term: Node) -> Node:
            if term.op == "delay" and varies(term, self.model.variables):
                return self._recalling(term, first)
            if term.op != "delay" or term.name not in self.model.history:
                return term
            lag = term.args[0]
            history = self.model.history[term.name].substitute(first | {"t": function("min", minus(TIME, lag), ZERO)})
            return where(lag, where(minus(NOW, lag), term, history), term)

        return rate.rewrite(change) if self.model.history or self.varying_terms else rate

    def _recalling(self, term: Node, first: dict[str, Node]) -> Node:
        """For a lag that varies. Where its moment passes time zero, or a jump in the history, is a switch."""
        moment = moment_of(term)

        def recall(when: Node) -> Node:
            return Node("recall", (when, symbol(term.name), TIME), term.name)

        history = self.model.history.get(term.name)
        before = history.substitute(first | {"t": function("min", moment, ZERO)}) if history else recall(negate(ONE))
        known = set(self._jumping)
        # A moment that rests on an event's time, as floor(t) may, reads the value after the event.
        just_after = total([times(number(1 + NUDGE), moment), number(1e-200)])
        value = self._lock(where(function("step", moment), recall(just_after), before))
        self.final |= self._jumping - known
        return value

    def _carry_remainders(self, rates: dict[int, Node]) -> None:
        names = {node: symbol(name) for name, node in self.model.remainders.items()}
        for index in rates if names else ():
            rates[index] = rates[index].rewrite(lambda node: names.get(node, node) if node.op == "+" else node)
        by_name = dict(zip(self.model.states, rates.values(), strict=False))
        for name, node in self.model.remainders.items():
            rates[self.model.variables.index(name)] = rewriting.along(node.rewrite(self._unbend), by_name)

    def _keep_digits(self, node: Node) -> Node:
        exact = rewriting.without_cancellation(node)
        if self.locate is Locate.ALL and node.op == "/" and self._moving & set(node.args[1].names):
            exact = rewriting.dividing_first(node.args[0], node.args[1], self._moving)
        return exact if exact is not node and self._moving & set(node.names) else node

    def _has_centre(self, node: Node) -> bool:
        """Whether a function of the states has its flank at some level of them, as a pulse at a given age has."""
        return (
            not node.delays
            and not self.varying_terms
            and any(
                part.name in ("sin", "cos")
                or (part.op == "+" and not all(self._moving & set(a.names) for a in part.args))
                for part in node.walk()
                if part.args and self._moving & set(part.names)
            )
        )

    def _lock(self, formula: Node) -> Node:
        if self.locate.value >= Locate.TIMED.value:
            formula = formula.rewrite(rewriting.plain_switches)
        return formula.rewrite(self._hold)

    def _hold(self, node: Node) -> Node:
        if node.op != "call" or node.name not in ("step", "floor") or not self._is_located(node.args[0]):
            return node
        argument = node.args[0].rewrite(self._unbend)
        # step(-x) must be 1 - step(x) during a slide, but both are 1 where x rests at exactly zero.
        mirror = self._known.get((_terms(negate(argument)), False, False)) if not self._watching else None
        own = self._known.get((_terms(argument), False, False))
        if node.name == "step" and mirror and mirror not in self.timed and not (own and own.mode in self._jumping):
            self._jumping.add(mirror.mode)
            moving = where(total([times(argument, argument), minus(ONE, mirror.tied)]), ONE, ZERO)
            return minus(ONE, times(mirror.mode, moving))
        if (switch := self._switch(argument, node.name == "floor")) and not self._watching:
            self._jumping.add(switch.mode)
        return switch.mode if switch else node

    def _unbend(self, node: Node) -> Node:
        if node.op != "call" or node.name not in ("abs", "min", "max") or not self._is_located(node):
            return node

        def pick(a: Node, b: Node) -> Node:
            gap = a if node.name == "abs" else minus(a, b)
            switch = self._switch(gap) if self._is_located(gap) else None
            return where(switch.mode if switch else gap, *((b, a) if node.name == "min" else (a, b)))

        return reduce(pick, (node.args[0], negate(node.args[0])) if node.name == "abs" else node.args)

    def _is_located(self, argument: Node) -> bool:
        names = set(argument.names)
        if self._moving & names:
            return self.locate is Locate.ALL and bool(names & {"t", *self.model.states})
        return "t" in names and self.locate is not Locate.NOTHING

    def _switch(self, argument: Node, whole: bool = False) -> Switch | None:
        key = _terms(argument), whole, self._watching
        if key not in self._known and self._open:
            self._known[key] = switch = Switch(argument, symbol(f"mode {len(self._known)}"), whole)
            if self._moving & set(argument.names):
                self._moving.add(switch.mode.name)
                self.switches.append(switch)
            else:
                self.timed.append(switch)
        return self._known.get(key)

    def _with_order(self, switch: Switch, rates: dict[str, Node]) -> Switch:
        if switch.mode not in self._jumping:
            return replace(switch, order=FLANK) if switch in self._flanks else switch
        with suppress(KermackError):  # too long a formula
            if not switch.argument.delays and not self.varying_terms:
                velocity = rewriting.along(switch.argument, rates | {"t": ONE})
                pulled = any(switch.mode.name in rates[name].names for name in velocity.names if name in rates)
                if pulled and not _depends_on(velocity, switch.mode.name):
                    return replace(switch, order=2, velocity=velocity)
        return replace(switch, order=1)

    def _blend(self, rate: Node) -> Node:
        most, names = rate.size + MOST_BLENDED, set(rate.names)
        for switch in self.switches:
            with suppress(KermackError):
                if switch.order > 0 and switch.mode.name in names:
                    blended = rewriting.blended(rate, switch.mode)
                    rate = blended if blended.size <= most else rate
        return rate


def _terms(node: Node) -> frozenset[tuple[Node, int]]:
    return frozenset(Counter(terms_of(node)).items())


def _flank(node: Node, moving: set[str]) -> Node | None:
    """A formula that is zero where a smooth pulse or ramp is well under way, so that a step that ends there sees it."""
    if node.op == "^":
        base, power = node.args
        if moving & set(power.names):
            return total([times(power, function("log", base)), ONE])
        if moving & set(base.names) and (power.op != "number" or power.value >= STEEP_POWER):
            return times(power, minus(times(base, base), function("exp", Node("/", (number(-2), power)))))
    if node.op == "call" and node.name in ("exp", "tanh", "atan", "cosh") and moving & set(node.names):
        return total([node.args[0], ONE]) if node.name == "exp" else node.args[0]
    return None


def _depends_on(formula: Node, name: str) -> bool:
    """By trial, since the mode may cancel: the rate of S + I + R mentions it twice."""
    if name not in formula.names:
        return False
    random = np.random.default_rng(0)
    keys = [*formula.names, *map(to_text, formula.delays)]
    scope = {key: random.uniform(0.1, 1, 32).round(0 if key.startswith("mode ") else 15) for key in keys}
    off, on = (evaluate(formula, scope | {name: value}) for value in (0, 1))
    return not np.allclose(off, on, rtol=1e-11, atol=1e-13)


@lru_cache(maxsize=64)
def dynamics(model: Model, locate: Locate) -> Dynamics:
    return Dynamics(model, locate)
