"""A command as a study of one entry: the same schemas, steps and figures as in the workflow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

import pandas as pd

from kermack.errors import KermackError
from kermack.files.output import atomic, json_text, stream_csv
from kermack.files.yamlfile import Document
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec.base import Computed
from kermack.study.spec.figures import AnyFigure

Spec = TypeVar("Spec", bound=Computed)


class _Arguments(Document):
    def place(self, *keys: str | int) -> str:
        return " ".join([f"--{keys[0]}".replace("_", "-"), *map(str, keys[1:])]) if keys else self.name


def entry_from(schema: type[Spec], **content: Any) -> Spec:
    given = {key: value for key, value in content.items() if value is not None}
    return _Arguments("the command", given, {}).validate(schema)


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


def as_columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: column.astype(object).where(column.notna(), None).tolist() for name, column in table.items()}


def with_table(result: Result) -> dict[str, Any]:
    return result.values | {"table": as_columns(result.table)}


def draw(path: Path | None, context: Context, entry: Computed, result: Result, **figure: Any) -> None:
    if path is None:
        return
    from pydantic import TypeAdapter

    from kermack.figures.render import write_picture
    from kermack.study.steps.figure import picture_of

    context.entries["result"], context.results["result"] = entry, result
    spec: Any = TypeAdapter(AnyFigure).validate_python({"of": "result", "caption": ""} | figure)
    write_picture(picture_of(spec, context), [path])


def say(message: str) -> None:
    print(f"kermack: {message}", file=sys.stderr)
