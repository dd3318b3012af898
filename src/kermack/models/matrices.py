"""A vector or a matrix from a table, with or without labels, in the order of its strata."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kermack.arrays import Array, Floats
from kermack.data.grid import read_grid
from kermack.data.numbers import MISSING, Convention, is_number, marks_in, normalise, parse_numbers
from kermack.data.options import Note, ReadOptions
from kermack.errors import KermackError, counted, listing, unknown, warn
from kermack.models.schema import Stratified
from kermack.models.strata import plain_label

Axis = tuple[str, Sequence[str]]
"""A stratum and its labels."""


def read_array(path: Path, entry: Stratified, axes: Sequence[Axis]) -> Floats:
    """Rows go with the first stratum and columns with the second. A vector may be a column or a row."""
    if len(axes) > 2 or (entry.column and len(axes) > 1):
        raise KermackError(
            "'column' picks a vector, with one stratum. Leave it out."
            if entry.column
            else "a file holds a vector or a matrix. Multiply several together, or give nested lists as 'value'."
        )
    try:
        return _read(path, entry, axes)
    except KermackError as error:
        # The reader of tables names a command's options. Here they are keys beside 'file'.
        raise KermackError(_as_keys(str(error))) from None


def _as_keys(message: str) -> str:
    return re.sub(
        r"--(decimal|sheet|encoding)( point| comma)?", lambda m: f"'{m[1]}{':' * bool(m[2])}{m[2] or ''}'", message
    )


def _read(path: Path, entry: Stratified, axes: Sequence[Axis]) -> Floats:
    notes: list[Note] = []
    grid = read_grid(path, ReadOptions(encoding=entry.encoding, sheet=entry.sheet), notes)
    cells, lines = _table(grid.rows, grid.lines, axes)
    places = np.array([[f"line {line}, cell {j + 1}" for j in range(cells.shape[1])] for line in lines], dtype=object)
    if len(axes) == 2 and _order(cells[1:, 0], axes[0]) is None and _order(cells[1:, 0], axes[1]) is not None:
        cells, places = cells.T, places.T  # the labels show that it is written the other way round
    if not entry.column:
        order = _labels_first(cells, axes[0])
        cells, places = cells[:, order], places[:, order]
    if len(axes) == 2:
        chosen = _block(cells, axes[0], axes[1])
    elif entry.column:
        chosen = _column(cells, axes[0], entry.column)
    elif cells.shape[1] > cells.shape[0] or (cells.shape == (2, 2) and _order(cells[0], axes[0]) is not None):
        cells, places = cells.T, places.T
        chosen = _block(cells, axes[0], None)
    else:
        chosen = _block(cells, axes[0], None)
    cells, places = cells[np.ix_(*chosen)], places[np.ix_(*chosen)]
    convention = Convention(grid.delimiter, entry.decimal, counts=False)
    values, remark, _ = parse_numbers(cells, convention, lambda index: str(places.flat[index]))
    if (gaps := np.isnan(values)).any():
        raise KermackError(f"{places[gaps][0]}: {cells[gaps][0].strip()!r} is no value. Write a number, or 0 for none.")
    said = [note.detail for note in notes if note.kind != "encoding"]  # a wrong guess at that fails to match labels
    if remark and not marks_in(cells.ravel()) and any("," in cell for cell in cells.flat):
        said.append(remark)
    for message in said:
        warn(_as_keys(f"{path.name}: {message}"), note=True)
    return values.reshape([len(labels) for _, labels in axes])


def _table(rows: list[list[str]], lines: list[int], axes: Sequence[Axis]) -> tuple[Array, list[int]]:
    """The cells, less what is empty, comments, and lines of words above and below; and each row's line."""
    kept = [(row, line) for row, line in zip(rows, lines, strict=True) if any(map(str.strip, row))]
    kept = [(row, line) for row, line in kept if not row[0].startswith("#") or MISSING.fullmatch(row[0].strip())]
    labels = {_key(label) for _, own in axes for label in own}

    def filled(row: list[str]) -> list[str]:
        return [cell for cell in row if cell.strip()]

    def is_prose(row: list[str]) -> bool:
        return not any(is_number(c) or MISSING.fullmatch(c.strip()) or _key(c) in labels for c in filled(row))

    widest = max((len(filled(row)) for row, _ in kept if not is_prose(row)), default=0)
    while kept and is_prose(kept[-1][0]) and len(filled(kept[-1][0])) < max(widest, 2):
        kept.pop()
    while (
        len(kept) > 1 and is_prose(kept[0][0]) and (is_prose(kept[1][0]) or len(filled(kept[0][0])) == 1 < widest - 1)
    ):
        del kept[0]
    if not kept:
        raise KermackError("the file holds no numbers. Check that it is the table, and not a description of it.")
    width = max(len(row) for row, _ in kept)
    if len(kept[0][0]) == width - 1 and all(len(row) == width and row[-1].strip() for row, _ in kept[1:]):
        first = kept[0][0]
        if not all(map(is_number, first)) or all(_key(cell) in labels for cell in first):
            kept[0] = ["", *first], kept[0][1]  # R writes no cell above the rows' labels
    cells = np.full((len(kept), width), "", dtype=object)
    for own, (row, _) in zip(cells, kept, strict=True):
        own[: len(row)] = row
    return cells[:, [any(map(str.strip, column)) for column in cells.T]], [line for _, line in kept]


