"""A flow between stratified states, as one flow for each group; and as it is printed, once for all."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from kermack.errors import KermackError, listing, warn
from kermack.models.expression import Node, total
from kermack.models.flows import Flow, scaled
from kermack.models.strata import By, Strata


def _strata_of(flow: Flow, strata: Strata) -> By:
    return strata.common([strata.by.get(state, ()) for state in (*flow.takes, *flow.gives)])


def flows_of(flow: Flow, strata: Strata) -> list[Flow]:
    """A state that lacks one of the flow's strata is an end of the flows of all its groups."""
    by = _strata_of(flow, strata)
    if flow.along:
        strata.shape((flow.along,))
        sides = (flow.takes, flow.gives)
        if not all(any(strata.by.get(state, ()).count(flow.along) == 1 for state in side) for side in sides):
            raise KermackError(
                f"a flow along {flow.along} needs 'from' and 'to' states that each have that stratum once. "
                f"Give them 'by: {flow.along}', or leave out 'along'."
            )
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
        onto = tuple(i + (stratum == flow.along) for i, stratum in zip(index, by, strict=True))
        if all(i < size for i, size in zip(onto, rates.shape, strict=True)):
            own = None if stages is None else stages.item(index)
            takes, gives = side(flow.takes, index), side(flow.gives, onto)
            sized = {str(names[state][index]): factor.item(index) for state, factor in factors.items()}
            flows.append(
                replace(flow, takes=takes, gives=gives, rate=rates.item(index), stages=own, along=None, factors=sized)
            )
    return [own for own in flows if own.change]


def stated_derivatives(states: Iterable[str], flows: Iterable[Flow], strata: Strata) -> dict[str, Node]:
    """One formula for all the elements of each state, for a person to read."""
    terms: dict[str, list[Node]] = {state: [] for state in states}
    for flow in flows:
        by = _strata_of(flow, strata)
        ends = [(state, count, "") for state, count in flow.change.items()]
        if flow.along:
            leaving = f"each {flow.along} but the last"
            ends = [(state, -count, leaving) for state, count in flow.takes.items()]
            for state, count in flow.gives.items():
                ends.append(
                    (state, count, f"the previous {flow.along}" if flow.along in strata.by.get(state, ()) else leaving)
                )
        for state, count, where in ends:
            rate = Node("within", (flow.rate,), where) if where else flow.rate_for(state)
            if over := Counter(by) - Counter(strata.by.get(state, ())):
                rate = Node("sum", (rate,), ", ".join(over))
            if state in strata.owners:
                whole = strata.owners[state]
                state, rate = whole, Node("within", (rate,), f"{strata.groups_of(whole)[state]} only")
            terms[state].append(scaled(count, rate))
    return {state: total(parts) for state, parts in terms.items()}
