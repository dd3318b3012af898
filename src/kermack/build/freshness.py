"""Makes Snakemake run exactly the jobs whose records disagree.

Snakemake goes by modification times and by notes in .snakemake, and reruns all that follows a job. So a job that is
due is forced, and one that is current is shown only inputs that are current too, marked as ancient.

A file that a rule makes is the exception: only Snakemake knows whether it is about to change. So what follows from
one keeps its ordinary inputs, and is dated so that nothing but a real run of that rule reruns it.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from snakemake.io import IOFile, ancient

from kermack.build import own_rules, record
from kermack.build.launch import SCRATCH
from kermack.build.plan import Job, with_ancestors
from kermack.errors import KermackError
from kermack.files.text import missing_file


class Freshness:
    def __init__(self, workflow: Any, command: str) -> None:
        self.workflow, self.command = workflow, command
        self.wanted: dict[Path, Job] = {}
        """The jobs that Snakemake has asked about, by their first output."""
        self._reasons: dict[Job, str | None] = {}
        self._forced: set[Job] = set()
        self._named: set[Job] = set()
        self._made = cache(self._is_made)
        self._follows_a_rule = cache(self._may_change)
        self._date = cache(self._date_after_inputs)

    def reason(self, job: Job) -> str | None:
        """Why the job is due, or None. It is settled once, so that Snakemake gets one story."""
        if job not in self._reasons:
            before = [other for other in job.upstream if self.reason(other)]
            if self._forced_by_user(job) or self._forced.intersection(before):
                self._forced.add(job)
                self._reasons[job] = "it is forced, or follows a job that is"
            elif not (reason := record.disagreement(job)) and any(
                other not in self._named or self._follows_a_rule(other) for other in before
            ):
                # Only this job leads Snakemake to them; or they may come out otherwise than before.
                self._reasons[job] = "a result that it reads is out of date"
            else:
                self._reasons[job] = reason
        return self._reasons[job]

    def _forced_by_user(self, job: Job) -> bool:
        dag, names = self.workflow.dag, [str(path) for path in job.outputs]
        return not dag.forcefiles.isdisjoint(names) or any(rule.is_producer(names[0]) for rule in dag.forcerules)

    def target_inputs(self, jobs: list[Job]) -> list[str]:
        """For a named target: the jobs' files, and those that are due behind a job that is not."""
        needed = with_ancestors(jobs)
        self._named.update(needed)
        hidden = [before for job in needed if not self.reason(job) for before in job.upstream if self.reason(before)]
        return _outputs([*jobs, *hidden])

    @cached_property
    def made_and_due(self) -> dict[Path, str]:
        """The files of the user's rules that disagree with their record, each with the reason."""
        return own_rules.due(self.workflow) if self.workflow.is_main_process else {}

    def force_made(self) -> None:
        self.workflow.dag.forcefiles.update(map(str, self.made_and_due))

    def _is_made(self, path: Path) -> bool:
        return any(rule.is_producer(str(path)) for rule in self.workflow.rules)

    def _may_change(self, job: Job) -> bool:
        return any(map(self._made, job.sources)) or any(map(self._follows_a_rule, job.upstream))

    def inputs(self, job: Job) -> list[str]:
        self.wanted[job.outputs[0]] = job
        self.force_made()
        if SCRATCH in os.environ:  # the copy of a project may hold what its own rules made
            self.workflow.dag.forcerules.update(
                rule for rule in self.workflow.rules if rule.output and rule.shellcmd != self.command
            )
        for path in (path for path, checksum in job.sources.items() if not checksum and not self._made(path)):
            raise KermackError(f"{job.key} needs {path}, which no rule makes: {missing_file(path)}")
        # Snakemake would take braces for wildcards. The fingerprint tracks such a file all the same.
        data = [str(path) for path in job.sources if (path in job.files or self._made(path)) and "{" not in str(path)]
        if self.reason(job):
            if any(path.exists() for path in job.outputs):
                self.workflow.dag.forcefiles.add(str(job.outputs[0]))
            # It may read what lies behind a current job, which would not make it wait for that.
            behind = with_ancestors(before for before in job.upstream if not self.reason(before))
            return data + _outputs([*job.upstream, *behind])
        inputs, live = data + _outputs(before for before in job.upstream if not self.reason(before)), set[str]()
        if self.workflow.is_main_process:
            self._drop_contrary_notes(job, inputs)
            live = set(map(str, self._date(job)))
        return [name if name in live else ancient(name) for name in inputs]

    def _date_after_inputs(self, job: Job) -> list[Path]:
        """Returns those of a current job's inputs that a rule may change."""
        live = [path for path in job.sources if self._made(path)]
        for before in filter(self._follows_a_rule, job.upstream):
            self._date(before)
            live += before.outputs
        newest = max((path.stat().st_mtime_ns for path in live), default=0)
        for path in job.outputs if live else ():
            if path.stat().st_mtime_ns < newest:
                with suppress(OSError):  # it is then made again
                    os.utime(path, ns=(newest, newest))
        return live

    def _drop_contrary_notes(self, job: Job, inputs: list[str]) -> None:
        """Snakemake's notes may be of another version of the result, or may call it incomplete."""
        notes, beside = self.workflow.persistence, record.path_of(job.outputs[0])
        recorded = beside.stat().st_mtime if beside.exists() else 0
        for name in (IOFile(str(path)) for path in job.outputs):
            note = notes.metadata(name)
            if not note or (note.input, note.code) != (sorted(inputs), self.command) or (note.endtime or 0) < recorded:
                notes.cleanup_metadata(name)


def _outputs(jobs: Iterable[Job]) -> list[str]:
    return [str(path) for job in dict.fromkeys(jobs) for path in job.outputs]
