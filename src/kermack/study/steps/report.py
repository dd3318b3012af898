"""The report, in either format."""

from collections.abc import Callable
from typing import Any

from kermack.errors import KermackError
from kermack.files.output import write_bytes
from kermack.report.pages import render_html, render_pdf
from kermack.study.document.whole import build_document
from kermack.study.plan import Job, Plan
from kermack.study.result import read_json


def html(plan: Plan, job: Job) -> None:
    _write(plan, job, render_html)


def pdf(plan: Plan, job: Job) -> None:
    _write(plan, job, render_pdf)


def _write(plan: Plan, job: Job, render: Callable[[dict[str, Any], dict[str, bytes]], bytes]) -> None:
    # Snakemake notices changed fingerprints through its own records in .snakemake, which may have been lost.
    jobs = [plan[key] for key in (*plan.keys(), *(f"{name}/claims" for name in plan.project.study_names))]
    stale = [
        j.outputs[0]
        for j in jobs
        if j.outputs[0].suffix == ".json" and read_json(j.outputs[0])["fingerprint"] != j.fingerprint
    ]
    if stale:
        raise KermackError(
            f"{stale[0]} was made from other inputs than the present ones. Run the same command with --forceall."
        )
    figures = {
        key.replace("/", "-"): plan[key].outputs[0].read_bytes() for key in plan.keys(section="figures")
    }
    write_bytes(job.outputs[0], render(build_document(plan), figures))
