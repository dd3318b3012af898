"""The report, in either format."""

from collections.abc import Callable
from typing import Any

from kermack.files.output import write_bytes
from kermack.report.document import build_document
from kermack.report.pages import render_html, render_pdf
from kermack.study.context import Context
from kermack.study.paths import entry_files


def html(_: None, context: Context) -> None:
    _write(context, render_html)


def pdf(_: None, context: Context) -> None:
    _write(context, render_pdf)


def _write(context: Context, render: Callable[[dict[str, Any], dict[str, bytes]], bytes]) -> None:
    project = context.project
    figures = {
        f"{study}-figures-{name}": entry_files(project.config, study, "figures", name)[0].read_bytes()
        for study in project.study_names
        for name in project.study(study).spec.figures
    }
    write_bytes(context.outputs[0], render(build_document(project), figures))
