"""Single runs through SciPy: DOP853, changing to LSODA where the problem turns out stiff.

Delays are handled by the method of steps: no step is longer than the shortest constant lag. A step that is longer
than a varying lag is retaken, shorter, unless extrapolating the past foresaw it. Switches, slides and troughs are
handled between SciPy's steps, by `stepping`.
"""

import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import DOP853, LSODA

from kermack.arrays import Array, Floats
from kermack.errors import SolverError
from kermack.models.model import Model
from kermack.solvers.compiled import layout as at
from kermack.solvers.dynamics import Locate
from kermack.solvers.settings import BRIEF, NUDGE, PATIENCE, STANDSTILL, UPKEEP_EVERY, Request, failure
from kermack.solvers.stepping import breakpoints, sliding, switches, troughs
from kermack.solvers.system import Past, Piece, System, inside

MAX_STEPS = 1_000_000
MOST_QUICK_CROSSINGS = 50_000
FORESIGHT = 30.0  # times the tolerance, since an error in a delayed state is felt only through a step's length
STIFFNESS_CHECK_EVERY = 50
# DOP853 is stable up to about h·|λ| = 6. Near that, stability is choosing the step, not accuracy.
STIFF_STEP = 2.0
# Enough to hold the interpolants of both methods, which are of degree 7 and up to 12.
_NODES = chebyshev.chebpts2(13)
_FIRST, _SECOND = (chebyshev.chebder(np.linalg.inv(chebyshev.chebvander(_NODES, 12)), order) for order in (1, 2))


