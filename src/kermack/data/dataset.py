"""The package's entrance: files to a clean series, and a series to the window that a fit uses."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from kermack.arrays import Floats
from kermack.data import roles
from kermack.data.cases import clean_cases
from kermack.data.counting import with_absent_days
from kermack.data.dates import parse_dates
from kermack.data.frames import Frame, in_rows, read_frame
from kermack.data.layouts import Records, to_records
from kermack.data.options import Note, ReadOptions
from kermack.data.regions import PLACE, find_region, merge_repeats, moment_text, restrict
from kermack.data.table import read_table
from kermack.data.timeofday import on_one_clock, zones
from kermack.data.units import DAYS_IN, time_unit
from kermack.data.workbook import UNCALCULATED
from kermack.errors import KermackError, listing, unknown


@dataclass(frozen=True)
class Dataset:
    frame: pd.DataFrame
    """``date`` or ``time``, ``region``, and columns of numbers; in order of region and time."""
    notes: list[Note] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    """Why each of the file's other columns is not in the frame."""
    header_unit: str | None = None
    """The unit of a numeric time, if its header names one."""
    origin: pd.Timestamp | float | None = None
    """Time zero, if it is not the first row."""
    counted_in: str | None = None
    """The unit of ``times``, if it is not the data's own."""
    period: str | None = None
    """The weeks, months, quarters or years that the rows name, if they do. Each is dated by its first day."""
    zone: float | None = None
    """The minutes by which the dates are ahead of UTC, if that is known."""

    @property
    def clock(self) -> str:
        return str(self.frame.columns[0])

    def header(self, wanted: str) -> str:
        header = roles.find_header(wanted, [*self.frame.columns[2:], *self.unreadable])
        if header in self.unreadable:
            raise KermackError(self.unreadable[header])
        return header

    def in_region(self, region: str | None) -> "Dataset":
        names = self.frame["region"].unique()
        if region is not None:
            name = find_region([self.frame.assign(subregion="")], region)[1]
            return replace(self, frame=self.frame[self.frame["region"] == name])
        if len(names) > 1:
            raise KermackError(f"the data hold {len(names)} regions ({listing(names, 5)}). Choose one with --region.")
        return self

    def moment(self, text: str) -> pd.Timestamp | float:
        """A date or a time that the user typed, in this dataset's kind."""
        if self.clock == "date":
            try:
                cells = np.array([text], dtype=object)
                behind = 0 if self.zone is None else np.nan_to_num(self.zone - zones(cells)[0])
                return pd.Timestamp(parse_dates(cells, "", ReadOptions(), str)[0][0]) + pd.Timedelta(minutes=behind)
            except KermackError:
                raise KermackError(
                    f"{text!r} is not a date, or is ambiguous, and the data have dates. Write it as in 2020-03-31."
                ) from None
        with suppress(ValueError):
            if np.isfinite(time := float(text)):
                return time
        raise KermackError(f"{text!r} is not a number, and the data's time column holds numbers.")

    def window(self, start: str | None = None, days: float | None = None) -> "Dataset":
        """The rows from ``start`` on, for ``days`` units of time counted from the first of them."""
        clock = self.frame[self.clock]
        rows = self if start is None else replace(self, frame=self.frame[clock >= self.moment(start)])
        if rows.frame.empty:
            span = f"{moment_text(clock.min())} to {moment_text(clock.max())}"
            raise KermackError(f"no data from {start} on: the data run from {span}. Choose a start that overlaps them.")
        if days is not None and not days > 0:
            raise KermackError(f"the number of days must be above zero, not {days:g}.")
        return rows if days is None else replace(rows, frame=rows.frame[rows.times < days])

    @property
    def unit(self) -> str | None:
        return "days" if self.clock == "date" else self.header_unit

    def on_clock(self, origin: str | None, unit: str | None) -> "Dataset":
        """With ``times`` counted from ``origin``, in ``unit``. Either may be left as it is."""
        zero, first = None if origin is None else self.moment(origin), self.frame[self.clock].min()
        if zero is not None and zero > first:
            raise KermackError(
                f"the origin, {origin}, is after the first row used, {moment_text(first)}. The model cannot run "
                f"backwards: give an earlier --origin, or leave the rows before it out with --start {origin}."
            )
        if unit is not None and time_unit(unit) is None:
            raise unknown("unit of time", unit, DAYS_IN)
        if unit is not None and self.unit is None:
            raise KermackError(
                f"the data's times cannot be converted to {unit}, since they are plain numbers. "
                "Put their unit in the header, as in 'time (days)'."
            )
        return replace(self, origin=zero, counted_in=time_unit(unit))

    @property
    def zero(self) -> pd.Timestamp | float:
        return self.frame[self.clock].min() if self.origin is None else self.origin

    @property
    def time_scale(self) -> float:
        """The data's own units in one unit of ``times``."""
        return DAYS_IN[self.counted_in] / DAYS_IN[self.unit] if self.counted_in and self.unit else 1.0

    @property
    def times(self) -> Floats:
        """Time since the first row, in days if the rows have dates; unless `on_clock` has said otherwise."""
        elapsed = self.frame[self.clock] - self.zero
        own = np.asarray(elapsed / pd.Timedelta(days=1) if self.clock == "date" else elapsed, dtype=float)
        return own / self.time_scale


