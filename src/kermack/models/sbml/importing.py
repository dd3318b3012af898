"""An SBML file as the content of a model file, with the line that each entry comes from."""

import math
import re
from pathlib import Path
from typing import Any

from kermack.files.yamlfile import Document, Keys
from kermack.models.conditions import is_condition
from kermack.models.evaluate import evaluate
from kermack.models.expression import ONE, TIME, ZERO, Node, negate, number, symbol, total
from kermack.models.parser import Vocabulary, parse
from kermack.models.printing import to_text
from kermack.models.sbml.components import Components, Event, Quantity, Reaction, components
from kermack.models.sbml.document import read_document
from kermack.models.sbml.mathml import STEPS, literal, product, quotient, truth, value
from kermack.models.sbml.meaning import Changes, restate

_SECTIONS = ("states", "parameters", "flows", "equations", "history", "infected", "outputs", "events", "labels")
_UNNAMED = re.compile(r"__main|NoName|New[ _]Model")  # as Antimony and COPASI leave a model
_WITHOUT_WORDS = {"pi": repr(math.pi), "inf": "exp(1000)", "nan": "sqrt(-1)"}  # where the model has taken ours


def read_sbml(path: Path) -> Document:
    document = read_document(path)  # which owns the model, and so must outlive its reading
    model = components(document.getModel(), str(path))
    restate(model)
    return _Content(model).document()


def _at(formula: Node, before: bool) -> Node:
    """With each choice on t < 0 made."""
    earlier = Node("<", (TIME, ZERO))
    return formula.rewrite(lambda n: n.args[2 - before] if n.name == "if" and n.args[:1] == (earlier,) else n)


