"""The report's standard blocks: a model, a fit, equilibria, a table, a dataset's quality."""

from typing import Any

import pandas as pd

from kermack.models.display import structure
from kermack.models.expression import number, symbol
from kermack.models.model import Model
from kermack.models.printing import to_latex
from kermack.report import tree
from kermack.report.tree import Node, math, paragraph
from kermack.study.estimates import convergence_cells, estimates, sampling_words
from kermack.study.formatting import format_value
from kermack.study.result import Result

MOST_EQUATIONS, MOST_ROWS, MOST_NOTES = 30, 300, 25
LARGEST_SHOWN_JACOBIAN = 260  # characters of plain text


def _name(name: str) -> str:
    return to_latex(symbol(name))


def _joined(formulas: list[str], separator: str = ", ") -> list[Node | str]:
    return [part for formula in formulas for part in (separator, math(formula))][1:]


def _plain_number(value: float) -> str:
    return to_latex(number(float(f"{value:.6g}")))


def model_blocks(model: Model, changes: dict[str, float]) -> list[Node]:
    """``changes`` are the values that the study's first use of the model sets."""
    values, model = model.stated.resolve(changes), model.printed
    lines = [(rf"\frac{{d{_name(state)}}}{{dt}}", to_latex(rate)) for state, rate in model.written.items()]
    lines += [(_name(name), to_latex(formula)) for name, formula in model.varying.items()]
    blocks = [
        tree.node(
            "equations",
            rows=[
                [math(r"\displaystyle " + left), math(r"\displaystyle {} = " + right)]
                for left, right in lines[:MOST_EQUATIONS]
            ],
        )
    ]
    if len(lines) > MOST_EQUATIONS:
        blocks.append(paragraph(f"The model file has {len(lines) - MOST_EQUATIONS} more equations."))

    def setting(name: str, shown: str) -> str:
        formula = model.starting[name]
        as_written = name not in changes and (formula.names or name in model.strata.by)
        return f"{shown} = {to_latex(formula) if as_written else _plain_number(float(values[name]))}"

    words: list[Node | str] = [f"{model.title}. Unless a run says otherwise: "]
    words += _joined(
        [
            *(setting(n, _name(n)) for n in model.constants),
            *(setting(n, _name(n) + "(0)") for n in model.states),
        ][:60]
    )
    for state, formula in model.history.items():
        words += ["; before time zero, ", math(f"{_name(state)}(t) = {to_latex(formula)}")]
    for event in model.events:
        words += [";", *(part for text, own in event.timing() for part in (f" {text} ", math(to_latex(own)))), ", "]
        words += _joined([rf"{_name(name)} \to {to_latex(formula)}" for name, formula in event.changes.items()])
    for name in (name for name in changes if name in model.strata.owners):
        words += [
            "; ",
            math(
                f"{_name(name)}{'(0)' * (model.strata.owners[name] in model.states)} = {_plain_number(changes[name])}"
            ),
        ]
    words += [f". {line}" for line in structure(model)]
    return [tree.node("together", [*blocks, tree.node("aside", [*words, "."])])]


def data_table(frame: pd.DataFrame, digits: int) -> list[Node]:
    shown = frame.head(MOST_ROWS)
    rows = [
        ["" if pd.isna(cell) else format_value(cell, str(digits)) for cell in row]
        for row in shown.astype(object).to_numpy().tolist()
    ]
    blocks = [tree.table(list(map(str, frame.columns)), rows, [dtype.kind in "iuf" for dtype in frame.dtypes])]
    if len(frame) > MOST_ROWS:
        blocks.append(tree.node("aside", [f"The first {MOST_ROWS} of {len(frame):,} rows. The CSV file has them all."]))
    return blocks


