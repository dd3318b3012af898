"""One computation, as a function and as a command. Its options are declared once: in its study entry's schema."""

import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import IO, TYPE_CHECKING, Any, Generic, TypeVar, get_args

from pydantic import BaseModel

from kermack import progress
from kermack.api import PURPOSES
from kermack.api.arguments import Option, Spec, Threaded, by_key, in_python, options_of, posterior_of, validated
from kermack.errors import KermackError, warn

if TYPE_CHECKING:
    from kermack.study.context import Context

R = TypeVar("R")


@dataclass(frozen=True)
class Command:
    """What a command wants in place of a whole result in memory."""

    table_only: bool = False
    stream: IO[bytes] | None = None
    """Where a table that may be huge goes, as it is computed."""


@dataclass
class Call:
    """The arguments of one call, for the function that does the work."""

    options: dict[str, Option]
    subjects: dict[str, Any]
    values: dict[str, Any]
    """The options that differ from their schema's default, by key."""
    command: Command | None = None

    def checked(self, schema: type[Spec], **fixed: Any) -> Spec:
        own = {key: value for key, value in self.values.items() if self.options[key].schema is schema}
        kinds = {"kind": get_args(schema.model_fields["kind"].annotation)[0]} if "kind" in schema.model_fields else {}
        return validated(schema, own | kinds | fixed)

    def on_model(self, schema: type[Spec], **fixed: Any) -> tuple[Spec, "Context"]:
        """The entry, and a context that holds the model."""
        from kermack.models.loader import load_model
        from kermack.study.context import Context
        from kermack.study.project import Project

        model = load_model(self.subjects["model"])
        given = {"draws": posterior_of(self.values["draws_from"], model)} if "draws_from" in self.values else {}
        entry = self.checked(schema, model=model.name, **fixed | ({"draws_from": "draws"} if given else {}))
        return entry, Context(Project(given={model.name: model}), threads=self.checked(Threaded).threads, results=given)

    def warn(self, *messages: str, note: bool = False) -> None:
        for message in messages:
            progress.make_room()
            warn(message if self.command else in_python(message, self.options), note)


class Operation(Generic[R]):
    def __init__(
        self, compute: Callable[[Call], R], schemas: tuple[type[BaseModel], ...], defaults: Mapping[str, Any]
    ) -> None:
        self.compute, self.name, self.summary = compute, compute.__name__, PURPOSES[compute.__name__]
        self.options = options_of(schemas, defaults)
        keys = {key for schema in schemas for key in schema.model_fields}
        self.subjects = [name for name, key in (("model", "model"), ("data", "files")) if key in keys]

    def run(self, subjects: dict[str, Any], given: Mapping[str, Any], command: Command | None = None) -> R:
        with self.reworded(not command), progress.shown():
            return self.compute(Call(self.options, subjects, by_key(self.options, given), command))

    @contextmanager
    def reworded(self, wanted: bool = True) -> Iterator[None]:
        """Messages name flags. In Python, they should name arguments."""
        try:
            yield
        except KermackError as error:
            if wanted:
                raise type(error)(in_python(str(error), self.options)) from None
            raise

    @cached_property
    def function(self) -> Callable[..., R]:
        def function(*subjects: Any, **given: Any) -> R:
            return self.run(self.bound(self.subjects, subjects, given), given)

        return self.describing(
            function, [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in self.subjects]
        )

    def bound(self, names: list[str], values: tuple[Any, ...], given: dict[str, Any]) -> dict[str, Any]:
        """The positional arguments by name. Those that were given by name are taken out of ``given``."""
        usage = f"{self.name}({', '.join(names)}, NAME=VALUE, ...)"
        if len(values) > len(names):
            raise KermackError(f"too many arguments without a name. Write {usage}.")
        found = dict(zip(names, values, strict=False))
        for name in names:
            if name in given and name in found:
                raise KermackError(f"{name} is given twice. Write {usage}.")
            if name in given:
                found[name] = given.pop(name)
            elif name in self.subjects and name not in found:
                raise KermackError(f"the argument {name!r} is missing. Write {usage}.")
        return found

    def describing(self, function: Callable[..., R], leading: list[inspect.Parameter], optional: bool = False) -> Any:
        """``function``, with the signature and the help that the options give it."""
        keywords, lines = [], []
        for key, option in self.options.items():
            default = option.default if option.default is not ... else None if optional else inspect.Parameter.empty
            keywords.append(inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default))
            words = in_python(" ".join((option.field.description or "").split()), self.options)
            lines += [key, textwrap.fill(words, 100, initial_indent="    ", subsequent_indent="    ")]
        function.__signature__ = inspect.Signature([*leading, *keywords])  # type: ignore[attr-defined]
        function.__doc__ = "\n".join(
            [
                inspect.getdoc(function) or self.summary,
                "",
                "Parameters",
                "-" * 10,
                *_subject_lines(self.subjects),
                *lines,
            ]
        )
        function.__name__ = function.__qualname__ = self.name
        function.__module__ = "kermack"
        return function


def _subject_lines(names: list[str]) -> list[str]:
    words = {
        "model": "A Model, a built-in model's name, the path of a model file or of SBML, or such a file's dict.",
        "data": "A DataFrame, a file's path, or a list of them.",
    }
    return [line for name in names for line in (name, f"    {words[name]}")]


def operation(*schemas: type[BaseModel], **defaults: Any) -> Callable[[Callable[[Call], R]], Operation[R]]:
    """``defaults`` are those that differ from a study's."""
    return lambda compute: Operation(compute, schemas, defaults)
