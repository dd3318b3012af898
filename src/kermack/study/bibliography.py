"""A BibTeX file's entries, and the citations of them in prose."""

import codecs
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kermack import latex
from kermack.errors import KermackError, located
from kermack.files.text import read_text

KEY = r"@(\w+(?:[:./+-]\w+)*)"
CITATION = re.compile(
    rf"\[(?P<group>[^\[\]@]*(?<!\w){KEY}[^\[\]]*)\](?![(\[])|(?<![\w/])(?P<bare>{KEY})"
    r"(?: \[(?P<place>[^\[\]@^]+)\](?![(\[]))?"
)
"""[@key], [see @a, p. 3; @b], or @key or @key [p. 3] in a sentence."""
_VENUES = ("journal", "journaltitle", "booktitle")
_HOUSES = ("school", "institution", "organization", "publisher", "howpublished", "note")
_FIELDS = (
    "title",
    "volume",
    "number",
    "pages",
    "eid",
    "series",
    "edition",
    "type",
    "eprint",
    "archiveprefix",
    "eprinttype",
)
_KINDS = {"phdthesis": "PhD thesis", "mastersthesis": "Master's thesis"}
_ADDRESS = r"(https?://[^\s{}]+)"
_INITIALS = re.compile(r"[A-Z]{2,3}|([A-Z]\.){2,}")
# Those that the codec leaves.
_SIGNS = {"textgreater": ">", "textless": "<", "textquotedblleft": "“", "textquotedblright": "”", ",": " ", ";": " "}
_SIGNS |= {"textquoteleft": "‘", "textquoteright": "’", "textquotesingle": "'", "textbar": "|", "textasciitilde": "~"}
_SIGNS |= {"textendash": "–", "textemdash": "—", "textunderscore": "_", "textbackslash": "\\"}
_HELD = {name: chr(0xE100 + index) for index, name in enumerate(_SIGNS)}  # while the codec works
_RELEASED = {ord(_HELD[name]): sign for name, sign in _SIGNS.items()}


@dataclass(frozen=True)
class Work:
    key: str
    cited: str
    """The authors, as a citation names them."""
    authors: str
    year: str
    title: str
    venue: str
    details: str
    address: str


def _words(source: str) -> str:
    """With accents as letters, and without braces. A formula or an address stays as it is."""
    import latexcodec  # noqa: F401 - it registers the codec

    def plain(part: str) -> str:
        part = re.sub(r"\\(?:emph|text(?:it|bf|rm|sc|tt)|mbox)\s*(?=\{)|\\(?:it|em|bf|rm|sc)\b\s*", "", part)
        start, end = (" " * bool(re.search(edge, part)) for edge in (r"^\s", r"\S\s+$"))
        part = re.sub(r"\\(text[a-z]+|[,;])(?:\{\})?", lambda match: _HELD.get(match[1], match[0]), part)
        source: Any = re.sub(r"(?<!\\)%", r"\\%", part.strip())
        decoded = str(codecs.getdecoder("ulatex")(source)[0])
        return start + re.sub(" +", " ", re.sub("[{}]", "", decoded)).translate(_RELEASED) + end

    source = re.sub(r"\\text(super|sub)script\{([^{}$]*)\}", _shifted, " ".join(source.split()))
    return "".join(
        own.replace("\\", "")
        if position % 2
        else "".join(f"${part}$" if index % 2 else plain(part) for index, part in enumerate(latex.pieces(own)))
        for position, own in enumerate(re.split(_ADDRESS, re.sub(r"\\url\{([^{}]*)\}", r"\1", source)))
    )


def _shifted(match: re.Match[str]) -> str:
    """Digits and signs have raised and lowered forms. Other letters stay on the line."""
    return match[2].translate(str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻" if match[1] == "super" else "₀₁₂₃₄₅₆₇₈₉₊₋"))


def _series(names: list[str]) -> str:
    if names[-1:] == ["others"]:
        return f"{', '.join(names[:-1])} et al."
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1]))) if names else ""


def _surname(person: Any) -> str:
    return _words(" ".join([*person.prelast_names, *person.last_names]))


def _full_name(person: Any) -> str:
    """With initials. Capitals that run together, as in JAP, are initials already."""
    given = [_words(name) for name in (*person.first_names, *person.middle_names)]
    given = [own for name in given for own in (re.findall(r"\w", name) if _INITIALS.fullmatch(name) else [name])]
    initials = ["-".join(f"{half[0]}." for half in name.split("-") if half) for name in given]
    return " ".join([*initials, _surname(person), *map(_words, person.lineage_names)])


def _details(kind: str, own: dict[str, str], editors: str) -> str:
    """All that helps to find it, beside its title and venue."""
    number = f"({own['number']})" if own["volume"] and own["number"] else ""
    place = (
        own["series"],
        own["volume"] + number or (own["number"] and f"No. {own['number']}"),
        own["pages"] or own["eid"],
    )
    parts = [", ".join(filter(None, place)), editors and f"Edited by {editors}"]
    parts += [own["edition"] and f"Edition: {own['edition']}", own["type"] or _KINDS.get(kind, "")]
    parts += [own[name] for name in _HOUSES]
    if own["eprint"] and own["eprint"] not in own["journal"]:
        parts.append(f"{own['archiveprefix'] or own['eprinttype'] or 'E-print'}: {own['eprint']}")
    return ". ".join(part.rstrip(".") for part in parts if part)


def _work(key: str, entry: Any, parent: Any) -> Work:
    """``parent`` is the entry that its crossref names, if any."""
    inherited = {name.lower(): text for name, text in parent.fields.items()} if parent else {}
    fields = {"booktitle": inherited.pop("title", "")} | inherited
    fields |= {name.lower(): text for name, text in entry.fields.items()}
    own = {name: _words(fields.get(name, "")) for name in (*_FIELDS, *_VENUES, *_HOUSES)}
    editors = entry.persons.get("editor") or (parent.persons.get("editor", []) if parent else [])
    people = entry.persons.get("author") or editors
    surnames = [*map(_surname, people)]
    doi = re.sub(r"^https?://(dx\.)?doi\.org/|\\", "", fields.get("doi", ""))
    address = f"https://doi.org/{doi}" if doi else fields.get("url", "").replace("\\", "")
    if not address and re.fullmatch(_ADDRESS, own["howpublished"]):
        address, own["howpublished"] = own["howpublished"], ""
    return Work(
        key,
        f"{surnames[0]} et al." if len(people) > 2 else _series(surnames) or own["title"] or key,
        _series([*map(_full_name, people)]),
        _words(fields.get("year") or fields.get("date", "")[:4]) or "n.d.",
        own["title"],
        next(filter(None, map(own.get, _VENUES)), ""),
        _details(entry.type.lower(), own, _series([*map(_full_name, editors)]) * (people is not editors)),
        address,
    )


def read_works(path: Path, name: str) -> dict[str, Work]:
    from pybtex.database import parse_string
    from pybtex.exceptions import PybtexError

    with located(name), warnings.catch_warnings(action="ignore"):
        try:
            entries = parse_string(read_text(path), "bibtex").entries
        except PybtexError as error:
            raise KermackError(f"not valid BibTeX: {error}.") from None
        works = {}
        for key, entry in entries.items():
            try:
                works[key] = _work(key, entry, entries.get(entry.fields.get("crossref", "")))
            except (ValueError, IndexError) as error:
                raise KermackError(f"the entry {key} cannot be read ({error}). Check its accents and braces.") from None
    return works
