"""Runs of a flow model in which whole individuals move at random, at the flows' rates."""

import ctypes
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from kermack.arrays import Floats
from kermack.errors import KermackError, SolverError
from kermack.models.model import Model
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.cache import generated_function, kernel
from kermack.solvers.compiled.codegen import derivative_source
from kermack.solvers.compiled.driver import Request, program
from kermack.solvers.compiled.layout import WIDTH
from kermack.solvers.settings import BATCH_RTOL, thread_count

EXACT_UP_TO = 10_000  # individuals, for the method 'auto'
MAX_STEPS = 50_000_000
# Rates that vary with t are held for no longer than this share of the run.
RENEWAL = 1e-4


@dataclass(frozen=True)
class Paths:
    values: Floats
    """(runs, times, variables), in the model's units."""
    firings: Floats
    """(runs, flows): how many individuals took each flow."""


def simulate_jumps(
    model: Model,
    values: Mapping[str, Floats],
    sizes: Floats,
    times: Floats,
    method: str,
    seed: int,
    threads: int | None,
) -> Paths:
    """``sizes`` are the individuals in one unit of a state. A run depends only on the seed and its own number."""
    if not model.flows:
        raise KermackError(
            f"{model.name} has equations, not flows, so it does not say which events can happen. Write it with flows."
        )
    runs, n, compiled = len(sizes), len(model.variables), program(model)
    rows = compiled.inputs(values, runs, Request(times[-1], BATCH_RTOL))
    people = rows[at.FIRST_INPUT :][: len(model.states)] * sizes
    if not rows[at.VALID].all() or not ((people >= 0) & (people < 1e15) & (sizes > 0)).all():
        raise KermackError("an initial count or event time is negative or not a number. Narrow the distributions.")
    if ((people > 0) & (people < 0.5)).any() or (np.round(people).sum(axis=0) < 1).any():
        raise KermackError(
            "the initial states are not counts of individuals. If they are shares, give the population as the size, "
            "as in --size N."
        )
    rates = [flow.rate.substitute(model.meanings) for flow in model.flows]
    read = {name for rate in rates for name in rate.names}
    sides = [model.variables.index(end) if end else -1 for flow in model.flows for end in (flow.source, flow.target)]
    ends = np.array(sides + [name in read for name in model.variables], dtype=np.int64)
    pauses = np.union1d(times, np.arange(0, 1, RENEWAL) * times[-1]) if model.depends_on_time else times
    stops = np.column_stack([pauses, np.where(np.isin(pauses, times), np.searchsorted(times, pauses), -1)])
    counts = compiled.counts.copy()
    counts[[at.STATES, at.FLOWS, at.STOPS, at.TIMES]] = len(model.states), len(rates), len(stops), len(times)
    counts[at.LEAP] = method == "tau" or (method == "auto" and people.sum(axis=0).max() > EXACT_UP_TO)
    counts[at.MAX_STEPS] = MAX_STEPS
    counts[at.DERIVATIVE] = generated_function(derivative_source(model, rates), "rrrrr")
    counts[at.GENERATOR] = ctypes.cast(np.random.PCG64().ctypes.next_double, ctypes.c_void_p).value or 0
    simulate = kernel("jumps", "simulate", "iiirrrrrr")
    paths = Paths(np.empty((runs, len(times), n)), np.empty((runs, len(rates))))

    def run_group(first: int) -> None:
        lanes = np.minimum(np.arange(first, first + WIDTH), runs - 1)
        generators = [np.random.PCG64([seed, 2, int(run)]) for run in lanes]
        streams = np.array([generator.ctypes.state_address for generator in generators], dtype=np.int64)
        out, firings = np.full((WIDTH, len(times), n), np.nan), np.zeros((len(rates), WIDTH))
        scratch = np.zeros((2 + 3 * n + len(rates), WIDTH))
        arrays = (
            counts,
            ends,
            streams,
            np.ascontiguousarray(rows[:, lanes]),
            stops,
            sizes[lanes] * 1.0,
            out,
            firings,
            scratch,
        )
        simulate(*(array.ctypes.data for array in arrays))
        if np.isnan(scratch[0]).any():
            raise SolverError(
                f"a flow of {model.name} gets a negative or enormous rate, which no chance event can have."
            )
        if np.isnan(out).any():
            raise SolverError(f"a run takes over {MAX_STEPS:,} events. Use tau-leaping, or shorten it.")
        paths.values[lanes], paths.firings[lanes] = out, firings.T

    with ThreadPoolExecutor(thread_count(threads)) as pool:
        list(pool.map(run_group, range(0, runs, WIDTH)))
    return paths
