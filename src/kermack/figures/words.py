"""A figure's words for matplotlib: $R_0$ is a formula, and any other dollar sign is itself."""

import re
import textwrap
from typing import Any

import matplotlib.text
from matplotlib import mathtext, rcParams

from kermack import latex
from kermack.figures import fonts

_PARSER = mathtext.MathTextParser("path")
_SPELLINGS = {"le": "leq", "ge": "geq", "lt": "<", "gt": ">", "tfrac": "frac"}  # those that matplotlib lacks


def wrapped(text: str, width: int) -> str:
    """In lines, with no formula split."""
    parts = latex.pieces(text)
    marked = "".join("\ue000" * min(len(part), 3) if index % 2 else part for index, part in enumerate(parts))
    formulas = iter(parts[1::2])
    lines = textwrap.fill(marked, width, break_long_words=len(parts) == 1)
    return re.sub("\ue000{1,3}", lambda _: f"${next(formulas)}$", lines) if len(parts) > 1 else lines


def _formula(source: str) -> str:
    latex.elements(source)
    own = re.sub(
        r"\\(le|ge|lt|gt|tfrac)(?![A-Za-z])", lambda m: "\\" * _SPELLINGS[m[1]].isalpha() + _SPELLINGS[m[1]], source
    )
    try:
        _PARSER.parse(f"${own}$")
    except ValueError:
        raise latex.refusal(source, "a figure's labels take only what matplotlib's mathtext knows") from None
    return f"${own}$"


def typeset(artist: Any) -> str:
    """Give each text in it its formulas and its fonts. Returns the letters that no font has."""
    texts = [text for text in artist.findobj(matplotlib.text.Text) if text.get_text() and not text.get_parse_math()]
    others, missing = fonts.fallbacks("".join(text.get_text() for text in texts))
    for text in texts:
        parts, usual = latex.pieces(text.get_text()), list(rcParams["font.family"])
        if len(parts) > 1:
            text.set_text("".join(_formula(p) if i % 2 else re.sub(r"\\?\$", r"\\$", p) for i, p in enumerate(parts)))
            text.set_parse_math(True)
        if others and not text.get_text().isascii():
            # Beside a formula, matplotlib uses only the first font.
            first = fonts.fallbacks("".join(parts[::2]))[0] if len(parts) > 1 else []
            text.set_fontfamily([*first, *usual, *others])
    return missing
