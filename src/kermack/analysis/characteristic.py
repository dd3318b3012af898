"""Roots of det(λ − Σ A exp(−λ·lag)) = 0, which decide the stability of a delay equation.

First guesses come from Chebyshev collocation (Breda, Maset and Vermiglio, "Pseudospectral
differencing methods for characteristic roots of delay differential equations", SIAM Journal on
Scientific Computing 27, 2005). Newton's method then takes each to full precision.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from kermack.arrays import Array, Floats
from kermack.errors import KermackError

LEAST_NODES, LARGEST_MATRIX = 20, 2000


class TooManyRoots(KermackError):
    """The collocation would be too large."""


def rightmost_first(roots: Array) -> Array:
    return np.array(sorted(roots, key=lambda z: (-float(f"{z.real:.10g}"), -z.imag)), dtype=complex)


def characteristic_roots(matrices: Mapping[float, Floats], count: int = 8) -> Array:
    """The rightmost roots for x' = Σ A x(t − lag), about ``count`` of them; all the eigenvalues if no lag takes part.

    ``matrices`` maps each lag to its A, (states, states), and must have lag 0. Empty if an entry is not finite.
    """
    coupled = sum(np.abs(matrix) for matrix in matrices.values())
    if not np.isfinite(coupled).all():
        return np.array([], dtype=complex)
    # States that do not feed back on each other have separate equations, and repeated roots fall apart.
    _, labels = connected_components(np.asarray(coupled) > 0, connection="strong")
    roots, endless = [], False
    for label in np.unique(labels):
        inside = np.ix_(labels == label, labels == label)
        block = {lag: matrix[inside] for lag, matrix in matrices.items() if lag == 0 or matrix[inside].any()}
        endless |= len(block) > 1
        roots += list(_delay_roots(block, count) if len(block) > 1 else np.linalg.eigvals(block[0.0]))
    size = max(np.abs(matrix).max() for matrix in matrices.values())
    found = np.array(roots, dtype=complex)
    found = np.where(np.abs(found) < 1e-13 * size, 0, found)
    found.real[np.abs(found.real) < 1e-10 * np.abs(found)] = 0
    found.imag[np.abs(found.imag) < 1e-7 * np.abs(found)] = 0
    found = rightmost_first(found)
    if endless and len(found) > count:
        found = found[: count + (found[count - 1].imag > 0)]  # a pair stays together
    return found


@cache
def _chebyshev(nodes: int) -> tuple[Floats, Floats, Floats]:
    """Points from 0 down to −1, their barycentric weights, and the differentiation matrix."""
    x = (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
    weights = (-1.0) ** np.arange(nodes + 1) * np.r_[0.5, np.ones(nodes - 1), 0.5]
    matrix = weights / weights[:, None] / (x[:, None] - x + np.eye(nodes + 1))
    return x, weights, matrix - np.diag(matrix.sum(axis=1))


def _delay_roots(matrices: Mapping[float, Floats], count: int) -> Array:
    """The rightmost eigenvalues of the solution operator's generator, collocated over the longest lag and refined."""
    n, longest = len(matrices[0.0]), max(matrices)
    # An unstable root is an eigenvalue of a matrix that is bounded by these entries; a decay rate on the
    # diagonal only moves it left, so it does not count. The nodes must resolve waves of that frequency.
    bound = sum(np.abs(matrix) for matrix in matrices.values()) - np.diag(np.maximum(-np.diag(matrices[0.0]), 0))
    nodes = LEAST_NODES + 2 * count + int(0.7 * longest * np.abs(np.linalg.eigvals(bound)).max())
    if n * (nodes + 1) > LARGEST_MATRIX:
        raise TooManyRoots(
            f"the characteristic roots need a matrix of {n * (nodes + 1):,} rows, over the limit of "
            f"{LARGEST_MATRIX:,}: there are too many states, or the rates are very fast beside the lags."
        )
    x, weights, differences = _chebyshev(nodes)
    generator = np.kron(differences / longest, np.eye(n))
    generator[:n] = 0
    for lag, matrix in matrices.items():
        gaps = -lag / longest - x
        basis = (gaps == 0) * 1.0 if (gaps == 0).any() else weights / gaps
        generator[:n] += np.kron(basis / basis.sum(), matrix)
    guesses = np.linalg.eigvals(generator).astype(complex)
    guesses = rightmost_first(guesses[np.abs(guesses) * longest < 2 * nodes])[: 3 * count + n]
    roots = _refine(matrices, guesses)
    # An eigenvalue that Newton's method carries off was an artefact of the collocation.
    return roots[np.abs(roots - guesses) < 1e-3 * (np.abs(guesses) + 1 / longest)]


def _refine(matrices: Mapping[float, Floats], roots: Array) -> Array:
    """Six Newton steps on the characteristic determinant, from each of ``roots``."""
    identity = np.eye(len(matrices[0.0]))
    with np.errstate(all="ignore"):
        for _ in range(6):
            waves = {lag: np.exp(-roots * lag)[:, None, None] * matrix for lag, matrix in matrices.items()}
            value = roots[:, None, None] * identity - sum(waves.values())
            slope = identity + sum(lag * wave for lag, wave in waves.items())
            # The logarithm of a determinant has the derivative trace(value⁻¹ · slope).
            regular = np.isfinite(determinant := np.linalg.det(value)) & (determinant != 0)
            step = np.zeros_like(roots)
            step[regular] = 1 / np.trace(np.linalg.solve(value[regular], slope[regular]), axis1=1, axis2=2)
            roots = roots - np.where(np.isfinite(step), step, 0)
    return roots
