"""Peaks and troughs, located on each step's polynomial as the solver goes."""

import math

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.dense import Polynomial, coefficients, polynomial, scatter, taylor
from kermack.solvers.settings import LEVEL, NOISE
from kermack.solvers.stepping.rows import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    floor,
    load,
    maximum,
    minimum,
    rows_from,
    store,
    where,
)
from kermack.solvers.stepping.workspace import flagged, update


def summary_of(counts: Pointer, work: Pointer, i: int) -> Pointer:
    return rows_from(work, counts[at.SUMMARY] + at.SUMMARY_ROWS * i)


def begin_summary(summary: Pointer) -> None:
    for row in range(at.SUMMARY_ROWS):
        store(summary, row, -math.inf if row == at.PEAK else math.inf if row == at.LOWEST or row == at.BOTTOM else 0.0)


def note_range(summary: Pointer, value: Lanes) -> None:
    update(summary, at.PEAK, value > load(summary, at.PEAK), value)
    update(summary, at.LOWEST, value < load(summary, at.LOWEST), value)


def note_peak_time(summary: Pointer, value: Lanes, time: Lanes, valid: Mask) -> None:
    update(summary, at.PEAK_TIME, valid & (value - LEVEL * abs(value) > load(summary, at.PEAK)), time)


def note_value(counts: Pointer, work: Pointer, peaks: Pointer, i: int, value: Lanes, time: Lanes, valid: Mask) -> None:
    """Take a variable's values in the order of time. A peak is one from which it has fallen by more than noise.

    ``peaks`` is a ring, (KEPT_PEAKS + 1, sets, variables, 3): time, height, and the lowest value since the peak before.
    """
    summary, margin = summary_of(counts, work, i), LEVEL * abs(value)
    note_peak_time(summary, value, time, valid)
    note_range(summary, where(valid, value, math.nan))
    largest = maximum(load(summary, at.PEAK), -load(summary, at.LOWEST))
    noise = NOISE * (load(work, at.RTOL) * largest + load(work, at.ATOL))
    rising, top, bottom = flagged(summary, at.RISING), load(summary, at.TOP), load(summary, at.BOTTOM)
    fallen, risen = valid & rising & (value < top - noise), valid & ~rising & (value > bottom + noise)
    if any_lane(fallen):  # the other lanes scribble on their next place
        count, n = load(summary, at.PEAK_COUNT), counts[at.VARIABLES]
        slot = count - floor((count + 0.5) / (at.KEPT_PEAKS + 1)) * (at.KEPT_PEAKS + 1)
        place = 3.0 * ((slot * counts[at.SETS] + load(work, at.DESTINATION)) * n + i)
        scatter(peaks, place, 0, load(summary, at.TOP_TIME))
        scatter(peaks, place, 1, top)
        scatter(peaks, place, 2, bottom)
        update(summary, at.PEAK_COUNT, fallen, count + 1.0)
    higher = risen | (valid & (value - margin > top))
    update(summary, at.TOP, higher, value)
    update(summary, at.TOP_TIME, higher, time)
    update(summary, at.BOTTOM, fallen | (valid & (value < bottom)), value)
    update(summary, at.RISING, fallen | risen, where(risen, 1.0, 0.0))


def turning_point(c: Polynomial, start_slope: Lanes, end_slope: Lanes) -> Lanes:
    """The share of the step at which the slope is zero, given that it changes sign: a secant, then Newton's method."""
    x = start_slope / (start_slope - end_slope)
    for _ in range(len(c) - 1):
        moved = x - 0.5 * taylor(c, x)[1] / taylor(c, x)[2]
        x = where(moved == moved, minimum(maximum(moved, 0.0), 1.0), x)
    return x


def note_step(
    counts: Pointer, work: Pointer, peaks: Pointer, t: Lanes, h: Lanes, end: Lanes, accepted: Mask, landed: Mask
) -> None:
    """Note any turning point inside an accepted step, and its end where the slope may not go on as it is."""
    for i in range(counts[at.VARIABLES]):
        first, last = load(work, counts[at.SLOPES] + i), load(work, counts[at.END_SLOPE] + i)
        turns = accepted & (((first > 0.0) & (last <= 0.0)) | ((first < 0.0) & (last >= 0.0)))
        new = load(work, counts[at.STAGE] + i)
        if any_lane(turns):
            c = coefficients(rows_from(work, counts[at.DENSE]), i)
            x = turning_point(c, first, last)
            note_value(counts, work, peaks, i, polynomial(c, x), t + x * h, turns)
        if any_lane(turns | landed):
            note_value(counts, work, peaks, i, new, end, turns | landed)
        note_peak_time(summary_of(counts, work, i), new, end, accepted)