class _Content:
    def __init__(self, model: Components) -> None:
        self.model, self.quantities, self.changes = model, model.quantities, Changes(model)
        self.sections: dict[str, Any] = {key: [] if key in ("flows", "events") else {} for key in _SECTIONS}
        self.lines: dict[Keys, int] = {}
        self.read = {name for formula in model.formulas() for name in formula.names}
        self.delays = any(formula.delays for formula in model.formulas())
        constants = {name: own.first for name, own in self.quantities.items() if name not in self.changes.varying}
        self.unbounded = {name for name, first in constants.items() if first and _is_unbounded(first)}
        self.pasts: dict[str, Node] = {}
        self.volumes = {self.quantities[name].volume for name in self.changes.reacting}
        # If one size turns every state into individuals, a flow can move a whole count of each.
        self.one_size = len(self.volumes) < 2 or all(not v or self.quantities[v].first == ONE for v in self.volumes)

    def text(self, formula: Node) -> str:
        def spelt(node: Node) -> Node:
            word = "pi" if node == number(math.pi) else node.name if node.op == "words" else ""
            return Node("words", name=_WITHOUT_WORDS[word]) if word in self.quantities else node

        return to_text(formula.rewrite(spelt))

    def put(self, section: str, name: str | None, entry: Any, line: int) -> None:
        own = self.sections[section]
        self.lines[section, len(own) if name is None else name] = line
        own.append(entry) if name is None else own.update({name: entry})

    def document(self) -> Document:
        model = self.model
        for name, own in sorted(self.quantities.items(), key=lambda item: item[1].kind != "species"):
            with model.at(own.line):
                self.quantity(name, own)
        for reaction in model.reactions:
            with model.at(reaction.line):
                self.flow(reaction)
        for event in model.events:
            with model.at(event.line):
                self.event(event)
        states = self.sections["states"]
        if not states:
            clock = model.add("clock", Quantity("helper", 0))
            states[clock], self.sections["equations"][clock] = "0", "1"
        if not self.sections["flows"]:
            self.sections["equations"] = dict.fromkeys(states, "0") | self.sections["equations"]
        self.sections["infected"] = [name for name in model.ours.get("infected", "").split() if name in states]
        size = model.ours.get("size") or (next(iter(self.volumes)) if len(self.volumes) == 1 else None)
        name, title = (words * (not _UNNAMED.fullmatch(words)) for words in (model.name, model.title))
        content = {"name": name, "title": title * (title != name), **self.sections}
        content |= {"time_unit": model.time_unit or model.ours.get("time_unit"), "unit": model.ours.get("unit")}
        return Document(model.source, {key: own for key, own in (content | {"size": size}).items() if own}, self.lines)

    def quantity(self, name: str, own: Quantity) -> None:
        if own.label not in ("", name) and own.kind != "reaction":
            self.put("labels", name, own.label, own.line)
        if own.rule or not own.first:
            return self.assigned(name, own, own.rule or ZERO)
        first, varying = _at(own.first, before=False), self.changes.varying
        past = self.past(name) if self.delays and name in varying else ZERO
        has_history = "t" in past.names or (self.delays and first != own.first and name in varying)
        if name in self.changes.integrated or has_history:
            self.put("states", name, self.text(first), own.line)
            if own.rate:
                self.put("equations", name, self.text(own.rate), own.line)
            return self.put("history", name, self.text(past), own.line) if has_history else None
        if name in self.unbounded:
            return self.put("outputs", name, self.text(first), own.line)  # a parameter is a finite number
        held = not varying.isdisjoint(first.names) or not self.unbounded.isdisjoint(first.names)
        self.put("parameters", name, {"initial": self.text(first)} if held else self.text(first), own.line)
        shown = own.kind == "species" or name in varying or name in self.model.ours.get("columns", "").split()
        return self.put("outputs", name, name, own.line) if shown else None

    def assigned(self, name: str, own: Quantity, rule: Node) -> None:
        if rule.name == STEPS:
            ends, values = rule.args[: len(rule.args) // 2], rule.args[len(rule.args) // 2 :]
            series = {"times": [*map(self.text, (ends[0], *ends))], "values": [*map(self.text, values)]}
            return self.put("parameters", name, series | {"between": "step"}, own.line)
        # A parameter that follows events is set by them; a rule holds whatever their order.
        follows_events = name in self.changes.varying and name not in self.changes.smooth
        if follows_events or (name not in self.read and own.kind not in ("helper", "reaction")):
            return self.put("outputs", name, self.text(rule), own.line)
        self.put("parameters", name, self.text(rule), own.line)
        return self.put("outputs", name, name, own.line) if own.kind not in ("helper", "reaction") else None

    def past(self, name: str) -> Node:
        """Before time zero, in terms of time and constants: SBML's initial assignments hold there too."""
        if name == "t" or name not in self.changes.varying:
            return symbol(name)
        if name not in self.pasts:
            own, self.pasts[name] = self.quantities[name], symbol(name)  # the loader names a circle
            formula = _at(own.rule or own.first or ZERO, before=True)
            self.pasts[name] = formula.substitute({other: self.past(other) for other in formula.names})
        return self.pasts[name]

    def flow(self, reaction: Reaction) -> None:
        volumes = {self.quantities[name].volume for name, _ in (*reaction.takes, *reaction.gives)}
        shared = next(iter(volumes)) if self.one_size and len(volumes) == 1 else None
        sides: tuple[dict[str, list[Node]], ...] = {}, {}
        for index, side in enumerate((reaction.takes, reaction.gives)):
            for name, stated in side:
                if (count := _computed(stated)) != ZERO:
                    backwards = literal(count) < 0
                    sides[index ^ backwards].setdefault(name, []).append(negate(count) if backwards else count)
        takes, gives = ({name: self.count(name, own, shared) for name, own in side.items()} for side in sides)
        if takes != gives:
            entry: dict[str, Any] = {"name": reaction.name}
            for key, counts in (("from", takes), ("to", gives)):
                entry |= {key: next(iter(counts)) if [*counts.values()] == ["1"] else counts} if counts else {}
            rate = quotient(reaction.rate, symbol(shared)) if shared else reaction.rate
            entry["rate"] = self.text(rate.rewrite(self.cancelled))
            for key, mark in (("infections", "true"), ("not_infections", "false")):
                entry |= {"infection": mark} if reaction.name in self.model.ours.get(key, "").split() else {}
            self.put("flows", None, entry, reaction.line)

    def cancelled(self, node: Node) -> Node:
        """Without a volume that it both multiplies and divides by."""
        inner = node.args[-1] if node.op == "*" else node
        if inner.op != "/" or (own := self.quantities.get(inner.args[1].name)) is None or own.kind != "compartment":
            return node
        top = inner.args[0] if inner is node else Node("*", (node.args[0], inner.args[0]))
        return shorter if (shorter := quotient(top, inner.args[1])).size < node.size else node

    def count(self, name: str, counts: list[Node], shared: str | None) -> str:
        own, plain = self.quantities[name], sum(map(literal, counts))
        count = total(counts) if math.isnan(plain) else number(plain)
        count = product(count, symbol(own.factor)) if own.factor else count
        return self.text(quotient(count, symbol(own.volume)) if own.volume and not shared else count)

    def event(self, event: Event) -> None:
        others = self.changes.following({name for own in self.model.events if own is not event for name in own.changes})
        changes = {name: self.text(new) for name, new in event.changes.items()}
        trigger = event.trigger
        if not is_condition(trigger):
            trigger = truth(trigger) if self.changes.smooth.isdisjoint(trigger.names) else _not_zero(trigger)
        entry: dict[str, Any] = {"name": event.name} if re.match("[A-Za-z]", event.name) else {}
        entry["when"] = self.text(trigger)
        if event.at_start and not _is_later(trigger):
            entry["at_start"] = "true"
        if event.simultaneous and any(name in others for new in event.changes.values() for name in new.names):
            entry["simultaneous"] = "true"
        if not event.persistent and not others.isdisjoint(trigger.names):
            entry["persistent"] = "false"
        self.put("events", None, entry | {"set": changes}, event.line)


def _computed(formula: Node) -> Node:
    """As a number, if it reads no name."""
    return formula if formula.names else value(float(evaluate(parse(to_text(formula), Vocabulary(())), {})))


def _not_zero(formula: Node) -> Node:
    return Node("or", (Node("<", (formula, ZERO)), Node(">", (formula, ZERO))))


def _is_later(trigger: Node) -> bool:
    """Whether it plainly cannot hold at time zero."""
    return trigger.op in (">", ">=", "==") and trigger.args[0] == TIME and literal(trigger.args[1]) > 0


def _is_unbounded(formula: Node) -> bool:
    """Whether it is inf, -inf or nan."""
    return (formula.args[0] if formula.op == "neg" else formula).op == "words"
