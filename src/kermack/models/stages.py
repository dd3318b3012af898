"""Erlang waiting times, by the linear chain trick: a state becomes a row of stages, each left n times as fast.

A model as it is loaded has its states as the file names them. `with_stages` gives the one that can be solved.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from kermack import limits
from kermack.arrays import Array, Floats
from kermack.errors import KermackError, shorten
from kermack.models.evaluate import evaluate
from kermack.models.expression import ONE, Node, negate, number, symbol, total
from kermack.models.flows import Flow, derivatives
from kermack.models.model import Model, Stages
from kermack.models.printing import to_text

TINY = number(1e-300)


def with_stages(model: Model, changes: Mapping[str, Any]) -> Model:
    """The model with as many stages as these values ask for. Without staged flows, the model itself."""
    stated = model.stated
    if not stated.stage_counts:
        return model
    deciding = deciding_stages(stated)
    values = stated.resolve({name: value for name, value in changes.items() if name in deciding})
    counts = {state: stated.count_stages(state, values) for state in stated.stage_counts}
    if model.stages and model.stages.counts == counts:
        return model
    if (key := tuple(counts.values())) not in stated.staged:
        count = len(stated.states) + sum(key) - len(key)
        limits.require_at_most(count, limits.STATES, "states, with each stage as one,", "Use fewer stages.")
        stated.staged[key] = _written_out(stated, counts)
    return stated.staged[key]


def deciding_stages(model: Model) -> set[str]:
    """The parameters on which a number of stages depends."""
    names = {name for formula in model.stated.stage_counts.values() for name in formula.names}
    for name in reversed(model.starting) if names else ():
        names.update(model.starting[name].names if name in names else ())
    return names | {model.strata.owners.get(name, name) for name in names}


def alike_in_stages(
    model: Model, changes: Mapping[str, Any], sets: int
) -> Iterator[tuple[Array, Model, dict[str, Any]]]:
    """A batch in parts that each have one number of stages: the part's rows, its model and its changes."""
    stated = model.stated
    if not stated.stage_counts:
        yield np.arange(sets), model, dict(changes)
        return
    values = stated.resolve(changes)
    counts = [np.broadcast_to(evaluate(formula, values), sets) for formula in stated.stage_counts.values()]
    _, parts = np.unique(np.column_stack(counts), axis=0, return_inverse=True)
    for part in np.unique(parts):
        rows = np.flatnonzero(parts.ravel() == part)
        own = {name: values[name][rows] if values[name].size > 1 else values[name] for name in changes}
        yield rows, with_stages(stated, own), own


def added_up(model: Model, values: Floats) -> Floats:
    """From (..., variables) to (..., states as the file names them)."""
    if not model.stages:
        return values[..., : len(model.states)]
    wholes = {stage: state for state, own in model.stages.names.items() for stage in own}
    firsts = np.unique([wholes.get(state, state) for state in model.states], return_index=True)[1]
    return np.add.reduceat(values[..., : len(model.states)], np.sort(firsts), axis=-1)


def per_head(rate: Node, state: str) -> Node | None:
    """The rate with one factor ``state`` taken out, if each of its terms has one."""
    if rate.op == "name":
        return ONE if rate.name == state else None
    if rate == number(0):
        return rate
    if rate.op == "^" and rate.args[1].op == "number" and rate.args[1].value >= 1:
        base, rest = per_head(rate.args[0], state), rate.args[1].value - 1
        return base and (_times(base, Node("^", (rate.args[0], number(rest)))) if rest else base)
    if rate.op in ("*", "/"):
        left, right = rate.args
        if own := per_head(left, state):
            return _times(own, right) if rate.op == "*" else Node("/", (own, right))
        own = per_head(right, state) if rate.op == "*" else None
        return own and _times(left, own)
    if rate.op in ("+", "neg") or rate.name == "where":
        kept = rate.args[: rate.op not in ("+", "neg")]  # the condition
        parts = [own for arg in rate.args[len(kept) :] if (own := per_head(arg, state))]
        return Node(rate.op, (*kept, *parts), rate.name) if len(kept) + len(parts) == len(rate.args) else None
    return None


def _times(left: Node, right: Node) -> Node:
    return right if left == ONE else left if right == ONE else Node("*", (left, right))


