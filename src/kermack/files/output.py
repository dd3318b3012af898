"""Writing results: whole or not at all, and safe to open in a spreadsheet."""

import errno
import json
import math
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from kermack.errors import KermackError
from kermack.files.permissions import check_writable, create_like
from kermack.partials import partial_beside
from kermack.partials import remove_partials as remove_partials

if TYPE_CHECKING:
    import pandas as pd

_CELLS_AT_ONCE = 50_000  # no signal is answered while they are written
_LONG = 1000  # rows
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_REMEDIES: dict[int | None, str] = {
    errno.ENOTDIR: "A file stands where the path needs a folder. Choose another path",
    errno.ENAMETOOLONG: "Choose a shorter name",
    errno.ELOOP: "Mend the link or choose another name",
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT), "Choose a folder that you can write to"),
}


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A stream whose content takes the place of ``path`` once all of it is on disk. The permissions stay."""
    with writing(path):
        target, status = destination(path)
        if status and not stat.S_ISREG(status.st_mode):  # a device or a pipe cannot be replaced, only written to
            with path.open("wb") as stream:
                yield stream
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial_beside(target) as partial:
            with create_like(partial, target, status) as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)


def destination(path: Path) -> tuple[Path, os.stat_result | None]:
    """Where ``path`` leads, and the status of what is there, if anything. Refuses a folder or a read-only file."""
    target = Path(os.path.realpath(path))
    for name in (path, target):  # only the first finds the pipe behind /dev/stdout, only the second new/../old.csv
        with suppress(FileNotFoundError):
            status = name.stat()
            if stat.S_ISDIR(status.st_mode):
                raise KermackError(f"{path} is a folder. Name a file in it.")
            check_writable(name, status)
            return target, status
    return target, None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report an error of the system's as a failure to write ``path``."""
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno, "Free some space or check the folder's permissions")
        raise KermackError(
            f"{path}: cannot write the file: {error.strerror or error}. {remedy}, then run the command again."
        ) from None


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as stream:
        stream.write(content)


def plain(value: Any) -> Any:
    """``value`` in JSON's own types. What is not a finite number becomes null."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_columns(table: "pd.DataFrame") -> dict[str, list[Any]]:
    return {name: column.astype(object).where(column.notna(), None).tolist() for name, column in table.items()}


def json_text(value: Any) -> str:
    return json.dumps(plain(value), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def guard_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and _FORMULA.match(cell.lstrip("'")) and not _NUMBER.fullmatch(cell)
    return "'" + cell if risky else cell


def unguard_text(cell: Any) -> Any:
    guarded = isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell.lstrip("'"))
    return cell[1:] if guarded else cell


def _lines(numbers: Any, prefix: bytes) -> bytes:
    """Rows of floats as pandas writes them, but ten times as fast, each after ``prefix``."""
    import orjson

    numbers, size = numbers.copy(order="C"), abs(numbers)
    odd = ~((size < 1e-9) | ((size >= 1e-4) & (size < math.inf)))  # those that JSON would spell otherwise
    texts = tuple(b"%r" % number if number == number else b"" for number in numbers[odd].tolist())
    numbers[odd] = math.nan
    rows = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].translate(
        bytes.maketrans(b"nu", b"%b"), b"l["
    )
    return prefix + (rows % texts).replace(b"],", b"\n" + prefix) + b"\n"


def stream_csv(frame: "pd.DataFrame", stream: IO[bytes], header: bool = True) -> None:
    """Write UTF-8 CSV at full precision, with unknown values empty."""
    safe = frame.rename(columns=guard_text)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            column = safe.iloc[:, position]
            if any(guard_text(cell) is not cell for cell in column.unique()):
                safe.isetitem(position, column.astype(object).map(guard_text))
    form = {"index": False, "lineterminator": "\n", "encoding": "utf-8"}
    # A long table is all numbers, but perhaps for the name of its scenario.
    named = len(safe) > _LONG and safe.dtypes.iloc[0].kind == "O" and safe.iloc[:, 0].nunique(dropna=False) == 1
    numbers = safe.iloc[:, int(named) :]
    if len(safe) <= _LONG or numbers.shape[1] < 2 or (numbers.dtypes != "float64").any():
        safe.to_csv(stream, header=header, **form)
        return
    safe.iloc[:0].to_csv(stream, header=header, **form)
    prefix = (
        safe.iloc[:1, :1].set_axis(["name"], axis=1).assign(rest="").to_csv(header=False, **form)[:-1] if named else ""
    )
    cells = numbers.to_numpy()
    for first in range(0, len(cells), rows := max(1, _CELLS_AT_ONCE // cells.shape[1])):
        stream.write(_lines(cells[first : first + rows], prefix.encode()))


def write_csv(path: Path, frame: "pd.DataFrame") -> None:
    with atomic(path) as stream:
        stream_csv(frame, stream)
