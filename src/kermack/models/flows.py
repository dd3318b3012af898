"""Flows, which may be reactions with counts, and the derivatives that they add up to."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from kermack.models.expression import Node, negate, number, total


@dataclass(frozen=True)
class Flow:
    takes: Mapping[str, float]
    gives: Mapping[str, float]
    """States, each with its count. A catalyst is on both sides."""
    rate: Node
    infection: bool | None = None
    """Whether the file marks it as new infections, or as none. None leaves it to be guessed."""
    stages: Node | None = None
    along: str | None = None
    """These two are as the file states them. A model that can be solved has neither."""
    factors: Mapping[str, Node] = field(default_factory=dict)
    """The counts that are formulas. Such a state is on one side only, with a count of 1."""
    name: str | None = None

    def mapped(self, change: Callable[[Node], Node]) -> "Flow":
        """With its rate and its counts' formulas changed."""
        return replace(self, rate=change(self.rate), factors={state: change(f) for state, f in self.factors.items()})

    def rate_for(self, state: str) -> Node:
        """What the state's `change` is multiplied by."""
        return Node("*", (self.factors[state], self.rate)) if state in self.factors else self.rate

    @cached_property
    def change(self) -> dict[str, float]:
        """What one firing adds to each state that it changes."""
        net = {state: self.gives.get(state, 0) - self.takes.get(state, 0) for state in (*self.takes, *self.gives)}
        return {state: count for state, count in net.items() if count}

    @property
    def sources(self) -> list[str]:
        return [state for state, count in self.change.items() if count < 0]

    @property
    def targets(self) -> list[str]:
        return [state for state, count in self.change.items() if count > 0]


def scaled(count: float, rate: Node) -> Node:
    size = rate if abs(count) == 1 else Node("*", (number(abs(count)), rate))
    return size if count > 0 else negate(size)


def derivatives(states: Iterable[str], flows: Iterable[Flow]) -> dict[str, Node]:
    terms: dict[str, list[Node]] = {state: [] for state in states}
    for flow in flows:
        for state, count in flow.change.items():
            terms[state].append(scaled(count, flow.rate_for(state)))
    return {state: total(parts) for state, parts in terms.items()}
