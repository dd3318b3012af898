"""Carrying on after a build that was killed.

Snakemake locks its folder with files, which outlive a killed process. A lock of the operating system does not. So each
build and each job holds one, and Snakemake's lock is stale when nothing holds any.
"""

import fcntl
import os
import time
from collections.abc import Callable
from contextlib import suppress

from kermack.errors import KermackError

_FOLDER, _BUILDS, _JOBS = ".snakemake", ".snakemake/kermack.alive", ".snakemake/kermack.jobs"
_LOCKS = ".snakemake/locks"
PATIENCE = 20  # seconds for the jobs of a killed build to end


def _open(path: str) -> int:
    os.makedirs(_FOLDER, exist_ok=True)
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def _alone(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def hold_as_job() -> None:
    """Until this process ends."""
    with suppress(OSError):
        fcntl.flock(_open(_JOBS), fcntl.LOCK_SH)


def snakemake_locks() -> list[str]:
    return [os.path.join(_LOCKS, name) for name in os.listdir(_LOCKS)] if os.path.isdir(_LOCKS) else []


class BuildLock:
    """Held from its making until `release`. Builds of different files may run side by side, as Snakemake allows."""

    def __init__(self, local: bool, say: Callable[[str], None]) -> None:
        self.alone, self.lifted, self._descriptor = False, False, None
        try:
            self._descriptor = _open(_BUILDS)
            if _alone(self._descriptor):
                _wait_for_jobs(say)
                # Another machine's lock may be invisible here, and so are jobs in a cluster's queue.
                host = os.uname().nodename.encode().ljust(256)
                if (stale := snakemake_locks()) and os.pread(self._descriptor, len(host), 0) == host:
                    for path in stale:
                        os.unlink(path)
                    self.lifted = True
                self.alone = not snakemake_locks()
                if self.alone:
                    os.pwrite(self._descriptor, host, 0)
            if not local:
                os.pwrite(self._descriptor, b"a cluster".ljust(256), 0)
            fcntl.flock(self._descriptor, fcntl.LOCK_SH)
        except OSError:  # a file system without locks
            self.alone = not snakemake_locks()
        except KermackError:
            self.release()
            raise

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def _wait_for_jobs(say: Callable[[str], None]) -> None:
    jobs = _open(_JOBS)
    try:
        for tenth in range(10 * PATIENCE):
            if _alone(jobs):
                return
            if tenth == 10:
                say("waiting for the jobs of a build that was killed.")
            time.sleep(0.1)
    finally:
        os.close(jobs)
    raise KermackError(
        "a build was killed, but its jobs are still running in this folder, which stays locked. Wait for them, or stop "
        "them (they are listed by: pgrep -af kermack.build.job), and run the same command again."
    )
