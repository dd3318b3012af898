"""Chooses a method for each parameter set, packs the sets into rows of lanes, and runs the kernel on them."""

from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from kermack.arrays import Array, Floats
from kermack.models.model import Model
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.cache import address
from kermack.solvers.compiled.calling import Kernel
from kermack.solvers.compiled.codegen import sources
from kermack.solvers.compiled.compiler import register_lanes
from kermack.solvers.compiled.layout import WIDTH, Inputs, Layout
from kermack.solvers.compiled.poles import poles
from kermack.solvers.compiled.routines import INTEGRATE, SHARED, generated
from kermack.solvers.compiled.tangent import tangent
from kermack.solvers.compiled.trace import Trace
from kermack.solvers.dynamics import Locate, dynamics
from kermack.solvers.methods import DORMAND_PRINCE, RADAU, TSITOURAS, Scheme
from kermack.solvers.methods.sparsity import Sparsity, sparsity
from kermack.solvers.periods import periods
from kermack.solvers.settings import UNDERFLOW, Request

HIGH_ORDER_BELOW = 5e-8  # rtol
LEAST_STIFF_COST = 4
MOST_SORTED = 8  # inputs by which sets are put in order
FIRST_CAPACITY = 512  # steps within the longest lag; a set that needs more is run again with more
MOST_HISTORY_BYTES = 1 << 30
MOST_SCRATCH_ROWS = 1 << 21  # beyond this, the stiff method takes one set at a time
SMALL = 16  # variables, up to which a row is two registers wide. That hides latency, while the rows fit the first cache
FIRST_LOG_ROOM = 2_000
FIRST_TRACE_BYTES, MOST_TRACE_BYTES = 1 << 21, 1 << 28


class _Arrays(NamedTuple):
    times: Floats
    values: Floats
    reports: Floats
    peaks: Floats


def workspace(layout: Layout, request: Request, more_rows: int = 0, width: int = WIDTH) -> Floats:
    """(rows, width). It starts on a cache line, so that no vector straddles two."""
    size = (layout.rows + more_rows) * width
    raw = np.empty(size + 8)
    start = -raw.ctypes.data % 64 // 8
    work = raw[start : start + size].reshape(-1, width)
    layout.prepare(work, request)
    return work


def linked(layout: Layout, own: Mapping[int, str], width: int = WIDTH, scheme: Scheme | None = None) -> Array:
    """The layout's counts, with the addresses of the model's ``own`` functions and of the shared ones that it needs."""
    counts = np.array(layout.counts, dtype=np.int64)
    needed = {
        at.RESTART: scheme,
        at.UPKEEP: scheme,
        at.SEARCH: counts[at.TIMED] or counts[at.SWITCHES],
        at.SLIDE: counts[at.SWITCHES],
        at.SETTLE: counts[at.SWITCHES],
        at.EXPAND_STEP: counts[at.SWITCHES],
        at.EXPAND_PAST: counts[at.SWITCH_DELAYS],
    }
    routines = {position: SHARED[position] for position in needed if needed[position]}
    for position, routine in (routines | {position: generated(source) for position, source in own.items()}).items():
        counts[position] = address(routine.made_for(width, scheme))
    return counts


