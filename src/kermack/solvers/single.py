"""One run of a model, by any method."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack import limits
from kermack.arrays import Array, Floats
from kermack.errors import KermackError, unknown, warn
from kermack.models.expression import Node
from kermack.models.model import Model
from kermack.models.series import doubts as doubts_of_series
from kermack.models.stages import with_stages
from kermack.solvers import negative
from kermack.solvers.batch import solve_batch
from kermack.solvers.compiled.driver import program
from kermack.solvers.compiled.layout import CAUSES, SOLVED
from kermack.solvers.compiled.trace import Trace
from kermack.solvers.extrema import close_grid
from kermack.solvers.fixed_step import STEPPERS, solve_fixed_step
from kermack.solvers.observing import observe
from kermack.solvers.settings import SINGLE_RTOL, Request, check_tolerances, checked_times, failure
from kermack.solvers.system import check_values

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
    """The ends of the steps; or as many even ones, where the solver does not tell them."""
    ranges: Floats
    """(variables, 2): the highest and the lowest values at the ends of the steps."""
    method: Method
    firings: Sequence[tuple[float, int]] = ()
    """The time and the number of each event that fired."""

    def events(self) -> dict[str, dict[str, Any]]:
        """When each event fired, by its name or else by its place in the model."""
        found = {}
        for index, event in enumerate(self.model.events):
            times = [time for time, number in self.firings if number == index]
            first, last = (times[0], times[-1]) if times else (None, None)
            found[f"{event.name or event.number}{event.group}"] = {
                "count": len(times),
                "first": first,
                "last": last,
                "times": times,
            }
        return found

    def observe(self, formulas: Sequence[Node], times: Floats) -> Floats:
        """(times, formulas)"""
        rtol = None if self.method.name in FIXED_STEP_METHODS else self.method.rtol
        return observe(self.model, self.values, formulas, times, lambda when: self.sample(when.ravel())[None], rtol)[0]

    def warnings(self, states: Floats) -> list[str]:
        """``states`` is the solution as it is reported, (times, states)."""
        seen = self.ranges[: len(self.model.states)].T
        seen = seen if self.model.stages else np.vstack([states, seen])
        highest, lowest = seen.max(axis=0, keepdims=True), seen.min(axis=0, keepdims=True)
        found = negative.shortfalls(self.model, highest, lowest, self.method.rtol, self.method.atol)
        doubts = list(doubts_of_series(self.model.knots, self.values, float(self.mesh[-1])))
        if not found:
            return doubts
        grid, times = close_grid(self.mesh), {}
        for index, (name, column) in enumerate(zip(self.model.states, self.sample(grid).T, strict=False)):
            if name in found and (i := int(np.argmax(column < (below := 1e-6 * found[name]["lowest"])))):
                fine = np.linspace(grid[i - 1], grid[i], 1001)
                times[name] = fine[np.argmax(self.sample(fine)[:, index] < below)]
        return doubts + negative.warnings_of(found, times=times)


@lru_cache(maxsize=64)
def series_of(model: Model) -> Mapping[str, Node]:
    """The columns of a run: the states, then the outputs."""
    return {name: model.column(name) for name in (*model.stated.states, *model.outputs)}


@lru_cache(maxsize=64)
def _columns(model: Model) -> "pd.Index":
    import pandas as pd

    return pd.Index(list(series_of(model)))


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
    """A frame indexed by ``t``, with a column for each state and output. It warns if a compartment goes negative."""
    import pandas as pd

    changes = dict(parameters) if parameters is not None else {}
    model = with_stages(model, changes)
    grid, series = checked_times(times), series_of(model)
    limits.require_at_most(grid.size * len(series), limits.TABLE_CELLS, "values", "Ask for fewer times.")
    run = solve(model, changes, float(grid.max()), Method(method, step, rtol, atol))
    table = run.observe(list(series.values()), grid)
    for message in run.warnings(table[:, : len(model.stated.states)]):
        warn(message)
    frame = pd.DataFrame(table, pd.Index(grid, name="t"), _columns(model).view(), copy=False)
    if model.events:
        frame.attrs["events"] = run.events()
    return frame


def solve(model: Model, changes: Mapping[str, float], horizon: float, method: Method) -> Run:
    """Solve one parameter set from time zero to ``horizon``. ``changes`` replace parameters and initial values."""
    model = with_stages(model, changes)
    values = model.resolve(changes)
    if any(value.ndim for value in values.values()):
        raise KermackError("a single run takes one number for each parameter. For several, use simulate_batch.")
    if method.name == "ddeint":
        from kermack.solvers.ddeint_method import solve_ddeint

        sample = solve_ddeint(model, values, horizon, method.step or 0.0)
        return Run(model, values, sample, np.array([0.0, horizon]), sample(np.zeros(2)).T, method)
    if method.name in STEPPERS:
        past = solve_fixed_step(model, values, horizon, method.name, method.step or 0.0)
        return Run(model, values, past.sample, past.mesh(), past.ranges(), method, past.firings)
    request = Request(horizon, method.rtol, method.atol, stiff=method.name == "stiff", single=True)
    if method.name == "scipy":
        from kermack.solvers.adaptive import solve_adaptive

        past = solve_adaptive(model, values, request)
        return Run(model, values, past.sample, past.mesh(), past.ranges(), method, past.firings)
    return _compiled(model, values, request, method)


def _compiled(model: Model, values: Mapping[str, Floats], request: Request, method: Method) -> Run:
    """If it has too many steps to keep, each sampling solves it again, with the same ones."""
    check_values(model, values, request.horizon)
    n, trace = len(model.variables), Trace()
    ends, ranges = program(model).run(values, np.empty(0), np.empty((1, 0, n)), request, trace)
    status, reached, count = ends[0]
    if status != SOLVED:
        raise failure(model, CAUSES[status], reached, method.atol)
    if trace.steps is not None:
        return Run(model, values, trace.sample, np.append(0.0, trace.steps[:, 2]), ranges[0], method, trace.firings)

    def sample(times: Floats) -> Floats:
        grid, position = np.unique(np.append(times, request.horizon), return_inverse=True)
        return solve_batch(model, values, grid, request).values[0, position[:-1]]

    mesh = np.linspace(0, request.horizon, 2 + int(min(count, limits.OUTPUT_POINTS / 5 / n)))
    return Run(model, values, sample, mesh, ranges[0], method, trace.firings)
