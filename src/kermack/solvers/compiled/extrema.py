"""Peaks, troughs and periods, located on each step's polynomial as the solver goes."""

import math

from kermack.solvers.compiled.dense import polynomial
from kermack.solvers.compiled.lanes import (
    Lanes,
    Mask,
    Pointer,
    any_lane,
    inlined,
    load,
    maximum,
    minimum,
    store,
    where,
)
from kermack.solvers.compiled.layout import (
    CREST,
    CREST_TIME,
    LOWEST,
    PEAK,
    PEAK_TIME,
    PERIOD,
    SPACING,
    TROUGH,
)
from kermack.solvers.settings import NOISE, SETTLED


@inlined
def note_value(summary: Pointer, value: Lanes, time: Lanes, valid: Mask) -> None:
    higher = valid & (value > load(summary, PEAK))
    store(summary, PEAK, where(higher, value, load(summary, PEAK)))
    store(summary, PEAK_TIME, where(higher, time, load(summary, PEAK_TIME)))
    store(summary, LOWEST, where(valid & (value < load(summary, LOWEST)), value, load(summary, LOWEST)))
    store(summary, TROUGH, where(valid & (value < load(summary, TROUGH)), value, load(summary, TROUGH)))


@inlined
def turning_point(dense: Pointer, start_slope: Lanes, end_slope: Lanes) -> Lanes:
    """Where in the step the slope is zero: the secant's guess, then Newton's method."""
    c1, c2, c3, c4 = load(dense, 1), 2.0 * load(dense, 2), 3.0 * load(dense, 3), 4.0 * load(dense, 4)
    x = start_slope / (start_slope - end_slope)
    for _ in range(4):
        moved = x - (c1 + x * (c2 + x * (c3 + x * c4))) / (c2 + x * (2.0 * c3 + x * 3.0 * c4))
        x = where(moved == moved, minimum(maximum(moved, 0.0), 1.0), x)
    return x


@inlined
def note_step(
    summary: Pointer,
    dense: Pointer,
    t: Lanes,
    h: Lanes,
    slopes: tuple[Lanes, Lanes],
    noise: Lanes,
    accepted: Mask,
) -> None:
    """Look for a crest or a trough inside an accepted step."""
    start, end = slopes
    crest = accepted & (start > 0.0) & (end <= 0.0)
    turns = crest | (accepted & (start < 0.0) & (end >= 0.0))
    if not any_lane(turns):
        return
    x = turning_point(dense, start, end)
    value, time = polynomial(dense, x), t + x * h
    note_value(summary, value, time, turns)
    swing, spacing = value - load(summary, TROUGH), time - load(summary, CREST_TIME)
    settled = (swing > NOISE * noise) & (abs(value - load(summary, CREST)) < SETTLED * swing)
    settled = settled & ~(abs(spacing - load(summary, SPACING)) > SETTLED * spacing)
    store(summary, PERIOD, where(crest, where(settled, spacing, math.nan), load(summary, PERIOD)))
    store(summary, SPACING, where(crest, spacing, load(summary, SPACING)))
    store(summary, CREST_TIME, where(crest, time, load(summary, CREST_TIME)))
    store(summary, CREST, where(crest, value, load(summary, CREST)))
    store(summary, TROUGH, where(crest, value, load(summary, TROUGH)))
