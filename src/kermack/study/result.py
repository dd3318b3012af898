"""What a computed entry leaves: values in JSON, format 1, and a main table in CSV or npz."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kermack.errors import KermackError
from kermack.files.output import atomic, json_text, plain, unguard_text, write_bytes, write_csv
from kermack.study.paths import draws_file

FORMAT = 1
TEXT_COLUMNS = ("region", "scenario", "series", "run_label", "fit", "parameter", "reason", "warnings")


@dataclass
class Result:
    values: dict[str, Any]
    main: pd.DataFrame | Callable[[], pd.DataFrame] | None = None
    """The main table, or how to read it. None if the step wrote the file itself."""
    extra: dict[str, Any] = field(default_factory=dict)
    """Further tables, or how to read them. All but the posterior's draws are kept in the JSON file."""

    def __post_init__(self) -> None:
        self.values = plain(self.values)

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.main() if callable(self.main) else self.main

    def other(self, name: str) -> pd.DataFrame:
        if not isinstance(self.extra[name], pd.DataFrame):
            frame = self.extra[name]() if callable(self.extra[name]) else pd.DataFrame(self.extra[name])
            self.extra[name] = frame.astype({c: float for c in frame if frame[c].isna().all()})
        return self.extra[name]

    def with_totals(self, table: pd.DataFrame) -> pd.DataFrame:
        """With a column for each stratified state whose elements are all there."""
        groups = self.values.get("groups", {})
        wholes = [name for name in self.values.get("whole_states", ()) if name in groups and name not in table]
        return table.assign(
            **{name: sum(table[own] for own in groups[name]) for name in wholes if groups[name].keys() <= set(table)}
        )

    def label(self, name: str) -> str:
        return str(self.values.get("labels", {}).get(name, name))


def save(result: Result, values_path: Path, table_path: Path, fingerprint: str) -> None:
    """The values go last: while they are absent, nothing takes the result for whole."""
    if result.main is not None and table_path.suffix == ".npz":
        with atomic(table_path) as stream:
            columns = {n: c.to_numpy(dtype=str if c.dtype.kind == "O" else None) for n, c in result.table.items()}
            np.savez(stream, allow_pickle=False, **columns)
    elif result.main is not None:
        write_csv(table_path, result.table)
    if "posterior" in result.extra:
        write_csv(draws_file(values_path), result.other("posterior"))
    tables = {name: result.other(name).to_dict("list") for name in result.extra if name != "posterior"}
    content = {"format": FORMAT, "fingerprint": fingerprint, "values": result.values, "tables": tables}
    write_bytes(values_path, json_text(content).encode())


def read_json(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        version = content["format"]
    except (OSError, ValueError, KeyError, TypeError):
        raise KermackError(f"{path} is missing or damaged. Delete it and build again.") from None
    if version != FORMAT:
        raise KermackError(f"{path} has format {version}, and this kermack reads format {FORMAT}. Upgrade kermack.")
    return content


def read_table(path: Path) -> pd.DataFrame:
    if path.suffix == ".npz":
        with np.load(path, allow_pickle=False) as arrays:
            return pd.DataFrame(dict(arrays))
    # Only an empty cell is unknown: NA is Namibia.
    frame = pd.read_csv(
        path,
        keep_default_na=False,
        na_values=[""],
        dtype=dict.fromkeys(TEXT_COLUMNS, str),
        skip_blank_lines=False,
        low_memory=False,
    ).rename(columns=unguard_text)
    for name, column in frame.items():
        if column.dtype.kind == "O":
            frame[name] = column.fillna("").map(unguard_text)
    return frame


def read_written(path: Path) -> pd.DataFrame:
    """A CSV file's cells, as text."""
    return pd.read_csv(path, dtype=str, keep_default_na=False, skip_blank_lines=False).fillna("")


def load(values_path: Path, table_path: Path) -> Result:
    content = read_json(values_path)
    sampled = isinstance(content["values"].get("sampling"), dict) and "priors" in content["tables"]
    draws = {"posterior": lambda: read_table(draws_file(values_path))} if sampled else {}
    return Result(content["values"], lambda: read_table(table_path), content["tables"] | draws)
