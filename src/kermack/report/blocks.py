"""The report's standard blocks: a table, a fit, equilibria, a dataset's quality."""

import re
from typing import Any

import numpy as np
import pandas as pd

from kermack.errors import counted
from kermack.models.parser import NAME
from kermack.models.printing import display_name
from kermack.report import tree
from kermack.report.models import joined, name_of, plain_number
from kermack.report.tree import Node, math, paragraph
from kermack.study.estimates import convergence_cells, estimates, sampling_words
from kermack.study.formatting import cells_of, format_value
from kermack.study.result import Result

MOST_ROWS, MOST_NOTES = 300, 25
LARGEST_SHOWN_JACOBIAN, LONGEST_SHOWN_FORMULA = 260, 120  # characters of plain text
_LOSSES = {
    "squares": "by least squares",
    "poisson": "as Poisson counts",
    "negbin": "as negative binomial counts",
    "log": "by least squares of the logarithms",
    "student": "with Student's t errors",
}


_ADVICE = r"(: widen the bounds|; narrow the bounds to|; a factor such as)[^.]*\."  # for the author, not the reader


def _without_options(message: str) -> str:
    """Nor has the reader any use for a sentence on what to type."""
    first, *rest = re.split(r"(?<=\.) (?=[A-Z-])", message)
    return " ".join([first, *(own for own in rest if not re.search(r"(?<!\S)--[a-z]|'origin: ", own))])


def in_symbols(message: str, values: dict[str, Any]) -> str:
    """A message for the terminal, with β for beta and a column's words for its header."""
    names = {name: display_name(name) for name in values.get("settings", ())} | {"r0": "R₀", "R0": "R₀"}
    names |= {name: f"“{values['labels'].get(name, name)}”" for name in values.get("observed", ())}
    names |= {name: display_name(name) for name in values.get("derived", ()) if name != "r0"}
    words = re.sub(r" \((ar1|accumulated)\)", "", message).replace("Use negbin", "Use the negative binomial")
    words = re.sub(r"(?<![\w.])-(?=\d)", "−", re.sub(_ADVICE, ".", _without_options(words)))
    return re.sub(rf"(?<![-\w']){NAME}", lambda name: names.get(name[0], name[0]), words)


def data_table(frame: pd.DataFrame, digits: int, labelled: bool, written: pd.DataFrame | None) -> list[Node]:
    """With ``labelled``, the first column has the study's own words, which may hold formulas."""
    rows: list[list[Node | str]] = [
        [tree.node("span", tree.rich(row[0])) if labelled else row[0], *row[1:]]
        for row in cells_of(frame.head(MOST_ROWS), digits, written)
    ]
    header = [tree.node("span", tree.rich(str(name))) for name in frame]
    blocks = [tree.table(header, rows, [dtype.kind in "iuf" for dtype in frame.dtypes])]
    if len(frame) > MOST_ROWS:
        blocks.append(tree.node("aside", [f"The first {MOST_ROWS} of {len(frame):,} rows. The CSV file has them all."]))
    return blocks


def fit_blocks(title: list[Node], values: dict[str, Any], anchor: str, held: dict[str, float]) -> list[Node]:
    def span(pair: list[float | None] | None) -> str:
        return " to ".join("no limit" if end is None else format_value(end) for end in pair or ())

    def quantity(name: str) -> Node | str:
        if name == "r0" or (name not in values["setting_names"] and name not in values["derived"]):
            return "Reproduction number" if name == "r0" else name.replace("_", " ").capitalize()
        return math(name_of(name) + "(0)" * (name in (*values["states"], *values.get("whole_states", ()))))

    found, bounds, spans, remark = estimates(values)
    columns = ({"Bounds": bounds} if bounds else {}) | spans
    rows: list[list[Node | str]] = [
        [quantity(name), format_value(value), *(span(cells.get(name)) for cells in columns.values())]
        for name, value in found.items()
        if name != "r0" or not np.isclose(value or 0, found.get("R0") or np.nan, rtol=1e-4)
    ]
    summary = (
        f"Fitted to {in_symbols(', '.join(values['observed']), values)} from {values['start']} to {values['end']} "
        f"({values['observations']:,} values), {_LOSSES[values['loss']]}. The root mean square error (RMSE) is "
        f"{format_value(values['rmse'])}, and Akaike's information criterion (AIC) {format_value(values['aic'], '5')}."
    )
    if values.get("origin", values["start"]) != values["start"]:
        summary += f" Time zero is {values['origin']}."
    if "lead" in values:
        summary += f" The model starts at {values['lead']['start']}."
    starts = (*values["states"], *values.get("whole_states", ()))
    settings = joined(f"{name_of(name)}{'(0)' * (name in starts)} = {plain_number(own)}" for name, own in held.items())
    blocks = [
        tree.table(["Quantity", "Estimate", *columns], rows, [False, *[True] * (1 + len(columns))]),
        tree.node(
            "aside", [f"{summary} {in_symbols(remark, {})}".strip(), *[" Held at ", *settings, "."] * bool(held)]
        ),
    ]
    if "posterior" in values:
        rows = [
            [
                quantity(name),
                values["priors"].get(name, ""),
                format_value(own["median"]),
                span([own["low"], own["high"]]),
                *convergence_cells(own),
            ]
            for name, own in values["posterior"].items()
        ]
        header = ["Quantity", "Prior", "Median", "95% credible interval", "R-hat", "Effective draws"]
        sampled = [
            tree.table(header, rows, [False, False, *[True] * 4]),
            tree.node("aside", [sampling_words(values), "."]),
        ]
        blocks = [*sampled, *(blocks if spans else blocks[1:])]
    blocks += [tree.node("warning", [in_symbols(warning, values)]) for warning in values["warnings"]]
    return [tree.captioned(blocks, _sentence(title), anchor, long=len(rows) > 20)]


