"""The ddeint package, for studies that were published with it.

It reads even the present state from its own output grid, so it is of first order. It is offered to
explain published numbers and is never a reference.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from ddeint import ddeint

from kermack import limits
from kermack.arrays import Floats
from kermack.errors import KermackError, SolverError
from kermack.models.model import Model
from kermack.solvers.dynamics import Locate
from kermack.solvers.settings import SINGLE_RTOL, Request
from kermack.solvers.system import System


def solve_ddeint(model: Model, values: Mapping[str, Floats], horizon: float, step: float) -> Callable[[Floats], Floats]:
    """Solve one parameter set on a grid of ``step``. Returns its linear interpolant: times to (times, variables)."""
    if model.events:
        raise KermackError("ddeint cannot apply events. Use the default method, euler or rk4.")
    limits.require_at_most(horizon / step, limits.DDEINT_STEPS, "ddeint steps", "Take a longer step.")
    system = System(model, values, Request(horizon, SINGLE_RTOL), Locate.NOTHING)
    grid = step * np.arange(max(1, math.ceil(horizon / step - 1e-9)) + 1)

    def padded(y: Floats) -> Floats:
        # ddeint mishandles a system of one equation, so an idle one rides along.
        return np.append(y, 0.0) if len(y) == 1 else y

    def slope(solution: Any, t: float) -> Floats:
        return padded(system.slope(t, solution(t)[: len(system.initial)], solution))

    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = ddeint(slope, lambda _: padded(system.initial), grid)[:, : len(system.initial)]
    if not (finite := np.isfinite(table).all(axis=1)).all():
        raise SolverError(
            f"the ddeint solution of {model.name} stops being finite near t = {grid[finite.argmin()]:.6g}. "
            "Take a shorter step, or check the model with the default method."
        )
    return lambda times: np.column_stack([np.interp(times, grid, column) for column in table.T])
