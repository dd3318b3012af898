"""Choosing a region, settling repeated rows, and adding a region's parts up."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from kermack.arrays import Array, Floats
from kermack.data.options import Duplicates, Note
from kermack.data.roles import fold
from kermack.errors import KermackError, unknown

PLACE = ["region", "subregion"]
_WHOLE = ("total", "all", "national")
_WHOLE_NAME = re.compile(r"\b(all|total|overall|whole|statewide|nationwide|gesamt|insgesamt)\b", re.IGNORECASE)
# If more of a region's rows than this clash, they are not slips: the file has a column that tells them apart.
_MOST_CLASHING = 0.5
_RULES = {"largest": "max", "last": "last", "sum": "sum"}


def find_region(frames: list[pd.DataFrame], wanted: str) -> tuple[str, str]:
    """The level (``region`` or ``subregion``) and the spelling of the place that the user means."""
    names = {level: sorted({name for frame in frames for name in frame[level].unique()} - {""}) for level in PLACE}
    if not names["region"]:
        raise KermackError("the data have no column of regions. Leave the region out, or give --column region=HEADER.")
    for level in PLACE:
        for same in (str.strip, fold):
            found = [name for name in names[level] if same(name) == same(wanted)]
            if len(found) == 1:
                return level, found[0]
    raise unknown("region", wanted, names["region"] + names["subregion"])


def restrict(frame: pd.DataFrame, level: str, name: str) -> pd.DataFrame:
    rows = frame[frame[level] == name]
    if level == "subregion" and rows["region"].nunique() > 1:
        raise KermackError(f"{name!r} is a part of several regions: {', '.join(rows['region'].unique())}.")
    return rows.assign(region=name, subregion="") if level == "subregion" else rows


def moment_text(when: object) -> str:
    return f"{when:g}" if isinstance(when, float) else str(pd.Timestamp(when)).removesuffix(" 00:00:00")


def merge_repeats(frame: pd.DataFrame, key: list[str], columns: list[str], rule: str) -> pd.DataFrame:
    """One row for each ``key``, by the rule that the user gave. A sum with an unknown part is unknown."""
    groups = frame.groupby(key, as_index=False)[columns]
    return groups.sum(skipna=False) if rule == "sum" else groups.agg(_RULES[rule])


def _remedy(header: str | None) -> str:
    if header:
        return (
            f"{header!r} tells them apart: --column region={header} keeps them apart; or, if they are parts of one "
            f"count, --column subregion={header} adds them up."
        )
    return (
        "Name the column that tells them apart, with --column region=HEADER. If each row is one case, give --counts "
        "rows. Only if all rows of a day are parts of one count, give --duplicates sum."
    )


def settle_repeats(
    frame: pd.DataFrame, columns: list[str], rule: Duplicates | None, notes: list[Note], label: Callable[[], str | None]
) -> pd.DataFrame:
    """One row for each place and day. Without a ``rule``, of counts that disagree the largest is kept.

    ``label`` finds the column that tells such rows apart.
    """
    key = [*PLACE, "when"]
    repeated = frame.duplicated(key, keep=False)
    if not repeated.any():
        return frame
    if rule == "keep":
        raise KermackError("case counts have one row for each day, so --duplicates must be largest, last or sum.")
    if rule:
        return merge_repeats(frame, key, columns, rule)
    groups = frame[repeated].groupby(key, sort=True)
    merged = groups[columns].max()
    clash = (merged > groups[columns].min()).any(axis=1)
    clashes = clash.groupby("region").sum()
    days = frame.drop_duplicates(key).groupby("region").size()[clashes.index]
    crowded = (frame.groupby("region").size()[clashes.index] > 3 * days) & (clashes > 2)
    if (systematic := crowded | (clashes > np.maximum(2, _MOST_CLASHING * days))).any():
        lines = groups["line"].get_group(clash.loc[[systematic.idxmax()]].idxmax()).tolist()
        raise KermackError(
            f"most days have several rows with different counts, as on lines {lines[0]} and {lines[1]}. "
            + _remedy(label())
        )
    for ((region, part, when), lines), differs in zip(groups["line"], clash, strict=True):
        treatment = "they differ, and the largest counts are kept" if differs else "they agree, and count once"
        detail = f"{part + ' is on ' if part else ''}lines {', '.join(map(str, lines))}; {treatment}."
        detail += " --duplicates overrides this."
        notes.append(Note("duplicate rows", detail, region, date=moment_text(when)))
    return pd.concat([frame[~repeated], merged.reset_index()], ignore_index=True)


def _total_among(values: Floats, names: list[str], region: str) -> int | None:
    """The part that is the sum of the others, in ``values`` of (days, parts, columns).

    Under a name such as 'All counties' or the region's own, it may be a little off, as by cases of unknown place.
    """
    known = np.nan_to_num(values)
    part = int(known.sum(axis=(0, 2)).argmax())
    own, rest = known[:, part], known.sum(axis=1) - known[:, part]
    if not own.any():
        return None
    if fold(names[part]) == fold(region) or _WHOLE_NAME.search(names[part]):
        return part if np.abs(own - rest)[own != 0].sum() <= 0.1 * np.abs(own).sum() else None
    # Two equal parts, or a few small numbers, can agree by chance.
    telling = known.any(axis=(0, 2)).sum() > 2 and (len(np.unique(own[own != 0])) > 2 or own.max() >= 100)
    return part if telling and (own == rest)[own != 0].mean() >= 0.9 else None


def add_up_parts(
    frame: pd.DataFrame, columns: list[str], notes: list[Note], zeros: Collection[str] = (), as_published: bool = False
) -> pd.DataFrame:
    """Each region's totals, indexed by region and day. A part with an unknown value makes the total unknown.

    So does a part that skips a day, except in the columns ``zeros``.
    """
    parts = frame.groupby("region", sort=True)["subregion"].nunique()
    divided = frame["region"].isin(parts.index[parts > 1])
    totals = [frame.loc[~divided, ["region", "when", *columns]]]
    for region, rows in frame[divided].groupby("region", sort=True):
        codes, names = pd.factorize(rows["subregion"], sort=True)
        day, days = pd.factorize(rows["when"], sort=True)
        values = np.zeros((len(days), len(names), len(columns)))
        present = np.zeros(values.shape[:2], dtype=bool)
        values[day, codes], present[day, codes] = rows[columns].to_numpy(), True
        whole = [i for i, name in enumerate(names) if fold(name) in _WHOLE]
        if not whole and not as_published and (total := _total_among(values, list(names), region)) is not None:
            detail = (
                f"{names[total]!r} is the sum of the other parts, so it is taken alone. --as-published adds it to them."
            )
            notes.append(Note("summed", detail, region))
            sums = np.where(present[:, total, None], values[:, total], values.sum(axis=1))
        elif whole:
            notes.append(
                Note(
                    "summed",
                    f"took the rows marked {names[whole[0]]!r} and not their parts. --region takes a part too.",
                    region,
                )
            )
            sums = np.where(present[:, whole[0], None], values[:, whole[0]], np.nan)
        else:
            notes.append(
                Note(
                    "summed",
                    f"added up {len(names)} parts. --region takes one of them too.",
                    region,
                    ", ".join(columns),
                )
            )
            skipped = np.isin(columns, list(zeros))
            sums = values.sum(axis=1)
            if not skipped.all():
                sums = np.where(skipped, sums, _sum_of_parts(values, present, list(names), days, region, notes))
        totals.append(pd.DataFrame(sums, columns=columns).assign(region=region, when=days))
    return pd.concat(totals).set_index(["region", "when"])


def _sum_of_parts(
    values: Floats, present: Array, names: list[str], days: pd.Index, region: str, notes: list[Note]
) -> Floats:
    sums = values.sum(axis=1)
    arrivals: Any = (present[1:] & ~present[:-1]).any(axis=1)
    for day, part in np.argwhere(present[:-1] & ~present[1:] & (values[:-1] > 0).any(axis=2)):
        back = np.flatnonzero(present[day + 1 :, part])
        # A part that goes as another comes has been renamed or merged; one that only skips days is missing.
        if back.size and not arrivals[day]:
            sums[day + 1 : day + 1 + back[0]] = np.nan
            detail = f"has no row for {back[0]} day(s), so the region's totals are unknown then."
            detail += " For daily counts, --absent zero overrides this."
        else:
            detail = "is no longer listed; the totals add up the parts that are."
        label = names[part] or "the row without a part's name"
        notes.append(Note("part missing", f"{label} {detail}", region, date=moment_text(days[day + 1])))
    return sums
