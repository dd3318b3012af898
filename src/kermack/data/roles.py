"""What a column is for, judged from its header."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from kermack.errors import KermackError, unknown

COUNTS = ("confirmed", "deaths", "recovered")
DATE_PARTS = ("year", "quarter", "month", "week", "day")
ROLES = ("date", "time", "region", "subregion", *COUNTS, *DATE_PARTS, "hour")

# Headers as `fold` leaves them, the most telling first.
_HEADERS = {
    "date": "date observationdate dateofinterest datereported daterep reportdate reportingdate datum fecha "
    "data datetime timestamp weekending day",
    "time": "t time day days week weeks month months year years hour hours minute minutes second seconds step",
    "region": "countryregion country countryname countriesandterritories location entity region regionname "
    "areaname area nation land pais pays place",
    "subregion": "provincestate stateprovince province state prefecture region county admin2 district city",
    "year": "year yr isoyear epiyear mmwryear calendaryear reportyear jahr meldejahr annee an ano anio anno jaar",
    "quarter": "quarter qtr quartal trimestre kwartaal",
    "month": "month mon mo monthnumber monthname monat mois mes mese maand",
    "week": "week wk isoweek epiweek epiwk mmwrweek epidemiologicalweek calendarweek reportweek weeknumber weeknum "
    "weekno weekofyear woche kw kalenderwoche meldewoche semaine semana semanaepidemiologica settimana",
    "day": "day dayofmonth dayofyear doy tag jour dia giorno dag",
    "hour": "timeofday time clocktime hour hr uhrzeit zeit stunde heure hora ora",
}
_SUBJECTS = {
    "confirmed": "confirmedcases confirmed cases case positive positives",
    "deaths": "deaths death dead died deceased fatalities",
    "recovered": "recovered recoveredcases recoveries cured discharged",
}
_CUMULATIVE, _DAILY = ("total", "cumulative", "cum"), ("new", "daily", "dailynew", "count")
# Words that say so in any header. Not 'gesamt' or 'totale', which as often mean all groups together.
_CUMULATIVE_WORDS = re.compile(r"total|cum|cumul\w*|kum|kumul\w*|ac+umul\w*")
_DAILY_WORDS = re.compile(r"new|daily|weekly|monthly|neue?|nouveaux?|nuev[oa]s|nov[oa]s|nuov[ie]|nieuwe?")
# For headers in freer words: further subjects, and words that change nothing about what is counted.
_OTHER_SUBJECTS = {
    "confirmed": "falle faelle fallzahl fallzahlen casos cas casi gevallen infections",
    "deaths": "todesfalle todesfaelle deces muertes fallecidos obitos decessi deceduti",
    "recovered": "genesen genesene gueris recuperados guariti",
}
_FILLERS = (
    "number no num n of count counts reported notified lab laboratory covid 19 covid19 "
    "anzahl der gesamt nombre numero de"
)
_ASIDES = re.compile(r"[(\[]\s*(?:(?:foot)?notes?\b[^)\]]*|\w|\d+)\s*[)\]]|[⁰¹²³⁴-⁹]", re.IGNORECASE)
_BY_DATE = re.compile(r"( ?\d+ ?days)? by( \w+)? date$| by date of \w+$")


def fold(header: str) -> str:
    """A header or a name without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", header).casefold())


@lru_cache(maxsize=4096)
def _without_unit(header: str) -> str:
    return fold(re.sub(r"\s*[(\[][^(\[]*[)\]]\s*$", "", header))


def count_role(header: str) -> tuple[str, str] | None:
    """The count that a header names, and whether it says ``cumulative``, ``daily`` or ``nothing``."""
    folded = fold(header)
    for role, subjects in _SUBJECTS.items():
        for subject in subjects.split():
            if folded == subject:
                return role, "nothing"
            for marks, kind in ((_CUMULATIVE, "cumulative"), (_DAILY, "daily")):
                if any(folded in (mark + subject, subject + mark) for mark in marks):
                    return role, kind
    return None


def _words(header: str) -> list[str]:
    return [word for part in re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)) if (word := fold(part))]


def likely_role(header: str) -> tuple[str, str] | None:
    """As `count_role`, for such as 'Number of cases [note 1]' too. An unknown word, as 'average', rules it out."""
    if known := count_role(header):
        return known
    words = _BY_DATE.sub("", " ".join(_words(_ASIDES.sub("", unicodedata.normalize("NFC", header))))).split()
    marks = [word for word in words if _CUMULATIVE_WORDS.fullmatch(word) or _DAILY_WORDS.fullmatch(word)]
    subject = "".join(word for word in words if word not in (*marks, *_FILLERS.split()))
    if not subject and marks and "count" in words:
        return "confirmed", header_says(header)
    named = [role for role in COUNTS if subject in f"{_SUBJECTS[role]} {_OTHER_SUBJECTS[role]}".split()]
    return (named[0], header_says(header)) if named else None


def is_known(header: str) -> bool:
    return count_role(header) is not None or any(_without_unit(header) in names.split() for names in _HEADERS.values())


def find_header(wanted: str, headers: Sequence[str]) -> str:
    """The header that the user means, whatever its case and spacing."""
    for same in (str, fold, _without_unit):
        found = [header for header in headers if same(header) == same(wanted.strip())]
        if len(found) == 1 and same(wanted):
            return found[0]
    raise unknown("column", wanted, headers)


def candidates(role: str, headers: Sequence[str]) -> list[str]:
    """The headers that suggest a role other than a count, the likeliest first."""
    return [header for name in _HEADERS[role].split() for header in headers if _without_unit(header) == name]


def count_columns(headers: Sequence[str]) -> dict[str, str]:
    """Role to header. A running total is preferred to a daily count, which cannot survive a gap."""
    found = {}
    for role in COUNTS:
        for kind in ("cumulative", "nothing", "daily"):
            matching = [header for header in headers if count_role(header) == (role, kind)]
            if len(matching) > 1:
                raise KermackError(
                    f"both {matching[0]!r} and {matching[1]!r} could be {role}. Choose with --column {role}=HEADER."
                )
            if matching:
                found[role] = matching[0]
                break
        else:
            likely = [
                h for kind in ("cumulative", "nothing", "daily") for h in headers if likely_role(h) == (role, kind)
            ]
            found |= {role: likely[0]} if likely else {}
    return found


def header_says(header: str) -> str:
    """Whether a header, in whatever words it names its subject, says ``daily``, ``cumulative`` or ``nothing``."""
    if known := count_role(header):
        return known[1]
    words = set(_words(header))
    if any(map(_CUMULATIVE_WORDS.fullmatch, words)):
        return "cumulative"
    return "daily" if any(map(_DAILY_WORDS.fullmatch, words)) and not words & {"reports", "york"} else "nothing"
