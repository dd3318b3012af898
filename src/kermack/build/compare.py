"""Where two versions of a result differ by more than a tolerance."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kermack.errors import shorten
from kermack.study.result import read_table

ROUNDING = 1e-12  # a number this small may be a zero's rounding error; in a column, as a share of its largest value


@dataclass(frozen=True)
class Difference:
    place: str
    stored: Any
    rebuilt: Any
    size: float = math.inf
    """As a share of the larger number; infinite if they are not both numbers."""

    def __str__(self) -> str:
        stored, rebuilt = (shorten(f"{v:.9g}" if isinstance(v, float) else str(v)) for v in (self.stored, self.rebuilt))
        return f"{self.place} was {stored}, and is {rebuilt}"


def differences(stored: Path, rebuilt: Path) -> list[Difference]:
    """For JSON, CSV and npz files. Each number or column that differs at all gives its largest difference."""
    try:
        old = _content(stored)
    except Exception:  # each reader fails in its own way on a file that was cut short
        return [Difference("the file", "unreadable", "whole")]
    return list(_between(old, _content(rebuilt), ""))


def _content(path: Path) -> Any:
    if path.suffix != ".json":
        return {str(name): column for name, column in read_table(path).items()}
    content = json.loads(path.read_bytes())
    content.pop("fingerprint")
    tables = content.pop("tables", {})
    return content | {f"table {name}": dict(pd.DataFrame(table).items()) for name, table in tables.items()}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _between(old: Any, new: Any, place: str) -> Iterator[Difference]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            inner = place if key == "values" else f"{place}.{key}".lstrip(".")
            if key in old and key in new:
                yield from _between(old[key], new[key], inner)
            else:
                yield Difference(inner, *(("there", "gone") if key in old else ("absent", "there")))
    elif isinstance(old, list | pd.Series) and isinstance(new, type(old)) and len(old) != len(new):
        yield Difference(f"the length of {place}", len(old), len(new))
    elif isinstance(old, pd.Series) and isinstance(new, pd.Series):
        yield from _in_column(old, new, place)
    elif isinstance(old, list) and isinstance(new, list):
        for index, pair in enumerate(zip(old, new, strict=True), 1):
            yield from _between(*pair, f"{place}.{index}")
    elif _is_number(old) and _is_number(new):
        if old != new:
            yield Difference(place, old, new, float(_sizes(np.array([old]), np.array([new]), ROUNDING)[0]))
    elif type(old) is not type(new) or old != new:
        yield Difference(place, old, new)


def _sizes(old: Any, new: Any, rounding: float) -> Any:
    with np.errstate(all="ignore"):
        sizes = np.maximum(np.abs(old - new) - rounding, 0) / np.maximum(np.abs(old), np.abs(new))
    return np.where((old == new) | (np.isnan(old) & np.isnan(new)), 0, np.where(np.isfinite(sizes), sizes, np.inf))


def _in_column(old: pd.Series, new: pd.Series, place: str) -> Iterator[Difference]:
    """A column may mix numbers and words, as the recomputed values of claims do."""
    if old.equals(new):
        return
    a, b = (pd.to_numeric(column, errors="coerce").to_numpy(dtype=float) for column in (old, new))
    sizes = _sizes(a, b, ROUNDING * (np.abs(b[np.isfinite(b)]).max(initial=0) or 1))
    words = np.isnan(a) & np.isnan(b)
    sizes[words & (old.astype(object).fillna("") != new.astype(object).fillna("")).to_numpy()] = np.inf
    row = int(sizes.argmax())
    yield Difference(f"{place} in row {row + 1}", old.iloc[row], new.iloc[row], float(sizes[row]))
