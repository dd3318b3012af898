"""Tolerances, output grids and breakpoints: what all the solvers share."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from kermack import limits
from kermack.arrays import Array, Floats
from kermack.errors import KermackError, SolverError
from kermack.models.model import Model

SINGLE_RTOL = 1e-10
BATCH_RTOL = 1e-9
# A state that rises from exactly zero has an absolute tolerance at first: this share of rtol times the smallest
# initial value that is not zero.
NEWBORN_SHARE = 1e-6
BRIEF = 1e-4  # of the run: a longer step gets no such tolerance, since the state might grow unseen in it
SEED = 1e-24  # of that, unless the steps get stuck: what starts from next to nothing may still grow by itself
LEAST_ATOL = 1e-305  # the default otherwise, which is as good as none
UNDERFLOW = 1e-280  # smaller values are reported as zero
# Swings about a switch's edge are averaged out once they are below rtol, or this share, of its argument's terms.
SLIDING_BAND = 1e-8
# With t in a function or a power, no step is longer than this share of the run, lest it miss a short pulse.
LONGEST_FORCED_STEP = 0.005
MOST_ECHOES = 300
# At a breakpoint the model is read this share of the time inside the step, so that a step sees the
# side of a jump that it is on, whatever the rounding of t - lag.
NUDGE = 1e-14
PATIENCE = 20_000  # steps over which a solver's pace is judged, to see if it will reach the horizon
STANDSTILL = 1e-4  # progress in that many steps, as a share of the time so far
UPKEEP_EVERY = 16  # steps between the checks for noise and underflow
# A cycle has settled when its peaks, and their spacings, repeat to this share.
SETTLED = 0.01
LEVEL = 4e-15  # values within this share of each other are level, and a peak is at the first of them
# A swing smaller than this many times the error tolerance is the solver's own noise.
NOISE = 100.0


@dataclass(frozen=True)
class Request:
    """What to compute for each set."""

    horizon: float
    rtol: float
    atol: float | None = None
    summarise: bool = False
    max_steps: int = 5_000_000
    stiff: bool = False
    """Whether to take the stiff method from the start."""
    single: bool = False
    """Whether there will only ever be one set, so that rows need only one lane."""


def check_tolerances(rtol: float, atol: float | None) -> None:
    if not 1e-14 <= rtol < 1:
        raise KermackError(f"rtol must be at least 1e-14 and below 1, not {rtol:g}.")
    if atol is not None and not 0 < atol < math.inf:
        raise KermackError(f"atol must be above zero, not {atol:g}.")


def newborn_atol(model: Model, values: Mapping[str, Floats], rtol: float) -> Floats:
    smallest: Any = 1.0
    for state in model.states:
        if np.ndim(values[state]):
            smallest = np.where((size := np.abs(values[state])) > 0, np.fmin(size, smallest), smallest)
        elif abs(start := float(values[state])) > 0:
            smallest = np.minimum(abs(start), smallest)
    return np.maximum(rtol * NEWBORN_SHARE * smallest, 10 * LEAST_ATOL)


def longest_step(forced: bool, horizon: float) -> float:
    return LONGEST_FORCED_STEP * horizon if forced and horizon > 0 else math.inf


@cache
def echoes(lags: int, depth: int) -> Floats:
    """How many times each lag is added to an origin to give a breakpoint: (echoes, lags)."""
    while depth > 1 and math.comb(lags + depth, depth) > MOST_ECHOES:
        depth -= 1
    picks = [pick for n in range(depth + 1) for pick in combinations_with_replacement(range(lags), n)]
    return np.array([[pick.count(lag) for lag in range(lags)] for pick in picks], dtype=float)


def _holds_dates(given: Array) -> bool:
    """NumPy would turn some of these into nanoseconds since 1970 without a word."""
    kinds = (date, timedelta, np.datetime64, np.timedelta64)
    if given.dtype.kind in "OU":
        return any(isinstance(item, kinds) or re.match(r"\d{4}-\d", str(item)) for item in given.flat)
    return given.dtype.kind in "mM"


def checked_times(times: Any) -> Floats:
    try:
        grid = None if _holds_dates(np.asarray(times)) else np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        raise KermackError("times must be a sequence of numbers.") from None
    if grid is None:
        raise KermackError(
            "times must be numbers in the model's unit of time, counted from its start, not dates or durations. "
            "For days, pass (dates - start) / pandas.Timedelta(days=1)."
        )
    if grid.ndim != 1 or not grid.size or not np.isfinite(grid).all() or grid.min() < 0:
        raise KermackError("times must be one or more finite numbers, none before the start at time zero.")
    limits.require_at_most(grid.size, limits.OUTPUT_POINTS, "output points", "Ask for fewer.")
    return grid


def check_horizon(until: float) -> None:
    if not 0 < until < math.inf:
        raise KermackError(f"'until' must be a time above zero, not {until:g}.")


def output_grid(until: float, every: float | None = None) -> Floats:
    """0, every, 2·every ... and ``until`` itself. By default, a round spacing that gives 100 to 1,000 points."""
    check_horizon(until)
    if every is None:
        every = 10.0 ** math.floor(math.log10(until) - 2)
    if not 0 < every < math.inf:
        raise KermackError(f"'every' must be a spacing above zero, not {every:g}.")
    limits.require_at_most(until / every, limits.OUTPUT_POINTS, "output points", "Raise 'every' or lower 'until'.")
    # Rounded, so that 3 × 0.1 is the 0.3 that the user has in mind.
    grid = np.arange(math.ceil(until / every - 1e-9)) * every
    digits = 14 - math.ceil(math.log10(until))
    return np.append(np.round(grid, digits) if 0 <= digits <= 22 else grid, until)


def thread_count(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if threads < 1:
        raise KermackError(f"threads must be 1 or more, not {threads}.")
    return threads


def failure(model: Model, cause: str, time: float, atol: float | None) -> SolverError:
    """``cause`` is one of the keys below."""
    message = {
        "blows up": "the solution of {} blows up near t = {:.6g}. Check the signs and parameters, or end the run "
        "before then.",
        "undefined": "the rates of {} have no finite value near t = {:.6g}. Look for a division by zero, or a root, "
        "power or logarithm of a negative number.",
        "chatters": "the switches of {} turn ever more often near t = {:.6g}, in a way that the solver cannot average. "
        "End the run before then, or smooth them, as with (1 + tanh(k * x)) / 2 for step(x)."
        + " An event that they fire needs a gap between its levels."
        * any(event.when for event in model.events),
        "crawls": "the solution of {} needs too many steps to get beyond t = {:.6g}. Shorten the run, loosen rtol, or "
        "give an atol.",
        "sudden": "the rates of {} have no finite value near t = {:.6g}, or are too fast for the digits of the time. "
        "Look for a division by zero, or slow the fastest rate down.",
        "endless": "an event of {} fires without end near t = {:.6g}: what it sets makes a condition turn true "
        "again at once, or ever sooner. Leave a gap between the levels at which it turns on and off, or end the run "
        "before then.",
        "future": "a delayed state of {} asks for a moment in the future near t = {:.6g}. In y(x), x is the moment "
        "that is read: keep it at or before t. For a product, write y * (x).",
        "ends": "the solution of {} ends at t = {:.6g}: a lag's moment comes to a jump in the past, and is turned back "
        "from both sides of it. Smooth the history, or end the run before then.",
    }[cause].format(model.name, time)
    doubt = (
        " That may be the solver's error in a state below atol: try without it." if atol and cause != "crawls" else ""
    )
    return SolverError(message + doubt)
