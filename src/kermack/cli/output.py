"""What a command prints and writes."""

import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any

from typer import Option

from kermack.errors import KermackError, located
from kermack.files.output import atomic, json_text, stream_csv
from kermack.files.targets import check_input, reserved

if TYPE_CHECKING:
    import pandas as pd

Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
_NOT_CSV = re.compile(
    r"\.(xls[xmb]?|ods|numbers|(nd|geo)?jsonl?|ya?ml|toml|xml|html?|md|tex|docx?|odt|tsv|tab"  # sheets and text
    r"|parquet|pq|feather|arrow|orc|avro|h5|hdf5?|nc|np[yz]|pkl|pickle|mat|rds|rda(ta)?|dta|sav|db|sqlite3?"  # binary
    r"|t?gz|bz2|xz|zst|zip|7z|tar|png|svg|pdf|eps|jpe?g|gif|tiff?|webp)",  # archives and images
    re.IGNORECASE,
)


@contextmanager
def guarding(tables: Mapping[str, Path | None], plot: Path | None, inputs: Iterable[Path]) -> Iterator[None]:
    """Check a command's output options before any work is done, and keep it from reading what it will overwrite."""
    if plot and plot.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise KermackError(f"--plot {plot}: the name must end in .svg, .png or .pdf.")
    given = {**tables, "--plot": plot}
    with reserved({option: path for option, path in given.items() if path and str(path) != "-"}):
        for path in inputs:  # so that the last is not refused only after the others are read
            with located(path):
                check_input(path)
        yield


@contextmanager
def table_stream(output: Path | None) -> Iterator[IO[bytes]]:
    if output is None or str(output) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with atomic(output) as stream:
            yield stream
        if _NOT_CSV.fullmatch(output.suffix):
            remedy = "--json prints JSON" if output.suffix.lower() == ".json" else "End the name in .csv"
            say(f"warning: {output} holds plain CSV, though its name ends in {output.suffix}. {remedy}.")


def emit(
    table: "pd.DataFrame", output: Path | None, values: dict[str, Any] | None = None, summary: str | None = None
) -> None:
    """Standard output gets the JSON ``values``, or else the ``summary``, or else the table."""
    words = json_text(values) if values is not None else summary
    if output or words is None:
        with table_stream(output) as stream:
            stream_csv(table, stream)
    if words is not None:
        print(words.rstrip("\n"), flush=True)


def print_json(values: dict[str, Any]) -> None:
    print(json_text(values), end="", flush=True)


def say(message: str) -> None:
    print(f"kermack: {message}", file=sys.stderr)
