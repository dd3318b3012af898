"""Many formulas and their Jacobian at once, by reverse-mode differentiation.

Equal parts are computed once, and all operations of one kind and depth in one NumPy call. The cost follows the
length of the formulas, however many entries their Jacobian has.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from kermack.arrays import Array, Floats
from kermack.models.derivative import template
from kermack.models.evaluate import Scope, evaluator
from kermack.models.expression import Node
from kermack.models.printing import to_text

CELLS = 4_000_000  # held at once
CANCELLED = 1e-14  # a sum below this share of its terms is rounding error
JUST_ABOVE = 1e-100
Shape = tuple[int, ...]


class Tape:
    """``names`` are the Jacobian's columns; a delayed state goes by its text. Formulas of one row are added."""

    def __init__(
        self, formulas: Sequence[Node], names: Sequence[str], rows: Sequence[int] = (), height: int = 0
    ) -> None:
        self.names, self.height = names, height or len(formulas)
        self._rows = np.array(rows if height else range(len(formulas)), dtype=int)
        self._inputs: dict[str, int] = {}
        self._numbers: dict[int, float] = {}
        self._arguments: list[tuple[int, ...]] = []
        slots: dict[object, int] = {}
        seen: dict[int, int] = {}
        groups: dict[tuple[int, str, str, int], list[int]] = {}

        def record(node: Node) -> int:
            if (slot := seen.get(id(node))) is not None:
                return slot
            leaf = node.op in ("name", "delay", "number")
            args = () if leaf else tuple(map(record, node.args))
            name = to_text(node) if node.op == "delay" else node.name
            slot = seen[id(node)] = slots.setdefault((node.op, name, node.value, args), len(slots))
            if slot == len(self._arguments):
                self._arguments.append(args)
                if node.op == "number":
                    self._numbers[slot] = node.value
                elif leaf:
                    self._inputs[name] = slot
                else:
                    groups.setdefault((node.depth, node.op, name, len(args)), []).append(slot)
            return slot

        self._results = np.array([record(formula) for formula in formulas], dtype=int)
        self._constants = np.array(list(self._numbers), dtype=int), np.array(list(self._numbers.values()))
        self._steps = []
        self._conditions = [slot for key, own in groups.items() if key[1:3] == ("call", "step") for slot in own]
        for (_, op, name, count), own in sorted(groups.items()):
            whole, slopes = (None, ()) if op == "+" else template(op, name, count)
            operands = np.array([self._arguments[slot] for slot in own]).T
            self._steps.append((np.array(own), operands, whole and evaluator(whole), list(map(evaluator, slopes))))

    @property
    def reads(self) -> list[str]:
        return list(self._inputs)

    def __call__(self, scope: Scope, shape: Shape = ()) -> Floats:
        """(*shape, rows). The values in ``scope`` must broadcast to ``shape``."""
        return self._in_parts(self._values, scope, shape, len(self._arguments))

    def jacobian(self, scope: Scope, shape: Shape = ()) -> Floats:
        """(*shape, rows, names). Where a name is zero, a condition such as I > 0 is judged just above that."""
        flat = self._in_parts(self._slopes, scope, shape, 3 * len(self._arguments) + len(self._paths[3]))
        return flat.reshape(*shape, self.height, len(self.names))

    def _in_parts(self, work: Callable[[Floats], Floats], scope: Scope, shape: Shape, cells: int) -> Floats:
        inputs = np.empty((len(self._inputs), *shape))
        for index, name in enumerate(self._inputs):
            inputs[index] = scope[name]
        inputs, most = inputs.reshape(len(inputs), math.prod(shape)), max(1, CELLS // (cells + 1))
        with np.errstate(all="ignore"):
            parts = [work(inputs[:, i : i + most]) for i in range(0, inputs.shape[1] or 1, most)]
        return (parts[0] if len(parts) == 1 else np.concatenate(parts)).reshape(*shape, parts[0].shape[1])

    def _forward(self, inputs: Floats, judged: Floats | None = None) -> Floats:
        """Every part's value. Conditions keep those that they have in ``judged``."""
        values = np.empty((len(self._arguments), inputs.shape[1]))
        values[list(self._inputs.values())] = inputs
        values[self._constants[0]] = self._constants[1][:, None]
        for slots, operands, function, _ in self._steps:
            args = values[operands]
            values[slots] = function(_named(args)) if function else args.sum(axis=0)
            if judged is not None:
                values[self._conditions] = judged[self._conditions]
        return values

    def _values(self, inputs: Floats) -> Floats:
        values = self._forward(inputs)
        result = np.zeros((self.height, values.shape[1]))
        np.add.at(result, self._rows, values[self._results])
        return result.T

    @cached_property
    def _paths(self) -> tuple[Array, list[tuple[Array, Array]], Array, Array, Array]:
        """Every way down from a formula to one of ``names``, a depth at a time. The chain rule multiplies along each.

        Returns where each slot's edges begin; each depth's parents and edges; then the entries of the Jacobian,
        the paths that end in them, and where each entry's paths begin.
        """
        counts = np.array([len(args) for args in self._arguments], dtype=int)
        first, children = np.cumsum(counts) - counts, np.array([a for args in self._arguments for a in args], dtype=int)
        columns = np.full(len(counts), -1)
        for index, name in enumerate(self.names):
            if name in self._inputs:
                columns[self._inputs[name]] = index
        active = columns >= 0
        for slots, operands, _, _ in self._steps:
            active[slots] = active[operands].any(axis=0)
        depths, at, rows = [], [self._results], [self._rows]
        while len(at[-1]):
            own = counts[at[-1]]
            parents = np.repeat(np.arange(len(own)), own)
            edges = first[at[-1]][parents] + np.arange(len(parents)) - (np.cumsum(own) - own)[parents]
            wanted = active[children[edges]]
            depths.append((parents[wanted], edges[wanted]))
            at.append(children[edges[wanted]])
            rows.append(rows[-1][parents[wanted]])
        column = columns[np.concatenate(at)]
        places, ends = np.concatenate(rows) * len(self.names) + column, np.flatnonzero(column >= 0)
        ends = ends[np.argsort(places[ends], kind="stable")]
        entries, starts = np.unique(places[ends], return_index=True)
        return first, depths, entries, ends, starts

    def _slopes(self, inputs: Floats) -> Floats:
        first, depths, entries, ends, starts = self._paths
        judged = None
        if self._conditions and (empty := (inputs == 0) & np.isin(self.reads, self.names)[:, None]).any():
            judged = self._forward(np.where(empty, JUST_ABOVE, inputs))
        values = self._forward(inputs, judged)
        count = values.shape[1]
        result = np.zeros((count, self.height * len(self.names)))
        if not len(ends):
            return result
        partials = np.ones((first[-1] + len(self._arguments[-1]), count))
        for slots, operands, _, slopes in self._steps:
            args = _named(values[operands]) if slopes else {}
            for index, slope in enumerate(slopes):
                partials[first[slots] + index] = slope(args)
        products = [np.ones((len(self._results), count))]
        for parents, edges in depths:
            above, below = products[-1][parents], partials[edges]
            products.append(np.where((above == 0) | (below == 0), 0.0, above * below))  # x*sqrt(x) is flat at zero
        terms = np.concatenate(products)[ends]
        sums = np.add.reduceat(terms, starts)
        sums[np.abs(sums) < CANCELLED * np.add.reduceat(np.abs(terms), starts)] = 0
        result[:, entries] = sums.T
        return result


def _named(args: Floats) -> dict[str, Floats]:
    return {f"x{index}": arg for index, arg in enumerate(args)}
