"""Equilibria from which to start following branches."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from kermack.analysis.crossings import Crossing
from kermack.analysis.family import Family
from kermack.arrays import Floats

FREE_STARTS, FREE_STEPS = 150, 40
BESIDE = (0.01, 0.001)  # distances from a branch point, in the family's units


def state_sizes(points: Floats, initial: Floats) -> Floats:
    """Each state's smallest size at the equilibria ``points``; if it is always zero, its size at the start."""
    sizes = np.abs(points)
    sizes = np.where(sizes > 1e-12 * sizes.max(initial=0), sizes, 0.0)
    smallest, largest = np.where(sizes > 0, sizes, np.inf).min(axis=0, initial=np.inf), sizes.max(axis=0, initial=0)
    usual = np.where(initial != 0, np.abs(initial), np.abs(initial).max() or 1.0)
    return np.where(largest > 0, np.maximum(smallest, 1e-9 * largest), usual)


def anywhere(family: Family, typical: Floats) -> Floats:
    """Equilibria by Gauss-Newton steps from seeded starts of about the ``typical`` sizes, with the parameter free.

    These reach closed branches that lie between the values at which all equilibria were sought.
    """
    n, random = len(typical), np.random.default_rng(3)
    count = max(10, min(FREE_STARTS, 1_000_000 // n**3))
    states = typical * 10 ** random.uniform(-1.5, 0.5, (count, n))
    states[::2] *= random.choice([-1, 1], states[::2].shape)
    points = np.c_[states, family.span.spread((np.arange(count) + 0.5) / count)]
    found = [points[:0]]
    with np.errstate(all="ignore"):
        for _ in range(FREE_STEPS):
            units = family.units(points)
            system = np.concatenate([family.jacobian(points) * units[:, None], family(points)[:, :, None]], axis=2)
            system /= np.abs(system[:, :, :-1]).max(axis=2, keepdims=True)
            sound = np.isfinite(system).all(axis=(1, 2))
            points, units, system = points[sound], units[sound], system[sound]
            steps = (np.linalg.pinv(system[:, :, :-1]) @ system[:, :, -1:])[:, :, 0]
            lengths = np.abs(steps).max(axis=1, keepdims=True)
            points = points - steps * units / np.maximum(1, 2 * lengths)
            points[:, -1] = points[:, -1].clip(family.span.low, family.span.high)
            found.append(points[np.abs(system[:, :, -1]).max(axis=1) < 1e-11])
            if not len(points := points[np.abs(system[:, :, -1]).max(axis=1) >= 1e-11]):
                break
    return np.concatenate(found)


def other_directions(family: Family, crossing: Crossing) -> Floats:
    """(directions, n + 1), in the family's units: those at a branch point, across its branch, in which F stays zero."""
    units = family.units(crossing.point)
    near = [family.jacobian(crossing.point + side * crossing.tangent) * units for side in (0, -0.01, 0.01)]
    rows = np.nan_to_num(np.abs(near)).max(axis=(0, 2))
    matrix = np.vstack([near[0] / np.where(rows > 0, rows, 1.0)[:, None], crossing.tangent / units])
    _, singular, directions = np.linalg.svd(matrix)
    return np.asarray(directions[singular <= max(1e-7, singular[-1])])


def beside(family: Family, crossing: Crossing) -> Iterator[Floats]:
    """Equilibria on the other branches through a branch point. The known branch misses the planes that are tried."""
    units, basis = family.units(crossing.point), other_directions(family, crossing)
    mixed = [(a + sign * b) / np.sqrt(2) for a, b in combinations(basis[:4], 2) for sign in (1, -1)]
    for direction in (sign * own * units for own in (*basis, *mixed) for sign in (1, -1)):
        for distance in BESIDE:
            point = family.correct(crossing.point + distance * direction, direction, units)
            if point is not None and family.span.low <= point[-1] <= family.span.high:
                yield point
                break
