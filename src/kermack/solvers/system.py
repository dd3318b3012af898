"""One parameter set of a model as Python functions, for the solvers that are not compiled."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from kermack.arrays import Floats
from kermack.errors import KermackError
from kermack.models.evaluate import evaluate, evaluator
from kermack.models.model import Model
from kermack.models.printing import to_text
from kermack.solvers.settings import NUDGE, echoes

Piece = Callable[[Any], Floats]
"""A time to (variables,), or an array of times to (variables, times)."""


class Past:
    """The solution so far, as one interpolant for each step."""

    def __init__(self, final: Floats) -> None:
        self.ends: list[float] = []
        self.pieces: list[Piece] = []
        self.final = final
        """The values at the last end, after any event there."""

    def add(self, end: float, piece: Piece) -> None:
        self.ends.append(end)
        self.pieces.append(piece)

    def at(self, time: float) -> Floats:
        if not self.pieces:
            return self.final
        return self.pieces[min(bisect_left(self.ends, time), len(self.ends) - 1)](time)

    def mesh(self) -> Floats:
        return np.array([0.0, *self.ends])

    def sample(self, times: Floats) -> Floats:
        """(times, variables). At an event, the values after it."""
        result = np.tile(self.final, (len(times), 1))
        index = np.searchsorted(self.ends, times, side="right")
        order = np.argsort(index, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(index[order])) + 1):
            if rows.size and index[rows[0]] < len(self.pieces):
                result[rows] = self.pieces[index[rows[0]]](times[rows]).T
        return result


class System:
    """The caller silences NumPy's floating-point warnings."""

    def __init__(self, model: Model, values: Mapping[str, Floats]) -> None:
        self.model = model
        self.values = {name: np.float64(value) for name, value in values.items()}
        self.initial = np.array([self.values[name] for name in model.variables])
        self.lags = [float(evaluate(term.args[0], self.values)) for term in model.delays]
        self.event_times = [float(evaluate(event.at, self.values)) for event in model.events]
        for name, value in self.values.items():
            if not math.isfinite(value):
                raise KermackError(f"{name} is {value}, not a finite number. Correct the values that it comes from.")
        for term, lag in zip(model.delays, self.lags, strict=True):
            if not 0 <= lag < math.inf:
                raise KermackError(f"the lag in {to_text(term)} is {lag:g}. It must be zero or more.")
        if not all(time >= 0 for time in self.event_times):
            raise KermackError("an event comes before time zero. Move it to zero or later.")
        self._scope = dict(self.values)
        self._rates = [evaluator(rate) for rate in model.rates]
        self._terms = [
            (to_text(term), model.variables.index(term.name), lag)
            for term, lag in zip(model.delays, self.lags, strict=True)
        ]

    def history(self, time: float) -> Floats:
        y = self.initial.copy()
        for name, formula in self.model.history.items():
            y[self.model.variables.index(name)] = evaluator(formula)(self.values | {"t": np.float64(time)})
        return y

    def slope(self, t: float, y: Floats, earlier: Callable[[float], Floats]) -> Floats:
        """The derivatives. ``earlier`` gives the solution at a time above zero."""
        scope = self._scope
        scope.update(zip(self.model.variables, y, strict=True), t=np.float64(t))
        for key, index, lag in self._terms:
            scope[key] = (y if lag == 0 else earlier(t - lag) if t > lag else self.history(t - lag))[index]
        return np.array([rate(scope) for rate in self._rates])

    def after_events(self, t: float, y: Floats) -> Floats:
        for event, time in zip(self.model.events, self.event_times, strict=True):
            if time == t:
                scope = self.values | dict(zip(self.model.variables, y, strict=True)) | {"t": np.float64(t)}
                y = y.copy()
                for name, formula in event.changes.items():
                    y[self.model.variables.index(name)] = evaluator(formula)(scope)
        return y

    def breakpoints(self, horizon: float, with_echoes: bool = True) -> list[float]:
        """Where steps must end, rising to the horizon."""
        exact = {time for time in (*self.event_times, horizon) if 0 < time <= horizon}
        switches = [float(evaluate(time, self.values)) for time in self.model.switch_times]
        lags = sorted(set(self.lags) - {0.0}) if with_echoes else []
        shifts = echoes(len(lags), True) @ np.array(lags)
        points = sorted(exact)
        for point in np.unique(np.add.outer([0.0, *self.event_times, *switches], shifts)):
            if 0 < point < horizon and all(abs(point - other) > NUDGE / 2 * point for other in points):
                points.append(float(point))
        return sorted(points)


def inside(t: float, start: float, end: float) -> float:
    return min(max(t, start * (1 + NUDGE)), end * (1 - NUDGE))
