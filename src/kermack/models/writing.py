"""A model file's content as YAML, laid out as a person would."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

WIDTH = 120
_PLAIN = re.compile(r"(?!null$)[\w(+.-][^:#\"'{}\[\]]*(?<! )")


def _inline(value: Any, nested: bool = False) -> str:
    """Inside brackets, YAML splits at commas."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_inline(key, True)}: {_inline(item, True)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_inline(item, True) for item in value) + "]"
    plain = _PLAIN.fullmatch(value) and not (nested and re.search("[,?]", value)) and not re.match("-( |$)", value)
    return str(value) if plain else json.dumps(value, ensure_ascii=False)


def _entry(key: str, value: Any, spread: bool = False) -> Iterator[str]:
    line = f"{_inline(key)}: {_inline(value)}"
    if isinstance(value, Mapping) and (spread or len(line) > WIDTH - 6):
        yield f"{_inline(key)}:"
        yield from (f"  {own}" for name, item in value.items() for own in _entry(name, item))
    elif isinstance(value, list) and isinstance(value[0], Mapping):
        yield f"{key}:"
        for item in value:
            fits = len(_inline(item)) <= WIDTH - 4
            lines = [_inline(item)] if fits else [own for name, part in item.items() for own in _entry(name, part)]
            yield from (f"  {' ' if index else '-'} {own}" for index, own in enumerate(lines))
    else:
        yield line


def as_yaml(content: Mapping[str, Any], remark: str) -> str:
    """Every value in ``content`` is text, or a list or a mapping of such."""
    lines, after_block = [f"# {' '.join(remark.split())}", "format: 1"], False
    for key, value in content.items():
        own = list(_entry(key, value, spread=True))
        lines += [""] * (len(own) > 1 or after_block) + own
        after_block = len(own) > 1
    return "\n".join(lines) + "\n"
