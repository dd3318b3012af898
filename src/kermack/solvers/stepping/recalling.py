"""Reading a state at a moment that depends on time or on the states."""

import math

from kermack.solvers.compiled import layout as at
from kermack.solvers.stepping.rows import Lanes, Pointer, load, maximum, spread, store, where

# A lag that vanishes is below zero by about the error of a stage. Beyond this many times rtol, it is an error.
LEEWAY, LEAST_LEEWAY = 1e3, 1e-9


def recalled(work: Pointer, earlier: Lanes, moment: Lanes, present: Lanes, t: Lanes) -> Lanes:
    """The value to use, given the one that was looked up. NaN if the moment is in the future, so that a step fails."""
    moment = spread(moment)
    leeway = maximum(LEEWAY * load(work, at.RTOL), LEAST_LEEWAY) * (t + 1e-3 * load(work, at.HORIZON))
    ahead = moment > t + leeway
    store(work, at.READ_AHEAD, where(ahead, t, load(work, at.READ_AHEAD)))
    store(
        work,
        at.LATEST_READ,
        where((moment < t) & (moment > load(work, at.LATEST_READ)), moment, load(work, at.LATEST_READ)),
    )
    return where(ahead, math.nan, where(moment >= t, present, earlier))


def has_read_ahead(work: Pointer, t: Lanes) -> Lanes:
    """Whether the future was asked for at about this time."""
    return load(work, at.READ_AHEAD) >= t * (1.0 - 1e-6)
