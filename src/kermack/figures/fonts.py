"""Installed fonts: the one that was asked for, and others for the letters that it lacks."""

import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import font_manager, ft2font

from kermack.errors import KermackError, unknown


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Upright faces first. matplotlib's own list lacks what was installed since it was made."""
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}):
        with suppress(Exception):  # a file that FreeType cannot scale, such as one of coloured emoji
            manager.addfont(path)
    usable = (entry for entry in manager.ttflist if "last resort" not in entry.name.lower())
    return sorted(
        usable, key=lambda e: (e.style != "normal", e.weight not in (400, "normal"), "Sans" not in e.name, e.name)
    )


def family(name: str, root: Path) -> str:
    """``name`` is an installed family, one of matplotlib's kinds such as serif, or a file in the project."""
    if (root / name).is_file():
        try:
            font_manager.fontManager.addfont(root / name)
        except (OSError, RuntimeError):
            raise KermackError(f"{name} cannot be read as a font.") from None
        return font_manager.fontManager.ttflist[-1].name
    known = {own.casefold(): own for own in (*font_manager.font_family_aliases, *(e.name for e in _installed()))}
    if name.casefold() not in known:
        raise unknown("installed font", name, sorted(known.values()))
    return known[name.casefold()]


def _lacks(path: str, letters: set[str]) -> set[str]:
    with suppress(OSError, RuntimeError):
        font = ft2font.FT2Font(path)
        return {letter for letter in letters if not font.get_char_index(ord(letter))}
    return letters


def fallbacks(text: str) -> tuple[list[str], str]:
    """The further families that ``text`` needs in the present style, and its letters that no installed font has."""
    letters = {letter for letter in set(text) if unicodedata.category(letter)[0] not in "CZ"}
    wanted, found = _lacks(font_manager.findfont(font_manager.FontProperties()), letters), list[str]()
    for entry in sorted(_installed(), key=lambda entry: entry.name != "DejaVu Sans") if wanted else ():
        if wanted and (left := _lacks(entry.fname, wanted)) != wanted:
            found, wanted = [*found, entry.name], left
    return found, "".join(sorted(wanted))


def no_font_for(letters: str) -> str:
    scripts = dict.fromkeys(
        unicodedata.name(own, "unknown").split()[0].title().replace("Cjk", "CJK") for own in letters
    )
    named = f"{letters[:12]!r} ({', '.join(scripts)})"
    return f"No installed font has {named}, so boxes are shown. Install one that has, such as Noto's."
