"""The files that a piece of work will write: each can be written, no two are one, and none is read as an input.

Inputs need not be listed. Every file of the user's is read by `files.text.read_bytes`, which asks `check_input`.
"""

import errno
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

from kermack.errors import KermackError
from kermack.files.output import destination, writing
from kermack.partials import partial_beside


@dataclass(frozen=True)
class _Target:
    label: str
    identity: tuple[int | str, ...]
    """Device and inode of the file; or of the nearest folder that exists, and then the names below it."""


_reserved: ContextVar[tuple[_Target, ...]] = ContextVar("reserved", default=())


@contextmanager
def reserved(paths: Mapping[str, Path]) -> Iterator[None]:
    """Check ``paths``, and inside refuse to read any of them. The keys name them in messages, as in ``--plot``."""
    targets = []
    for option, path in paths.items():
        with writing(path):
            if identity := _identify(path):
                targets.append(_Target(f"{option} {path}", identity))
    for first, second in permutations(targets, 2):
        if first.identity == second.identity:
            raise KermackError(f"{first.label} and {second.label} are the same file. Give each its own name.")
        if first.identity == second.identity[: len(first.identity)]:
            raise KermackError(f"{first.label} would be both a file and the folder of {second.label}. Rename one.")
    token = _reserved.set((*_reserved.get(), *targets))
    try:
        yield
    finally:
        _reserved.reset(token)


def check_input(path: Path) -> None:
    """Refuse a file that is reserved for output, under whatever name."""
    for target in _reserved.get():
        with suppress(OSError):  # the reader says what is wrong with it
            if _inode(path.stat()) == target.identity:
                raise KermackError(
                    f"{target.label} is one of the inputs, and will not be overwritten. Choose another name."
                )


def _identify(path: Path) -> tuple[int | str, ...] | None:
    """Raises if `atomic` could not write ``path``, and leaves nothing behind. None for a device or a pipe."""
    target, status = destination(path)
    if status and not stat.S_ISREG(status.st_mode):
        return None
    folder = next((parent for parent in target.parents if parent.exists()), target.parent)
    names = target.relative_to(folder).parts
    # Only trying tells: permissions say nothing of a read-only mount or a network share.
    with partial_beside(folder / names[0]) as probe:
        probe.touch(0o600, exist_ok=False)
        ignores_case = probe.with_name(probe.name.upper()).exists()
    if status:
        home = folder.stat()
        if home.st_mode & stat.S_ISVTX and os.geteuid() not in (0, status.st_uid, home.st_uid):
            raise PermissionError(errno.EPERM, "only its owner may replace it in this folder")
        return _inode(status)
    for name in names:
        with suppress(FileNotFoundError):
            (folder / name).lstat()  # raises if the name is too long
    return *_inode(folder.stat()), *(name.casefold() if ignores_case else name for name in names)


def _inode(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino
