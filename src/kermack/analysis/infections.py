"""Which terms of the infected states' equations are new infections.

Flows and equations are both multiplied out first, so the answer does not depend on how a rate is arranged.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

from kermack.analysis.monomials import Expansion, Factors, Monomial, times
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node, number, symbol
from kermack.models.flows import Flow, scaled
from kermack.models.model import Model

Names = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Leg:
    """A flow as one of its states sees it: a move from one state to another, though a reaction may have more."""

    source: str | None
    target: str | None
    infection: bool | None
    whole: Flow


def _leg(flow: Flow, state: str, infected: set[str]) -> Leg:
    """A gain comes from a healthy state if the flow takes one, and a loss goes to an infected one if it gives one."""
    if flow.change[state] > 0:
        return Leg(min(flow.sources, key=infected.__contains__, default=None), state, flow.infection, flow)
    return Leg(state, max(flow.targets, key=infected.__contains__, default=None), flow.infection, flow)


@dataclass(eq=False)
class Term:
    state: str
    """Whose equation it is in."""
    monomial: Monomial
    flow: Leg | None
    constants: Factors
    """The factors that read no state."""
    infected: Names
    healthy: Names
    """The states that it is proportional to, or grows with. Denominators do not count."""
    delayed: Names
    gain: bool
    """Whether it rises with the infected, as −S·exp(−I) does too."""
    new: bool | None = None
    guessed: bool = False
    """Whether another reading is as likely."""
    taken: str = ""
    """The state that it subtracts from a remainder, as −βRI does R in β(N − I − R)I."""

    def is_multiple_of(self, other: "Term") -> bool:
        """As uβSI is of βSI. But γR₀SI is no multiple of γI: it takes a contact."""
        contact = set(other.healthy) <= set(self.healthy) if other.healthy else not self.healthy
        return contact and other.constants <= self.constants and bool(other.constants or not self.healthy)


def held(name: str) -> str:
    """An infected state where it only counts heads. No model file can have a space in a name."""
    return f"{name} held"


class Infections:
    """``terms`` are those of the infected states' equations that read an infected state, each with its verdict."""

    def __init__(self, model: Model) -> None:
        self.model, self._expand = model, Expansion()
        self._infected, self._states = set(model.infected), set(model.states)
        self._reads: list[tuple[Names, Names, Names]] = []
        self._stand_ins: dict[int, Node] = {}
        self.terms = _without_opposites([term for term in self._terms_of(self._infected) if term.infected])
        self._alike: dict[tuple[str, Names], list[Term]] = defaultdict(list)
        for term in sorted(self.terms, key=lambda t: (len(t.constants) + len(t.healthy), bool(t.delayed), not t.gain)):
            self._alike[term.state, term.infected].append(term)
        self._follow_flows()
        self._find_contacts()
        self._find_births()
        if not any(term.new for term in self.terms):
            self._take_unexplained_gains()

    @cached_property
    def susceptible(self) -> list[str]:
        met = {name for term in self.terms if term.new and term.gain and not term.taken for name in term.healthy}
        return [state for state in self.model.states if state in met]

    def written(self, term: Term) -> Node:
        return self._expand.formula(term.monomial)

    def formula(self, term: Term) -> Node:
        """With the infected ``held`` where they dilute contacts or use up a remainder: there they infect no one."""
        sign, factors = term.monomial
        own = (atom for atom, _ in sorted(factors) if self._expand.atoms[atom].name == term.taken)
        if term.taken in self._infected and (atom := next(own, None)) is not None:
            rest = self._expand.formula(Monomial(sign, times(factors, [(atom, -1)])), self._stand_ins)
            return Node("*", (rest, symbol(held(term.taken))))
        dividing = any(power < 0 and atom in self._stand_ins for atom, power in factors)
        return self._expand.formula(term.monomial, self._stand_ins if dividing else None)

    def _terms_of(self, states: set[str]) -> Iterator[Term]:
        for flow in self.model.flows:
            ends = [
                (end, count, _leg(flow, end, self._infected)) for end, count in flow.change.items() if end in states
            ]
            for sign, factors in self._expand(flow.rate.substitute(self.model.meanings)) if ends else ():
                for end, count, leg in ends:
                    whole = scaled(count, flow.factors.get(end, number(1))).substitute(self.model.meanings)
                    for way, size in self._expand(whole):
                        yield self._term(end, Monomial(sign * way, times(factors, size)), leg)
        for state in self.model.without_flows if self.model.flows else self.model.states:
            for monomial in self._expand(self.model.equations[state]) if state in states else ():
                yield self._term(state, monomial, None)

    def _term(self, state: str, monomial: Monomial, flow: Leg | None) -> Term:
        for node in self._expand.atoms[len(self._reads) :]:
            names = [name for name in node.names if name in self._states]
            sick, well = (tuple(n for n in names if (n in self._infected) == which) for which in (True, False))
            if sick and well and node.op == "+":  # a population
                self._stand_ins[len(self._reads)] = node.without_delays().substitute({n: symbol(held(n)) for n in sick})
            self._reads.append((sick, well, tuple(term.name for term in node.delays)))
        constants, curved, gain = [], [], monomial.sign > 0
        infected, healthy, delayed = list[str](), list[str](), list[str]()
        for atom, power in sorted(monomial.factors, key=lambda item: (item[1] < 0, item[0])):
            sick, well, past = self._reads[atom]
            if not sick and not well:
                constants.append((atom, power))
            elif power > 0:
                healthy += well * power
                delayed += past
            if sick and power > 0 and self._expand.atoms[atom].op in ("name", "delay"):
                infected += sick * power
            elif sick:
                curved.append((atom, power))
        if curved and not infected:  # it reads them only through a function or a denominator
            atom, power = curved[0]
            infected, gain = list(self._reads[atom][0]), gain == (self._rises(atom) == (power > 0))
        sick, well, past = (tuple(sorted(own)) for own in (infected, healthy, delayed))
        return Term(state, monomial, flow, frozenset(constants), sick, well, past, gain)

    def _rises(self, atom: int) -> bool:
        """Whether it grows with the infected. Parameters are taken to be shares, so that 1 − p is positive."""
        node = self._expand.atoms[atom].without_delays()
        scope = dict.fromkeys(node.names, 0.3)
        few, more = (evaluate(node, scope | dict.fromkeys(self._reads[atom][0], level)) for level in (1e-6, 1e-3))
        return not more < few

    @cached_property
    def _healthy_terms(self) -> list[Term]:
        return list(self._terms_of(self._states - self._infected))

    @cached_property
    def _healthy_monomials(self) -> set[tuple[str, Monomial]]:
        return {(term.state, term.monomial) for term in self._healthy_terms}

    def _follow_flows(self) -> None:
        """Marks, and the flows whose ends leave no doubt."""
        signs = defaultdict(set)
        for term in self.terms:
            signs[id(term.flow), term.state].add(term.gain)
        for term in self.terms:
            if not (flow := term.flow):
                continue
            leaves, gains = flow.source in self._infected, signs[id(flow), term.state]
            if flow.infection and (term.state == flow.target or flow.target not in self._infected):
                term.new = True
            elif leaves and term.delayed:
                continue  # it may move on the infections of a lag ago, and is then counted with them
            elif flow.infection is not None or (leaves and (flow.target in self._infected or gains == {False})):
                term.new = False
            elif flow.source and not leaves and gains == {True}:
                term.new = True

    def _find_contacts(self) -> None:
        subtracted = defaultdict(list)
        for term in self.terms:
            for name in {*term.infected, *term.healthy} if len(term.infected + term.healthy) > 1 else ():
                rest = (_without(names, name) for names in (term.infected, term.healthy))
                subtracted[term.state, term.gain, *rest].append((name, term))
        entries = {term.state for term in self.terms if term.gain and term.healthy and term.new is not False}
        # Each state's own losses come first, since they explain gains elsewhere; and βI before βRI.
        for (state, infected), alike in sorted(self._alike.items(), key=lambda item: item[0][1] != item[0][:1]):
            for term in sorted(alike, key=lambda term: bool(term.healthy)) if len(infected) == 1 else alike:
                parts = [] if term.healthy else subtracted.get((state, not term.gain, infected, ()), [])
                parts = [(name, part) for name, part in parts if _related(part.constants, term.constants)]
                parts = [(name, part) for name, part in parts if bool(part.delayed) == bool(term.delayed)]
                if infected == (state,) and entries and state not in entries:
                    parts = []  # a pathogen's logistic growth in its reservoir
                if term.new is None:
                    term.new = self._is_contact(term, alike, remainder=bool(parts))
                for name, part in parts if term.new else ():
                    if part.new is None or part.flow is term.flow:
                        part.new, part.taken = True, name

    def _is_contact(self, term: Term, alike: list[Term], remainder: bool) -> bool | None:
        """None for a gain that takes no contact."""
        if term.gain and remainder:
            return True
        if set(term.delayed) & set(term.healthy):
            return True  # the incidence of a lag ago, arriving or leaving
        parent = next((t for t in alike if t.new is not None and t.gain != term.gain and term.is_multiple_of(t)), None)
        if term.gain and not term.healthy:
            return True if parent and parent.new else None
        if parent:  # it is the u of a factor 1 − u
            return bool(parent.new and (term.healthy or remainder or term.delayed != parent.delayed))
        if term.gain:
            return not self._source_of(term)
        # The β₁ of (β₀ − β₁)SI is handed back to S. Deaths from crowding are not.
        met = set(term.healthy) & {name for other in alike if other.gain for name in other.healthy}
        return any(
            (name, Monomial(-term.monomial.sign, term.monomial.factors)) in self._healthy_monomials for name in met
        )

    def _source_of(self, gain: Term) -> Term | None:
        """The loss, from the state that a gain reads, that the gain is all or part of."""
        losses = [t for t in self._alike.get((gain.infected[0], gain.infected), []) if not t.gain and t.new is False]
        found = [loss for loss in losses if gain.is_multiple_of(loss)]
        for loss in [] if found else losses:  # −kE, where the file defines k as σ + μ
            parts = (self.model.starting.get(self._expand.atoms[atom].name) for atom, _ in loss.constants)
            names = {name for part in parts if part and part.op == "+" for name in part.names}
            if loss.healthy == gain.healthy and names & {self._expand.atoms[a].name for a, _ in gain.constants}:
                found.append(loss)
        return max(found, key=lambda loss: len(loss.constants), default=None)

    def _find_births(self) -> None:
        """Of the gains that take no contact, infected births are new. Progress, shedding and growth are not."""
        entries = {term.state for term in self.terms if term.new and term.gain}
        for alike in self._alike.values():
            for term in (term for term in alike if term.new is None):
                source = None if term.flow and not term.flow.source else self._source_of(term)
                if len(term.infected) > 1 or (source and source.constants == term.constants):
                    term.new = False
                    continue
                term.new = term.state in entries and self._is_birth(term, source)
                term.guessed = term.new or not source
                for part in alike if term.guessed else ():
                    if not part.gain and part.flow is term.flow and term.constants and part.is_multiple_of(term):
                        part.new, part.guessed = term.new, True

    def _is_birth(self, term: Term, source: Term | None) -> bool:
        general = {other.constants for other in self._healthy_terms if other.healthy and not other.infected}
        if source:  # pμI is born where μ is everyone's death rate, and pμ is not everyone's rate of moving
            return source.constants in general - {frozenset()} and term.constants not in general
        if term.infected == (term.state,) or (term.flow and not term.flow.source):
            return True
        return any(other.constants and other.constants <= term.constants for other in self._healthy_terms)

    def _take_unexplained_gains(self) -> None:
        """For models without a susceptible, such as I' = βI − γI."""
        gains = [t for t in self.terms if t.gain and not (t.flow and (t.flow.infection is False or t.flow.source))]
        sources = {term: self._source_of(term) for term in gains}
        chosen = [term for term, source in sources.items() if not source or (term.flow and term.guessed)] or [
            term for term, source in sources.items() if source and source.constants != term.constants
        ]
        for term in chosen:
            term.new, term.guessed = True, len(chosen) > 1
            for part in self._alike[term.state, term.infected]:
                if not part.gain and term.constants and part.is_multiple_of(term):
                    part.new = True


