"""Source for the derivative of a model's rates in a given direction, from which the stiff method builds its Jacobian.

It is about twice as long as the rates, however many entries the Jacobian has. The modes are held, and so is
the past, but for lags up to SHORT_LAG.
"""

from kermack.models.expression import Node, symbol
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.codegen import Writer, added, code, rates_writer
from kermack.solvers.compiled.layout import Layout
from kermack.solvers.rewriting import slopes_of


class _Differentiator:
    def __init__(self, writer: Writer) -> None:
        self.writer, self.known = writer, dict[Node, str]()
        self.rows = {name: row for row, name in enumerate(writer.model.variables)}

    def value(self, node: Node) -> str:
        if node.args and node not in self.writer.names:
            for arg in node.args:
                self.value(arg)
            self.writer.share(node)
        return code(node, self.writer.names)

    def change(self, node: Node) -> str:
        """The name of a formula's derivative, or an empty text if that is zero."""
        if node not in self.known:
            text = self._change(node) if any(name in self.rows for name in node.names) else ""
            self.known[node] = text and f"change_{len(self.known)}"
            if text:
                self.writer.add(f"{self.known[node]} = {text}")
        return self.known[node]

    def _change(self, node: Node) -> str:
        if node.op == "name":
            return f"load(seed, {self.rows[node.name]})"
        if node.op == "delay":
            row = self.writer.layout.counts[at.LAGS] + self.writer.layout.dynamics.terms.index(node)
            return f"where(load(work, {row}) <= load(work, {at.SHORT_LAG}), {self.change(symbol(node.name))}, 0.0)"
        if node.op == "table" or node.name in ("step", "floor"):
            return ""
        if node.name == "where" and node.op == "call":
            yes, no = map(self.change, node.args[1:])
            return (yes or no) and f"where(spread({self.value(node.args[0])}) > 0.0, {yes or 0.0}, {no or 0.0})"
        inner = [self.change(arg) for arg in node.args]
        if not any(inner):
            return ""
        if node.op in ("+", "neg"):
            return "-" * (node.op == "neg") + added([own for own in inner if own])
        values = [self.value(arg) for arg in node.args]
        if node.op == "recall":
            slope = f"recall_series({self.writer.names[Node('recall', name=node.name)]}, {values[0]})[1]"
            return f"where(spread({values[0]}) >= t, {inner[1]}, {f'{slope} * {inner[0]}' if inner[0] else 0.0})"
        names = {symbol(f"x{i}"): value for i, value in enumerate(values)}
        slopes = [code(slope, names) for slope in slopes_of(node)]
        # An infinite slope, as a root has at zero, must not spoil the directions that do not pass through it.
        form = "{} * {}" if node.op == "*" else "finite({}) * {}"
        return added([form.format(slope, own) for slope, own in zip(slopes, inner, strict=True) if own])


def tangent(layout: Layout) -> str:
    writer = rates_writer(layout, "tangent(time, y, past, work, seed, out)")
    differentiator = _Differentiator(writer)
    for row, rate in enumerate(layout.dynamics.rates):
        writer.add(f"store(out, {row}, {differentiator.change(rate) or 0.0})")
    return writer.source()
