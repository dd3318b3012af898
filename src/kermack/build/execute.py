"""Run one job of the plan, and record what it made."""

import json
import platform
import sys
import time
from contextlib import nullcontext, suppress
from importlib import import_module
from pathlib import Path

from kermack.build import record
from kermack.build.plan import Job, Plan
from kermack.errors import KermackError, located
from kermack.faults import guarded
from kermack.study.context import Context
from kermack.study.project import Project
from kermack.study.result import Result, save


def run(arguments: list[str]) -> int:
    """The exit status. ``arguments`` are those of `Project.here` as JSON, the job's key, its threads and its log."""
    try:
        with guarded():
            return _run(*arguments)
    except SystemExit as stop:  # the warm process passes a status on, and does not exit with it
        return stop.code if isinstance(stop.code, int) else 1


def _run(project: str, key: str, threads: str, log: str) -> int:
    started, problem = time.perf_counter(), None
    try:
        plan = Plan(Project.here(*json.loads(project)))
        _execute(plan.project, plan[key], int(threads))
    except KermackError as error:
        problem = str(error)
    except MemoryError:
        problem = f"{key} ran out of memory. Ask for fewer points, or give the job more."
    if problem:
        sys.stderr.write(f"kermack: error: {problem}\n")
    # Timings and the host go here alone, so that results are the same on every run.
    facts = {"job": key, "seconds": round(time.perf_counter() - started, 3), "host": platform.node(), "error": problem}
    with suppress(OSError):
        Path(log).write_text(json.dumps(facts, ensure_ascii=False) + "\n", encoding="utf-8")
    return 2 if problem else 0


def _execute(project: Project, job: Job, threads: int) -> None:
    """The fingerprint is that of the files as they are now. It is recorded only if it held from start to end."""
    _require_current(job)
    record.write(job, finished=False)
    module, _, function = job.step.rpartition(".")
    step = getattr(import_module(f"kermack.{module}"), function)
    context = Context.stored(project, job.study) if job.study else Context(project)
    context.inputs, context.outputs, context.part = job.files, job.outputs, job.part
    context.threads, context.fingerprint = threads, job.fingerprint
    with located(project.study(job.study).document.place(job.section, job.name)) if job.name else nullcontext():
        result = step(job.entry, context)
        if isinstance(result, Result):
            save(result, job.outputs[0], job.outputs[1], job.fingerprint)
    _require_current(job)
    record.write(job, finished=True)


def _require_current(job: Job) -> None:
    for before in job.upstream:
        if reason := record.disagreement(before):
            raise KermackError(f"{job.key} needs {before.key}, which is not current: {reason}. Build again.")
    for path, checksum in job.sources.items():
        if record.checksum(path) != checksum:
            raise KermackError(f"{path} changed while {job.key} was being made from it. Build again.")
