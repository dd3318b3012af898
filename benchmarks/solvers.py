"""The compiled solver against its peers, each at the loosest tolerance that meets the same error."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from ddeint import ddeint
from scipy.integrate import odeint, solve_ivp

import kermack
from benchmarks.measure import Row, fastest, median_row, python, seconds

ERROR = 1e-6  # of the population
SETS, PEER_SETS, ROUNDS = 20_000, 200, 11
DAYS = np.arange(61.0)
START = np.array([82408, 547, 45]) / 83000
TOLERANCES = 10.0 ** -np.arange(4, 11, 1 / 8)
Draws = dict[str, np.ndarray]
warnings.filterwarnings("ignore", "I goes negative")  # as it does for long delays of recovery


def delay_draws(count: int, whole: bool = False) -> Draws:
    """Within the bounds of the China study's source."""
    unit = np.random.default_rng(1).random((count, 4)).T
    lags = np.round if whole else np.asarray
    return {
        "beta": 1.5 + 0.8 * unit[0],
        "gamma": 0.03 + 0.05 * unit[1],
        "d1": lags(7 + 7 * unit[2]),
        "d2": lags(1 + 6 * unit[3]),
    }


def first(draws: Draws, count: int) -> Draws:
    return {name: values[:count] for name, values in draws.items()}


def at_the_error(
    solve: Callable[[float], np.ndarray], exact: np.ndarray, population: float = 1
) -> tuple[Callable[[], object], float]:
    for tolerance in TOLERANCES:
        if (error := np.abs(solve(tolerance) - exact).max() / population) <= ERROR:
            return partial(solve, tolerance), error
    raise RuntimeError("no tolerance meets the error")


def side_by_side(ours: Callable[[], object], theirs: Callable[[], object]) -> tuple[np.ndarray, np.ndarray]:
    """Seconds a solve, in each of ROUNDS. They take turns, so that a slow spell of the machine falls on both."""
    times = np.array([(seconds(ours), seconds(theirs)) for _ in range(ROUNDS)])
    return times[:, 0] / SETS, times[:, 1] / PEER_SETS


def jitcdde_solver() -> Callable[[Draws, float], np.ndarray]:
    """Compiled once, with the parameters and lags set at run time."""
    import symengine
    from jitcdde import jitcdde, t, y

    beta, gamma, d1, d2 = names = symengine.symbols("beta gamma d1 d2")
    infection, recovery = beta * y(0) * y(1, t - d1), gamma * y(1, t - d2)
    system = jitcdde([-infection, infection - recovery, recovery], control_pars=names, max_delay=14, verbose=False)
    system.compile_C(simplify=False)

    def solve(draws: Draws, tolerance: float) -> np.ndarray:
        runs = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that an output time lies within the last step
            system.set_integration_parameters(rtol=tolerance, atol=tolerance, first_step=0.1)
            for values in zip(*draws.values(), strict=True):
                system.purge_past()
                system.constant_past(START)
                system.set_parameters(*values)
                system.adjust_diff()
                runs.append([START, *map(system.integrate, DAYS[1:])])
        return np.array(runs)

    return solve


def ddeint_seconds(solves: int = 20) -> float:
    """A solve at step 0.1, written as its users write it."""

    def slope(
        past: Callable[[float], np.ndarray], t: float, beta: float, gamma: float, d1: float, d2: float
    ) -> np.ndarray:
        infection, recovery = beta * past(t)[0] * past(t - d1)[1], gamma * past(t - d2)[1]
        return np.array([-infection, infection - recovery, recovery])

    sets = list(zip(*delay_draws(solves, whole=True).values(), strict=True))
    return fastest(lambda: [ddeint(slope, lambda _: START, np.linspace(0, 60, 601), fargs=s) for s in sets], 1) / solves


def delays() -> Iterator[Row]:
    model, built = kermack.load_model("delay_sir"), []
    script = "import kermack; kermack.simulate_batch(kermack.load_model({!r}), [1])".format
    with tempfile.TemporaryDirectory() as cache:
        cold, other, warm = (
            python("-c", script(name), KERMACK_CACHE=cache)[0] for name in ("delay_sir", "seir", "seir")
        )
    yield Row("Compiling the kernel and a first model", cold - warm, "s")
    yield Row("Compiling each further model", other - warm, "s")
    yield Row("jitcdde's compile time", fastest(lambda: built.append(jitcdde_solver()), 1), "s")
    for whole, kind, target in ((True, "whole-day", 150), (False, "real", 50)):
        draws = delay_draws(SETS, whole)
        exact, few = kermack.simulate_batch(model, DAYS, draws, rtol=1e-12), first(draws, PEER_SETS)
        for index in range(20):  # the reference is itself checked, by SciPy's method of steps
            check = kermack.simulate(
                model, DAYS, {name: v[index] for name, v in draws.items()}, method="scipy", rtol=1e-12
            )
            np.testing.assert_allclose(check[list(model.states)], exact[index], rtol=0, atol=1e-9)
        ours, our_error = at_the_error(
            lambda tol, d=draws: kermack.simulate_batch(model, DAYS, d, rtol=tol, atol=tol, threads=1), exact
        )
        theirs, their_error = at_the_error(partial(built[0], few), exact[:PEER_SETS])
        own, peer = side_by_side(ours, theirs)
        yield median_row(f"Delay SIR, {kind} delays: kermack (error {our_error:.1e})", list(1e6 * own), "µs")
        yield median_row(f"Delay SIR, {kind} delays: jitcdde (error {their_error:.1e})", list(1e6 * peer), "µs")
        yield median_row(f"Delay SIR, {kind} delays: speed over jitcdde", list(peer / own), "×", least=target)
    slow = ddeint_seconds()
    yield Row("Delay SIR: ddeint at step 0.1", 1e3 * slow, "ms")
    yield median_row("Delay SIR, real delays: speed over ddeint", list(slow / own), "×", least=10_000)


