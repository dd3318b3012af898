"""An SBML file as libSBML's document, once it is known to be safe to parse, whole, and within our scope."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

from kermack import limits
from kermack.errors import KermackError, located, shorten, warn
from kermack.files.text import decode, read_bytes
from kermack.models.sbml.library import library

_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NUMERIC = frozenset(("value", "size", "initialAmount", "initialConcentration", "stoichiometry"))
_CORE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d+(/core)?)? ")
_COSMETIC = re.compile(r"notes|annotation|xhtml|\bsbo|metaid|\brdf\b|\bunit", re.IGNORECASE)


def read_document(path: Path) -> Any:
    with located(path):
        libsbml, text = library(), _text_of(path)
    scan = _Scan(path, text)
    document = libsbml.readSBMLFromString(text)
    for problem in map(document.getError, range(document.getNumErrors())):
        if problem.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not _is_harmless(problem):
            raise KermackError(f"{path}, line {problem.getLine()}: not valid SBML. {explained(problem)}")
    if document.getModel() is None:
        raise KermackError(f"{path}, line {scan.root_line}: the file holds no <model>.")
    for element, what, remedy in _out_of_scope(document.getModel(), scan.packages):
        raise KermackError(f"{path}, line {element.getLine()}: {what} not supported. {remedy}")
    return document


def _is_harmless(problem: Any) -> bool:
    """Whether it is about words, units, or a package that the file does not require."""
    in_package = (
        problem.getPackage() not in ("core", "", "l3v2extendedmath") or "The L3 package" in problem.getMessage()
    )
    return in_package or bool(_COSMETIC.search(problem.getShortMessage()))


def explained(problem: Any) -> str:
    """libSBML's messages state the rule, then cite it, and then may say what broke it."""
    parts = re.split(r"Reference: .*\n", problem.getMessage())
    detail = " ".join((parts[-1].strip() or parts[0]).split())
    return f"{problem.getShortMessage()}: {shorten(detail, 300)}"


def _text_of(path: Path) -> str:
    """With the declaration that libSBML wants, and every line where it was."""
    content = read_bytes(path, limits.SBML_FILE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        raise KermackError("this is a zip or COMBINE archive. Unpack it, and name the SBML file in it.")
    stated = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", content, re.IGNORECASE)
    text, guessed = decode(content, stated[1].decode() if stated else None)
    if guessed:
        warn(f"{path} is not UTF-8, and was read as {guessed}.", note=True)
    if not text.strip():
        raise KermackError("the file is empty. Export or download it again.")
    declared = found[0] if (found := _DECLARATION.match(text)) else ""
    return '<?xml version="1.0" encoding="UTF-8"?>' + "\n" * declared.count("\n") + text[len(declared) :]


class _Scan:
    """A first pass by expat, which is given no way to fetch anything. What it refuses, libSBML never sees."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self.root_line = path, 1
        self.open: list[str] = []
        self.number: list[str] = []
        self.packages: set[str] = set()
        self.parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = self.doctype, self.characters
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            cut = self.open and error.lineno >= text.rstrip().count("\n") + 1 and not text.rstrip().endswith("sbml>")
            cause = f"the file ends inside <{self.open[-1]}>" if cut else expat.ErrorString(error.code)
            remedy = "It may have been cut short." if cut else f"See column {error.offset + 1}."
            raise KermackError(f"{path}, line {error.lineno}: not well-formed XML ({cause}). {remedy}") from None

    def refuse(self, message: str) -> KermackError:
        return KermackError(f"{self.path}, line {self.parser.CurrentLineNumber}: {message}")

    def doctype(self, name: str, *_: Any) -> None:
        if name.lower() == "html":
            raise self.refuse("this is a web page, not SBML. Download the model's own file.")
        raise self.refuse("a DOCTYPE is not allowed, since its entities could read other files. SBML needs none.")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.open.append(name.rpartition(" ")[2])
        self.number.clear()
        if len(self.open) > limits.XML_DEPTH:
            raise self.refuse(f"nesting is over the limit of {limits.XML_DEPTH} levels. Flatten it.")
        if len(self.open) == 1:
            self.root(attributes)
        for key in _NUMERIC.intersection(attributes) if "annotation" not in self.open and _CORE.match(name) else ():
            if not _NUMBER.fullmatch(text := attributes[key].strip()) and text not in ("INF", "-INF", "NaN"):
                raise self.refuse(f"the {key} {shorten(text)!r} is not a number. Write decimals with a point.")

    def characters(self, text: str) -> None:
        self.number += [text] * (self.open[-1] == "cn")

    def end(self, _: str) -> None:
        # libSBML reads as much of a number as it can, so 0,5 would be 0.
        if self.open.pop() == "cn" and not _NUMBER.fullmatch(text := "".join(self.number).strip()):
            raise self.refuse(f"{shorten(text)!r} is not a number. Write decimals with a point.")

    def root(self, attributes: dict[str, str]) -> None:
        self.root_line = self.parser.CurrentLineNumber
        if self.open[0] != "sbml":
            raise self.refuse(f"this is not SBML: it starts with <{shorten(self.open[0])}>, not <sbml>.")
        if attributes.get("level", "").strip() == "1":
            raise self.refuse("SBML level 1 is not supported. Save it as level 2 or 3.")
        for key, value in attributes.items():
            space, _, name = key.rpartition(" ")
            if name == "required" and "l3v2extendedmath" not in space:
                self.packages.add(package := found[1] if (found := _PACKAGE.match(space)) else space)
                if value.strip() in ("true", "1"):
                    remedy = "Flatten the model first." if package == "comp" else "Only core SBML is read."
                    raise self.refuse(f"the required package '{package}' is not supported. {remedy}")


def _out_of_scope(model: Any, packages: set[str]) -> Iterator[tuple[Any, str, str]]:
    for rule in model.getListOfRules():
        if rule.isAlgebraic() and rule.isSetMath():
            yield rule, "an algebraic rule is", "Solve it for one variable, as an assignment rule."
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield reaction, f"the fast reaction {reaction.getId()} is", "Give it large rate constants instead."
        if "fbc" in packages and not reaction.isSetKineticLaw():
            yield reaction, "a flux-balance model (the package 'fbc') is", "Its reactions have no rates to solve."
    for event in model.getListOfEvents():
        name, delay = f" ({event.getId()})" * event.isSetId(), event.getDelay() and event.getDelay().getMath()
        # COPASI writes a delay of 0 to say when an event's values are taken.
        if delay and not (delay.isNumber() and delay.getValue() == 0):
            yield event, f"an event with a delay{name} is", "Let it set a time, and let a second event wait for that."
