"""Where an ordinary equation goes in the long run, for many sets of parameters at once.

The steps are exponential Rosenbrock–Euler ones, x + h φ(hJ) f with φ(z) = (exp(z) − 1)/z. They are exact for linear
equations, which most demography is, so a handful of them cross any number of time scales.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from kermack.arrays import Array, Floats

# Fates: the watched states rest, grow without end, or do neither; or a stock is drawn on though it is empty.
RESTING, GROWING, RESTLESS, OVERDRAWN = range(4)
STEPS, TOLERANCE, LENGTHENING = 800, 1e-3, 10.0
GONE = 1e-12  # of a state's highest value; and of the flows through a state, for its rate
HORIZON = 1e10  # in units of the fastest time scale
Rates = Callable[[Floats, Array], Floats]
"""Of points (sets, states), and the indices of their sets."""


def settle(rates: Rates, jacobian: Rates, starts: Floats, watched: Array, stocks: Array) -> tuple[Floats, Array]:
    """Integrate x' = rates(x) from ``starts``, (sets, states), until each set rests, runs off or uses up STEPS.

    Gives the last points and their fates, (sets,). The rates must not depend on time. Of the two masks of states,
    ``watched`` are those that must rest, and ``stocks`` those that are OVERDRAWN if they fall from zero.
    """
    points, highest, fates = starts.copy(), np.abs(starts), np.full(len(starts), RESTLESS)
    sets, lengths = np.arange(len(starts)), np.full(len(starts), np.nan)
    ceiling = np.abs(starts).max(axis=1, initial=1.0) / GONE**1.25
    with np.errstate(all="ignore"):
        for _ in range(STEPS):
            x = points[sets]
            f, j = rates(x, sets), np.nan_to_num(jacobian(x, sets), posinf=0, neginf=0)
            still = np.abs(f) <= GONE * _apply(np.abs(j), np.abs(x))
            fastest = np.abs(j).sum(axis=2).max(axis=1, initial=0)
            first = 0.1 / np.where(fastest > 0, fastest, np.abs(f).max(axis=1, initial=0) / (ceiling[sets] * GONE))
            h = np.where(np.isnan(lengths[sets]), first, lengths[sets])
            far = (h * fastest > HORIZON) | (np.abs(x).max(axis=1, initial=0) > ceiling[sets])
            fates[sets] = np.where(still[:, watched].all(axis=1), RESTING, np.where(far, GROWING, RESTLESS))
            overdrawn = np.asarray(((x <= 0) & (f < 0) & ~still & stocks).any(axis=1))
            fates[sets[overdrawn]] = OVERDRAWN
            stuck = ~np.isfinite(f).all(axis=1) | ~np.isfinite(h) | ((fastest > 0) & (h * fastest < GONE))
            going = ~(still.all(axis=1) | far | overdrawn | stuck)
            sets, x, f, j, h = (own[going] for own in (sets, x, f, j, h))
            if not sets.size:
                break
            spread = h[:, None, None] * _phi(h[:, None, None] * j)
            step = _apply(spread, f)
            # What the linearisation missed, carried over the step.
            error = np.abs(_apply(spread, rates(x + step, sets) - f - _apply(j, step))) / 3
            size = np.maximum(np.abs(x), np.abs(x + step))
            allowed = TOLERANCE * np.maximum(size, GONE * np.maximum(highest[sets], size.max(axis=1, keepdims=True)))
            excess = np.nan_to_num(np.where(error == 0, 0, error / allowed).max(axis=1), nan=np.inf)
            lengths[sets] = h * np.clip(0.8 * excess ** (-1 / 3), 0.2, LENGTHENING)
            taken, x = sets[excess <= 1], (x + step)[excess <= 1]
            highest[taken] = np.maximum(highest[taken], np.abs(x))
            noise = (starts[taken] == 0) & (np.abs(x) < GONE**1.25 * np.abs(step[excess <= 1]).max(axis=1)[:, None])
            points[taken] = np.where((np.abs(x) < GONE * highest[taken]) | noise, 0.0, x)
    return points, fates


def follow(rates: Rates, jacobian: Rates, guesses: Floats, moving: Array) -> Floats | None:
    """The isolated, stable equilibria close to ``guesses``, by Newton's method. None unless every set has one."""
    points, sets = guesses.copy(), np.arange(len(guesses))
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for _ in range(8):
            slopes = jacobian(points, sets)[:, moving][:, :, moving]
            step = np.linalg.solve(slopes, rates(points, sets)[:, moving, None])[:, :, 0]
            points[:, moving] -= step
            if (np.abs(step) <= 1e-6 * np.abs(points[:, moving])).all():  # the next would be its square
                roots = np.linalg.eigvals(slopes)
                stable = (roots.real < -np.abs(roots).max(axis=1, keepdims=True) / HORIZON).all()
                return points if stable and (np.abs(points - guesses) <= 0.6 * np.abs(guesses)).all() else None
    return None


def _phi(z: Floats) -> Floats:
    """(exp(z) − 1)/z of matrices: a series for a small part of z, then doubled. SciPy's expm takes one at a time."""
    doublings = int(np.log2(max(64 * np.abs(z).sum(axis=2).max(), 1.0)))
    z, identity = z / 2.0**doublings, np.eye(z.shape[1])
    phi = identity + z / 8
    for order in range(7, 1, -1):
        phi = identity + z @ phi / order
    growth = z @ phi
    for _ in range(doublings):
        phi, growth = phi + phi @ growth / 2, 2 * growth + growth @ growth
    return phi


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]
