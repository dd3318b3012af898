"""A command as a study of one entry: the same schemas, steps and figures as in the workflow."""

from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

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


def as_columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: column.astype(object).where(column.notna(), None).tolist() for name, column in table.items()}


def with_table(result: Result) -> dict[str, Any]:
    return result.values | {"table": as_columns(result.table)}


def draw(path: Path | None, context: Context, entry: Computed, result: Result, **figure: Any) -> None:
    if path is None:
        return
    from pydantic import TypeAdapter

    from kermack.figures.drawing import figure_of
    from kermack.figures.render import write_figure

    context.entries["result"], context.results["result"] = entry, result
    spec: Any = TypeAdapter(AnyFigure).validate_python({"of": "result", "caption": ""} | figure)
    write_figure(figure_of(spec, context), [path])