class Program:
    """One model's compiled functions. Each method's are compiled when a set first needs it."""

    def __init__(self, model: Model) -> None:
        self.model, self.layout = model, Layout(dynamics(model, Locate.ALL))
        self.sources = sources(self.layout) | poles(self.layout)
        self.width = register_lanes() * (2 if len(model.variables) <= SMALL else 1)
        self._kernels: dict[tuple[Scheme, int], tuple[Kernel, Array]] = {}

    @cached_property
    def sparsity(self) -> Sparsity:
        return sparsity(self.layout.dynamics)

    def _kernel(self, scheme: Scheme, width: int) -> tuple[Kernel, Array]:
        if (scheme, width) not in self._kernels:
            kernel = Kernel(INTEGRATE.made_for(width, scheme))  # first, so that a compile is announced at once
            more = {} if scheme.explicit else {at.TANGENT: tangent(self.layout)}
            counts = linked(self.layout, self.sources | more, width, scheme)
            counts[at.ECHOES] = self.layout.echoes_for(scheme)
            if not scheme.explicit:
                counts[[at.COLOURS, at.ENTRIES]] = self.sparsity.colours, self.sparsity.entries
                for position, entries in self.sparsity.tables.items():
                    counts[position] = len(counts)
                    counts = np.append(counts, entries)
            self._kernels[scheme, width] = kernel, counts
        return self._kernels[scheme, width]

    def _plan(self, request: Request) -> Iterator[tuple[Scheme, int]]:
        """The methods to try in turn, each with its STIFF_COST. A set goes on to the next if it turns out stiff."""
        if not request.stiff:
            explicit = DORMAND_PRINCE if request.rtol < HIGH_ORDER_BELOW else TSITOURAS
            yield explicit, LEAST_STIFF_COST
            size = sum(rate.size + 10 for rate in self.layout.dynamics.rates)
            if (cost := self.sparsity.products // size + self.sparsity.colours // 6) > 2 * LEAST_STIFF_COST:
                yield explicit, cost
        yield RADAU, 0

    def run(
        self, values: Mapping[str, Floats], times: Floats, out: Floats, request: Request, trace: Trace | None = None
    ) -> tuple[Floats, Floats]:
        """Fill ``out`` (sets, times, variables). Returns each set's status, time and steps, and its summaries.

        ``times`` rise to the horizon, and are (times,) or (sets, times). Offsets into ``out`` must fit 31 bits.
        """
        sets, n = len(out), len(self.model.variables)
        inputs = self.layout.inputs(values, sets, request)
        reports = np.empty((sets, at.REPORT_HEAD + n * (at.REPORTED if request.summarise else at.ALWAYS_REPORTED)))
        arrays = _Arrays(times, out, reports, np.empty((at.KEPT_PEAKS + 1, sets * request.summarise, n, 3)))
        pending, status = self._alike_together(inputs.own), reports[:, 0]
        for scheme, cost in self._plan(request):
            self._solve(scheme, cost, inputs, pending, arrays, request, trace)
            if not status.any():
                break
            pending = pending[np.isin(status[pending], (at.STIFF, at.TOO_MANY_STEPS, at.HISTORY_FULL))]
            if not pending.size:
                break
        summaries = reports[:, at.REPORT_HEAD :].reshape(sets, n, -1)
        if request.summarise:
            summaries[..., at.PEAK_COUNT] = _periods(arrays.peaks, summaries[..., at.PEAK_COUNT], request.horizon)
        for deep in (out, summaries) if reports[:, 3].any() else ():
            deep[(reports[:, 3, None, None] > 0) & (np.abs(deep) < UNDERFLOW)] = 0.0
        if status.any():
            out[status != at.SOLVED], summaries[status != at.SOLVED] = np.nan, np.nan
        return reports[:, :3], summaries

    def _solve(
        self,
        scheme: Scheme,
        cost: int,
        inputs: Inputs,
        sets: Array,
        arrays: _Arrays,
        request: Request,
        trace: Trace | None,
    ) -> None:
        """Run one method on these sets, and again on those that need more room."""
        n, slots, times = len(self.model.variables), len(self.layout.slots), arrays.times
        scratch = 0 if scheme.explicit else 6 * n + 7 * self.sparsity.entries  # see `radau.Room`
        capacity, per_step, traced = FIRST_CAPACITY, slots * scheme.record, 3 + (scheme.degree + 1) * n
        log_room, trace_room = (FIRST_LOG_ROOM, 1 + FIRST_TRACE_BYTES // (8 * traced)) if trace else (0, 0)
        while sets.size and 8 * capacity * per_step <= MOST_HISTORY_BYTES:
            roomy = 8 * self.width * capacity * per_step <= MOST_HISTORY_BYTES and scratch <= MOST_SCRATCH_ROWS
            width = self.width if roomy and not request.single else 1
            kernel, counts = self._kernel(scheme, width)
            table, counts, groups = len(counts), np.append(counts, inputs.places), -(-sets.size // width)
            # Spare lanes repeat the last set, and so write the same values to the same places.
            lanes = sets[np.minimum(np.arange(groups * width), sets.size - 1)]
            packed = np.ascontiguousarray(inputs.own.take(lanes, axis=1).reshape(-1, groups, width).swapaxes(0, 1))
            own = self.layout.rows + capacity * per_step
            log, steps = own + scratch, own + scratch + 2 * log_room
            settings = {at.SETS: len(arrays.values), at.GROUPS: groups, at.CAPACITY: capacity, at.STIFF_COST: cost}
            settings |= {at.INPUT_ROWS: len(inputs.places), at.INPUT_TABLE: table}
            settings |= {at.TIMES: times.shape[-1], at.TIME_STRIDE: times.shape[-1] * (times.ndim - 1)}
            settings |= {
                at.SUMMARISE: request.summarise,
                at.MAX_STEPS: request.max_steps,
                at.RELATIVE: not request.atol,
            }
            settings |= {
                at.SCRATCH: own,
                at.LOG: log,
                at.LOG_ROOM: log_room,
                at.TRACE: steps,
                at.TRACE_ROOM: trace_room,
            }
            counts[list(settings)] = list(settings.values())
            work = workspace(self.layout, request, steps + trace_room * traced - self.layout.rows, width)
            work[own:log] = 0.0
            inputs.fill(work, lanes[:width])
            kernel(counts, packed, *arrays, work)
            if trace and arrays.reports[0, 0] == at.SOLVED:
                fired, taken = int(counts[at.LOGGED]), int(counts[at.TRACED])
                wanted = taken if 8 * taken * traced <= MOST_TRACE_BYTES else 0
                if fired > log_room or wanted > trace_room:
                    log_room, trace_room = fired, wanted
                    continue
                trace.firings = [(t, int(event)) for t, event in work[log:][: 2 * fired].reshape(-1, 2).tolist()]
                kept = work[steps:][: taken * traced].reshape(-1, traced)
                trace.steps, trace.final = kept if 0 < taken <= trace_room else None, work[counts[at.Y] :][:n, 0]
            sets, capacity = sets[arrays.reports[sets, 0] == at.HISTORY_FULL], capacity * 8

    def _alike_together(self, rows: Floats) -> Array:
        """An order for the sets, cell by cell through a grid on their inputs. A row waits for its slowest lane."""
        sets, counts = rows.shape[1], self.layout.counts
        if sets <= 2 * self.width:
            return np.arange(sets)
        lags = counts[at.LAGS] - at.DESTINATION
        inputs = np.concatenate([rows[lags:], rows[at.INITIAL - at.DESTINATION : lags]])  # lags matter most
        varying = inputs[(inputs[:, :1] != inputs[:, :: sets // 8]).any(axis=1)][:MOST_SORTED]
        cells, cell = max(2, round((sets / self.width) ** (1 / max(len(varying), 1)))), np.zeros(sets, dtype=np.int16)
        for own in varying:
            sample = np.sort(own[:: 1 + sets // 256])
            cell = cell * cells + sample[len(sample) * np.arange(1, cells) // cells].searchsorted(own).astype(np.int16)
        return np.argsort(cell, kind="stable")


def _periods(peaks: Floats, counts: Floats, horizon: float) -> Floats:
    """(sets, variables), from the kernel's ring of peaks and the number that it wrote to each."""
    result, (sets, variables) = np.full(counts.shape, np.nan), np.nonzero(counts >= 2)
    if sets.size:
        own = counts[sets, variables].astype(int)
        order = own - 1 - np.arange(min(own.max(), at.KEPT_PEAKS))[:, None]
        latest = np.where(order[..., None] >= 0, peaks[np.maximum(order, 0) % len(peaks), sets, variables], np.nan)
        result[sets, variables] = periods(latest, horizon)
    return result


@lru_cache(maxsize=64)
def program(model: Model) -> Program:
    return Program(model)