def _sentence(title: list[Node]) -> list[Node]:
    return [*title, tree.text("." * (not title[-1].get("text", "").endswith(".")))]


def complex_text(real: float, imaginary: float) -> str:
    return (
        format_value(real)
        if not imaginary
        else f"{format_value(real)} ± {format_value(abs(imaginary))}i".removeprefix("0 ")
    )


def equilibria_blocks(title: list[Node], values: dict[str, Any], anchor: str) -> tuple[Node, list[Node]]:
    """Their table, and what goes to the appendix."""
    rows: list[list[Node | str]] = []
    for point in values["equilibria"]:
        where: list[Node | str] = []
        for state, level in point["state"].items():
            if state not in point["free"] and level is not None:
                forms = dict.fromkeys([(point["formula"] or {}).get(state, {}).get("latex"), plain_number(level)])
                where += [math(" = ".join([name_of(state), *filter(None, forms)])), tree.node("break")]
        if point["free"]:
            at = ", ".join(f"{state} = {format_value(point['state'][state])}" for state in point["free"])
            where.append(f"A {point['kind']} of equilibria, judged at {at}")
        roots = "; ".join([complex_text(*root) for root in point["eigenvalues"] if root[1] >= 0][:5])
        rows.append(
            [
                tree.node("span", where if point["free"] else where[:-1]),
                roots,
                point["stability"] + ("" if point["feasible"] else " (a state is negative)"),
            ]
        )
    header = ["Where", "Rightmost roots" if values["delays"] else "Eigenvalues", "Type"]
    blocks = [tree.table(header, rows) if rows else paragraph("No fixed point was found.")]
    words: list[Node | str] = []
    if values.get("r0") is not None:
        short = len(values.get("r0_formula") or "") <= LONGEST_SHOWN_FORMULA
        formula = ["R_0", *filter(None, [values.get("r0_latex")] * short), plain_number(values["r0"])]
        words += [
            "While cases are rare, the ratio of each generation of them to the last is ",
            math(" = ".join(formula)),
            ". ",
        ]
    blocks += [tree.node("aside", [*words, *(in_symbols(note, values) for note in values["notes"])])] * bool(
        words or values["notes"]
    )
    return tree.captioned(blocks, _sentence(title), anchor, long=len(rows) > 8), _linearisation(values, anchor)


def _linearisation(values: dict[str, Any], anchor: str) -> list[Node]:
    words: list[Node | str] = []
    for total in values["conserved"]:
        words += ["No solution changes ", math(total["latex"]), ", which gives one root of zero. "]
    for state, factors in values["nullclines"].items() if len(values["states"]) == 2 else ():
        words += [
            math(name_of(state)),
            " is at rest where ",
            *joined([factor["latex"] + " = 0" for factor in factors], " or "),
            ". ",
        ]
    blocks, matrices = [], values.get("jacobian", [])
    if (
        matrices
        and len(values["states"]) > 1
        and sum(len(c) for m in matrices for row in m["text"] for c in row) <= LARGEST_SHOWN_JACOBIAN
    ):
        for matrix in matrices:
            name = "J" if not values["delays"] else f"J_{{{matrix['lag_latex']}}}"
            blocks.append(
                math(
                    name
                    + r" = \left(\begin{matrix}"
                    + r" \\ ".join(" & ".join(row) for row in matrix["latex"])
                    + r"\end{matrix}\right)",
                    True,
                )
            )
    if blocks:
        lags = ", with one for each lag" * bool(values["delays"])
        words.append(f"The Jacobian holds the slope of each rate by each state{lags}. Its roots decide the stability.")
    lead = paragraph("For ", tree.node("reference", target=anchor, whole=True), ". ", *words)
    return [tree.node("together", [lead, *blocks])] if words else []


def quality_blocks(title: list[Node], credit: list[Node], result: Result, path: str, anchor: str) -> list[Node]:
    values, notes = result.values, result.other("quality")
    files = ", ".join(file["name"] for file in values["files"])
    words: list[Node | str] = [
        *title,
        f": {counted(values['rows'], 'row')} from {values['first']} to {values['last']}, ",
    ]
    words += ["read from ", tree.node("code", text=files, block=False), ". ", *credit]
    if notes.empty:
        return [paragraph(*words, " Nothing was changed, and nothing looked wrong.")]
    if len(notes) > MOST_NOTES:
        counts = ", ".join(f"{kind} ({count:,})" for kind, count in notes["kind"].value_counts(sort=False).items())
        words.append(f" There are {len(notes):,} notes: {counts}. The first of each kind follow; all are in ")
        words += [tree.node("code", text=path, block=False), "."]
        notes = notes.groupby("kind", sort=False).head(3)
    rows = [
        [
            note.kind.capitalize(),
            ", ".join(filter(None, (note.region, note.column, note.date))),
            _without_options(note.detail),
        ]
        for note in notes.itertuples()
    ]
    caption = [tree.text("What was found in the data of "), *title, tree.text(".")]
    return [
        paragraph(*words),
        tree.captioned([tree.table(["Finding", "Where", "Treatment"], rows)], caption, anchor, True),
    ]
