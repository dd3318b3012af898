"""The effective reproduction number along a run, where it slides along a switch too."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from kermack.analysis.reproduction import NextGeneration
from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.expression import ZERO, Node, distinct, symbol
from kermack.models.model import Model
from kermack.solvers.rewriting import blended
from kermack.solvers.single import Run


def effective_reproduction(run: Run) -> Callable[[Floats], Floats]:
    """From times to (times, 1). A moment that has no such number is NaN."""
    model, generations = run.model, NextGeneration(run.model)
    switches = {
        node: symbol(f"switch {index}")
        for index, node in enumerate(distinct(model.equations[state] for state in model.infected))
        if node.op == "call" and node.name in ("step", "floor") and not set(node.names).isdisjoint(model.states)
    }
    sliding = cache(lambda: NextGeneration(_with_switches_as_parameters(model, switches)))

    def read(when: Floats) -> Floats:
        moments = dict(zip(model.variables, run.sample(when).T, strict=True)) | {"t": when}
        numbers = generations.at(dict(run.values) | moments)
        levels = run.observe(list(switches), when) if switches else np.empty((len(when), 0))
        if (slides := (levels % 1 > 0).any(axis=1)).any():
            moments |= {name.name: level for name, level in zip(switches.values(), levels.T, strict=True)}
            try:
                numbers[slides] = sliding().at(dict(run.values) | {name: own[slides] for name, own in moments.items()})
            except KermackError:
                numbers[slides] = np.nan
        return numbers[:, None]

    return read


def _with_switches_as_parameters(model: Model, switches: dict[Node, Node]) -> Model:
    """Between two whole values of a switch, each rate is the mixture of its two sides, as in Filippov's rule."""

    @cache
    def named(node: Node) -> Node:
        return switches.get(node) or (Node(node.op, tuple(map(named, node.args)), node.name) if node.args else node)

    def held(rate: Node) -> Node:
        return reduce(blended, switches.values(), named(rate.substitute(model.meanings)))

    return replace(
        model,
        starting={name.name: ZERO for name in switches.values()} | model.starting,
        flows=tuple(flow.mapped(held) for flow in model.flows),
        written={state: held(rate) for state, rate in model.written.items()},
    )
