"""Results as a few lines and small tables, for a terminal or a notebook."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kermack.data.options import Note
from kermack.errors import counted, listing
from kermack.study.estimates import convergence_cells, estimates, sampling_words
from kermack.study.result import Result

MOST_NOTES_OF_A_KIND, MOST_ROWS, MOST_COLUMNS = 5, 10, 8


@dataclass(frozen=True)
class Rows:
    cells: list[list[str]]
    header: bool = False


Summary = list[str | Rows | pd.DataFrame]
"""The title comes first."""


def as_text(summary: Summary) -> str:
    lines: list[str] = []
    for part in summary:
        if isinstance(part, pd.DataFrame):
            lines.append(part.to_string(index=False, max_rows=MOST_ROWS, max_cols=MOST_COLUMNS))
        else:
            lines += _aligned(part.cells) if isinstance(part, Rows) else [part]
    return "\n".join(lines)


def _digits(value: float | None) -> str:
    return "unknown" if value is None else f"{value:.6g}"


def _end(value: float | None) -> str:
    return "no limit" if value is None else _digits(value)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    ]


def quality(notes: list[Note]) -> list[str]:
    lines: list[str] = []
    for kind in dict.fromkeys(note.kind for note in notes):
        own = [note for note in notes if note.kind == kind]
        lines += map(str, own[:MOST_NOTES_OF_A_KIND])
        if len(own) > MOST_NOTES_OF_A_KIND:
            lines.append(f"{kind}: {len(own) - MOST_NOTES_OF_A_KIND:,} more; 'kermack clean --notes FILE' lists all.")
    return lines


def fit(values: dict[str, Any]) -> Summary:
    found, _, spans, remark = estimates(values)
    rows = [
        [name, _digits(value), *(" to ".join(map(_end, cells.get(name, ()))) for cells in spans.values())]
        for name, value in found.items()
    ]
    rows += [
        [f"{key} of {column}", _digits(value), *[""] * len(spans)]
        for key in ("dispersion", "noise")
        for column, value in values.get(key, {}).items()
    ]
    unit, origin = f" {values['data_unit']}" if values.get("data_unit") else "", values.get("origin", values["start"])
    span = f"{values['start']} to {values['end']}"
    if unit and not re.match(r"\d{4}-", values["start"]):
        span = f"{values['data_unit']} {span}"
    lines: Summary = [
        f"{values['model']} fitted to {', '.join(values['observed'])}, {span}"
        + f", with time zero at {origin}" * (origin != values["start"])
        + (f", with the model's start at {values['lead']['start']}" if "lead" in values else ""),
        "",
    ]
    lines.append(Rows([["", "estimate", *spans], *rows], header=True))
    lines += [
        "",
        f"RMSE {_digits(values['rmse'])} over {values['observations']:,} values; AIC {_digits(values['aic'])}",
        *filter(None, [remark]),
    ]
    if "posterior" in values:
        rows = [
            [name, _digits(own["median"]), f"{_end(own['low'])} to {_end(own['high'])}", *convergence_cells(own)]
            for name, own in values["posterior"].items()
        ]
        lines += [
            "",
            sampling_words(values),
            Rows([["", "median", "95% interval", "R-hat", "effective draws"], *rows], True),
        ]
    for column, own in values.get("forecast", {}).items():
        when = own.get("date") or [f"t = {t:g}" for t in own["t"]]
        shown = sorted({*range(0, len(when), -(-len(when) // MOST_ROWS)), len(when) - 1})
        spread = [("q25", "q75"), ("q025", "q975")]
        rows = [
            [when[i], _digits(own["median"][i]), *(f"{_end(own[a][i])} to {_end(own[b][i])}" for a, b in spread)]
            for i in shown
        ]
        lines += ["", f"Forecast of {column}", Rows([["", "median", "50% interval", "95% interval"], *rows], True)]
    for horizon, scores in values.get("backtest", {}).items():
        lines.append(
            f"Forecast {horizon}{unit} ahead: mean RMSE {_digits(scores['rmse'])}, against "
            f"{_digits(scores['no_change'])} for no change; better from {scores['wins']} of {scores['origins']} origins"
        )
        if scores.get("wis") is not None:
            lines.append(
                f"  Weighted interval score {_digits(scores['wis'])}, against {_digits(scores['no_change_wis'])}; the "
                f"95% intervals held {scores['cover_95']:.0%} of the values, against {scores['no_change_cover_95']:.0%}"
            )
    return lines


def _point(title: str, point: dict[str, Any], delays: bool) -> Summary:
    rows = []
    for state, level in point["state"].items():
        formula = (point["formula"] or {}).get(state, {}).get("text")
        remark = "(free)" if state in point["free"] else f"= {formula}" if formula and formula != _digits(level) else ""
        rows.append([state, _digits(level), remark])
    roots = [_digits(re) + (f" ± {_digits(im)}i" if im else "") for re, im in point["eigenvalues"] if im >= 0]
    shape = f"a {point['kind']} of equilibria; at this point " if point["dimension"] else ""
    heading = f"{title}: {shape}{point['stability']}" + ("" if point["feasible"] else " (a state is negative)")
    return [
        "",
        heading,
        Rows(rows),
        f"  {'rightmost roots' if delays else 'eigenvalues'}: {', '.join(roots)}",
    ]


def equilibria(values: dict[str, Any]) -> Summary:
    lines: Summary = [
        f"{values['model']}: {values['count'] or 'no'} equilibri{'um' if values['count'] == 1 else 'a'} found",
        *values.get("notes", ()),
    ]
    lines += [
        f"Conserved: {total['text']} = {total['name']} = {_digits(total['value'])}" for total in values["conserved"]
    ]
    if values.get("r0") is not None:
        lines.append(" = ".join(filter(None, ["R0", values.get("r0_formula"), _digits(values["r0"])])))
    points = {f"Equilibrium {i}": point for i, point in enumerate(values["equilibria"], 1)} | values.get("at", {})
    for title, point in points.items():
        lines += _point(title.capitalize(), point, values["delays"])
    lines += ["", "Nullclines"]
    lines.append(
        Rows([[state, " or ".join(f"{f['text']} = 0" for f in own)] for state, own in values["nullclines"].items()])
    )
    for matrix in values.get("jacobian", []):
        lines += [
            "",
            "Jacobian" + (f" at lag {matrix['lag']}" if values["delays"] else ""),
            Rows(matrix["text"]),
        ]
    return lines


def bifurcation(result: Result) -> Summary:
    values, (low, high) = result.values, result.values["range"]
    name, states, count = values["parameter"], values["states"][:MOST_COLUMNS], values["branches"]
    title = f"{values['model']}, {name} from {low:g} to {high:g}: {count or 'no'} branch{'es' * (count != 1)}"
    rows = [
        [
            point["kind"],
            f"{point['parameter']:.8g}",
            *(_digits(point["state"][state]) for state in states),
            ", ".join(
                [f"period {_digits(point['period'])}"] * (point["kind"] == "hopf")
                + ["no stable side"] * (not point["changes_stability"])
                + ["a state is negative"] * (not point["feasible"])
            ),
        ]
        for index, point in enumerate(values["points"])
        if point["feasible"] or (index < MOST_ROWS and not values["points"][0]["feasible"])
    ]
    found = Rows([["", name, *states, ""], *rows], header=True) if rows else "No fold, branch or Hopf point was found."
    more = {"state": len(values["states"]) - len(states), "infeasible point": len(values["points"]) - len(rows)}
    left_out = listing(counted(count, f"more {what}") for what, count in more.items() if count)
    rest = [f"The full result has {left_out}."] * bool(rows and any(more.values()))
    return [f"{title} of equilibria", "", found, *rest, "", *values["notes"]]


def simulation(result: Result) -> Summary:
    values, table = result.values, result.table
    keys = {"peak": "peak", "peak_time": "at", "min": "lowest", "final": "final", "period": "period"}
    keys = {key: words for key, words in keys.items() if any(values.get(f"{n}_{key}") is not None for n in table)}
    rows = [
        [name, *(_digits(values[f"{name}_{key}"]) for key in keys)] for name in table.columns[1 : 1 + 2 * MOST_ROWS]
    ]
    more = len(table.columns) - 1 - len(rows)
    title = f"Simulation of {values['model']} to t = {table['t'].iloc[-1]:g}, at {counted(len(table), 'time')}"
    lines: Summary = [
        title,
        Rows([["", *keys.values()], *rows], header=True),
        *[f"and {more} more series"] * (more > 0),
    ]
    for name, own in list(values.get("events", {}).items())[:MOST_ROWS]:
        when = f"at t = {listing(map(_digits, own['times']), 5)}" if own["count"] else "never"
        lines.append(f"Event {name} fired {when}")
    return lines


def general(kind: str, result: Result) -> Summary:
    """The single values, and the ends of the table."""
    values = result.values
    single = [
        [key, _digits(value) if isinstance(value, float) else str(value)]
        for key, value in values.items()
        if isinstance(value, int | float) or key in ("outcome", "best", "difference")
    ]
    title = kind + (f" of {values['model']}" if "model" in values else "") + f": {counted(len(result.table), 'row')}"
    return [title, *([Rows(single[: 2 * MOST_ROWS])] if single else []), result.table]
