"""Do robust intervals and refits hold the truth when the errors depend on each other, or the rows are few?"""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import kermack
from benchmarks.coverage import SIR
from benchmarks.measure import Row
from kermack.data.dataset import Dataset
from kermack.fitting.fit import FitOptions, fit
from kermack.fitting.posing import pose

# The truth and the bounds. At the China study's values the whole rise takes a week, which ten points cannot show.
DELAY = {"beta": (0.5, 0.1, 2), "gamma": (0.08, 0.02, 0.2), "d1": (4, 0.5, 10), "d2": (3, 0, 8)}

# The model, its population, its prevalence, its cases so far, and what is estimated.
MODELS = {
    "SIR": ("sir", 10_000, "I", "I + R", SIR),
    "Delay SIR": ("delay_sir", 83_000, "N * I", "N * (I + R)", DELAY),
}
ERRORS = ("independent", "AR(1) at 0.5", "AR(1) at 0.8", "running totals", "ten points")
REFITS, DISPERSION = 200, 10


def trial(name: str, errors: str, seed: int) -> dict[str, list[float]]:
    """By parameter: whether the plain, the robust and the refits' interval hold the truth; and robust over plain."""
    model, people, prevalence, cases, unknowns = MODELS[name]
    times, random = np.arange(0, 61.0, 6 if errors == "ten points" else 1)[1:], np.random.default_rng([8, seed])
    truth = {key: own[0] for key, own in unknowns.items()}
    observed = cases if errors == "running totals" else prevalence
    # Cases alone say next to nothing of the delay in recovering.
    bounds = {key: own[1:] for key, own in unknowns.items() if key != "d2" or errors != "running totals"}
    settings = {"N": people} | {key: value for key, value in truth.items() if key not in bounds}
    curve = kermack.simulate(model, [0, *times], truth | settings, outputs={"y": observed})["y"].to_numpy()
    if errors == "running totals":
        values = (
            np.round(curve[0]) + random.poisson(random.gamma(DISPERSION, np.diff(curve).clip(0) / DISPERSION)).cumsum()
        )
    else:
        rho, shocks = float(errors.split()[-1]) if "AR" in errors else 0.0, random.standard_normal(len(times))
        shocks[1:] *= np.sqrt(1 - rho**2)
        values = curve[1:] + 0.02 * curve.max() * lfilter([1], [1, -rho], shocks)
    data = Dataset(pd.DataFrame({"time": times, "region": "", "y": values})).on_clock("0", None)
    problem = pose(kermack.load_model(model), data, [(observed, "y")], bounds, settings)
    found = fit(problem, FitOptions(budget=6000, seed=seed, intervals=True, bootstrap=REFITS)).values
    spans = {key: [found[kind][key] for kind in ("intervals", "robust_intervals", "bootstrap")] for key in bounds}
    return {
        key: [*(low <= truth[key] <= high for low, high in own), np.ptp(own[1]) / np.ptp(own[0])]
        for key, own in spans.items()
    }


def robust(sets: int = 200) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        for name, errors in product(MODELS, ERRORS):
            trials = list(pool.map(partial(trial, name, errors), range(sets)))
            for key in trials[0]:
                plain, covered, refits, _ = 100 * np.mean([own[key] for own in trials], axis=0)
                about = f"{name}, {errors}: {key} (plain {plain:g}, refits {refits:g})"
                yield Row(about, covered, "%", least=88, most=99)
            ratio = max(np.median([own[key][3] for own in trials]) for key in trials[0])
            yield Row(f"{name}, {errors}: robust over plain", ratio, "×", most=1.25 if errors == ERRORS[0] else None)
