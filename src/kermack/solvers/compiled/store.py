"""The compile cache's entries on disk: where they are kept, and who is compiling which."""

import logging
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from kermack.solvers.compiled import folders
from kermack.solvers.compiled.folders import Folder, Untrusted

LONGEST_WAIT = 120.0  # seconds, for another process's compile; it may have been suspended
_log = logging.getLogger("kermack")
_warned: set[Path] = set()


def cache_folder() -> Path:
    if chosen := os.environ.get("KERMACK_CACHE"):
        return Path(chosen)
    import platformdirs

    return Path(platformdirs.user_cache_dir("kermack"))


def _warn_once(message: str) -> None:
    if cache_folder() not in _warned:
        _warned.add(cache_folder())
        _log.warning(message)


def _warn_unwritable() -> None:
    _warn_once(
        f"cannot write to the compile cache {cache_folder()}. Set KERMACK_CACHE to a folder that you can write to."
    )


def _folders(create: bool) -> Iterator[Folder]:
    """The cache, then a stand-in for when it cannot be trusted or written."""
    try:
        with folders.opened(cache_folder(), create, chosen_by_user=bool(os.environ.get("KERMACK_CACHE"))) as folder:
            yield folder
    except Untrusted as reason:
        _warn_once(f"the compile cache {cache_folder()} is not used, since it holds code to be run and {reason}")
    except OSError:
        pass
    if create:  # the caller has asked for another, so it could not write to that one
        _warn_unwritable()
    if folders.CHECKED:  # otherwise there is no telling whose a temporary folder is
        with suppress(Untrusted, OSError):
            spare = Path(tempfile.gettempdir(), f"kermack-cache-{os.geteuid()}")
            if not spare.is_symlink():
                with folders.opened(spare, create, chosen_by_user=False) as folder:
                    yield folder


def copies(name: str) -> Iterator[bytes]:
    """The content of the entry, from each folder that has one to be trusted."""
    for folder in _folders(create=False):
        with suppress(OSError):
            yield folder.read(f"{name}.bin")


def write(name: str, content: bytes, source: str) -> None:
    """To the first folder that takes it, if any does."""
    for folder in _folders(create=True):
        with suppress(OSError):
            folder.write(f"{name}.bin", content)
            folder.write(f"{name}.py", source.encode())  # for people to read
            return


@contextmanager
def turn_to_compile(name: str) -> Iterator[None]:
    """Wait while another process compiles this entry. The lock only saves work, so trouble with it ends the wait."""
    for folder in _folders(create=True):
        with ExitStack() as stack:
            try:
                descriptor = folder.open(f"{name}.lock", os.O_RDWR | os.O_CREAT)
            except OSError:
                continue
            stack.callback(os.close, descriptor)
            _lock(descriptor)
            yield
            # Only now that the entry is there: whoever still waits on this file will find it.
            folder.remove(f"{name}.lock")
            return
    yield


def _lock(descriptor: int) -> None:
    """The system frees the lock when its holder ends, however that happens."""
    try:
        import fcntl
    except ImportError:
        return
    deadline = time.monotonic() + LONGEST_WAIT
    while time.monotonic() < deadline:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        except BlockingIOError:
            time.sleep(0.05)
        except OSError:  # a file system without locks
            return
