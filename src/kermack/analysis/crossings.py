"""Fold, branch and Hopf points between two nearby equilibria of one branch.

Three signs are watched. The parameter's share of the tangent changes sign at a fold; the determinant of the Jacobian
bordered by the tangent, at a branch point; and the number of growing roots, at a Hopf point. Counting roots cannot
take a neutral saddle for a Hopf point, and works with lags too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import brentq

from kermack.analysis.characteristic import TooManyRoots
from kermack.analysis.family import Family
from kermack.arrays import Array, Floats

# Lengths along a branch, in the family's units.
BRACKET = 1e-3  # over this, a cubic follows a smooth branch to rounding error
ABRUPT = 1e-6  # what changes within this, and is not smooth, is a kink
CONFIRMED = 1e-6
APART = 1e-5  # roots that cross this near a fold or branch point belong to it
_FITTED = np.array([-1.5, -0.5, 1.5, 2.5])  # in brackets; none is near the point, where Newton's method may be singular


class Jumped(Exception):
    """The two equilibria are not joined by one smooth piece of branch."""


@dataclass(frozen=True)
class Station:
    """An equilibrium on a branch, with the signs that are watched."""

    point: Floats
    tangent: Floats
    """Of length one in the family's units."""
    orientation: float
    roots: Array

    @property
    def growing(self) -> int:
        return int((self.roots.real > 0).sum())

    def differs_from(self, other: "Station") -> bool:
        counted = self.roots.size and other.roots.size and self.growing != other.growing
        return bool(counted or self.orientation != other.orientation or self.tangent[-1] * other.tangent[-1] < 0)


@dataclass(frozen=True)
class Crossing:
    kind: str
    """fold, branch or hopf; or abrupt, where a sign changes and the check finds no root on the imaginary axis."""
    point: Floats
    tangent: Floats
    frequency: float = np.nan
    changes_stability: bool = False
    """Whether the branch is stable on one side of it."""


def roots_at(family: Family, point: Floats) -> Array:
    try:
        return family.roots(point)
    except TooManyRoots:
        return np.empty(0, dtype=complex)


def station(family: Family, point: Floats | None, direction: Floats) -> Station | None:
    """With the tangent that goes on in ``direction``. None where there is no one tangent."""
    if point is None:
        return None
    units = family.units(point)
    matrix = family.bordered(point, direction, units)[0]
    if not np.isfinite(matrix).all() or not (sign := np.linalg.slogdet(matrix)[0]):
        return None
    tangent = np.linalg.solve(matrix, np.eye(len(point))[-1])
    return Station(point, tangent / np.linalg.norm(tangent) * units, float(sign), roots_at(family, point))


def crossings(family: Family, a: Station, b: Station) -> list[Crossing]:
    """Those between ``a`` and ``b``, in order. The stretch is halved until a cubic stands in for the branch."""
    if not a.differs_from(b):
        return []
    chord, length = b.point - a.point, family.distance(a.point, b.point)
    if length < 2 * BRACKET and (cubic := _cubic(family, a.point, chord)) is not None:
        return list(_Stretch(family, cubic, length).crossings(a, b))
    if length < ABRUPT:
        return [Crossing("abrupt", a.point, a.tangent)]
    for share in (0.5, 0.4):  # the first may fall on the branch point itself
        bend = (
            share
            * (1 - share)
            * length
            * ((1 - share) * a.tangent - share * b.tangent - (1 - 2 * share) * chord / length)
        )
        guess = a.point + share * chord + bend
        middle = station(family, family.correct(guess, chord), chord)
        if middle and family.distance(guess, middle.point) < 0.05 * length:
            return crossings(family, a, middle) + crossings(family, middle, b)
    raise Jumped


def _cubic(family: Family, start: Floats, chord: Floats) -> Floats | None:
    """(4, n + 1): the coefficients of the branch in shares of the chord, if a fifth point agrees with them."""
    points, units = [], family.units(start)
    for share in (*_FITTED, 2.0):
        if (point := family.correct(start + share * chord, chord, units)) is None:
            return None
        points.append(point - start)
    cubic = polynomial.polyfit(_FITTED, np.array(points[:4]), 3)
    if (
        np.abs((polynomial.polyval(2.0, cubic) - points[4]) / units).max()
        > 1e-7 * np.linalg.norm(chord / units) + 1e-13
    ):
        return None
    cubic[0] += start
    return cubic