def check_flow(flow: Flow, model: Model) -> None:
    """Refuse a flow that has no meaning once the model's staged states are split."""
    rate = flow.rate.substitute(model.meanings)
    if flow.factors and not model.stage_counts.keys().isdisjoint(flow.change):
        raise KermackError("a flow that changes a state with stages needs numbers as its counts. Split the flow.")
    if flow.stages:
        if not flow.sources and flow.takes:
            raise KermackError(
                "a flow with 'stages' cannot lead back to its own state. Use two states that lead to each other, "
                "and add them up in an output."
            )
        if len(flow.sources) != 1 or flow.takes[flow.sources[0]] != 1:
            raise KermackError(
                "'stages' is the wait in the state that a flow leaves, so it needs one such state, with a count of 1."
            )
        state = flow.sources[0]
        if (own := per_head(rate, state)) is None or symbol(state) in own.walk():
            raise KermackError(
                f"the rate {shorten(to_text(flow.rate))} is not proportional to {state}, so the flow has no waiting "
                f"time to split. Write it as {state} times factors that do not read {state}, or leave out 'stages'."
            )
        if flow.stages != model.stage_counts[state]:
            raise KermackError(
                f"another flow leaves {state} with {to_text(model.stage_counts[state])} stages. Flows from one state "
                "share its stages: give them the same 'stages', or split the state."
            )
        for name in flow.stages.names:
            if any(name in event.changes for event in model.events):
                raise KermackError(f"an event changes {name}, but the number of stages cannot change during a run.")
    for state in (state for state in flow.sources if state in model.stage_counts):
        if flow.change[state] != -1:
            raise KermackError(
                f"the flow takes {-flow.change[state]:g} of {state} at once, which has stages, and does not say from "
                f"which. Leave out the stages of {state}."
            )
        if per_head(rate, state) is None:
            raise KermackError(
                f"{state} has stages, which share each outflow by its rate per head, and {shorten(to_text(flow.rate))} "
                f"has no factor {state}. Write it as {state} * (...), or leave out the stages."
            )


def _written_out(model: Model, counts: dict[str, int]) -> Model:
    # No model file can have a space in a name.
    names = {state: tuple(f"{state} stage {i + 1}" for i in range(n)) for state, n in counts.items() if n > 1}
    stages = Stages(model, counts, names)

    def split(states: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(stage for state in states for stage in names.get(state, (state,)))

    flows = tuple(part.mapped(stages.in_stages) for flow in model.flows for part in _flows(flow, model, names))
    beside = {state: stages.in_stages(model.written[state]) for state in model.without_flows}
    starting = {stage: number(0) if i else symbol(state) for state, own in names.items() for i, stage in enumerate(own)}
    return replace(
        model,
        states=split(model.states),
        starting=model.starting | starting,
        written=derivatives(split(model.states), flows) | beside,
        meanings={name: stages.in_stages(node) for name, node in model.meanings.items()},
        flows=flows,
        history={split((state,))[0]: node for state, node in model.history.items()},
        events=tuple(
            replace(event, changes=_changes(event.changes, names)).mapped(stages.in_stages) for event in model.events
        ),
        infected=split(model.infected),
        stages=stages,
    )


def _flows(flow: Flow, model: Model, names: Mapping[str, tuple[str, ...]]) -> list[Flow]:
    """Inflows enter the first stage, a staged flow leaves the last, and any other outflow leaves each."""
    touched = [state for state in {**flow.takes, **flow.gives} if state in names]
    takes, gives = ({s: count for s, count in side.items() if s not in names} for side in (flow.takes, flow.gives))
    gives |= {names[state][0]: flow.change[state] for state in touched if state in flow.targets}
    sources = [state for state in touched if state in flow.sources]
    if not sources:
        return [replace(flow, takes=takes, gives=gives, stages=None)]
    rate: Node | None = flow.rate.substitute(model.meanings)
    for state in sources:
        rate = rate and per_head(rate, state)
    if rate is None:
        raise KermackError(f"write the rate {shorten(to_text(flow.rate))} with the factors {' * '.join(sources)}.")
    if flow.stages:
        chain = names[sources[0]]
        rates = [_times(_times(number(len(chain)), rate), symbol(stage)) for stage in chain]
        onward = [Flow({stage: 1}, {chain[i + 1]: 1}, rates[i]) for i, stage in enumerate(chain[:-1])]
        return [*onward, Flow({chain[-1]: 1} | takes, gives, rates[-1], flow.infection)]
    # To age or to travel does not restart the wait: a move between groups of one state keeps its stage.
    owners, first = model.strata.owners, sources[0]
    peers = [s for s in touched if s in flow.targets and s in owners and owners[s] == owners.get(first)]
    peers = [state for state in peers if len(names[state]) == len(names[first])]
    parts = []
    for index in np.ndindex(*(len(names[state]) for state in sources)):
        left = [names[state][i] for state, i in zip(sources, index, strict=True)]
        moved = {names[state][0]: names[state][index[0]] for state in peers}
        onto = {moved.get(state, state): count for state, count in gives.items()}
        parts.append(
            Flow(dict.fromkeys(left, 1) | takes, onto, reduce(_times, map(symbol, left), rate), flow.infection)
        )
    return parts


def _changes(changes: Mapping[str, Node], names: Mapping[str, tuple[str, ...]]) -> dict[str, Node]:
    """What an event takes from a state comes from every stage alike. What it adds enters the first."""
    result = {name: value for name, value in changes.items() if name not in names}
    for state in (name for name in changes if name in names):
        ratio = Node("/", (changes[state], Node("call", (symbol(state), TINY), "max")))
        kept = Node("call", (Node("call", (ratio, ONE), "min"), number(0)), "max")
        result |= {stage: _times(kept, symbol(stage)) for stage in names[state]}
        added = total([changes[state], negate(_times(kept, symbol(state)))])
        result[names[state][0]] = total([_times(kept, symbol(names[state][0])), added])
    return result
