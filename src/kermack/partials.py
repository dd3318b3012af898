"""The files that this process has begun and not finished, so that one that is told to stop leaves none."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# There is no lock, since a signal handler would wait for ever on one that its own thread holds.
_owners: dict[Path, int] = {}


@contextmanager
def partial_beside(target: Path) -> Iterator[Path]:
    """An unused name in the folder of ``target``. Whatever has that name afterwards is deleted."""
    partial = target.with_name(f".{os.urandom(16).hex()}.partial")
    _owners[partial] = os.getpid()
    try:
        yield partial
    finally:
        with suppress(OSError):
            partial.unlink()
        del _owners[partial]


def remove_partials() -> None:
    """Delete this process's partial files. It never raises, and is safe in a signal handler or another thread."""
    for partial, owner in _owners.copy().items():
        if owner == os.getpid():  # a fork inherits the list, but not the files
            with suppress(OSError):
                partial.unlink()
