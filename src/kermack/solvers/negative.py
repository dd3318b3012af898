"""Compartments that go below zero, and the warning about them."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from kermack.arrays import Array, Floats
from kermack.models.derivative import ZERO, at_zero
from kermack.models.evaluate import evaluate
from kermack.models.expression import Node, terms_of
from kermack.models.model import Model
from kermack.solvers.settings import NOISE

Shortfalls = dict[str, dict[str, float]]
"""A compartment to the number of ``runs`` in which it goes below zero, and its ``lowest`` value."""
MOST_NAMED = 3


@lru_cache(maxsize=64)
def compartments(model: Model) -> Array:
    """Which states are amounts. Without flows or infected states to say so, those that behave like them."""
    n = len(model.states)
    if model.flows or model.infected:
        return ~np.isin(model.states, model.without_flows) if model.flows else np.ones(n, dtype=bool)
    usual, random = model.resolve({}), np.random.default_rng(0)
    rates = [rate.without_delays() for rate in model.equations.values()]
    anywhere = usual | {name: random.uniform(0.1, 1, 8) for name in model.states} | {"t": np.geomspace(0.01, 1e4, 8)}
    empty = anywhere | dict.fromkeys(model.states, 0.0)

    pairs = list(zip(model.states, rates, strict=True))
    signed = {
        state for state, rate in pairs if not np.all(evaluate(rate, anywhere | {state: 0.0}) >= evaluate(rate, empty))
    }

    def is_population(state: str, rate: Node) -> bool:
        """It meets others or its own kind. Once it is empty no other state draws on it, nor on any that feeds it."""
        own = [term for term in terms_of(rate) if at_zero(term, {state}) is ZERO]
        meets = any(sum(node.op == "name" and node.name in model.states for node in term.walk()) > 1 for term in own)
        return meets and signed.isdisjoint((state, *at_zero(rate, {state}).names))

    slopes = np.array([np.broadcast_to(evaluate(rate, anywhere), 8) for rate in rates])
    with np.errstate(all="ignore"):
        closed = (np.abs(slopes.sum(axis=0)) <= 1e-12 * np.abs(slopes).sum(axis=0)).all()
    return np.array([usual[state] >= 0 and (closed or is_population(state, rate)) for state, rate in pairs])


def shortfalls(model: Model, highest: Floats, lowest: Floats, rtol: float, atol: float | None = None) -> Shortfalls:
    """The compartments that go further below zero than the solver's error explains.

    ``highest`` and ``lowest`` are (runs, variables), and NaN for a failed run.
    """
    # The first test is quick, and passes over what atol explains.
    if not (suspect := lowest < -NOISE * (atol or 0)).any():
        return {}
    runs = np.flatnonzero(suspect.any(axis=1))
    highest, lowest = (np.nan_to_num(extreme[runs, : len(model.states)]) for extreme in (highest, lowest))
    error = NOISE * (rtol * highest + (atol or 0)) + 1e-14 * highest.max(axis=1, keepdims=True)
    below = (lowest < -np.abs(error)) & compartments(model)
    return {
        model.states[i]: {"runs": int(below[:, i].sum()), "lowest": float(lowest[:, i].min())}
        for i in np.flatnonzero(below.any(axis=0))
    }


def in_columns(model: Model, columns: Mapping[str, Floats], rtol: float, atol: float | None = None) -> Shortfalls:
    """The same from a sweep's columns."""
    ranges = (np.column_stack([columns[f"{state}_{key}"] for state in model.states]) for key in ("peak", "min"))
    return shortfalls(model, next(ranges), next(ranges), rtol, atol)


def merged(first: Shortfalls, second: Shortfalls) -> Shortfalls:
    both = {
        name: {"runs": own["runs"] + second[name]["runs"], "lowest": min(own["lowest"], second[name]["lowest"])}
        for name, own in first.items()
        if name in second
    }
    return first | second | both


def warnings_of(found: Shortfalls, runs: int = 1, times: Mapping[str, float] | None = None) -> list[str]:
    """One sentence or none. ``times`` has when each first goes below zero."""
    clauses = [
        f"{name} goes negative"
        + (f" near t = {times[name]:.4g}" if times and name in times else "")
        + (f" in {own['runs']:,} of {runs:,} runs" if runs > 1 else "")
        + f", down to {own['lowest']:.6g}"
        for name, own in list(found.items())[:MOST_NAMED]
    ]
    clauses += [f"so do {len(found) - MOST_NAMED} more"] * (len(found) > MOST_NAMED)
    remedy = "More leaves a compartment than it holds; a factor such as step({}) stops an outflow once it is empty."
    return [f"{'; '.join(clauses)}. {remedy.format(next(iter(found)))}"] if found else []
