"""Each claim's verdict, computed from the results."""

import math
from decimal import Decimal
from typing import Any

import pandas as pd

from kermack.errors import KermackError, located
from kermack.files.output import json_text, write_bytes, write_csv
from kermack.study.context import Context
from kermack.study.formatting import format_value
from kermack.study.project import StudyFile
from kermack.study.result import FORMAT, read_json
from kermack.study.spec.study import PUBLISHED_NUMBER, Claim

COLUMNS = ["study", "id", "statement", "published", "recomputed", "verdict", "note"]
_TRUTH = {"yes": True, "true": True, "no": False, "false": False}


def judge(claim: Claim, context: Context) -> dict[str, Any]:
    value = context.single(claim.value) if claim.value else None
    published, notes = claim.published.replace("−", "-"), [context.fill(claim.note or "")]
    shown, agrees = "", None
    if isinstance(value, bool):
        if published.lower() not in _TRUTH:
            raise KermackError(f"the value is a comparison, so 'published' must be yes or no, not {published!r}.")
        agrees = value == _TRUTH[published.lower()]
        value = shown = format_value(value)
    elif isinstance(value, str):
        shown, agrees = value, value.casefold() == published.casefold()
    elif value is not None and math.isfinite(value):
        if not PUBLISHED_NUMBER.fullmatch(published):
            raise KermackError(f"the value is a number, so 'published' must be one, as printed; not {published!r}.")
        printed = Decimal(published.replace(",", ""))
        _, digits, exponent = printed.as_tuple()
        allowed = claim.tolerance or 0.5 * 10.0 ** int(exponent)
        agrees = abs(value - float(printed)) <= allowed * (1 + 1e-9)
        shown = format_value(value, str(max(len(digits) + 1, 4)))
        notes += [f"Tolerance {claim.tolerance:g}: {claim.reason}"] if claim.tolerance else []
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
