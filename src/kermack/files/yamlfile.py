"""YAML files to validated pydantic objects, with errors that give the line and the key.

Every scalar is read as text and the schema says what it means. So ``NO`` stays a name, ``1e-3``
and ``010`` are the numbers they look like, and a published ``0.050`` keeps its precision.
"""

import datetime
import math
import os
import re
from collections.abc import KeysView, Mapping, ValuesView
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, WithJsonSchema

from kermack import limits
from kermack.errors import KermackError, described, located, shorten, unknown
from kermack.files.text import read_text

Keys = tuple[str | int, ...]


class Strict(BaseModel):
    """The base of every file schema: a misspelt key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


Schema = TypeVar("Schema", bound=BaseModel)
Formula = Annotated[str, WithJsonSchema({"type": ["number", "string"]})]
"""A number or an expression."""


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Names = Annotated[
    list[str],
    BeforeValidator(_as_list),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]}),
]
"""One name or a list of them."""


@dataclass(frozen=True)
class Document:
    """A file's content, and the line of each key."""

    name: str
    content: Any
    lines: dict[Keys, int]

    def place(self, *keys: str | int) -> str:
        known = next((keys[:n] for n in range(len(keys), 0, -1) if keys[:n] in self.lines), None)
        dotted = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        return self.name + (f", line {self.lines[known]}" if known else "") + (f", {dotted}" if keys else "")

    def validate(self, schema: type[Schema]) -> Schema:
        if not isinstance(self.content, dict):
            raise KermackError(f"{self.name}: expected lines of the form 'key: value', and found none.")
        if "format" in schema.model_fields and str(self.content.get("format") or 1) not in ("1", "1.0"):
            raise KermackError(
                f"{self.place('format')}: this kermack reads format 1, not {self.content['format']}. "
                "Upgrade kermack, or correct the number."
            )
        try:
            return schema.model_validate(self.content)
        except ValidationError as error:
            # A misspelt key also shows up as a missing one; the misspelling is the better message.
            problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
            messages = dict.fromkeys(self._explain(problem, schema) for problem in problems[:5])
            raise KermackError("\n".join(messages)) from None

    def _explain(self, problem: Any, schema: type[BaseModel]) -> str:
        # pydantic's path also names the members of unions, which are not keys of the file.
        keys: list[str | int] = []
        value = self.content
        for key in problem["loc"]:
            in_list = isinstance(value, list) and isinstance(key, int) and key < len(value)
            if in_list or (isinstance(value, dict) and key in value):
                keys.append(key)
                value = value[key]
        kind, context = problem["type"], problem.get("ctx", {})
        if kind == "extra_forbidden":
            message = str(unknown("key", str(keys[-1]), _keys_allowed(schema, problem["loc"][:-1])))
        elif kind == "missing":
            last = problem["loc"][-1]
            message = f"the key {last!r} is missing. Add it." if isinstance(last, str) else "too few values."
        elif kind == "union_tag_invalid":
            message = str(unknown("kind", context["tag"], re.findall(r"\w+", context["expected_tags"])))
        elif kind == "union_tag_not_found":
            message = "the key 'kind' is missing. Add it."
        elif kind == "literal_error":
            message = str(unknown("choice", str(value), re.findall(r"'([^']*)'", context["expected"])))
        elif kind == "value_error":
            message = str(context["error"])
        else:
            found = "nothing" if problem["input"] is None else shorten(repr(problem["input"]))
            expected = re.sub(r"dictionary( or .*)?", "mapping (key: value)", problem["msg"])
            expected = expected.replace("a valid string", "a number or text").replace("a valid tuple", "a list")
            message = f"{expected[0].lower()}{expected[1:]}; found {found}."
        return f"{self.place(*keys)}: {message}"


