"""Source that encloses a formula over a span of time: a Taylor model of first order.

For 0 ≤ d ≤ window, the formula at t + d is within ``bound``·d² of ``value`` + ``rate``·d. That proves where it keeps
its sign, so no pulse is too short to be found.
"""

from array import array
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from kermack.models.expression import ONE, Node, Table, symbol
from kermack.solvers.compiled import layout as at
from kermack.solvers.rewriting import function, slopes_of, times

# A bound on the size of each function's second derivative, within r of x. The sizes there are from low to high.
_CURVATURE = {
    "exp": "exp({x} + {r})",
    "log": "1.0 / {low}**2.0",
    "log10": "0.5 / {low}**2.0",
    "sqrt": "0.25 / {low}**1.5",
    "sin": "1.0",
    "cos": "1.0",
    "tan": "2.0 / maximum(abs(cos({x})) - {r}, 0.0)**3.0",
    "sinh": "cosh({high})",
    "cosh": "cosh({high})",
    "tanh": "minimum(0.8, 8.0 * exp(-2.0 * {low}))",
    "asin": "1.0 / maximum(1.0 - {high}**2.0, 0.0)**1.5",
    "acos": "1.0 / maximum(1.0 - {high}**2.0, 0.0)**1.5",
    "atan": "minimum(0.7, 2.0 / {low}**3.0)",
    "/": "2.0 / {low}**3.0",
    "^": "abs({p} * ({p} - 1.0)) * where(spread({p}) >= 2.0, {high}, {low} + 1e-300)**({p} - 2.0)",
}


class Series(NamedTuple):
    """The source of each part."""

    value: str
    rate: str = "0.0"
    bound: str = "0.0"
    size: str = "0.0"
    """Of the terms that went into the value. Its rounding error is a few times this, times the machine's epsilon."""


