"""A user's own table, for the report."""

from pathlib import Path

import pandas as pd

from kermack.data.grid import read_grid
from kermack.data.options import Note, ReadOptions
from kermack.errors import KermackError, located, unknown, warn
from kermack.study.context import Context
from kermack.study.spec.study import Table
from kermack.study.steps.table import write_table


def read_cells(path: Path, name: str) -> pd.DataFrame:
    """The first row that is not empty is the header, and each cell stays as it is written."""
    notes: list[Note] = []
    with located(name):
        grid = read_grid(path, ReadOptions(), notes)
        filled = [(line, row) for line, row in zip(grid.lines, grid.rows, strict=True) if any(map(str.strip, row))]
        if not filled:
            raise KermackError("the file holds no table.")
        header = [cell.strip() for cell in filled[0][1]]
        for line, row in filled[1:]:
            if any(map(str.strip, row[len(header) :])):
                raise KermackError(
                    f"line {line} has {len(row)} cells, but the header has {len(header)}. The header must be the first "
                    f"line, and a cell that holds {grid.delimiter!r} needs quotes."
                )
    for note in notes:
        warn(f"{name}: {note.detail}", note=True)
    return pd.DataFrame([(row + [""] * len(header))[: len(header)] for _, row in filled[1:]], columns=header)


def copy(entry: Table, context: Context) -> None:
    table = read_cells(context.project.root / str(entry.file), str(entry.file))
    header = list(table.columns)
    with located(entry.file):
        for name in entry.columns.values():
            if name not in header:
                raise unknown("column", name, header)
    if entry.columns:
        table = table.iloc[:, [header.index(name) for name in entry.columns.values()]]
        table.columns = list(entry.columns)
    write_table(table, entry, context)
