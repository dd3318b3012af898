"""What a command prints and writes."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd

from kermack.errors import KermackError
from kermack.files.output import atomic, json_text, stream_csv


def check_targets(plot: Path | None, output: Path | None, inputs: list[Path]) -> None:
    """Before any work is done, so that none is lost."""
    if plot and plot.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise KermackError(f"--plot {plot}: the name must end in .svg, .png or .pdf.")
    for target in filter(None, (plot, output)):
        if target.is_dir() or any(target.exists() and path.exists() and target.samefile(path) for path in inputs):
            raise KermackError(
                f"{target} is a folder or one of the inputs, and will not be overwritten. Choose another name."
            )


@contextmanager
def table_stream(output: Path | None) -> Iterator[IO[bytes]]:
    if output is None or str(output) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with atomic(output) as stream:
            yield stream


def emit(
    table: pd.DataFrame, output: Path | None, values: dict[str, Any] | None = None, summary: str | None = None
) -> None:
    """Standard output gets the JSON ``values``, or else the ``summary``, or else the table."""
    words = json_text(values) if values is not None else summary
    if output or words is None:
        with table_stream(output) as stream:
            stream_csv(table, stream)
    if words is not None:
        print(words.rstrip("\n"), flush=True)


def say(message: str) -> None:
    print(f"kermack: {message}", file=sys.stderr)
