"""Folders and files that no other user can have written. Root counts as no other user.

Every check is made on an open descriptor, which is then used, so nothing can be swapped in between. A system without
owners and descriptors of folders, such as Windows, is left to its own access lists.
"""

import errno
import os
import shlex
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

CHECKED = all(hasattr(os, name) for name in ("geteuid", "O_NOFOLLOW", "O_DIRECTORY")) and (
    os.open in getattr(os, "supports_dir_fd", ())
)
MOST_LINKS = 40
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH


class Untrusted(Exception):
    """Its text is the reason, then the remedy."""


def _flags(*names: str) -> int:
    return sum(getattr(os, name, 0) for name in names)


def _is_ours(status: os.stat_result) -> bool:
    return status.st_uid in (0, os.geteuid())


@dataclass(frozen=True)
class Folder:
    path: Path
    descriptor: int | None

    def _place(self, name: str) -> str | Path:
        return self.path / name if self.descriptor is None else name

    def open(self, name: str, flags: int) -> int:
        """A descriptor of a plain file that no one else can write. A new one is private."""
        flags |= _flags("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY")  # opening a pipe would otherwise wait
        descriptor = os.open(self._place(name), flags, 0o600, dir_fd=self.descriptor)
        status = os.fstat(descriptor)
        if stat.S_ISREG(status.st_mode) and (not CHECKED or (_is_ours(status) and not status.st_mode & _OTHERS_WRITE)):
            return descriptor
        os.close(descriptor)
        raise PermissionError(errno.EACCES, "not a private file", name)

    def read(self, name: str) -> bytes:
        with open(self.open(name, os.O_RDONLY), "rb") as stream:
            return stream.read()

    def write(self, name: str, content: bytes) -> None:
        """Whole, and as a new file: nothing is kept of the owner, mode or links of one that it replaces."""
        partial = f".{uuid.uuid4().hex}.partial"
        try:
            with open(self.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL), "wb") as stream:
                stream.write(content)
            os.replace(self._place(partial), self._place(name), src_dir_fd=self.descriptor, dst_dir_fd=self.descriptor)
        finally:
            self.remove(partial)

    def remove(self, name: str) -> None:
        with suppress(OSError):
            os.unlink(self._place(name), dir_fd=self.descriptor)


@contextmanager
def opened(path: Path, create: bool, chosen_by_user: bool) -> Iterator[Folder]:
    """Raises `Untrusted`, or `OSError`. A folder that the user chose may be shared on purpose, and keeps its mode."""
    if not CHECKED:
        if create:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
        yield Folder(path, None)
        return
    descriptor, real = _walk(path.absolute(), create)
    try:
        status = os.fstat(descriptor)
        if not _is_ours(status):
            raise _foreign(real)
        if status.st_mode & _OTHERS_WRITE and not chosen_by_user and not path.is_symlink():
            # Release 0.1.0 left its mode to the umask. What others could write is still refused, file by file.
            with suppress(OSError):
                os.chmod(".", 0o700, dir_fd=descriptor)
        if os.fstat(descriptor).st_mode & _OTHERS_WRITE:
            raise _writable(real)
        if chosen_by_user:
            _check_holder(os.stat("..", dir_fd=descriptor), real.parent)
        yield Folder(path, descriptor)
    finally:
        os.close(descriptor)


def _foreign(path: Path) -> Untrusted:
    return Untrusted(f"{path} belongs to another user. Set KERMACK_CACHE to a folder inside one of your own.")


def _writable(path: Path) -> Untrusted:
    return Untrusted(
        f"other users can write to {path}. Run chmod go-w {shlex.quote(str(path))}, "
        "or set KERMACK_CACHE to a private folder."
    )


def _check_holder(status: os.stat_result, path: Path) -> None:
    """Refuse a parent in which others can rename the folder.

    Further up, a group's or a colleague's folder is allowed, as a cluster's project disk is one. What they could put
    in the cache's place would be theirs, and be refused for that.
    """
    if not _is_ours(status):
        raise _foreign(path)
    if status.st_mode & stat.S_IWGRP and not status.st_mode & stat.S_ISVTX and not _is_own_group(status.st_gid):
        raise _writable(path)


def _is_own_group(number: int) -> bool:
    """Whether it is a group made for this user alone, as is usual where the umask is 002."""
    try:
        import grp
        import pwd

        user, group = pwd.getpwuid(os.geteuid()), grp.getgrgid(number)
    except (ImportError, KeyError):
        return False
    return 0 < number == user.pw_gid and group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name}


def _walk(path: Path, create: bool) -> tuple[int, Path]:
    """Open a folder one name at a time, from the root. Returns its descriptor, and its path without links."""
    # With O_PATH or O_SEARCH, a folder on the way need not be readable.
    flags = os.O_DIRECTORY | os.O_NOFOLLOW | (_flags("O_PATH") or _flags("O_SEARCH"))
    names, real, links = list(path.parts[1:]), Path(path.anchor), 0
    descriptor = os.open(real, flags)
    try:
        while names:
            name, holder = names.pop(0), os.fstat(descriptor)
            if holder.st_mode & stat.S_IWOTH and not holder.st_mode & stat.S_ISVTX:
                raise _writable(real)
            if create:
                with suppress(OSError):  # if it is not there after this, the next line says so
                    os.mkdir(name, 0o700, dir_fd=descriptor)
            status = os.stat(name, dir_fd=descriptor, follow_symlinks=False)
            if stat.S_ISLNK(status.st_mode):
                if not _is_ours(status) and status.st_uid != holder.st_uid:
                    raise _foreign(real / name)
                if (links := links + 1) > MOST_LINKS:
                    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
                names[:0] = Path(os.readlink(name, dir_fd=descriptor)).parts
                continue
            descriptor, outer = os.open(name, flags, dir_fd=descriptor), descriptor
            os.close(outer)
            real = real.parent if name == ".." else real / name
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor, real