@dataclass(frozen=True)
class _Stretch:
    """A short piece of branch, from share 0 to share 1."""

    family: Family
    cubic: Floats
    length: float

    def point(self, share: float) -> Floats:
        return np.asarray(polynomial.polyval(share, self.cubic))

    def tangent(self, share: float) -> Floats:
        return np.asarray(polynomial.polyval(share, polynomial.polyder(self.cubic))) / self.length

    def crossings(self, a: Station, b: Station) -> Iterator[Crossing]:
        found: list[tuple[float, Crossing]] = []
        pieces = [0.0, 1.0]
        if a.orientation != b.orientation or a.tangent[-1] * b.tangent[-1] < 0:
            test = self._determinant if a.orientation != b.orientation else lambda share: self.tangent(share)[-1]
            if test(-0.25) * test(1.25) > 0:
                raise Jumped
            share, margin = brentq(test, -0.25, 1.25, xtol=1e-13, disp=False), APART / self.length
            stable = any(own.size and own[0].real < 0 for own in map(self._roots, (share - margin, share + margin)))
            found.append((share, self._checked(share, 0.0, stable)))
            pieces = [0.0, share - margin, share + margin, 1.0]
        for low, high in zip(pieces[::2], pieces[1::2], strict=True):
            if low < high:
                ends = [a.roots if s == 0 else b.roots if s == 1 else self._roots(s) for s in (low, high)]
                found += [(own[0], self._checked(*own)) for own in self._root_crossings(low, high, *ends)]
        return (crossing for _, crossing in sorted(found, key=lambda item: item[0]))

    def _roots(self, share: float) -> Array:
        return roots_at(self.family, self.point(share))

    def _determinant(self, share: float) -> float:
        """Relative to its size outside the stretch, so that it neither overflows nor underflows."""
        units = self.family.units(self.cubic[0])
        (sign, size), (_, usual) = (
            np.linalg.slogdet(np.vstack([self.family.jacobian(self.point(s)) * units, self.tangent(s) / units]))
            for s in (share, 2.0)
        )
        return float(sign * np.exp(size - usual))

    def _root_crossings(
        self, low: float, high: float, before: Array, after: Array
    ) -> Iterator[tuple[float, float, bool]]:
        """The share and frequency at each change in the number of growing roots, and whether one side has none."""
        growing = [roots[roots.real > 0] for roots in (before, after)]
        if len(growing[0]) == len(growing[1]) or not (before.size and after.size):
            return
        middle = (low + high) / 2
        if (high - low) * self.length < 1e-11:
            fewer, more = sorted(growing, key=len)
            yield middle, abs(more[more.real.argmin()].imag), not len(fewer)
            return
        for (start, first), (end, last) in pairwise([(low, before), (middle, self._roots(middle)), (high, after)]):
            yield from self._root_crossings(start, end, first, last)

    def _checked(self, share: float, frequency: float, changes_stability: bool) -> Crossing:
        """The second route, which uses neither the signs nor the roots: a matrix must lose rank at the point.

        It is the characteristic matrix at iω for a Hopf point, and at zero for a fold. At a branch point it is the
        Jacobian by the states and the parameter, which keeps its rank at a fold.
        """
        family, point = self.family, self.point(share)
        reach = max(self.length, 0.1 * BRACKET)
        around = [self.point(share + side * reach / self.length) for side in (-1, 1)]
        units = family.units(point)

        def characteristic(at: Floats) -> Array:
            waves = [np.exp(-1j * frequency * lag) * matrix for lag, matrix in family.linearisation(at).items()]
            return np.asarray(1j * frequency * np.eye(len(waves[0])) - sum(waves))

        def loses_rank(matrices: list[Array]) -> bool:
            if not np.isfinite(stack := np.array(matrices)).all():
                return False
            rows = np.abs(stack).max(axis=(0, 2))
            here, *beside = np.linalg.svd(stack / np.where(rows > 0, rows, 1.0)[:, None], compute_uv=False)[:, -1]
            return bool(here * reach < CONFIRMED * max(beside))

        if not frequency and loses_rank([family.jacobian(at) * units for at in (point, *around)]):
            kind = "branch"
        elif loses_rank([characteristic(at) for at in (point, *around)]):
            kind = "hopf" if frequency else "fold"
        else:
            kind = "abrupt"
        return Crossing(kind, point, self.tangent(share), frequency or np.nan, changes_stability)
