"""A function's options, which are the keys of its study entry; and Python's values as a study file would hold them."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

from kermack.data.units import DAYS_IN
from kermack.errors import KermackError, described, unknown
from kermack.files.yamlfile import Document, Strict, as_content
from kermack.study.spec.base import Flag

if TYPE_CHECKING:
    from kermack.models.model import Model
    from kermack.study.result import Result

Spec = TypeVar("Spec", bound=BaseModel)
# What a function takes as its subject instead, and what only a workflow or a report has use for.
_NO_OPTIONS = {"model", "data", "files", "kind", "title", "beyond", "listed", "credit", "points_per_job"}


class Threaded(Strict):
    threads: int | None = Field(None, ge=1)
    """How many processors to use. No result depends on it."""


@dataclass(frozen=True)
class Option:
    key: str
    """Its name in a study file, and in Python."""
    schema: type[BaseModel]
    field: FieldInfo
    default: Any
    """Ellipsis if it must be given."""

    @cached_property
    def flag(self) -> Flag:
        return next((item for item in self.field.metadata if isinstance(item, Flag)), Flag())

    @cached_property
    def names(self) -> list[str]:
        """The command's name for it, and the key. Either is taken in both places."""
        return list(dict.fromkeys([self.flag.name or self.key, self.key]))


def options_of(schemas: Iterable[type[BaseModel]], defaults: Mapping[str, Any]) -> dict[str, Option]:
    """Those that must be given come first. Of two with one key, that of the first schema counts."""
    found: dict[str, Option] = {}
    for schema in schemas:
        for name, field in schema.model_fields.items():
            key = field.alias or name
            option = Option(key, schema, field, defaults.get(key, ... if field.is_required() else field.default))
            if key not in _NO_OPTIONS and option.flag.offered:
                found.setdefault(key, option)
    return dict(sorted(found.items(), key=lambda item: item[1].default is not ...))


