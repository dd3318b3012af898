"""LaTeX in a user's words: where it is, and its elements. What could not be typeset as written is refused."""

import html
import re
import unicodedata
from functools import lru_cache
from typing import Any

from kermack.errors import KermackError, shorten

# As in the prose: in "$5 and $6" the signs are dollars.
_INLINE = re.compile(r"(?<![\\\d])\$(?![\s$])((?:\\.|[^\\$])+?)(?<!\s)\$(?!\d)")
_STRUCTURES = {
    *("frac", "dfrac", "tfrac", "binom", "sqrt", "left", "right", "middle", "begin", "end", "operatorname", "pmod"),
    *(f"{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r")),
    *("hat", "widehat", "tilde", "widetilde", "bar", "vec", "dot", "ddot", "overline", "underline"),
    *("overbrace", "underbrace", "overset", "underset", "stackrel", "xrightarrow", "xleftarrow"),
    *("text", "textrm", "textbf", "textit", "mathrm", "mathbf", "mathit", "mathsf", "mathtt", "mathcal", "mathbb"),
    *("boldsymbol", "displaystyle", "textstyle", "limits", "quad", "qquad"),
}
_ENVIRONMENTS = {"aligned": "align*", "align": "align*", "split": "align*", "gathered": "matrix"}
_ENVIRONMENTS |= {name: name for name in ("align*", "cases", "array", "matrix", "pmatrix", "bmatrix", "vmatrix")}
# Those that the converter misreads, and the same as it knows them. Rows are spaced to fit in any case.
_SPELLINGS = {r"\\not\s*=": r"\\neq ", r"\\not\s*\\in\b": r"\\notin ", r"\\arg(?![A-Za-z])": r"\\operatorname{arg}"}
_SPELLINGS |= {r"(?<=\d)\{,\}": r"\\text{,}", r"\\\\\[-?[\d.]+\s*(pt|em|ex|mm|cm)\]": r"\\\\"}
# A tag stands at the end of its row, in brackets unless it has a star.
_TAGGED = r"(?s)\\tag%s\s*\{([^{}]*)\}(.*?)(?=\\\\|\\end\{(?:align|gather|split)|$)"
_SPELLINGS |= {_TAGGED % "": r"\2 \\qquad \\text{(\1)}", _TAGGED % r"\*": r"\2 \\qquad \\text{\1}"}
_PARTS = {"mfrac": 2, "mroot": 2, "msub": 2, "msup": 2, "mover": 2, "munder": 2, "msubsup": 3, "munderover": 3}
_TAGS = {"mi", "mn", "mo", "mtext", "mspace", "msqrt", "mtable", "mtr", "mtd", *_PARTS}
_VARIANTS = {"bold": "BOLD", "bold-italic": "BOLD ITALIC", "sans-serif": "SANS-SERIF", "monospace": "MONOSPACE"}
_VARIANTS |= {"script": "SCRIPT", "double-struck": "DOUBLE-STRUCK"}


def pieces(text: str) -> list[str]:
    """Words and formulas in turn, starting and ending with words."""
    parts, done = list[str](), 0
    for match in _INLINE.finditer(text):
        if _is_meant(match[1]):
            parts, done = [*parts, text[done : match.start()], match[1]], match.end()
    return [*parts, text[done:]]


def _is_meant(source: str) -> bool:
    """As a formula. Signs that make none, and hold no command, are words that happen to stand between dollars."""
    try:
        elements(source)
    except KermackError:
        return bool(re.search(r"\\[A-Za-z]", source))
    return True


def refusal(latex: str, cause: str) -> KermackError:
    return KermackError(f"cannot typeset ${shorten(latex)}$: {cause}.")


@lru_cache(maxsize=2048)
def elements(latex: str) -> dict[str, Any]:
    """MathML's elements, each with its ``tag``, ``text``, ``children`` and the few attributes that both pages know."""
    from latex2mathml.converter import convert_to_element

    source = latex
    for spelling, same in _SPELLINGS.items():
        source = re.sub(spelling, same, source)
    _check_source(source)
    source = re.sub(r"\\(begin|end)\{([\w*]+)\}", lambda m: rf"\{m[1]}{{{_ENVIRONMENTS[m[2]]}}}", source)
    source = re.sub(r"\\mathrm\{([A-Za-z]+)\}", r"\\text{\1}", source)
    try:
        root = convert_to_element(source)
    except Exception as error:  # the converter has no common base for its errors
        cause = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(error).__name__.removesuffix("Error")).lower()
        raise refusal(latex, f"{cause}. Check its braces") from None
    return _element(root, latex)


