"""Do 95% intervals hold the truth 95% of the time? Seeded data sets with known parameters say."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import kermack
from benchmarks.measure import Row
from kermack.data.dataset import Dataset
from kermack.fitting.fit import FitOptions, fit
from kermack.fitting.posing import pose

SIR = {"beta": (0.4, 0.1, 1.5), "gamma": (0.15, 0.02, 0.6)}  # the truth, and the bounds
DELAY = {"beta": (1.747, 0.8, 3), "gamma": (0.05, 0.02, 0.1), "d1": (11.6, 7, 15), "d2": (4.7, 0, 9)}
# The model, what is observed, the loss, and what is estimated.
CASES = {
    "SIR, Gaussian": ("sir", "I", "squares", SIR),
    "SIR, Poisson": ("sir", "I", "poisson", SIR),
    "SIR, negative binomial": ("sir", "I", "negbin", SIR),
    "Delay SIR, Gaussian": ("delay_sir", "N * I", "squares", DELAY),
    "Delay SIR, Poisson": ("delay_sir", "N * I", "poisson", DELAY),
}


def trial(case: str, seed: int) -> np.ndarray:
    """For each parameter: whether its interval holds the truth, and the estimate's relative error."""
    name, observed, loss, unknowns = CASES[case]
    model, times, random = kermack.load_model(name), np.arange(61.0), np.random.default_rng([7, seed])
    truth = {key: value[0] for key, value in unknowns.items()}
    mean = kermack.simulate(model, times, truth)["I"].to_numpy() * (model.parameters["N"] if "N" in observed else 1)
    if loss == "squares":
        values = random.normal(mean, 0.02 * mean.max())
    else:
        values = random.poisson(mean if loss == "poisson" else random.gamma(10, mean / 10))
    data = Dataset(pd.DataFrame({"time": times, "region": "", "y": values.astype(float)}))
    problem = pose(model, data, [(observed, "y")], {key: value[1:] for key, value in unknowns.items()}, {}, loss)
    found = fit(problem, FitOptions(seed=seed, intervals=True)).values
    return np.array(
        [
            (low <= truth[key] <= high, found["parameters"][key] / truth[key] - 1)
            for key, (low, high) in found["intervals"].items()
        ]
    )


def coverage(sets: int = 200) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        for case, (*_, unknowns) in CASES.items():
            means = np.mean(list(pool.map(partial(trial, case), range(sets))), axis=0)
            for name, (covered, bias) in zip(unknowns, means, strict=True):
                yield Row(f"Coverage of {name}: {case} (bias {bias:+.2%})", 100 * covered, "%", least=90, most=99)
