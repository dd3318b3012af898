"""SBML's own notions, restated in those of a model file: concentrations in changing volumes, delays and rates."""

from dataclasses import replace
from functools import cached_property

from kermack.errors import KermackError
from kermack.models.expression import ONE, TIME, ZERO, Node, minus, negate, symbol, total
from kermack.models.lags import NOT_DELAYED
from kermack.models.sbml.components import Components, Quantity, Reaction
from kermack.models.sbml.mathml import DELAY, RATE_OF, STEPS, literal, product, quotient


class Changes:
    """Which quantities change in a run, and by what."""

    def __init__(self, model: Components) -> None:
        self.model, self.quantities = model, model.quantities
        self.reacting = {name for own in model.reactions for name, _ in (*own.takes, *own.gives)}
        self.set_by_events = {name for event in model.events for name in event.changes}
        self.integrated = self.reacting | {name for name, own in self.quantities.items() if own.rate}

    def following(self, names: set[str]) -> set[str]:
        """With every quantity that a rule, or its volume, ties to them."""
        readers: dict[str, list[str]] = {}
        for name, own in self.quantities.items():
            for read in own.rule.names if own.rule else [own.volume] if own.volume else ():
                readers.setdefault(read, []).append(name)
        found, pending = set(names), list(names)
        while pending:
            pending += (new := [name for name in readers.get(pending.pop(), ()) if name not in found])
            found.update(new)
        return found

    @cached_property
    def smooth(self) -> set[str]:
        return self.following({"t", *self.integrated})

    @cached_property
    def varying(self) -> set[str]:
        return self.following({"t", *self.integrated, *self.set_by_events})


def restate(model: Components) -> None:
    _settle_counts(model)
    _guess_missing_values(model)
    delays = any(node.name == DELAY for formula in model.formulas() for node in formula.walk())
    with_past = _keep_pasts(model) if delays else None
    _Special(model, _carry_amounts(model), with_past).write_out()
    read = {name for formula in model.formulas() for name in formula.names}
    for name, own in list(model.quantities.items()):
        if own.kind == "reaction" and name not in read:
            del model.quantities[name]


def _settle_counts(model: Components) -> None:
    """A stoichiometry with an id is still a plain number, unless something sets it."""
    changing = Changes(model).varying
    counts = {name: own for name, own in model.quantities.items() if own.kind == "count" and name not in changing}
    plain = {name: own.first for name, own in counts.items() if own.first and literal(own.first) == literal(own.first)}
    for reaction in model.reactions:
        for side in (reaction.takes, reaction.gives):
            side[:] = [(name, count.substitute(plain)) for name, count in side]
    for name in plain.keys() - {name for formula in model.formulas() for name in formula.names}:
        del model.quantities[name]


def _guess_missing_values(model: Components) -> None:
    changes, quantities = Changes(model), model.quantities
    needed = {name for formula in model.formulas() for name in formula.names} | changes.integrated
    needed |= {name for own in quantities.values() for name in (own.volume, own.factor) if name}
    for name, own in list(quantities.items()):
        if own.first or own.rule:
            continue
        if own.kind != "species" and name not in needed and name not in changes.set_by_events:
            del quantities[name]
        elif own.kind == "reaction":
            raise KermackError(f"{model.source}, line {own.line}: the reaction {name} is read, but has no rate.")
        elif own.kind == "parameter":
            raise KermackError(f"{model.source}, line {own.line}: the parameter {name} has no value. Give it one.")
        else:
            own.first = ZERO if own.kind == "species" else ONE
            model.note(own.line, f"the {own.kind} {name} has no value, so {own.first.value:g} is taken.", guess=True)


def _keep_pasts(model: Components) -> set[str]:
    """What differs from one time to another before time zero, where initial assignments hold. Each becomes a state."""
    found, reacting = {"t"}, Changes(model).reacting
    formulas = {name: own.rule or own.first or ZERO for name, own in model.quantities.items() if not own.constant}
    while new := {
        name for name, formula in formulas.items() if name not in found and found.intersection(formula.names)
    }:
        found |= new
    for name, own in model.quantities.items():
        if name in found and not (own.rule or own.rate or name in reacting):
            own.rate = ZERO
    return found


