"""A parameter that follows a table of times and values.

It is written with a floor, so that solvers step onto its knots as they do onto any switch: the floor of the *position*
among the knots picks a row, and the value is a line through that row. No formula grows with the table.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from kermack import limits
from kermack.arrays import Floats
from kermack.errors import KermackError, listing
from kermack.models.evaluate import evaluate
from kermack.models.expression import ONE, TIME, ZERO, Node, Table, minus, negate, total
from kermack.models.printing import to_text

MOST_KNOTS, MOST_FREE_KNOTS = 100_000, 50
FAR = 1e6  # the knots beyond either end are this many times the series' length away


def listed_series(times: Sequence[Node], values: Sequence[Node], between: str) -> Node:
    """If any entry reads a parameter, the series is a sum of ramps or steps, so that it can be fitted."""
    if len(times) != len(values) or not times:
        raise KermackError(f"there are {len(times)} times and {len(values)} values. Give one value for each time.")
    words = listing((f"{to_text(value)} at {to_text(time)}" for time, value in zip(times[:9], values, strict=False)), 8)
    words = words.replace("and 1 more", "and so on")
    if not any(node.names for node in (*times, *values)):
        when, level = (np.array([evaluate(node, {}) for node in own]) for own in (times, values))
        return series(when, level, between, words)
    limits.require_at_most(len(times), MOST_FREE_KNOTS, "times in a series that reads parameters", "Use fewer.")
    terms = [values[0]]
    for (start, low), (end, high) in pairwise(zip(times, values, strict=True)):
        share, length = Node("call", (minus(TIME, end),), "step"), minus(end, start)
        if between == "linear":
            ramp = Node("call", (Node("call", (Node("/", (minus(TIME, start), length)), ZERO), "max"), ONE), "min")
            rising = minus(ONE, Node("call", (negate(length),), "step"))
            share = Node("call", (rising, ramp, share), "where")
        terms.append(Node("*", (minus(high, low), share)))
    return _shown(total(terms), between, words)


def doubts(knots: Mapping[str, Sequence[Node]], values: Mapping[str, Floats], horizon: float) -> Iterator[str]:
    """About the series of one run."""
    for name, own in knots.items():
        times = [float(evaluate(time, values)) for time in own if all(read in values for read in time.names)]
        if times != sorted(times):
            yield f"the times of {name} do not rise: {listing(f'{time:g}' for time in times)}. Check their parameters."
        elif times and times[0] > horizon > 0:
            yield f"{name} starts at t = {times[0]:g}, after the run, so it is constant. A file may need its 'origin'."


def _shown(node: Node, between: str, words: str) -> Node:
    return replace(
        node, shown=Node("words", name=f"{words} ({'joined by lines' if between == 'linear' else 'in steps'})")
    )


def series(times: Floats, values: Floats, between: str, words: str) -> Node:
    """Before the first time and after the last, it keeps the value there. A time given twice is a jump."""
    limits.require_at_most(len(times), MOST_KNOTS, "rows in a series", "Thin it.")
    for earlier, later in pairwise(times):
        if later < earlier:
            raise KermackError(f"the times must rise, but {later:g} comes after {earlier:g}. Sort them.")
    when, level = np.array(times, dtype=float), np.array(values, dtype=float)
    with np.errstate(all="ignore"):
        slopes = np.append(np.diff(level) / np.diff(when), 0.0)
    last_at_its_time = np.append(np.diff(when) > 0, True)
    knots, starts, slopes = when[last_at_its_time], level[last_at_its_time], slopes[last_at_its_time]
    far = FAR * (knots[-1] - knots[0] or 1.0)
    position = Node("table", (TIME,), Table.of("position", [knots[0] - far, *knots, knots[-1] + far]))
    row = Node("call", (position,), "floor")

    def column(before: float, numbers: Floats) -> Node:
        return Node("table", (row,), Table.of("row", [before, *numbers]))

    if between == "step":
        return _shown(column(level[0], starts), between, words)
    elapsed = total([TIME, negate(column(knots[0], knots))])
    return _shown(total([column(level[0], starts), Node("*", (column(0.0, slopes), elapsed))]), between, words)
