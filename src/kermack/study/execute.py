"""Run one job of the plan."""

from importlib import import_module
from typing import TYPE_CHECKING

from kermack.errors import located
from kermack.study.context import Context
from kermack.study.result import Result, load, save

if TYPE_CHECKING:
    from kermack.study.plan import Job, Plan


def context_for(plan: "Plan", study: str, threads: int = 1) -> Context:
    computed = plan.project.study(study).spec.computed() if study else {}

    def fetch(name: str) -> Result:
        return load(*plan.entry_job(study, name).outputs)

    entries = {name: entry for name, (_, entry) in computed.items()}
    return Context(plan.project, plan.project.config.seed, threads, entries, fetch=fetch)


def execute(plan: "Plan", job: "Job", threads: int) -> None:
    module, _, function = job.step.partition(".")
    step = getattr(import_module(f"kermack.study.steps.{module}"), function)
    if not job.name:  # claims, reports and downloads
        step(plan, job)
        return
    context = context_for(plan, job.study, threads)
    context.inputs, context.outputs, context.part = job.files, job.outputs, job.part
    study = plan.project.study(job.study)
    section = next(section for section, _, entry in study.spec.entries() if entry is job.entry)
    with located(study.document.place(section, job.name)):
        result = step(job.entry, context)
        if isinstance(result, Result):
            save(result, job.outputs[0], job.outputs[1], job.fingerprint)
