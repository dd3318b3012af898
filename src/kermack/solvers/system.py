"""One parameter set of a model in a workspace of plain numbers, for the solvers that are not compiled."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.evaluate import evaluate
from kermack.models.events import check_times
from kermack.models.model import Model
from kermack.models.printing import to_text
from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.codegen import sources
from kermack.solvers.compiled.layout import Layout
from kermack.solvers.dynamics import Locate, dynamics
from kermack.solvers.settings import NUDGE, UNDERFLOW, Request, failure
from kermack.solvers.stepping import breakpoints, events, sliding, switches
from kermack.solvers.stepping.generated import define
from kermack.solvers.stepping.recalling import has_read_ahead

Piece = Callable[[Any], Floats]
"""A time to (variables,), or an array of times to (variables, times)."""


class Past:
    """The solution so far, as one interpolant for each step."""

    def __init__(self, final: Floats) -> None:
        self.ends: list[float] = []
        self.pieces: list[Piece] = []
        self.final = final
        """The values at the last end, after any event there."""
        self.starts: list[Floats] = []
        self.firings: list[tuple[float, int]] = []

    def add(self, start: Floats, end: float, piece: Piece) -> None:
        """A step from the values ``start`` to the time ``end``."""
        self.starts.append(start)
        self.ends.append(end)
        self.pieces.append(piece)

    def drop_last(self) -> None:
        del self.starts[-1], self.ends[-1], self.pieces[-1]

    def index(self, time: float) -> int:
        return min(bisect_left(self.ends, time), len(self.ends) - 1)

    def at(self, time: float) -> Floats:
        return self.pieces[self.index(time)](time) if self.pieces else self.final

    def mesh(self) -> Floats:
        return np.array([0.0, *self.ends])

    def ranges(self) -> Floats:
        """(variables, 2): the highest and the lowest values at the ends of the steps."""
        values = np.array([*self.starts, self.final])
        return np.column_stack([values.max(axis=0), values.min(axis=0)])

    def sample(self, times: Floats) -> Floats:
        """(times, variables). At an event, the values after it."""
        result = np.tile(self.final, (len(times), 1))
        index = np.searchsorted(self.ends, times * (1 + NUDGE / 2), side="right")
        order = np.argsort(index, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(index[order])) + 1):
            if own.size and index[own[0]] < len(self.pieces):
                result[own] = self.pieces[index[own[0]]](times[own]).T
        return np.where(np.abs(result) < UNDERFLOW, 0.0, result)


class _Workspace(np.ndarray):
    """For a model whose lags vary: its generated functions read the past through this."""

    system: "System"

    def recall(self, first: int, slots: int, slot: int, moment: float) -> Floats:
        own = self.system
        within = min(moment, own.reading_for)
        return (own.earlier(within) if within > 0 else own.initial)[own.slots[slot]] + 0.0 * moment

    def recall_series(self, first: int, slots: int, slot: int, moment: float) -> tuple[Floats, ...]:
        return self.system.expand_earlier(self.system.slots[slot], moment)


@lru_cache(maxsize=64)
def interpreted(model: Model, locate: Locate, with_echoes: bool = True) -> tuple[Layout, tuple[Any, ...]]:
    """A model's layout, and its counts with Python functions in the place of addresses."""
    layout = Layout(dynamics(model, locate), with_echoes)
    functions = {position: define(source, _Workspace) for position, source in sources(layout).items()}
    functions |= {at.SEARCH: switches.search, at.SLIDE: sliding.slide, at.SETTLE: sliding.settle}
    return layout, tuple(functions.get(position, count) for position, count in enumerate(layout.counts))


def check_values(model: Model, values: Mapping[str, Floats], horizon: float) -> None:
    """Name the value that makes a set impossible to solve."""
    for name, value in values.items():
        if not math.isfinite(value):
            raise KermackError(f"{name} is {value}, not a finite number. Correct the values that it comes from.")
    for term in dynamics(model, Locate.ALL).terms if model.delays or model.events else ():
        if not 0 <= (lag := evaluate(term.args[0], values)) < math.inf:
            raise KermackError(f"the lag in {to_text(term)} is {lag:g}. It must be zero or more.")
    for event in model.events:
        check_times(event, values, horizon)


