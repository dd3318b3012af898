"""Fixed points by Newton's method from many starts, and the lines and planes that they may form."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lstsq

from kermack.analysis.field import Field
from kermack.arrays import Array, Floats

STARTS = 600
ITERATIONS = 120
RANK = 1e-10  # singular values below this share of the largest are zero
SAME = 1e-6
PROBED = 40  # singular roots that are tested for lying on a line or plane
LARGE = 30  # states; above it, starts are few and each costs more
PROBES = 6  # directions tried along a set of fixed points of a large model


@dataclass(frozen=True)
class Root:
    point: Floats
    dimension: int = 0
    """Of the set of fixed points through it, among states with the model's conserved totals."""
    free: tuple[int, ...] = ()
    """The states that vary along that set."""


def _system(field: Field, points: Floats, conserve: bool) -> tuple[Floats, Floats]:
    """The equations to be zero and their Jacobian, each row scaled to size one."""
    residual, matrix = field(points), field.jacobian(points)
    if conserve and len(field.totals):
        residual = np.concatenate([residual, (points - field.initial) @ field.totals.T], axis=1)
        matrix = np.concatenate([matrix, np.broadcast_to(field.totals, (len(points), *field.totals.shape))], axis=1)
    size = np.abs(matrix).max(axis=2)
    size = np.where(size > 1e-250, size, 1.0)
    return residual / size, matrix / size[:, :, None]


def _shortest(matrices: Floats, residuals: Floats) -> Floats:
    """(sets, states): the least-squares solution of least norm, for each matrix and residual."""
    if matrices.shape[2] <= LARGE:
        return np.asarray(np.linalg.pinv(matrices, 1e-13) @ residuals[:, :, None])[:, :, 0]
    pairs = zip(matrices, residuals, strict=True)
    return np.array([lstsq(a, b, 1e-13, lapack_driver="gelsy")[0] if b.any() else 0 * a[0] for a, b in pairs])


