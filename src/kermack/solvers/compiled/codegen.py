"""A model's formulas as Python source for numba.

The source is printed from the expression tree. No text of the model file reaches it but names that
are reduced to ASCII letters, digits and underscores.
"""

import re
from collections.abc import Mapping, Sequence
from functools import reduce

from kermack.models.expression import Node, symbol
from kermack.models.model import Model
from kermack.solvers.compiled.layout import Layout

_LARGEST_UNROLLED_POWER = 16


def _code(node: Node, names: Mapping[Node, str]) -> str:
    if node in names:
        return names[node]
    if node.op == "number":
        return repr(node.value)
    args = [_code(arg, names) for arg in node.args]
    if node.op == "neg":
        return f"(-{args[0]})"
    if node.op == "^":
        power = node.args[1].value if node.args[1].op == "number" else 0.0
        if power.is_integer() and 2 <= power <= _LARGEST_UNROLLED_POWER and not node.args[0].args:
            return "(" + " * ".join([args[0]] * int(power)) + ")"
        return f"({args[0]} ** {args[1]})"
    if node.op != "call":
        # In brackets of fifty, since Python's compiler recurses on a long sum.
        while len(args) > 50:
            args = ["(" + " + ".join(args[i : i + 50]) + ")" for i in range(0, len(args), 50)]
        return "(" + f" {node.op} ".join(args) + ")"
    if node.name in ("min", "max"):
        return reduce(lambda left, right: f"{node.name}imum({left}, {right})", args)
    if node.name == "step":
        return f"where(spread({args[0]}) >= 0.0, 1.0, 0.0)"
    return f"{node.name}({args[0]})"


class _Writer:
    def __init__(self, model: Model) -> None:
        self.model, self.layout = model, Layout(model)
        self.lines: list[str] = []
        # The number keeps a name apart from Python's words, the functions, and its look-alikes.
        ordered = dict.fromkeys([*model.variables, *model.constants])
        self.names = {symbol(name): _identifier(name, index) for index, name in enumerate(ordered)}
        self.names[symbol("t")] = "t"
        self.names |= {term: f"{self.names[symbol(term.name)]}_past{k}" for k, term in enumerate(model.delays)}

    def open(self, signature: str, formulas: Sequence[Node]) -> None:
        """Start a function, and load the names that its formulas read."""
        self.lines += ["", "", f"def {signature}:", "    t = load(time, 0)"]
        used = {name for formula in formulas for name in formula.names}
        for row, name in enumerate(self.model.constants, self.layout.first_parameter):
            if name in used and name not in self.model.variables:
                self.lines.append(f"    {self.names[symbol(name)]} = load(inputs, {row})")
        for row, name in enumerate(self.model.variables):
            if name in used:
                self.lines.append(f"    {self.names[symbol(name)]} = load(y, {row})")

    def delayed(self, k: int, term: Node) -> None:
        name, present = self.names[term], self.names[symbol(term.name)]
        self.lines.append(f"    {name} = load(past, {2 * k})")
        if history := self.model.history.get(term.name):
            # Before time zero no event has happened, so parameters have their first values.
            first = self.layout.first_parameter
            names = {symbol(p): f"load(inputs, {row})" for row, p in enumerate(self.model.constants, first)}
            self.lines += [
                f"    when = load(past, {2 * k + 1})",
                "    if any_lane(when <= 0.0):",
                f"        {name} = where(when <= 0.0, {_code(history, names | {symbol('t'): 'when'})}, {name})",
            ]
        self.lines.append(f"    {name} = where(load(inputs, {self.layout.first_lag + k}) == 0.0, {present}, {name})")

    def results(self, formulas: Mapping[int, Node], indent: str = "    ") -> None:
        self.lines += [f"{indent}store(out, {row}, {_code(node, self.names)})" for row, node in formulas.items()]

    def source(self) -> str:
        return "\n".join(self.lines).lstrip() + "\n"


def _identifier(name: str, index: int) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "x", name)[:30].lstrip("_0123456789") + f"_{index}"


def derivative_source(model: Model, formulas: Sequence[Node]) -> str:
    """A function that writes ``formulas``: the variables' derivatives, or the flows' rates."""
    writer = _Writer(model)
    writer.open("derivative(time, y, past, inputs, out)", formulas)
    for k, term in enumerate(model.delays):
        writer.delayed(k, term)
    writer.results(dict(enumerate(formulas)))
    return writer.source()


def event_source(model: Model) -> str:
    writer = _Writer(model)
    writer.open("event(which, time, y, inputs, out)", [node for e in model.events for node in e.changes.values()])
    writer.lines += [
        f"    for row in range({len(model.variables)}):",
        "        store(out, row, load(y, row))",
    ]
    for index, event in enumerate(model.events):
        writer.lines.append(f"    if which == {index}:")
        writer.results({model.variables.index(name): node for name, node in event.changes.items()}, " " * 8)
        writer.lines += [] if event.changes else ["        pass"]
    return writer.source()
