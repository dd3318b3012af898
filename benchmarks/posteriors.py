"""Is a posterior calibrated, and how quickly is it drawn?"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import kermack
from benchmarks import measure
from benchmarks.measure import ROOT, Row, median_row
from kermack.fitting.sampler import diagnostics

PAPERS, REPEATS = ROOT / "examples" / "papers", 5
PRIORS = {"beta": "lognormal(0.5, 0.2)", "gamma": "lognormal(0.15, 0.3)", "overdispersion": "exponential(5)"}
# The fit of the boarding school that school.R states for Stan.
SCHOOL = {
    "observe": {"I": "in bed"},
    "estimate": {"beta": (0, 10), "gamma": (0, 5)},
    "loss": "negbin",
    "origin": 0,
    "posterior": True,
    "priors": {"beta": "normal(2, 1)", "gamma": "normal(0.4, 0.5)", "overdispersion": "exponential(5)"},
}


def ranks(seed: int) -> list[float]:
    """The share of the posterior below the truth, for data that were drawn from the priors."""
    random, times = np.random.default_rng([9, seed]), np.arange(4, 49.0, 4)
    truth = {"beta": random.lognormal(np.log(0.5), 0.2), "gamma": random.lognormal(np.log(0.15), 0.3)}
    spread, mean = random.exponential(1 / 5), kermack.simulate("sir", times, truth)["I"].to_numpy()
    data = pd.DataFrame({"t": times, "y": random.poisson(random.gamma(1 / spread, mean * spread))})
    options = {
        "estimate": dict.fromkeys(truth, (0, 5)),
        "loss": "negbin",
        "origin": 0,
        "intervals": False,
        "budget": 500,
    }
    with warnings.catch_warnings(action="ignore"):
        found = kermack.fit("sir", data, observe={"I": "y"}, posterior=True, priors=PRIORS, seed=seed, **options)
    draws = found.tables["posterior"]
    return [(draws[name] < value).mean() for name, value in (truth | {"overdispersion": spread}).items()]


def calibration(sets: int = 100) -> Iterator[Row]:
    """Talts and others' simulation-based calibration: the ranks of the truth must be uniform."""
    with ProcessPoolExecutor() as pool:
        found = np.transpose(list(pool.map(ranks, range(sets))))
    for name, own in zip(PRIORS, found, strict=True):
        yield Row(f"Ranks of {name}: Kolmogorov and Smirnov's p", stats.kstest(own, "uniform").pvalue, least=0.01)


def against_stan() -> Iterator[Row]:
    """The least effective sample size of the three quantities, over the whole time but compiling."""
    if not shutil.which("Rscript"):
        print("skipped: needs R and rstan, as in Debian's r-cran-rstan and libboost-dev", file=sys.stderr)
        return
    data, ours, theirs = PAPERS / "data" / "school.csv", [], []
    with tempfile.TemporaryDirectory() as scratch:
        command = ["Rscript", ROOT / "benchmarks" / "school.R", data, scratch, str(REPEATS)]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
        for seed, line in enumerate((line for line in lines if line.startswith("seconds")), 1):
            draws = pd.read_csv(f"{scratch}/{seed}.csv")
            least = min(diagnostics(draws[name].to_numpy().reshape(4, -1))[1] for name in PRIORS)
            theirs.append(least / float(line.split()[1]))
    model = kermack.load_model(PAPERS / "config" / "models" / "school.yaml")
    for seed in range(1 + REPEATS):  # the first compiles
        start = time.perf_counter()
        found = kermack.fit(model, data, intervals=False, seed=seed, **SCHOOL)
        ours.append(min(found.posterior[name]["ess"] for name in SCHOOL["priors"]) / (time.perf_counter() - start))
    yield median_row("Boarding school, effective draws a second: kermack", ours[1:])
    yield median_row("Boarding school, effective draws a second: Stan", theirs)
    yield median_row("Boarding school: over Stan", list(np.divide(ours[1:], theirs)), "×", least=10)


def dehning() -> Iterator[Row]:
    """Each run has a seed of its own."""
    durations, found = [], []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(PAPERS, Path(scratch, "project"), ignore=shutil.ignore_patterns("results", ".*")))
        for seed in range(REPEATS):
            command = "run", "dehning", "--cores", 2, "--config", f"seed={seed}"
            durations.append(measure.kermack(*command, folder=folder)[0])
            result = json.loads((folder / "results/dehning/fits/changes.json").read_text())
            found += result["values"]["posterior"].values()
    yield median_row("Dehning's study, on 2 cores", durations, "s", most=300)
    yield Row("Its largest R-hat, less 1", max(own["rhat"] for own in found) - 1, most=0.01)
    yield Row("Its fewest effective draws", min(own["ess"] for own in found), least=400)
