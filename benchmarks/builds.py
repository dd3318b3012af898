"""Whole commands and builds, as a user waits for them."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import JHU, ROOT, Row, has_jhu, kermack, median_row, seconds
from benchmarks.solvers import ddeint_seconds
from kermack.study.context import Context
from kermack.study.project import Project
from kermack.study.steps.function import tabulate

CHINA_FIT = [
    "fit",
    "delay_sir",
    "data/china_totals.csv",
    "--days",
    "61",
    "--observe",
    "N*I=active",
    "--json",
    "--estimate",
    "beta=1.5:2.3",
    "--estimate",
    "gamma=0.03:0.08",
    "--estimate",
    "d1=7:14",
    "--estimate",
    "d2=1:7",
]


def commands() -> Iterator[Row]:
    yield median_row("kermack --help", [kermack("--help")[0] for _ in range(5)], "s", most=0.5)
    fits = [kermack(*CHINA_FIT)[0] for _ in range(6)][1:]  # the first may compile
    yield median_row("kermack fit, China delay model with intervals", fits, "s", most=15)
    surface = Project(ROOT).study("sir_rescaled").spec.functions["surface"]
    times = [seconds(lambda: tabulate(surface, Context())) for _ in range(5)]
    yield median_row("The 810,000-point surface", times, "s", most=1)


def ten_million_draws() -> Iterator[Row]:
    duration, memory = kermack(*CHINA_FIT, "--search", "random", "--budget", 10_000_000, "--threads", 2)
    yield Row("Ten million draws", duration, "s")
    yield Row("Ten million draws: peak memory", memory, "MB", most=1000)


def large_sweep() -> Iterator[Row]:
    grid = "--vary", "beta=0.1:1:900", "--vary", "gamma=0.05:0.5:1000", "--until", 100
    with tempfile.TemporaryDirectory() as scratch:
        for threads in (2, 1):
            runs = [kermack("sweep", "sir", *grid, "--threads", threads, "-o", f"{scratch}/a.csv")[0] for _ in range(5)]
            yield median_row(f"A sweep of 900,000 points to a file, on {threads} of 2 cores", runs, "s", most=8)


def full_build() -> Iterator[Row]:
    search = 1000 * ddeint_seconds()
    with tempfile.TemporaryDirectory() as scratch:
        folder, cache = Path(scratch, "project"), str(Path(scratch, "cache"))
        kermack("init", "--builtin", folder)
        cold, *idle = (kermack("run", "--cores", 2, folder=folder, KERMACK_CACHE=cache)[0] for _ in range(4))
    yield Row("Cold full build on 2 cores, compiling included", cold, "s", most=100)
    yield Row("The source's 1,000-draw ddeint search, from 20 solves", search, "s")
    yield Row("Cold full build over that search", cold / search, "×", most=0.5)
    yield median_row("A build with nothing to do", idle, "s", most=4)


def countries() -> Iterator[Row]:
    if has_jhu():
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(shutil.copytree(ROOT / "examples" / "countries", Path(scratch, "project")))
            shutil.rmtree(folder / "results", ignore_errors=True)
            for path in JHU.iterdir():
                shutil.copyfile(path, folder / "data" / path.name)
            duration, _ = kermack("run", "--cores", 2, folder=folder, KERMACK_CACHE=str(Path(scratch, "cache")))
            count = len((folder / "results/countries/tables/ranking.csv").read_text().splitlines()) - 1
        yield Row(f"Cold build of {count} countries on 2 cores", duration, "s", most=300)
