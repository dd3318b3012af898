"""A model's formulas as Python source, which is translated to machine code or run by NumPy.

The source is printed from the expression tree. No text of the model file reaches it but names that
are reduced to ASCII letters, digits and underscores.
"""

import re
from collections.abc import Sequence
from functools import partial
from itertools import count

from kermack.models.expression import TIME, Node, Table, repeated, symbol
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.enclosure import Expander, Series, table_arguments
from kermack.solvers.compiled.layout import Layout
from kermack.solvers.dynamics import HORIZON, NOW, Locate
from kermack.solvers.rewriting import first_value
from kermack.solvers.settings import NUDGE
from kermack.solvers.stepping.events import CONDITIONS

_LARGEST_UNROLLED_POWER = 16
_SHARED_FROM = 1_000  # operations; shorter rates read better in one piece


def added(terms: list[str]) -> str:
    """In brackets of fifty, since Python's compiler recurses on a long sum."""
    while len(terms) > 50:
        terms = [added(terms[i : i + 50]) for i in range(0, len(terms), 50)]
    return "(" + " + ".join(terms) + ")"


def code(node: Node, names: dict[Node, str], states: frozenset[str] = frozenset()) -> str:
    """With ``states``, a sum is jittered if it has a term without them, which disturbing the states would not move."""
    if node.op in ("name", "delay") or (node.args and node in names):
        return names[node]
    if node.op == "number":
        return repr(node.value)
    args = [code(arg, names, states) for arg in node.args]
    if node.op == "recall":
        return f"recalled(work, recall({names[Node('recall', name=node.name)]}, {args[0]}), {', '.join(args)})"
    if isinstance(node.name, Table):
        return f"table_{node.name.kind}({table_arguments(node.name)}, {args[0]})"
    if node.op == "neg":
        return f"(-{args[0]})"
    if node.op == "^":
        power = node.args[1].value if node.args[1].op == "number" else 0.0
        if power.is_integer() and 2 <= power <= _LARGEST_UNROLLED_POWER and not node.args[0].args:
            return "(" + " * ".join([args[0]] * int(power)) + ")"
        return f"({args[0]} ** {args[1]})"
    if node.op != "call":
        free = [arg for arg in node.args if states and node.op == "+" and states.isdisjoint(arg.names)]
        text = added(args) if node.op == "+" else "(" + f" {node.op} ".join(args) + ")"
        if free and not states.union("t").isdisjoint(node.names):
            return f"jittered({text[1:-1]}, {code(min(free, key=lambda term: term.size), names)}, jitter)"
        return text
    if node.name in ("min", "max"):
        return f"{node.name}imum(" * (len(args) - 1) + args[0] + "".join(f", {arg})" for arg in args[1:])
    if node.name == "step":
        return f"where(spread({args[0]}) >= 0.0, 1.0, 0.0)"
    if node.name == "where":
        return f"where(spread({args[0]}) > 0.0, {args[1]}, {args[2]})"
    return f"{node.name}({args[0]})"


