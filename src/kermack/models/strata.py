"""Names with an element for each group, and formulas of them written out element by element."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from operator import is_
from typing import Any, NamedTuple

import numpy as np

from kermack import limits
from kermack.arrays import Array
from kermack.errors import KermackError, shorten, unknown
from kermack.models.expression import Node, symbol, total
from kermack.models.printing import to_text

By = tuple[str, ...]
"""Strata, in the order of an element's labels. A square matrix has one of them twice."""


class Spread(NamedTuple):
    """An array with an axis for each stratum in ``by``."""

    by: By
    items: Array


def plain_label(label: str) -> str:
    """A whole number is the same label whether it came as 5 or as 5.0."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", label.strip())


def suffix_of(label: str) -> str:
    """Its part of an element's name."""
    return re.sub(r"[\W²³]+", "_", plain_label(label)).strip("_")


def described(by: By) -> str:
    return " and ".join(by)


def _single(item: object) -> Spread:
    items = np.empty((), dtype=object)
    items[()] = item
    return Spread((), items)


def _each(function: Callable[..., Any], *arrays: Array) -> Array:
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


def _axes(by: By) -> list[tuple[str, int]]:
    return [(stratum, by[:i].count(stratum)) for i, stratum in enumerate(by)]


class Strata:
    """A model's strata, and the names that have an element for each of their groups."""

    def __init__(self) -> None:
        self.labels: dict[str, tuple[str, ...]] = {}
        self._suffixes: dict[str, list[str]] = {}
        self.by: dict[str, By] = {}
        self.elements: dict[str, list[str]] = {}
        """The last stratum changes fastest."""
        self.owners: dict[str, str] = {}

    def add_stratum(self, name: str, labels: Sequence[str]) -> None:
        self.labels[name] = tuple(map(plain_label, labels))
        seen: dict[str, str] = {}
        for label in self.labels[name]:
            suffix = suffix_of(label)
            if not suffix:
                raise KermackError(f"the label {label!r} has no letter or digit to name an element by. Rename it.")
            if suffix in seen:
                raise KermackError(
                    f"the labels {seen[suffix]!r} and {label!r} both give names that end in _{suffix}. Rename one."
                )
            seen[suffix] = label
        self._suffixes[name] = list(seen)

    def shape(self, by: By) -> tuple[int, ...]:
        for stratum in by:
            if stratum not in self.labels:
                raise KermackError(f"{unknown('stratum', stratum, self.labels)} They are listed under 'strata'.")
        limits.require_at_most(len(by), limits.STRATA, "strata in one name or formula", "Use fewer.")
        return tuple(len(self.labels[stratum]) for stratum in by)

    def size(self, by: By) -> int:
        return math.prod(self.shape(by))

    def endings(self, by: By) -> list[str]:
        """What each element adds to its whole name."""
        return ["".join(f"_{part}" for part in parts) for parts in product(*(self._suffixes[s] for s in by))]

    def declare(self, name: str, by: By, taken: Mapping[str, object]) -> None:
        """``taken`` has the model's own names."""
        if not by:
            return
        limits.require_at_most(len(self.owners) + self.size(by), limits.ELEMENTS, "elements", "Use fewer groups.")
        self.by[name] = by
        self.elements[name] = [name + ending for ending in self.endings(by)]
        for element in self.elements[name]:
            if element in taken or element in self.owners:
                other = f"an element of {self.owners[element]}" if element in self.owners else "a name of the model"
                raise KermackError(
                    f"{element}, an element of {name}, is also {other}. Rename one of the two, or the label."
                )
            self.owners[element] = name

    def elements_of(self, *names: str) -> list[str]:
        """A name without strata is its own element."""
        return [element for name in names for element in self.elements.get(name, (name,))]

    def groups_of(self, name: str) -> dict[str, str]:
        """Each element's labels, as words."""
        words = ([f"{s} {x}" if x[0] in "0123456789<>-" else x for x in self.labels[s]] for s in self.by[name])
        return dict(zip(self.elements[name], map(", ".join, product(*words)), strict=True))

    def with_wholes(self, names: Iterable[str]) -> dict[str, None]:
        """These names, and the stratified ones whose elements are all among them."""
        known = dict.fromkeys(names)
        return dict.fromkeys(name for name, own in self.elements.items() if all(e in known for e in own)) | known

    def to_elements(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A whole name's value goes to each of its elements that has none of its own."""
        wholes = {e: value for name, value in values.items() for e in self.elements.get(name, ())}
        return wholes | {name: value for name, value in values.items() if name not in self.elements}

    def names(self, name: str) -> Spread:
        by = self.by.get(name, ())
        return Spread(by, np.array(self.elements_of(name), dtype=object).reshape(self.shape(by)))

    def single(self, node: Node) -> Node:
        """A formula that must have one value."""
        by, items = self.expand(node)
        if by:
            whole = next(name for name in node.names if name in self.by)
            raise KermackError(
                f"{shorten(to_text(node))} has a value for each {described(by)}, where one is needed. "
                f"Add them up, as in sum({whole}), or name an element, such as {self.elements[whole][0]}."
            )
        single: Node = items.item()
        return single

    def assign(self, name: str, node: Node) -> dict[str, Node]:
        """The formula of each element of ``name``."""
        items = self.fitted(self.expand(node), self.by.get(name, ()), name)
        return dict(zip(self.elements_of(name), items.flat, strict=True))

    def fitted(self, spread: Spread, by: By, what: str) -> Array:
        """Repeated along the strata of ``by`` that it lacks."""
        if extra := tuple(Counter(spread.by) - Counter(by)):
            raise KermackError(
                f"the formula has a value for each {described(spread.by)}, but {what} has "
                f"{f'one for each {described(by)}' if by else 'only one'}. "
                f"Add it up with sum(..., {', '.join(extra)})"
                + ("." if what == "the flow" else ", or list the stratum under 'by'.")
            )
        self.common([spread.by, by])
        return np.broadcast_to(self._aligned(spread, by), self.shape(by))

    def common(self, shapes: Sequence[By]) -> By:
        """The strata of a result: in the order of the first argument that has them all, or else of ``strata``."""
        counts = {s: {by.count(s) for by in shapes} - {0} for s in self.labels}
        for stratum, own in counts.items():
            if len(own) > 1:
                raise KermackError(
                    f"a matrix by {stratum} and {stratum} meets a value by {stratum}, which could go with its rows or "
                    "its columns. Use the matrix product, in brackets, as in S * (contacts @ I)."
                )
        every = tuple(stratum for stratum, own in counts.items() for _ in range(max(own, default=0)))
        limits.require_at_most(self.size(every), limits.ELEMENTS, "elements in one formula", "Use fewer groups.")
        return next((by for by in shapes if len(by) == len(every)), every)

    def _aligned(self, spread: Spread, by: By) -> Array:
        return _arranged(spread.items, _axes(spread.by), _axes(by))

    def expand(self, node: Node) -> Spread:
        """Any operation but a sum and a matrix product works element by element."""
        if not node.args:
            if node.op != "name" or node.name not in self.by:
                return _single(node)
            by, names = self.names(node.name)
            return Spread(by, _each(symbol, names))
        parts = [self.expand(arg) for arg in node.args]
        if node.op == "sum":
            return self._sum(node, parts[0])
        if node.op == "@":
            return self._product(node, *parts)
        parts.insert(0, self.names(node.name) if node.op == "delay" else _single(node.name))
        if not any(part.by for part in parts):
            args = tuple(part.items.item() for part in parts[1:])
            return _single(node if all(map(is_, args, node.args)) else Node(node.op, args, node.name))
        by = self.common([part.by for part in parts])
        columns = [np.broadcast_to(self._aligned(part, by), self.shape(by)).flat for part in parts]
        nodes = [Node(node.op, tuple(args), name) for name, *args in zip(*columns, strict=True)]
        return Spread(by, np.array(nodes, dtype=object).reshape(self.shape(by)))

    def _sum(self, node: Node, inner: Spread) -> Spread:
        over = node.name.split(", ") if node.name else inner.by
        for stratum in over if node.name else ():
            if stratum not in inner.by:
                raise KermackError(f"{shorten(to_text(node.args[0]))} does not vary by {stratum}. Leave out the sum.")
            if inner.by.count(stratum) > 1:
                raise KermackError(
                    f"{shorten(to_text(node))} could add up rows or columns. For the sum of each row write M @ one, "
                    f"and of each column one @ M, with the parameter one: {{by: {stratum}, value: 1}}."
                )
        by = tuple(stratum for stratum in inner.by if stratum not in over)
        return self._added(self._aligned(inner, (*by, *(s for s in inner.by if s in over))), by)

    def _added(self, items: Array, by: By) -> Spread:
        """Over the axes after those of ``by``."""
        sums = [total(row) for row in items.reshape(self.size(by), -1)]
        return Spread(by, np.array(sums, dtype=object).reshape(self.shape(by)))

    def _product(self, node: Node, left: Spread, right: Spread) -> Spread:
        """Over the strata by which either side is square, or else the last of the left. Others go by element."""
        shared = [stratum for stratum in dict.fromkeys(left.by) if stratum in right.by]
        over = [s for s in shared if left.by.count(s) > 1 or right.by.count(s) > 1]
        over = over or [s for s in shared if s == left.by[-1]]
        if not over:
            sides = [f"by {described(side.by)}" if side.by else "a single value" for side in (left, right)]
            raise KermackError(
                f"in {shorten(to_text(node))}, the left side is {sides[0]} and the right is {sides[1]}. The right side "
                "of @ must have the last stratum of the left. For a product by element, write *."
            )
        rows = [(s, -1) if s in over and i == left.by.count(s) - 1 else (s, i) for s, i in _axes(left.by)]
        columns = [(s, i if s not in over else i + left.by.count(s) - 2 if i else -1) for s, i in _axes(right.by)]
        # M @ x has the order of x, where x has all of the result's strata.
        kept = [axis for axis in dict.fromkeys([*rows, *columns]) if axis[1] >= 0]
        by = tuple(stratum for stratum, _ in kept)
        by = right.by if sorted(by) == sorted(right.by) else by
        size = self.size(by) * self.size(tuple(over))
        limits.require_at_most(size, limits.ELEMENTS, f"products in {shorten(to_text(node))}", "Use fewer groups.")
        order = [*_axes(by), *((stratum, -1) for stratum in over)]
        pairs = _arranged(left.items, rows, order), _arranged(right.items, columns, order)
        return self._added(_each(lambda a, b: Node("*", (a, b)), *pairs), by)


def _arranged(items: Array, own: list[tuple[str, int]], order: list[tuple[str, int]]) -> Array:
    """With its axes in this order, and of length one where it lacks them."""
    moved = items.transpose([own.index(axis) for axis in order if axis in own])
    return moved.reshape([items.shape[own.index(axis)] if axis in own else 1 for axis in order])
