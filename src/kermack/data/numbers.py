"""Cells to numbers, with the decimal mark settled from all of them together."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from kermack.arrays import Array, Floats
from kermack.data.options import DecimalMark, Suppressed
from kermack.errors import KermackError, shorten

MISSING = re.compile(
    r"|na|n/a|n\.a\.|nan|null|none|nd|missing|unknown|[-–—.?:]{1,3}|#n/a|#(div/0|value|ref|num|null)!|#name\?",
    re.IGNORECASE,
)
_BELOW = re.compile(r"(?:<=?|≤)\s*(\d.*)")
_SHARE_OF_LIMIT = {"unknown": np.nan, "zero": 0.0, "half": 0.5}
_EXPONENT = r"(?:[eE][+-]?\d+)?"


class Exact(str):
    """A number that a workbook stored as a number, so its point is a decimal point."""


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of three, or India's groups of two before the last three.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:{re.escape(group)}\d\d)+{re.escape(group)}\d{{3}}"
    mark = re.escape(decimal)
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+){_EXPONENT}", re.ASCII)


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


def normalise(cell: str) -> str:
    if not cell.isascii():
        # A raised digit is a footnote mark, and must not join the number.
        cell = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴-⁹]", "^", cell)).replace("−", "-").replace("’", "'")
    return cell.strip().removeprefix("'")


def is_number(cell: str) -> bool:
    text = normalise(cell)
    return (text.isdigit() and text.isascii()) or any(spelling.fullmatch(text) for spelling in _SPELLINGS.values())


class Convention(NamedTuple):
    """What is known of a file's numbers before looking at the ones in hand."""

    delimiter: str
    stated: DecimalMark | None
    counts: bool
    """Whether the values count people, so that 1.234 is hardly a fraction."""
    evidence: frozenset[DecimalMark] = frozenset()
    """The marks that other numbers in the file are certain to use."""
    suppressed: Suppressed = "unknown"


def marks_in(cells: Array) -> frozenset[DecimalMark]:
    """The decimal marks for which some cell has no other reading."""
    readings = (_readings(normalise(cell)) for cell in pd.unique(cells) if "," in cell or "." in cell)
    return frozenset(marks[0] for marks in readings if len(marks) == 1)


def _readings(text: str) -> list[DecimalMark]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]


def parse_numbers(
    cells: Array, convention: Convention, place: Callable[[int], str]
) -> tuple[Floats, str | None, Array]:
    """The values, NaN where missing; a remark if separators had to be interpreted; and which cells are such as <5.

    ``place`` describes the position of the cell with a given flat index.
    """
    codes, distinct = pd.factorize(cells.ravel())
    values = np.full(len(distinct), np.nan)
    marked: dict[int, tuple[str, list[DecimalMark]]] = {}
    below = np.zeros(len(distinct), dtype=bool)

    def refuse(index: int, problem: str) -> KermackError:
        return KermackError(f"{place(int((codes == index).argmax()))}: {shorten(distinct[index].strip())!r} {problem}")

    for index, cell in enumerate(distinct):
        if (cell.isdigit() and cell.isascii()) or isinstance(cell, Exact):
            values[index] = float(cell)
        elif not MISSING.fullmatch(text := normalise(cell)):
            if limit := _BELOW.fullmatch(text):
                text, below[index] = limit[1], True
            if not (readings := _readings(text)):
                raise refuse(index, "is not a number. Correct it, or leave the cell empty if the value is unknown.")
            if "," in text or "." in text:
                marked[index] = text, readings
            else:
                values[index] = float(text.translate(_TO_PYTHON["point"]))
    remark = None
    if marked:
        mark = convention.stated or _settle(marked, values, convention)
        if mark is None:
            raise refuse(
                next(iter(marked)),
                "could have a decimal mark or a thousands separator. Say which mark is the decimal one, with "
                "--decimal point or --decimal comma.",
            )
        for index, (text, readings) in marked.items():
            if mark not in readings:
                raise refuse(index, f"does not have the decimal {mark} of the other numbers. Write them all alike.")
            values[index] = float(text.translate(_TO_PYTHON[mark]))
        guessed = not convention.evidence and all(len(readings) > 1 for _, readings in marked.values())
        if not convention.stated and (guessed or mark == "comma" or any("," in text for text, _ in marked.values())):
            remark = (
                f"read numbers such as {next(iter(marked.values()))[0]!r} with the {mark} as the decimal mark. "
                "--decimal overrides this."
            )
    if np.isinf(values).any():
        raise refuse(int(np.isinf(values).argmax()), "is too large to be a number. Correct it.")
    values[below] *= _SHARE_OF_LIMIT[convention.suppressed]
    return values[codes].reshape(cells.shape), remark, below[codes].reshape(cells.shape)


def _settle(marked: dict[int, tuple[str, list[DecimalMark]]], plain: Floats, known: Convention) -> DecimalMark | None:
    certain = [readings[0] for _, readings in marked.values() if len(readings) == 1]
    if certain:
        return max(_SPELLINGS, key=certain.count)
    # Every marked cell now looks like 1,234 or 1.234.
    texts = [text for text, _ in marked.values()]
    commas = ["," in text for text in texts]
    if any(commas) != all(commas):
        return None
    as_decimal: DecimalMark = "comma" if commas[0] else "point"
    as_thousands: DecimalMark = "point" if commas[0] else "comma"
    if len(known.evidence) == 1:
        return next(iter(known.evidence))
    if known.delimiter == "," and (commas[0] or not known.counts):
        return "point"
    if known.counts:
        small = plain[~np.isnan(plain)]
        if all(text.endswith("000") for text in texts) and not small.size:
            return as_decimal if len(texts) > 2 else None
        return as_thousands if commas[0] or known.delimiter == ";" or (small.size and small.max() < 1000) else None
    return "point" if not commas[0] and known.delimiter in ("\t", " ", "|") and np.isnan(plain).all() else None
