"""The compiled solver on delay equations, against jitcdde; and how its time scales."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from ddeint import ddeint

import kermack
from benchmarks.contest import ROUNDS, Draws, contest
from benchmarks.measure import Row, fastest, median_row, seconds
from benchmarks.peers import batch_of

SETS, PEER_SETS = 20_000, 100
DAYS = np.arange(61.0)
START = np.array([82408, 547, 45]) / 83000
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
    model, peer = kermack.load_model("delay_sir"), jitcdde_solver()
    for whole, kind, least in ((True, "whole-day", 150), (False, "real", 50)):
        draws = delay_draws(SETS, whole)
        exact, work = kermack.simulate_batch(model, DAYS, draws, rtol=1e-12), f"Delay SIR, {kind} delays"
        for index in range(20):  # the reference is itself checked, by SciPy's method of steps
            values = {name: own[index] for name, own in draws.items()}
            check = kermack.simulate(model, DAYS, values, method="scipy", rtol=1e-12)
            np.testing.assert_allclose(check[list(model.states)], exact[index], rtol=0, atol=1e-9)
        # jitcdde gets the loosest tolerance that is accurate on the first set, and solves that one again and again.
        for own in (*draws.values(), exact):
            own[:PEER_SETS] = own[0]
        theirs = {"rtol and atol {:.1e}": peer}
        ours = batch_of(model, DAYS, (1e-3, 1e-2, 1e-1))
        yield from contest(work, ours, "jitcdde", theirs, draws, exact, least, error=1e-6, peer_sets=PEER_SETS)
    yield Row("Delay SIR: ddeint at step 0.1", 1e3 * ddeint_seconds(), "ms")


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
