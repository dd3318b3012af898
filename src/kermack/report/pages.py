"""The document tree through the templates."""

import base64
import gzip
import hashlib
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from kermack import bundled
from kermack.errors import KermackError, warn
from kermack.report.tree import rich

PACKED_FROM = 100_000  # bytes of a figure's numbers


@dataclass(frozen=True)
class Drawn:
    """A figure's files."""

    name: str
    svg: Path
    screen: Path
    numbers: Path
    ours: bool
    """Whether kermack drew it."""


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _image(svg: bytes) -> str:
    """Without comments, and with a path's points to a hundredth of a point."""
    compact = re.sub(rb"\s*\n\s*", b" ", re.sub(rb"<!--.*?-->", b"", svg, flags=re.DOTALL))
    shorter = re.sub(rb' d="[^"]*"', lambda path: re.sub(rb"(\.\d\d)\d+", rb"\1", path[0]), compact)
    return _address("image/svg+xml", shorter)


def _for_html(drawn: Drawn) -> dict[str, Any]:
    svg, screen = drawn.svg.read_bytes(), json.loads(drawn.screen.read_bytes())
    if not drawn.ours:
        return {"wide": _address("image/svg+xml", svg), "points": _points(svg)}
    found = screen | {key: _image(screen[key].encode()) for key in ("wide", "narrow") if key in screen}
    for control in found.get("controls", ()):
        control["words"] = rich(control["label"])
    numbers = drawn.numbers.read_bytes()
    if packed := len(numbers) > PACKED_FROM:
        rounded = re.sub(rb"(?<![^,])-?\d+\.\d{7,}(?:e-?\d+)?(?=[,\n])", lambda x: b"%.6g" % float(x[0]), numbers)
        numbers = gzip.compress(rounded, 6, mtime=0)
    download = {"name": f"{drawn.name}.csv{'.gz' * packed}", "packed": packed}
    download["address"] = _address("application/gzip" if packed else "text/csv", numbers)
    return {"wide": _image(svg), "points": _points(svg), "download": download} | found


def _points(svg: bytes) -> float | None:
    """Its own width."""
    found = re.search(rb'<svg[^>]* width="([\d.]+)pt"', svg)
    return float(found[1]) if found else None


def render_html(document: dict[str, Any], figures: dict[str, Drawn]) -> bytes:
    script = (bundled.TEMPLATES / "report.js").read_text(encoding="utf-8")
    own = {"script": script, "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}
    loader = jinja2.FileSystemLoader(bundled.TEMPLATES)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    shown = {key: _for_html(drawn) for key, drawn in figures.items()}
    return environment.get_template("report.html.j2").render(document | own | {"figures": shown}).encode()


def render_pdf(document: dict[str, Any], figures: dict[str, Drawn]) -> bytes:
    import typst

    files: Any = {f"{key}.svg": drawn.svg.read_bytes() for key, drawn in figures.items()}
    widths = {key: _points(files[f"{key}.svg"]) for key in figures}
    text = json.dumps(document | {"widths": widths}, ensure_ascii=False)
    files |= {"main.typ": (bundled.TEMPLATES / "report.typ").read_bytes(), "document.json": text.encode()}
    # Typst carries Latin, Greek, Cyrillic and the symbols of mathematics, and looks for the rest among the installed.
    if rare := re.findall("[\u0530-\u1cff\u2c00-\U0001d3ff\U0001d800-\U0010ffff]", text):
        from kermack.figures import fonts

        if missing := fonts.fallbacks("".join(rare))[1]:
            warn(f"in the PDF: {fonts.no_font_for(missing)}")
    try:
        return typst.compile(files, format="pdf")
    except typst.TypstError as error:
        raise KermackError(f"the PDF could not be typeset: {error}") from None
