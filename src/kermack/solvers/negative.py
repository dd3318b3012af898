"""Compartments that go below zero, and the warning about them."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from kermack.arrays import Floats
from kermack.models.expression import negate, terms_of
from kermack.models.model import Model
from kermack.solvers.settings import NOISE

Shortfalls = dict[str, dict[str, float]]
"""A compartment to the number of ``runs`` in which it goes below zero, and its ``lowest`` value."""
MOST_NAMED = 3


@lru_cache(maxsize=64)
def has_compartments(model: Model) -> bool:
    """Whether the states are amounts: there are flows, infected states, or a contact that moves one into another."""
    if model.flows or model.infected:
        return True
    terms = {state: terms_of(rate) for state, rate in model.equations.items()}
    gains = {term for own in terms.values() for term in own}
    # The sign of -beta*S*I is on its first factor.
    losses = {
        term.rewrite(lambda node: negate(node) if node.op == "neg" else node)
        for state, own in terms.items()
        for term in own
        if any(node.op == "neg" for node in term.walk()) and {state} < set(term.names) & set(model.states)
    }
    return bool(losses & gains)


def shortfalls(model: Model, highest: Floats, lowest: Floats, rtol: float, atol: float | None = None) -> Shortfalls:
    """Those that the solver's error cannot explain. The ranges are (runs, variables), and NaN for a failed run."""
    if not has_compartments(model):
        return {}
    highest, lowest = (np.nan_to_num(extreme[:, : len(model.states)]) for extreme in (highest, lowest))
    error = NOISE * (rtol * highest + (atol or 0)) + 1e-14 * highest.max(axis=1, keepdims=True)
    below = lowest < -np.abs(error)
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
