"""Euler's method and the classical Runge-Kutta method, as textbooks teach them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from kermack import limits
from kermack.arrays import Floats
from kermack.errors import SolverError
from kermack.models.model import Model
from kermack.solvers.compiled import layout as at
from kermack.solvers.dynamics import Locate
from kermack.solvers.settings import NUDGE, SINGLE_RTOL, Request, failure
from kermack.solvers.stepping.recalling import has_read_ahead
from kermack.solvers.system import Past, System, inside

Slope = Callable[[float, Floats], Floats]


def _euler(f: Slope, t: float, y: Floats, h: float) -> list[Floats]:
    """Each method returns the coefficients of its step, as a polynomial in the share of the step."""
    return [y, h * f(t, y)]


def _euler_in_place(f: Slope, t: float, y: Floats, h: float) -> list[Floats]:
    """Each state is overwritten before the next one's slope is taken: a common slip, and another method."""
    new = y.copy()
    for i in range(len(y)):
        new[i] += h * f(t, new)[i]
    return [y, new - y]


def _rk4(f: Slope, t: float, y: Floats, h: float) -> list[Floats]:
    k1 = h * f(t, y)
    k2 = h * f(t + h / 2, y + k1 / 2)
    k3 = h * f(t + h / 2, y + k2 / 2)
    k4 = h * f(t + h, y + k3)
    # The continuous extension of order 3, which keeps the method at order 4 with delays.
    return [y, k1, k2 + k3 - 1.5 * k1 - k4 / 2, 2 / 3 * (k1 - k2 - k3 + k4)]


STEPPERS = {"euler": _euler, "euler_in_place": _euler_in_place, "rk4": _rk4}


def _piece(start: float, h: float, coefficients: list[Floats], time: Any) -> Floats:
    return np.polynomial.polynomial.polyval((time - start) / h, np.array(coefficients))


def _first_change(system: System, past: Past, low: float, high: float) -> float:
    """The moment within the last step at which an event's condition changes, by bisection."""
    while low < (middle := (low + high) / 2) < high and high - low > NUDGE * high / 10:
        low, high = (low, middle) if system.conditions_changed(middle, past.at(middle), past.at) else (middle, high)
    return high


def _tried(start: float, end: float, fresh: bool) -> list[float]:
    """Where in a step the conditions are tried. Just after one has changed, it may change twice more before the end."""
    early = start + (end - start) * 4.0 ** np.arange(-20, 0) if fresh else np.empty(0)
    return [*early[early > start * (1 + 4 * NUDGE)].tolist(), end]


def solve_fixed_step(model: Model, values: Mapping[str, Floats], horizon: float, method: str, step: float) -> Past:
    """Solve one parameter set from time zero by one of STEPPERS, without error control.

    Steps end at multiples of ``step``, at events and timed jumps, and for RK4 at their echoes through the lags.
    """
    limits.require_at_most(horizon / step, limits.FIXED_STEPS, "steps", "Take a longer step or a shorter run.")
    with np.errstate(all="ignore"):
        system = System(model, values, Request(horizon, SINGLE_RTOL), Locate.TIMED_JUMPS, method == "rk4")
        t, past = 0.0, Past(system.y)
        stop, y, changed_at = system.restart(t, past.at), system.y.copy(), -1.0

        def slope(time: float, stage: Floats) -> Floats:
            def earlier(when: float) -> Floats:
                # A lag shorter than the step reaches into the step itself.
                return past.at(when) if when <= t else y + (stage - y) * (when - t) / (time - t)

            return system.slope(inside(time, t, stop), stage, earlier)

        while t < horizon:
            multiples = step * np.arange(np.floor(t / step + 1e-9) + 1, np.ceil(stop / step - 1e-9))
            for end in [*multiples.tolist(), stop]:
                coefficients = STEPPERS[method](slope, t, y, end - t)
                past.add(y, end, partial(_piece, t, end - t, coefficients))
                start, t, y = t, end, y + sum(coefficients[1:])
                if not np.isfinite(y).all():
                    if has_read_ahead(system.work, start):
                        raise failure(model, "future", start, None)
                    raise SolverError(
                        f"the {method} solution of {model.name} stops being finite near t = {t:.6g}. "
                        "Take a shorter step, or check the model with the default method."
                    )
                tried = _tried(start, t, start == changed_at) if system.counts[at.TRIGGERS] else []
                if late := next((x for x in tried if system.conditions_changed(x, past.at(x), past.at)), None):
                    t = past.ends[-1] = changed_at = _first_change(system, past, start, late)
                    y = past.at(t)
                    break
            limits.require_at_most(len(past.ends), 2 * limits.FIXED_STEPS, "steps", "The switches turn too often.")
            system.y[:] = y
            stop, y = system.restart(t, past.at), system.y.copy()
    past.final, past.firings = y, system.firings
    return past
