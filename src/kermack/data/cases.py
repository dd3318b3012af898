"""Records of case counts, from one file or several, to the clean series."""

import numpy as np
import pandas as pd

from kermack.data import quality, roles
from kermack.data.layouts import Records
from kermack.data.options import Note, ReadOptions
from kermack.data.regions import add_up_parts, moment_text, settle_repeats
from kermack.errors import KermackError, located

CLEAN_COLUMNS = ["date", "region", *roles.COUNTS, "active", "removed"]
NEW_COLUMNS = [f"new_{role}" for role in roles.COUNTS]


def clean_cases(files: list[Records], options: ReadOptions, notes: list[Note]) -> pd.DataFrame:
    """CLEAN_COLUMNS, and NEW_COLUMNS: the counts since the row before, where no row is missing between."""
    series: dict[str, list[pd.Series]] = {role: [] for role in roles.COUNTS}
    for records in files:
        with located(records.name):
            columns = list(records.headers)
            frame = records.frame.assign(when=records.frame["when"].dt.floor("D"))
            totals = add_up_parts(settle_repeats(frame, columns, notes), columns, notes)
        for role in columns:
            series[role].append(totals[role])
    joined = pd.concat({role: _joined(role, parts) for role, parts in series.items() if parts}, axis=1).sort_index()
    regions, days = (joined.index.get_level_values(level).to_numpy() for level in (0, 1))
    starts = np.append(True, regions[1:] != regions[:-1])
    headers = {role: header for records in files for role, header in records.headers.items()}
    counts = {role: joined[role].to_numpy(dtype=float, copy=True) for role in roles.COUNTS if role in headers}
    daily = _daily_roles(counts, starts, headers, options, notes)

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
            if role == "recovered":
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
    return frame[CLEAN_COLUMNS + NEW_COLUMNS]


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


def _daily_roles(
    counts: dict[str, np.ndarray],
    starts: np.ndarray,
    headers: dict[str, str],
    options: ReadOptions,
    notes: list[Note],
) -> set[str]:
    if options.counts:
        return set(counts) if options.counts == "daily" else set()
    said = {role: roles.header_says(headers[role]) for role in counts}
    unmarked = [role for role in counts if said[role] == "nothing"]
    # Columns whose headers say nothing go together, and the cases are the ones with enough numbers to judge by.
    by_shape = bool(unmarked) and quality.looks_daily(counts[unmarked[0]], starts)
    daily = {role for role in counts if said[role] == "daily" or (role in unmarked and by_shape)}
    for role in counts:
        if role in daily:
            reason = "its values rise and fall" if role in unmarked else "its header says so"
            detail = (
                f"{headers[role]!r} is taken as daily counts and added up, since {reason}. --counts overrides this."
            )
            notes.append(Note("daily counts", detail, column=role))
        elif role in unmarked and roles.fold(headers[role]) in ("cases", "case"):
            detail = f"{headers[role]!r} is taken as running totals, since it hardly falls. --counts overrides this."
            notes.append(Note("running totals", detail, column=role))
    return daily
