"""The language in which claims, tables, settings and prose refer to results: ``fit.parameters.beta / 2``."""

import re
from collections.abc import Container
from functools import lru_cache

from kermack.models.expression import Node
from kermack.models.parser import Vocabulary, parse

# Functions of a column. The optional last two arguments limit the rows by the table's first column.
REDUCERS = {"at": (2, 2), **dict.fromkeys(("mean", "highest", "lowest", "largest_fall"), (1, 3))}
_VOCABULARY = Vocabulary(None, functions=REDUCERS | {"lambertw": (1, 1)}, conditions=True)
PLACEHOLDER = re.compile(
    r"\{\{\s*(?:(?P<verb>show|ref) +(?P<item>[^{}]+?)|(?P<formula>[^{}|]+?)(?:\|\s*(?P<style>[^{}]*?))?)\s*\}\}"
)
# A region's own data, in an entry that fits every region.
REGION_WORDS = ("first", "last", "highest")


@lru_cache(maxsize=2048)
def read_formula(text: str) -> Node:
    return parse(text, _VOCABULARY)


def without_sums(text: str, totals: Container[str]) -> str:
    """In a figure a stratified state is its total, which may also be written as in a model: sum(I)."""
    return re.sub(r"\bsum\(\s*(\w+)\s*\)", lambda match: match[1] if match[1] in totals else match[0], text)


def entries_in(text: str) -> list[str]:
    """The entries whose results a formula reads. Without a point it reads none, and may be a column's header."""
    return [name.partition(".")[0] for name in read_formula(text).names if "." in name] if "." in text else []


def items_in(match: re.Match[str]) -> list[str]:
    """Those that a PLACEHOLDER shows or refers to. Several figures are shown side by side."""
    item = match["item"] or ""
    return [item] if item.startswith("model ") else [name.strip() for name in item.split(",") if name.strip()]


def formulas_in(prose: str) -> list[str]:
    return [match["formula"] for match in PLACEHOLDER.finditer(prose) if match["formula"]]
