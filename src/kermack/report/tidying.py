"""Markdown as authors write it, to the form in which the parser finds every formula."""

import re

from kermack import latex
from kermack.study.prose import CODE

_FORMS = re.compile(
    CODE + r"|(?<!\\)\$\$(?P<display>(?:(?!\n\s*\n).)+?)\$\$"
    r"|(?P<environment>\\begin\{(?P<name>equation|align|gather)(?P<star>\*?)\}(?P<body>.*?)\\end\{(?P=name)\*?\})"
    r"|(?<!\\)\\\((?P<round>[^\n]+?)\\\)|(?<!\\)\\\[(?P<square>(?:(?!\n\s*\n).)+?)\\\]"
    r"|(?P<row>^ *\|[^\n]*\|[^\n]*$)",
    re.DOTALL | re.MULTILINE,
)
_INSIDE = {"align": "aligned", "gather": "gathered"}


def tidied(text: str) -> str:
    return _FORMS.sub(_tidy, text)


def _tidy(match: re.Match[str]) -> str:
    if match["row"]:  # a bar in a formula does not end its cell
        parts = latex.pieces(match[0])
        return "$".join(re.sub(r"(?<!\\)\|", r"\\|", own) if index % 2 else own for index, own in enumerate(parts))
    body = match["display"] or match["body"] or match["round"] or match["square"] or ""
    if match["code"] or ((match["round"] or match["square"]) and not re.search(r"[\\^_=]", body)):
        return match[0]  # Markdown's own escapes, as in \[1\]
    body = " ".join(re.sub(r"\n *>+ ", " ", body).split())  # so that no line of it starts a list
    if inner := _INSIDE.get(match["name"] or ""):
        body = rf"\begin{{{inner}}} {body} \end{{{inner}}}"
    return f"${body}$" if match["round"] else f"$${body}$$"