def newton(field: Field, starts: Floats, conserve: bool = True, held: Array | None = None) -> Floats:
    """Solve f(x) = 0 by damped Newton steps from ``starts``, (sets, states). A start that finds no root gives NaN.

    With ``conserve``, the conserved totals must equal the initial state's too. ``held`` is a mask of states that take
    no steps. Where roots are not isolated, each step is the one of least norm.
    """
    points, running = starts.astype(float), np.arange(len(starts))
    movable = np.ones(starts.shape[1], dtype=bool) if held is None else ~held
    tiny = 1e-7 * min(field.scale, 1.0)
    with np.errstate(all="ignore"):
        for _ in range(ITERATIONS if len(movable) <= LARGE else ITERATIONS // 2):
            residual, matrix = _system(field, points[running], conserve)
            sound = np.isfinite(residual).all(axis=1) & np.isfinite(matrix).all(axis=(1, 2))
            points[running[~sound & residual.any(axis=1)]] = np.nan
            running, residual, matrix = running[sound], residual[sound], matrix[sound] * movable
            if not running.size:
                break
            step = -_shortest(matrix, residual)
            size, length = np.abs(points[running]).max(axis=1) + tiny, np.abs(step).max(axis=1)
            points[running] += step * np.minimum(1, 10 * (size + field.scale) / length)[:, None].clip(0, 1)
            running = running[length > 1e-13 * size]
        # A state that no rate reads may have run off, and must not make the errors of the others look small.
        size = np.where(field.read, np.abs(points), np.abs(points).clip(max=field.scale)).max(axis=1)[:, None] + tiny
        snapped = np.where(np.abs(points) < 1e-11 * np.maximum(size, field.scale), 0.0, points)
        errors = [np.abs(_system(field, x, conserve)[0]).max(axis=1, keepdims=True) / size for x in (snapped, points)]
        # Far out, a rate such as exp(-x) underflows to a zero that is no root.
        flat = (np.abs(field.jacobian(points)).max(axis=(1, 2))[:, None] == 0) & (size > 100 * field.scale)
        points = np.where(errors[0] < 1e-9, snapped, np.where(errors[1] < 1e-9, points, np.nan))
        points = np.where(flat | (size > 1e15 * field.scale), np.nan, points)
        if (far := np.flatnonzero((size[:, 0] > 100 * field.scale) & np.isfinite(points).all(axis=1))).size:
            points[far[~_balanced(field, points[far])]] = np.nan
        return points


def _balanced(field: Field, points: Floats) -> Array:
    """Far out, rates can look small only because a state is huge. Whether they are small beside their own terms."""
    terms, sizes = np.abs(np.nan_to_num(field.jacobian(points))), np.abs(points)
    rounding = 1e-12 * terms.max(axis=2) * field.scale * (sizes.max(axis=1, keepdims=True) <= 1e3 * field.scale)
    return np.asarray((np.abs(field(points)) <= 1e-6 * (terms @ sizes[:, :, None])[:, :, 0] + rounding).all(axis=1))


def _starts(field: Field) -> Floats:
    """(starts, states): the initial state, zero, and seeded random points over several decades and both signs."""
    n, random = len(field.initial), np.random.default_rng(1)
    count = max(min(30, 1200 // n), min(STARTS, 3_000_000 // n**3))
    largest = max([field.scale, *(abs(float(value)) for value in field.values.values())])
    sizes = random.choice([field.scale, field.scale, 1.0, largest], (count, 1)) * 10 ** random.uniform(
        -1, 1, (count, 1)
    )
    points = sizes * np.where(
        random.random((count, 1)) < 0.5, random.random((count, n)), 10 ** random.uniform(-4, 0, (count, n))
    )
    points[::3] *= random.choice([-1, 1], points[::3].shape)
    points[::2] *= random.random(points[::2].shape) < 0.6  # many equilibria have empty compartments
    return np.vstack([field.initial, np.zeros(n), points])


def _drifted(field: Field) -> list[Floats]:
    """Where long implicit Euler steps lead from a start with every compartment filled.

    Among many states, Newton's method alone seldom lands where all are positive. A step that would make a state
    negative is shortened, which also keeps the path from ending at an equilibrium that infection can invade.
    """
    n, point = len(field.initial), field.initial
    if n <= 4 or (point < 0).any():
        return []
    point = point + 0.1 * point.mean()
    if len(field.totals):  # back to the totals, each state giving up the same share
        weighted = field.totals * point
        point = (point * (1 + np.linalg.lstsq(weighted, field.totals @ (field.initial - point))[0])).clip(0)
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        length = 1.0  # in units of the fastest time scale
        for _ in range(2 * ITERATIONS):
            slopes = field.jacobian(point)
            moved = point + np.linalg.solve(np.abs(slopes).max() / length * np.eye(n) - slopes, field(point))
            point, length = (
                (moved, 2 * length) if (moved >= 0.1 * point - 1e-14 * field.scale).all() else (point, length / 4)
            )
            if not 1e-6 < length < 1e9:
                break
    return [point]


def same_point(a: Floats, b: Floats, field: Field) -> Array:
    """For each state, whether the two points agree in it."""
    return np.abs(a - b) <= SAME * np.maximum(np.abs(a), np.abs(b)) + 1e-9 * min(field.scale, 1.0)


def _flat_directions(field: Field, point: Floats) -> Floats:
    """(directions, states): those in which neither the rates nor the totals change, to first order."""
    with np.errstate(all="ignore"):
        matrix = _system(field, point[None], True)[1][0]
    if not np.isfinite(matrix).all():
        return np.empty((0, len(point)))
    _, singular, directions = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(directions[singular <= max(RANK * singular[0], 1e-200)])


def _neighbours(field: Field, point: Floats) -> Floats:
    """Other fixed points close by, with the same totals: none if it is isolated."""
    field, null = field.through(point), _flat_directions(field, point)
    if not len(null):
        return null
    count = 3 * len(null) if len(point) <= LARGE else min(3 * len(null), PROBES)
    reach = 1e-3 * max(np.abs(point).max(), field.scale)
    found = newton(field, point + reach * np.random.default_rng(2).normal(size=(count, len(null))) @ null)
    distance = np.abs(found - point).max(axis=1)
    return found[(distance > 0.01 * reach) & (distance < 10 * reach)]


def classify_extent(field: Field, point: Floats) -> Root:
    """Whether the fixed point ``point`` is isolated or on a line or plane, by Newton's method from points beside it.

    If it is not isolated, the result holds a neighbour in its place.
    """
    near = _neighbours(field, point)
    if not len(near):
        return Root(point)
    # From a neighbour, since the point itself may be where two lines cross.
    around = _neighbours(field, near[0]) - near[0]
    if not len(around):
        return Root(point)
    spread = np.linalg.svd(around, compute_uv=False)
    free = np.flatnonzero(np.abs(around).max(axis=0) > 1e-7 * np.abs(around).max())
    dimension = int((spread > 0.02 * spread[0]).sum())
    if len(point) > LARGE and dimension == PROBES:  # every probe found a direction of its own, so all flat ones lead on
        dimension = len(_flat_directions(field, near[0]))
    return Root(near[0], dimension, tuple(free.tolist()))


def lies_on(point: Floats, root: Root, field: Field) -> bool:
    """Whether the fixed point ``point`` belongs to ``root``, judged by the states that do not vary along it.

    If all of them vary, any fixed point that is not isolated counts.
    """
    pinned = np.delete(same_point(point, root.point, field), root.free)
    if root.dimension and not pinned.size:
        return len(_neighbours(field, point)) > 0
    return bool(pinned.all())


def find_roots(field: Field, hints: list[Floats]) -> list[Root]:
    """One root for each isolated point, line or plane that has the initial state's conserved totals.

    Newton's method runs from ``hints`` first and then from many starts, which does not prove that there are no others.
    """
    found = newton(field, np.vstack([*hints, _starts(field), *_drifted(field)]))
    found = newton(field, found[np.isfinite(found).all(axis=1)])  # one that arrived late has only a few digits
    roots: list[Root] = []
    for point in found[np.isfinite(found).all(axis=1)]:
        if not any(lies_on(point, root, field) for root in roots):
            root = classify_extent(field, point)
            if not any(lies_on(root.point, other, field) for other in roots):
                roots.append(root)
            if sum(root.dimension > 0 for root in roots) >= PROBED:
                break
    return roots
