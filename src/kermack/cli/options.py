"""A command's options, made from those of its function; and how their text is read."""

import inspect
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from kermack.api.arguments import Option
from kermack.data import options as reading
from kermack.errors import KermackError
from kermack.files.yamlfile import parse_yaml


def _types(annotation: Any) -> Iterator[Any]:
    """The members of a union, without None."""
    if get_origin(annotation) in (dict, list, Literal) or not get_args(annotation):
        yield from () if annotation is type(None) else (annotation,)
    else:
        for member in get_args(annotation)[: 1 if get_origin(annotation) is Annotated else None]:
            yield from _types(member)


def _shape(option: Option) -> type:
    """bool for a switch, dict or list for an option that can be repeated, and str for the rest."""
    kinds = [get_origin(kind) or kind for kind in _types(option.field.annotation)]
    return bool if option.flag.switch else next((shape for shape in (bool, dict, list) if shape in kinds), str)


def _form(option: Option) -> str:
    kinds = list(_types(option.field.annotation))
    choices = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    forms: dict[type, str] = {dict: "NAME=VALUE", list: "NAME"}
    usual = forms.get(_shape(option), "N" if int in kinds else "X")
    return option.flag.form or "|".join(choices) or usual


def parameter(option: Option) -> inspect.Parameter:
    """For typer. Values stay text, as in a study file, and the entry's schema gives them their type."""
    flags, shape = [f"--{name.replace('_', '-')}" for name in option.names], _shape(option)
    words = " ".join((option.field.description or "").split())
    if shape is bool:
        flags = [f"{flag}/--no-{flag[2:]}" for flag in flags] if option.default else flags
        declared: Any = Annotated[bool, typer.Option(*flags, help=words)]
        default: Any = bool(option.default)
    else:
        words += f"  [default: {option.default}]" if option.default and option.default is not ... else ""
        kind: Any = str if shape is str else list[str]
        declared = Annotated[kind | None, typer.Option(*flags, metavar=_form(option), help=words)]
        default = inspect.Parameter.empty if option.default is ... else None
    return inspect.Parameter(option.key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=declared)


def value_of(option: Option, given: Any) -> Any:
    """What the function takes, for what typer read."""
    flag, form, shape = f"--{option.names[0].replace('_', '-')}", _form(option), _shape(option)
    if shape is bool and given == bool(option.default):
        return None
    if not given or shape in (bool, str):
        return given if shape in (bool, str) else None
    if option.key == "counts":
        return _counts(given)
    if shape is list:
        return [parse_yaml(item, flag).content for item in given] if form.startswith("{") else given
    if form.startswith("LABEL:"):
        named = _pairs([item.replace(":", "=", 1) for item in given], flag, form)
        return {label: _pairs(values.split(","), flag, form) for label, values in named.items()}
    values = _pairs(given, flag, form)
    return {name: _parts(name, text, flag, form) for name, text in values.items()} if ":" in form else values


def _pairs(items: list[str], flag: str, form: str) -> dict[str, str]:
    result = {}
    for item in items:
        name, _, value = (part.strip() for part in item.partition("="))
        if not (name and value):
            raise KermackError(f"{flag} {item}: write it as {flag} {form}.")
        if name in result:
            raise KermackError(f"{flag} names {name} twice. Keep one of the two.")
        result[name] = value
    return result


def _parts(name: str, text: str, flag: str, form: str) -> Any:
    """For a form such as NAME=LOW:HIGH."""
    parts, spaced = text.split(":"), "COUNT" in form
    if len(parts) - (spaced and parts[-1] == "log") != form.count(":") + 1:
        raise KermackError(f"{flag} {name}={text}: write it as {flag} {form}.")
    return {"from": parts[0], "to": parts[1], "count": parts[2], "log": len(parts) == 4} if spaced else parts


def _counts(items: list[str]) -> Any:
    """One word for all columns, or a word for each."""
    if items == ["rows"]:
        return "rows"
    given = {}
    for item in items:
        name, _, kind = (part.strip() for part in item.rpartition("="))
        if kind not in get_args(reading.Counting):
            raise KermackError(
                f"--counts {item}: write daily or cumulative, alone or as in --counts deaths=daily; or only rows."
            )
        given[name or reading.OTHERS] = kind
    return given
