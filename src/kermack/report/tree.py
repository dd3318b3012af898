"""The document tree that both templates walk. It is plain data, so a user's text can never become markup."""

import html
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from latex2mathml.converter import convert_to_element

from kermack.errors import KermackError, shorten

Node = dict[str, Any]
"""A ``type``, perhaps ``children``, and what else the type needs."""

_MATH_TAGS = {
    "mi",
    "mn",
    "mo",
    "mtext",
    "mspace",
    "mfrac",
    "msqrt",
    "mroot",
    "msub",
    "msup",
    "msubsup",
    "mover",
}
_MATH_TAGS |= {"munder", "munderover", "mtable", "mtr", "mtd"}


def node(kind: str, children: Iterable["Node | str"] = (), **details: Any) -> Node:
    return {
        "type": kind,
        "children": [text(child) if isinstance(child, str) else child for child in children],
        **details,
    }


def text(words: str) -> Node:
    return {"type": "text", "text": words}


def paragraph(*children: Node | str) -> Node:
    return node("paragraph", children)


def bullets(items: Iterable[Sequence[Node | str]]) -> Node:
    return node("list", [node("item", item) for item in items], ordered=False)


def table(header: Sequence[Node | str], rows: Iterable[Sequence[Node | str]], numeric: Sequence[bool] = ()) -> Node:
    def cells(row: Sequence[Node | str]) -> list[Node]:
        return [node("cell", [cell]) for cell in row]

    aligned = list(numeric) or [False] * len(header)
    return node("table", header=cells(header), rows=[cells(row) for row in rows], numeric=aligned)


@lru_cache(maxsize=1024)
def math(latex: str, block: bool = False) -> Node:
    """A formula, as MathML's elements without their attributes."""
    try:
        return node("math", formula=_formula(convert_to_element(latex)), block=block, source=latex)
    except Exception as error:  # the converter has no common base for its errors
        raise KermackError(f"cannot typeset ${shorten(latex)}$ ({type(error).__name__}). Check its braces.") from None


def _formula(element: Any) -> Node:
    tag, content = element.tag, html.unescape(element.text or "")
    if tag == "mi" and len(content) == 1 and unicodedata.category(content) == "Sm":
        tag = "mo"
    return {
        "tag": tag if tag in _MATH_TAGS else "mrow",
        "text": content,
        "stretchy": element.get("fence") == "true" or element.get("stretchy") == "true",
        "children": [_formula(child) for child in element],
    }
