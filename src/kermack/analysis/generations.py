"""The next-generation matrix of a linear system with lags, and the threshold that checks it.

van den Driessche and Watmough, "Reproduction numbers and sub-threshold endemic equilibria for compartmental models
of disease transmission", Mathematical Biosciences 180 (2002). With lags, F and V become their Laplace transforms,
and R0 is the spectral radius of (s + V(s))⁻¹ F(s) as s goes to zero. That limit is V⁻¹F unless a state only keeps
count of past infections, as I does in I' = βSI − βS(t − τ)I(t − τ).
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from kermack.analysis.characteristic import characteristic_roots
from kermack.arrays import Array, Floats

MARGIN = 1e-3  # the threshold is bracketed this closely
SPARSE = 40  # infected states; above it, iterating is quicker than finding every eigenvalue
_CIRCLE = np.exp(2j * np.pi * (np.arange(6) + 0.5) / 6)
# Why there is no number. `radii` gives these in its place.
NOT_SMOOTH, ENDLESS, NEGATIVE = -1.0, -2.0, -3.0


@dataclass(frozen=True)
class Linearised:
    """x' = (F − V) x, for many sets. The first columns are the present states; the rest are delayed ones."""

    f: Floats
    v: Floats
    """Both (sets, states, columns)."""
    lags: Floats
    """(sets, columns)"""
    reads: Array
    """(columns, states): 1 for the state of each column."""
    vectors: dict[int, Floats]
    """By size, the last leading eigenvector of a large system. The next search starts from it."""

    def only(self, sets: Array, states: Array) -> "Linearised":
        if (len(sets), len(states)) == self.f.shape[:2]:
            return self
        columns = np.flatnonzero(self.reads[:, states].any(axis=1))
        f, v = (matrix[sets][:, states][:, :, columns] for matrix in (self.f, self.v))
        return Linearised(f, v, self.lags[np.ix_(sets, columns)], self.reads[columns][:, states], self.vectors)

    def folded(self, matrix: Array) -> Array:
        """From (..., states, columns) to (..., states, states), with each delayed column added to its state's."""
        n = matrix.shape[-2]
        return matrix[..., :n] + matrix[..., n:] @ self.reads[n:] if len(self.reads) > n else matrix

    def by_lag(self, matrix: Floats) -> dict[float, Floats]:
        """One of the first set's matrices, as `characteristic_roots` takes it."""
        return {float(lag): (matrix[0] * (self.lags[0] == lag)) @ self.reads for lag in np.unique(self.lags[0])}

    def cycles(self, index: int = 0) -> list[Array]:
        """The groups of states that infect each other. Those that pass nothing back, like the dead, are in none."""
        new, other = (self.folded(matrix[index] != 0) > 0 for matrix in (self.f, self.v))
        return _cycles(new.tobytes(), other.tobytes(), len(new))

    def radii(self) -> Floats:
        """(sets,): the largest spectral radius over the `cycles`, or else NOT_SMOOTH, ENDLESS or NEGATIVE."""
        sound = np.asarray(np.isfinite(self.f + self.v).all(axis=(1, 2)) & (self.lags >= 0).all(axis=1))
        result, pattern = np.where(sound, 0.0, NOT_SMOOTH), np.concatenate([self.f != 0, self.v != 0], axis=1)
        while sound.any():
            sets = np.flatnonzero(sound & (pattern == pattern[sound.argmax()]).all(axis=(1, 2)))
            if found := [self.only(sets, states)._radius() for states in self.cycles(sets[0])]:
                result[sets] = np.where(np.min(found, axis=0) < 0, np.min(found, axis=0), np.max(found, axis=0))
            sound[sets] = False
        return result

    def _radius(self) -> Floats:
        """(sets,): the spectral radius of FV⁻¹, or ENDLESS or NEGATIVE. The states must form one cycle."""
        f, v, n = self.folded(self.f), self.folded(self.v), self.f.shape[1]
        if (
            n > SPARSE
            and np.isfinite(
                quick := np.array([_bracketed(a, b, self.vectors) for a, b in zip(f, v, strict=True)])
            ).all()
        ):
            return quick
        result, regular = np.full(len(f), ENDLESS), np.linalg.slogdet(v)[0] != 0
        if self.lags.any():
            speeds = np.abs(np.linalg.eigvals(v)) * (longest := self.lags.max(axis=1))[:, None]
            counting = (speeds.min(axis=1) < 1e-7) & (longest > 0)
            regular &= ~counting
            if counting.any():
                reach = 1e-2 * np.where(speeds < 1e-7, 1, speeds).min(axis=1).clip(max=1)[counting] / longest[counting]
                result[counting] = self.only(np.flatnonzero(counting), np.arange(n))._limit(reach)
        if regular.any():
            # Only the states that infections arrive in have a row in F, and so a part in the radius.
            arrive = np.flatnonzero(f.any(axis=(0, 2)))
            sides = np.column_stack([np.eye(n)[:, arrive], np.ones(n)])
            stays = np.linalg.solve(v[regular], sides[None])
            ending = (stays[:, :, -1] > 0).all(axis=1)
            result[regular] = np.where(ending, _perron(f[regular][:, arrive] @ stays[:, :, :-1]), ENDLESS)
        return result

    def _limit(self, reach: Floats) -> Floats:
        """The spectral radius of (s + V(s))⁻¹ F(s) at s = 0, where V is singular; ENDLESS if it has a pole there.

        The matrix at zero is its mean on a circle of radius ``reach``, (sets,), which must enclose no other pole.
        """
        s = _CIRCLE[:, None, None, None] * reach[:, None, None]
        waves = np.exp(-s * self.lags[:, None, :])
        around = np.linalg.solve(s * np.eye(self.f.shape[1]) + self.folded(self.v * waves), self.folded(self.f * waves))
        centre, residue = around.mean(axis=0).real, (around * s).mean(axis=0).real / reach[:, None, None]
        pole = np.abs(residue).max(axis=(1, 2)) > 1e-6 * np.abs(centre).max(axis=(1, 2))
        return np.where(pole, ENDLESS, _perron(centre))

    def moved(self, gains: Floats) -> "Linearised":
        """With ``gains`` counted as new infections, not as transitions."""
        return replace(self, f=self.f + gains, v=self.v + gains)