def read_cases(paths: Sequence[Path | Frame], options: ReadOptions) -> Dataset:
    """Case counts, as `cases.clean_cases` gives them."""
    notes: list[Note] = []
    files = _read(paths, options, notes, cases=True)
    for records in files:
        if not records.dated:
            raise KermackError(f"{records.name}: case counts need dates; name their column with --column date=HEADER.")
        if not records.headers:
            raise KermackError(
                f"{records.name}: no column of cases, deaths or recoveries among "
                f"{listing(records.others) or 'its columns'}. "
                "Name one, as in --column confirmed=HEADER; or, if each row is one case, give --counts rows."
            )
    unused = [header for records in files for header in records.others if header not in records.headers.values()]
    if unused and not any("confirmed" in records.headers for records in files):
        detail = f"no column is known to hold cases, among {listing(unused)}. --column confirmed=HEADER names one."
        notes.append(Note("column", detail, column="confirmed"))
    frame = clean_cases(files, options, notes)[0]
    if options.absent != "zero" and all(records.line_list for records in files):
        frame = frame[frame["new_confirmed"] > 0].reset_index(drop=True)  # the totals change on no other day
    return Dataset(frame, notes, period=_period(files))


def read_dataset(paths: Sequence[Path | Frame], options: ReadOptions) -> Dataset:
    """Case counts, cleaned, if the files hold them; and any other columns of numbers, as they stand."""
    notes: list[Note] = []
    files = _read(paths, options, notes)
    stated = set(options.columns) & set(roles.COUNTS)
    if len({records.dated for records in files}) > 1:
        raise KermackError("some of the files have dates and others a numeric time. Give them all the same kind.")
    if not any("confirmed" in records.headers or records.table is None or stated for records in files) or not all(
        records.dated for records in files
    ):
        if options.counts:
            detail = "--counts has no effect: no column is known as dated case counts, so all are used as they stand."
            notes.append(Note("column", f"{detail} --column confirmed=HEADER names one."))
        return _plain_series(files, options, notes, lambda header: roles.header_says(header) != "cumulative")
    frame, daily = clean_cases([records for records in files if records.headers], options, notes)
    frame = frame.drop(columns=[name for name in frame.columns[2:] if frame[name].isna().all()])
    for header in {header for records in files if records.line_list for header in records.others} - set(frame):
        frame[header] = frame["new_confirmed"]  # a column of ones, added up
    absent = {name: f"the data have no values for {name!r}." for name in ("active", "removed", *roles.COUNTS)}
    long = [replace(r, frame=r.frame.assign(when=r.frame["when"].dt.floor("D"))) for r in files if r.table]
    undivided = [records for records in long if records.frame.groupby("region")["subregion"].nunique().max() == 1]
    unique = [r for r in undivided if options.duplicates or not r.frame.duplicated(["region", "when"]).any()]
    if unique:
        own = {records.headers.get(role) for records in unique for role in daily}
        extra = _plain_series(unique, options, [], lambda header: header in own or roles.header_says(header) == "daily")
        taken = {roles.fold(name) for name in frame.columns}
        others = [name for name in extra.frame.columns[2:] if roles.fold(name) not in taken]
        frame = frame.merge(extra.frame[["date", "region", *others]], how="left", on=["date", "region"])
        absent |= extra.unreadable
    taken = {roles.fold(name) for name in frame.columns}
    absent = {name: why for name, why in absent.items() if roles.fold(name) not in taken}
    return Dataset(frame, notes, absent, period=_period(files))


def _period(files: list[Records]) -> str | None:
    periods = {records.period for records in files}
    return periods.pop() if len(periods) == 1 else None


def _read(paths: Sequence[Path | Frame], options: ReadOptions, notes: list[Note], cases: bool = False) -> list[Records]:
    files = []
    for path in paths:
        try:
            table = read_frame(path, options, notes) if isinstance(path, Frame) else read_table(path, options, notes)
            files.append(to_records(table, len(paths) > 1, cases))
        except KermackError as error:  # cells that only look empty may be the cause
            causes = [f" Note that {note.detail}" for note in notes if note.kind == UNCALCULATED]
            message = f"{error}{''.join(causes)}"
            raise KermackError(f"{path}: {in_rows(message) if isinstance(path, Frame) else message}") from None
    for role, header in options.columns.items():
        if role in roles.COUNTS and not any(role in records.headers for records in files):
            raise KermackError(f"no file has the column {header!r}, or that name. Check --column {role}.")
    if options.region is None:
        return files
    level, name = find_region([records.frame for records in files], options.region)
    notes[:] = [note for note in notes if note.region in ("", name)]
    chosen = [replace(records, frame=restrict(records.frame, level, name)) for records in files]
    return [records for records in chosen if not records.frame.empty]


