"""kermack and a peer on the same work, each at the loosest tolerance that meets the same error."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import Row, fastest, median_row, seconds

ROUNDS = 21
TOLERANCES = 10.0 ** -np.arange(2, 14, 1 / 8)
Draws = dict[str, np.ndarray]
Solver = Callable[[Draws, float], Any]
"""Parameter sets and a tolerance to values that can be shaped as (sets, times, states)."""


def first(draws: Draws, count: int | None) -> Draws:
    return {name: values[:count] for name, values in draws.items()}


def error_of(found: Any, exact: np.ndarray) -> float:
    """The largest, as a share of each state's largest value in its own run."""
    gap = np.asarray(found).reshape(*exact.shape[:2], -1)[..., : exact.shape[2]] - exact
    return float((np.abs(gap) / np.abs(exact).max(axis=1, keepdims=True)).max())


def loosest(solver: Solver, draws: Draws, exact: np.ndarray, error: float) -> float:
    """By half decades, and then by the steps within the last."""

    def meeting(ladder: np.ndarray) -> float:
        return next((float(rung) for rung in ladder if error_of(solver(draws, rung), exact) <= error), 0.0)

    coarse = meeting(TOLERANCES[1e3 * error >= TOLERANCES][::4])
    return coarse and meeting(TOLERANCES[(coarse <= TOLERANCES) & (3 * coarse > TOLERANCES)])


def quickest(
    solvers: Mapping[str, Solver], draws: Draws, exact: np.ndarray, error: float
) -> tuple[str, Callable[[], Any]]:
    """Of several settings of one solver, each at its own loosest tolerance. With no ``error``, they have their own."""
    runs = {}
    for setting, solver in solvers.items():
        if not error:
            runs[setting] = partial(solver, draws, 0.0)
        elif tolerance := loosest(solver, draws, exact, error):
            runs[setting.format(tolerance)] = partial(solver, draws, tolerance)
    setting = min(runs, key=lambda own: fastest(runs[own]))
    return f"{setting}, error {error_of(runs[setting](), exact):.1e}", runs[setting]


def contest(
    work: str,
    ours: Mapping[str, Solver],
    peer: str,
    theirs: Mapping[str, Solver],
    draws: Draws,
    exact: np.ndarray,
    least: float,
    error: float = 0.0,
    peer_sets: int | None = None,
) -> Iterator[Row]:
    """Both must meet ``error`` on every set that they get. The peer may get only the first few.

    They take turns, so that a slow spell of the machine falls on both.
    """
    entrants = {}
    for name, solvers, sets in (("kermack", ours, None), (peer, theirs, peer_sets)):
        setting, solve = quickest(solvers, first(draws, sets), exact[:sets], error)
        entrants[f"{name}, {setting}"] = solve, len(exact[:sets])
    times = np.array([[seconds(solve) / sets for solve, sets in entrants.values()] for _ in range(ROUNDS)]).T
    for name, own in zip(entrants, times, strict=True):
        yield median_row(f"{work}: {name}", list(1e6 * own), "µs")
    yield median_row(f"{work}: speed over {peer}", list(times[1] / times[0]), "×", least=least)


def with_floors(solver: Callable[..., Any], floors: Iterable[float]) -> dict[str, Solver]:
    """The settings of a solver with two tolerances: its ``floor`` is the absolute one over the relative one."""
    return {f"rtol {{:.1e}} and atol {floor:g} of it": partial(solver, floor=floor) for floor in floors}
