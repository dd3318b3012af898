"""Statements and calls, translated by following every path through them."""

import ast
import builtins
import inspect
import sys
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from kermack.solvers.translation.assembly import Assembly, Kind, Shape, Value, kind_of
from kermack.solvers.translation.expressions import Expressions, Path, join
from kermack.solvers.translation.lanes import SCALAR, Primitive, stand_in

ENTRY = "kermack_entry"
MOST_UNROLLED = 16  # passes of a loop whose count is known


class Definition(NamedTuple):
    tree: ast.FunctionDef
    scope: Mapping[str, Any]


class _Range(NamedTuple):
    start: Any
    stop: Any
    step: int = 1


def parsed(source: str, scope: Mapping[str, Any]) -> dict[str, Definition]:
    """The functions that a source defines, by name."""
    names = ChainMap(dict(scope), vars(builtins))
    return {tree.name: Definition(tree, names) for tree in ast.parse(source).body if isinstance(tree, ast.FunctionDef)}


@cache
def _functions_of(module: str) -> dict[str, Definition]:
    return parsed(inspect.getsource(sys.modules[module]), vars(sys.modules[module]))


def definition_of(function: Any) -> Definition:
    return _functions_of(function.__module__)[function.__name__]


def translate(entry: Definition, kinds: Mapping[str, Kind], shape: Shape, known: Mapping[str, Any]) -> str:
    """LLVM's assembly for a C function that returns nothing. ``known`` is what `lanes.known` gives.

    With fewer lanes than the width, it goes through the rows piece by piece, so its sets must not meet.
    """
    assembly = Assembly(shape, known)
    arguments = [Value(kinds[argument.arg], f"%{argument.arg}") for argument in entry.tree.args.args]

    def piece(first: Any) -> None:
        moved = tuple(assembly.moved(a, first) if a.kind == Kind.REALS else a for a in arguments)
        _call(assembly, entry, moved, {})

    with np.errstate(all="ignore"):
        if shape.lanes == shape.width:
            piece(0)
        else:
            outer = _Function(assembly, {}, {})
            outer.count(_Range(0, shape.width, shape.lanes), set(), piece)
    assembly.block.exit = "ret void"
    return assembly.module(ENTRY, arguments)


def _call(assembly: Assembly, function: Any, given: tuple[Any, ...], named: Mapping[str, Any]) -> Any:
    function, running = stand_in(function), any(isinstance(argument, Value) for argument in given)
    if isinstance(function, Primitive):
        return function.emit(assembly, *given)
    if function is range and running:
        return _Range(*given) if len(given) > 1 else _Range(0, *given)
    if isinstance(function, FunctionType):
        function = definition_of(function)
    if not isinstance(function, Definition):
        return SCALAR[function](assembly, *given) if running and function in SCALAR else function(*given, **named)
    parameters = (parameter.arg for parameter in function.tree.args.args)
    return _Function(assembly, dict(zip(parameters, given, strict=True)), function.scope).body(function.tree)


