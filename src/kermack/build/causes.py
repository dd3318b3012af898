"""Why a build failed, from the errors that Snakemake logged and those that the jobs gave."""

import logging
import os
import re
import shlex
import sys
from collections.abc import Collection, Iterator
from typing import Any

from snakemake.logging import DefaultFormatter
from snakemake_interface_logger_plugins.common import LogEvent

from kermack.errors import unknown

MOST_ERRORS = 5
_SAYS_NOTHING = re.compile("Look above for error messages|At least one job did not complete successfully")


def causes(
    workflow: Any, logged: list[logging.LogRecord], own: list[str], ours: Collection[str], brief: bool
) -> Iterator[str]:
    """The most telling one comes last. ``ours`` are the outputs of the jobs that give their ``own`` errors."""
    for entry in logged:
        if missing := re.search(r"No rule to produce (.*?) \(if you", entry.getMessage()):
            targets = [rule.name for rule in workflow.rules if not rule.has_wildcards()]
            yield f"kermack: error: {unknown('target', missing[1], targets)}"
            return
    logs = [f" Snakemake's log is {os.path.relpath(path)}" for path in workflow.logger_manager.get_logfile()]
    yield "kermack: the build failed." + "".join(logs[:1])
    jobs = [entry.__dict__ for entry in logged if getattr(entry, "event", None) == LogEvent.JOB_ERROR]
    if any(getattr(entry, "exception", None) == "LockException" for entry in logged):
        yield "kermack: another build has locked this folder. If neither it nor its jobs are running, run:"
        yield "  " + shlex.join([sys.executable, "-m", "snakemake", *sys.argv[1:], "--unlock"])
    elif brief and (not own or any(set(job["output"]).isdisjoint(ours) for job in jobs)):
        formatter = DefaultFormatter(show_failed_logs=workflow.output_settings.show_failed_logs)
        # Which job failed, and then the exception.
        ordered = sorted(logged, key=lambda entry: getattr(entry, "event", None) == LogEvent.ERROR)
        yield from dict.fromkeys(
            text for text in map(formatter.format, ordered) if text and not _SAYS_NOTHING.search(text)
        )
    if len(own) > MOST_ERRORS:
        yield f"kermack: {len(own)} jobs failed. The first {MOST_ERRORS}:"
    yield from own[:MOST_ERRORS]
