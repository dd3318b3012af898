"""All the branches of equilibria over one parameter's range, and their fold, branch and Hopf points."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kermack import progress
from kermack.analysis import seeds
from kermack.analysis.continuation import Branch, follow, level_branch, passes_through, start_at
from kermack.analysis.counters import without
from kermack.analysis.crossings import APART, Crossing, Station
from kermack.analysis.family import COUNTED, Family, Span
from kermack.analysis.feasibility import guesses, is_feasible
from kermack.analysis.field import autonomous_field
from kermack.analysis.fixed_points import LARGE, find_roots
from kermack.arrays import Floats
from kermack.errors import KermackError, listing
from kermack.models.model import Model

KINDS = ("fold", "branch", "hopf")
COLUMNS = ("branch", "stable", "unstable_roots", "growth_rate", "frequency", "feasible", "point")
MOST_BRANCHES = 40
UNBOUNDED = 1e4  # times the largest state that the search found
_STOPS = {
    "stalled": "A branch could not be followed beyond {}. The rates may jump, or have no derivative, there.",
    "long": "A branch was given up at {}, after too many steps. Narrow the range.",
    "upright": "A branch was left at {}, where it goes on without any change in the parameter.",
    "abrupt": "A branch turns or changes its stability at {}, but no root was confirmed to cross the imaginary axis "
    "there, so no point is listed. The rates may have a kink.",
    "touch": "A root touches the imaginary axis without crossing it at {}. The touch is not listed as a point.",
    "unlocated": "A root crosses the imaginary axis just above {}, on a degenerate branch. It is not located.",
    "line": "A line of equilibria crosses a branch at {}. It is left out.",
    "singular": "An equilibrium at {} could not be followed: it is degenerate, or the rates have no derivative there.",
    "unknown": "Stability is unknown from {}: the roots are too many, or a rate has no derivative. "
    "Hopf points there are missed.",
    "multiple": "Several roots are zero together at the branch point at {}, so branches from it may be missing.",
}


@dataclass(frozen=True)
class Diagram:
    values: dict[str, Any]
    table: pd.DataFrame
    """A row for each equilibrium, in order along each branch."""


def bifurcations(
    model: Model, changes: Mapping[str, float], name: str, low: float, high: float, searches: int = 7
) -> Diagram:
    """Follow the equilibria that have the initial state's conserved totals, as ``name`` goes from low to high.

    Branches start from the equilibria found at both ends and at ``searches`` values between them, from a search with
    the parameter free, and from each branch point. That does not prove that there are no others. The rates must not
    depend on t, and events are left out.
    """
    model.check_settable([name, *changes])
    if name in changes:
        raise KermackError(f"{name} is both set and varied. Keep one of the two.")
    if not low < high or high - low < 1e-9 * abs(high):
        raise KermackError(f"the range of {name} must rise, and {low:g} to {high:g} does not. Put the lower end first.")
    for end in (low, high):
        field = autonomous_field(model, {**changes, name: end})
        field.linearisation(field.initial)  # refuses a negative lag
    span, notes = _without_counts(Span(model, changes, name, low, high))
    totals = _totals(span)
    if name in model.states and not len(totals):
        raise KermackError(f"{name} is an initial value, and sets no conserved total, so it moves no equilibrium.")
    # Off the round values, at which bifurcations tend to lie.
    inner = span.spread((np.arange(searches) + 0.5 + 0.1 * np.sqrt(2)) / searches)
    found, lines = _search(span, [*inner, low, high])
    usual, initial = found[np.isin(found[:, -1], inner), :-1], span.field(inner[0]).initial
    if (flat := [value for value in lines if value in inner]) and not len(usual):
        raise KermackError(
            f"the equilibria of {model.name} form a line or plane at each value of {name}, not branches. "
            "'kermack equilibria' describes them, and 'kermack stability' charts one of their points. "
            "Births, deaths or loss of immunity would make them isolated."
        )
    family = Family(span, totals, seeds.state_sizes(usual, initial))
    typical = np.maximum(np.abs(usual).max(axis=0, initial=0), family.sizes)
    largest = UNBOUNDED * max(typical.max(), np.abs(found[:, :-1]).max(initial=0), np.abs(initial).max())
    branches, doubts = _branches(family, found, seeds.anywhere(family, typical), largest, inner)
    points = _points(family, branches, model)
    doubts += [doubt for branch in branches for doubt in _doubts(family, branch)]
    # A stop may hide possible equilibria further on. These three only concern their own place.
    doubts = [
        (why, at) for why, at in doubts if why not in ("abrupt", "touch", "neutral") or is_feasible(span.model, at[:-1])
    ]

    def places(reason: str) -> str:
        values = (round(at[-1] / span.least, 7) * span.least + 0.0 for why, at in doubts if why == reason)
        return f"{name} = {listing(dict.fromkeys(f'{value:.6g}' for value in values), 5)}"

    warnings = [words.format(places(reason)) for reason, words in _STOPS.items() if reason in dict(doubts)]
    if flat:
        warnings.append("Some equilibria form a line or plane at one value of the parameter. Those are left out.")
    if "many" in dict(doubts):
        warnings.append(f"There are more than {MOST_BRANCHES} branches. The rest are left out.")
    if len(span.model.states) > LARGE:
        warnings.append("With this many states the search has few starts, and may have missed branches.")
    if "unbounded" in dict(doubts):
        notes.append(f"A branch grows without bound, and was left at {places('unbounded')}.")
    if "level" in dict(doubts):
        notes.append("One equilibrium is degenerate at every value. It is in the table, but no point is sought on it.")
    if "neutral" in dict(doubts):
        notes.append("Along a branch, roots stay on the imaginary axis, as at a centre. Its stability is left empty.")
    if model.delays and any(own.growing == COUNTED for branch in branches for own in branch.stations):
        notes.append(f"Where {COUNTED} roots or more grow already, further Hopf points are not sought.")
    if not all(is_feasible(span.model, own.point[:-1]) for branch in branches for own in branch.stations):
        notes += guesses(span.model)
    if model.events:
        notes.append("Events are left out: the parameters have the values that they start with.")
    notes.append(
        f"Branches were sought at {searches + 2} values of {name}, between them, and at each branch point. "
        "One that meets no other can be missed, most easily a small closed one. Cycles are not followed."
    )
    values = {
        "parameter": name,
        "range": [low, high],
        "points": points,
        "count": len(points),
        "counts": {kind: sum(point["kind"] == kind for point in points) for kind in KINDS},
        "branches": len(branches),
        "notes": notes,
    }
    return Diagram(values | ({"warnings": warnings} if warnings else {}), _table(family, branches))


def _generic(span: Span) -> Floats:
    """Two values of the parameter at which nothing special should happen."""
    return span.spread(np.array([1 / np.e, 1 / np.sqrt(2)]))


def _without_counts(span: Span) -> tuple[Span, list[str]]:
    """A state that no rate reads and no total bounds would either never rest, or rest at any value."""
    field, model = span.field(_generic(span)[0]), span.model
    kept = field.read | field.totals[(field.totals >= 0).all(axis=1)].any(axis=0)
    counts = [state for state, own in zip(model.states, kept, strict=True) if not own]
    if not counts or len(counts) == len(model.states):
        return span, []
    note = f"Left out, as running totals that no rate reads: {listing(counts)}."
    return replace(span, model=without(model, counts)), [note]


def _totals(span: Span) -> Floats:
    first, second = map(span.field, _generic(span))
    if first.integrals:
        raise KermackError(
            f"a state of {span.model.name} only adds up the recent past, as with a fixed period, so its equilibria "
            "form lines on which the history decides. Use stages in place of that lag, or 'kermack stability'."
        )
    if first.totals.shape != second.totals.shape or not np.allclose(first.totals, second.totals, 1e-9, 0):
        raise KermackError(
            f"the weights of a conserved total of {span.model.name} change with {span.name}. "
            "Use that total to write the model with one state fewer."
        )
    if len(first.totals) == len(span.model.states):
        raise KermackError(f"nothing in {span.model.name} changes, so every state is an equilibrium.")
    return first.totals


def _search(span: Span, values: list[float]) -> tuple[Floats, list[float]]:
    """The isolated equilibria at these values, (points, n + 1), and the values at which others form lines."""
    points, lines = [], []
    for value in progress.track(values, "Seeking equilibria"):
        field = span.field(value)
        if np.isfinite(field.initial).all() and all(np.isfinite(own).all() for own in field.values.values()):
            roots = find_roots(field, [])
            points += [np.append(root.point, value) for root in roots if not root.dimension]
            lines += [value] * any(root.dimension for root in roots)
    return np.reshape(points, (-1, len(span.model.states) + 1)), lines


def _branches(
    family: Family, found: Floats, further: Floats, largest: float, inner: Floats
) -> tuple[list[Branch], list[tuple[str, Floats]]]:
    """Each branch once, the emptiest possible ones first; and what could not be followed."""
    order = sorted(found, key=lambda z: (z[-1] not in inner, (z[:-1] < 0).any(), np.count_nonzero(z[:-1]), *-z))
    pending, paths = deque([*order, *further]), list[Floats]()
    branches: list[Branch] = []
    doubts: list[tuple[str, Floats]] = []
    with progress.task("Following branches", MOST_BRANCHES) as advance:
        while pending:
            point = pending.popleft()
            if np.abs(point[:-1]).max() > largest or any(passes_through(family, path, point) for path in paths):
                continue
            start = start_at(family, point)
            if start and any(passes_through(family, path, start.point) for path in paths):
                continue
            sought = point[-1] in inner  # other seeds may lie on a bifurcation, and are then no loss
            branch = follow(family, start, largest) if start else level_branch(family, point) if sought else None
            if branch is None:
                doubts += [("singular", point)] * sought
                continue
            if len(branches) == MOST_BRANCHES:
                return branches, [*doubts, ("many", point)]
            if len(branch.stations) < 2:
                doubts += branch.stops
                continue
            branches.append(branch)
            paths.append(np.array([own.point for own in branch.stations]))
            for crossing in (own for own in _crossings(branch) if own.kind == "branch"):
                for other in seeds.beside(family, crossing):
                    if abs(other[-1] - crossing.point[-1]) > 1e-13 * family.units(other)[-1]:
                        pending.append(other)
                    else:
                        doubts.append(("line", other))
            advance(1)
    return branches, doubts


def _crossings(branch: Branch) -> list[Crossing]:
    return [item for item in branch.in_order() if isinstance(item, Crossing)]


def _doubts(family: Family, branch: Branch) -> list[tuple[str, Floats]]:
    doubts = [*branch.stops, *(("touch", point) for point in branch.touches)]
    for crossing in _crossings(branch):
        if crossing.kind == "abrupt":
            doubts.append(("abrupt", crossing.point))
        elif crossing.kind == "branch" and len(seeds.other_directions(family, crossing)) > 1:
            doubts.append(("multiple", crossing.point))
    doubts += [("unknown", own.point) for own in branch.stations if not own.roots.size][:1]
    neutral = [own.point for own in branch.stations if own.roots.size and own.roots[0].real == 0]
    return doubts + [("neutral", point) for point in neutral[3:4]]


def _tidy(family: Family, point: Floats) -> Floats:
    """Without the rounding that a located point has in place of a zero."""
    return np.where(np.abs(point) < 1e-10 * np.append(family.sizes, family.span.least), 0.0, point)


def _stated(model: Model, point: Floats) -> dict[str, float]:
    """The states as the model's file names them: a staged one is the sum of its stages."""
    levels, stages = dict(zip(model.states, point, strict=False)), model.stages.names if model.stages else {}
    parts = {name: stages.get(name, (name,)) for name in model.stated.states}
    return {name: sum(levels[part] for part in own) for name, own in parts.items() if levels.keys() >= set(own)}


