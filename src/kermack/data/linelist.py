"""Telling a line list, with a row for each case, from a table of counts."""

import re

from kermack.data import roles
from kermack.data.clock import Clock, holds_dates
from kermack.data.dates import read_date
from kermack.data.numbers import MISSING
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
    identified = any(
        _IDENTIFIER.fullmatch(roles.fold(header)) and len(set(cells)) == len(cells) > 0
        for header, cells in columns.items()
    )
    wanted = set(map(roles.fold, options.expected))
    for header, cells in columns.items():
        name, role = roles.fold(header), (roles.count_role(header) or ("",))[0]
        numeric = any(re.match(r"[-+<>~.,(]*\s*\d", cell) and not read_date(cell) for cell in cells)
        described = (
            _IDENTIFIER.fullmatch(name) or _ATTRIBUTE.fullmatch(name) or (identified and set(cells) <= {"0", "1"})
        )
        if name in wanted or role == "confirmed" or (role and not cells) or (numeric and not described):
            return False
    when = list(zip(*(table.column(header)[:_SAMPLE] for header in (*clock.headers, *places)), strict=True))
    # A row for each day and nothing to tell cases apart is a table whose counts are missing.
    return (
        identified
        or len(set(when)) < len(when)
        or any(holds_dates(table, h) for h in set(table.headers) - set(clock.headers))
    )