def seir() -> Iterator[Row]:
    model, times, start = kermack.load_model("seir"), np.arange(366.0), np.array([11e6, 800, 40, 0])
    unit = np.random.default_rng(2).random((SETS, 3)).T
    draws = {"R0": 1.5 + 2.5 * unit[0], "gamma": 1 / (5 + 15 * unit[1]), "sigma": 1 / (2 + 6 * unit[2])}
    few = list(zip(*first(draws, PEER_SETS).values(), strict=True))

    def slope(y: np.ndarray, t: float, r0: float, gamma: float, sigma: float) -> list[float]:
        s, e, i, r = y.tolist()
        infection = r0 * gamma * s * i / (s + e + i + r)
        return [-infection, infection - sigma * e, sigma * e - gamma * i, gamma * i]

    exact = kermack.simulate_batch(model, times, draws, rtol=1e-12)
    check = solve_ivp(lambda t, y: slope(y, t, *few[0]), (0, 365), start, "DOP853", times, rtol=1e-12, atol=1e-9)
    np.testing.assert_allclose(check.y.T, exact[0], rtol=0, atol=1e-9 * start.sum())
    sets = [tuple(map(float, values)) for values in few]
    ours, our_error = at_the_error(
        lambda tol: kermack.simulate_batch(model, times, draws, rtol=tol, atol=tol, threads=1),
        exact,
        start.sum(),
    )
    theirs, their_error = at_the_error(
        lambda tol: np.array([odeint(slope, start, times, values, rtol=tol, atol=tol) for values in sets]),
        exact[:PEER_SETS],
        start.sum(),
    )
    own, peer = side_by_side(ours, theirs)
    yield median_row(f"SEIR, 366 daily values: kermack (error {our_error:.1e})", list(1e6 * own), "µs")
    yield median_row(f"SEIR, 366 daily values: odeint (error {their_error:.1e})", list(1e6 * peer), "µs")
    yield median_row("SEIR, 366 daily values: speed over odeint", list(peer / own), "×", least=100)


def threads() -> Iterator[Row]:
    model, draws = kermack.load_model("delay_sir"), delay_draws(200_000)
    solves = [partial(kermack.simulate_batch, model, DAYS, draws, rtol=1e-7, atol=1e-7, threads=n) for n in (1, 2)]
    # Medians: on a shared host, one core has a quiet moment far more often than two have one together.
    pairs = [[seconds(solve) for solve in solves] for _ in range(31)]
    yield median_row("Two threads over one", [one / two for one, two in pairs], "×", least=1.7)


def scaling() -> Iterator[Row]:
    model = kermack.load_model("delay_sir")
    small, large = (
        fastest(partial(kermack.simulate_batch, model, DAYS, delay_draws(n), threads=1), 3) for n in (20_000, 200_000)
    )
    yield Row("Time for ten times the sets", large / small, "×", most=12)
    # A model that never comes to rest, or the longer run would be nearly free.
    model, draws = kermack.load_model("benchmarks/mackey_glass.yaml"), {"tau": np.linspace(14, 30, 1000)}
    short, long = (
        fastest(partial(kermack.simulate_batch, model, np.arange(end + 1.0), draws, threads=1), 3)
        for end in (1000, 10_000)
    )
    yield Row("Time for ten times the horizon", long / short, "×", most=12)


def defaults() -> Iterator[Row]:
    """What it costs to follow troughs and to locate switches, at the default rtol."""

    def ratios(slower: Callable[[], object], faster: Callable[[], object]) -> list[float]:
        return [seconds(slower) / seconds(faster) for _ in range(1 + ROUNDS)][1:]

    unit, weeks = np.random.default_rng(3).random(4000), np.arange(0, 366.0, 7)
    switched = kermack.load_model("benchmarks/switched.yaml")
    work = {
        "SEIR, a year": (kermack.load_model("seir"), weeks, {"R0": 1.5 + 2.5 * unit}),
        "delay SIR, 60 days": (kermack.load_model("delay_sir"), DAYS, delay_draws(len(unit))),
        "SIR with births, 20 years": (switched, 20 * weeks, {"beta": 0.3 + 0.5 * unit}),
    }
    for name, arguments in work.items():
        solve = partial(kermack.simulate_batch, *arguments, threads=1)
        size = np.abs(kermack.simulate_batch(arguments[0], [0])).max()
        yield median_row(f"Following troughs: {name}", ratios(solve, partial(solve, atol=1e-11 * size)), "×")
    values, solve = {"beta": 0.3 + 0.5 * unit}, partial(kermack.simulate_batch, switched, weeks, threads=1)
    weekly = ratios(partial(solve, values | {"period": 7}), partial(solve, values))
    yield median_row("Locating a weekly campaign's 104 jumps in a year", weekly, "×")
