"""A user's own size, font and matplotlib style file, over our style."""

import re
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import colors

from kermack.errors import KermackError, located, unknown
from kermack.figures import fonts, style
from kermack.figures.figure import Look
from kermack.files.text import read_text
from kermack.study.spec.figures import Looks

# They would run programs, open other files, or make the same figure give other bytes.
_NOT_TAKEN = re.compile(
    r"text\.(usetex|latex|parse_math)|backend|interactive|pgf\.|ps\.|svg\.(hash|image)|path\.effects"
)
_SIZES = ("axes.titlesize", "xtick.labelsize", "ytick.labelsize")


def look_of(looks: Looks, root: Path) -> Look:
    settings, cycle = _style_file(root / looks.style, looks.style) if looks.style else ({}, [])
    if looks.font:
        settings["font.family"] = fonts.family(looks.font, root)
        serif = settings["font.family"] == "serif" or re.search("(?<!sans.)serif|times|roman", looks.font.lower())
        settings = {"mathtext.fontset": "stix" if serif else "dejavusans"} | settings
    if scale := (looks.font_size or settings.get("font.size", 0)) / style.SETTINGS["font.size"]:
        settings = {key: scale * style.SETTINGS[key] for key in _SIZES} | settings
        settings["font.size"] = scale * style.SETTINGS["font.size"]
    colours = {
        ours: cycle[index % len(cycle)]
        for palette in (style.PALETTE[:-2], style.RUN_PALETTE)
        for index, ours in enumerate(palette if cycle else ())
    }
    size = looks.size or settings.get("figure.figsize")
    return Look((size[0], size[1]) if size else None, settings, colours)


def _style_file(path: Path, name: str) -> tuple[dict[str, Any], list[str]]:
    """Its settings, and the colours of its cycle, which matplotlib's own reader would get by eval."""
    with located(name):
        lines = read_text(path).splitlines()
    settings, cycle = {}, list[str]()
    for number, line in enumerate(lines, 1):
        key, _, value = (part.strip() for part in re.sub(r"""(["'].*?["'])|#.*""", r"\1", line).partition(":"))
        if not key:
            continue
        with located(f"{name}, line {number}"):
            if key not in matplotlib.rcParams:
                raise unknown("setting of matplotlib", key, matplotlib.rcParams)
            if _NOT_TAKEN.match(key) and value.lower() != "false":
                raise KermackError(f"{key} is not taken from a style file. Remove that line.")
            try:
                if key == "axes.prop_cycle":
                    listed = re.search(r"""color["']?\s*[,=]\s*\[(.*?)\]""", value)
                    words = re.findall(r"""["'](.*?)["']""", listed[1] if listed else "")
                    cycle = [colors.to_hex("#" * bool(re.fullmatch("[0-9A-Fa-f]{6}", w)) + w) for w in words]
                elif not _NOT_TAKEN.match(key):
                    settings[key] = matplotlib.rcParams.validate[key](value.strip('"'))
            except (ValueError, TypeError) as error:
                raise KermackError(f"{key}: {error}") from None
    return settings, cycle