def by_key(options: Mapping[str, Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """None leaves an option at its default."""
    keys = {name: option.key for option in options.values() for name in option.names}
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name not in keys:
            raise unknown("argument", name, options)
        if value is not None:
            if keys[name] in values:
                raise KermackError(f"{' and '.join(options[keys[name]].names)} are one argument. Give it once.")
            if (
                keys[name] == "draw"
                and isinstance(value, Mapping)
                and not all(isinstance(v, str) for v in value.values())
            ):
                raise KermackError("draw: a distribution is text, as in draw={'beta': 'uniform(0.2, 0.4)'}.")
            spaced = "COUNT" in options[keys[name]].flag.form
            values[keys[name]] = value if name == "draws_from" else as_content(_spans(value) if spaced else value, name)
    for key, option in options.items():
        if option.default is ... and key not in values:
            raise KermackError(f"the argument {key!r} is missing. {option.field.description}")
    return {
        key: option.default
        for key, option in options.items()
        if option.default != option.field.default and option.default is not ...
    } | values


def _spans(vary: Any) -> Any:
    """A tuple stands for the command's LOW:HIGH:COUNT, and a list or an array for the values themselves."""
    if not isinstance(vary, Mapping):
        return vary
    spans = dict(vary)
    for name, span in vary.items():
        parts = span.split(":") if isinstance(span, str) else span
        if isinstance(span, tuple | str):
            if len(parts) not in (3, 4) or list(parts[3:]) not in ([], ["log"]) or not str(parts[2]).isdigit():
                raise KermackError(
                    f"--vary {name}: write it as --vary NAME=LOW:HIGH:COUNT."
                    if isinstance(span, str)
                    else f"vary[{name!r}]: a tuple is (low, high, count), or (low, high, count, 'log'), with a whole "
                    f"number as the count; found {described(span)}. For the values themselves, give a list."
                )
            spans[name] = {"from": parts[0], "to": parts[1], "count": parts[2], "log": len(parts) == 4}
    return spans


class _Arguments(Document):
    """Messages name an option as the command does. `in_python` rewords them."""

    def place(self, *keys: str | int) -> str:
        return " ".join([f"--{keys[0]}".replace("_", "-"), *map(str, keys[1:2])]) if keys else self.name

    def _explain(self, problem: Any, schema: type[BaseModel]) -> str:
        message, option = (
            super()._explain(problem, schema),
            options_of([schema], {}).get(next(iter(problem["loc"]), "")),
        )
        if (
            option
            and "=" in option.flag.form
            and problem["type"] in ("dict_type", "tuple_type", "list_type", "model_type", "missing", "too_long")
        ):
            message += f" Write it as --{option.names[0]} {option.flag.form}."
        return message.removeprefix(f"{self.name}: ")


def validated(schema: type[Spec], content: Mapping[str, Any]) -> Spec:
    return _Arguments("the arguments", dict(content), {}).validate(schema)


def in_python(message: str, options: Mapping[str, Option]) -> str:
    """With each of the command's flags written as the function's argument."""
    flags = {name.replace("_", "-"): option for option in options.values() for name in option.names}

    def reword(match: re.Match[str]) -> str:
        if (option := flags.get(match["flag"])) is None:
            return match[0]
        word = match["word"] or ""
        if "=" in word:
            name, _, value = word.partition("=")
            written = f"({value.replace(':', ', ')})" if ":" in value else repr(value)
            return f"{option.key}={{{name!r}: {written}}}"
        if re.fullmatch(r"-?[\d.]+(e-?\d+)?", word):
            return f"{option.key}={word}"
        if (
            word
            and (word[0].isdigit() or word.isupper() or word in DAYS_IN or repr(word) in str(option.field.annotation))
            and not match["colon"]
        ):
            return f"{option.key}={word!r}"
        if match["colon"] or (not word and message[match.end() :].startswith(":")):
            return f"{option.key}[{word!r}]:" if word else option.key
        return f"{option.key}={'True' if option.field.annotation is bool else '…'}{f' {word}' if word else ''}"

    return re.sub(
        r"--(?P<flag>[a-z]+(-[a-z]+)*)( (?P<word>\w+=(the DataFrame|DataFrame \d+)|[^\s,;]*[^\s,;.:])(?P<colon>:)?)?",
        reword,
        message,
    )


def posterior_of(given: Any, model: "Model") -> "Result":
    """A fit, or a table of its draws, as the result of one."""
    import pandas as pd

    from kermack.api.results import Fit
    from kermack.study.result import Result
    from kermack.study.steps.draws import read_draws

    if isinstance(given, Fit):
        return given._stored
    if not isinstance(given, str | os.PathLike | pd.DataFrame):
        raise KermackError(
            f"--draws-from must be a fit, a DataFrame of its draws, or that table's file; not {described(given)}."
        )
    table = given.rename(columns=str) if isinstance(given, pd.DataFrame) else read_draws(Path(given), model)
    if table.columns.duplicated().any():
        raise KermackError("two columns of the draws have one name. Keep one of the two.")
    return Result({}, extra={"posterior": table.apply(pd.to_numeric, errors="coerce")})


def data_sources(data: Any) -> list[Any]:
    """Paths, and DataFrames with the names by which messages call them."""
    import pandas as pd

    from kermack.data.frames import Frame

    items = list(data) if isinstance(data, list | tuple) and data else [data]
    sources: list[Path | Frame] = []
    for number, item in enumerate(items, 1):
        if isinstance(item, str | os.PathLike):
            if "://" in str(item):
                raise KermackError(f"{item}: only a study downloads. Save the file, or read it with pandas.read_csv.")
            sources.append(Path(os.fsdecode(item)).expanduser())
        elif isinstance(item, pd.DataFrame | pd.Series):
            if isinstance(item, pd.Series) and item.name is None:
                raise KermackError("the Series has no name by which to call its values. Pass series.rename('cases').")
            sources.append(Frame(pd.DataFrame(item), f"DataFrame {number}" if len(items) > 1 else "the DataFrame"))
        else:
            raise KermackError(
                f"data must be a pandas DataFrame, a file's path, or a list of them; not {described(item)}."
            )
    return sources
