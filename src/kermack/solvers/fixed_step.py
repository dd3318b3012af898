"""Euler's method and the classical Runge-Kutta method, as textbooks teach them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from kermack import limits
from kermack.arrays import Floats
from kermack.errors import SolverError
from kermack.models.model import Model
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


def solve_fixed_step(model: Model, values: Mapping[str, Floats], horizon: float, method: str, step: float) -> Past:
    """Steps end at multiples of ``step``, at events, and for RK4 at the delays' breakpoints."""
    limits.require_at_most(horizon / step, limits.FIXED_STEPS, "steps", "Take a longer step or a shorter run.")
    system = System(model, values)
    with np.errstate(all="ignore"):
        past = Past(system.after_events(0.0, system.initial))
        t, y = 0.0, past.final

        def slope(time: float, stage: Floats) -> Floats:
            def earlier(when: float) -> Floats:
                # A lag shorter than the step reaches into the step itself.
                return past.at(when) if when <= t else y + (stage - y) * (when - t) / (time - t)

            return system.slope(inside(time, t, stop), stage, earlier)

        for stop in system.breakpoints(horizon, with_echoes=method == "rk4"):
            multiples = step * np.arange(np.floor(t / step + 1e-9) + 1, np.ceil(stop / step - 1e-9))
            for end in [*multiples.tolist(), stop]:
                coefficients = STEPPERS[method](slope, t, y, end - t)
                past.add(end, partial(_piece, t, end - t, coefficients))
                t, y = end, y + sum(coefficients[1:])
                if not np.isfinite(y).all():
                    raise SolverError(
                        f"the {method} solution of {model.name} blows up near t = {t:.6g}. "
                        "Take a shorter step, or check the model with the default method."
                    )
            y = past.final = system.after_events(stop, y)
    return past
