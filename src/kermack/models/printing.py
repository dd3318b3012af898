"""Expression trees as plain text and as LaTeX, in the order in which they were written."""

import math
import re
import unicodedata
from dataclasses import replace

from kermack.models.expression import COMPARISONS, TIME, Node, negate, terms_of, total

_BINDING = {"or": -2, "and": -1, "not": 0, **dict.fromkeys(COMPARISONS, 1)}
_BINDING |= {"+": 2, "neg": 3, "*": 4, "/": 4, "@": 4, "^": 5}
_ATOM = 6
_SIGNS = {"<": r"\lt", "<=": r"\le", ">": r"\gt", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi|chi|psi|omega",
    re.IGNORECASE,
)


def _binding(node: Node) -> int:
    return _BINDING.get((node.shown or node).op, _ATOM)


def _delayed_time(node: Node) -> Node:
    """Its text is a key, and so does not depend on how the lag was written."""
    terms = [negate(term) for term in terms_of(node.args[0].rewrite(lambda part: replace(part, shown=None)))]
    if negate(TIME) in terms:  # a moment that was not written as t - lag
        terms.remove(negate(TIME))
        return total(terms)
    return total([TIME, *terms])


def _digits(value: float) -> str:
    return repr(value).removesuffix(".0")


def to_text(node: Node) -> str:
    """Text that parses back to an expression with the same value."""

    def operand(arg: Node, least: int) -> str:
        return to_text(arg) if _binding(arg) >= least else f"({to_text(arg)})"

    node = node.shown or node
    match node.op:
        case "not":
            return f"not {operand(node.args[0], 1)}"
        case "number":
            return "pi" if node.value == math.pi else _digits(node.value)
        case "name" | "words":
            return node.name
        case "sum":
            return f"sum({', '.join(filter(None, [to_text(node.args[0]), node.name]))})"
        case "within":
            return f"[{to_text(node.args[0])} for {node.name}]"
        case "@":
            return f"{operand(node.args[0], 4)} @ {operand(node.args[1], 5)}"
        case "delay":
            return f"{node.name}({to_text(_delayed_time(node))})"
        case "call" | "table":
            return f"{node.name}({', '.join(map(to_text, node.args))})"
        case "neg":
            return "-" + operand(node.args[0], 4)
        case "+":
            return operand(node.args[0], 3) + "".join(
                f" - {operand(arg.args[0], 4)}" if arg.op == "neg" and not arg.shown else f" + {operand(arg, 4)}"
                for arg in node.args[1:]
            )
        case "*" | "/":
            return operand(node.args[0], 5 if node.args[0].op == "@" else 3) + node.op + operand(node.args[1], 5)
        case "^":
            return f"{operand(node.args[0], _ATOM)}^{operand(node.args[1], _ATOM)}"
    return f" {node.op} ".join(operand(arg, _binding(node) + 1) for arg in node.args)


def _letter(word: str) -> str:
    if not _GREEK.fullmatch(word):
        return word
    case = "CAPITAL" if word[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {word.upper().replace('LAMBDA', 'LAMDA')}")


def _split_name(name: str) -> tuple[str, str]:
    """A name's letter and subscript: ``beta_1`` and ``beta1`` are both β and 1."""
    match = re.fullmatch(r"([^\W\d_]+?)(?:_(\w+)|([0-9]+))?", name)
    if match is None or len(_letter(match[1])) > 1:
        return name, ""
    return _letter(match[1]), _letter(match[2] or match[3] or "")


def display_name(name: str) -> str:
    """A name for an axis or a legend, in plain Unicode."""
    base, index = _split_name(name)
    if index.isascii() and index.isdigit():
        return base + index.translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
    return f"{base} {index}".replace("_", " ").strip()


def _latex_word(word: str) -> str:
    return word if len(word) == 1 or word.isdigit() else r"\text{" + word.replace("_", " ") + "}"


def _latex_words(words: str) -> str:
    return r"\text{" + re.sub(r"[\\{}$%&#^~]", " ", words).replace("<", "‹").replace(">", "›") + "}"


def to_latex(node: Node) -> str:
    def operand(arg: Node, least: int) -> str:
        return to_latex(arg) if _binding(arg) >= least else rf"\left({to_latex(arg)}\right)"

    node = node.shown or node
    args = node.args
    match node.op:
        case "not":
            return rf"\text{{not }}{operand(args[0], 2)}"
        case "and" | "or":
            return rf"\text{{ {node.op} }}".join(operand(arg, _binding(node) + 1) for arg in args)
        case sign if sign in COMPARISONS:
            return f"{operand(args[0], 2)} {_SIGNS[sign]} {operand(args[1], 2)}"
        case "table":
            return _latex_call("table", to_latex(args[0]))
        case "call" if node.name == "if":
            condition, yes, no = map(to_latex, args)
            return rf"\left({yes} \text{{ if }} {condition} \text{{, else }} {no}\right)"
        case "number":
            mantissa, _, exponent = _digits(node.value).partition("e")
            scaled = rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
            return r"\pi " if node.value == math.pi else scaled
        case "name":
            base, index = _split_name(node.name)
            return _latex_word(base) + (f"_{{{_latex_word(index)}}}" if index else "")
        case "delay":
            return f"{to_latex(Node('name', name=node.name))}({to_latex(_delayed_time(node))})"
        case "neg":
            return "-" + operand(args[0], 4)
        case "+":
            pieces = [operand(arg, 3) for arg in args]
            return pieces[0] + "".join(" " + (p if p.startswith("-") else "+ " + p) for p in pieces[1:])
        case "words":
            return _latex_words(node.name)
        case "sum":
            over = f"_{{{_latex_words(node.name)}}}" if node.name else ""
            return rf"\sum{over}\left({to_latex(args[0])}\right)"
        case "within":
            return rf"\left[{to_latex(args[0])}\right]_{{{_latex_words(node.name)}}}"
        case "@":
            return rf"\left({operand(args[0], 4)} \cdot {operand(args[1], 4)}\right)"
        case "*":
            right = operand(args[1], 4)
            right = rf"\left({right}\right)" if right.startswith("-") else right
            return operand(args[0], 3) + (r" \cdot " if right[0].isdigit() else r" \, ") + right
        case "/":
            top = to_latex(args[0])
            sign = "-" if top.startswith("-") and args[0].op != "+" else ""
            return rf"{sign}\frac{{{top.removeprefix(sign)}}}{{{to_latex(args[1])}}}"
        case "^":
            return f"{{{operand(args[0], _ATOM)}}}^{{{to_latex(args[1])}}}"
        case "call":
            return _latex_call(node.name, ", ".join(map(to_latex, args)))
    raise ValueError(f"no typeset form for {node.op!r}")


def _latex_call(name: str, inside: str) -> str:
    if name == "sqrt":
        return rf"\sqrt{{{inside}}}"
    if name == "abs":
        return rf"\left|{inside}\right|"
    if name == "exp" and r"\frac" not in inside:
        return f"e^{{{inside}}}"
    return rf"{_latex_word({'log': 'ln', 'lambertw': 'W'}.get(name, name))}\left({inside}\right)"
