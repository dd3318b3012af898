"""Whether each count is a running total or is new in its row, and rows of zeros for days that a file leaves out."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from kermack import limits
from kermack.arrays import Array, Floats
from kermack.data import roles
from kermack.data.options import OTHERS, Note, ReadOptions
from kermack.errors import KermackError, listing, unknown


def looks_daily(values: Floats, starts: Array) -> bool:
    """Running totals fall rarely and by little; daily counts fall about as much as they rise."""
    steps = np.diff(values)[~starts[1:]]
    steps = steps[~np.isnan(steps) & (steps != 0)]
    return bool(steps.size and (steps < 0).mean() > 0.2 and -steps[steps < 0].sum() > 0.3 * steps[steps > 0].sum())


def _stated(headers: dict[str, list[str]], options: ReadOptions) -> dict[str, str]:
    """What the user has said of each role. A column may be named by its role or by its header."""
    counts = options.counts if isinstance(options.counts, dict) else {OTHERS: options.counts}
    others = counts.get(OTHERS)
    stated: dict[str, str] = dict.fromkeys(headers, others) if others and others != "rows" else {}
    names = {name: role for role, own in headers.items() for name in own} | {role: role for role in headers}
    for name, kind in counts.items():
        if name != OTHERS and kind:
            meant = [role for known, role in names.items() if roles.fold(known) == roles.fold(name)]
            if not meant:
                raise KermackError(f"--counts: {unknown('column of counts', name, names)}")
            stated[meant[-1]] = kind
    return stated


def daily_roles(
    counts: dict[str, Floats], starts: Array, headers: dict[str, list[str]], options: ReadOptions, notes: list[Note]
) -> set[str]:
    """Each column is judged alone. ``starts`` marks each region's first row; ``headers`` has one for each file."""
    stated, daily, totals = _stated(headers, options), set(), []
    for role, values in counts.items():
        said, header = set(map(roles.header_says, headers[role])) - {"nothing"}, headers[role][0]
        if role in stated:
            daily |= {role} if stated[role] == "daily" else set()
            continue
        if len(said) > 1:
            raise KermackError(
                f"{role} is a daily count in one file and a running total in another ({listing(headers[role])}). "
                "Clean each by itself, and then join the results."
            )
        if role == "recovered":  # zeros to the end are how publishers stop counting
            values = np.where(np.logical_or.accumulate(values[::-1] > 0)[::-1], values, np.nan)
        uneven = looks_daily(values, starts)
        if said == {"daily"} or (uneven and not said):
            daily.add(role)
            reason = "its header says so" if said else "its values rise and fall"
            detail = f"{header!r} is taken as daily counts and added up, since {reason}. "
            notes.append(Note("daily counts", detail + f"--counts {role}=cumulative overrides this.", column=role))
        elif uneven:
            detail = f"{header!r} is taken as running totals, as its header says, though its values rise and fall. "
            notes.append(Note("running totals", detail + f"--counts {role}=daily overrides this.", column=role))
        elif not said and not np.isnan(values).all():
            totals.append(role)
    if totals:
        detail = (
            f"{listing(repr(headers[role][0]) for role in totals)}: taken as running totals, since the values hardly "
            f"fall. If they are new in each row, give --counts daily, or --counts {totals[0]}=daily for one column."
        )
        notes.append(Note("running totals", detail))
    return daily


def _every_step(days: pd.Series) -> pd.DatetimeIndex:
    """From the first day to the last, by months or weeks if all of them fall so, and otherwise by days."""
    known = pd.DatetimeIndex(days.unique()).sort_values()
    months = 12 * known.year + known.month
    if len(known) > 2 and (known.is_month_end.all() or known.day.nunique() == 1):
        end, step = known.is_month_end.all(), int(np.gcd.reduce(np.diff(months)))
        step = next(usual for usual in (12, 3, 1) if step % usual == 0)
        frequency = pd.offsets.MonthEnd(step) if end else pd.DateOffset(months=step)
    else:
        frequency = "7D" if len(known) > 2 and known.day_of_week.nunique() == 1 else "D"
    return pd.date_range(known[0], known[-1], freq=frequency, unit=known.unit).union(known)


def with_absent_days(
    frame: pd.DataFrame, zeros: Collection[str], notes: list[Note], whole: bool = False
) -> pd.DataFrame:
    """``frame`` is indexed by region and day. Added rows are zero in ``zeros``, and unknown elsewhere.

    Each region is filled from its first row to its last; or with ``whole``, over the span of them all.
    """
    rows = frame.index.to_frame(index=False)
    steps, added = _every_step(rows["when"]), []
    remedy = f"The dates run from {steps[0].date()} to {steps[-1].date()}: check their years."
    limits.require_at_most(len(steps), limits.FILLED_DAYS, "days to fill in", remedy)
    for region, own in rows.groupby("region")["when"]:
        absent = (steps if whole else steps[(steps > own.min()) & (steps < own.max())]).difference(own)
        if len(absent):
            added.append(pd.DataFrame({"region": region, "when": absent} | dict.fromkeys(zeros, 0.0)))
            notes.append(Note("absent days", f"{len(absent):,} row(s) are added, with zero {listing(zeros)}.", region))
    return pd.concat([frame, *(part.set_index(["region", "when"]) for part in added)]).sort_index()
