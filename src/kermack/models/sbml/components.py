"""What an SBML model states, in plain objects and expression trees. Only this module walks libSBML's objects."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Literal

from kermack.data.units import DAYS_IN
from kermack.errors import KermackError, located, warn
from kermack.models.expression import ONE, Node, symbol
from kermack.models.sbml.library import NAMESPACE, library
from kermack.models.sbml.mathml import Formulas, literal, product, quotient, value

Kind = Literal["compartment", "species", "parameter", "count", "reaction", "helper"]
_OURS = ("t", "not")  # the time, and the one word that a model's own name would disable


@dataclass
class Quantity:
    """Anything that a formula can name. All its formulas are of the value that its symbol has."""

    kind: Kind
    line: int
    first: Node | None = None
    """Its value at time zero, and before."""
    rule: Node | None = None
    rate: Node | None = None
    constant: bool = False
    label: str = ""
    volume: str | None = None
    """The compartment, if the symbol is a concentration."""
    factor: str | None = None
    boundary: bool = False


@dataclass
class Reaction:
    name: str
    line: int
    rate: Node
    takes: list[tuple[str, Node]]
    gives: list[tuple[str, Node]]
    """The species that it changes, each with its count. One may be listed twice."""


@dataclass
class Event:
    name: str
    line: int
    trigger: Node
    changes: dict[str, Node]
    at_start: bool
    simultaneous: bool
    persistent: bool


@dataclass
class Components:
    source: str
    name: str = ""
    title: str = ""
    time_unit: str | None = None
    quantities: dict[str, Quantity] = field(default_factory=dict)
    reactions: list[Reaction] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    ours: dict[str, str] = field(default_factory=dict)
    """The annotation of a file that kermack wrote."""

    def at(self, line: int) -> AbstractContextManager[None]:
        return located(f"{self.source}, line {line}")

    def note(self, line: int, message: str, guess: bool = False) -> None:
        warn(f"{self.source}, line {line}: {message}", note=not guess)

    def add(self, stem: str, quantity: Quantity) -> str:
        """Under a name that is not taken."""
        while stem in self.quantities:
            stem += "_"
        self.quantities[stem] = quantity
        return stem

    def formulas(self) -> Iterator[Node]:
        """All, but the rule that says what a reaction's name means."""
        for own in self.quantities.values():
            yield from filter(None, (own.first, own.rule, own.rate) if own.kind != "reaction" else ())
        for reaction in self.reactions:
            yield from (reaction.rate, *(count for _, count in (*reaction.takes, *reaction.gives)))
        for event in self.events:
            yield from (event.trigger, *event.changes.values())

    def rewrite(self, change: Callable[[Node, int], Node]) -> None:
        """``change`` gets each formula, with its line."""
        for own in list(self.quantities.values()):
            own.first, own.rule, own.rate = (
                node and change(node, own.line) for node in (own.first, own.rule, own.rate)
            )
        for reaction in self.reactions:
            reaction.rate = change(reaction.rate, reaction.line)
            for side in (reaction.takes, reaction.gives):
                side[:] = [(name, change(count, reaction.line)) for name, count in side]
        for event in self.events:
            event.trigger = change(event.trigger, event.line)
            event.changes = {name: change(new, event.line) for name, new in event.changes.items()}


