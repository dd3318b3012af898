"""The largest Lyapunov exponent, from the tangent equations with the tangent kept at length one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kermack.analysis.algebra import gradients
from kermack.errors import KermackError, SolverError
from kermack.models.expression import Node, negate, number, symbol, total
from kermack.models.model import Model
from kermack.solvers.batch import simulate_batch

RUNS = 16


def largest_lyapunov_exponent(
    model: Model, changes: Mapping[str, float], until: float, settle: float, seed: int
) -> dict[str, float]:
    """The mean growth rate of the logarithm of a tangent vector's length, from ``settle`` to ``until``.

    Gives the mean over RUNS runs from slightly different starts, and its standard error. It assumes smooth ordinary
    equations, and that the runs have reached one attractor by ``settle``.
    """
    if model.delays or model.events:
        raise KermackError("Lyapunov exponents are computed for ordinary equations without delays or events.")
    if not 0 <= settle < until:
        raise KermackError("'settle' must be zero or more, and less than 'until'.")
    n = len(model.states)
    # No model file can have a space in a name, so these cannot clash.
    tangent = [symbol(f"tangent {i}") for i in range(n)]
    slopes = gradients(tuple(model.equations.values()), model.states)
    pushed = [total(Node("*", (e, tangent[j])) for (row, j), e in slopes.items() if row == i) for i in range(n)]
    length = total(Node("*", (v, v)) for v in tangent)
    stretch = Node("/", (total(Node("*", pair) for pair in zip(tangent, pushed, strict=True)), length))
    added = {v.name: total([p, negate(Node("*", (stretch, v)))]) for v, p in zip(tangent, pushed, strict=True)}
    added["log growth"] = stretch
    extended = replace(
        model,
        states=(*model.states, *added),
        starting=model.starting | dict.fromkeys(added, number(1)),
        written=model.written | added,
        flows=(),
        stages=None,
    )
    random, values = np.random.default_rng(seed), model.resolve(changes)
    starts = {state: values[state] * (1 + 1e-3 * random.normal(size=RUNS)) for state in model.states}
    starts |= {v.name: random.normal(size=RUNS) for v in tangent}
    growth = simulate_batch(extended, [settle, until], dict(changes) | starts, rtol=1e-8, atol=1e-10, threads=1)[
        :, :, -1
    ]
    if np.isnan(growth).any():
        raise SolverError(f"{model.name} blows up before t = {until:g}, so it has no Lyapunov exponent.")
    rates = (growth[:, 1] - growth[:, 0]) / (until - settle)
    return {"exponent": rates.mean(), "standard_error": rates.std(ddof=1) / np.sqrt(RUNS), "runs": RUNS}