def solve_adaptive(model: Model, values: Mapping[str, Floats], request: Request) -> Past:
    """Solve one parameter set from time zero to the horizon. Raises `SolverError` if it cannot get there."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _Integration(System(model, values, request, Locate.ALL), request).run()


class _Emptied:
    """An interpolant that gives zero for values below ``least``."""

    def __init__(self, piece: Any, least: Floats) -> None:
        self.piece, self.least, self.t, self.t_old = piece, least, piece.t, piece.t_old

    def __call__(self, time: Any) -> Floats:
        values = self.piece(time).T
        return np.where(np.abs(values) < self.least, 0.0, values).T


class _Integration:
    def __init__(self, system: System, request: Request) -> None:
        self.system, self.request, self.stiff = system, request, False
        self.counts, self.work, self.past = system.counts, system.work, Past(system.initial)
        self.counts[at.EXPAND_STEP], self.counts[at.EXPAND_PAST] = self._expand_step, self._expand_past
        system.expand_earlier, self.past.firings = self._expand_earlier, system.firings
        self.t = self.h = self.start = self.end = self.checked = 0.0
        # SciPy's solvers keep this very array, and read it at each step.
        self.atol = np.empty_like(system.y)
        self.noise, self.watchful = np.zeros_like(system.y), False
        # The logarithm of what each variable has been multiplied by: now, and when each step was taken.
        self.lifted, self.lifted_then = np.zeros_like(system.y), []  # type: ignore[var-annotated]
        self.idle: Floats | None = None
        """Below this, a state that rests at zero is taken to be there still. LSODA's linear algebra leaks into it."""
        self._derivatives = lru_cache(maxsize=64)(self._fit)

    def run(self) -> Past:
        system = self.system
        while True:
            self.start, self.end = self.t, system.restart(self.t, self._earlier)
            if self.t >= self.request.horizon and np.isfinite(system.y).all():
                self.past.final = system.y.copy()
                return self.past
            if not np.isfinite([system.y, system.rates]).all():
                raise self._failure(at.BLEW_UP if np.abs(system.y).max() > 1e150 else at.UNDEFINED)
            guess = self.request.rtol**0.2 / float(breakpoints.pace(self.counts, self.work))
            self.h = self.h or min(guess, 0.1 * self.request.horizon)
            if not self._go_on():
                summaries = self.work[self.counts[at.SUMMARY] :][: at.SUMMARY_ROWS * len(system.y)]
                summaries.reshape(len(system.y), -1)[:, [at.PEAK, at.LOWEST]] = self.past.ranges()
                cause = troughs.unstick(self.counts, self.work, np.float64(self.t), np.True_)
                if cause != at.SOLVED:
                    raise self._failure(cause)
                self.h = troughs.RETRY * (self.t + troughs.RETRY * self.request.horizon)

    def _failure(self, cause: float) -> SolverError:
        return failure(self.system.model, at.CAUSES[int(cause)], self.t, self.request.atol)

    def _earlier(self, time: float) -> Floats:
        if self.start == self.t < time and self.counts[at.RECALLS] and (self.past.ends or [0])[-1] <= self.t:
            return self.system.y + (time - self.t) * self.system.rates  # the last step does not hold beyond a jump
        if not self.work[at.DEEP]:
            return self.past.at(time)
        return self.past.at(time) * np.exp(self.lifted - self.lifted_then[self.past.index(time)])

    def _slope(self, t: float, y: Floats) -> Floats:
        if self.idle is not None:
            y = np.where(np.abs(y) < self.idle, 0.0, y)
        return self.system.slope(inside(t, self.start, self.end), y, self._earlier)

    def _go_on(self) -> bool:
        """Step until something calls for a restart. False if the steps shrink to nothing."""
        system = self.system
        if self.end - self.t < 4 * NUDGE * self.t:
            y = system.y.copy()
            self.past.add(y, self.end, lambda time: np.multiply.outer(y, np.ones_like(time)))
            self.lifted_then.append(self.lifted)
            self.t = self.end
            return True
        solver = self._solver()
        while solver.status == "running":
            floored = (system.y == 0) | (self.h <= BRIEF * self.request.horizon)
            self.atol[:] = np.where(floored, system.block(at.FLOOR), self.work[at.ATOL]) + self.noise
            resting = self.stiff and ((system.y == 0) & (system.rates == 0) & (self.atol > self.work[at.ATOL]))
            self.idle = 1e-3 * self.atol * resting if np.any(resting) else None
            if self.stiff:  # LSODA weighs an error by the value at the start of the step alone
                self.atol += np.where(system.y == 0, self.request.rtol * self.h * np.abs(system.rates), 0.0)
            self.work[at.LATEST_READ] = 0.0
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all() or solver.t <= self.t * (1 + NUDGE / 10):
                if solver.status == "finished" and np.isfinite(solver.y).all():
                    self._accept(solver)
                    return True
                # LSODA strides into trouble, so DOP853 goes on from before it, and finds where it is.
                was_stiff, self.stiff = self.stiff, False
                system.rates[:] = self._slope(self.t, system.y)
                return was_stiff
            if not self._accept(solver):
                return True
            steps = len(self.past.ends)
            if not self.stiff and steps % STIFFNESS_CHECK_EVERY == 0 and self._is_stiff():
                self.stiff = True
                return True
        return True

    def _solver(self) -> Any:
        longest = min(self.work[at.MAX_STEP], self.work[at.SHORTEST_LAG])
        first = max(self.h * (1e-3 if self.stiff else 1), 4 * NUDGE * self.t)  # LSODA starts at order one
        if (self.system.block(at.FLOOR) > self.work[at.ATOL]).any():
            first = min(first, max(BRIEF * self.request.horizon, 4 * NUDGE * self.t))
        self.atol[:] = self.work[at.NEWBORN_ATOL]
        return (LSODA if self.stiff else DOP853)(
            self._slope,
            self.t,
            self.system.y.copy(),
            self.end,
            first_step=min(first, longest, self.end - self.t),
            max_step=longest,
            rtol=max(self.request.rtol, 100 * np.finfo(float).eps),
            atol=self.atol,
        )

    def _accept(self, solver: Any) -> bool:
        """Take a step over, as far as the first crossing of a switch. False if the solver must start anew."""
        system, counts, work = self.system, self.counts, self.work
        before, piece = self.t, solver.dense_output()
        if self.idle is not None:
            piece = _Emptied(piece, self.idle)
        if counts[at.RECALLS] and not self._foresaw(piece, solver.t):
            self.h = (solver.t - before) / 2
            return False
        self.past.add(system.y.copy(), solver.t, piece)
        self.lifted_then.append(self.lifted)
        found, steps = np.inf, len(self.past.ends)
        if counts[at.SWITCHES]:
            work[[at.NOW, at.UNTIL, at.DUE]] = before, solver.t, 1.0
            switches.search(counts, work, 0)
            found = float(work[at.FOUND])
            if work[at.SHORTER] < np.inf:
                self.h = float(work[at.SHORTER])
                self.past.drop_last()
                self.lifted_then.pop()
                self._derivatives.cache_clear()
                return False
        self.t = self.past.ends[-1] = min(found, solver.t)
        if solver.status == "running":
            self.h = solver.t - before
        new = piece(self.t) if found < solver.t or self.idle is not None else solver.y
        newborn = np.flatnonzero(system.block(at.FLOOR) > work[at.ATOL])
        for i in newborn.tolist():
            troughs.mature(counts, work, i, system.y[i] + (self.t - before) * system.rates[i], new[i], np.True_)
        system.y[:] = new
        self._check_pace(steps)
        tending = not self.request.atol and (self.watchful or steps % UPKEEP_EVERY == 1)
        if tending or newborn.size or counts[at.SWITCHES] or solver.status != "running" or steps % PATIENCE == 0:
            system.rates[:] = self._slope(self.t, system.y)
        if counts[at.SWITCHES] and found == np.inf:
            sliding.release(counts, work, np.True_)
        return found == np.inf and not (tending and self._upkeep())

    def _foresaw(self, piece: Piece, end: float) -> bool:
        """A lag shorter than the step was read by extrapolation. Whether that was as good as the step itself."""
        moment, slots = min(float(self.work[at.LATEST_READ]), end), self.system.slots
        if moment <= self.t or end - self.t < self.request.rtol * (self.t + 1e-3 * self.request.horizon):
            return True
        guess, found = self._earlier(moment)[slots], piece(moment)[slots]
        return bool((np.abs(guess - found) <= FORESIGHT * (self.request.rtol * np.abs(found) + self.atol[slots])).all())

    def _upkeep(self) -> bool:
        """The checks of `troughs`, after the slope has been taken. True if they change the state."""
        system, t = self.system, np.float64(self.t)
        troughs.measure_noise(self.counts, self.work, np.True_)
        spans = np.full(len(system.y), self.h)
        if self.stiff and self._noisy(spans).any():  # an implicit method damps noise in a state that relaxes fast
            spans /= np.fmax(1, self.h * np.abs(np.diag(self._jacobian())))
        near, changed = troughs.lift(self.counts, self.work, t, np.True_)
        system.block(at.NOISE)[changed | ~self._noisy(spans)] = 0.0
        self.noise = spans * system.block(at.NOISE)
        self.watchful = bool(near or self.noise.any())
        if changed:
            self.lifted = self.lifted + np.log(system.block(at.TRIAL))
        return bool(changed)

    def _noisy(self, spans: Floats) -> Array:
        return np.array([troughs.is_noisy(self.counts, self.work, i, span) for i, span in enumerate(spans)])

    def _check_pace(self, steps: int) -> None:
        left = self.request.horizon - self.t
        crossings = self.work[at.CROSSINGS]
        if steps % PATIENCE == 0:
            # A stiff solver starts slowly and then strides, so its early pace says little.
            slow = PATIENCE * left > (100 if self.stiff else 1) * MAX_STEPS * (self.t - self.checked)
            if crossings > 0.1 * steps:  # swings about a switch get quick just before they are averaged out
                hopeless = crossings > MOST_QUICK_CROSSINGS or self.t - self.checked < STANDSTILL * self.t
                if steps >= MAX_STEPS or (slow and hopeless):
                    raise self._failure(at.CHATTERS)
            elif steps >= MAX_STEPS or (slow and not troughs.is_sinking(self.counts, self.work, np.float64(self.h))):
                raise self._failure(at.TOO_MANY_STEPS)
            self.checked = self.t

    def _jacobian(self) -> Floats:
        """(variables, variables), by forward differences with the past held. It is transposed: row j is ∂f/∂y_j."""
        y = self.system.y
        nudges = 1e-7 * (np.abs(y) + 1e-6 * np.abs(y).max() + 1e-200)
        moved = np.array([self._slope(self.t, y + row) for row in np.diag(nudges)])
        return (moved - self._slope(self.t, y)) / nudges[:, None]

    def _is_stiff(self) -> bool:
        """Whether the fastest decay limits the step, with enough of the run left for a change of method to pay."""
        if self.end - self.t < 10 * STIFFNESS_CHECK_EVERY * self.h:
            return False
        jacobian = self._jacobian()
        return bool(np.isfinite(jacobian).all() and -np.linalg.eigvals(jacobian).real.min() * self.h > STIFF_STEP)

    def _fit(self, index: int) -> tuple[float, float, Floats, Floats]:
        """A step's middle, half its length, its slope's Chebyshev coefficients, and half a bound on its curvature."""
        piece: Any = self.past.pieces[index]
        middle, half = (piece.t + piece.t_old) / 2, (piece.t - piece.t_old) / 2
        values = piece(middle + half * _NODES).T
        values -= values[0]
        if half < 1e-9 * middle:  # the nodes' times are rounded too much for more than a line
            return middle, half, values[-1:] / (2 * half), 0 * values[0]
        return middle, half, _FIRST @ values / half, np.abs(_SECOND @ values).sum(axis=0) / (2 * half**2)

    def _series(self, index: int, time: float) -> Floats:
        """(3, variables): the values, the slopes, and half a bound on the second derivatives."""
        piece: Piece = self.past.pieces[index]
        if not hasattr(piece, "t_old"):
            return np.outer([1, 0, 0], piece(time))
        middle, half, slope, bound = self._derivatives(index)
        return np.array([piece(time), chebyshev.chebval((time - middle) / half, slope), bound])

    def _expand_step(self, counts: list[Any], work: Floats) -> None:
        series = self._series(len(self.past.ends) - 1, work[at.CLOCK]).ravel()
        work[counts[at.SERIES] :][: series.size] = series

    def _expand_earlier(self, variable: int, moment: float) -> tuple[Floats, ...]:
        if not moment > 0 or not self.past.ends:
            return self.system.initial[variable], *np.array([0.0, 0.0, -np.inf, 0.0 if moment <= 0 else np.inf])
        index = self.past.index(moment)
        start, end = self.past.ends[index - 1] if index else 0.0, self.past.ends[index]
        return *self._series(index, moment)[:, variable], *np.array([start, end if moment <= end else np.inf])

    def _expand_past(self, counts: list[Any], work: Floats) -> None:
        system, reach = self.system, np.inf
        terms = len(system.lags)
        for term, (variable, lag) in enumerate(zip(system.delayed, system.lags, strict=True)):
            when = work[at.READ_AT] - lag
            if when > 0 and lag > 0 and self.past.ends:
                index = self.past.index(when)
                series, until = self._series(index, when)[:, variable], self.past.ends[index]
            else:
                series, until = np.array([system.initial[variable], 0, 0]), 0.0
            work[counts[at.PAST_SERIES] + term :][: 3 * terms : terms] = series
            reach = min(reach, until - when) if until >= when else reach
        work[at.REACH] = reach
