"""Each claim's verdict, computed from the results."""

import math
import re
from typing import Any

import pandas as pd

from kermack.errors import located, warn
from kermack.files.output import json_text, write_bytes, write_csv
from kermack.study.context import Context
from kermack.study.formatting import format_value
from kermack.study.formulas import read_formula
from kermack.study.project import StudyFile
from kermack.study.published import as_number, as_truth
from kermack.study.result import FORMAT, read_json
from kermack.study.spec.study import Claim

COLUMNS = ["study", "id", "statement", "published", "recomputed", "verdict", "note"]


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


def judge(claim: Claim, context: Context) -> dict[str, Any]:
    value = context.single(claim.value) if claim.value else None
    published, notes = claim.published.replace("−", "-"), [context.fill(claim.note or "")]
    if unsettled := _unconverged(claim.value or "", context):
        value, notes = None, [f"The posterior of {unsettled} has not converged, so it gives no verdict."]
    shown, agrees = "", None
    if isinstance(value, bool):
        agrees = value == as_truth(published)
        value = shown = format_value(value)
    elif isinstance(value, str):
        shown, agrees = value, value.casefold() == published.casefold()
    elif value is not None and math.isfinite(value):
        printed = as_number(published)
        percent = printed.unit != 1
        allowed = (claim.tolerance * printed.unit if claim.tolerance else printed.last_digit / 2) * (1 + 1e-9)
        agrees = abs(value - printed.value) <= allowed
        shown = format_value(value, f"{min(max(printed.digits + 1, 4), 17)}{'%' * percent}")
        if percent and not agrees and abs(value * printed.unit - printed.value) <= allowed:
            notes.append(
                f"{published} is the share {printed.value:g}, and the value is 100 times that. If the value is a "
                "percentage already, divide it by 100."
            )
            warn(f"the claim {claim.statement!r}: {notes[-1]}")
        if claim.tolerance:
            notes.append(f"Tolerance {claim.tolerance:g}{' percentage points' * percent}: {claim.reason}")
    elif claim.value and not unsettled:
        value = None
        notes.append("The computation gave no value.")
    if agrees is False and not claim.note:
        notes.insert(0, "The cause of the difference is not known.")
    return {
        "statement": claim.statement,
        "where": claim.where,
        "published": claim.published,
        "recomputed": value,
        "shown": shown,
        "verdict": {True: "reproduced", False: "differs", None: "not_checkable"}[agrees],
        "note": " ".join(filter(None, notes)),
        "impact": context.fill(claim.impact) if claim.impact and agrees is False else None,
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
