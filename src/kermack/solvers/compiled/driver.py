"""Packs parameter sets into groups of lanes and runs the kernel on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from kermack.arrays import Array, Floats
from kermack.models.evaluate import evaluator
from kermack.models.expression import symbol
from kermack.models.model import Model
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.cache import generated_function, kernel
from kermack.solvers.compiled.codegen import derivative_source, event_source
from kermack.solvers.compiled.layout import RECORD, WIDTH, Layout
from kermack.solvers.settings import DRAINED_SHARE, default_atol, drained_states, echoes, longest_step

FIRST_CAPACITY = 512  # steps within the longest lag; a set that needs more is run again with more
MOST_HISTORY_BYTES = 1 << 30


@dataclass(frozen=True)
class Request:
    """What to compute for each set."""

    horizon: float
    rtol: float
    atol: float | None = None
    summarise: bool = False
    max_steps: int = 5_000_000


def aligned(size: int) -> Floats:
    """An array that starts on a cache line, so that no vector straddles two."""
    raw = np.empty(size + 8)
    start = -raw.ctypes.data % 64 // 8
    return raw[start : start + size]


class Program:
    """One model's compiled functions, and the settings that do not change between calls."""

    def __init__(self, model: Model) -> None:
        self.model, self.layout = model, Layout(model)
        layout, lags = self.layout, self.layout.lags
        jumps = bool(model.events or model.history or model.switch_times)
        distinct = [lags.index(lag) for lag in dict.fromkeys(lags)]
        table = echoes(len(distinct), jumps)
        self.echoes = np.zeros((len(table), len(lags)))
        self.echoes[:, distinct] = table
        formulas = [*map(symbol, model.variables), *lags, *(event.at for event in model.events)]
        self.formulas = [evaluator(node) for node in (*formulas, *layout.origins, *map(symbol, model.constants))]
        tables = [layout.slots.index(term.name) for term in model.delays] + [*map(model.variables.index, layout.slots)]
        self.counts = np.array([0] * at.TABLES + tables, dtype=np.int64)
        self.counts[[at.INPUT_ROWS, at.VARIABLES, at.TERMS]] = layout.rows, len(model.variables), len(lags)
        self.counts[[at.SLOTS, at.EVENTS, at.JUMPS]] = len(layout.slots), len(model.events), jumps
        self.counts[[at.ORIGINS, at.ECHOES]] = len(layout.origins), len(table)
        self.counts[at.DERIVATIVE] = generated_function(derivative_source(model, model.rates), "rrrrr")
        self.counts[at.EVENT] = generated_function(event_source(model), "nrrrr") if model.events else 0
        self.integrate = kernel("kernel", "integrate", "irrrrrrr")

    def inputs(self, values: Mapping[str, Floats], sets: int, request: Request) -> Floats:
        """(rows, sets)"""
        rows = np.empty((self.layout.rows, sets))
        rows[at.DESTINATION], rows[at.VALID] = np.arange(sets), 1.0
        atol = rows[-len(self.model.variables) :]
        with np.errstate(all="ignore"):
            atol[:] = request.atol or default_atol(self.model, values, request.rtol)
            for name in () if request.atol else drained_states(self.model):
                atol[self.model.variables.index(name)] += DRAINED_SHARE * request.rtol * np.abs(values[name])
            for row, formula in enumerate(self.formulas, at.FIRST_INPUT):
                rows[row] = formula(values)
        first = self.layout.first_lag
        durations = rows[first : first + len(self.model.delays) + len(self.model.events)]
        rows[at.VALID] = np.isfinite(rows).all(axis=0) & (durations >= 0).all(axis=0)
        return rows

    def run(self, values: Mapping[str, Floats], times: Floats, out: Floats, request: Request) -> Floats:
        """Fill ``out`` (sets, times, variables), and return each set's report.

        ``times`` rise to the horizon, and are (times,) or (sets, times). Offsets into ``out`` must fit 31 bits.
        """
        sets, n = len(out), len(self.model.variables)
        rows = self.inputs(values, sets, request)
        reports = np.empty((sets, 2 + at.REPORTED * n * request.summarise))
        counts = self.counts.copy()
        counts[[at.TIMES, at.TIME_STRIDE]] = times.shape[-1], times.shape[-1] * (times.ndim - 1)
        counts[[at.SUMMARISE, at.MAX_STEPS]] = request.summarise, request.max_steps
        longest = longest_step(self.model, request.horizon)
        reals = np.concatenate([[request.horizon, request.rtol, longest], self.echoes.ravel()])
        scratch = aligned(self.layout.work_rows * WIDTH)
        scratch[:] = 0.0
        pending, capacity = self._alike_together(rows), FIRST_CAPACITY
        per_step = int(counts[at.SLOTS]) * WIDTH * RECORD
        while pending.size and 8 * capacity * per_step <= MOST_HISTORY_BYTES:
            groups = -(-pending.size // WIDTH)
            # Spare lanes repeat the last set, and so write the same values to the same places.
            lanes = pending[np.minimum(np.arange(groups * WIDTH), pending.size - 1)]
            inputs = np.ascontiguousarray(rows[:, lanes].reshape(-1, groups, WIDTH).swapaxes(0, 1))
            counts[[at.GROUPS, at.CAPACITY]] = groups, capacity
            arrays = (counts, reals, inputs, times, out, reports, scratch, aligned(capacity * per_step))
            self.integrate(*(array.ctypes.data for array in arrays))
            pending, capacity = pending[reports[pending, 0] == at.HISTORY_FULL], capacity * 8
        failed = reports[:, 0] != at.SOLVED
        out[failed], reports[failed, 2:] = np.nan, np.nan
        return reports

    def _alike_together(self, rows: Floats) -> Array:
        """An order for the sets. A group takes as long as its slowest lane, and lags decide the steps."""
        lags = rows[self.layout.first_lag :][: len(self.model.delays)]
        if not len(lags) or rows.shape[1] <= WIDTH:
            return np.arange(rows.shape[1])
        with np.errstate(all="ignore"):
            shortest, longest = lags.min(axis=0), lags.max(axis=0)
            return np.argsort(np.floor(8 * np.log2(shortest)) + longest / (1 + longest))


@lru_cache(maxsize=64)
def program(model: Model) -> Program:
    return Program(model)
