"""A file that takes the place of another is open to the same people, and at no moment to more."""

import errno
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

from kermack.errors import KermackError

_ACCESS_LIST = "system.posix_acl_access"


def check_writable(path: Path, status: os.stat_result) -> None:
    # Replacing would not fail by itself: root may write to anything, and anyone may rename in a folder of their own.
    if not (status.st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise KermackError(f"{path} is read-only, so it is not overwritten. Make it writable or choose another name.")


def create_like(path: Path, original: Path, status: os.stat_result | None) -> IO[bytes]:
    """A new file at ``path``, with the owner, group and mode of ``original``. ``status`` is None if there is none."""
    if status is None or sys.platform == "win32":
        return path.open("xb")

    def opener(name: str, flags: int) -> int:
        descriptor = os.open(name, flags, status.st_mode & 0o600)
        with suppress(OSError):  # some file systems have no permissions; the file then stays private
            _copy_permissions(descriptor, original, status)
        return descriptor

    return open(path, "xb", opener=opener)


def _copy_permissions(descriptor: int, original: Path, status: os.stat_result) -> None:
    with suppress(OSError):
        os.fchown(descriptor, -1, status.st_gid)
    mode = status.st_mode & 0o777
    if os.fstat(descriptor).st_gid != status.st_gid:
        # Its group is now other people, so they and the rest get only what both had.
        shared = mode & mode >> 3 & 0o7
        mode = mode & 0o700 | shared << 3 | shared
    elif sys.platform == "linux":
        _copy_access_list(descriptor, original)
    os.fchmod(descriptor, mode)
    os.fchown(descriptor, status.st_uid, -1)  # last, since only root may


def _copy_access_list(descriptor: int, original: Path) -> None:
    """Under such a list the group's bits are a ceiling for the people it names, and not the group's own rights."""
    with suppress(OSError):
        os.removexattr(descriptor, _ACCESS_LIST)  # inherited from the folder
    try:
        os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(original, _ACCESS_LIST))
    except OSError as error:
        if error.errno not in (errno.ENODATA, errno.ENOTSUP):
            raise
