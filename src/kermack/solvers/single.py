"""One run of a model, by any method."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kermack import limits
from kermack.arrays import Array, Floats
from kermack.errors import KermackError, unknown
from kermack.models.expression import Node, symbol
from kermack.models.model import Model
from kermack.solvers.fixed_step import STEPPERS, solve_fixed_step
from kermack.solvers.observing import observe
from kermack.solvers.settings import SINGLE_RTOL, blew_up, check_tolerances, checked_times
from kermack.solvers.system import System

if TYPE_CHECKING:
    import pandas as pd

FIXED_STEP_METHODS = (*STEPPERS, "ddeint")
METHODS = ("auto", "compiled", "scipy", "stiff", *FIXED_STEP_METHODS)


@dataclass(frozen=True)
class Method:
    name: str = "auto"
    step: float | None = None
    rtol: float = SINGLE_RTOL
    atol: float | None = None

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise unknown("method", self.name, METHODS)
        check_tolerances(self.rtol, self.atol)
        if self.name not in FIXED_STEP_METHODS:
            if self.step is not None:
                raise KermackError(f"a step goes with one of the methods {', '.join(FIXED_STEP_METHODS)}. Name one.")
        elif self.step is None or not 0 < self.step < math.inf:
            raise KermackError(f"the method {self.name} needs a step above zero, such as --step 0.1.")


@dataclass(frozen=True)
class Run:
    """A solution that can be read at any time up to its horizon."""

    model: Model
    values: Mapping[str, Floats]
    sample: Callable[[Floats], Floats]
    """Times to (times, variables)."""
    mesh: Floats
    """The ends of the steps, where the solver tells them."""

    def observe(self, formulas: Sequence[Node], times: Floats) -> Floats:
        """(times, formulas)"""
        return observe(self.model, self.values, formulas, times, lambda when: self.sample(when.ravel())[None])[0]


def series_of(model: Model) -> dict[str, Node]:
    """The columns of a run: the states, then the outputs."""
    return {name: model.meanings.get(name, symbol(name)) for name in (*model.states, *model.outputs)}


def simulate(
    model: Model,
    times: Sequence[float] | Array,
    parameters: Mapping[str, float] | None = None,
    *,
    method: str = "auto",
    step: float | None = None,
    rtol: float = SINGLE_RTOL,
    atol: float | None = None,
) -> "pd.DataFrame":
    """Solve a model from time zero.

    ``parameters`` changes parameters, and initial values by the state's name. ``method`` is ``auto``,
    ``compiled``, ``scipy``, ``stiff``, or with a ``step``: ``euler``, ``euler_in_place``, ``rk4`` or ``ddeint``.

    Returns a frame indexed by ``t``, with a column for each state and output. Raises `KermackError`
    if the solution blows up.
    """
    import pandas as pd

    grid, series = checked_times(times), series_of(model)
    limits.require_at_most(grid.size * len(series), limits.TABLE_CELLS, "values", "Ask for fewer times.")
    changes = dict(parameters) if parameters is not None else {}
    run = solve(model, changes, float(grid.max()), Method(method, step, rtol, atol))
    return pd.DataFrame(run.observe(list(series.values()), grid), pd.Index(grid, name="t"), list(series))


def solve(model: Model, changes: Mapping[str, float], horizon: float, method: Method) -> Run:
    values = model.resolve(changes)
    if any(value.ndim for value in values.values()):
        raise KermackError("a single run takes one number for each parameter. For several, use simulate_batch.")
    ends = np.array([0.0, horizon])
    if method.name == "ddeint":
        from kermack.solvers.ddeint_method import solve_ddeint

        return Run(model, values, solve_ddeint(model, values, horizon, method.step or 0.0), ends)
    if method.name in STEPPERS:
        past = solve_fixed_step(model, values, horizon, method.name, method.step or 0.0)
        return Run(model, values, past.sample, past.mesh())
    stiff = method.name == "stiff"
    if method.name == "compiled" or (method.name == "auto" and model.delays):
        if sample := _compiled(model, values, horizon, method):
            return Run(model, values, sample, ends)
        stiff = True
    from kermack.solvers.adaptive import LongRun, solve_adaptive

    try:
        past = solve_adaptive(model, values, horizon, method.rtol, method.atol, stiff, method.name == "auto")
    except LongRun:
        return solve(model, changes, horizon, replace(method, name="compiled"))
    return Run(model, values, past.sample, past.mesh())


def _compiled(
    model: Model, values: Mapping[str, Floats], horizon: float, method: Method
) -> Callable[[Floats], Floats] | None:
    """None if the problem is too stiff for it. Each sampling solves again, with the same steps."""
    from kermack.solvers.batch import solve_batch
    from kermack.solvers.compiled import layout
    from kermack.solvers.compiled.driver import Request

    System(model, values)  # names the value at fault, where the kernel could only give NaN
    request = Request(horizon, method.rtol, method.atol)
    trial = solve_batch(model, values, np.empty(0), request, rescue_stiff=False)
    if trial.status[0] == layout.BLEW_UP:
        raise blew_up(model, trial.reached[0])

    def sample(times: Floats) -> Floats:
        grid, position = np.unique(np.append(times, horizon), return_inverse=True)
        return solve_batch(model, values, grid, request).values[0, position[:-1]]

    return sample if trial.status[0] == layout.SOLVED else None