@cache
def _assigned(loop: ast.stmt) -> set[str]:
    return {node.id for node in ast.walk(loop) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def _pairs(carried: Any, value: Any) -> Iterable[tuple[Value, Any]]:
    if type(carried) is tuple:
        for pair in zip(carried, value, strict=True):
            yield from _pairs(*pair)
    elif carried is not NotImplemented:
        yield carried, value


class _Function(Expressions):
    def __init__(self, assembly: Assembly, names: dict[str, Any], scope: Mapping[str, Any]) -> None:
        super().__init__(assembly, names, scope, _call)
        self.reached = True
        self.returns: list[Path] = []
        self.breaks: list[Path] = []
        self.continues: list[Path] = []

    def body(self, tree: ast.FunctionDef) -> Any:
        self.run(tree.body)
        self.names = {"": None}
        return join(self.assembly, self.returns + self.leave())[""]

    def run(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            if not self.reached:
                return
            self.assembly.keep_short()
            try:
                self.value(statement)
            except Exception as error:
                error.add_note(f"translating line {statement.lineno}: {ast.unparse(statement)[:60]!r}")
                raise

    def leave(self) -> list[Path]:
        """The present path, if there is one, to be taken up elsewhere."""
        paths, self.reached = [Path(self.assembly.block, self.names)] * self.reached, False
        return paths

    def resume(self, paths: list[Path]) -> None:
        self.reached = bool(paths)
        if paths:
            self.names = join(self.assembly, paths)

    def fork(self, test: Any) -> list[Path]:
        """Go on where the test holds, and return the path on which it does not."""
        if not isinstance(test, Value):
            return [] if test else self.leave()
        self.assembly.block, otherwise = self.assembly.branch(test)
        return [Path(otherwise, dict(self.names))]

    def _expr(self, statement: ast.Expr) -> None:
        self.value(statement.value)

    def _assign(self, statement: ast.Assign) -> None:
        value = self.value(statement.value)
        for target in statement.targets:
            self.assign(target, value)

    def _annassign(self, statement: ast.AnnAssign) -> None:
        self.assign(statement.target, statement.value and self.value(statement.value))

    def _augassign(self, statement: ast.AugAssign) -> None:
        change = self.value(statement.value)
        self.assign(statement.target, self.combine(statement.op, self.value(statement.target), change))

    def _return(self, statement: ast.Return) -> None:
        self.names = {"": statement.value and self.value(statement.value)}
        self.returns += self.leave()

    def _break(self, _: ast.Break) -> None:
        self.breaks += self.leave()

    def _continue(self, _: ast.Continue) -> None:
        self.continues += self.leave()

    def _if(self, statement: ast.If) -> None:
        otherwise = self.fork(self.value(statement.test))
        self.run(statement.body)
        done = self.leave()
        self.resume(otherwise)
        self.run(statement.orelse)
        self.resume(done + self.leave())

    def _while(self, statement: ast.While) -> None:
        self.repeat(_assigned(statement), lambda: self.value(statement.test), lambda: self.run(statement.body))

    def _for(self, statement: ast.For) -> None:
        def once(item: Any) -> None:
            self.assign(statement.target, item)
            self.run(statement.body)

        items = self.value(statement.iter)
        if isinstance(items, range) and len(items) > MOST_UNROLLED:
            items = _Range(items.start, items.stop, items.step)
        if isinstance(items, _Range):
            self.assign(statement.target, NotImplemented)
            self.count(items, _assigned(statement), once)
            return
        outer, self.breaks = (self.breaks, self.continues), []
        for item in items:
            if self.reached:
                self.continues = []
                once(item)
                self.resume(self.continues + self.leave())
        self.resume(self.breaks + self.leave())
        self.breaks, self.continues = outer

    def count(self, items: _Range, assigned: set[str], once: Callable[[Any], None]) -> None:
        """A loop over a range that rises."""
        counter = self.assembly.new_name()
        self.names[counter] = items.start

        def body() -> None:
            item = self.names[counter]
            self.names[counter] = self.assembly.arithmetic("+", item, items.step)
            once(item)

        self.repeat(assigned | {counter}, lambda: self.assembly.compare("<", self.names[counter], items.stop), body)

    def repeat(self, assigned: set[str], test: Callable[[], Any], body: Callable[[], None]) -> None:
        """A name that the loop assigns keeps the kind that it had before."""
        assembly, head = self.assembly, self.assembly.new_block()

        def carry(value: Any) -> Any:
            if type(value) is tuple:
                return tuple(map(carry, value))
            return Value(kind, assembly.new_name()) if (kind := kind_of(value)) else NotImplemented

        def enter(path: Path) -> None:
            choices = [pair for name, value in carried.items() for pair in _pairs(value, path.names[name])]
            assembly.arrive(path.block, head, choices)

        carried = {name: carry(value) for name, value in self.names.items() if name in assigned}
        enter(Path(assembly.block, self.names))
        assembly.block, self.names = head, self.names | carried
        outer, self.continues = (self.breaks, self.continues), []
        self.breaks = self.fork(test())
        body()
        for path in self.continues + self.leave():
            enter(path)
        self.resume(self.breaks)
        self.breaks, self.continues = outer
