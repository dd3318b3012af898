"""Run one job of the plan."""

import json
import platform
import sys
import time
from contextlib import nullcontext, suppress
from importlib import import_module
from pathlib import Path

from kermack.build.plan import Job, Plan
from kermack.build.recovery import refuse_stale
from kermack.errors import KermackError, located
from kermack.faults import FAULT_STATUS, guarded
from kermack.study.context import Context
from kermack.study.project import Project
from kermack.study.result import Result, save


def run(arguments: list[str]) -> int:
    try:
        with guarded():
            return _run(arguments)
    except SystemExit:  # the warm process passes a status on, and does not exit with it
        return FAULT_STATUS


def _run(arguments: list[str]) -> int:
    overrides, job, threads, log = arguments
    fingerprint, _, key = job.partition(":")
    started, problem = time.perf_counter(), None
    try:
        plan = Plan(Project.here(json.loads(overrides)))
        if plan[key].fingerprint != fingerprint:
            raise KermackError(f"the inputs of {key} changed while the build was running. Run the same command again.")
        if key.startswith("report."):
            refuse_stale(plan)
        execute(plan.project, plan[key], int(threads))
    except KermackError as error:
        problem = str(error)
    except MemoryError:
        problem = f"{key} ran out of memory. Ask for fewer points, or give the job more."
    if problem:
        print(f"kermack: error: {problem}", file=sys.stderr)
    # Timings and the host go here alone, so that results are the same on every run.
    record = {
        "job": key,
        "seconds": round(time.perf_counter() - started, 3),
        "host": platform.node(),
        "error": problem,
    }
    with suppress(OSError):
        Path(log).write_text(json.dumps(record, ensure_ascii=False) + "\n", encoding="utf-8")
    return 2 if problem else 0


def execute(project: Project, job: Job, threads: int) -> None:
    module, _, function = job.step.rpartition(".")
    step = getattr(import_module(f"kermack.{module}"), function)
    context = Context.stored(project, job.study) if job.study else Context(project)
    context.inputs, context.outputs, context.part = job.files, job.outputs, job.part
    context.threads, context.fingerprint = threads, job.fingerprint
    with located(project.study(job.study).document.place(job.section, job.name)) if job.name else nullcontext():
        result = step(job.entry, context)
        if isinstance(result, Result):
            save(result, job.outputs[0], job.outputs[1], job.fingerprint)