@lru_cache(maxsize=512)
def _is_symbol(command: str) -> bool:
    from latex2mathml.converter import convert_to_element

    try:
        parts = list(convert_to_element("\\" + command)[0])
    except Exception:
        return False
    return len(parts) == 1 and parts[0].tag in ("mi", "mo") and "\\" not in (parts[0].text or "\\")


def _check_source(latex: str) -> None:
    depth, opened = 0, list[str]()
    for match in re.finditer(r"\\(begin|end)\s*\{([^}]*)\}(\{[^}]*\|)?|\\([A-Za-z]+)|\\.|\^\^|.", latex, re.DOTALL):
        word, command = match[0], match[4]
        depth += (word == "{") - (word == "}")
        if match[1] and (match[2] not in _ENVIRONMENTS or " " in word):
            raise refusal(latex, f"the environment {match[2]} is not known. Use aligned, cases, array or a matrix")
        if match[3] and match[2] == "array":
            raise refusal(latex, "an array cannot have rules")
        depth += bool(match[3])
        if match[1] == "begin":
            opened.append(match[2])
        elif match[1] and [match[2]] != opened[-1:]:
            raise refusal(latex, f"\\end{{{match[2]}}} ends nothing")
        elif match[1]:
            opened.pop()
        if command and command not in _STRUCTURES and not _is_symbol(command):
            raise refusal(latex, f"the command \\{command} is not known")
        if word in ("&", "\\\\") and not opened:
            raise refusal(latex, f"{word} belongs in an environment, such as aligned")
        if word in ("%", "#", "$", "^^"):
            raise refusal(latex, f"for the sign {word[0]}, write \\{word[0]}")
        if depth < 0:
            break
    if depth or opened:
        raise refusal(latex, "a brace or an environment is not closed")


def _styled(letter: str, variant: str) -> str:
    """Browsers know bold and the like only as letters of their own."""
    name = re.sub("LATIN |GREEK |LETTER ", "", unicodedata.name(letter, ""))
    for prefix in ("MATHEMATICAL ", ""):
        try:
            return unicodedata.lookup(f"{prefix}{_VARIANTS[variant]} {name}")
        except KeyError:
            continue
    return letter


def _element(element: Any, latex: str) -> dict[str, Any]:
    tag, text, variant = element.tag, html.unescape(element.text or ""), element.get("mathvariant", "")
    if tag not in (*_TAGS, "math", "mrow", "mstyle", "mpadded") or len(element) != _PARTS.get(tag, len(element)):
        raise refusal(latex, "a command lacks an argument, or cannot stand there")
    if tag == "mtext":
        text = re.sub(r"\\([%&#_{}$])", r"\1", text)
        if re.search(r"\\[A-Za-z]", text):
            raise refusal(latex, "\\text holds only words")
    if tag == "mi" and len(text) == 1 and unicodedata.category(text) in ("Sm", "Po"):
        tag = "mi" if text in "∂∇∞∅′%" else "mo"
    width = element.get("width", "")
    children = [_element(child, latex) for child in element]
    for index, child in enumerate(children):  # the brackets of a matrix or a binomial grow with it
        if (child["tag"] == "mtable" or child["bare"]) and 0 < index < len(children) - 1:
            before, after = children[index - 1], children[index + 1]
            if (before["text"], after["text"]) in (("(", ")"), ("[", "]"), ("|", "|")):
                before["stretchy"] = after["stretchy"] = True
                children[index - 1 : index + 2] = [_EMPTY, _EMPTY | {"children": [before, child, after]}, _EMPTY]
    return _EMPTY | {
        "tag": "mi" if tag == "mtext" and variant == "italic" and len(text) == 1 else tag if tag in _TAGS else "mrow",
        "text": "".join(_styled(letter, variant) for letter in text) if variant in _VARIANTS else text,
        "children": children,
        "stretchy": "true" in (element.get("fence"), element.get("stretchy")),
        "upright": variant == "normal",
        "bare": element.get("linethickness") == "0",
        "width": float(width[:-2]) if re.fullmatch(r"[\d.]+em", width) else -0.17 * width.startswith("negative"),
        "align": {"left": "left", "right": "right"}.get(element.get("columnalign"), "center"),
        "tight": element.get("columnspacing", "").startswith("0em"),
    }


_EMPTY: dict[str, Any] = {"tag": "mrow", "text": "", "children": [], "stretchy": False, "upright": False}
_EMPTY |= {"bare": False, "width": 0.0, "align": "center", "tight": False}