def as_content(value: Any, name: str, depth: int = 0) -> Any:
    """A value from Python, in the types that a YAML file has. ``name`` is for messages."""
    if depth > limits.YAML_DEPTH:
        raise KermackError(f"{name}: nesting is over the limit of {limits.YAML_DEPTH} levels. Flatten it.")
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if type(value).__name__ == "DataFrame":
        return as_content(value.to_dict("index") if value.index.is_unique else value.to_numpy(), name, depth + 1)
    if isinstance(value, Mapping) or (type(value).__name__ == "Series" and value.index.dtype.kind not in "iuf"):
        if len(content := {str(key): as_content(item, name, depth + 1) for key, item in value.items()}) < len(value):
            raise KermackError(f"{name}: a label is given twice. Give each one value.")
        return content
    if type(value).__name__ == "datetime64":
        return as_content(value.astype("datetime64[s]").item(), name)
    if (
        hasattr(value, "tolist")
        and not isinstance(value, type)
        and getattr(getattr(value, "dtype", None), "kind", "") != "m"
    ):  # NumPy's arrays and numbers
        return as_content(value.tolist(), name, depth + 1)
    if isinstance(value, list | tuple | range | KeysView | ValuesView):
        return [as_content(item, name, depth + 1) for item in value]
    if isinstance(value, os.PathLike | Fraction | Decimal):
        return str(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise KermackError(f"{name}: every number must be finite; found {value}.")
    if value is None or isinstance(value, str | int | float):
        return value
    raise KermackError(f"{name}: expected numbers or text, or lists or dicts of them; found {described(value)}.")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _schemas_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [schema for part in get_args(annotation) for schema in _schemas_in(part)]


def _keys_allowed(root: type[BaseModel], path: Keys) -> list[str]:
    """The keys of the mapping at pydantic's ``path``, in which a step is a field, a kind, or a name of the user's."""
    schemas = [root]
    for step in path:
        fields = [schema.model_fields.get(str(step)) for schema in schemas]
        inner = [schema for field in fields if field for schema in _schemas_in(field.annotation)]
        kinds = [s for s in schemas if "kind" in s.model_fields and step in get_args(s.model_fields["kind"].annotation)]
        schemas = kinds or inner or schemas
    return [field.alias or name for name, field in schemas[0].model_fields.items()]


def read_yaml(path: Path, name: str | None = None) -> Document:
    name = name or str(path)
    with located(name):
        text = read_text(path)
    return parse_yaml(text, name)


def parse_yaml(text: str, name: str) -> Document:
    # Word processors and web pages put no-break spaces where YAML needs plain ones.
    builder = _Builder(name, yaml.parse(text.replace("\xa0", " "), getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    try:
        return Document(name, builder.document(), builder.lines)
    except yaml.MarkedYAMLError as error:
        row = error.problem_mark.line if error.problem_mark else 0
        line = "".join(text.split("\n")[row : row + 1])
        remedy = (
            "Indent with spaces, not tabs."
            if "\t" in line
            else "Check the indentation, and put quotes around text that holds ': ', '#', or a bracket."
        )
        raise KermackError(
            f"{name}, line {row + 1}: not valid YAML ({error.problem}) at {shorten(line.strip())!r}. {remedy}"
        ) from None
    except yaml.YAMLError as error:
        raise KermackError(f"{name}: not a YAML text file ({str(error).splitlines()[0]}).") from None


class _Builder:
    """Builds plain values from the parser's events, counting as it goes so that limits bite early."""

    def __init__(self, name: str, events: Any) -> None:
        self.name, self.events = name, events
        self.lines: dict[Keys, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliases = 0

    def document(self) -> Any:
        found = [
            self.value(next(self.events), ()) for event in self.events if isinstance(event, yaml.DocumentStartEvent)
        ]
        found = [content for content in found if content is not None]
        if len(found) > 1:
            raise KermackError(f"{self.name}: the file holds several YAML documents. Remove the '---' lines.")
        return found[0] if found else None

    def refuse(self, event: Any, message: str) -> KermackError:
        return KermackError(f"{self.name}, line {_line(event)}: {message}")

    def value(self, event: Any, keys: Keys) -> Any:
        if len(keys) > limits.YAML_DEPTH:
            raise self.refuse(event, f"nesting is over the limit of {limits.YAML_DEPTH} levels. Flatten it.")
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if event.tag and not re.fullmatch(r"!|tag:yaml.org,2002:(str|int|float|map|seq)", event.tag):
            raise self.refuse(event, f"the YAML tag {event.tag!r} is not allowed. Remove it.")
        before = self.values
        self.values += 1
        result: Any
        if isinstance(event, yaml.ScalarEvent):
            result = None if not event.style and event.value in ("", "~", "null") else event.value.strip()
        elif isinstance(event, yaml.SequenceStartEvent):
            result = self.sequence(event, keys)
        else:
            result = self.mapping(event, keys)
        if event.anchor:
            self.anchors[event.anchor] = result, self.values - before
        return result

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.refuse(event, f"the alias *{event.anchor} has no complete anchor above it.")
        result, size = self.anchors[event.anchor]
        self.values += size
        self.aliases += 1
        if self.values > limits.YAML_VALUES or self.aliases > limits.YAML_ALIASES:
            raise self.refuse(
                event,
                f"YAML aliases are over the limit of {limits.YAML_ALIASES:,} uses or "
                f"{limits.YAML_VALUES:,} values when expanded. Use fewer.",
            )
        return result

    def sequence(self, start: Any, keys: Keys) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.lines[*keys, len(items)] = _line(event)
            items.append(self.value(event, (*keys, len(items))))
            self.check_unsplit(start, event, items[-1])
        return items

    def mapping(self, start: Any, keys: Keys) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.refuse(event, "a key must be plain text. Quote a value that starts with a brace.")
            key = event.value.strip()
            if key in own:
                first = self.lines[*keys, key]
                raise self.refuse(event, f"the key {key!r} is also on line {first}. Keep one of the two.")
            self.lines[*keys, key] = _line(event)
            item = self.value(following := next(self.events), (*keys, key))
            self.check_unsplit(start, following, item)
            if key == "<<" and all(isinstance(part, dict) for part in _as_list(item)):
                for part in _as_list(item):
                    merged = part | merged
            else:
                if start.flow_style and item is None:
                    self.check_bare_key(event, key)
                own[key] = item
        return merged | own

    def check_unsplit(self, start: Any, event: Any, item: Any) -> None:
        plain = isinstance(event, yaml.ScalarEvent) and not event.style
        if start.flow_style and plain and item and item.count("(") > item.count(")"):
            raise self.refuse(
                event,
                f"{shorten(item)!r} has an open bracket. Inside {{ }} or [ ], YAML splits at each comma: "
                'quote the whole expression, as in "min(a, b)".',
            )

    def check_bare_key(self, event: Any, key: str) -> None:
        if not key.isidentifier():
            raise self.refuse(
                event,
                f"{shorten(key)!r} has no value. Inside {{ }}, YAML splits at each comma: quote text that "
                "holds one, write decimals with a point, and put a space after each colon.",
            )