class System:
    """The caller silences NumPy's floating-point warnings. ``earlier`` gives the solution at a time above zero."""

    def __init__(
        self, model: Model, values: Mapping[str, Floats], request: Request, locate: Locate, with_echoes: bool = True
    ) -> None:
        check_values(model, values, request.horizon)
        layout, counts = interpreted(model, locate, with_echoes)
        room = len(model.events) * (events.MOST_ROUNDS + 1)  # for the firings at one moment
        self.model, self.request, self.counts, self.work = (
            model,
            request,
            list(counts),
            np.empty(layout.rows + 2 * room),
        )
        self.counts[at.LOG], self.counts[at.LOG_ROOM] = layout.rows, room
        self.firings: list[tuple[float, int]] = []
        self.slots, self.reading_for = [*map(model.variables.index, layout.slots)], 0.0
        self.earlier: Callable[[float], Floats] = lambda _: self.initial
        self.expand_earlier: Callable[[int, float], tuple[Floats, ...]]
        """For `_Workspace.recall_series`. A method that locates switches sets it."""
        if counts[at.RECALLS]:
            self.work = self.work.view(_Workspace)
            self.work.system = self
        self.counts[at.RELATIVE] = not request.atol
        layout.prepare(self.work, request)
        layout.inputs(values, 1, request).fill(self.work, 0)
        breakpoints.begin(self.counts, self.work)
        self.y, self.rates, self.initial = self.block(at.Y), self.block(at.SLOPES), self.block(at.Y).copy()
        self.lags = self.work[counts[at.LAGS] :][: counts[at.TERMS]]
        self.delayed = [model.variables.index(term.name) for term in layout.dynamics.terms]
        self._time, self._past = self.work[counts[at.STAGE_TIMES] :], self.work[counts[at.PAST] :]

    def block(self, which: int) -> Floats:
        """The first row of a block for each variable."""
        return np.asarray(self.work)[self.counts[which] :][: len(self.model.variables)]

    def look_back(self, t: float, earlier: Callable[[float], Floats]) -> None:
        self._time[0], self.reading_for, self.earlier = t, t, earlier
        for term, index in enumerate(self.delayed):
            lag = self.lags[term]
            self._past[term] = (earlier(t - lag) if t > lag > 0 else self.initial)[index]

    def slope(self, t: float, y: Floats, earlier: Callable[[float], Floats]) -> Floats:
        """The rates (variables,) at time ``t`` and state ``y``, with the modes of sliding switches solved for."""
        self.look_back(t, earlier)
        out = np.empty_like(y)
        if self.counts[at.SWITCHES]:
            self.work[at.DUE] = 1.0
            sliding.slide(self.counts, self.work, self._time, y, self._past, out)
        else:
            self.counts[at.DERIVATIVE](self._time, y, self._past, self.work, out)
        return out

    def restart(self, t: float, earlier: Callable[[float], Floats]) -> float:
        """Apply to ``y`` what happens at ``t``, and take its ``rates``. Returns the next breakpoint."""
        self.look_back(t * (1 + NUDGE), earlier)
        breakpoints.restart(self.counts, self.work, np.float64(t), np.True_)
        log = self.work[self.counts[at.LOG] :][: 2 * self.counts[at.LOGGED]].tolist()
        self.firings += zip(log[::2], map(int, log[1::2]), strict=True)
        self.counts[at.LOGGED] = 0
        if self.work[at.FAILURE]:
            raise failure(self.model, at.CAUSES[int(self.work[at.FAILURE])], t, self.request.atol)
        if not np.isfinite(self.rates).all() and has_read_ahead(self.work, t):
            raise failure(self.model, "future", t, None)
        return float(breakpoints.next_breakpoint(self.counts, self.work, np.float64(t)))

    def conditions_changed(self, t: float, y: Floats, earlier: Callable[[float], Floats]) -> bool:
        """For a method that does not locate switches: whether an event's condition is otherwise here than it was."""
        self.look_back(t, earlier)
        self.work[at.NOW], self.y[:] = t, y
        return bool(events.conditions_changed(self.counts, self.work))


def inside(t: float, start: float, end: float) -> float:
    """``t``, kept just inside the span, so that rates are read on this side of a jump at either end."""
    return min(max(t, start * (1 + NUDGE)), end * (1 - NUDGE))
