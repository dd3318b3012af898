"""Numbers as a reader wants them."""

import math
import re
from typing import Any

from kermack.errors import KermackError

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power_of_ten(exponent: str) -> str:
    return f"10{str(int(exponent)).translate(_RAISED)}"


def cells_of(table: Any, digits: int, written: Any = None) -> list[list[str]]:
    """A DataFrame's rows as words. ``written`` has a user's own cells, whose whole numbers may be years or codes."""
    columns = []
    for index, (_, column) in enumerate(table.items()):
        own = None if written is None else written.iloc[: len(column), index].str.strip()
        words = [format_value(cell, str(digits)) for cell in column.astype(object).where(column.notna(), "")]
        if own is not None and own.str.fullmatch(r"\d*").all():
            words = list(own)
        elif all(re.fullmatch(r"(1,[5-9]|2,[01])\d\d", cell) for cell in words):  # years, it seems
            words = [cell.replace(",", "") for cell in words]
        columns.append(words)
    return [list(row) for row in zip(*columns, strict=True)]


def format_value(value: Any, style: str | None = None) -> str:
    """``style`` is a number of significant digits, with % after it for a percentage; by default 4.

    Digits before the point are never rounded away.
    """
    match = re.fullmatch(r"(1[0-7]|[1-9])?(%?)", (style or "").strip())
    if match is None:
        raise KermackError(f"{style!r} is not a style. Write a number of digits, such as 3, or 3% for a percentage.")
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if value is None or not math.isfinite(value):
        return "–"
    digits, value = int(match[1] or (3 if match[2] else 4)), value * (100 if match[2] else 1)
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if value == 0:
        text = "0"
    elif not -5 < int(exponent) < 12:
        text = f"{mantissa} × {power_of_ten(exponent)}"
    else:
        text = f"{value:,.{max(digits - 1 - int(exponent), 0)}f}"
        # Zeros at the end are kept where they are digits of a rounded number.
        if "." in text and math.isclose(float(text.replace(",", "")), value, rel_tol=1e-13):
            text = text.rstrip("0").rstrip(".")
    return text.replace("-", "−") + match[2]
