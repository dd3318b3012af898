"""The Radau IIA method with five stages, of order 9, for stiff problems.

A step is the polynomial of degree 5 that obeys the equations at the five nodes. Newton's method finds it, with the
system split along the eigenvectors of the tableau, as in Hairer and Wanner's "Solving Ordinary Differential Equations
II". The error is judged by how far the polynomial disobeys the equations between the nodes. So it bounds the error of
the output and of the history, where an estimate at the end alone would let a stiff state stride over them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from kermack.solvers.compiled import layout as at
from kermack.solvers.compiled.dense import coefficients, polynomial, taylor
from kermack.solvers.methods.linear import differentiate, factorise, get, put, solve, table
from kermack.solvers.methods.stages import Work, column, evaluate, larger, mix, weight_of
from kermack.solvers.stepping.rows import Lanes, Mask, Pointer, any_lane, load, maximum, rows_from, spread, store, where
from kermack.solvers.stepping.workspace import block, flag, flagged, update

STAGES, ERROR_ORDER, SAFETY = 5, 6, 0.85
PROBE = 0.73  # the share of a step at which the polynomial's error is largest
CONVERGED, MOST_ITERATIONS, SLOW_FROM = 0.01, 10, 7
SHORT = 0.05  # of the step: for Newton's method, a state at so short a lag moves as the present one does
SLOW, FAILED = 0.35, 50.0  # as errors: one that keeps the step's length, and one that about halves it

_RADAU = Legendre.basis(STAGES, [0, 1]) - Legendre.basis(STAGES - 1, [0, 1])
_POINTS = np.array([0.0, *_RADAU.roots()[:-1], 1.0])
_POINTS[1:-1] -= _RADAU(_POINTS[1:-1]) / _RADAU.deriv()(_POINTS[1:-1])
_GAPS = _POINTS[:, None] - _POINTS + np.eye(STAGES + 1)
_SLOPES = _GAPS.prod(axis=1)[:, None] / _GAPS.prod(axis=1) / _GAPS
_SLOPES -= np.diag(_SLOPES.sum(axis=1))
_VALUES, _VECTORS = np.linalg.eig(_SLOPES[1:, 1:])
_KEPT = np.argsort(_VALUES.imag)[STAGES // 2 :]  # the real eigenvalue, then one of each pair
_BASIS = [Polynomial.fromroots(np.delete(_POINTS, j)) / _GAPS[j].prod() for j in range(1, STAGES)]

SHARES = _POINTS[1:].tolist()
NODES = (*SHARES[:-1], PROBE, 1.0)
SLOPES = _SLOPES[1:, 1:].tolist()  # the polynomial's, at each stage, from how far it has moved at each
SHIFTS = [(value.real, value.imag) for value in _VALUES[_KEPT].tolist()]
SPLIT = [(row.real.tolist(), row.imag.tolist()) for row in np.linalg.inv(_VECTORS)[_KEPT]]
JOIN = np.ascontiguousarray(_VECTORS[:, _KEPT].conj() * (1 + (_VALUES[_KEPT].imag > 0))).view(float).tolist()
# The polynomial's coefficients from x on, by how far each inner stage is from the chord.
POWERS = np.array([basis.coef[1:] for basis in _BASIS]).T.tolist()


class Room(NamedTuple):
    """The method's own rows: as many as `driver` gives it."""

    moves: Pointer  # of each stage from Y
    rates: Pointer
    spans: Pointer  # over which the noise in each variable's rate adds up
    vectors: Pointer  # one for each of SHIFTS
    jacobian: Pointer
    factors: Pointer


def room_of(work: Work) -> Room:
    n, own = work.n, block(work.counts, work.rows, at.SCRATCH)
    jacobian = rows_from(own, 2 * len(SHIFTS) * n)
    moves, rates, spans = [rows_from(work.slopes, (1 + k * STAGES) * n) for k in range(3)]
    return Room(moves, rates, spans, own, jacobian, rows_from(jacobian, work.counts[at.ENTRIES]))


def guess(work: Work, room: Room, h: Lanes) -> None:
    """Start the stages on the last polynomial that was found, if nothing has jumped since."""
    length = load(work.rows, at.LAST_STEP)
    start = (load(work.rows, at.NOW) - load(work.rows, at.LAST_START)) / length
    usable = (length > 0.0) & (h < 10.0 * length)
    for i in range(work.n):
        last = (0.0, *coefficients(work.dense, i)[1:])
        for j, share in enumerate(SHARES):
            move = polynomial(last, start + share * h / length) - polynomial(last, start)
            store(room.moves, j * work.n + i, where(usable, move, 0.0))


def through_stages(work: Work, room: Room, i: int) -> Sequence[Lanes]:
    moves = column(room.moves, work.n, i, STAGES)
    apart = [move - share * moves[-1] for move, share in zip(moves[:-1], SHARES, strict=False)]
    bends = [mix(row, apart) for row in POWERS]
    return load(work.y, i), bends[0] + moves[-1], *bends[1:]


def read_within(work: Work, room: Room, h: Lanes) -> None:
    """Where a constant lag ends within the step, read the delayed state off the stages as they now are."""
    counts, terms = work.counts, work.counts[at.TERMS]
    for term in range(terms):
        back = load(work.rows, counts[at.LAGS] + term) / h
        if any_lane(back < 1.0):
            own = through_stages(work, room, counts[counts[at.SLOT_VARIABLES] + counts[counts[at.TERM_SLOTS] + term]])
            for node, share in enumerate(NODES):
                update(work.past, node * terms + term, back < share * (1.0 - 1e-8), polynomial(own, share - back))