class Writer:
    """One function. It loads each name just before the first line that reads it, so that few are live at once."""

    def __init__(self, layout: Layout, signature: str, formulas: Sequence[Node]) -> None:
        self.layout, self.model = layout, layout.model
        self.lines, self._loads = [f"def {signature}:"], dict[str, str]()
        self.names: dict[Node, str] = {TIME: "t"}
        for slot, name in enumerate(layout.slots):
            self.names[Node("recall", name=name)] = f"work, {layout.counts[at.RECORDS]}, {len(layout.slots)}, {slot}"
        self.used = {node for formula in formulas for node in formula.delays}
        self.used |= set(map(symbol, set[str]().union(*(formula.names for formula in formulas))))
        for row, name in enumerate(self.model.constants, layout.counts[at.PARAMETERS]):
            self.load(first_value(name) if name in self.model.variables else symbol(name), "work", row)
        self.load(HORIZON, "work", at.HORIZON)
        for index, switch in enumerate([*layout.dynamics.timed, *layout.dynamics.switches]):
            self.load(switch.mode, "work", layout.switch_row(index) + at.MODE)
            self.load(switch.tied, "work", layout.switch_row(index) + at.TIED)

    def load(self, node: Node, array: str, row: int) -> None:
        if node in self.used:
            # The number keeps a name apart from Python's words, the functions, and its look-alikes.
            letters = re.sub(r"[^A-Za-z0-9_]", "x", node.name.replace(" ", "_"))[:30].lstrip("_0123456789")
            self.names[node] = f"{letters}{'_past' * (node.op == 'delay')}_{len(self.names)}"
            self._loads[self.names[node]] = f"load({array}, {row})"

    def load_all(self, nodes: Sequence[Node], array: str, first: int = 0) -> None:
        for row, node in enumerate(nodes, first):
            self.load(node, array, row)

    def add(self, *lines: str) -> None:
        """One statement."""
        for word in re.findall(r"\w+", " ".join(lines)):
            if word in self._loads:
                self.lines.append(f"    {word} = {self._loads.pop(word)}")
        self.lines += [f"    {line}" for line in lines]

    def share(self, node: Node, states: frozenset[str] = frozenset()) -> None:
        """Give a formula a name, by which later ones read it."""
        self.add(f"shared_{len(self.names)} = {code(node, self.names, states)}")
        self.names[node] = f"shared_{len(self.names)}"

    def without_lag(self, k: int, delayed: str, present: str) -> None:
        self.add(f"{delayed} = where(load(work, {self.layout.counts[at.LAGS] + k}) == 0.0, {present}, {delayed})")

    def load_past(self) -> None:
        """The delayed states whose lag is constant, once the present ones are loaded."""
        self.load_all(self.layout.dynamics.terms, "past")
        for k, term in enumerate(self.layout.dynamics.terms):
            if term in self.used:
                self.without_lag(k, self.names[term], self.names[symbol(term.name)])

    def source(self) -> str:
        return "\n".join(self.lines) + "\n"


def rates_writer(layout: Layout, signature: str) -> Writer:
    writer = Writer(layout, signature, layout.dynamics.rates)
    writer.add(f"t, jitter = load(time, 0), load(work, {at.JITTER})")
    writer.names[NOW] = "t"
    writer.load_all([*map(symbol, layout.model.variables)], "y")
    writer.load_past()
    return writer


def _derivative(layout: Layout) -> str:
    """Writes the rates: the variables' derivatives, or the flows'."""
    rates, writer = layout.dynamics.rates, rates_writer(layout, "derivative(time, y, past, work, out)")
    states = frozenset(layout.model.states if layout.dynamics.locate is Locate.ALL else ())
    for node in repeated(rates) if sum(rate.size for rate in rates) > _SHARED_FROM else ():
        writer.share(node, states)
    for row, rate in enumerate(rates):
        writer.add(f"store(out, {row}, {code(rate, writer.names, states)})")
    return writer.source()


def _event(layout: Layout) -> str:
    """Writes the variables after one event; or, for any other number, whether each event's condition holds."""
    model, conditions = layout.model, layout.dynamics.conditions
    changes = [dict(own) for own in layout.dynamics.changes]
    for own in changes:
        own |= {name: node.substitute(own) for name, node in model.remainders.items() if own.keys() & node.names}
    formulas = [*conditions.values(), *(node for own in changes for node in own.values())]
    writer = Writer(layout, "event(which, time, y, past, work, out)", formulas)
    writer.add("t = load(time, 0)")
    writer.add(f"now = t * (1.0 + {NUDGE})")
    writer.names[NOW] = "now"
    writer.load_all([*map(symbol, model.variables)], "y")
    writer.load_past()
    writer.add(f"for row in range({len(model.variables)}):", "    store(out, row, load(y, row))")
    kept = count(layout.counts[at.EVENT_ROWS] + at.PER_EVENT * len(changes))
    for index, own in enumerate(changes):
        for name, node in own.items():
            value = code(node, writer.names)
            if model.events[index].simultaneous:
                writer.add(f"if which == {CONDITIONS}:", f"    store(work, {(row := next(kept))}, {value})")
                value = f"load(work, {row})"
            writer.add(f"if which == {index}:", f"    store(out, {model.variables.index(name)}, {value})")
    for index, condition in conditions.items():
        first, event = layout.counts[at.EVENT_ROWS] + at.PER_EVENT * index, model.events[index]
        rows = {at.HOLDS: f"where(spread({code(condition, writer.names)}) > 0.0, 1.0, 0.0)"}
        rows |= {row: "1.0" for row, on in ((at.AT_START, event.at_start), (at.LAPSES, not event.persistent)) if on}
        writer.add("if which < 0:", *(f"    store(work, {first + row}, {value})" for row, value in rows.items()))
    return writer.source()


