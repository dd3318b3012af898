"""Timing, and the rows of the table."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
JHU = ROOT.parent / "shared" / "data" / "jhu"
_GO_BETWEEN = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Row:
    measure: str
    value: float
    unit: str = ""
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        return (self.least is None or self.value >= self.least) and (self.most is None or self.value <= self.most)

    def __str__(self) -> str:
        limits = [f"{sign} {limit:,.4g}" for sign, limit in (("≥", self.least), ("≤", self.most)) if limit is not None]
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.measure} | {value} {self.unit} | {', '.join(limits)} | {'' if self.met else 'MISSED'} |"


def median_row(
    measure: str, values: list[float], unit: str = "", least: float | None = None, most: float | None = None
) -> Row:
    """The median of several runs, with their range."""
    low, high = (f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in (min(values), max(values)))
    return Row(f"{measure} ({low} to {high})", statistics.median(values), unit, least, most)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def fastest(work: Callable[[], object], repeats: int = 5) -> float:
    """The least of several times: other load on the machine only ever adds."""
    return min(seconds(work) for _ in range(repeats))


def kermack(*arguments: object, folder: Path = ROOT, **environment: str) -> tuple[float, float]:
    """Run the command. Returns its seconds and its peak memory in MB."""
    return python("-m", "kermack", *arguments, folder=folder, **environment)


def python(*arguments: object, folder: Path = ROOT, **environment: str) -> tuple[float, float]:
    # Through a small go-between, since a child's peak memory starts from its parent's.
    command = [sys.executable, "-c", _GO_BETWEEN, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{arguments} failed:\n{done.stderr[-2000:]}")
    seconds, kilobytes = map(float, done.stdout.split())
    return seconds, kilobytes / 1024


def has_jhu() -> bool:
    if not JHU.is_dir():
        print(f"skipped: needs the three JHU CSSE time series in {JHU}", file=sys.stderr)
    return JHU.is_dir()
