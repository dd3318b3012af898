"""The report, in either format."""

from collections.abc import Callable
from typing import Any

from kermack.files.output import write_bytes
from kermack.report.document import build_document
from kermack.report.pages import Drawn, render_html, render_pdf
from kermack.study.context import Context
from kermack.study.paths import entry_files


def html(_: None, context: Context) -> None:
    _write(context, render_html)


def pdf(_: None, context: Context) -> None:
    _write(context, render_pdf)


def _write(context: Context, render: Callable[[dict[str, Any], dict[str, Drawn]], bytes]) -> None:
    project = context.project
    figures = {}
    for study in project.study_names:
        for name, entry in project.study(study).spec.figures.items():
            svg, *_, screen, numbers = entry_files(project.config, study, "figures", name)
            figures[f"{study}-figures-{name}"] = Drawn(f"{study}_{name}", svg, screen, numbers, entry.kind != "image")
    write_bytes(context.outputs[0], render(build_document(project), figures))
