"""The report, in either format."""

from collections.abc import Callable
from typing import Any

from kermack.files.output import write_bytes
from kermack.report.pages import render_html, render_pdf
from kermack.study.document.whole import build_document
from kermack.study.plan import Job, Plan
from kermack.study.recovery import refuse_stale


def html(plan: Plan, job: Job) -> None:
    _write(plan, job, render_html)


def pdf(plan: Plan, job: Job) -> None:
    _write(plan, job, render_pdf)


def _write(plan: Plan, job: Job, render: Callable[[dict[str, Any], dict[str, bytes]], bytes]) -> None:
    refuse_stale(plan)
    figures = {key.replace("/", "-"): plan[key].outputs[0].read_bytes() for key in plan.keys(section="figures")}
    write_bytes(job.outputs[0], render(build_document(plan), figures))