def _labels_first(cells: Array, axis: Axis) -> list[int]:
    """The columns to read: that of the rows' labels, wherever it is, and then all but those of remarks."""
    body, every = cells[-len(axis[1]) :], list(range(cells.shape[1]))
    words = [j for j in every if not any(is_number(cell) for cell in body[:, j])]
    found = [j for j in words if _order(body[:, j], axis) is not None]
    remarks = [j for j in words if not all(MISSING.fullmatch(cell.strip()) for cell in body[:, j])]
    others = [j for j in every if j not in found[:1]]
    return [*found[:1], *([j for j in others if j not in remarks] or others)] if found else every


def _key(label: str) -> str:
    return plain_label(" ".join(normalise(label).replace("–", "-").split()))


def _order(cells: Array, axis: Axis) -> list[int] | None:
    """Where each label is among the cells, if they are the labels."""
    # R puts an X before a header that starts with a digit, and a point for each sign in it.
    for key in (_key, lambda text: re.sub(r"^x(?=[\d.])", "", re.sub(r"[\W_]", ".", _key(text).casefold()))):
        found, wanted = [key(cell) for cell in cells], [key(label) for label in axis[1]]
        if sorted(found) == sorted(wanted) and len(set(found)) == len(found):
            return [found.index(label) for label in wanted]
    return None


def _is_numbering(cells: Array, bare: bool) -> bool:
    """Whether they are what R or pandas puts in place of labels. ``bare`` allows those that could be values."""
    keys = [_key(cell) for cell in cells]
    starts = [("V", 1), ("X", 1), *([("", 0), ("", 1)] if bare else [])]
    return any(keys == [f"{letter}{first + i}" for i in range(len(keys))] for letter, first in starts)


def _positions(cells: Array, axis: Axis, side: str, bare: bool) -> list[int]:
    if (order := _order(cells, axis)) is not None:
        return order
    if _is_numbering(cells, bare):
        return list(range(len(cells)))
    raise KermackError(
        f"the {side} are labelled {listing(cell.strip() or 'nothing' for cell in cells)}, but the labels of {axis[0]} "
        f"are {listing(axis[1])}. Make them the same, in any order, or take the labels out of the file."
    )


def _block(cells: Array, rows: Axis, columns: Axis | None) -> tuple[list[int], list[int]]:
    """The rows and the columns that hold the values, in the order of the labels."""
    wanted = len(rows[1]), len(columns[1]) if columns else 1
    top, left = cells.shape[0] - wanted[0], cells.shape[1] - wanted[1]

    def are_values(line: Array, axis: Axis | None) -> bool:
        return all(map(is_number, line)) and (axis is None or _order(line, axis) is None)

    corner = top == left == 1 and not is_number(cells[0, 0])
    if (
        not {top, left} <= {0, 1}
        or (top and not corner and are_values(cells[0, left:], columns))
        or (left and not corner and are_values(cells[top:, 0], rows))
    ):
        raise _wrong_shape(cells, rows, columns)
    down = _positions(cells[top:, 0], rows, "rows", corner) if left else range(wanted[0])
    across = _positions(cells[0, left:], columns, "columns", corner) if top and columns else range(wanted[1])
    if columns and columns[0] == rows[0] and top != left:
        # A square matrix that is labelled on one side has the same order on the other.
        down = across = across if top else down
    return [top + i for i in down], [left + j for j in across]


def _wrong_shape(cells: Array, rows: Axis, columns: Axis | None) -> KermackError:
    top = int(not any(map(is_number, cells[0, 1:] if cells.shape[1] > 1 else cells[0])))
    left = int(not any(map(is_number, cells[top:, 0])))
    found = f"{counted(cells.shape[0] - top, 'row')} and {counted(cells.shape[1] - left, 'column')}"
    if columns is None:
        remedy = "Name one with 'column'." if cells.shape[1] - left > 1 and top else "Correct the file or the strata."
        return KermackError(
            f"the file has {found}, but {rows[0]} needs one line of {len(rows[1])} values. {remedy} "
            "For a series with a column for each group, add 'between: linear'."
        )
    return KermackError(
        f"the file has {found}, but {rows[0]} by {columns[0]} needs {len(rows[1])} by {len(columns[1])}, with or "
        "without labels. Correct the file, the strata or the order of 'by'."
        + " A long table, with a row for each pair, must be pivoted first."
        * (len(cells) >= len(rows[1]) * len(columns[1]))
    )


def _column(cells: Array, axis: Axis, name: str) -> tuple[list[int], list[int]]:
    headers = [_key(cell).casefold() for cell in cells[0]]
    if (wanted := _key(name).casefold()) not in headers:
        raise unknown("column", name, (cell.strip() for cell in cells[0] if cell.strip()))
    if headers.count(wanted) > 1:
        raise KermackError(f"{headers.count(wanted)} columns are called {name!r}. Rename all but one.")
    if len(cells) - 1 != len(axis[1]):
        raise KermackError(
            f"the column {name!r} has {counted(len(cells) - 1, 'row')}, but {axis[0]} has {len(axis[1])} labels. "
            "Correct the file or the strata."
        )
    index = headers.index(wanted)
    others = {header: cells[1:, j] for j, header in enumerate(headers) if j != index}
    # Row numbers match the labels 1, 2, 3 by chance, so a column with the stratum's name or any name comes first.
    ranked = sorted(others, key=lambda header: (header != axis[0].casefold(), not header))
    labelled = [h for h in ranked if h == axis[0].casefold() or _order(others[h], axis) is not None]
    labelled += [h for h in ranked if not any(map(is_number, others[h]))]
    if index and all(map(is_number, axis[1])) and all(_key(cell).isdigit() for cell in cells[1:, 0]):
        labelled += [headers[0]] if {_key(cell) for cell in cells[1:, 0]} & set(axis[1]) else []
    order = _positions(others[labelled[0]], axis, "rows", True) if labelled else range(len(axis[1]))
    return [1 + i for i in order], [index]
