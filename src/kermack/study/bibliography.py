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
CITATION = re.compile(rf"\[(?P<group>[^\[\]@]*(?<!\w){KEY}[^\[\]]*)\](?![(\[])|(?<![\w/])(?P<bare>{KEY})")
"""[@key], [see @a, p. 3; @b], or @key in a sentence."""
_VENUES = ("journal", "journaltitle", "booktitle")
_HOUSES = ("school", "institution", "organization", "publisher", "howpublished", "note")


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
    """With accents as letters, and without braces. A formula stays as it is."""
    import latexcodec  # noqa: F401 - it registers the codec

    def source_of(part: str) -> Any:
        return re.sub(r"(?<!\\)%", r"\\%", part.strip())

    def plain(part: str) -> str:
        part = re.sub(r"\\(?:url|emph|text(?:it|bf|rm|sc|tt)|mbox)\s*(?=\{)|\\(?:it|em|bf|rm|sc)\b\s*", "", part)
        start, end = (" " * bool(re.search(edge, part)) for edge in (r"^\s", r"\S\s+$"))
        decoded = codecs.getdecoder("ulatex")(source_of(part))[0]
        return start + re.sub("[{}]", "", str(decoded)) + end

    parts = latex.pieces(" ".join(source.split()))
    return "".join(f"${part}$" if index % 2 else plain(part) for index, part in enumerate(parts))


def _series(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1]))) if names else ""


def _work(key: str, entry: Any) -> Work:
    fields = {name.lower(): text for name, text in entry.fields.items()}
    own = {name: _words(fields.get(name, "")) for name in ("title", "volume", "number", "pages", *_VENUES, *_HOUSES)}
    people = entry.persons.get("author") or entry.persons.get("editor") or []
    surnames = [_words(" ".join([*person.prelast_names, *person.last_names])) for person in people]
    initials = [
        " ".join("-".join(f"{half[0]}." for half in _words(name).split("-") if half) for name in given)
        for given in ([*person.first_names, *person.middle_names] for person in people)
    ]
    several = len(people) > 2 or "others" in surnames
    place = ", ".join(filter(None, (own["volume"] + f"({own['number']})" * bool(own["number"]), own["pages"])))
    doi = re.sub(r"^https?://(dx\.)?doi\.org/|\\", "", fields.get("doi", ""))
    return Work(
        key,
        f"{surnames[0]} et al." if several else _series(surnames) or own["title"] or key,
        _series([f"{given} {surname}".strip() for given, surname in zip(initials, surnames, strict=True)]),
        _words(fields.get("year") or fields.get("date", "")[:4]) or "n.d.",
        own["title"],
        next(filter(None, map(own.get, _VENUES)), ""),
        ". ".join(part.rstrip(".") for part in (place, *(own[name] for name in _HOUSES)) if part),
        f"https://doi.org/{doi}" if doi else fields.get("url", "").replace("\\", ""),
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
                works[key] = _work(key, entry)
            except (ValueError, IndexError) as error:
                raise KermackError(f"the entry {key} cannot be read ({error}). Check its accents and braces.") from None
    return works