def fit_blocks(title: str, values: dict[str, Any]) -> list[Node]:
    def span(pair: list[float | None] | None) -> str:
        return " to ".join("no limit" if end is None else format_value(end) for end in pair or ())

    def quantity(name: str) -> Node | str:
        if name == "r0" or (name not in values["setting_names"] and name not in values["derived"]):
            return "Reproduction number" if name == "r0" else name.replace("_", " ").capitalize()
        return math(_name(name) + "(0)" * (name in (*values["states"], *values.get("whole_states", ()))))

    found, bounds, spans, remark = estimates(values)
    columns = ({"Bounds": bounds} if bounds else {}) | spans
    rows: list[list[Node | str]] = [
        [quantity(name), format_value(value), *(span(cells.get(name)) for cells in columns.values())]
        for name, value in found.items()
    ]
    summary = (
        f"Fitted to {', '.join(values['observed'])} from {values['start']} to {values['end']} "
        f"({values['observations']:,} values), with the loss '{values['loss']}'. RMSE {format_value(values['rmse'])}; "
        f"AIC {format_value(values['aic'], '5')}; {values['evaluations']:,} solves."
    )
    if values.get("origin", values["start"]) != values["start"]:
        summary += f" Time zero is {values['origin']}."
    if "lead" in values:
        summary += f" The model starts at {values['lead']['start']}."
    blocks = [
        tree.node("label", [title]),
        tree.table(["Quantity", "Estimate", *columns], rows, [False, *[True] * (1 + len(columns))]),
        tree.node("aside", [f"{summary} {remark}".strip()]),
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
        blocks = [blocks[0], *sampled, *(blocks[1:] if spans else blocks[2:])]
    return [tree.node("together", blocks + [tree.node("warning", [warning]) for warning in values["warnings"]])]


def complex_text(real: float, imaginary: float) -> str:
    return (
        format_value(real)
        if not imaginary
        else f"{format_value(real)} ± {format_value(abs(imaginary))}i".removeprefix("0 ")
    )


def equilibria_blocks(title: str, values: dict[str, Any]) -> list[Node]:
    rows: list[list[Node | str]] = []
    for point in values["equilibria"]:
        where: list[Node | str] = []
        for state, level in point["state"].items():
            if state not in point["free"] and level is not None:
                forms = dict.fromkeys([(point["formula"] or {}).get(state, {}).get("latex"), _plain_number(level)])
                where += [math(" = ".join([_name(state), *filter(None, forms)])), tree.node("break")]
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
    blocks = [
        tree.node("label", [title]),
        tree.table(header, rows) if rows else paragraph("No fixed point was found."),
    ]
    words: list[Node | str] = []
    for total in values["conserved"]:
        words += [
            math(total["latex"]),
            f" is conserved, at {format_value(total['value'], '7')}, which gives one zero root. ",
        ]
    if values.get("r0") is not None:
        formula = ["R_0", *filter(None, [values.get("r0_latex")]), _plain_number(values["r0"])]
        words += [
            "By the next-generation matrix, at the state without infection, ",
            math(" = ".join(formula)),
            ". ",
        ]
    for state, factors in values["nullclines"].items() if len(values["states"]) == 2 else ():
        words += [
            math(_name(state)),
            " is at rest where ",
            *_joined([factor["latex"] + " = 0" for factor in factors], " or "),
            ". ",
        ]
    blocks += [tree.node("aside", [*words, *values["notes"]])] * bool(words or values["notes"])
    matrices = values.get("jacobian", [])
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
    return [tree.node("together", blocks)]


def quality_blocks(name: str, credit: str | None, result: Result, path: str) -> list[Node]:
    values, notes = result.values, result.other("quality")
    files = ", ".join(file["name"] for file in values["files"])
    size = f"{values['rows']:,} {'row' if values['rows'] == 1 else 'rows'}"
    words = f"{name}: {size} from {values['first']} to {values['last']}, read from {files}. {credit or ''}".strip()
    if notes.empty:
        return [paragraph(words, " Nothing was changed, and nothing looked wrong.")]
    blocks = [paragraph(words)]
    if len(notes) > MOST_NOTES:
        counts = ", ".join(f"{kind} ({count:,})" for kind, count in notes["kind"].value_counts(sort=False).items())
        blocks.append(
            paragraph(
                f"{len(notes):,} notes: {counts}. The first of each kind follow; all are in ",
                tree.node("code", text=path, block=False),
                ".",
            )
        )
        notes = notes.groupby("kind", sort=False).head(3)
    rows = [
        [note.kind.capitalize(), ", ".join(filter(None, (note.region, note.column, note.date))), note.detail]
        for note in notes.itertuples()
    ]
    return [
        tree.node(
            "together" if len(rows) < 8 else "span",
            [*blocks, tree.table(["Finding", "Where", "Treatment"], rows)],
        )
    ]
