"""One region's counts as running totals, with a note of everything that looks wrong in them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kermack.arrays import Array, Floats
from kermack.data.options import Note

JUMP_FACTOR, JUMP_WINDOW, JUMP_LEAST = 3.0, 7, 100
# Recoveries that stand still for this many days, while this many cases come in, are no longer being counted.
STALL_DAYS, STALL_CASES = 60, 1000
_AS_PUBLISHED = "--as-published keeps the figures."


def _day(day: np.datetime64) -> str:
    return str(day.astype("datetime64[D]"))


def usual_spacing(days: Array) -> int:
    gaps = np.diff(days).astype("timedelta64[D]").astype(int)
    return int(np.bincount(gaps).argmax()) if gaps.size else 1


def gaps_before(days: Array) -> Array:
    """For each row, whether rows are missing just before it."""
    spacing = usual_spacing(days)
    slack = 3 if spacing >= 28 else 0  # months differ in length
    return np.append(False, np.diff(days).astype("timedelta64[D]").astype(int) > spacing + slack)


def note_missing_days(region: str, days: Array, notes: list[Note]) -> None:
    for row in np.flatnonzero(gaps_before(days)):
        detail = f"no rows between {_day(days[row - 1])} and {_day(days[row])}; nothing is filled in."
        notes.append(Note("missing days", detail, region, date=_day(days[row - 1] + np.timedelta64(1, "D"))))


def note_missing_values(region: str, column: str, days: Array, values: Floats, notes: list[Note]) -> None:
    missing = np.isnan(values)
    if missing.any():
        detail = f"{missing.sum()} value(s) are unknown and stay empty."
        notes.append(Note("missing values", detail, region, column, _day(days[missing.argmax()])))


def running_total(region: str, column: str, days: Array, daily: Floats, notes: list[Note]) -> Floats:
    """From the first reported value on. One unknown day makes every later total unknown."""
    started = np.logical_or.accumulate(~np.isnan(daily))
    broken = np.append(False, started[:-1]) & (np.isnan(daily) | gaps_before(days))
    if broken.any():
        detail = f"a daily count is missing, so later totals are unknown. The daily counts remain, as new_{column}."
        detail += " --absent zero counts days without a row as zero." * bool(gaps_before(days)[broken.argmax()])
        notes.append(Note("total unknown", detail, region, column, _day(days[broken.argmax()])))
    elif (np.diff(days) < np.timedelta64(usual_spacing(days) * 18, "h")).any():
        detail = "the totals add up the rows that there are. --absent zero counts the days between them as zero."
        notes.append(Note("uneven rows", detail, region, column))
    return np.where(started & ~np.logical_or.accumulate(broken), np.nancumsum(daily), np.nan)


def without_unreported(region: str, days: Array, recovered: Floats, confirmed: Floats, notes: list[Note]) -> Floats:
    """Recoveries, unknown where a publisher wrote zero or the last figure after it stopped counting."""
    stopped = (recovered == 0) & np.logical_or.accumulate(recovered > 0)
    if stopped.any():
        detail = (
            f"falls to zero on {stopped.sum()} day(s), which are taken as unknown, as is 'active' then. {_AS_PUBLISHED}"
        )
        notes.append(Note("reporting stopped", detail, region, "recovered", _day(days[stopped.argmax()])))
    result = np.where(stopped, np.nan, recovered)
    known = np.flatnonzero(~np.isnan(result))
    if not known.size:
        return result
    changed = known[result[known] != result[known[-1]]]
    since = known[known > changed[-1]][0] if changed.size else known[0]
    later = np.flatnonzero(confirmed[since : known[-1] + 1] > np.nan_to_num(confirmed[since]) + STALL_CASES)
    if later.size and days[known[-1]] - days[since + later[0]] > np.timedelta64(STALL_DAYS, "D"):
        detail = (
            f"stays at {result[since]:,.0f} while cases go on rising; taken as unknown after this day. {_AS_PUBLISHED}"
        )
        notes.append(Note("reporting stopped", detail, region, "recovered", _day(days[since])))
        result[since + 1 :] = np.nan
    return result


def note_falls_and_jumps(region: str, column: str, days: Array, totals: Floats, notes: list[Note]) -> None:
    known = ~np.isnan(totals)
    days, totals = days[known], totals[known]
    if (totals < 0).any():
        notes.append(Note("negative count", "kept as published.", region, column, _day(days[totals.argmin()])))
    steps = np.diff(totals)
    for row in np.flatnonzero(steps < 0):
        detail = f"falls by {-steps[row]:,.0f}; kept as published."
        notes.append(Note("falling count", detail, region, column, _day(days[row + 1])))
    if steps.size <= JUMP_WINDOW:
        return
    pace = steps / np.diff(days).astype("timedelta64[D]").astype(int)
    # Against the second largest neighbour, so that a jump spread over two days still shows.
    around = np.delete(sliding_window_view(np.pad(pace, JUMP_WINDOW), 2 * JUMP_WINDOW + 1), JUMP_WINDOW, axis=1)
    usual = np.sort(around, axis=1)[:, -2]
    for row in np.flatnonzero((pace > JUMP_FACTOR * usual) & (pace >= JUMP_LEAST) & (pace >= around.max(axis=1))):
        detail = f"rises by {steps[row]:,.0f}, far more than in the week on either side; kept as published."
        notes.append(Note("sudden jump", detail, region, column, _day(days[row + 1])))
