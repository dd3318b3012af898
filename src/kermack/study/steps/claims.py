"""Each claim's verdict, computed from the results."""

import math
from typing import Any

import pandas as pd

from kermack.errors import located, warn
from kermack.files.output import json_text, write_bytes, write_csv
from kermack.study.context import Context
from kermack.study.formatting import format_value
from kermack.study.project import StudyFile
from kermack.study.published import as_number, as_truth
from kermack.study.result import FORMAT, read_json
from kermack.study.spec.study import Claim

COLUMNS = ["study", "id", "statement", "published", "recomputed", "verdict", "note"]


def judge(claim: Claim, context: Context) -> dict[str, Any]:
    value = context.single(claim.value) if claim.value else None
    published, notes = claim.published.replace("−", "-"), [context.fill(claim.note or "")]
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
    elif claim.value:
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