def _guard(layout: Layout, timed: bool) -> str:
    """Expands each switch's argument about the time in CLOCK, and writes the result to the switch's rows."""
    model, counts, dynamics = layout.model, layout.counts, layout.dynamics
    switches = dynamics.timed if timed else dynamics.switches
    writer = Writer(
        layout, "guard(work)", [node for s in switches for node in (s.argument, s.velocity, s.mode) if node]
    )
    writer.add(f"t, window, now = load(work, {at.CLOCK}), load(work, {at.WINDOW}), load(work, {at.READ_AT})")
    writer.names[NOW] = "now"
    variables = [*map(symbol, model.variables)]
    writer.load_all(variables, "work", counts[at.Y if timed else at.SERIES])
    writer.load_all(dynamics.terms, "work", counts[at.PAST_SERIES])
    moving = {TIME: Series("t", "1.0", "0.0", "abs(t)")}
    for nodes, first in ((variables, counts[at.SERIES]), (dynamics.terms, counts[at.PAST_SERIES])):
        for row, node in enumerate(nodes, first):
            if node in writer.used and node.name in model.states:
                name = writer.names[node]
                moving[node] = Series(name, f"{name}_rate", f"{name}_bound", f"abs({name})")
                writer.add(f"{name}_rate = load(work, {row + len(nodes)})")
                writer.add(f"{name}_bound = load(work, {row + 2 * len(nodes)})")
    for k, term in enumerate(dynamics.terms):
        if term in moving:
            for delayed, present in zip(moving[term][:3], moving[symbol(term.name)], strict=False):
                writer.without_lag(k, delayed, present)
    expander = Expander(moving, lambda node, more: code(node, writer.names | more), writer.add, writer.names)
    if dynamics.varying_terms and not timed and not dynamics.reads_delays:
        writer.add(f"store(work, {at.REACH}, {at.NEVER})")
    for index, switch in enumerate(switches, 0 if timed else len(dynamics.timed)):
        in_table = switch.argument.name.startswith("position") and switch.argument.op == "table"
        series = expander.position(switch.argument, switch.mode) if in_table else expander.expand(switch.argument)
        for row, text in enumerate(series, layout.switch_row(index) + at.VALUE):
            writer.add(f"store(work, {row}, {text})")
    for index, switch in enumerate(switches, len(dynamics.timed)):
        if switch.velocity:
            pull = expander.expand(switch.velocity, bounded=False).rate
            writer.add(f"store(work, {layout.switch_row(index) + at.PULL}, {pull})")
    return writer.source()


def sources(layout: Layout) -> dict[int, str]:
    """The source of each function that the model needs, by its position in the counts."""
    wanted = {
        at.DERIVATIVE: (_derivative, True),
        at.EVENT: (_event, layout.model.events),
        at.TIMED_GUARD: (partial(_guard, timed=True), layout.dynamics.timed),
        at.STATE_GUARD: (partial(_guard, timed=False), layout.dynamics.switches),
    }
    return {position: write(layout) for position, (write, needed) in wanted.items() if needed}  # type: ignore[operator]
