"""Writing results: whole or not at all, and safe to open in a spreadsheet."""

import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from kermack.errors import KermackError
from kermack.partials import partial_beside
from kermack.partials import remove_partials as remove_partials

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A stream whose content takes the place of ``path`` once all of it is on disk."""
    # A device or a pipe cannot be replaced, only written to.
    in_place = path.exists() and not path.is_file()
    target = path.resolve()
    try:
        if in_place:
            with path.open("wb") as stream:
                yield stream
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial_beside(target) as partial:
            with partial.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
    except OSError as error:
        raise KermackError(
            f"{path}: cannot write the file: {error.strerror or error}. "
            "Free some space or check the folder's permissions, then run the command again."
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


def json_text(value: Any) -> str:
    return json.dumps(plain(value), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def guard_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and _FORMULA.match(cell.lstrip("'")) and not _NUMBER.fullmatch(cell)
    return "'" + cell if risky else cell


def unguard_text(cell: Any) -> Any:
    guarded = isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell.lstrip("'"))
    return cell[1:] if guarded else cell


def stream_csv(frame: "pd.DataFrame", stream: IO[bytes], header: bool = True) -> None:
    """Write UTF-8 CSV at full precision, with unknown values empty."""
    safe = frame.rename(columns=guard_text)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            column = safe.iloc[:, position]
            if any(guard_text(cell) is not cell for cell in column.unique()):
                safe.isetitem(position, column.astype(object).map(guard_text))
    safe.to_csv(stream, index=False, header=header, lineterminator="\n", encoding="utf-8")


def write_csv(path: Path, frame: "pd.DataFrame") -> None:
    with atomic(path) as stream:
        stream_csv(frame, stream)