def take_stages(work: Work, room: Room, h: Lanes) -> None:
    """The rates at each stage. The last one's point, which is the end of the step, stays in STAGE."""
    read_within(work, room, h)
    for j in range(STAGES):
        for i in range(work.n):
            store(work.stage, i, load(work.y, i) + load(room.moves, j * work.n + i))
        evaluate(work, j + (j == STAGES - 1), work.stage, rows_from(room.rates, j * work.n))


def improve(work: Work, room: Room, h: Lanes, running: Mask) -> Lanes:
    """One step of Newton's method. Returns its size, as a share of the tolerance."""
    counts, n, ranks = work.counts, work.n, table(work.counts, at.RANKS)
    take_stages(work, room, h)
    for i in range(n):
        moves, rates = column(room.moves, n, i, STAGES), column(room.rates, n, i, STAGES)
        residuals = [h * rate - mix(row, moves) for rate, row in zip(rates, SLOPES, strict=True)]
        for m, (real, imaginary) in enumerate(SPLIT):
            put(room.vectors, m * n + ranks[i], (mix(real, residuals), mix(imaginary, residuals)))
    for m in range(len(SHIFTS)):
        solve(counts, rows_from(room.factors, 2 * m * counts[at.ENTRIES]), rows_from(room.vectors, 2 * m * n))
    size = spread(0.0)
    for i in range(n):
        parts: Sequence[Lanes] = ()
        for m in range(len(SHIFTS)):
            parts = (*parts, *get(room.vectors, m * n + ranks[i]))
        largest = moved = spread(0.0)
        for j, row in enumerate(JOIN):
            change = mix(row, parts)
            largest, moved = larger(largest, abs(change)), load(room.moves, j * n + i) + change
            update(room.moves, j * n + i, running, moved)
        size = maximum(size, largest * weight_of(work, i, load(work.y, i) + moved, load(room.spans, i)))
    return size


def collocate(work: Work, room: Room, h: Lanes, due: Mask) -> Lanes:
    """Solve for the stages. Returns, as an error, how much trouble that was. Lanes that are done stand still."""
    enough = maximum(2e-15 / load(work.rows, at.RTOL), CONVERGED)
    trouble, before, running, iterations = spread(FAILED), spread(math.inf), due, 0
    while any_lane(running) and iterations < MOST_ITERATIONS:
        flag(work.rows, at.DUE, running)
        size, iterations = improve(work, room, h, running), iterations + 1
        rate = size / before
        done = (size <= enough) | ((rate > 0.0) & (size <= 1.0) & (size * rate <= enough * (1.0 - rate)))
        stalled = ~(rate < (1.0 if iterations > 2 else 4.0))
        # What stalls within the tolerance has come down to the rounding of the rates.
        trouble = where(running & stalled, where(size <= 1.0, SLOW, where(size == size, FAILED, math.inf)), trouble)
        trouble = where(running & done, SLOW if iterations >= SLOW_FROM else 0.0, trouble)
        running, before = running & ~done & ~stalled, size
    flag(work.rows, at.DUE, due)
    return trouble


def estimate(work: Work, room: Room, h: Lanes) -> Lanes:
    """The error, from the defects at PROBE and at the start. The first system is real, so it takes both at once."""
    counts, n, ranks = work.counts, work.n, table(work.counts, at.RANKS)
    for i in range(n):
        store(room.moves, i, polynomial(coefficients(work.dense, i), PROBE))
    evaluate(work, STAGES - 1, room.moves, room.rates)
    for i in range(n):
        own = coefficients(work.dense, i)
        inside, start = h * load(room.rates, i) - taylor(own, PROBE)[1], h * load(work.slopes, i) - own[1]
        put(room.vectors, ranks[i], (inside, start / 3.0))
    solve(counts, room.factors, room.vectors)
    size = spread(0.0)
    for i in range(n):
        inside, start = get(room.vectors, ranks[i])
        weight = weight_of(work, i, load(work.stage, i), load(room.spans, i))
        size = maximum(size, maximum(abs(inside), abs(start)) * weight)
    return size


def attempt(work: Work, h: Lanes) -> Lanes:
    counts, rows, n, room = work.counts, work.rows, work.n, room_of(work)
    store(rows, at.SHORT_LAG, SHORT * h)
    differentiate(work, room.jacobian)
    for m, shift in enumerate(SHIFTS):
        factorise(counts, room.jacobian, h, shift, rows_from(room.factors, 2 * m * counts[at.ENTRIES]), room.vectors)
    for i in range(n):  # a state that relaxes fast forgets its noise as fast
        own_rate = load(room.jacobian, table(counts, at.DIAGONALS)[table(counts, at.RANKS)[i]])
        store(room.spans, i, h / maximum(h * abs(own_rate), 1.0))
    guess(work, room, h)
    due = flagged(rows, at.DUE)
    trouble = collocate(work, room, h, due)
    if counts[at.RECALLS]:  # what was read must not depend on how long other lanes went on
        store(rows, at.LATEST_READ, 0.0)
        take_stages(work, room, h)
    read_within(work, room, h)
    for i in range(n):
        for power, coefficient in enumerate(through_stages(work, room, i)):
            store(work.dense, (STAGES + 1) * i + power, coefficient)
        moves = column(room.moves, n, i, STAGES)
        store(work.stage, i, load(work.y, i) + moves[-1])
        store(work.end_slope, i, mix(SLOPES[-1], moves) / h)
    error = maximum(estimate(work, room, h), trouble)
    if counts[at.SWITCHES]:  # the modes of slides must be those at the end
        evaluate(work, STAGES, work.stage, room.rates)
    store(rows, at.LAST_START, load(rows, at.NOW))
    store(rows, at.LAST_STEP, where(due & (error < FAILED), h, 0.0))
    return where(trouble == FAILED, FAILED, error)