def _without(names: Names, name: str) -> Names:
    return names[: names.index(name)] + names[names.index(name) + 1 :] if name in names else names


def _related(a: Factors, b: Factors) -> bool:
    return a <= b or b <= a or any(power > 0 for _, power in a & b)


def _without_opposites(terms: list[Term]) -> list[Term]:
    waiting: dict[tuple[str, Monomial], list[Term]] = defaultdict(list)
    cancelled = set()
    for term in (term for term in terms if not term.flow or term.flow.infection is None):
        if opposites := waiting.get((term.state, Monomial(-term.monomial.sign, term.monomial.factors))):
            cancelled |= {term, opposites.pop()}
        else:
            waiting[term.state, term.monomial].append(term)
    return [term for term in terms if term not in cancelled]


@lru_cache(maxsize=8)
def infections_of(model: Model) -> Infections:
    return Infections(model)


def infection_flows(model: Model) -> list[bool]:
    """For each flow, whether it makes new infections. Imported cases count; shedding and progress do not."""
    terms, infected = infections_of(model).terms, set(model.infected)
    local = {id(term.flow.whole) for term in terms if term.flow}
    new = {id(term.flow.whole) for term in terms if term.flow and term.new and term.gain}
    return [
        any(_leg(flow, state, infected).source not in infected for state in flow.targets if state in infected)
        and (id(flow) in new or id(flow) not in local)
        if flow.infection is None
        else flow.infection
        for flow in model.flows
    ]
