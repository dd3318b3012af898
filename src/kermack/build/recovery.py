"""Carrying on after a build that was killed.

Snakemake locks its folder with files, which outlive a killed process. A lock of the operating system
does not, so holding one beside Snakemake's tells a stale lock from a live build.
"""

import fcntl
import os
import platform
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from kermack.build.plan import Plan
from kermack.errors import KermackError
from kermack.study.paths import RESULTS

_LOCKS, _ALIVE = Path(".snakemake/locks"), Path(".snakemake/kermack.alive")


def records_lost() -> bool:
    """Whether there are results, but none of the records by which Snakemake would notice that they are stale."""
    records = (path for pattern in ("metadata/*", "metadata.*") for path in _LOCKS.parent.glob(pattern))
    return not any(records) and any(RESULTS.glob("*/*/*.json"))


def refuse_stale(plan: Plan) -> None:
    """For where Snakemake cannot know better: each result's JSON file holds the fingerprint that it was made with."""
    for job in (plan[key] for key in (*plan.keys(), *(f"{name}/claims" for name in plan.project.study_names))):
        values = job.outputs[0]
        if values.suffix == ".json" and values.exists() and job.fingerprint.encode() not in values.read_bytes()[:200]:
            raise KermackError(
                f"{values} was made from other inputs than the present ones, and Snakemake's record of that is lost. "
                "Run the same command with --forceall."
            )


def recover() -> None:
    """Clear what a killed build on this machine left behind, or say how to."""
    locked = any(_LOCKS.glob("*.lock"))
    with suppress(OSError):
        _ALIVE.parent.mkdir(exist_ok=True)
        alive = os.open(_ALIVE, os.O_RDWR | os.O_CREAT, 0o666)  # stays open until this process ends
        with suppress(BlockingIOError):
            fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # On a shared disk, another machine's lock may be invisible here.
            host = platform.node().encode().ljust(256)
            if locked and os.pread(alive, len(host), 0) == host:
                for leftover in (*_LOCKS.glob("*.lock"), *RESULTS.rglob(".*.partial")):
                    leftover.unlink()
                locked = False
                print("kermack: the last build was cut short; carrying on from there.", file=sys.stderr)
            if not locked:
                os.pwrite(alive, host, 0)
        fcntl.flock(alive, fcntl.LOCK_SH)
    if locked and "--unlock" not in sys.argv:
        command = shlex.join([sys.executable, "-m", "snakemake", *sys.argv[1:], "--unlock"])
        print(
            f"kermack: another build has locked this folder. If it is no longer running, run:\n  {command}",
            file=sys.stderr,
        )
