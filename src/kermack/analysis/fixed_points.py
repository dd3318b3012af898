"""Fixed points by Newton's method from many starts, and the lines and planes that they may form."""

from dataclasses import dataclass

import numpy as np

from kermack.analysis.field import Field
from kermack.arrays import Array, Floats

STARTS = 600
ITERATIONS = 120
RANK = 1e-10  # singular values below this share of the largest are zero
SAME = 1e-6
PROBED = 40  # singular roots that are tested for lying on a line or plane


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


def newton(field: Field, starts: Floats, conserve: bool = True, held: Array | None = None) -> Floats:
    """The root that each start leads to, or NaN. Where roots are not isolated, steps are the shortest."""
    points, running = starts.astype(float), np.arange(len(starts))
    movable = np.ones(starts.shape[1], dtype=bool) if held is None else ~held
    tiny = 1e-7 * min(field.scale, 1.0)
    with np.errstate(all="ignore"):
        for _ in range(ITERATIONS):
            residual, matrix = _system(field, points[running], conserve)
            sound = np.isfinite(residual).all(axis=1) & np.isfinite(matrix).all(axis=(1, 2))
            points[running[~sound & residual.any(axis=1)]] = np.nan
            running, residual, matrix = running[sound], residual[sound], matrix[sound] * movable
            if not running.size:
                break
            step = -(np.linalg.pinv(matrix, 1e-13) @ residual[:, :, None])[:, :, 0]
            size, length = np.abs(points[running]).max(axis=1) + tiny, np.abs(step).max(axis=1)
            points[running] += step * np.minimum(1, 10 * (size + field.scale) / length)[:, None].clip(0, 1)
            running = running[length > 1e-13 * size]
        size = np.abs(points).max(axis=1, keepdims=True) + tiny
        snapped = np.where(np.abs(points) < 1e-11 * np.maximum(size, field.scale), 0.0, points)
        errors = [np.abs(_system(field, x, conserve)[0]).max(axis=1, keepdims=True) / size for x in (snapped, points)]
        # Far out, a rate such as exp(-x) underflows to a zero that is no root.
        flat = (np.abs(field.jacobian(points)).max(axis=(1, 2))[:, None] == 0) & (size > 100 * field.scale)
        points = np.where(errors[0] < 1e-9, snapped, np.where(errors[1] < 1e-9, points, np.nan))
        return np.where(flat | (size > 1e15 * field.scale), np.nan, points)


def _starts(field: Field) -> Floats:
    n, random = len(field.initial), np.random.default_rng(1)
    count = max(30, min(STARTS, 3_000_000 // n**3))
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


def same_point(a: Floats, b: Floats, field: Field) -> Array:
    return np.abs(a - b) <= SAME * np.maximum(np.abs(a), np.abs(b)) + 1e-9 * min(field.scale, 1.0)


def _neighbours(field: Field, point: Floats) -> Floats:
    """Other fixed points close by, with the same totals: none if it is isolated."""
    field = field.through(point)
    with np.errstate(all="ignore"):
        matrix = _system(field, point[None], True)[1][0]
    if not np.isfinite(matrix).all():
        return np.empty((0, len(point)))
    _, singular, directions = np.linalg.svd(matrix)
    null = directions[singular <= max(RANK * singular[0], 1e-200)]
    reach = 1e-3 * max(np.abs(point).max(), field.scale)
    found = newton(field, point + reach * np.random.default_rng(2).normal(size=(3 * len(null), len(null))) @ null)
    distance = np.abs(found - point).max(axis=1)
    return found[(distance > 0.01 * reach) & (distance < 10 * reach)]


def classify_extent(field: Field, point: Floats) -> Root:
    near = _neighbours(field, point)
    if not len(near):
        return Root(point)
    # From a neighbour, since the point itself may be where two lines cross.
    around = _neighbours(field, near[0]) - near[0]
    if not len(around):
        return Root(point)
    spread = np.linalg.svd(around, compute_uv=False)
    free = np.flatnonzero(np.abs(around).max(axis=0) > 1e-7 * np.abs(around).max())
    return Root(near[0], int((spread > 0.02 * spread[0]).sum()), tuple(free.tolist()))


def lies_on(point: Floats, root: Root, field: Field) -> bool:
    pinned = np.delete(same_point(point, root.point, field), root.free)
    if root.dimension and not pinned.size:
        return len(_neighbours(field, point)) > 0
    return bool(pinned.all())


def find_roots(field: Field, hints: list[Floats]) -> list[Root]:
    """One root for each isolated point, line or plane. ``hints`` are tried first."""
    found = newton(field, np.vstack([*hints, _starts(field)]))
    roots: list[Root] = []
    for point in found[np.isfinite(found).all(axis=1)]:
        if not any(lies_on(point, root, field) for root in roots):
            root = classify_extent(field, point)
            if not any(lies_on(root.point, other, field) for other in roots):
                roots.append(root)
            if sum(root.dimension > 0 for root in roots) >= PROBED:
                break
    return roots
