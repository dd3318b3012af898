"""Each claim's verdict, computed from the results."""

import math
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from kermack.errors import KermackError, located, warn
from kermack.files.output import json_text, write_bytes, write_csv
from kermack.study.context import Context
from kermack.study.formatting import format_value
from kermack.study.formulas import read_formula
from kermack.study.project import StudyFile
from kermack.study.published import as_number, as_truth
from kermack.study.result import FORMAT, read_json
from kermack.study.spec.study import Claim

COLUMNS = ["study", "id", "statement", "published", "recomputed", "verdict", "note", "difference", "listing"]
_UNKNOWN = "The cause of the difference is not known."


def _unconverged(formula: str, context: Context) -> str | None:
    """A fit whose posterior has not converged, if the formula rests on that posterior, by whatever way."""
    for head, _, path in (name.partition(".") for name in read_formula(formula).names) if "." in formula else ():
        if entry := context.entries.get(head):
            sampled = re.match(r"(posterior|forecast)\.(?!.*\.(rhat|ess)$)|(curve|prediction)_", path)
            source = getattr(entry, "draws_from", head if sampled and getattr(entry, "posterior", False) else None)
            if source and not context.result(source).values["converged"]:
                return source
            if found := next(filter(None, (_unconverged(text, context) for text in entry.formulas())), None):
                return found
    return None


def _compared(claim: Claim, value: Any) -> tuple[str, bool | None]:
    """The value as it is shown, and whether it is the published one. None if there is no value."""
    published = "yes" if claim.listing else claim.published.replace("−", "-")
    if isinstance(value, bool):
        return format_value(value), value == as_truth(published)
    if isinstance(value, str):
        return value, value.casefold() == published.casefold()
    if value is None or not math.isfinite(value):
        return "", None
    printed = as_number(published)
    allowed = (claim.tolerance * printed.unit if claim.tolerance else printed.last_digit / 2) * (1 + 1e-9)
    style = f"{min(max(printed.digits + 1, 4), 17)}{'%' * (printed.unit != 1)}"
    return format_value(value, style), abs(value - printed.value) <= allowed


def _on_the_number(claim: Claim, value: Any, agrees: bool) -> Iterator[str]:
    printed = as_number(claim.published)
    if printed.unit != 1 and not agrees and _compared(claim, value * printed.unit)[1]:
        doubt = (
            f"{claim.published} is the share {printed.value:g}, and the value is 100 times that. If the value is a "
            "percentage already, divide it by 100."
        )
        warn(f"the claim {claim.statement!r}: {doubt}")
        yield doubt
    if claim.tolerance:
        yield f"Tolerance {claim.tolerance:g}{' percentage points' * (printed.unit != 1)}: {claim.reason}"


def _on_the_cause(claim: Claim, context: Context) -> tuple[str, bool]:
    """Words, and whether the cause that the claim names is borne out."""
    if not claim.cause:
        if claim.listing or (claim.note and claim.difference):
            return "", True
        return "No cause has been tested." if claim.note or claim.difference in ("slip", "wording") else _UNKNOWN, True
    (shown, agrees), text = (
        _compared(claim, context.single(claim.cause.value)),
        context.fill(claim.cause.text).rstrip("."),
    )
    if agrees:
        outcome = "the claim holds" if shown in ("yes", "no") else f"we get {shown}"
        return f"Cause: {text}. With that alone changed, {outcome}.", True
    return f"{_UNKNOWN} We tried one, which gives {shown or 'no value'}: {text}.", False


def _alike(one: str, other: str) -> bool:
    try:
        return as_number(one).value == as_number(other).value
    except KermackError:
        return one.casefold() == other.casefold()


def judge(claim: Claim, context: Context) -> dict[str, Any]:
    value, notes = context.single(claim.value) if claim.value else None, [context.fill(claim.note or "")]
    if unsettled := _unconverged(claim.value or "", context):
        value, notes = None, [f"The posterior of {unsettled} has not converged, so it gives no verdict."]
    shown, agrees = _compared(claim, value)
    for doubt in context.doubts(claim.value) if claim.value else ():
        warn(doubt)
        notes.append(doubt)
    if agrees is None:
        notes += ["The computation gave no value."] * bool(claim.value and not unsettled)
    elif not isinstance(value, bool | str):
        notes += _on_the_number(claim, value, agrees)
    value = None if agrees is None else shown if isinstance(value, bool) else value
    difference = None
    if claim.listing:  # nothing is recomputed: two parts of the source are set side by side
        value, shown, agrees = None, "", agrees if claim.value else _alike(claim.listing, claim.published)
    if agrees is False:
        words, borne_out = _on_the_cause(claim, context)
        notes.insert(0, words)
        difference = (
            "conflict" if claim.listing else claim.difference if borne_out or claim.difference == "conclusion" else None
        )
    return {
        "statement": claim.statement,
        "where": claim.where,
        "published": claim.published,
        "recomputed": value,
        "shown": shown,
        "verdict": {True: "reproduced", False: "differs", None: "not_checkable"}[agrees],
        "note": " ".join(filter(None, notes)),
        "impact": context.fill(claim.impact) if claim.impact and agrees is False else None,
        "difference": difference,
        "listing": claim.listing,
    }


def check(study: StudyFile, context: Context) -> None:
    rows = []
    for name, claim in study.spec.claims.items():
        with located(study.document.place("claims", name)):
            rows.append({"study": study.name, "id": name} | judge(claim, context))
    write_bytes(
        context.outputs[0], json_text({"format": FORMAT, "fingerprint": context.fingerprint, "claims": rows}).encode()
    )


def gather(_: None, context: Context) -> None:
    rows = [row for path in context.inputs for row in read_json(path)["claims"]]
    write_csv(context.outputs[0], pd.DataFrame(rows, columns=COLUMNS, dtype=object))
