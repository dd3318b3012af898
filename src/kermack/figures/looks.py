"""A user's own size, font and matplotlib style file, over our style."""

import re
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import colors

from kermack.errors import KermackError, located, unknown
from kermack.figures import fonts, style
from kermack.figures.figure import Figure, Look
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
    size = looks.size or settings.get("figure.figsize")
    return Look((size[0], size[1]) if size else None, settings, cycle)


def take_colours(figure: Figure) -> None:
    """The style's cycle, in the order in which the series appear. If it runs out, dashes tell them apart."""
    cycle, layers = figure.look.cycle, [layer for panel in figure.panels for layer in panel.layers]
    ours = [*dict.fromkeys(own.colour for own in layers if own.colour in (*style.PALETTE[:-1], *style.RUN_PALETTE))]
    for layer in (own for own in layers if cycle and own.colour in ours):
        turn, position = divmod(ours.index(layer.colour), len(cycle))
        layer.colour, dashes = cycle[position]
        if dashes and layer.kind == "line" and not (layer.dash or turn):
            layer.options = layer.options | {"linestyle": dashes}
        layer.dash += turn


def _cycle(text: str) -> list[tuple[str, str | None]]:
    def listed(names: str) -> list[str]:
        found = re.search(rf"""\b(?:{names})["']?\s*[,=]\s*(?:\[(.*?)\]|["'](\w+)["'])""", text)
        return list(found[2] or re.findall(r"""["'](.*?)["']""", found[1])) if found else []

    hues = [colors.to_hex("#" * bool(re.fullmatch("[0-9A-Fa-f]{6}", own)) + own) for own in listed("color|c")]
    dashes = [matplotlib.rcParams.validate["lines.linestyle"](own) for own in listed("linestyle|ls")]
    if not hues:
        raise ValueError("give a list of colours, as in cycler(color=['k', '0.5']).")
    return list(product(hues, dashes) if dashes and "*" in text else zip_longest(hues, dashes[: len(hues)]))


def _style_file(path: Path, name: str) -> tuple[dict[str, Any], list[tuple[str, str | None]]]:
    """Its settings, and its cycle, which matplotlib's own reader would get by eval."""
    with located(name):
        lines = read_text(path).splitlines()
    settings, cycle = {}, list[tuple[str, str | None]]()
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
                    cycle = _cycle(value)
                elif not _NOT_TAKEN.match(key) and key != "savefig.bbox":  # which would change the size
                    settings[key] = matplotlib.rcParams.validate[key](value.strip('"'))
            except (ValueError, TypeError) as error:
                raise KermackError(f"{key}: {error}") from None
    return settings, cycle
