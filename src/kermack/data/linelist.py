"""Telling a line list, with a row for each case, from a table of counts."""

import re

import pandas as pd

from kermack.data import roles
from kermack.data.clock import Clock, holds_dates
from kermack.data.dates import read_date
from kermack.data.numbers import MISSING, normalise
from kermack.data.table import Table

_IDENTIFIER = re.compile(
    r"(case|patient|person|record|row|subject)?(id|no|nr)|(case|patient|record)num(ber)?|patient|person|record"
)
# Columns that describe a person, so that numbers in them count nothing.
_ATTRIBUTE = re.compile(
    r"(patient)?(age|alter|edad|idade|eta)(d|years|yrs|group|band|range|class|sgruppe)?"
    r"|sex|gender|zip(code)?|post(al)?code|lat(itude)?|lon(g|gitude)?|generation|ward|household|(contact|source|infector|household|sample)id"
    r"|outcome|status|name|address|occupation|symptoms|comments?|notes?"
)
_SAMPLE = 500


def counts_of_one(table: Table) -> list[str]:
    """The columns of cases that say 1 in every row."""
    named = [header for header in table.headers if (roles.likely_role(header) or ("",))[0] == "confirmed"]
    return [header for header in named if {cell.strip() for cell in set(table.column(header))} <= {"1", "1.0"}]


def _numbers_the_rows(header: str, cells: list[str]) -> bool:
    """Whether a column such as 'Case' holds serial numbers."""
    numbers = pd.to_numeric(pd.Series([normalise(cell) for cell in cells], dtype=object), errors="coerce")
    if not (numbers.notna().all() and numbers.is_unique and len(numbers) > 1):
        return False
    return roles.fold(header) == "case" or (len(cells) > 10 and max(numbers) - min(numbers) == len(cells) - 1)


def is_line_list(table: Table, clock: Clock, places: list[str]) -> bool:
    """It is one if ``--counts rows`` says so, or if no column could hold counts."""
    options = table.options
    if options.counts or not clock.dated or set(options.columns) & set(roles.COUNTS):
        return options.counts == "rows"
    columns = {
        header: [cell.strip() for cell in table.column(header)[:_SAMPLE] if not MISSING.fullmatch(cell.strip())]
        for header in table.headers
        if header not in (*clock.headers, *places) and not holds_dates(table, header)
    }
    when = list(zip(*(table.column(header)[:_SAMPLE] for header in (*clock.headers, *places)), strict=True))
    repeats = len(set(when)) < len(when)
    if repeats and not options.duplicates and counts_of_one(table):
        return True
    wanted = set(map(roles.fold, options.expected))
    serials = [h for h, cells in columns.items() if repeats and roles.count_role(h) and _numbers_the_rows(h, cells)]
    if serials and not wanted & set(map(roles.fold, columns)):
        return True
    identified = any(
        _IDENTIFIER.fullmatch(roles.fold(header)) and len(set(cells)) == len(cells) > 0
        for header, cells in columns.items()
    )
    for header, cells in columns.items():
        name, role = roles.fold(header), (roles.count_role(header) or ("",))[0]
        numeric = any(re.match(r"[-+<>~.,(]*\s*\d", cell) and not read_date(cell) for cell in cells)
        described = (
            _IDENTIFIER.fullmatch(name) or _ATTRIBUTE.fullmatch(name) or (identified and set(cells) <= {"0", "1"})
        )
        if name in wanted or role == "confirmed" or (role and not cells) or (numeric and not described):
            return False
    # A row for each day and nothing to tell cases apart is a table whose counts are missing.
    return identified or repeats or any(holds_dates(table, h) for h in set(table.headers) - set(clock.headers))
