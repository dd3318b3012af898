"""Sums of states, carried as states of their own so that a solver finds their peaks as it does any state's."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from kermack.errors import KermackError
from kermack.models.expression import Node, total
from kermack.models.flows import scaled
from kermack.models.model import Model


@lru_cache(maxsize=16)
def with_totals(model: Model) -> tuple[Model, dict[str, list[str]]]:
    """The model with a further state, ``X total``, for each staged or stratified state X; and the parts of each X.

    A stratified state is left out if the rate of its total is over the limit of an expression.
    """
    staged = model.stages.names if model.stages else {}
    rates = {name: _rate(model, list(own)) for name, own in staged.items()}
    for name in model.totals:
        with suppress(KermackError):
            rates[name] = _rate(model, model.column(name).names)
    if not rates:
        return model, {}
    sums = {f"{name} total": model.column(name) for name in rates}
    events = []
    for event in model.events:
        moved = {
            name: node.substitute(event.changes) for name, node in sums.items() if event.changes.keys() & node.names
        }
        events.append(replace(event, changes=event.changes | moved))
    extended = replace(
        model,
        states=(*model.states, *sums),
        starting=model.starting | sums,
        written=model.written | dict(zip(sums, rates.values(), strict=True)),
        events=tuple(events),
    )
    return extended, {name: node.names for name, node in zip(rates, sums.values(), strict=True)}


def _rate(model: Model, parts: list[str]) -> Node:
    if not set(parts).isdisjoint([*model.without_flows, *(state for flow in model.flows for state in flow.factors)]):
        return total(model.equations[part] for part in parts)
    inside = set(parts)
    gains = ((sum(count for state, count in flow.change.items() if state in inside), flow.rate) for flow in model.flows)
    return total(scaled(count, rate.substitute(model.meanings)) for count, rate in gains if count)
