"""Units of time, as models and headers spell them."""

import re

# A year is the Julian one, and a month a twelfth of it.
DAYS_IN: dict[str, float] = {
    "seconds": 1 / 86_400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "fortnights": 14.0,
    "months": 365.25 / 12,
    "quarters": 365.25 / 4,
    "years": 365.25,
}
_SPELLINGS = {
    "seconds": "s sec secs",
    "minutes": "min mins",
    "hours": "h hr hrs hpi stunde stunden heure heures hora horas",
    "days": "d dpi tag tage jour jours dia dias día días giorno giorni",
    "weeks": "w wk wks woche wochen semaine semaines semana semanas settimana settimane",
    "months": "mo mos mon mth mths monat monate mois mes meses mese mesi",
    "quarters": "qtr qtrs",
    "years": "y yr yrs a annum jahr jahre an ans année années año años anno anni",
}
_UNITS = {word: unit for unit in DAYS_IN for word in (unit, unit[:-1], *_SPELLINGS.get(unit, "").split())}


def time_unit(text: str | None) -> str | None:
    """The unit that a text such as 'yr', 'Weeks since onset' or 'time (h)' names, if it names just one."""
    words = re.findall(r"[^\W_]+", (text or "").casefold())
    if any(word.isdigit() and len(word) < 4 and word != "1" for word in words[:1]):  # '10 days' is another unit
        return None
    # A single letter in a longer text is a unit only at its end.
    found = {_UNITS[word] for word in words if word in _UNITS and (len(word) > 2 or word == words[-1])}
    return found.pop() if len(found) == 1 else None
