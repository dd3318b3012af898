"""When the kernel gives up on a set: because the stiff method would be quicker, or because it would never finish."""

from kermack.solvers.compiled import layout as at
from kermack.solvers.methods.stages import Work, larger, weight_of
from kermack.solvers.settings import PATIENCE, STANDSTILL
from kermack.solvers.stepping.rows import Lanes, Mask, any_lane, load, maximum, minimum, spread, where
from kermack.solvers.stepping.troughs import is_sinking
from kermack.solvers.translation.lanes import known, rough_power

WATCH_EVERY, STIFF_SIGNS = 5, 3.0
FEWEST_STIFF_STEPS = 30  # that any run is taken to need
MOST_QUICK_CROSSINGS = 200_000
STIFF_LENIENCE = 100.0  # the stiff method starts slowly and then strides, so its early pace says little


def signs_of_stiffness(work: Work, signs: Lanes, t: Lanes, h: Lanes, steps: int, free: Mask) -> Lanes:
    """Count a step of the length that error control chose for or against stiffness.

    It counts for it if it is much longer than the fastest decay would allow, were that being followed; if the solution
    hardly moves in it; and if so many are left that it pays to start again.
    """
    counts, rows, method = work.counts, work.rows, known("method")
    left, rtol = (load(rows, at.HORIZON) - t) / h, load(rows, at.RTOL)
    pays = free & (left > counts[at.STIFF_COST] * (steps + FEWEST_STIFF_STEPS))
    if not any_lane(pays):
        return where(free, 0.0, signs)
    followed = minimum(12.0 * rough_power(rtol, 1.0 / method.ERROR_ORDER), 0.7 * method.STABLE)
    moved = spread(0.0)
    for i in range(work.n):
        new = load(work.stage, i)
        moved = larger(moved, abs(new - load(work.y, i)) * weight_of(work, i, new, h))
    idle = (moved * rtol < 0.3 * rough_power(rtol, 1.0 / 6.0)) | (left > counts[at.MAX_STEPS])
    stiff = idle & (method.stiffness(work, h) > followed)
    return where(pays, maximum(signs + where(stiff, 1.0, -1.0), 0.0), where(free, 0.0, signs))


def judge_pace(work: Work, status: Lanes, t: Lanes, progress: Lanes, h: Lanes, steps: int) -> Lanes:
    """Give up where the last PATIENCE steps, which made this ``progress``, show that the limit would be passed."""
    counts, rows, most = work.counts, work.rows, work.counts[at.MAX_STEPS]
    reach = progress * most * (1.0 if known("scheme").explicit else STIFF_LENIENCE)
    slow = (reach < PATIENCE * (load(rows, at.HORIZON) - t)) & ~is_sinking(counts, rows, h)
    spent, crossings = spread(steps) >= most, load(rows, at.CROSSINGS)
    # Swings about a switch get quick just before they are averaged out, so they are given longer.
    switching = crossings > 0.1 * steps
    hopeless = (crossings > MOST_QUICK_CROSSINGS) | (progress < STANDSTILL * t)
    failed = spent | (slow & (~switching | hopeless))
    return where(failed, where(switching, at.CHATTERS, at.TOO_MANY_STEPS), status)
