"""Cleaning the three JHU files, and the same with ten times the rows."""

import csv
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import JHU, Row, has_jhu, kermack


def cleaning() -> Iterator[Row]:
    if not has_jhu():
        return
    seconds, memory = min(kermack("clean", *sorted(JHU.iterdir())) for _ in range(3))
    yield Row("Cleaning the JHU files", seconds, "s", most=5)
    yield Row("Cleaning the JHU files: peak memory", memory, "MB", most=1000)
    with tempfile.TemporaryDirectory() as scratch:
        for path in JHU.iterdir():
            header, *rows = csv.reader(path.read_text().splitlines())
            with Path(scratch, path.name).open("w", newline="") as stream:
                copies = ([part, f"{country} {copy}", *rest] for copy in range(10) for part, country, *rest in rows)
                csv.writer(stream).writerows([header, *copies])
        more_seconds, more_memory = kermack("clean", *sorted(Path(scratch).iterdir()))
    yield Row("Time for ten times the rows", more_seconds / seconds, "×", most=12)
    yield Row("Memory for ten times the rows", more_memory / memory, "×", most=12)
