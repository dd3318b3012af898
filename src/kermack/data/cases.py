"""Records of case counts, from one file or several, to the clean series."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from kermack.data import quality, roles
from kermack.data.counting import daily_roles, with_absent_days
from kermack.data.layouts import Records
from kermack.data.options import Note, ReadOptions
from kermack.data.regions import add_up_parts, moment_text, settle_repeats
from kermack.errors import KermackError, located

CLEAN_COLUMNS = ["date", "region", *roles.COUNTS, "active", "removed"]
NEW_COLUMNS = [f"new_{role}" for role in roles.COUNTS]


def clean_cases(files: list[Records], options: ReadOptions, notes: list[Note]) -> tuple[pd.DataFrame, set[str]]:
    """CLEAN_COLUMNS, and NEW_COLUMNS: the counts since the row before, where no row is missing between.

    Also the roles that the files give as daily counts.
    """
    found: list[Note] = []
    joined = _by_region_and_day(files, options, found)
    headers = {role: [r.headers[role] for r in files if role in r.headers and not r.line_list] for role in joined}
    listed = {"confirmed"} if any(records.line_list for records in files) else set()
    if listed and headers.pop("confirmed"):
        raise KermackError("one file lists cases and another counts them. Give only one of the two.")
    judged = {role: joined[role].to_numpy(dtype=float) for role in headers}
    daily = daily_roles(judged, _starts(joined), headers, options, notes) | listed
    if options.absent == "zero" and daily:
        found = []
        joined = with_absent_days(_by_region_and_day(files, options, found, daily), sorted(daily), found)
    elif options.absent == "zero":
        found.append(Note("absent days", "--absent zero applies to daily counts, and these are running totals."))
    notes += found
    regions, days = (joined.index.get_level_values(level).to_numpy() for level in (0, 1))
    starts, counts = _starts(joined), {role: joined[role].to_numpy(dtype=float, copy=True) for role in joined}

    result = {name: np.full(len(joined), np.nan) for name in (*roles.COUNTS, *NEW_COLUMNS)}
    for rows in map(slice, np.flatnonzero(starts), [*np.flatnonzero(starts)[1:], len(joined)]):
        region, own_days = regions[rows.start], days[rows]
        quality.note_missing_days(region, own_days, notes)
        for role, column in counts.items():
            values = column[rows]
            quality.note_missing_values(region, role, own_days, values, notes)
            if role in daily:
                result[f"new_{role}"][rows] = values
                values = quality.running_total(region, role, own_days, values, notes)
            if role == "recovered" and not options.as_published:
                values = quality.without_unreported(region, own_days, values, result["confirmed"][rows], notes)
            if role not in daily:
                result[f"new_{role}"][rows] = np.where(
                    quality.gaps_before(own_days), np.nan, np.diff(values, prepend=np.nan)
                )
            quality.note_falls_and_jumps(region, role, own_days, values, notes)
            result[role][rows] = values
    frame = pd.DataFrame({"date": days, "region": regions} | result)
    frame["removed"] = frame["deaths"] + frame["recovered"]
    frame["active"] = frame["confirmed"] - frame["removed"]
    for region, rows in frame[frame["active"] < 0].groupby("region"):
        detail = f"deaths and recoveries exceed the cases on {len(rows)} day(s); kept as published."
        notes.append(Note("negative count", detail, region, "active", moment_text(rows["date"].iloc[0])))
    return frame[CLEAN_COLUMNS + NEW_COLUMNS], daily


def _starts(joined: pd.DataFrame) -> np.ndarray:
    """For each row, whether it is its region's first."""
    return np.append(True, np.diff(joined.index.codes[0]) != 0)


def _by_region_and_day(
    files: list[Records], options: ReadOptions, notes: list[Note], zeros: Collection[str] = ()
) -> pd.DataFrame:
    """A column for each role that the files have. In ``zeros``, a part without a row counts as zero."""
    series: dict[str, list[pd.Series]] = {role: [] for role in roles.COUNTS}
    cases = []
    for records in files:
        frame, columns = records.frame.assign(when=records.frame["when"].dt.floor("D")), list(records.headers)
        if records.line_list:
            cases.append(frame)
            continue
        with located(records.name):
            settled = settle_repeats(frame, columns, options.duplicates, notes, records.told_apart_by)
            totals = add_up_parts(settled, columns, notes, zeros, options.as_published)
        for role in columns:
            series[role].append(totals[role])
    if cases:  # a day on which nobody is listed had no cases
        counted = pd.concat(cases).groupby(["region", "when"])[["confirmed"]].sum()
        series["confirmed"].append(with_absent_days(counted, ["confirmed"], [], whole=True)["confirmed"])
    return pd.concat(
        {role: _joined(role, parts) for role, parts in series.items() if parts}, axis=1, sort=False
    ).sort_index()


def _joined(role: str, parts: list[pd.Series]) -> pd.Series:
    """One count from several files, which may overlap only where they agree."""
    if len(parts) == 1:
        return parts[0]
    groups = pd.concat(parts).groupby(level=[0, 1])
    clash = groups.max() > groups.min()
    if clash.any():
        region, day = clash.idxmax()
        raise KermackError(
            f"the files disagree on {role} for {region or 'the data'} on {moment_text(day)}: "
            f"{groups.min()[region, day]:,.0f} and {groups.max()[region, day]:,.0f}. Give only one of them; or, if "
            "they count different things, say so, as in --column deaths=HEADER (or a wide file's name)."
        )
    return groups.max()