def _in_one_zone(files: list[Records]) -> tuple[list[Records], float | None]:
    sizes = [len(records.frame) for records in files]
    minutes = np.repeat(np.array([records.zone for records in files], dtype=float), sizes)
    if np.isnan(minutes).any():
        return files, None
    when, zone = on_one_clock(np.concatenate([records.frame["when"] for records in files]), minutes)
    parts = zip(files, np.split(when, np.cumsum(sizes)[:-1]), strict=True)
    return [replace(records, frame=records.frame.assign(when=own)) for records, own in parts], zone


def _plain_series(
    files: list[Records], options: ReadOptions, notes: list[Note], is_daily: Callable[[str], bool]
) -> Dataset:
    """Every column of numbers, unchanged. Rows at the same time are repeated measurements, and all stay.

    ``is_daily`` says which columns are zero on an absent day, if the options ask for that.
    """
    frames, unreadable = [], {}
    files, zone = _in_one_zone(files)
    for records in files:
        assert records.table is not None
        if records.frame.groupby("region")["subregion"].nunique().max() > 1:
            parts = listing(records.frame["subregion"].unique(), 5)
            raise KermackError(f"{records.name}: the rows are for several places ({parts}). Choose one with --region.")
        columns = {}
        for header in records.others:
            try:
                name = f"{header} (column)" if header in ("date", "time", "t", "when", *PLACE) else header
                columns[name] = records.table.numbers([header], header in records.headers.values())[
                    records.frame.index, 0
                ]
            except KermackError as error:
                unreadable[header] = f"{records.name}: {error}"
        frame = pd.concat([records.frame[["when", "region"]], pd.DataFrame(columns, records.frame.index)], axis=1)
        if rule := options.duplicates:
            frames.append(frame if rule == "keep" else merge_repeats(frame, ["when", "region"], list(columns), rule))
            continue
        if label := records.told_apart_by():
            detail = (
                f"{records.name} has a row for each {label!r} at one time, and all are fitted as one series. "
                f"--column region={label} keeps them apart, and --region then chooses one."
            )
            notes.append(Note("several series", detail))
        for row, same in frame.duplicated()[frame.duplicated(["when", "region"])].items():
            detail = f"line {records.frame['line'][row]} of {records.name} repeats "
            detail += "an earlier row and counts once." if same else "a time with other values; both are kept."
            detail += " --duplicates overrides this."
            notes.append(Note("duplicate rows", detail, frame["region"][row], date=moment_text(frame["when"][row])))
        frames.append(frame.drop_duplicates())
    frame = pd.concat(frames)
    if len(frames) > 1 and not frame.groupby(["region", "when"]).count().gt(1).any(axis=None):
        frame = frame.groupby(["region", "when"], as_index=False).first()[frame.columns]
    if options.absent == "zero" and (zeros := list(filter(is_daily, frame.columns[2:]))):
        if not files[0].dated:
            raise KermackError("--absent zero needs dates. Add the absent times as rows of zeros.")
        frame = with_absent_days(frame.set_index(["region", "when"]), zeros, notes).reset_index()[frame.columns]
    for name in frame.columns[2:]:
        if missing := int(frame[name].isna().sum()):
            notes.append(Note("missing values", f"{missing} value(s) are unknown and stay empty.", column=name))
    frame = frame.sort_values(["region", "when", *frame.columns[2:]], ignore_index=True)
    units = {records.unit for records in files} - {None}
    if len(units) > 1:
        raise KermackError(f"the files count time in different units: {listing(sorted(map(str, units)))}.")
    frame = frame.rename(columns={"when": "date" if files[0].dated else "time"})
    return Dataset(frame, notes, unreadable, next(iter(units), None), period=_period(files), zone=zone)


def tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """For writing: ISO dates, and whole numbers without a decimal point."""
    result = frame.copy()
    for name, column in frame.items():
        if column.dtype.kind == "M":
            unit = "D" if (column == column.dt.floor("D")).all() else "s"
            result[name] = np.datetime_as_string(column.to_numpy(), unit)  # type: ignore[call-overload]
        elif column.dtype.kind == "f" and ((column % 1 == 0) & (column.abs() < 2**53) | column.isna()).all():
            result[name] = column.astype("Int64")
    return result