class Expander:
    """``moving`` has the series of the names that change; ``code`` prints a formula, given some further names."""

    def __init__(
        self,
        moving: dict[Node, Series],
        code: Callable[[Node, dict[Node, str]], str],
        add: Callable[[str], None],
        names: dict[Node, str],
    ) -> None:
        self.names = names
        self.moving, self.code, self.add = {node.name for node in moving}, code, add
        self.known, self.numbers = dict(moving), count()

    def name(self, text: str) -> str:
        if not text.isidentifier() and text not in ("0.0", "1.0"):
            self.add(f"{(name := f'v{next(self.numbers)}')} = {text}")
            return name
        return text

    def is_constant(self, node: Node) -> bool:
        if node.op == "call" and node.name == "where":  # the condition is a mode, or holds through the step
            return all(map(self.is_constant, node.args[1:]))
        if node.op == "recall":
            return self.is_constant(node.args[0])
        if node.op in ("name", "delay"):
            return node.name not in self.moving
        return all(map(self.is_constant, node.args))

    def expand(self, node: Node, bounded: bool = True) -> Series:
        """Without ``bounded``, only the value and the rate; such calls must come last."""
        if node not in self.known:
            if self.is_constant(node):
                value = self.name(self.code(node, {}))
                self.known[node] = Series(value, size=f"abs({value})")
            else:
                self.known[node] = Series(*map(self.name, self._parts(node, bounded)[: 4 if bounded else 2]))
        return self.known[node]

    def position(self, node: Node, mode: Node) -> Series:
        """A position in a table, which is linear for as long as its floor is ``mode``."""
        assert isinstance(node.name, Table)
        x, table = self.expand(node.args[0]), table_arguments(node.name)
        value = self.name(f"table_position({table}, {x.value})")
        # On a knot, rounding may put x in either row. The slope is that of the row that is held.
        slope, nearest = (self.name(f"table_slope({table}, {row})") for row in (self.names[mode], f"floor({value})"))
        size = f"maximum({slope}, {nearest}) * {x.size} + abs({value})"
        return Series(value, _product(slope, x.rate), _product(slope, x.bound), size)

    def _recalled(self, node: Node, moment: Series) -> Series:
        """It holds while the moment stays within one past step, and REACH says how long that is at least."""
        value, slope, bound, start, end = (f"v{next(self.numbers)}" for _ in range(5))
        ring, speed = self.names[Node("recall", name=node.name)], self.name(_speed(moment))
        self.add(f"{value}, {slope}, {bound}, {start}, {end} = recall_series({ring}, {moment.value})")
        room = f"where(spread({moment.rate}) >= 0.0, {end} - {moment.value}, {moment.value} - {start})"
        reach = f"({room} + 1e-12 * abs({moment.value})) / ({speed} + 1e-300)"
        self.add(f"store(work, {at.REACH}, minimum(load(work, {at.REACH}), {reach}))")
        curve = _sum(_product(f"abs({slope})", moment.bound), f"{bound} * {speed} * {speed}")
        return Series(value, _product(slope, moment.rate), curve, f"abs({slope}) * {moment.size} + abs({value})")

    def _parts(self, node: Node, bounded: bool) -> Series:
        if node.op == "/" and node.args[0] != ONE:
            return self.expand(times(node.args[0], Node("/", (ONE, node.args[1]))), bounded)
        if node.op == "^" and not self.is_constant(node.args[1]):
            return self.expand(function("exp", times(node.args[1], function("log", node.args[0]))), bounded)
        if node.name == "where":
            condition = self.name(f"spread({self.code(node.args[0], {})}) > 0.0")
            yes, no = (self.expand(arg, bounded) for arg in node.args[1:])
            return Series(*(f"where({condition}, {a}, {b})" for a, b in zip(yes, no, strict=True)))
        if node.op == "recall":
            return self._recalled(node, self.expand(node.args[0]))
        args = [self.expand(arg, bounded) for arg in node.args]
        a, b = args[0], args[-1]
        if node.op == "neg":
            return Series(f"-{a.value}", f"-{a.rate}", a.bound, a.size)
        if node.op == "+":
            return Series(*(_sum(*parts) for parts in zip(*args, strict=True)))
        if node.op == "*":
            largest = [_sum(f"abs({x.value})", _product("window", _speed(x))) for x in (a, b)]
            return Series(
                f"{a.value} * {b.value}",
                _sum(_product(a.value, b.rate), _product(b.value, a.rate)),
                _sum(_size(_product(a.rate, b.rate)), _product(a.bound, largest[1]), _product(b.bound, largest[0])),
                f"{a.size} * abs({b.value}) + {b.size} * abs({a.value})",
            )
        which = node.op == "/"
        inner, names = args[which], {symbol(f"x{i}"): arg.value for i, arg in enumerate(args)}
        value = self.name(self.code(Node(node.op, tuple(names), node.name), names))
        slope = self.name(self.code(slopes_of(node)[which], names))
        if not bounded:
            return Series(value, _product(slope, inner.rate))
        speed = self.name(_speed(inner))
        reach, x = self.name(f"window * {speed}"), inner.value
        curvature = _CURVATURE[node.name or node.op].format(
            x=x, r=reach, low=f"maximum(abs({x}) - {reach}, 0.0)", high=f"(abs({x}) + {reach})", p=b.value
        )
        bound = _sum(_product(f"abs({slope})", inner.bound), f"0.5 * ({curvature}) * {speed} * {speed}")
        return Series(value, _product(slope, inner.rate), bound, f"abs({slope}) * {inner.size} + abs({value})")


def table_arguments(table: Table) -> str:
    return f'constants("{array("d", table.numbers).tobytes().hex()}"), {len(table.numbers)}'


def _sum(*terms: str) -> str:
    kept = [term for term in terms if term != "0.0"]
    return "0.0" if not kept else kept[0] if len(kept) == 1 else f"({' + '.join(kept)})"


def _product(a: str, b: str) -> str:
    return "0.0" if "0.0" in (a, b) else a if b == "1.0" else b if a == "1.0" else f"{a} * {b}"


def _size(text: str) -> str:
    return text if text in ("0.0", "1.0") else f"abs({text})"


def _speed(series: Series) -> str:
    """A bound on how far it moves in the window, for each unit of time."""
    return _sum(_size(series.rate), _product("window", series.bound))
