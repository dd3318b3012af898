"""One build from start to end, followed through the events that Snakemake gives to its log handlers.

A Snakefile's onstart and onerror would not do: they are skipped when nothing is due, and when the workflow is a module.
"""

import logging
import os
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.logging import DefaultFormatter
from snakemake_interface_logger_plugins.common import LogEvent

from kermack.build import record, summary, tidying, warm
from kermack.build.freshness import Freshness
from kermack.build.job import MESSAGES
from kermack.build.launch import FULL_OUTPUT, SCRATCH
from kermack.build.lock import BuildLock
from kermack.build.plan import PUBLISHED, Job, Plan
from kermack.build.terminal import Terminal
from kermack.errors import KermackError, counted, unknown
from kermack.study.paths import RESULTS
from kermack.study.project import Project

WARM_FROM_JOBS = 6  # with fewer, loading every library once costs more than it saves
MOST_ERRORS = 5
_REPORTS = ("report.html", "report.pdf")


def stale_conclusions(plan: Plan | None) -> list[str]:
    """The keys of PUBLISHED that agree neither with this build's plan nor with the project's own config."""
    keys = [key for key, path in PUBLISHED.items() if path.exists() and (not plan or record.disagreement(plan[key]))]
    if keys and (not plan or plan.project.overrides):
        with suppress(KermackError):
            own = Plan(Project.here({}))
            own.check()
            return [key for key in keys if record.disagreement(own[key])]
    return keys


