"""A flow between stratified states, as one flow for each group; and as it is printed, once for all."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from kermack.errors import KermackError, listing, unknown, warn
from kermack.models.expression import Node, symbol, total
from kermack.models.flows import Flow, scaled
from kermack.models.strata import By, Strata


def _strata_of(flow: Flow, strata: Strata) -> By:
    return strata.common([strata.by.get(state, ()) for state in (*flow.takes, *flow.gives)])


def _crossed(flow: Flow, strata: Strata) -> str | None:
    """The stratum between whose groups the flow leads, if any."""
    if not flow.along:
        return None
    square = {name: by[0] for name, by in strata.by.items() if by == (by[0], by[0])}
    known = square | {stratum: stratum for stratum in strata.labels}
    if flow.along not in known:
        raise unknown("stratum or square matrix", flow.along, known)
    crossed = known[flow.along]
    if not all(any(strata.by.get(s, ()).count(crossed) == 1 for s in side) for side in (flow.takes, flow.gives)):
        raise KermackError(
            f"a flow along {flow.along} needs 'from' and 'to' states that each have the stratum {crossed} once. "
            f"Give them 'by: {crossed}', or leave out 'along'."
        )
    return crossed


def _routes(along: str, group: int, rate: Node, strata: Strata) -> list[tuple[int, Node]]:
    """The groups that a flow leads to from ``group``, each with its rate."""
    if along in strata.labels:
        return [(group + 1, rate)] if group + 1 < len(strata.labels[along]) else []
    return [(onto, Node("*", (symbol(name), rate))) for onto, name in enumerate(strata.names(along).items[group])]


def flows_of(flow: Flow, strata: Strata) -> list[Flow]:
    """A state that lacks one of the flow's strata is an end of the flows of all its groups."""
    by, crossed = _strata_of(flow, strata), _crossed(flow, strata)
    spread = strata.expand(flow.rate)
    rates = strata.fitted(spread, by, "the flow")
    own_strata = {*spread.by, *(stratum for state in flow.takes for stratum in strata.by.get(state, ()))}
    if flow.takes and (repeated := [stratum for stratum in by if stratum not in own_strata]):
        warn(
            f"the flow from {listing(flow.takes)} runs at its whole rate into each {listing(repeated)}. "
            "To share it out, multiply the rate by each group's share."
        )
    stages = strata.fitted(strata.expand(flow.stages), by, "the flow") if flow.stages else None
    names = {state: strata.fitted(strata.names(state), by, state) for state in (*flow.takes, *flow.gives)}
    factors = {state: strata.fitted(strata.expand(own), by, "the flow") for state, own in flow.factors.items()}
    if factors and (flow.along or len({own.flat[0] for own in names.values()}) < len(names)):
        raise KermackError("between groups of one state, counts must be numbers. Put the formula in the rate.")

    def side(counts: Mapping[str, float], index: tuple[int, ...]) -> dict[str, float]:
        elements: dict[str, float] = {}
        for state, count in counts.items():  # S and S_child may both be listed
            elements[names[state][index]] = elements.get(names[state][index], 0) + count
        return elements

    flows = []
    for index in np.ndindex(rates.shape):
        ends = [(index, rates.item(index))]
        if flow.along and crossed:
            axis = by.index(crossed)
            routes = _routes(flow.along, index[axis], rates.item(index), strata)
            ends = [((*index[:axis], group, *index[axis + 1 :]), rate) for group, rate in routes]
        own = None if stages is None else stages.item(index)
        sized = {str(names[state][index]): factor.item(index) for state, factor in factors.items()}
        for onto, rate in ends:
            takes, gives = side(flow.takes, index), side(flow.gives, onto)
            flows.append(replace(flow, takes=takes, gives=gives, rate=rate, stages=own, along=None, factors=sized))
    return [own for own in flows if own.change]


def _stated_rates(along: str, rate: Node, strata: Strata) -> tuple[Node, Node]:
    """What leaves each group, and what arrives."""
    if along in strata.labels:
        return Node("within", (rate,), f"each {along} but the last"), Node("within", (rate,), f"the previous {along}")
    return Node("*", (rate, Node("sum", (symbol(along),), "columns"))), Node("@", (rate, symbol(along)))


def stated_derivatives(states: Iterable[str], flows: Iterable[Flow], strata: Strata) -> dict[str, Node]:
    """One formula for all the elements of each state, for a person to read."""
    terms: dict[str, list[Node]] = {state: [] for state in states}
    for flow in flows:
        by = _strata_of(flow, strata)
        ends = [(state, count, flow.rate_for(state)) for state, count in flow.change.items()]
        if flow.along:
            leaving, arriving = _stated_rates(flow.along, flow.rate, strata)
            ends = [(state, -count, leaving) for state, count in flow.takes.items()]
            crossed = _crossed(flow, strata)
            ends += [(s, n, arriving if crossed in strata.by.get(s, ()) else leaving) for s, n in flow.gives.items()]
        for state, count, rate in ends:
            if over := Counter(by) - Counter(strata.by.get(state, ())):
                rate = Node("sum", (rate,), ", ".join(over))
            if state in strata.owners:
                whole = strata.owners[state]
                state, rate = whole, Node("within", (rate,), f"{strata.groups_of(whole)[state]} only")
            terms[state].append(scaled(count, rate))
    return {state: total(parts) for state, parts in terms.items()}
