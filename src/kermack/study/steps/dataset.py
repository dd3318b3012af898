"""A dataset's files to its clean table, and that table back to a dataset."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from kermack.data.dataset import Dataset, read_dataset, tidy
from kermack.data.options import NOTE_COLUMNS, Note, ReadOptions
from kermack.data.regions import moment_text
from kermack.data.units import DAYS_IN
from kermack.errors import KermackError
from kermack.files.checksums import file_hash
from kermack.study.context import Context
from kermack.study.result import Result
from kermack.study.spec import computed
from kermack.study.spec.fits import Fit

LABELS = {
    "confirmed": "Confirmed",
    "deaths": "Dead",
    "recovered": "Recovered",
    "active": "Active",
    "removed": "Removed",
}
LABELS |= {"new_confirmed": "New cases", "new_deaths": "New deaths", "new_recovered": "New recoveries"}


def clean(entry: computed.Dataset, context: Context) -> Result:
    files = []
    for source, path in zip(entry.files, context.inputs, strict=True):
        files.append({"name": path.name, "sha256": file_hash(path)})
        if source.sha256 and files[-1]["sha256"] != source.sha256.lower():
            raise KermackError(
                f"{path} has the checksum {files[-1]['sha256']}, not {source.sha256}. "
                "Replace the file, or update 'sha256'."
            )
    data = between(read_dataset(context.inputs, options_of(entry)), entry).on_clock(entry.origin, None)
    result = to_result(data)
    result.values["files"] = files
    if entry.origin is not None:
        result.values["origin"] = moment_text(data.zero)
    elif data.clock == "time" and data.zero != 0:
        result.values["counts_from"] = moment_text(data.zero)
    return result


def options_of(entry: computed.Dataset, expected: tuple[str, ...] = ()) -> ReadOptions:
    return ReadOptions(**entry.model_dump(include={option.name for option in fields(ReadOptions)}), expected=expected)


def between(data: Dataset, entry: computed.Dataset) -> Dataset:
    """The rows from the entry's start to its end."""
    data = data.window(entry.start)
    if entry.end:
        clock = data.frame["date"].dt.floor("D") if data.clock == "date" else data.frame["time"]
        data = replace(data, frame=data.frame[clock <= data.moment(entry.end)])
        if data.frame.empty:
            raise KermackError(f"no data up to {entry.end}. Choose an end that overlaps the data.")
    return data


def _span(data: Dataset) -> list[str]:
    return [moment_text(moment) for moment in data.frame[data.clock].agg(["min", "max"])]


def notes_on(data: Dataset) -> list[Note]:
    """What happened outside the rows that are kept is not about them, unless it reaches into them."""
    (first, last), lasting = _span(data), ("reporting stopped", "total unknown", "missing values")
    return [
        note
        for note in data.notes
        if data.clock != "date"
        or not note.date
        or (note.date[:10] <= last and (note.date >= first or note.kind in lasting))
    ]


def _axis_label(data: Dataset) -> str:
    unit = data.counted_in or data.unit
    if data.clock == "date":
        return f"{str(unit).capitalize()} since {pd.Timestamp(data.zero).day} {data.zero:%B %Y}"
    if data.zero == 0:
        return f"Time ({unit})" if unit else "Time"
    own = f"{data.unit[:-1]} " if data.unit and not data.period else ""
    return f"{(unit or 'time').capitalize()} since {own}{moment_text(data.zero)}"


def to_result(data: Dataset) -> Result:
    first, last = _span(data)
    values: dict[str, Any] = {
        "rows": len(data.frame),
        "regions": data.frame["region"].nunique(),
        "first": first,
        "last": last,
        "labels": {name: label for name, label in LABELS.items() if name in data.frame},
        "x_label": _axis_label(data),
        "data_unit": data.unit,
        "period": data.period,
        "unreadable": data.unreadable,
    }
    if data.clock == "date":
        values["calendar"] = {"origin": moment_text(data.zero), "days": DAYS_IN[data.counted_in or data.unit or "days"]}
    if data.zone is not None:
        values["calendar"]["zone"] = data.zone
    table = tidy(data.frame)
    table.insert(1, "t", data.times)
    quality = pd.DataFrame([asdict(note) for note in notes_on(data)], columns=NOTE_COLUMNS)
    return Result(values, table, {"quality": quality})


def from_result(result: Result) -> Dataset:
    frame = result.table.drop(columns="t")
    for name in frame.columns[2:]:
        frame[name] = pd.to_numeric(frame[name]).astype(float)
    clock = frame.columns[0]
    frame[clock] = np.array(frame[clock], dtype="datetime64[s]" if clock == "date" else float)
    values = result.values
    return Dataset(
        frame,
        [],
        values["unreadable"],
        values.get("data_unit"),
        period=values.get("period"),
        zone=values.get("calendar", {}).get("zone"),
    )


def window_of(entry: Fit, context: Context) -> Dataset:
    """The rows that a fit uses, on its model's clock."""
    result = context.result(entry.data)
    data = from_result(result).in_region(entry.region).window(entry.start, entry.days)
    return data.on_clock(result.values.get("origin") if entry.origin is None else entry.origin, entry.time_unit)
