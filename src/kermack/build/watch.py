"""One build from start to end, followed through the events that Snakemake gives to its log handlers.

A Snakefile's onstart and onerror would not do: they are skipped when nothing is due, and when the workflow is a module.
"""

import logging
import os
import signal
import sys
import threading
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from snakemake_interface_logger_plugins.common import LogEvent

from kermack.build import own_rules, record, summary, tidying, warm
from kermack.build.causes import causes
from kermack.build.freshness import Freshness
from kermack.build.job import MESSAGES
from kermack.build.launch import FULL_OUTPUT, SCRATCH
from kermack.build.lock import BuildLock
from kermack.build.plan import PUBLISHED, Job, Plan
from kermack.build.terminal import Terminal
from kermack.errors import KermackError, counted, listing
from kermack.study.paths import RESULTS
from kermack.study.project import Project

WARM_FROM_JOBS = 6  # with fewer, loading every library once costs more than it saves
_REPORTS = ("report.html", "report.pdf")


def stale_conclusions(plan: Plan | None, has_rules: bool) -> list[str]:
    """The keys of PUBLISHED that agree neither with this build's plan nor with the project's own config."""
    keys = [key for key, path in PUBLISHED.items() if path.exists() and (not plan or record.disagreement(plan[key]))]
    if keys and (not plan or plan.project.overrides):
        with suppress(KermackError):
            own = Plan(Project.here({}, has_rules))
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
        self._modes: dict[Path, int] = {}
        self._handlers: dict[int, Any] = {}
        self._stopped_by = 0
        self._errors: list[logging.LogRecord] = []

    def attach(self) -> None:
        logger = self.workflow.logger_manager.logger
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self._shown)
        logger.handlers.insert(0, self)  # before that one, which must know whether a build has begun

    def _shown(self, entry: logging.LogRecord) -> bool:
        """Whether Snakemake may print it. All but a build is left to Snakemake's own words."""
        if "provenance/metadata" in str(entry.msg) and not self.plan.project.own_rules:
            return False  # the records stand in for it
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
        super().close()
        if self._lock and (status := self._end()):
            sys.exit(status)

    def _give_reason(self, facts: dict[str, Any]) -> None:
        """To Snakemake, every result that is out of date is a forced one."""
        job = self.freshness.wanted.get(Path(facts["output"][0])) if facts["output"] else None
        made = (self.freshness.made_and_due.get(Path(name)) for name in facts["output"])
        if reason := self.freshness.reason(job) if job else next(filter(None, made), None):
            facts["reason"] = facts["reason"].replace("Forced execution", reason)

    def _begin(self) -> None:
        """Before Snakemake looks at the files."""
        self._lock = BuildLock(self.workflow.local_exec, self.terminal.say)
        self._answer_signals()
        self.freshness.force_made()  # the target may be such a file alone
        self._modes = tidying.modes_of(PUBLISHED.values())
        if self._lock.lifted:
            self.terminal.say("the last build was cut short; carrying on from there.")
            for leftover in (*RESULTS.rglob(".*.partial"), *Path(".snakemake").glob("kermack.messages.*")):
                leftover.unlink(missing_ok=True)
        if self._lock.alone:
            self._note_kept(tidying.withdraw(stale_conclusions(self.plan, self.plan.project.own_rules)))
        if any(method.name == "CONDA" for method in self.workflow.deployment_settings.deployment_method):
            self.terminal.say(f"warning: kermack's jobs run under {sys.executable}, not in a rule's conda environment.")

    def _prepare(self) -> None:
        """Snakemake holds its lock, and is about to run the first job."""
        dag, wanted = self.workflow.dag, self.freshness.wanted
        firsts = [Path(job.output[0]) for job in dag.needrun_jobs() if job.output]
        self._jobs = len(firsts)  # a named target is a job to Snakemake, but makes nothing
        self._due = [wanted[path] for path in firsts if path in wanted]
        self._answer_signals()  # again, since its scheduler has set its own
        self._modes |= tidying.modes_of(path for job in self._due for path in job.outputs)
        kept = tidying.withdraw(job.key for job in self._due if job.key in PUBLISHED)
        for job in self._due:
            kept |= tidying.make_way(job)
        outputs = {Path(name) for job in dag.needrun_jobs() for name in job.output}
        kept |= {
            path: tidying.keep(path)
            for path, own in own_rules.read().items()
            if path in outputs and own.is_edited(path)
        }
        self._note_kept(kept)
        os.environ[MESSAGES] = self.terminal.start(self._jobs)
        if self.workflow.local_exec and len(self._due) >= WARM_FROM_JOBS:
            warm.start()

    def _note_kept(self, files: dict[Path, Path]) -> None:
        """At once, since the build may be killed."""
        for line in summary.kept(files):
            self.terminal.say(line)

    def _end(self) -> int | None:
        """Returns the exit status, where Snakemake's own would mislead."""
        self.terminal.stop()
        warm.stop()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        tidying.restore_modes(self._modes)
        submitted_only = self.workflow.remote_execution_settings.immediate_submit
        if self.plan.project.own_rules and self._lock and self._lock.alone and not submitted_only:
            own_rules.write(self.workflow, self.freshness.command)
        unfinished = self._unfinished() if self._jobs and not submitted_only else []
        if any(job.key in _REPORTS for job in unfinished):  # the two forms of the report stand or fall together
            self._note_kept(tidying.withdraw(job.key for job in self.freshness.wanted.values() if job.key in _REPORTS))
        lines, last, status = [*summary.withdrawn(), *summary.cautions(self.plan)], [], None
        if self._stopped_by:
            last, status = ["kermack: the build was stopped. The same command carries on."], 128 + self._stopped_by
        elif self.problem:
            last = [f"kermack: error: {self.problem}"]
        elif self._errors:
            ours = {str(job.outputs[0]) for job in self._due}
            last = list(causes(self.workflow, self._errors, self.terminal.errors, ours, self.brief))
        elif unfinished:
            names = listing((job.key for job in unfinished), 3)
            last, status = [f"kermack: error: the inputs of {names} changed while the build ran. Build again."], 1
        elif not submitted_only:
            wanted = self.freshness.wanted.values()
            done = f"ran {counted(self._jobs, 'job')}." if self._jobs else "Nothing to be done."
            lines += [done] * self.brief
            lines += summary.findings([job for job in wanted if job in self._due or not self.freshness.reason(job)])
        for text in [f"kermack: {line}" for line in lines if not self.silent] + last:
            self.terminal.write(text)
        if self._lock:
            self._lock.release()
            self._lock = None
        return status

    def _answer_signals(self) -> None:
        """Snakemake meets SIGTERM by waiting for its jobs. That is left so on a cluster, where it is a way to drain."""
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM)[: 1 + self.workflow.local_exec]:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._handlers.setdefault(number, signal.signal(number, self._stop))

    def _stop(self, number: int, _: object) -> None:
        if not self._stopped_by:
            self._stopped_by = number
            for child in psutil.Process().children(recursive=True) if self.workflow.local_exec else ():
                with suppress(psutil.Error):
                    child.terminate()
            raise KeyboardInterrupt

    def _unfinished(self) -> list[Job]:
        """By the files as they are now, since a rule or a person may have changed some."""
        project = self.plan.project
        try:
            with warnings.catch_warnings(action="ignore"):  # they were given at the start
                now = Plan(Project.here(project.overrides, project.own_rules))
                now.check()
                unfinished = [job for job in self._due if record.disagreement(now[job.key])]
                if self._lock and self._lock.alone:
                    self._note_kept(tidying.withdraw(stale_conclusions(now, project.own_rules)))
        except KermackError:
            return self._due
        return unfinished
