"""The document tree that both templates walk. It is plain data, so a user's text can never become markup."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from kermack import latex

Node = dict[str, Any]
"""A ``type``, perhaps ``children``, and what else the type needs."""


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
    return node("list", [node("item", item) for item in items], ordered=False, start=1)


def table(header: Sequence[Node | str], rows: Iterable[Sequence[Node | str]], numeric: Sequence[bool] = ()) -> Node:
    def cells(row: Sequence[Node | str]) -> list[Node]:
        return [node("cell", [cell]) for cell in row]

    aligned = list(numeric) or [False] * len(header)
    return node("table", header=cells(header), rows=[cells(row) for row in rows], numeric=aligned)


def math(source: str, block: bool = False) -> Node:
    return node("math", formula=latex.elements(source), block=block, source=source)


def rich(words: str) -> list[Node]:
    """Plain words, but for their formulas."""
    return [math(part) if index % 2 else text(part) for index, part in enumerate(latex.pieces(words)) if part]


def heading(words: str | Sequence[Node | str], level: int = 2) -> Node:
    return node("heading", [words] if isinstance(words, str) else words, level=level)


def captioned(blocks: Iterable[Node], caption: list[Node], anchor: str, long: bool = False) -> Node:
    """A table that gets a number."""
    return node("captioned", blocks, id=anchor, caption=caption, source=[], long=long)


def walk(nodes: Iterable[Node]) -> Iterator[Node]:
    """In the order of the page, with what is in tables."""
    for own in nodes:
        yield own
        cells = (cell for row in (own["header"], *own["rows"]) for cell in row) if own["type"] == "table" else ()
        yield from walk([*own.get("children", ()), *cells])


def plain(own: Node) -> str:
    return "".join(part.get("text", "") for part in walk([own]))
