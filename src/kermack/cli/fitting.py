"""The commands that read data: clean and fit."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from kermack.cli import options as o
from kermack.cli import output as out


@out.writes_files
def clean(
    files: o.Files,
    region: o.Region = None,
    columns: o.Columns = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    counts: o.Counts = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    weeks: o.Weeks = None,
    absent: o.Absent = "unknown",
    duplicates: o.Duplicates = None,
    as_published: o.AsPublished = False,
    suppressed: o.Suppressed = "unknown",
    notes: Annotated[Path | None, Option(metavar="FILE", help="Write every data-quality note here, as CSV.")] = None,
    output: o.Output = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Turn published case counts into one clean table of running totals."""
    import pandas as pd

    from kermack.api import runner
    from kermack.cli import summaries
    from kermack.data.cases import CLEAN_COLUMNS
    from kermack.data.dataset import read_cases, tidy
    from kermack.data.options import NOTE_COLUMNS, ReadOptions
    from kermack.study.spec.base import Computed
    from kermack.study.steps.dataset import to_result

    roles = o.pairs(columns, "--column", "ROLE=HEADER")
    forms = (date_order, decimal, o.counts(counts), encoding, sheet, weeks, absent, duplicates, as_published)
    data = read_cases(files, ReadOptions(roles, region, *forms, suppressed))
    drawn = to_result(data.in_region(None)) if plot else None
    for line in summaries.quality(data.notes):
        out.say(line)
    table, records = (
        tidy(data.frame[CLEAN_COLUMNS]),
        [asdict(note) for note in data.notes] if notes or as_json else [],
    )
    if notes:
        out.emit(pd.DataFrame(records, columns=NOTE_COLUMNS), notes)
    out.emit(table, output, {"notes": records, "table": runner.as_columns(table)} if as_json else None)
    if drawn:
        known = [name for name in CLEAN_COLUMNS[2:6] if table[name].notna().any()]
        runner.draw(plot, runner.Context(), Computed(), drawn, kind="time_series", show=known, y_label="People")


@out.writes_files
def fit(
    model: o.ModelName,
    files: o.Files,
    observe: Annotated[
        list[str],
        Option(metavar="EXPR=COLUMN", help="What a column measures; new(EXPR) for its growth in each row."),
    ],
    estimate: Annotated[
        list[str] | None, Option(metavar="NAME=LOW:HIGH", help="A parameter or an initial value.")
    ] = None,
    whole: Annotated[list[str] | None, Option(metavar="NAME", help="Estimate it as a whole number.")] = None,
    settings: o.Settings = None,
    region: o.Region = None,
    start: Annotated[str | None, Option(metavar="DATE", help="The first row to use.")] = None,
    origin: Annotated[
        str | None, Option(metavar="DATE", help="The model's time zero, if it is before the first row used.")
    ] = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Convert the data's times to the model's unit, such as years.")
    ] = None,
    covers: o.Covers = None,
    days: Annotated[float | None, Option(metavar="N", help="The length of the window, in the data's unit.")] = None,
    loss: Annotated[Literal["squares", "poisson", "negbin"], Option()] = "squares",
    search: Annotated[Literal["global", "random", "local"], Option()] = "global",
    budget: Annotated[int | None, Option(metavar="N", help="The most solves that the search may use.")] = None,
    intervals: Annotated[bool, Option(help="95% profile-likelihood intervals.")] = True,
    bootstrap: Annotated[int, Option(metavar="N", help="Refits, for bands and derived quantities.")] = 0,
    derive: Annotated[list[str] | None, Option(metavar="NAME=EXPR", help="Also report this.")] = None,
    backtest: Annotated[
        bool, Option("--backtest", help="Refit on earlier windows and predict 7 and 14 ahead.")
    ] = False,
    seed: o.Seed = 0,
    threads: o.Threads = 1,
    columns: o.Columns = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    counts: o.Counts = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    weeks: o.Weeks = None,
    absent: o.Absent = "unknown",
    duplicates: o.Duplicates = None,
    as_published: o.AsPublished = False,
    suppressed: o.Suppressed = "unknown",
    output: o.Output = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Estimate a model's parameters from data, with intervals."""
    from kermack.api import runner
    from kermack.cli import summaries
    from kermack.data.dataset import read_dataset
    from kermack.data.options import ReadOptions
    from kermack.study.spec.computed import Fit
    from kermack.study.steps import dataset
    from kermack.study.steps import fit as step

    observed, bounds = (
        o.pairs(observe, "--observe", "EXPR=COLUMN"),
        o.fields(estimate, "--estimate", "NAME=LOW:HIGH"),
    )
    entry = runner.entry_from(
        Fit,
        model=model,
        data="data",
        observe=observed,
        estimate=bounds,
        whole=whole,
        set=o.pairs(settings, "--set"),
        start=start,
        days=days,
        origin=origin,
        time_unit=time_unit,
        covers=covers,
        loss=loss,
        search=search,
        budget=budget,
        intervals=intervals,
        bootstrap=bootstrap,
        derived=o.pairs(derive, "--derive", "NAME=EXPR"),
        backtest={} if backtest else None,
    )
    context = runner.Context(seed=seed, threads=threads)
    context.model(entry).check_settable(entry.changed())
    roles = o.pairs(columns, "--column", "ROLE=HEADER")
    forms = (date_order, decimal, o.counts(counts), encoding, sheet, weeks, absent, duplicates, as_published)
    data = read_dataset(files, ReadOptions(roles, region, *forms, suppressed, tuple(observed.values())))
    context.results["data"] = dataset.to_result(data.in_region(None))
    for line in summaries.quality(dataset.notes_on(data.window(start, days))):
        out.say(line)
    result = step.fit(entry, context)
    for warning in result.values["warnings"]:
        out.say(f"warning: {warning}")
    out.emit(result.table, output, result.values if as_json else None, summaries.fit(result.values))
    runner.draw(plot, context, entry, result, kind="fit")
