"""The value of an expression: a Python object where that is known while translating, and otherwise a `Value`."""

import ast
import operator
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kermack.solvers.translation.assembly import Assembly, Block, Kind, Value, common_kind

_SIGNS: dict[type, tuple[str, Callable[[Any, Any], Any]]] = {
    ast.Add: ("+", operator.add),
    ast.Sub: ("-", operator.sub),
    ast.Mult: ("*", operator.mul),
    ast.Div: ("/", lambda a, b: float(np.float64(a) / b)),
    ast.Pow: ("**", lambda a, b: float(np.float64(a) ** b)),
    ast.FloorDiv: ("//", operator.floordiv),
    ast.Mod: ("%", operator.mod),
    ast.BitAnd: ("&", operator.and_),
    ast.BitOr: ("|", operator.or_),
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
}
ENTRIES = {Kind.REALS: Kind.REAL, Kind.INTEGERS: Kind.INTEGER}


class Path(NamedTuple):
    """A block that has yet to say where it goes, and what the names mean at its end."""

    block: Block
    names: dict[str, Any]


def join(assembly: Assembly, paths: list[Path]) -> dict[str, Any]:
    """Go on where the paths meet. A name is lost unless it has values of like kinds on all of them."""
    if len(paths) == 1:
        assembly.block = paths[0].block
        return paths[0].names
    choices: dict[Value, list[Any]] = {}

    def merged(options: list[Any]) -> Any:
        first = options[0]
        if all(option is first for option in options):
            return first
        if all(type(option) is tuple and len(option) == len(first) for option in options):
            return tuple(merged([*parts]) for parts in zip(*options, strict=True))
        if (kind := common_kind(options)) is None:
            return NotImplemented
        choices[value := Value(kind, assembly.new_name())] = options
        return value

    names = {name: merged([path.names.get(name, NotImplemented) for path in paths]) for name in paths[0].names}
    target = assembly.new_block()
    for index, path in enumerate(paths):
        assembly.arrive(path.block, target, [(value, options[index]) for value, options in choices.items()])
    assembly.block = target
    return names


class Expressions:
    """``names`` are a function's own, ``scope`` has its module's, and ``call`` translates a call."""

    def __init__(
        self, assembly: Assembly, names: dict[str, Any], scope: Mapping[str, Any], call: Callable[..., Any]
    ) -> None:
        self.assembly, self.names, self.scope, self.call = assembly, names, scope, call

    def value(self, node: ast.AST) -> Any:
        return getattr(self, f"_{type(node).__name__.lower()}")(node)

    def assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Name):
            self.names[target.id] = value
        elif isinstance(target, ast.Tuple):
            for part, own in zip(target.elts, value, strict=True):
                self.assign(part, own)
        else:
            assert isinstance(target, ast.Subscript)
            place = self.assembly.moved(self.value(target.value), self.value(target.slice))
            self.assembly.write(place, value, ENTRIES[place.kind])

    def combine(self, operation: ast.operator, left: Any, right: Any) -> Any:
        sign, plain = _SIGNS[type(operation)]
        if isinstance(left, Value) or isinstance(right, Value):
            return self.assembly.arithmetic(sign, left, right)
        return plain(left, right)

    def _constant(self, node: ast.Constant) -> Any:
        return node.value

    def _name(self, node: ast.Name) -> Any:
        found = self.names[node.id] if node.id in self.names else self.scope[node.id]
        if found is NotImplemented:
            raise TypeError(f"{node.id} has no value of one kind here")
        return found

    def _attribute(self, node: ast.Attribute) -> Any:
        return getattr(self.value(node.value), node.attr)

    def _each(self, nodes: list[ast.expr]) -> tuple[Any, ...]:
        parts = [self.value(node.value) if isinstance(node, ast.Starred) else [self.value(node)] for node in nodes]
        return tuple(item for part in parts for item in part)

    def _tuple(self, node: ast.Tuple) -> Any:
        return self._each(node.elts)

    def _slice(self, node: ast.Slice) -> Any:
        return slice(*(part and self.value(part) for part in (node.lower, node.upper, node.step)))

    def _subscript(self, node: ast.Subscript) -> Any:
        whole, index = self.value(node.value), self.value(node.slice)
        if not isinstance(whole, Value):
            return whole[index]
        return self.assembly.read(self.assembly.moved(whole, index), ENTRIES[whole.kind])

    def _listcomp(self, node: ast.ListComp) -> Any:
        (loop,), items = node.generators, []
        inner = Expressions(self.assembly, dict(self.names), self.scope, self.call)
        for item in self.value(loop.iter):
            inner.assign(loop.target, item)
            if all(map(inner.value, loop.ifs)):
                items.append(inner.value(node.elt))
        return tuple(items)

    def _call(self, node: ast.Call) -> Any:
        named = {word.arg: self.value(word.value) for word in node.keywords}
        return self.call(self.assembly, self.value(node.func), self._each(node.args), named)

    def _binop(self, node: ast.expr) -> Any:
        chain = []
        while isinstance(node, ast.BinOp):  # a long sum would be too deep for recursion
            chain.append(node)
            node = node.left
        result = self.value(node)
        for link in reversed(chain):
            result = self.combine(link.op, result, self.value(link.right))
        return result

    def _unaryop(self, node: ast.UnaryOp) -> Any:
        operand, assembly = self.value(node.operand), self.assembly
        if isinstance(node.op, ast.USub):
            return assembly.negative(operand) if isinstance(operand, Value) else -operand
        if isinstance(node.op, ast.Invert):
            return assembly.opposite(operand)
        return assembly.opposite(assembly.truth(operand)) if isinstance(operand, Value) else not operand

    def _compare(self, node: ast.Compare) -> Any:
        result = None
        for test, (left, right) in zip(node.ops, pairwise(self._each([node.left, *node.comparators])), strict=True):
            sign, plain = _SIGNS[type(test)]
            running = isinstance(left, Value) or isinstance(right, Value)
            own = self.assembly.compare(sign, left, right) if running else bool(plain(left, right))
            result = own if result is None else self.combine(ast.BitAnd(), result, own)
        return result

    def _either(self, test: Any, yes: Callable[[], Any], no: Callable[[], Any]) -> Any:
        if not isinstance(test, Value):
            return yes() if test else no()
        paths = []
        for block, side in zip(self.assembly.branch(test), (yes, no), strict=True):
            self.assembly.block = block
            result = side()
            paths.append(Path(self.assembly.block, {"": result}))
        return join(self.assembly, paths)[""]

    def _ifexp(self, node: ast.IfExp) -> Any:
        return self._either(self.value(node.test), lambda: self.value(node.body), lambda: self.value(node.orelse))

    def _boolop(self, node: ast.BoolOp, first: int = 0) -> Any:
        """Unlike Python's, it gives only true or false."""
        test = self.value(node.values[first])
        test = self.assembly.truth(test) if isinstance(test, Value) else bool(test)
        if first == len(node.values) - 1:
            return test
        if isinstance(node.op, ast.And):
            return self._either(test, lambda: self._boolop(node, first + 1), lambda: False)
        return self._either(test, lambda: True, lambda: self._boolop(node, first + 1))
