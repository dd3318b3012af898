"""Results as a few lines for a person at a terminal."""

import re
from typing import TYPE_CHECKING, Any

from kermack.data.options import Note
from kermack.errors import counted, listing

if TYPE_CHECKING:
    from kermack.build.verify import Verification

MOST_NOTES_OF_A_KIND, MOST_MOVED = 5, 30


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


def fit(values: dict[str, Any]) -> str:
    spans = {
        "95% interval": values["derived_intervals"] | values["intervals"],
        "95% of refits": values.get("bootstrap"),
    }
    spans = {header: cells for header, cells in spans.items() if cells}
    rows = [
        [name, _digits(value), *(" to ".join(map(_end, cells.get(name, ()))) for cells in spans.values())]
        for name, value in (values["parameters"] | values["derived"]).items()
    ]
    rows += [
        [f"dispersion of {column}", _digits(value), *[""] * len(spans)]
        for column, value in values.get("dispersion", {}).items()
    ]
    unit = f" {values['data_unit']}" if values["data_unit"] else ""
    span = f"{values['start']} to {values['end']}"
    if unit and not re.match(r"\d{4}-", values["start"]):
        span = f"{values['data_unit']} {span}"
    lines = [
        f"{values['model']} fitted to {', '.join(values['observed'])}, {span}"
        + f", with time zero at {values['origin']}" * (values["origin"] != values["start"]),
        "",
    ]
    lines += _aligned([["", "estimate", *spans], *rows])
    lines += [
        "",
        f"RMSE {_digits(values['rmse'])} over {values['observations']:,} values; AIC {_digits(values['aic'])}",
    ]
    for horizon, scores in values.get("backtest", {}).items():
        lines.append(
            f"Forecast {horizon}{unit} ahead: mean RMSE {_digits(scores['rmse'])}, against "
            f"{_digits(scores['no_change'])} for no change; better from {scores['wins']} of {scores['origins']} origins"
        )
    return "\n".join(lines)


def _point(title: str, point: dict[str, Any], delays: bool) -> list[str]:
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
        *_aligned(rows),
        f"  {'rightmost roots' if delays else 'eigenvalues'}: {', '.join(roots)}",
    ]


def equilibria(values: dict[str, Any]) -> str:
    lines = [
        f"{values['model']}: {values['count'] or 'no'} equilibri{'um' if values['count'] == 1 else 'a'} found",
        *values["notes"],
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
    lines += _aligned(
        [[state, " or ".join(f"{f['text']} = 0" for f in own)] for state, own in values["nullclines"].items()]
    )
    for matrix in values.get("jacobian", []):
        lines += [
            "",
            "Jacobian" + (f" at lag {matrix['lag']}" if values["delays"] else ""),
            *_aligned(matrix["text"]),
        ]
    return "\n".join(lines)


def verification(found: "Verification") -> str:
    lines = [f"Same bytes: {counted(len(found.identical), 'file')}."]
    if found.close:
        lines.append(
            f"Numbers agree to a relative tolerance of {found.tolerance:g}: {counted(len(found.close), 'file')}. "
            f"The largest difference is {max(found.close.values()):.2g}."
        )
    if found.redrawn:
        lines.append(
            f"Other bytes, but unedited and from the same inputs: {len(found.redrawn)} of the images and reports."
        )
    if found.unchecked:
        lines.append(
            f"Other bytes, and no record to say why; judged by their numbers alone: {listing(found.unchecked, 3)}."
        )
    if found.leftovers:
        lines.append(f"Of no entry, and not compared: {listing(found.leftovers, 3)}.")
    if found.moved:
        lines.append(f"Moved: {counted(len(found.moved), 'file')}.")
        lines += [f"  {name}: {words}" for name, words in list(found.moved.items())[:MOST_MOVED]]
        lines += ["  and more, which --json lists."] * (len(found.moved) > MOST_MOVED)
    if found.verdicts:
        lines += [f"Verdicts that changed: {len(found.verdicts)}.", *(f"  {line}" for line in found.verdicts)]
    return "\n".join([*lines, f"The results {'agree' if found.agrees else 'do not agree'} with a build from scratch."])
