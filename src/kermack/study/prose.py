"""A Markdown file of the user's, with its images as figures."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from kermack.errors import located, warn
from kermack.files.text import read_text
from kermack.study.spec.figures import Image
from kermack.study.spec.study import Study

CODE = r"(?P<code>^ *(?P<fence>```|~~~).*?^ *(?P=fence)|`[^`\n]+`)"
_CODE_OR_IMAGE = re.compile(
    CODE
    + r"|!\[(?P<caption>(?:[^\[\]]|\[[^\[\]]*\])*)\]\((?:<(?P<spaced>[^>\n]+)>|(?P<file>[^\s)]+))(?: +\"[^\"\n]*\")?\)",
    re.DOTALL | re.MULTILINE,
)


@dataclass(frozen=True)
class Prose:
    name: str = ""
    text: str = ""

    def place(self, position: int) -> str:
        return f"{self.name}, line {self.text.count(chr(10), 0, position) + 1}"


def read_prose(root: Path, name: str, place: str) -> Prose:
    with located(f"{place}: {name}"):
        prose = Prose(name, read_text(root / name))
    words = _CODE_OR_IMAGE.sub(lambda match: re.sub(".", " ", match[0]), prose.text)
    marks = [*re.finditer(r"^\[\^(?P<defined>[^\]\s]+)\]:|\[\^(?P<used>[^\]\s]+)\]", words, re.MULTILINE)]
    for mark in marks:
        other = "used" if mark["defined"] else "defined"
        if (mark["defined"] or mark["used"]) not in (own[other] for own in marks):
            warn(f"{prose.place(mark.start())}: the footnote {mark[0].rstrip(':')} is never {other}.")
    return prose


def with_images(prose: Prose, spec: Study, root: Path) -> tuple[Prose, Study]:
    """Each ![caption](file) becomes a figure that the prose shows there. An address is not fetched."""
    figures = dict(spec.figures)

    def swap(match: re.Match[str]) -> str:
        if not (file := unquote(match["spaced"] or match["file"] or "")):
            return match[0]
        paths = (path for path in (Path(prose.name).parent / file, Path(file)) if "://" not in file)
        if not (found := next((path for path in paths if (root / path).is_file()), None)):
            warn(f"{prose.place(match.start())}: the image {file} is not a file here, so only its words are shown.")
            return match[0]
        name = f"image_{len(figures) - len(spec.figures) + 1}"
        while name in figures or name in spec.tables:
            name += "_"
        figures[name] = Image(kind="image", file=found.as_posix(), caption=" ".join(match["caption"].split()))
        return f"{{{{ show {name} }}}}" + "\n" * match[0].count("\n")

    text = _CODE_OR_IMAGE.sub(swap, prose.text) if "![" in prose.text else prose.text
    return Prose(prose.name, text), spec if len(figures) == len(spec.figures) else spec.model_copy(
        update={"figures": figures}
    )
