"""Dormand and Prince's method of order 8, with error estimates of orders 5 and 3, and an interpolant of order 7.

It is DOP853 of Hairer, Nørsett and Wanner's "Solving Ordinary Differential Equations I". The coefficients are SciPy's.
Its own estimate is of the error at the end of a step, and now and then misses one of 100,000 times the tolerance. So a
step must also obey the equations at a point inside it, which bounds the error of the output and of the history.
"""

from numpy.polynomial import Polynomial
from scipy.integrate import DOP853

from kermack.solvers.compiled import layout as at
from kermack.solvers.methods.stages import Work, column, evaluate, fastest_rate, larger, mix, take_stage, weight_of
from kermack.solvers.stepping.rows import Lanes, load, rows_from, spread, store
from kermack.solvers.stepping.workspace import block

ERROR_ORDER, SAFETY, STABLE = 8, 0.78, 6.1
NODES = (*DOP853.C[1:-1].tolist(), *DOP853.C_EXTRA.tolist(), 1.0)
END = len(NODES) - 1
ROWS = [*(row[:stage].tolist() for stage, row in enumerate(DOP853.A) if stage), DOP853.B.tolist()]
EXTRA_ROWS = [row[:stage].tolist() for stage, row in enumerate(DOP853.A_EXTRA, len(ROWS) + 1)]
FIFTH, THIRD, BENDS = DOP853.E5.tolist(), (DOP853.E3[:-1] - DOP853.B).tolist(), DOP853.D.tolist()
# The interpolant's terms are x, x(1 − x), x²(1 − x), x²(1 − x)² and so on. Here is each one's part in each power of x.
_TERMS = [Polynomial([0, 1]) ** (k // 2 + 1) * Polynomial([1, -1]) ** ((k + 1) // 2) for k in range(7)]
POWERS = [[float(term.coef[power]) if power < len(term) else 0.0 for term in _TERMS] for power in range(2, 8)]
PROBE, DEFECT = 7, 0.15  # the node near 0.65, and the share of the defect there that the interpolant is off by
AT_PROBE, SLOPE_AT_PROBE = ([float(term.deriv(order)(NODES[PROBE])) for term in _TERMS] for order in (0, 1))


def attempt(work: Work, h: Lanes) -> Lanes:
    n, point = work.n, block(work.counts, work.rows, at.SPARE)
    slope, weights = rows_from(point, n), rows_from(point, 2 * n)
    for stage, row in enumerate(ROWS):
        take_stage(work, h, row, stage if stage < len(ROWS) - 2 else END, work.stage, row == ROWS[-1])
    for node, row in enumerate(EXTRA_ROWS, END - len(EXTRA_ROWS)):
        take_stage(work, h, row, node, point, False)
    error = spoilt = spread(0.0)
    for i in range(n):
        old, new, k = load(work.y, i), load(work.stage, i), column(work.slopes, n, i, 16)
        weight, mean = weight_of(work, i, new, h), load(work.end_slope, i)
        fifth, third, change = h * weight * mix(FIFTH, k), h * weight * (mean + mix(THIRD, k)), h * mean
        own = fifth * fifth / (larger(abs(fifth), 0.1 * abs(third)) + 1e-100)
        error, spoilt = larger(own, error), spoilt + own * new
        terms = (change, h * k[0] - change, 2.0 * change - h * (k[0] + k[12]), *[h * mix(row, k) for row in BENDS])
        for power, coefficient in enumerate((old, h * k[0], *[mix(parts, terms) for parts in POWERS])):
            store(work.dense, 8 * i + power, coefficient)
        store(work.end_slope, i, k[12])
        store(point, i, old + mix(AT_PROBE, terms))
        store(slope, i, mix(SLOPE_AT_PROBE, terms))
        store(weights, i, weight)
    rates = rows_from(work.slopes, n)
    evaluate(work, PROBE, point, rates)
    for i in range(n):
        own = DEFECT * abs(h * load(rates, i) - load(slope, i)) * load(weights, i)
        error, spoilt = larger(own, error), spoilt + own
    if work.counts[at.SWITCHES]:  # the modes of slides must be those at the end
        evaluate(work, END, work.stage, rates)
    return error + (spoilt - spoilt)  # which is NaN after an overflow, and otherwise zero


def stiffness(work: Work, h: Lanes) -> Lanes:
    return fastest_rate(work, h, ROWS[-2], ROWS[-1])
