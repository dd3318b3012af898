"""Colours and type. The palette is Okabe and Ito's, which stays distinct under colour blindness."""

from collections.abc import Iterable
from typing import Any

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, FAINT = "#222222", "#6f6f6f", "#a8adb3"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, GREY)
# Runs are told apart by other hues than compartments, from dark to light (Paul Tol's "muted" scheme).
RUN_PALETTE = ("#332288", "#44AA99", "#CC6677", "#999933", "#88CCEE", "#882255", "#117733", "#AA4499")
DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1.2, 1.4)), (0, (6, 1.6, 1.2, 1.6)))
WIDTH, NARROW = 6.4, 3.5  # inches: the text width of an A4 page, and of a phone

_USUAL = {
    BLUE: ("S", "susceptible"),
    ORANGE: ("E", "exposed"),
    VERMILION: ("I", "infected", "infectious", "active"),
    GREEN: ("R", "recovered", "removed", "new_recovered"),
    INK: ("D", "dead", "deaths", "new_deaths"),
    PURPLE: ("cases", "confirmed", "new_confirmed"),
    SKY: ("C", "carriers"),
}


def colours_for(names: Iterable[str]) -> dict[str, str]:
    """A compartment's usual colour; for other names, those that are left, in order."""
    usual = {name: colour for colour, group in _USUAL.items() for name in group}
    chosen = {name: usual.get(name if len(name) == 1 else name.lower()) for name in names}
    spare = [colour for colour in PALETTE if colour not in chosen.values()] or list(PALETTE)
    others = [name for name, colour in chosen.items() if colour is None]
    return {name: colour or spare[others.index(name) % len(spare)] for name, colour in chosen.items()}


def run_colour(index: int) -> str:
    return RUN_PALETTE[index % len(RUN_PALETTE)]


SETTINGS: dict[str, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#444444",
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "xtick.color": "#444444",
    "ytick.color": "#444444",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.handlelength": 2.2,
    "savefig.dpi": 200,
    "text.parse_math": False,  # a user's $ is a dollar sign
    "svg.hashsalt": "kermack",
    "pdf.fonttype": 42,
}
