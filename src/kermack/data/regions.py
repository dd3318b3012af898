"""Choosing a region, settling repeated rows, and adding a region's parts up."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from kermack.arrays import Array, Floats
from kermack.data.options import Duplicates, Note
from kermack.data.roles import fold
from kermack.errors import KermackError, unknown

PLACE = ["region", "subregion"]
_WHOLE = ("total", "all", "national")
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


def settle_repeats(frame: pd.DataFrame, columns: list[str], rule: Duplicates | None, notes: list[Note]) -> pd.DataFrame:
    """One row for each place and day. Without a ``rule``, of counts that disagree the largest is kept."""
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
    if (systematic := clashes > np.maximum(2, _MOST_CLASHING * days)).any():
        lines = groups["line"].get_group(clash.loc[[systematic.idxmax()]].idxmax()).tolist()
        raise KermackError(
            f"most days have several rows with different counts, as on lines {lines[0]} and {lines[1]}. Name the "
            "column that tells them apart: --column region=HEADER keeps them apart, --column subregion=HEADER adds "
            "them up. So does --duplicates sum."
        )
    for ((region, part, when), lines), differs in zip(groups["line"], clash, strict=True):
        treatment = "they differ, and the largest counts are kept" if differs else "they agree, and count once"
        detail = f"{part + ' is on ' if part else ''}lines {', '.join(map(str, lines))}; {treatment}."
        detail += " --duplicates overrides this."
        notes.append(Note("duplicate rows", detail, region, date=moment_text(when)))
    return pd.concat([frame[~repeated], merged.reset_index()], ignore_index=True)


def add_up_parts(
    frame: pd.DataFrame, columns: list[str], notes: list[Note], zeros: Collection[str] = ()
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
        if whole:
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
