"""A claim's published value: a number as printed, a percentage, yes or no, or a word."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from kermack.errors import KermackError
from kermack.models.conditions import is_condition
from kermack.study.formulas import read_formula

_NUMBER = re.compile(r"([+-]?(?:\d{1,3}(?:,\d{3})+|\d+|(?=\.\d))(?:\.\d+)?(?:e[+-]?\d{1,3})?)\s*(%?)", re.IGNORECASE)
_TRUTH = {"yes": True, "true": True, "no": False, "false": False}
# What the name of a result tells of its type, before it is computed.
_A_NUMBER = re.compile(
    r"\w+\.((parameters|derived|(robust_)?(derived_)?intervals|posterior|settings|repeats|backtest)\..*|.*\.state\.\w+"
    r"|events\..*|(.*\.)?(\w+_(peak|peak_time|min|final|period)|r0|rmse|aic|exponent|growth_rate|frequency))"
)
_A_TEXT = re.compile(
    r".*\.(best|fit|start|end|origin|first|last|name|model|method|outcome|sha256|lag|scenario|difference|errors|r0_formula"
    r"|kind|counts_from|as_fitted\.(date|data)|\w*(text|latex|unit|label))"
    r"|.*\.(labels|setting_names|states|axes|free|observed|warnings|notes|jacobian|failures|priors)\..*"
)


@dataclass(frozen=True)
class Printed:
    value: float
    unit: float
    """What a 1 stands for: 0.01 in a percentage."""
    last_digit: float
    digits: int


def as_number(published: str) -> Printed:
    if not (match := _NUMBER.fullmatch(published.replace("−", "-"))):
        raise KermackError(
            "the value is a number, so 'published' must be one, as in 2.5, 1,200, 3e-4 or 12%"
            + ("." if published == "yes" else f"; not {published!r}.")  # which is its default
        )
    printed, shift = Decimal(match[1].replace(",", "")), -2 * bool(match[2])
    _, digits, exponent = printed.as_tuple()
    return Printed(float(printed.scaleb(shift)), 10.0**shift, 10.0 ** (int(exponent) + shift), len(digits))


def as_truth(published: str) -> bool:
    if published.lower() not in _TRUTH:
        raise KermackError(f"the value is a comparison, so 'published' must be yes or no, not {published!r}.")
    return _TRUTH[published.lower()]


def standing(claim: Mapping[str, Any]) -> str:
    """Its verdict, except that a conflict is of a kind of its own."""
    return "conflict" if claim.get("difference") == "conflict" else str(claim["verdict"])


def check_published(published: str, formula: str) -> None:
    """As far as the formula alone shows what it gives. The rest is checked with the verdict."""
    node = read_formula(formula)
    if is_condition(node):
        as_truth(published)
    elif node.op != "name" or (
        not _A_TEXT.fullmatch(node.name) and (_A_NUMBER.fullmatch(node.name) or re.search(r"\d", published))
    ):
        as_number(published)
