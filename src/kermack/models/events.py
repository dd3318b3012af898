"""Events: at a time, again and again, or when a condition turns true."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.conditions import is_condition
from kermack.models.evaluate import evaluate
from kermack.models.expression import LOGIC, TIME, Node

MOST_REPEATS = 1_000_000  # of one event in one run


@dataclass(frozen=True)
class Event:
    at: Node | None
    changes: dict[str, Node]
    every: Node | None = None
    until: Node | None = None
    when: Node | None = None
    """1 while its condition holds. An event has this or ``at``."""
    name: str | None = None
    at_start: bool = False
    simultaneous: bool = False
    persistent: bool = True
    number: int = 0
    """Its place in the file, from 1."""
    group: str = ""
    """Where a condition has strata, the ending of this group's names, such as _north."""

    def mapped(self, change: Callable[[Node], Node]) -> "Event":
        """With each of its formulas changed."""
        own: dict[str, Any] = {key: change(value) for key, value in vars(self).items() if isinstance(value, Node)}
        return replace(self, changes={name: change(value) for name, value in self.changes.items()}, **own)

    def formulas(self) -> Iterator[Node]:
        """Those that read the solution."""
        yield from self.changes.values()
        yield from [self.when] if self.when else ()

    def timing(self) -> list[tuple[str, Node]]:
        """For printing: words, each with the formula that follows."""
        when = "at the start if, and whenever," if self.at_start else "when"
        parts = [(when, self.when), ("at t =", self.at), ("and then every", self.every), ("until", self.until)]
        return [(words, formula) for words, formula in parts if formula]


def check_condition(condition: Node, moving: Container[str], meanings: Mapping[str, Node]) -> None:
    """``condition`` is as it was parsed. ``moving`` are the names that change smoothly."""
    written = condition.shown or condition
    if not is_condition(written):
        raise KermackError("'when' takes a condition, such as I > 100. For a time, write 'at'.")

    def moves(node: Node) -> bool:
        if node.op in ("name", "delay"):
            return node.name in moving or (node.name in meanings and moves(meanings[node.name]))
        if node.op == "call" and node.name in ("if", "where"):
            return any(map(moves, node.args[1:]))
        flat = is_condition(node) or (node.op == "call" and node.name in ("floor", "ceil", "step"))
        return not flat and any(map(moves, node.args))

    pending = [written]
    while pending:
        node = pending.pop()
        pending += node.args if node.op in LOGIC else ()
        if node.op in ("==", "!=") and [*filter(moves, node.args)] not in ([], [TIME]):
            raise KermackError(
                f"what changes smoothly is equal to a value only for an instant, which {node.op} would miss. "
                "Write >= or <=; or for a time, t == 10."
            )


def check_schedule(event: Event, events: Sequence[Event]) -> None:
    """A schedule is fixed at the start, so it cannot follow what a condition sets later."""
    later = {name for other in events if other.when for name in other.changes}
    for name in (name for formula in (event.at, event.every, event.until) if formula for name in formula.names):
        if name in later:
            raise KermackError(
                f"its times are fixed at the start, but a 'when' event sets {name}. Write a condition, such as "
                f"when: t >= {name}."
            )


def check_times(event: Event, values: Mapping[str, Floats], horizon: float = 0.0) -> None:
    if event.at is None:
        return
    if not (first := evaluate(event.at, values)) >= 0:
        raise KermackError("an event cannot come before time zero. Move it to zero or later.")
    last = evaluate(event.until, values) if event.until else horizon
    if event.until and not last >= 0:
        raise KermackError(f"an event repeats until {last:g}, which is not a time of the run.")
    if event.every:
        if not (every := evaluate(event.every, values)) > 0:
            raise KermackError(f"an event repeats every {every:g}. Give a period above zero.")
        if (count := (min(last, horizon) - first) / every) > MOST_REPEATS:
            raise KermackError(
                f"an event would fire {count:,.0f} times, over the limit of {MOST_REPEATS:,}. Lengthen 'every', or "
                "write it as a rate."
            )
