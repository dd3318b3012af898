"""Single runs through SciPy: DOP853, changing to LSODA where the problem turns out stiff.

Delays are handled by the method of steps: no step is longer than the shortest lag.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.integrate import DOP853, LSODA

from kermack.arrays import Floats
from kermack.errors import SolverError
from kermack.models.model import Model
from kermack.solvers.settings import blew_up, default_atol, longest_step
from kermack.solvers.system import Past, System, inside

MAX_STEPS = 1_000_000
PATIENCE = 20_000  # steps before the pace is judged
TRIAL_STEPS = 2_000
STIFFNESS_CHECK_EVERY = 50
# DOP853 is stable up to about h·|λ| = 6. Near that, stability is choosing the step, not accuracy.
STIFF_STEP = 2.0


class LongRun(Exception):
    """The run needs very many steps, though it is not stiff."""


def solve_adaptive(
    model: Model,
    values: Mapping[str, Floats],
    horizon: float,
    rtol: float,
    atol: float | None,
    stiff: bool = False,
    short_only: bool = False,
) -> Past:
    """With ``short_only``, raises `LongRun` where the compiled solver would be quicker, compiling included."""
    system = System(model, values)
    options = {
        "rtol": max(rtol, 100 * np.finfo(float).eps),
        "atol": atol or float(default_atol(model, values, rtol)),
        "max_step": min([longest_step(model, horizon), *(lag for lag in system.lags if lag > 0)]),
    }
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        past = Past(system.after_events(0.0, system.initial))
        start = 0.0
        for end in system.breakpoints(horizon):

            def slope(t: float, y: Floats, start: float = start, end: float = end) -> Floats:
                return system.slope(inside(t, start, end), y, past.at)

            if not np.isfinite([past.final, slope(start, past.final)]).all():
                raise blew_up(model, start)
            solver = (LSODA if stiff else DOP853)(slope, start, past.final, end, **options)
            while solver.status == "running":
                _advance(solver, past, model, horizon)
                if not stiff and len(past.ends) % STIFFNESS_CHECK_EVERY == 0 and _is_stiff(solver, slope):
                    stiff, solver = True, LSODA(slope, solver.t, solver.y, end, **options)
                if short_only and not stiff and len(past.ends) == TRIAL_STEPS and solver.t < horizon / 5:
                    raise LongRun
            start, past.final = end, system.after_events(end, solver.y)
    if not np.isfinite(past.final).all():
        raise blew_up(model, horizon)
    return past


def _advance(solver: Any, past: Past, model: Model, horizon: float) -> None:
    before = solver.t
    solver.step()
    if solver.status == "failed" or not np.isfinite(solver.y).all() or not solver.t > before:
        raise blew_up(model, before)
    past.add(solver.t, solver.dense_output())
    steps = len(past.ends)
    # A stiff solver starts slowly and then strides, so its early pace says little.
    allowance = 100 if isinstance(solver, LSODA) else 1
    if steps > MAX_STEPS or (steps > PATIENCE and steps * horizon > allowance * MAX_STEPS * solver.t):
        raise SolverError(
            f"the solution of {model.name} took {steps:,} steps to reach t = {solver.t:.6g} and would need "
            f"over {MAX_STEPS:,}. Shorten the run, loosen rtol, or smooth any switch that the states flip."
        )


def _is_stiff(solver: Any, slope: Callable[[float, Floats], Floats]) -> bool:
    t, y = solver.t, solver.y
    if solver.t_bound - t < 10 * STIFFNESS_CHECK_EVERY * solver.step_size:
        return False
    nudges = 1e-7 * (np.abs(y) + 1e-6 * np.abs(y).max() + 1e-200)
    jacobian = (np.array([slope(t, y + row) for row in np.diag(nudges)]) - slope(t, y)) / nudges[:, None]
    return bool(np.isfinite(jacobian).all() and -np.linalg.eigvals(jacobian).real.min() * solver.step_size > STIFF_STEP)