def _carry_amounts(model: Components) -> dict[str, tuple[str, str]]:
    """Where a volume changes, the amount is the state and the concentration follows. Gives the two for each species."""
    changes, quantities, diluted = Changes(model), model.quantities, {}
    for name, own in list(quantities.items()):
        volume = own.volume if own.volume in changes.varying and not (own.rule or own.rate) else None
        if not own.first or not (volume or (name in changes.integrated and name in NOT_DELAYED)):
            continue
        # Before a bracket, a state would hide the function of its name.
        size = symbol(volume) if volume else ONE
        carried = replace(own, first=product(own.first, size), volume=None if volume else own.volume, label="")
        state = model.add(f"{name}_amount" if volume else f"{name}_", carried)
        own.first, own.rate, own.volume = None, None, None
        own.rule = quotient(symbol(state), size) if volume else symbol(state)
        diluted[name] = state, volume or ""
        for reaction in model.reactions:
            for side in (reaction.takes, reaction.gives):
                side[:] = [(state if species == name else species, count) for species, count in side]
        for event in (event for event in model.events if name in event.changes):
            event.changes[state] = product(event.changes.pop(name), size)
    # A rate rule is for the concentration, but an event that sets the volume keeps the amount.
    for event in model.events:
        for name, own in quantities.items():
            if (
                own.rate
                and own.volume
                and (new := _after(model, symbol(own.volume), event.changes)) != symbol(own.volume)
            ):
                event.changes[name] = quotient(product(event.changes.get(name, symbol(name)), symbol(own.volume)), new)
    return diluted


def _after(model: Components, formula: Node, changes: dict[str, Node], depth: int = 0) -> Node:
    """Its value after an event, in terms of those before."""
    rules = {name: own.rule for name in formula.names if (own := model.quantities.get(name)) and own.rule}
    later = {name: _after(model, rule, changes, depth + 1) for name, rule in rules.items() if depth < 20}
    return formula.substitute(changes | {name: new for name, new in later.items() if new != rules[name]})


def _count_in(reaction: Reaction, species: str) -> Node:
    gains, losses = ([count for name, count in side if name == species] for side in (reaction.gives, reaction.takes))
    return total([*gains, *map(negate, losses)])


class _Special:
    """Gives a name to each delayed formula, rate of change and table."""

    def __init__(self, model: Components, diluted: dict[str, tuple[str, str]], with_past: set[str] | None) -> None:
        """``with_past`` is None if nothing is delayed."""
        self.with_past = with_past
        self.model, self.diluted, self.changes = model, diluted, Changes(model)
        self.varying, self.line = set(self.changes.varying), 0
        self.named: dict[Node, Node] = {}

    def write_out(self) -> None:
        def change(formula: Node, line: int) -> Node:
            self.line = line
            with self.model.at(line):
                return formula.rewrite(self.change)

        self.model.rewrite(change)

    def helper(self, key: Node, stem: str, rule: Node | None = None) -> Node:
        if key not in self.named:
            self.named[key] = symbol(name := self.model.add(stem, own := Quantity("helper", self.line)))
            self.varying.add(name)
            own.rule = rule or self.rate_of(key.args[0].name)
        return self.named[key]

    def rate_of(self, name: str) -> Node:
        """Before time zero, nothing moves."""
        rate = self.derivative(name).rewrite(self.change)
        if self.with_past is None:
            return rate
        if name in self.with_past:
            raise KermackError(f"rateOf({name}) is not supported with delays, where {name} changes before time zero.")
        return Node("call", (Node("<", (TIME, ZERO)), ZERO, rate), "if")

    def change(self, node: Node) -> Node:
        if node.op != "call" or node.name not in (DELAY, RATE_OF, STEPS):
            return node
        if node.name == STEPS:
            return self.helper(node, f"series_{len(self.named) + 1}", node)
        inner = node.args[0]
        if self.varying.isdisjoint(inner.names):
            return inner if node.name == DELAY else ZERO
        if inner == TIME:
            return minus(TIME, node.args[1]) if node.name == DELAY else ONE
        if node.name == RATE_OF:
            return self.helper(node, f"{inner.name}_rate")
        if inner.op != "name" or inner.name in NOT_DELAYED:
            inner = self.helper(inner, f"delayed_{len(self.named) + 1}", inner)
        return Node("delay", node.args[1:], inner.name)

    def derivative(self, name: str) -> Node:
        def rate_of(other: str) -> Node:
            return Node("call", (symbol(other),), RATE_OF)

        own = self.model.quantities[name]
        if name in self.diluted:
            state, volume = self.diluted[name]
            if not volume:
                return rate_of(state)
            return Node("/", (minus(rate_of(state), Node("*", (symbol(name), rate_of(volume)))), symbol(volume)))
        if own.rule and name in self.changes.smooth:
            raise KermackError(f"SBML allows no rateOf of {name}, which an assignment rule sets.")
        if own.rate:
            return own.rate
        counts = ((_count_in(reaction, name), reaction.rate) for reaction in self.model.reactions)
        terms = [
            negate(rate) if count == negate(ONE) else product(count, rate) for count, rate in counts if count != ZERO
        ]
        gain = product(total(terms), symbol(own.factor) if own.factor else ONE)
        return quotient(gain, symbol(own.volume)) if own.volume else gain
