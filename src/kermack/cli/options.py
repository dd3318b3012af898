"""Options that several commands share, and how their text is read."""

from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option

from kermack.data import options as reading
from kermack.errors import KermackError

ModelName = Annotated[str, Argument(metavar="MODEL", help="A built-in model's name, or a model file.")]
Files = Annotated[list[Path], Argument(metavar="FILE...", help="Tables: delimited text or workbooks, plain or gzip.")]
Until = Annotated[float, Option(metavar="T", help="The end of the run.")]
Every = Annotated[float | None, Option(metavar="DT", help="The spacing of the output.")]
Rtol = Annotated[float | None, Option(metavar="R", help="The relative tolerance of each step.")]
Atol = Annotated[
    float | None, Option(metavar="A", help="An absolute tolerance. By default small states keep their digits.")
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a parameter or an initial value.")
]
Vary = Annotated[
    list[str] | None,
    Option(metavar="NAME=LOW:HIGH:COUNT", help="Evenly spaced values; add :log for a ratio."),
]
Draw = Annotated[list[str] | None, Option(metavar="NAME=DISTRIBUTION", help="As in 'beta=uniform(0.2, 0.4)'.")]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write the table here.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result, as .svg, .png or .pdf.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Seed = Annotated[int, Option(min=0, metavar="N", help="The seed of all random numbers.")]
Threads = Annotated[int | None, Option(min=1, metavar="N", help="How many processors to use. No result depends on it.")]
Region = Annotated[str | None, Option(metavar="NAME", help="Keep one region.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="ROLE=HEADER",
        help="Roles: date, time, region, subregion, confirmed, deaths, recovered; and year, quarter, month, week, day, "
        "hour.",
    ),
]
DateOrder = Annotated[reading.DateOrder | None, Option(help="Where the dates do not settle it.")]
Decimal = Annotated[reading.DecimalMark | None, Option(help="The decimal mark, where the numbers do not settle it.")]
Counts = Annotated[
    list[str] | None,
    Option(
        metavar="[COLUMN=]daily|cumulative",
        help="Overrides what the headers and values suggest. '--counts rows' counts each row as one case.",
    ),
]
Weeks = Annotated[reading.Weeks | None, Option(help="Numbered weeks start on Monday (iso) or on Sunday (mmwr).")]
Absent = Annotated[reading.Absent, Option(help="The daily count of a day that has no row.")]
Duplicates = Annotated[reading.Duplicates | None, Option(help="What to make of several rows for one place and time.")]
AsPublished = Annotated[
    bool, Option("--as-published", help="Correct nothing: recoveries, spellings, codes such as -999, years, totals.")
]
Suppressed = Annotated[reading.Suppressed, Option(help="What a cell such as <5 is; half is half its limit.")]
Covers = Annotated[
    reading.Covers | None,
    Option(help="The time that a row's count covers: one step starting or ending at its date, or all since the last."),
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The code page, where the guess is wrong.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]


def pairs(items: list[str] | None, option: str, form: str = "NAME=VALUE") -> dict[str, str]:
    result = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not (name and value):
            raise KermackError(f"{option} {item}: write it as {option} {form}.")
        if name in result:
            raise KermackError(f"{option} names {name} twice. Keep one of the two.")
        result[name] = value
    return result


def counts(items: list[str] | None) -> Any:
    """One word for all columns, or a word for each."""
    if items == ["rows"]:
        return "rows"
    given = {}
    for item in items or ():
        name, _, kind = (part.strip() for part in item.rpartition("="))
        if kind not in get_args(reading.Counting):
            raise KermackError(
                f"--counts {item}: write daily or cumulative, alone or as in --counts deaths=daily; or only rows."
            )
        given[name or reading.OTHERS] = kind
    return given or None


def fields(items: list[str] | None, option: str, form: str) -> dict[str, list[str]]:
    """For a form such as NAME=LOW:HIGH."""
    result = {name: value.split(":") for name, value in pairs(items, option, form).items()}
    for name, parts in result.items():
        if len(parts) - (parts[-1] == "log" and "COUNT" in form) != form.count(":") + 1:
            raise KermackError(f"{option} {name}={':'.join(parts)}: write it as {option} {form}.")
    return result


def axes(items: list[str] | None) -> dict[str, dict[str, Any]]:
    spans = fields(items, "--vary", "NAME=LOW:HIGH:COUNT")
    return {name: {"from": p[0], "to": p[1], "count": p[2], "log": len(p) == 4} for name, p in spans.items()}
