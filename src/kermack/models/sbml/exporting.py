"""A model as SBML level 3, version 2, with its strata and stages written out."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any
from xml.sax.saxutils import quoteattr

from kermack.data.units import DAYS_IN, time_unit
from kermack.errors import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.events import Event
from kermack.models.expression import ONE, TIME, ZERO, Node, number, symbol, total
from kermack.models.flows import Flow
from kermack.models.model import Model
from kermack.models.sbml.document import explained
from kermack.models.sbml.library import NAMESPACE, library
from kermack.models.sbml.mathml import call, literal
from kermack.models.sbml.trees import Trees
from kermack.models.stages import with_stages

_LAST_REPEAT = 1 + 1e-14  # as the solvers round an event's 'until'


def as_sbml(model: Model) -> str:
    libsbml, document = library(), _Writer(with_stages(model, {})).write()
    for category in ("UNITS_CONSISTENCY", "MODELING_PRACTICE"):  # which give only advice
        document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{category}"), False)
    document.checkConsistency()
    for problem in map(document.getError, range(document.getNumErrors())):
        if problem.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            raise KermackError(f"SBML cannot express {model.name}. {explained(problem)}")
    return str(libsbml.writeSBMLToString(document))


def _spelt(letter: re.Match[str]) -> str:
    """β is beta, and é is e."""
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter[0], "")):
        word = greek[2].replace("LAMDA", "LAMBDA")
        return word.lower() if greek[1] == "SMALL" else word.title()
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", letter[0])) or "_"


class _Writer:
    def __init__(self, model: Model) -> None:
        self.model, self.libsbml, self.trees = model, library(), Trees(lambda name: self.ids[name])
        self.document = self.libsbml.SBMLDocument(3, 2)
        self.out = self.document.createModel()
        self.ids: dict[str, str] = {}
        self.taken: set[str] = set()
        for name in sorted(
            (*model.starting, *model.meanings), key=lambda name: not (name.isascii() and name.isidentifier())
        ):
            self.ids[name] = self.fresh(name)
        self.changed = {name for event in model.events for name in event.changes}
        self.marks: dict[str, list[str]] = {"infections": [], "not_infections": []}

    def fresh(self, words: str) -> str:
        own = re.sub(r"^(?=\d|$)", "_", re.sub(r"[^A-Za-z0-9_]", _spelt, words))
        while own in self.taken:
            own += "_"
        self.taken.add(own)
        return own

    def write(self) -> Any:
        model, out = self.model, self.out
        out.setName(model.title)
        self.time_unit()
        compartment = self.species() if model.flows else None
        for state in model.without_flows if compartment else model.states:
            self.starts(self.parameter(state, constant=False), state, "setValue")
            self.rule(out.createRateRule(), state, model.written[state])
        staged = model.stages.names if model.stages else {}
        for name in model.starting:
            if name in staged:
                self.derived(name, model.column(name))
            elif name not in model.states:
                self.starts(self.parameter(name, constant=name not in self.changed), name, "setValue")
        for name, formula in model.meanings.items():
            self.derived(name, model.varying.get(name, formula))
        for flow in model.flows:
            self.reaction(flow)
        self.events()
        out.setId(self.fresh(model.name))
        self.annotate()
        return self.document

    def time_unit(self) -> None:
        if unit := time_unit(self.model.time_unit):
            definition = self.out.createUnitDefinition()
            definition.setId(unit)
            own = definition.createUnit()
            own.initDefaults()
            own.setKind(self.libsbml.UNIT_KIND_SECOND)
            own.setMultiplier(round(86_400 * DAYS_IN[unit]))
            self.out.setTimeUnits(unit)

    def name(self, element: Any, name: str) -> None:
        element.setId(self.ids[name])
        element.setName(self.model.labels.get(name, name))

    def species(self) -> Any:
        """They are amounts, since a flow's rate is what it moves."""
        compartment = self.out.createCompartment()
        compartment.initDefaults()
        compartment.setId(self.fresh("compartment"))
        compartment.setSize(1)
        self.out.setSubstanceUnits("item")
        self.out.setExtentUnits("item")
        for state in (state for state in self.model.states if state not in self.model.without_flows):
            own = self.out.createSpecies()
            own.initDefaults()
            self.name(own, state)
            own.setCompartment(compartment.getId())
            own.setHasOnlySubstanceUnits(True)
            own.unsetSubstanceUnits()
            self.starts(own, state, "setInitialAmount")
        return compartment

    def parameter(self, name: str, constant: bool) -> Any:
        own = self.out.createParameter()
        self.name(own, name)
        own.setConstant(constant)
        return own

    def helper(self, words: str, first: Node, constant: bool) -> Node:
        name = f"{words} {len(self.taken)}"  # no model file can have a space in a name
        self.ids[name] = self.fresh(words)
        (own := self.parameter(name, constant)).unsetName()
        own.setValue(0)
        if first != ZERO:
            self.assign(name, first)
        return symbol(name)

    def at_first(self, formula: Node) -> Node:
        """An initial assignment holds before time zero too, so it must not read what has a history, or a rule."""
        model = self.model
        moving = {*model.history, *(model.stages.names if model.stages else ())}
        return formula.substitute(
            {name: self.at_first(model.starting[name]) for name in formula.names if name in moving}
        )

    def starts(self, element: Any, name: str, setter: str) -> None:
        first = self.at_first(self.model.starting[name])
        if name in self.model.history:
            first = call("where", Node("<", (TIME, ZERO)), self.model.history[name], first)
        getattr(element, setter)(float(self.model.defaults[name]))
        if math.isnan(literal(first)) or abs(literal(first)) == math.pi:  # an attribute has only 15 digits
            self.assign(name, first)

    def assign(self, name: str, formula: Node) -> None:
        assignment = self.out.createInitialAssignment()
        assignment.setSymbol(self.ids[name])
        assignment.setMath(self.trees.of(formula))

    def rule(self, rule: Any, name: str, formula: Node) -> None:
        rule.setVariable(self.ids[name])
        rule.setMath(self.trees.of(formula))

    def derived(self, name: str, formula: Node) -> None:
        self.parameter(name, constant=False)
        self.rule(self.out.createAssignmentRule(), name, formula)

    def reaction(self, flow: Flow) -> None:
        own = self.out.createReaction()
        ends = ["_".join(states) for states in (flow.sources, flow.targets)]
        own.setId(
            self.fresh(
                flow.name or ("_to_".join(ends) if all(ends) else f"from_{ends[0]}" if ends[0] else f"to_{ends[1]}")
            )
        )
        own.setReversible(False)
        for side, create in ((flow.takes, own.createReactant), (flow.gives, own.createProduct)):
            for state, count in side.items():
                end = create()
                end.setSpecies(self.ids[state])
                end.setConstant(state not in flow.factors)
                end.setStoichiometry(count)
                if state in flow.factors:
                    name = f"{own.getId()} {state} count"
                    self.ids[name] = self.fresh(name)
                    end.setId(self.ids[name])
                    self.rule(self.out.createAssignmentRule(), name, flow.factors[state])
                elif state in self.model.without_flows:  # a catalyst that is no species
                    end.removeFromParentAndDelete()
        for name in flow.rate.names:
            if self.out.getSpecies(self.ids.get(name, "")) and name not in {*flow.takes, *flow.gives}:
                own.createModifier().setSpecies(self.ids[name])
        own.createKineticLaw().setMath(self.trees.of(flow.rate))
        if flow.infection is not None:
            self.marks["infections" if flow.infection else "not_infections"].append(own.getId())

    def events(self) -> None:
        """At one moment those with a time come first, as in the solvers."""
        listed = sorted(self.model.events, key=lambda event: event.when is not None)
        ordered = any(self.may_clash(*pair) for pair in combinations(listed, 2))
        for index, stated in enumerate(listed):
            event = self.after_start(stated) if stated.when else self.triggered(stated)
            own = self.out.createEvent()
            own.setId(self.fresh((event.name or f"event_{event.number}") + event.group))
            own.setUseValuesFromTriggerTime(event.simultaneous)
            trigger = own.createTrigger()
            trigger.setInitialValue(not event.at_start)
            trigger.setPersistent(event.persistent)
            trigger.setMath(self.trees.holds(event.when or ZERO))
            if ordered:
                own.createPriority().setMath(self.trees.of(number(len(listed) - index)))
            for name, formula in event.changes.items():
                assignment = own.createEventAssignment()
                assignment.setVariable(self.ids[name])
                assignment.setMath(self.trees.of(formula))

    def may_clash(self, first: Event, second: Event) -> bool:
        """Whether their order can matter."""
        if first.at and second.at and not (first.every or second.every):
            if not math.isclose(*(evaluate(at, self.model.defaults) for at in (first.at, second.at))):
                return False
        elif (
            first.when and second.when and first.when != second.when and first.when.names == second.when.names == ["t"]
        ):
            return False

        def touched(event: Event) -> Iterator[str]:
            return (name for formula in event.formulas() for name in (*formula.names, *event.changes))

        return any(name in a.changes for a, b in ((first, second), (second, first)) for name in touched(b))

    def triggered(self, event: Event) -> Event:
        """A time, and its repeats, as a condition. They are of the parameters' first values."""

        def fixed(formula: Node, key: str) -> Node:
            return formula if self.changed.isdisjoint(formula.names) else self.helper(f"event_{key}", formula, True)

        moment, changes = fixed(event.at or ZERO, "at"), event.changes
        if event.every:
            done = self.helper(f"{event.name or 'event'}_repeats", ZERO, constant=False)
            moment = total([*[moment] * (moment != ZERO), Node("*", (done, fixed(event.every, "every")))])
            changes = changes | {done.name: total([done, ONE])}
        when = Node(">=", (TIME, moment))
        if event.until:
            last = Node("*", (fixed(event.until, "until"), number(_LAST_REPEAT)))
            when = Node("and", (when, Node("<=", (moment, last))))
        return replace(event, when=when, changes=changes, at_start=True)

    def after_start(self, event: Event) -> Event:
        """In SBML, an event at time zero would set a condition off."""
        early = [own for own in self.model.events if own.at and evaluate(own.at, self.model.defaults) == 0]
        if event.at_start or not event.when or not any(own.changes.keys() & event.when.names for own in early):
            return event
        return replace(
            event, changes={name: call("where", TIME, new, symbol(name)) for name, new in event.changes.items()}
        )

    def annotate(self) -> None:
        model = self.model
        size = model.file.size if model.file else None
        ours = {"infected": " ".join(self.ids[name] for name in model.infected), "unit": model.unit}
        ours["columns"] = " ".join(self.ids[name] for name in model.outputs if name in model.constants)
        ours |= {key: " ".join(ids) for key, ids in self.marks.items()} | {"time_unit": model.time_unit}
        ours |= {
            "size": size and re.sub(r"[^\W\d]\w*", lambda word: self.ids.get(word[0], word[0]), size),
            "format": "1",
        }
        attributes = " ".join(f"{key}={quoteattr(words)}" for key, words in ours.items() if words)
        self.out.setAnnotation(f'<annotation><kermack:model xmlns:kermack="{NAMESPACE}" {attributes}/></annotation>')