def _words(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _number(element: Any, attribute: str) -> Node | None:
    return value(getattr(element, f"get{attribute}")()) if getattr(element, f"isSet{attribute}")() else None


class _Reader:
    def __init__(self, model: Any, source: str) -> None:
        self.model, self.found = model, Components(source, model.getId(), _words(model.getName()), _time_unit(model))
        self.formulas = Formulas({own.getId(): own for own in model.getListOfFunctionDefinitions()})
        self.names: dict[str, str] = {}
        """From an id to what it is called here."""
        self.assigned = {own.getSymbol() for own in model.getListOfInitialAssignments() if own.isSetMath()}
        self.assigned |= {own.getVariable() for own in model.getListOfRules() if own.isSetMath()}

    def declare(self, element: Any, kind: Kind, first: Node | None) -> Quantity:
        name, line = element.getId(), element.getLine()
        if name in self.names:
            earlier = self.found.quantities[self.names[name]].line
            raise KermackError(f"{self.found.source}, line {line}: the id {name} is also on line {earlier}.")
        constant = kind != "reaction" and element.getConstant() and (kind != "count" or element.getLevel() > 2)
        own = Quantity(kind, line, first, constant=constant, label=_words(element.getName()))
        free = name
        while free in _OURS or (free != name and self.model.getElementBySId(free)):
            free += "_"
        self.names[name] = self.found.add(free, own)
        if free != name:
            self.found.note(line, f"{name} is a word of kermack's own, so the {kind} {name} is called {free}.")
        return own

    def known(self, name: str, *kinds: Kind) -> str:
        if name not in self.names or (kinds and self.found.quantities[self.names[name]].kind not in kinds):
            raise KermackError(f"the file defines no {' or '.join(kinds) or 'id'} {name!r}.")
        return self.names[name]

    def formula(self, element: Any, local: Mapping[str, str] = {}) -> Node | None:
        if element is None or not element.isSetMath():
            return None
        with self.found.at(element.getLine()):
            return self.formulas.read(element.getMath(), lambda name: symbol(local.get(name) or self.known(name)))

    def target(self, element: Any, name: str, changes: bool) -> str:
        with self.found.at(element.getLine()):
            own = self.known(name, "compartment", "species", "parameter", "count")
            if changes and self.found.quantities[own].constant:
                raise KermackError(f'{name} is declared constant, so nothing may change it. Set constant="false".')
            if self.found.quantities[own].rule:
                raise KermackError(f"{name} has an assignment rule, so nothing else may set it. Remove one of the two.")
        return own

    def read(self) -> Components:
        model = self.model
        for compartment in model.getListOfCompartments():
            self.declare(compartment, "compartment", _number(compartment, "Size"))
        for parameter in model.getListOfParameters():
            self.declare(parameter, "parameter", _number(parameter, "Value"))
        for species in model.getListOfSpecies():
            self.species(species)
        for reaction in model.getListOfReactions():
            self.declare(reaction, "reaction", None)
            for end in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
                if end.isSetId() and end.getLevel() > 2:
                    self.declare(end, "count", _number(end, "Stoichiometry"))
        self.rules()
        for reaction in model.getListOfReactions():
            self.reaction(reaction)
        self.found.ours = _annotation(model)
        self.events()
        for constraint in model.getListOfConstraints():
            if holds := self.formula(constraint):
                name = self.found.add("constraint", Quantity("parameter", constraint.getLine(), rule=holds))
                self.found.note(constraint.getLine(), f"a constraint stops no run. The column {name} is 0 if it fails.")
        for name in sorted(self.formulas.stand_ins):
            self.found.note(
                model.getFunctionDefinition(name).getLine(),
                f"COPASI takes the function {name} for a rate of change. Its formula here has no value, as in other "
                "solvers, so a condition on it never holds. For the rate, export the model as level 3, version 2.",
                guess=True,
            )
        return self.found

    def species(self, species: Any) -> None:
        own = self.declare(species, "species", None)
        with self.found.at(own.line):
            home = self.known(species.getCompartment(), "compartment")
            factor = species.getConversionFactor() or self.model.getConversionFactor()
            own.factor, own.boundary = (
                self.known(factor, "parameter") if factor else None,
                species.getBoundaryCondition(),
            )
        compartment = self.model.getCompartment(species.getCompartment())
        sized = compartment.isSetSize() or compartment.getId() in self.assigned
        if not species.getHasOnlySubstanceUnits() and (sized or compartment.getSpatialDimensionsAsDouble() != 0):
            own.volume = home
        if amount := _number(species, "InitialAmount"):
            own.first = quotient(amount, symbol(home)) if own.volume else amount
        elif concentration := _number(species, "InitialConcentration"):
            own.first = concentration if own.volume else product(concentration, symbol(home))

    def rules(self) -> None:
        for rule in self.model.getListOfRules():
            if formula := self.formula(rule):
                own = self.found.quantities[self.target(rule, rule.getVariable(), changes=True)]
                if own.rate:
                    raise KermackError(
                        f"{self.found.source}, line {rule.getLine()}: {rule.getVariable()} has two rules."
                    )
                own.line = rule.getLine()
                own.first, own.rule, own.rate = (own.first, None, formula) if rule.isRate() else (None, formula, None)
        seen = set()
        for assignment in self.model.getListOfInitialAssignments():
            if formula := self.formula(assignment):
                name = self.target(assignment, assignment.getSymbol(), changes=False)
                if name in seen:
                    raise KermackError(
                        f"{self.found.source}, line {assignment.getLine()}: {name} has two initial assignments."
                    )
                self.found.quantities[name].first = formula
                seen.add(name)

    def reaction(self, reaction: Any) -> None:
        name, law, local = self.names[reaction.getId()], reaction.getKineticLaw(), {}
        for own in law.getListOfParameters() if law else ():
            parameter = Quantity("parameter", own.getLine(), _number(own, "Value"), constant=True)
            local[own.getId()] = called = self.found.add(usual := f"{name}_{own.getId()}", parameter)
            if called != usual:
                self.found.note(own.getLine(), f"{usual} is taken, so the {own.getId()} of {name} is called {called}.")
        if (rate := self.formula(law, local)) is None:
            self.found.note(reaction.getLine(), f"the reaction {name} has no rate, so it is left out.", guess=True)
            return
        self.found.quantities[name].rule = rate
        sides = (list(self.ends(side)) for side in (reaction.getListOfReactants(), reaction.getListOfProducts()))
        self.found.reactions.append(Reaction(name, reaction.getLine(), rate, *sides))

    def ends(self, side: Any) -> Iterator[tuple[str, Node]]:
        for end in side:
            with self.found.at(end.getLine()):
                own = self.found.quantities[name := self.known(end.getSpecies(), "species")]
                if not own.boundary and (own.constant or own.rule or own.rate):
                    raise KermackError(
                        f"{name} {'is constant' if own.constant else 'has a rule'}, so no reaction may change it. "
                        'Set boundaryCondition="true".'
                    )
            if own.boundary:
                continue
            if end.getLevel() < 3:
                yield name, self.formula(end.getStoichiometryMath()) or value(end.getStoichiometry())
            elif end.isSetId():
                yield name, symbol(self.names[end.getId()])
            else:
                if not end.isSetStoichiometry():
                    self.found.note(end.getLine(), f"{name} has no stoichiometry here, so 1 is taken.", guess=True)
                yield name, _number(end, "Stoichiometry") or ONE

    def events(self) -> None:
        events = list(self.model.getListOfEvents())
        priorities = [self.formula(event.getPriority()) for event in events]
        # Our own files have priorities only to say that events apply in the order listed.
        listed = self.found.ours and [own and literal(own) for own in priorities] == [*range(len(events), 0, -1)]
        for event, priority in zip(events, priorities, strict=True):
            if priority and not listed:
                raise KermackError(
                    f"{self.found.source}, line {event.getLine()}: an event with a priority"
                    f"{f' ({event.getId()})' * event.isSetId()} is not supported. Without, they apply as listed."
                )
            changes = {
                self.target(own, own.getVariable(), changes=True): new
                for own in event.getListOfEventAssignments()
                if (new := self.formula(own))
            }
            if (condition := self.formula(trigger := event.getTrigger())) and changes:
                flags = not trigger.getInitialValue(), event.getUseValuesFromTriggerTime(), trigger.getPersistent()
                self.found.events.append(Event(event.getId(), event.getLine(), condition, changes, *flags))


def components(model: Any, source: str) -> Components:
    return _Reader(model, source).read()


def _annotation(model: Any) -> dict[str, str]:
    root = model.getAnnotation()
    for own in map(root.getChild, range(root.getNumChildren())) if root else ():
        if own.getURI() == NAMESPACE:
            return {own.getAttrName(i): own.getAttrValue(i) for i in range(own.getAttributesLength())}
    return {}


def _time_unit(model: Any) -> str | None:
    """Only one that the file states: level 2's default of seconds is seldom meant."""
    name = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(name)
    units = list(definition.getListOfUnits()) if definition else []
    if name != "second" and (len(units) != 1 or units[0].getKind() != library().UNIT_KIND_SECOND):
        return None
    seconds = units[0].getMultiplier() * 10.0 ** min(units[0].getScale(), 99) if units else 1.0
    return next((word for word, days in DAYS_IN.items() if math.isclose(seconds, 86_400 * days, rel_tol=2e-3)), None)
