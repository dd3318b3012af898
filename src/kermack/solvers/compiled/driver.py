"""Packs parameter sets into groups of lanes and runs the kernel on them."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from kermack.arrays import Array, Floats
from kermack.models.model import Model
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.cache import address
from kermack.solvers.compiled.calling import Kernel
from kermack.solvers.compiled.codegen import sources
from kermack.solvers.compiled.layout import RECORD, WIDTH, Layout
from kermack.solvers.compiled.routines import GENERATED_ARGUMENTS, INTEGRATE, SHARED, Generated
from kermack.solvers.dynamics import Locate, dynamics
from kermack.solvers.periods import periods
from kermack.solvers.settings import UNDERFLOW, Request

FIRST_CAPACITY = 512  # steps within the longest lag; a set that needs more is run again with more
FIRST_LOG_ROOM = 20_000
MOST_HISTORY_BYTES = 1 << 30


def workspace(layout: Layout, request: Request, record_rows: int = 0) -> Floats:
    """(rows, WIDTH). It starts on a cache line, so that no vector straddles two."""
    size = (layout.rows + record_rows) * WIDTH
    raw = np.empty(size + 8)
    start = -raw.ctypes.data % 64 // 8
    work = raw[start : start + size].reshape(-1, WIDTH)
    layout.prepare(work, request)
    return work


def linked(layout: Layout) -> Array:
    """The layout's counts, with the address of each function that the model needs."""
    counts = np.array(layout.counts, dtype=np.int64)
    for position, source in sources(layout).items():
        counts[position] = address(Generated(source, GENERATED_ARGUMENTS[position]))
    needed = {
        at.SEARCH: counts[at.TIMED] or counts[at.SWITCHES],
        at.SLIDE: counts[at.SWITCHES],
        at.SETTLE: counts[at.SWITCHES],
        at.EXPAND_STEP: counts[at.SWITCHES],
        at.EXPAND_PAST: counts[at.SWITCH_DELAYS],
    }
    for position in needed:
        counts[position] = address(SHARED[position]) if needed[position] else 0
    return counts


class Program:
    """One model's compiled functions, and the settings that do not change between calls."""

    def __init__(self, model: Model) -> None:
        self.model, self.layout = model, Layout(dynamics(model, Locate.ALL))
        self.integrate = Kernel(INTEGRATE)  # first, so that a compile is announced at once
        self.counts = linked(self.layout)
        self.counts[at.UPKEEP] = address(SHARED[at.UPKEEP])

    def run(
        self,
        values: Mapping[str, Floats],
        times: Floats,
        out: Floats,
        request: Request,
        log: list[tuple[float, int]] | None = None,
    ) -> tuple[Floats, Floats]:
        """Fill ``out`` (sets, times, variables). Returns each set's status, time and steps, and its summaries.

        ``times`` rise to the horizon, and are (times,) or (sets, times). Offsets into ``out`` must fit 31 bits.
        For a single set, ``log`` gets the time and the number of each event that fires.
        """
        sets, n = len(out), len(self.model.variables)
        rows = self.layout.inputs(values, sets, request)
        reports = np.empty((sets, at.REPORT_HEAD + n * (at.REPORTED if request.summarise else at.ALWAYS_REPORTED)))
        peaks = np.empty((at.KEPT_PEAKS + 1, sets * request.summarise, n, 3))
        counts = self.counts.copy()
        counts[[at.SETS, at.TIMES, at.TIME_STRIDE]] = sets, times.shape[-1], times.shape[-1] * (times.ndim - 1)
        counts[[at.SUMMARISE, at.MAX_STEPS, at.RELATIVE]] = request.summarise, request.max_steps, not request.atol
        pending, capacity = self._alike_together(rows), FIRST_CAPACITY
        per_step, room = int(counts[at.SLOTS]) * RECORD, 0 if log is None else FIRST_LOG_ROOM
        while pending.size and 8 * WIDTH * capacity * per_step <= MOST_HISTORY_BYTES:
            groups = -(-pending.size // WIDTH)
            # Spare lanes repeat the last set, and so write the same values to the same places.
            lanes = pending[np.minimum(np.arange(groups * WIDTH), pending.size - 1)]
            inputs = np.ascontiguousarray(rows[:, lanes].reshape(-1, groups, WIDTH).swapaxes(0, 1))
            counts[[at.GROUPS, at.CAPACITY]] = groups, capacity
            counts[[at.LOG, at.LOG_ROOM, at.LOGGED]] = self.layout.rows + capacity * per_step, room, 0
            work = workspace(self.layout, request, capacity * per_step + 2 * room)
            self.integrate(counts, inputs, times, out, reports, peaks, work)
            if log is not None and counts[at.LOGGED] > room:
                room = int(counts[at.LOGGED])
                continue
            if log is not None:
                log[:] = [
                    (t, int(event))
                    for t, event in work[counts[at.LOG] :, 0].reshape(-1, 2)[: counts[at.LOGGED]].tolist()
                ]
            pending, capacity = pending[reports[pending, 0] == at.HISTORY_FULL], capacity * 8
        summaries = reports[:, at.REPORT_HEAD :].reshape(sets, n, -1)
        if request.summarise:
            summaries[..., at.PEAK_COUNT] = _periods(peaks, summaries[..., at.PEAK_COUNT], request.horizon)
        for deep in (out, summaries) if reports[:, 3].any() else ():
            deep[(reports[:, 3, None, None] > 0) & (np.abs(deep) < UNDERFLOW)] = 0.0
        failed = reports[:, 0] != at.SOLVED
        out[failed], summaries[failed] = np.nan, np.nan
        return reports[:, :3], summaries

    def _alike_together(self, rows: Floats) -> Array:
        """An order for the sets. A group takes as long as its slowest lane, and lags decide the steps."""
        lags = rows[self.counts[at.LAGS] - at.DESTINATION :][: self.counts[at.TERMS]]
        if not len(lags) or rows.shape[1] <= WIDTH:
            return np.arange(rows.shape[1])
        with np.errstate(all="ignore"):
            shortest, longest = lags.min(axis=0), lags.max(axis=0)
            return np.argsort(np.floor(8 * np.log2(shortest)) + longest / (1 + longest))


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
