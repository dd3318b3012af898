"""Runs of a flow model in which whole individuals move at random, at the flows' rates."""

import ctypes
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from kermack import progress
from kermack.arrays import Array, Floats
from kermack.errors import KermackError, SolverError
from kermack.models.model import Model
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.calling import Kernel
from kermack.solvers.compiled.codegen import sources
from kermack.solvers.compiled.driver import linked, workspace
from kermack.solvers.compiled.layout import WIDTH, Layout
from kermack.solvers.compiled.routines import SIMULATE
from kermack.solvers.dynamics import Dynamics, Locate
from kermack.solvers.interrupts import on_threads
from kermack.solvers.settings import BATCH_RTOL, Request, failure, thread_count

# Each method leaps while there are more individuals than this.
LEAP_ABOVE = {"exact": 1 << 62, "auto": 10_000, "tau": -1}
NO_DELAYS = "a model with delays has no stochastic runs. Use noise 'none' and draw parameters."
MAX_STEPS = 50_000_000


@dataclass(frozen=True)
class Paths:
    values: Floats
    """(runs, times, variables), in the model's units."""
    firings: Floats
    """(runs, flows): how many times each flow fired."""


@lru_cache(maxsize=64)
def _program(model: Model) -> tuple[Kernel, Layout, Array, Array]:
    """The kernel, the layout, its counts, and the table of the flows' ends."""
    rates = [flow.rate.substitute(model.meanings) for flow in model.flows]
    layout = Layout(Dynamics(model, Locate.TIMED, rates))
    if layout.slots:
        raise KermackError(NO_DELAYS)
    kernel, counts = Kernel(SIMULATE), linked(layout, sources(layout))
    counts[[at.FLOWS, at.FORCED, at.MAX_STEPS]] = len(rates), layout.dynamics.forced, MAX_STEPS
    counts[at.GENERATOR] = ctypes.cast(np.random.PCG64().ctypes.next_double, ctypes.c_void_p).value or 0
    read = {name for rate in rates for name in rate.names} | {name for flow in model.flows for name in flow.takes}
    index = {name: i for i, name in enumerate(model.variables)}
    starts, ends = [len(rates) + 1 + len(index)], list[float]()
    for flow in model.flows:
        for state in {**flow.takes, **flow.gives}:
            if any(side.get(state, 0) % 1 or side.get(state, 0) > 1e15 for side in (flow.takes, flow.gives)):
                raise KermackError(
                    f"a flow's count of {state} is not a whole number below 1e15, so it cannot move individuals. "
                    "Make it one, or use noise 'none'."
                )
            ends += index[state], flow.takes.get(state, 0), flow.change.get(state, 0)
        starts.append(starts[0] + len(ends))
    return kernel, layout, counts, np.array([*starts, *(name in read for name in index), *ends], dtype=np.int64)


def simulate_stochastic(
    model: Model,
    values: Mapping[str, Floats],
    sizes: Floats,
    times: Floats,
    method: str,
    seed: int,
    threads: int | None,
) -> Paths:
    """Sample one path for each of ``sizes`` (runs,), which are the individuals in one unit of a state.

    ``values`` are resolved, each a number or (runs,); ``times`` rise; ``method`` is a key of LEAP_ABOVE. A run depends
    only on the seed and its own number.
    """
    if not model.flows:
        raise KermackError(
            f"{model.name} has equations, not flows, so it does not say which events can happen. Write it with flows."
        )
    if model.without_flows:
        raise KermackError(f"{model.without_flows[0]} has an equation, which no random event can follow. Use flows.")
    for state in (state for flow in model.flows for state in flow.factors):
        raise KermackError(f"a flow's count of {state} is a formula, so it cannot move individuals. Use noise 'none'.")
    runs, n, flows = len(sizes), len(model.variables), len(model.flows)
    simulate, layout, counts, ends = _program(model)
    request, counts = Request(times[-1], BATCH_RTOL), counts.copy()
    inputs = layout.inputs(values, runs, request)
    people = inputs.own[at.INITIAL - at.DESTINATION :][: len(model.states)] * sizes
    if not inputs.own[at.VALID - at.DESTINATION].all() or not ((people >= 0) & (people < 1e15) & (sizes > 0)).all():
        raise KermackError("an initial count or event time is negative or not a number. Narrow the distributions.")
    if ((people > 0) & (people < 0.5)).any():
        raise KermackError(
            "the initial states are not counts of individuals. If they are shares, give the population as the size, "
            "as in --size N."
        )
    counts[[at.TIMES, at.LEAP_ABOVE]] = len(times), LEAP_ABOVE[method]
    times = np.ascontiguousarray(times, dtype=float)
    paths = Paths(np.empty((runs, len(times), n)), np.empty((runs, flows)))

    def run_group(first: int) -> None:
        lanes = np.minimum(np.arange(first, first + WIDTH), runs - 1)
        generators = [np.random.PCG64([seed, 2, int(run)]) for run in lanes]
        streams = np.array([generator.ctypes.state_address for generator in generators], dtype=np.int64)
        out, firings = np.full((WIDTH, len(times), n), np.nan), np.zeros((flows, WIDTH))
        work, own = workspace(layout, request), np.zeros((at.COUNTS + 3 * (n + flows), WIDTH))
        inputs.fill(work, lanes)
        own[at.POPULATION] = sizes[lanes]
        simulate(counts.copy(), ends, streams, work, own, times, out, firings)
        if work[at.FAILURE].any():
            raise failure(model, "endless", own[at.TIME, work[at.FAILURE].argmax()], None)
        if np.isnan(own[at.TIME]).any():
            raise SolverError(
                f"a flow of {model.name} gets a rate that is negative, enormous or not a number, "
                "which no random event can have."
            )
        if np.isnan(out).any():
            remedy = "Use tau-leaping, or shorten it." if method == "exact" else "Shorten it."
            raise SolverError(f"a run takes over {MAX_STEPS:,} steps. {remedy}")
        paths.values[lanes], paths.firings[lanes] = out, firings.T
        advance(WIDTH)

    with progress.task("Stochastic runs", runs) as advance:
        on_threads(run_group, range(0, runs, WIDTH), thread_count(threads))
    return paths