def _points(family: Family, branches: list[Branch], whole: Model) -> list[dict[str, Any]]:
    """Each once, by rising parameter; but the possible ones first, and of those, the ones beside a stable branch."""
    distinct: list[tuple[Crossing, dict[int, bool]]] = []
    for index, branch in enumerate(branches, 1):
        for crossing in _crossings(branch):
            for other, members in distinct:
                alike = not abs(other.frequency - crossing.frequency) > 1e-4 * crossing.frequency
                if other.kind == crossing.kind and alike and family.distance(other.point, crossing.point) < APART:
                    members[index] = members.get(index, False) or crossing.changes_stability
                    break
            else:
                distinct += [(crossing, {index: crossing.changes_stability})] * (crossing.kind in KINDS)
    points = []
    for crossing, members in distinct:
        point = _tidy(family, crossing.point)
        state = _stated(family.span.model, point)
        points.append(
            {
                "kind": crossing.kind,
                "parameter": point[-1],
                "state": {name: state.get(name, np.nan) for name in whole.stated.states},
                "frequency": crossing.frequency,
                "period": 2 * np.pi / crossing.frequency,
                "feasible": is_feasible(family.span.model, point[:-1]),
                "changes_stability": any(members.values()),
                "branches": list(members),
            }
        )
    # Rounded, so that the order of symmetric points is that of their branches.
    return sorted(points, key=lambda p: (not p["feasible"], not p["changes_stability"], float(f"{p['parameter']:.8g}")))


def _table(family: Family, branches: list[Branch]) -> pd.DataFrame:
    span, rows = family.span, []
    for index, branch in enumerate(branches, 1):
        for item in branch.in_order():
            point = item.point if isinstance(item, Station) else _tidy(family, item.point)
            if isinstance(item, Station):
                first = item.roots[0] if item.roots.size else complex(np.nan, np.nan)
                stable = float(first.real < 0) if abs(first.real) > 0 else np.nan
                facts = [stable, item.growing if item.roots.size else np.nan, first.real, abs(first.imag)]
            elif item.kind in KINDS:
                facts = [np.nan] * 4
            else:
                continue
            kind = item.kind if isinstance(item, Crossing) else ""
            rows.append(
                [
                    point[-1],
                    *_stated(span.model, point).values(),
                    index,
                    *facts,
                    int(is_feasible(span.model, point[:-1])),
                    kind,
                ]
            )
    states = list(_stated(span.model, family.sizes))
    names = [f"{span.name}_initial" if span.name in (*states, *span.model.totals) else span.name, *states]
    # A model's own names win, as in formulas.
    return pd.DataFrame(rows, columns=[*names, *(f"{name}_" if name in names else name for name in COLUMNS)])
