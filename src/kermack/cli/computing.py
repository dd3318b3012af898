"""The commands that compute. Each calls its function, and writes what that returns."""

import inspect
import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from kermack.api import operations
from kermack.api.operation import Command, Operation
from kermack.cli import options
from kermack.cli import output as out
from kermack.errors import KermackError, warn

_SUBJECTS: dict[str, Any] = {
    "model": Annotated[str, Argument(metavar="MODEL", help="A built-in model's name, a model file, or an SBML file.")],
    "data": Annotated[
        list[Path], Argument(metavar="FILE...", help="Tables: delimited text or workbooks, plain or gzip.")
    ],
}
_DESTINATIONS: dict[str, Any] = {
    "notes": Annotated[Path | None, Option(metavar="FILE", help="Write every data-quality note here, as CSV.")],
    "save_draws": Annotated[Path | None, Option(metavar="FILE", help="Write the posterior's draws here, as CSV.")],
    "output": Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write the table here.")],
    "plot": Annotated[Path | None, Option(metavar="FILE", help="Draw the result, as .svg, .png or .pdf.")],
    "show": Annotated[str | None, Option(metavar="COLUMN", help="What --plot draws. By default, a peak or a state.")],
    "as_json": out.Json,
}
_ONLY_FOR = {"notes": ("clean",), "save_draws": ("fit",), "show": ("sweep", "bifurcation")}


@dataclass(frozen=True)
class _Wanted:
    output: Path | None
    plot: Path | None
    as_json: bool
    notes: Path | None = None
    show: str | None = None
    save_draws: Path | None = None


def command(operation: Operation[Any]) -> Callable[..., None]:
    destinations = [name for name in _DESTINATIONS if operation.name in _ONLY_FOR.get(name, (operation.name,))]

    def run(**arguments: Any) -> None:
        if operation in (operations.equilibria, operations.bifurcation):
            # NumPy's and SciPy's pools of threads wait on each other, which made 400 states several times slower.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        wanted = _Wanted(**{name: arguments[name] for name in destinations})
        subjects = {name: arguments[name] for name in operation.subjects}
        tables = {"-o": wanted.output, "--notes": wanted.notes, "--save-draws": wanted.save_draws}
        with out.guarding(tables, wanted.plot, subjects.get("data", ())):
            given = {key: options.value_of(option, arguments[key]) for key, option in operation.options.items()}
            (_clean if operation is operations.clean else _compute)(operation, subjects, given, wanted)

    keyword = inspect.Parameter.KEYWORD_ONLY
    run.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            *(inspect.Parameter(name, keyword, annotation=_SUBJECTS[name]) for name in operation.subjects),
            *map(options.parameter, operation.options.values()),
            *(
                inspect.Parameter(
                    name, keyword, default=False if name == "as_json" else None, annotation=_DESTINATIONS[name]
                )
                for name in destinations
            ),
        ]
    )
    run.__annotations__ = {}
    run.__name__, run.__doc__ = operation.name, operation.summary
    return run


def _compute(operation: Operation[Any], subjects: dict[str, Any], given: dict[str, Any], wanted: _Wanted) -> None:
    streams = operation is operations.sweep
    if streams and wanted.plot and len(given["vary"] or ()) > 2:
        raise KermackError("--plot draws a sweep of one or two parameters.")
    if streams and wanted.plot and given["attractor"] and len(given["vary"] or ()) != 1:
        raise KermackError("--plot draws an attractor against one parameter. Give one --vary.")
    if wanted.save_draws and not given["posterior"]:
        raise KermackError("--save-draws writes the draws of a posterior. Give --posterior too.")
    table_only = not (wanted.as_json or (streams and wanted.plot))
    with (
        out.table_stream(wanted.output)
        if streams and (wanted.output or not wanted.as_json)
        else nullcontext() as stream
    ):
        result = operation.run(subjects, given, Command(table_only, stream))
    if (share := getattr(result, "died_out_early", None)) is not None:
        out.say(f"the outbreak died out early in {share:.1%} of the runs.")
    if streams and wanted.as_json:
        out.print_json(result.to_dict())
    elif not streams:
        from kermack.api.summaries import as_text

        summarised = operation in (operations.fit, operations.equilibria, operations.bifurcation)
        summary = as_text(result._summary()) if summarised else None
        out.emit(result.table, wanted.output, result.to_dict() if wanted.as_json else None, summary)
    if wanted.save_draws:
        out.emit(result.tables["posterior"], wanted.save_draws)
    if wanted.plot:
        from kermack.figures.render import write_figure

        for doubt in write_figure(result._figure({"show": wanted.show} if wanted.show else {}), [wanted.plot]):
            warn(doubt)


def _clean(operation: Operation[Any], subjects: dict[str, Any], given: dict[str, Any], wanted: _Wanted) -> None:
    import pandas as pd

    from kermack.data.cases import CLEAN_COLUMNS
    from kermack.data.dataset import tidy
    from kermack.data.options import NOTE_COLUMNS
    from kermack.files.output import as_columns

    data = operation.run(subjects, given, Command())
    one_region = data.in_region(None) if wanted.plot else None
    table = tidy(data.frame[CLEAN_COLUMNS])
    records = [asdict(note) for note in data.notes] if wanted.notes or wanted.as_json else []
    if wanted.notes:
        out.emit(pd.DataFrame(records, columns=NOTE_COLUMNS), wanted.notes)
    out.emit(table, wanted.output, {"notes": records, "table": as_columns(table)} if wanted.as_json else None)
    if one_region and wanted.plot:
        from kermack.api.plotting import figure_for
        from kermack.figures.render import write_figure
        from kermack.study.context import Context
        from kermack.study.steps.dataset import to_result

        known = [name for name in CLEAN_COLUMNS[2:6] if table[name].notna().any()]
        keys = {"kind": "time_series", "show": known, "y_label": "People"}
        write_figure(
            figure_for(Context(results={"data": to_result(one_region)}), "data", ("datasets",), keys), [wanted.plot]
        )
