"""The document tree through the templates."""

import base64
import json
import re
from typing import Any

import jinja2

from kermack import bundled
from kermack.errors import KermackError


def render_html(document: dict[str, Any], figures: dict[str, bytes]) -> bytes:
    def image_address(key: str) -> str:
        compact = re.sub(rb"\s*\n\s*", b" ", figures[key])
        return "data:image/svg+xml;base64," + base64.b64encode(compact).decode()

    loader = jinja2.FileSystemLoader(bundled.TEMPLATES)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.get_template("report.html.j2").render(document | {"image_address": image_address}).encode()


def render_pdf(document: dict[str, Any], figures: dict[str, bytes]) -> bytes:
    import typst

    files: Any = {f"{key}.svg": content for key, content in figures.items()}
    files["main.typ"] = (bundled.TEMPLATES / "report.typ").read_bytes()
    files["document.json"] = json.dumps(document).encode()
    try:
        return typst.compile(files, format="pdf")
    except typst.TypstError as error:
        raise KermackError(f"the PDF could not be typeset: {error}") from None
