"""Where a model's Jacobian has entries, and the tables by which `linear` fills and factorises it."""

from dataclasses import dataclass

import numpy as np

from kermack.arrays import Array
from kermack.models.expression import Node
from kermack.solvers.compiled import layout as at
from kermack.solvers.dynamics import Dynamics


@dataclass(frozen=True)
class Sparsity:
    tables: dict[int, Array]
    """By their position in the counts."""
    entries: int
    """Those of the factors."""
    colours: int
    """Groups of columns that share no row, and so are found together."""
    products: int
    """The multiplications in one factorisation."""


def _pattern(dynamics: Dynamics) -> Array:
    """(rates, variables): which reads which."""
    index = {name: i for i, name in enumerate(dynamics.model.variables)}
    pattern = np.eye(len(index), dtype=bool)

    def read(formula: Node) -> list[int]:
        return [index[name] for name in formula.names if name in index]

    for row, rate in enumerate(dynamics.rates):
        pattern[row, read(rate)] = True
    for switch in dynamics.switches:  # during a slide, a mode depends on the rates of what its switch reads
        if switch.order > 0:
            rows = [row for row, rate in enumerate(dynamics.rates) if switch.mode.name in rate.names]
            pattern[rows] |= pattern[[*read(switch.velocity or switch.argument), *rows]].any(axis=0)
    return pattern


def _eliminate(pattern: Array) -> tuple[list[int], Array, int]:
    """Markowitz's order of the diagonal, which keeps the factors sparse. Also their pattern, and the work."""
    filled, left, order, products = pattern.copy(), np.ones(len(pattern), dtype=bool), list[int](), 0
    in_row, in_column = filled.sum(axis=1), filled.sum(axis=0)
    for size in range(len(pattern), 0, -1):
        pivot = int(np.where(left, (in_row - 1) * (in_column - 1), len(pattern) ** 2).argmin())
        if in_row[pivot] == in_column[pivot] == size:  # what is left is full
            return [*order, *np.flatnonzero(left).tolist()], filled, products + size**3 // 3
        left[pivot] = False
        rows, columns = np.flatnonzero(filled[:, pivot] & left), np.flatnonzero(filled[pivot] & left)
        new = ~filled[np.ix_(rows, columns)]
        in_row[rows] += new.sum(axis=1) - 1
        in_column[columns] += new.sum(axis=0) - 1
        filled[np.ix_(rows, columns)] = True
        order.append(pivot)
        products += new.size
    return order, filled, products


def _colour(pattern: Array) -> Array:
    taken, colours = np.zeros_like(pattern), np.zeros(len(pattern), dtype=int)  # the rows that each colour has
    for column, rows in enumerate(pattern.T):
        colours[column] = taken[rows, : colours.max() + 2].any(axis=0).argmin()
        taken[rows, colours[column]] = True
    return colours


def sparsity(dynamics: Dynamics) -> Sparsity:
    pattern = _pattern(dynamics)
    (order, filled, products), colours = _eliminate(pattern), _colour(pattern)
    rows, columns = np.nonzero(filled[np.ix_(order, order)])
    rate, variable = np.take(order, rows), np.take(order, columns)
    found = np.flatnonzero(pattern[rate, variable])
    found = found[np.argsort(colours[variable[found]], kind="stable")]
    tables = {
        at.RANKS: np.argsort(order),
        at.ROW_STARTS: np.searchsorted(rows, np.arange(len(order) + 1)),
        at.DIAGONALS: np.flatnonzero(rows == columns),
        at.COLUMNS: columns,
        at.COLOUR_OF: colours,
        at.COLOUR_STARTS: np.searchsorted(colours[variable[found]], np.arange(colours.max() + 2)),
        at.COLOURED: np.column_stack([found, rate[found], variable[found]]).ravel(),
    }
    return Sparsity(tables, len(rows), int(colours.max()) + 1, products)
