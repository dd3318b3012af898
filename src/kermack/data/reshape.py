"""Tables of other shapes to the long layout: a grid of years by months, and a row for each kind of count."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kermack.data import roles
from kermack.data.dates import month_number
from kermack.data.numbers import MISSING, is_number
from kermack.data.options import Note
from kermack.data.table import Table

_VALUES = ("value", "values", "count", "counts", "n", "number", "total")
_MOST_KINDS = 30


def from_month_grid(table: Table) -> Table:
    """A row for each year and a column for each month become a row for each month."""
    months = [header for header in table.headers if month_number(roles.fold(header))]
    years = roles.candidates("year", table.headers)
    asked = set(map(roles.fold, (*table.options.expected, *table.options.columns.values())))
    if len(months) < 3 or not years or "time" in table.options.columns or asked & set(map(roles.fold, months)):
        return table
    table = table.without_totals(years[0])
    places = roles.candidates("region", table.headers) + roles.candidates("subregion", table.headers)
    kept = list(dict.fromkeys([years[0], *places]))
    columns = [np.repeat(table.column(header), len(months)) for header in kept]
    columns.append(np.tile(np.array([roles.fold(month) for month in months], dtype=object), len(table.cells)))
    columns.append(np.column_stack([table.column(month) for month in months]).ravel())
    detail = "the columns of months are read as one column, 'cases'. For another count, give --column deaths=cases."
    table.notes.append(Note("column", detail))
    cells, lines = np.column_stack(columns), np.repeat(table.lines, len(months))
    return replace(table, headers=[*kept, "month", "cases"], cells=cells, lines=lines)


def from_kinds(table: Table, key: list[str]) -> Table:
    """Where one column says whether a row counts cases or deaths, each kind gets a column. ``key`` places a row."""
    free = [header for header in table.headers if header not in key]
    values = [h for h in free if roles.fold(h) in _VALUES or (roles.likely_role(h) or ("",))[0] == "confirmed"]
    if not values or set(table.options.columns) & set(roles.COUNTS):
        return table
    words = [h for h in free if not any(is_number(c) or MISSING.fullmatch(c) for c in table.column(h)[:50])]
    for header in words:
        codes, spellings = pd.factorize(table.column(header))
        if len(spellings) > _MOST_KINDS:
            continue
        merged, _ = pd.factorize(np.array([roles.fold(spelling) for spelling in spellings], dtype=object))
        column, kinds = merged[codes], spellings[np.unique(merged, return_index=True)[1]]
        found = {role[0] for kind in kinds if (role := roles.likely_role(kind))}
        if len(found) < 2 or "confirmed" not in found:
            continue
        kept = [*key, *(other for other in words if other != header)]
        rows = pd.DataFrame({name: table.column(name) for name in kept} | {header: column})
        if rows.duplicated().any() or set(table.column(values[0])) == {"1"}:
            continue
        row = rows.groupby(kept, sort=False).ngroup().to_numpy()
        first = np.unique(row, return_index=True)[1]
        spread = np.full((len(first), len(kinds)), "", dtype=object)
        spread[row, column] = table.column(values[0])
        mark = {"daily": "daily ", "cumulative": "total "}.get(roles.header_says(values[0]), "")
        names = [mark * (roles.header_says(kind) == "nothing") + kind.strip() for kind in kinds]
        detail = (
            f"{values[0]!r} is split by {header!r} into the columns {', '.join(names)}. "
            f"--column region={header} takes them for regions."
        )
        table.notes.append(Note("column", detail))
        cells = np.column_stack([*(table.column(name)[first] for name in kept), spread])
        return replace(table, headers=[*kept, *names], cells=cells, lines=table.lines[first])
    return table
