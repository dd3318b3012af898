"""Batches and single runs against the fastest peers: heyoka, libRoadRunner and SciPy's odeint."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp

import kermack
from benchmarks.contest import Draws, Solver, contest, with_floors
from benchmarks.measure import ROOT, Row

DAYS, WEEKS, LANES, GROUPS = np.arange(366.0), np.arange(0, 365.0, 7), 8, 16
SEIR_START, SEIR_FLOORS = np.array([11e6, 800, 40, 0]), (1e2, 1e3, 1e4)
ROBERTSON = {
    "states": {"y1": 1, "y2": 0, "y3": 0},
    "parameters": {"k": 0.04},
    "flows": [
        {"from": "y1", "to": "y2", "rate": "k * y1"},
        {"from": "y2", "to": "y1", "rate": "1e4 * y2 * y3"},
        {"from": "y2", "to": "y3", "rate": "3e7 * y2^2"},
    ],
}
Rates = Callable[[Sequence[Any], Sequence[Any]], list[Any]]
"""States and parameters to rates, for numbers and for heyoka's symbols alike."""


def seir_rates(y: Sequence[Any], p: Sequence[Any]) -> list[Any]:
    (s, e, i, r), (r0, gamma, sigma) = y, p
    infection = r0 * gamma * s * i / (s + e + i + r)
    return [-infection, infection - sigma * e, sigma * e - gamma * i, gamma * i]


def seir_draws(count: int) -> Draws:
    unit = np.random.default_rng(2).random((count, 3)).T
    return {"R0": 1.5 + 2.5 * unit[0], "gamma": 1 / (5 + 15 * unit[1]), "sigma": 1 / (2 + 6 * unit[2])}


def batch_of(model: Any, times: np.ndarray, floors: Sequence[float]) -> dict[str, Solver]:
    def solve(draws: Draws, tolerance: float, floor: float) -> np.ndarray:
        return kermack.simulate_batch(model, times, draws, rtol=tolerance, atol=floor * tolerance, threads=1)

    return with_floors(solve, floors)


def checked_reference(model: Any, times: np.ndarray, draws: Draws, rates: Rates, method: str = "DOP853") -> np.ndarray:
    """kermack at 1e-14, which must agree with SciPy on the first set."""
    exact, values = kermack.simulate_batch(model, times, draws, rtol=1e-14), [own[0] for own in draws.values()]
    check = solve_ivp(lambda _, y: rates(y, values), (0, times[-1]), exact[0, 0], method, times, rtol=3e-14, atol=1e-20)
    assert (np.abs(check.y.T - exact[0]) <= 1e-9 * np.abs(exact[0]).max(axis=0)).all()
    return exact


