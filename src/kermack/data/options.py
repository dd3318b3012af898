"""How to read a table, where the file itself does not say; and the record of what was found."""

from dataclasses import dataclass, field
from typing import Literal

DateOrder = Literal["day-first", "month-first", "year-month-day", "year-day-month", "year-month", "year-week"]
DecimalMark = Literal["point", "comma"]
Counting = Literal["daily", "cumulative"]
Counts = Counting | Literal["rows"] | dict[str, Counting]
Weeks = Literal["iso", "mmwr"]
Absent = Literal["unknown", "zero"]
Duplicates = Literal["largest", "last", "sum", "keep"]
Suppressed = Literal["unknown", "zero", "half"]
Covers = Literal["starting", "ending", "since-previous"]
OTHERS = "*"
"""Among counts by column, the key of those that are not named."""


@dataclass(frozen=True)
class ReadOptions:
    columns: dict[str, str] = field(default_factory=dict)
    """Role to header."""
    region: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    counts: Counts | None = None
    encoding: str | None = None
    sheet: str | None = None
    weeks: Weeks | None = None
    absent: Absent = "unknown"
    duplicates: Duplicates | None = None
    as_published: bool = False
    """Correct nothing: stalled recoveries, misspelt names, codes such as -999, a season's year, a total among parts."""
    suppressed: Suppressed = "unknown"
    expected: tuple[str, ...] = ()
    """Headers that the caller is going to ask for. They help to find the header row."""


NOTE_COLUMNS = ["kind", "region", "column", "date", "detail"]


@dataclass(frozen=True)
class Note:
    """One thing that was changed, left out, decided or found odd."""

    kind: str
    detail: str
    region: str = ""
    column: str = ""
    date: str = ""

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.region, self.column, self.date) if part)
        return f"{self.kind}: {place + ': ' if place else ''}{self.detail}"