class Watch(logging.Handler):
    def __init__(self, plan: Plan, freshness: Freshness, workflow: Any) -> None:
        super().__init__(logging.INFO)
        self.plan, self.freshness, self.workflow = plan, freshness, workflow
        settings = workflow.output_settings
        full = os.environ.get(FULL_OUTPUT, "" if workflow.modifier.is_main_snakefile() else "1") not in ("", "0")
        self.brief = not (full or settings.printshellcmds or settings.verbose or settings.debug_dag)
        quiet = {item.name for item in settings.quiet or ()}
        self.silent = "ALL" in quiet or SCRATCH in os.environ
        self.terminal = Terminal(self.brief and not quiet & {"ALL", "PROGRESS"})
        self.problem: KermackError | None = None
        """A mistake in a target, which Snakemake would bury in a traceback."""
        self._lock: BuildLock | None = None
        self._jobs = 0
        self._due: list[Job] = []
        self._errors: list[logging.LogRecord] = []

    def attach(self) -> None:
        logger = self.workflow.logger_manager.logger
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self._shown)
        logger.handlers.insert(0, self)  # before that one, which must know whether a build has begun

    def _shown(self, entry: logging.LogRecord) -> bool:
        """Whether Snakemake may print it. All but a build is left to Snakemake's own words."""
        if not self.brief or self.workflow.output_settings.dryrun:
            return True
        preamble = getattr(entry, "event", None) == LogEvent.WORKFLOW_STARTED or "shared filesystem" in str(entry.msg)
        return not (preamble or self._lock)

    def emit(self, entry: logging.LogRecord) -> None:
        event = getattr(entry, "event", None)
        if event == LogEvent.JOB_INFO:
            self._give_reason(entry.__dict__)
        try:
            if not self._lock:
                # Snakemake has an executor only when it is to run jobs, and speaks once more before it plans them.
                if not self.workflow.executor_plugin or self.workflow.dryrun or self.workflow.touch:
                    return
                self._begin()
            if event == LogEvent.RUN_INFO:
                self._prepare()
        except KermackError as error:
            self.problem = error
            self._end()
            sys.exit(2)
        if event == LogEvent.PROGRESS:
            self.terminal.advance(min(entry.__dict__["done"], self._jobs), self._jobs)
        elif entry.levelno >= logging.ERROR:
            self._errors.append(entry)
        elif entry.levelno >= logging.WARNING and self.brief:
            self.terminal.write(entry.getMessage())

    def close(self) -> None:
        if self._lock:
            self._end()
        super().close()

    def _give_reason(self, facts: dict[str, Any]) -> None:
        """To Snakemake, every result that is out of date is a forced one."""
        job = self.freshness.wanted.get(Path(facts["output"][0])) if facts["output"] else None
        if job and (reason := self.freshness.reason(job)):
            facts["reason"] = facts["reason"].replace("Forced execution", reason)

    def _begin(self) -> None:
        """Before Snakemake looks at the files."""
        self._lock = BuildLock(self.workflow.local_exec, self.terminal.say)
        if self._lock.lifted:
            self.terminal.say("the last build was cut short; carrying on from there.")
            for leftover in (*RESULTS.rglob(".*.partial"), *Path(".snakemake").glob("kermack.messages.*")):
                leftover.unlink(missing_ok=True)
        if self._lock.alone:
            self._note_kept(tidying.withdraw(stale_conclusions(self.plan)))
        if any(method.name == "CONDA" for method in self.workflow.deployment_settings.deployment_method):
            self.terminal.say(f"warning: kermack's jobs run under {sys.executable}, not in a rule's conda environment.")

    def _prepare(self) -> None:
        """Snakemake holds its lock, and is about to run the first job."""
        dag, wanted = self.workflow.dag, self.freshness.wanted
        firsts = [Path(job.output[0]) for job in dag.needrun_jobs() if job.output]
        self._jobs = len(firsts)  # a named target is a job to Snakemake, but makes nothing
        self._due = [wanted[path] for path in firsts if path in wanted]
        kept = tidying.withdraw(job.key for job in self._due if job.key in PUBLISHED)
        for job in self._due:
            kept |= tidying.make_way(job)
        self._note_kept(kept)
        os.environ[MESSAGES] = self.terminal.start(self._jobs)
        if self.workflow.local_exec and len(self._due) >= WARM_FROM_JOBS:
            warm.start()

    def _note_kept(self, files: dict[Path, Path]) -> None:
        """At once, since the build may be killed."""
        for line in summary.kept(files):
            self.terminal.say(line)

    def _end(self) -> None:
        self.terminal.stop()
        warm.stop()
        unfinished = [job for job in self._due if record.disagreement(job)]
        if any(job.key in _REPORTS for job in unfinished):  # the two forms of the report stand or fall together
            self._note_kept(tidying.withdraw(job.key for job in self.freshness.wanted.values() if job.key in _REPORTS))
        failed = bool(self.problem or self._errors or unfinished)
        lines = [*summary.withdrawn(), *summary.cautions(self.plan)]
        if not failed:
            current = [
                job for job in self.freshness.wanted.values() if job in self._due or not self.freshness.reason(job)
            ]
            done = f"ran {counted(self._jobs, 'job')}." if self._jobs else "nothing to be done."
            lines += [done] * self.brief + list(summary.findings(current))
        for line in lines * (not self.silent):
            self.terminal.say(line)
        for text in self._causes() if failed else ():
            self.terminal.write(text)
        if self._lock:
            self._lock.release()
            self._lock = None

    def _causes(self) -> Iterator[str]:
        """The most telling one comes last."""
        for entry in self._errors:
            if missing := re.search(r"No rule to produce (.*?) \(if you", entry.getMessage()):
                targets = [rule.name for rule in self.workflow.rules if not rule.has_wildcards()]
                self.problem = unknown("target", missing[1], targets)
        if self.problem:
            yield f"kermack: error: {self.problem}"
            return
        logs = [os.path.relpath(path) for path in self.workflow.logger_manager.get_logfile()]
        yield f"kermack: the build {'failed' if self._errors else 'was stopped'}." + "".join(
            f" Snakemake's log is {path}" for path in logs[:1]
        )
        own, ours = self.terminal.errors, {str(job.outputs[0]) for job in self._due}
        jobs = [entry.__dict__ for entry in self._errors if getattr(entry, "event", None) == LogEvent.JOB_ERROR]
        if any(getattr(entry, "exception", None) == "LockException" for entry in self._errors):
            command = shlex.join([sys.executable, "-m", "snakemake", *sys.argv[1:], "--unlock"])
            yield "kermack: another build has locked this folder. If neither it nor its jobs are running, run:"
            yield f"  {command}"
        elif self.brief and (not own or any(ours.isdisjoint(job["output"]) for job in jobs)):
            texts = map(
                DefaultFormatter(show_failed_logs=self.workflow.output_settings.show_failed_logs).format, self._errors
            )
            yield from dict.fromkeys(text for text in texts if text and not _says_nothing(text))
        if len(own) > MOST_ERRORS:
            yield f"kermack: {len(own)} jobs failed. The first {MOST_ERRORS}:"
        yield from own[:MOST_ERRORS]


def _says_nothing(text: str) -> bool:
    return "Look above for error messages" in text or "At least one job did not complete successfully" in text