def heyoka_solver(rates: Rates, start: np.ndarray, parameters: int, times: np.ndarray) -> Solver:
    """In batch mode, compiled once for each tolerance."""
    import heyoka

    states, built = heyoka.make_vars(*(f"y{i}" for i in range(len(start)))), {}
    system = list(zip(states, rates(states, [heyoka.par[k] for k in range(parameters)]), strict=True))
    starts, grid = np.repeat(start[:, None], LANES, 1), np.repeat(times[:, None], LANES, 1)

    def solve(draws: Draws, tolerance: float) -> np.ndarray:
        order = max(2, int(np.ceil(1 - np.log(tolerance) / 2)))  # all that the tolerance decides
        if order not in built:
            built[order] = heyoka.taylor_adaptive_batch(system, starts, tol=tolerance, fast_math=True)
        integrator, values = built[order], np.array(list(draws.values()))
        out = np.empty((values.shape[1] // LANES, len(times), len(start), LANES))
        for group, own in enumerate(out):
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[:] = starts, values[:, group * LANES :][:, :LANES]
            own[:] = integrator.propagate_grid(grid)[-1]
        return out.transpose(0, 3, 1, 2)

    return solve


def against_heyoka(
    work: str, model: Any, rates: Rates, times: np.ndarray, draws: Draws, floors: Sequence[float], **terms: Any
) -> Iterator[Row]:
    exact = checked_reference(model, times, draws, rates)
    peer = {"tolerance {:.1e}": heyoka_solver(rates, exact[0, 0], len(draws), times)}
    yield from contest(work, batch_of(model, times, floors), "heyoka", peer, draws, exact, **terms)


def seir() -> Iterator[Row]:
    model, draws = kermack.load_model("seir"), seir_draws(4096)
    yield from against_heyoka("SEIR, weekly", model, seir_rates, WEEKS, draws, SEIR_FLOORS, error=1e-6, least=2)


def age_model(groups: int) -> tuple[dict[str, Any], np.ndarray]:
    """SEIR in shares of each group, who meet most those of their own age."""
    ages = np.arange(groups)
    contacts = np.exp(-np.abs(ages[:, None] - ages) / 3) + 0.1 * np.random.default_rng(4).random((groups, groups))
    contacts /= np.abs(np.linalg.eigvals(contacts)).max()
    states = {"S": 1 - 1e-4, "E": 0, "I": 1e-4, "R": 0}
    model = {
        "strata": {"age": ages.tolist()},
        "states": {name: {"by": "age", "value": value} for name, value in states.items()},
        "parameters": {
            "contacts": {"by": ["age", "age"], "value": contacts.tolist()},
            "R0": 2,
            "gamma": 0.1,
            "sigma": 0.2,
        },
        "flows": [
            {"from": "S", "to": "E", "rate": "R0 * gamma * S * (contacts @ I)"},
            {"from": "E", "to": "I", "rate": "sigma * E"},
            {"from": "I", "to": "R", "rate": "gamma * I"},
        ],
    }
    return model, contacts


def ages() -> Iterator[Row]:
    model, contacts = age_model(GROUPS)

    def rates(y: Sequence[Any], p: Sequence[Any]) -> list[Any]:
        (s, e, i, _), (r0, gamma, sigma) = np.reshape(np.array(y), (4, GROUPS)), p
        infection = [r0 * gamma * own * sum(row * i) for own, row in zip(s, contacts, strict=True)]
        onset, recovery = [sigma * own for own in e], [gamma * own for own in i]
        return [*np.negative(infection), *np.subtract(infection, onset), *np.subtract(onset, recovery), *recovery]

    work, draws = f"SEIR in {GROUPS} age groups", seir_draws(1024)
    yield from against_heyoka(
        work, kermack.load_model(model), rates, WEEKS, draws, (1e-4, 1e-3, 1e-2), error=1e-6, least=2
    )


def lorenz() -> Iterator[Row]:
    def rates(y: Sequence[Any], p: Sequence[Any]) -> list[Any]:
        return [10 * (y[1] - y[0]), y[0] * (p[0] - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]

    model, draws = kermack.load_model("lorenz"), {"rho": 26 + 4 * np.random.default_rng(5).random(1024)}
    times = np.linspace(0, 10, 101)
    yield from against_heyoka("Lorenz to t = 10", model, rates, times, draws, (1, 10, 100), error=1e-9, least=1)


def roadrunner_solver(times: np.ndarray) -> Callable[..., np.ndarray]:
    import roadrunner

    runner = roadrunner.RoadRunner(str(ROOT / "benchmarks" / "robertson.xml"))
    runner.timeCourseSelections = list(ROBERTSON["states"])

    def solve(draws: Draws, tolerance: float, floor: float) -> np.ndarray:
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = tolerance, floor * tolerance
        runs = []
        for value in draws["k"]:
            runner.reset()
            runner["k"] = value
            runs.append(np.array(runner.simulate(times=times)))
        return np.array(runs)

    return solve


def robertson() -> Iterator[Row]:
    def rates(y: Sequence[Any], p: Sequence[Any]) -> list[Any]:
        return [1e4 * y[1] * y[2] - p[0] * y[0], p[0] * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]

    model, times = kermack.load_model(ROBERTSON), np.append(0, np.geomspace(1e-3, 1e5, 49))
    draws = {"k": np.linspace(0.02, 0.06, 64)}
    exact, floors = checked_reference(model, times, draws, rates, "LSODA"), (1e-6, 1e-5, 1e-4)
    ours, peer = batch_of(model, times, floors), with_floors(roadrunner_solver(times), floors)
    yield from contest("Robertson to t = 1e5", ours, "libRoadRunner", peer, draws, exact, error=1e-5, least=10)


def by_odeint(draws: Draws, tolerance: float, floor: float) -> np.ndarray:
    def slope(y: np.ndarray, _: float, r0: float, gamma: float, sigma: float) -> list[float]:
        s, e, i, r = y.tolist()
        infection = r0 * gamma * s * i / (s + e + i + r)
        return [-infection, infection - sigma * e, sigma * e - gamma * i, gamma * i]

    solve = partial(odeint, slope, SEIR_START, DAYS, rtol=tolerance, atol=floor * tolerance)
    return np.array([solve(tuple(own)) for own in np.column_stack(list(draws.values())).tolist()])


def daily() -> Iterator[Row]:
    model, draws = kermack.load_model("seir"), seir_draws(20_000)
    exact, ours = checked_reference(model, DAYS, draws, seir_rates), batch_of(model, DAYS, SEIR_FLOORS)
    peer = with_floors(by_odeint, SEIR_FLOORS)
    yield from contest("SEIR, daily", ours, "odeint", peer, draws, exact, error=1e-6, least=100, peer_sets=200)


def single() -> Iterator[Row]:
    """Both get rtol 1e-8, whatever error that gives them."""
    model, draws = kermack.load_model("seir"), seir_draws(100)

    def one_by_one(some: Draws, _: float) -> list[Any]:
        sets = [dict(zip(some, own, strict=True)) for own in np.column_stack(list(some.values())).tolist()]
        return [kermack.simulate(model, DAYS, values, rtol=1e-8) for values in sets]

    exact = checked_reference(model, DAYS, draws, seir_rates)
    ours, peer = {"rtol 1e-8": one_by_one}, {"rtol and atol 1e-8": lambda some, _: by_odeint(some, 1e-8, 1)}
    yield from contest("One run of SEIR", ours, "odeint", peer, draws, exact, least=1)
