"""A table as LaTeX, for booktabs. Its words stay words: only a formula that has been checked is passed on."""

import re
import unicodedata

import pandas as pd

from kermack import latex
from kermack.study.formatting import cells_of

_SIGNS = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {"[": "{[}", "]": "{]}", "*": "{*}", "\xa0": "~", "–": "--"}
_SIGNS |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_SIGNS |= {"<": r"\textless{}", ">": r"\textgreater{}", "−": "$-$", "×": r"$\times$", "±": r"$\pm$", "′": "$'$"}
_SIGNS |= {"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "∞": r"$\infty$"}
_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")


def _greek(letter: str) -> str | None:
    """Its command, if TeX has one."""
    if match := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        name = match[2].replace("LAMDA", "LAMBDA").lower()
        if match[1] == "SMALL":
            return f"\\{name}" * (name != "omicron") or None
        return f"\\{name.title()}" if name.title() in _CAPITALS else None
    return None


def _escaped(words: str) -> str:
    def swap(match: re.Match[str]) -> str:
        if match[1] or match[2]:
            digits = unicodedata.normalize("NFKC", match[0]).replace("−", "-")
            return f"${'_' if match[1] else '^'}{{{digits}}}$"
        return f"${command}$" if (command := _greek(match[0])) else _SIGNS.get(match[0], match[0])

    return re.sub("([₀-₉]+)|([⁻⁰¹²³⁴-⁹]+)|.", swap, " ".join(words.split())).replace("$$", "${}$")


def _with_formulas(words: str) -> str:
    parts = latex.pieces(words)
    for index, part in enumerate(parts):
        if index % 2:
            latex.elements(part)
            parts[index] = "$" + "".join(f"{own} " if (own := _greek(letter)) else letter for letter in part) + "$"
        else:
            parts[index] = _escaped(part)
    return "{}".join(filter(None, parts))


def as_latex(table: pd.DataFrame, digits: int, labelled: bool, written: pd.DataFrame | None = None) -> str:
    """The header may hold formulas; and if ``labelled``, the first column, whose words are the study's own."""
    columns = "".join("r" if dtype.kind in "iuf" else "l" for dtype in table.dtypes)
    rows = [
        [_with_formulas(cell) if labelled and not index else _escaped(cell) for index, cell in enumerate(row)]
        for row in cells_of(table, digits, written)
    ]
    header, *body = (" & ".join(row) + r" \\" for row in ([_with_formulas(str(name)) for name in table], *rows))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])