@lru_cache(maxsize=8)
def _cycles(new: bytes, other: bytes, n: int) -> list[Array]:
    infects, moves = (np.frombuffer(pattern, dtype=bool).reshape(n, n) for pattern in (new, other))
    _, labels = connected_components(infects | moves, connection="strong")
    rows, columns = np.nonzero(infects)
    return [np.flatnonzero(labels == label) for label in np.unique(labels[rows][labels[rows] == labels[columns]])]


def _bracketed(f: Floats, v: Floats, vectors: dict[int, Floats]) -> float:
    """The spectral radius of A = V⁻¹F by shifted inverse iteration, or NaN if that does not prove it.

    If A has no negative entry and x is positive, the radius lies between the least and the greatest of Ax / x.
    """
    columns, rows = np.nonzero(((f != 0) | (v != 0)).T)
    places = rows.astype(np.intc), np.searchsorted(columns, np.arange(len(f) + 1)).astype(np.intc)
    new, other = (csc_array((matrix[rows, columns], *places), shape=f.shape) for matrix in (f, v))
    if (new.data < 0).any() or (v[rows, columns][rows != columns] > 0).any():
        return np.nan
    with suppress(RuntimeError):  # a singular matrix
        stays = splu(other)
        if not ((x := stays.solve(np.ones(len(f)))) > 0).all():
            return np.nan
        x = vectors.get(len(f), x)
        for _ in range(20):
            if not (x > 0).all():
                break
            ratios = stays.solve(new @ x) / x
            if ratios.min() >= (1 - 1e-11) * ratios.max():
                vectors[len(f)] = x
                return float(ratios.max())
            shifted = (1 + 1e-12) * ratios.max() * other.data - new.data
            x = splu(csc_array((shifted, *places), shape=f.shape)).solve(other @ x)
            x /= x.max()
    return np.nan


def _perron(matrices: Floats) -> Floats:
    """The spectral radius of each of (sets, n, n).

    NEGATIVE unless it is itself an eigenvalue, as it is for counts of infections; ENDLESS if an entry is not finite.
    """
    if not matrices.shape[1]:
        return np.zeros(len(matrices))
    finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    roots = np.linalg.eigvals(np.where(finite[:, None, None], matrices, 0))
    radius = np.abs(roots).max(axis=1)
    return np.where(finite, np.where(roots.real.max(axis=1) >= radius * (1 - 1e-6), radius, NEGATIVE), ENDLESS)


def grows(matrices: Mapping[float, Floats]) -> bool:
    """Whether a linear system with lags has a root to the right of zero."""
    present = matrices[0.0] - np.diag(np.diag(matrices[0.0]))
    delayed = {lag: matrix for lag, matrix in matrices.items() if lag and matrix.any()}
    # Where states only ever add to each other, lags change the speed of growth and not its sign.
    if not delayed or all((matrix >= 0).all() for matrix in (present, *delayed.values())):
        whole = np.sum(list(matrices.values()), axis=0)
        return bool(np.linalg.eigvals(whole).real.max() > 1e-13 * np.abs(whole).max())
    return bool((characteristic_roots(matrices, 2).real > 1e-7 / max(delayed)).any())


def is_threshold(r0: float, whole: Mapping[float, Floats], new: Mapping[float, Floats]) -> bool:
    """Whether infection grows exactly if ``r0`` is above 1, and just stops when its ``new`` part is divided by ``r0``.

    ``whole`` is the linearisation of the equations as they were written, which knows nothing of F and V.
    """

    def divided(by: float) -> dict[float, Floats]:
        return {lag: whole.get(lag, 0) - new.get(lag, 0) + new.get(lag, 0) / by for lag in {*whole, *new}}  # type: ignore[misc]

    if abs(r0 - 1) > MARGIN and grows(whole) != (r0 > 1):
        return False
    return r0 < 1e-9 or (grows(divided(r0 * (1 - MARGIN))) and not grows(divided(r0 * (1 + MARGIN))))
