"""Following one branch of equilibria through a parameter's range, by pseudo-arclength continuation.

Each step goes along the tangent and returns to the branch across it, so a fold is no obstacle. It assumes that the
rates are smooth but for isolated kinks, and that the equilibria at one value of the parameter are isolated.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from kermack.analysis.crossings import ABRUPT, Crossing, Jumped, Station, crossings, roots_at, station
from kermack.analysis.family import Family
from kermack.arrays import Floats

# Lengths along a branch, in the family's units.
FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 0.01, 0.08, 1e-9
FINEST_DIP = 1e-4
TURN = 0.15  # radians in one step
MOST_STEPS, MOST_SHORT_STEPS = 5000, 80
LEVEL_STATIONS = 101
UPRIGHT = 1e-10  # a tangent with less of the parameter than this has none


@dataclass
class Branch:
    stations: list[Station]
    crossings: dict[int, list[Crossing]] = field(default_factory=dict)
    """By the position of the station that they follow."""
    stops: list[tuple[str, Floats]] = field(default_factory=list)
    """Why and where it was not followed as usual: closed, unbounded, upright, stalled, long, level or unlocated."""
    touches: list[Floats] = field(default_factory=list)
    """Where a root reaches the imaginary axis and turns back."""

    def in_order(self) -> list[Station | Crossing]:
        return [item for i, own in enumerate(self.stations) for item in (own, *self.crossings.get(i, ()))]


def start_at(family: Family, point: Floats) -> Station | None:
    """The station at an equilibrium, facing higher values. None if no single branch passes through it."""
    units = family.units(point)
    # Beside a double root the slopes are small but not zero. A little further off, they are far larger.
    aside = point + 1e-4 * units * np.random.default_rng(4).uniform(0.5, 1, len(point))
    matrix, other = family.jacobian(np.array([point, aside])) * units
    if not np.isfinite(matrix).all():
        return None
    other = other if np.isfinite(other).all() else matrix
    rows = np.abs([matrix, other]).max(axis=(0, 2)).clip(1e-300)[:, None]
    _, singular, directions = np.linalg.svd(matrix / rows)
    least = max(1e-13, 1e-4 * np.linalg.svd(other / rows, compute_uv=False)[-1])
    if singular[-1] <= least or abs(directions[-1, -1]) < UPRIGHT:
        return None
    direction = directions[-1] * np.sign(directions[-1, -1]) * units
    return station(family, family.correct(point, direction), direction)


def level_branch(family: Family, point: Floats) -> Branch | None:
    """The branch of a state that is an equilibrium at every value of the parameter, if ``point`` has such a state.

    It needs no Newton steps, so it serves where a root is zero all along, as at the origin of x' = -x^2.
    """
    path = np.tile(point, (LEVEL_STATIONS, 1))
    path[:, -1] = family.span.spread(np.linspace(0, 1, LEVEL_STATIONS))
    if family(path).any():
        return None
    along = np.eye(len(point))[-1]
    stations = [Station(own, along * family.units(own), 0.0, roots_at(family, own)) for own in path]
    changes = [("unlocated", a.point) for a, b in pairwise(stations) if a.growing != b.growing]
    return Branch(stations, stops=[("level", point), *changes])


def follow(family: Family, start: Station, largest: float) -> Branch:
    """The whole branch through ``start``, as far as the range goes and the states stay below ``largest``."""
    ahead = _one_way(family, start, largest)
    if any(reason == "closed" for reason, _ in ahead.stops):
        return ahead
    behind = _one_way(family, replace(start, tangent=-start.tangent, orientation=-start.orientation), largest)
    count = len(behind.stations) - 1
    return Branch(
        behind.stations[:0:-1] + ahead.stations,
        {count - 1 - i: own[::-1] for i, own in behind.crossings.items()}
        | {count + i: own for i, own in ahead.crossings.items()},
        behind.stops + ahead.stops,
        behind.touches + ahead.touches,
    )


def passes_through(family: Family, path: Floats, point: Floats) -> bool:
    """Whether the equilibrium ``point`` is on the branch whose successive stations are ``path``."""
    units = family.units(point)
    offsets, chords = (point - path[:-1]) / units, np.diff(path, axis=0) / units
    if (np.abs((point - path) / units).max(axis=1) < 1e-6).any():
        return True
    lengths = np.linalg.norm(chords, axis=1)
    shares = (offsets * chords).sum(axis=1) / lengths**2
    gaps = np.linalg.norm(offsets - shares.clip(0, 1)[:, None] * chords, axis=1)
    if (gaps < 1e-12).any():  # as on a level branch, where Newton's method may be singular
        return True
    for i in np.flatnonzero((gaps < 0.1 * lengths) & (lengths < 4 * LONGEST_STEP)):
        found = family.correct(path[i] + shares[i] * chords[i] * units, chords[i] * units, units)
        if found is not None and family.distance(point, found) < 1e-6:
            return True
    return False


def _one_way(family: Family, start: Station, largest: float) -> Branch:
    branch, step, held, creeping = Branch([start]), FIRST_STEP, 0, 0
    stations, span = branch.stations, family.span
    for _ in range(MOST_STEPS):
        last = stations[-1]
        end = span.high if last.tangent[-1] > 0 else span.low
        room = abs(end - last.point[-1]) / family.units(last.point)[-1]
        if room < 1e-12 or (step < ABRUPT and room < 1e-5):  # at the very end the equations may be singular
            return branch
        creeping = creeping + 1 if step < ABRUPT else 0  # as at a corner too sharp to turn
        if step < SHORTEST_STEP or creeping > MOST_SHORT_STEPS:
            return _stopped(branch, "stalled")
        new = _advance(family, last, step, end)
        closes = new and len(stations) > 3 and passes_through(family, np.array([last.point, new.point]), start.point)
        new = start if closes else new
        try:
            found = crossings(family, last, new) if new else []
        except Jumped:
            new = None
        if new is None:
            step = min(step, room / max(abs(last.tangent[-1]) / family.units(last.point)[-1], UPRIGHT)) / 2
            continue
        if found:
            branch.crossings[len(stations) - 1] = found
        stations.append(new)
        if closes:
            return _stopped(branch, "closed")
        if np.abs(new.point[:-1]).max() > largest:
            return _stopped(branch, "unbounded")
        if step > FIRST_STEP and all(abs(s.tangent[-1]) < UPRIGHT * family.units(s.point)[-1] for s in (last, new)):
            return _stopped(branch, "upright")
        if len(stations) > 2 and _dips(*stations[-3:]):
            if (length := family.distance(stations[-3].point, new.point)) > FINEST_DIP:
                del stations[-2:]
                step, held = length / 7, 8
                continue
            # A root that only leaves the few that are counted makes a dip too, but not a deep one.
            if (_nearness(last) < 1e-5 * np.max([_nearness(own) for own in stations], axis=0)).any():
                branch.touches.append(last.point)
        held -= 1
        if held < 0 and _angle(family, last, new) < TURN / 2:
            step = min(1.6 * step, LONGEST_STEP)
    return _stopped(branch, "long")


def _stopped(branch: Branch, reason: str) -> Branch:
    branch.stops.append((reason, branch.stations[-1].point))
    return branch


def _advance(family: Family, last: Station, step: float, end: float) -> Station | None:
    """One step, cut short at the range's ``end``. None if it should be shorter."""
    guess, across = last.point + step * last.tangent, last.tangent
    if lands := (guess[-1] - end) * last.tangent[-1] >= 0 and last.tangent[-1] != 0:
        guess = last.point + (end - last.point[-1]) / last.tangent[-1] * last.tangent
        guess[-1], across = end, np.eye(len(guess))[-1]
    point = family.correct(guess, across)
    if point is not None and lands:
        point[-1] = end
    if point is None or not family.span.low <= point[-1] <= family.span.high:
        return None
    kink = step < ABRUPT / 10  # no shorter step would turn less
    if family.distance(guess, point) > (8 if kink else TURN) * step:
        return None
    new = station(family, point, last.tangent)
    return new if new and (kink or _angle(family, last, new) < TURN) else None


def _angle(family: Family, a: Station, b: Station) -> float:
    u, v = (own.tangent / family.units(a.point) for own in (a, b))
    return float(np.arccos(np.clip(u @ v / np.linalg.norm(u) / np.linalg.norm(v), -1, 1)))


def _dips(*three: Station) -> bool:
    """Whether a root comes much nearer the imaginary axis at the middle station, and so may have crossed it twice."""
    if three[0].differs_from(three[1]) or three[1].differs_from(three[2]):
        return False
    nearness = np.array([_nearness(own) for own in three])
    lowest = (nearness[1] > 0) & (nearness[1] <= nearness.min(axis=0))
    return bool((lowest & (nearness.max(axis=0) > 1.5 * nearness[1])).any())


def _nearness(own: Station) -> Floats:
    """The smallest root, and the least damping ratio: a slow real root must not hide a pair that nears the axis."""
    roots = own.roots[own.roots.real != 0]
    return np.array([np.abs(roots).min(), (np.abs(roots.real) / np.abs(roots)).min()]) if roots.size else np.zeros(2)
