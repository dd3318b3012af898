"""Tsitouras's 5(4) pair and its interpolant of order 4.

Ch. Tsitouras, "Runge-Kutta pairs of order 5(4) satisfying only the first column simplifying
assumption", Computers & Mathematics with Applications 62 (2011).
"""

from kermack.solvers.methods.stages import Work, column, fastest_rate, larger, mix, take_stage, weight_of
from kermack.solvers.stepping.rows import Lanes, load, spread, store

ERROR_ORDER, SAFETY, STABLE = 5, 0.85, 3.5
# The times of stages 2 to 6, as fractions of the step. Stage 7 shares the last and starts the next step.
NODES = (0.161, 0.327, 0.9, 0.9800255409045097, 1.0)
A2 = (0.161,)
A3 = (-0.008480655492356989, 0.335480655492357)
A4 = (2.8971530571054935, -6.359448489975075, 4.3622954328695815)
A5 = (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525)
A6 = (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383)
A7 = (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774)
# fmt: off
ERROR = (
    -0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
    0.5823571654525552, -0.45808210592918697, 0.015151515151515152,
)
# The interpolant's coefficient of θ⁴, where θ is the share of the step.
FOURTH = (
    -1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928,
    -34.87065786149661, 2.5,
)
# fmt: on


def attempt(work: Work, h: Lanes) -> Lanes:
    for stage, weights in enumerate((A2, A3, A4, A5, A6, A7)):
        take_stage(work, h, weights, min(stage, len(NODES) - 1), work.stage, weights == A7)
    error = spoilt = spread(0.0)
    for i in range(work.n):
        old, new, k = load(work.y, i), load(work.stage, i), column(work.slopes, work.n, i, 7)
        own = abs(h * mix(ERROR, k)) * weight_of(work, i, new, h)
        error, spoilt = larger(own, error), spoilt + own * new
        # The rest of the quartic follows from its values and slopes at both ends.
        first, fourth = h * k[0], h * mix(FOURTH, k)
        bend = h * load(work.end_slope, i) - first
        cube = h * k[6] - first - 2.0 * (bend + fourth)
        for power, coefficient in enumerate((old, first, bend - cube - fourth, cube, fourth)):
            store(work.dense, 5 * i + power, coefficient)
        store(work.end_slope, i, k[6])
    return error + (spoilt - spoilt)  # which is NaN after an overflow, and otherwise zero


def stiffness(work: Work, h: Lanes) -> Lanes:
    return fastest_rate(work, h, A6, A7)
