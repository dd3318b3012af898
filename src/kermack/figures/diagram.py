"""Flow diagrams: compartments in columns from left to right, and an arrow for each flow."""

from typing import Any

import numpy as np
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from kermack.figures.figure import Layer
from kermack.figures.style import INK, colours_for

BOX_WIDTH, BOX_HEIGHT = 0.95, 0.56  # inches, as all lengths here
LETTER_WIDTH = 0.072
ROW_SPACING, LOOSE_ARROW = 1.15, 0.75
LONG_LABEL = 16  # letters
LOOP = 0.3  # half the width of a loop
Point = tuple[float, float]
_ARROW = ("x", "y", "to_x", "to_y", "bend", "rate")


def lay_out(words: dict[str, str], rates: dict[tuple[str | None, str | None], str]) -> list[Layer]:
    """``words`` describes each state; ``rates`` labels each flow, by its source and target."""
    column: dict[str, int] = {}
    for state in words:  # one column right of the last earlier state that feeds it
        column[state] = max((column[a] + 1 for a, b in rates if b == state and a in column), default=0)
    labels = [(*sorted((column[a], column[b])), len(rate)) for (a, b), rate in rates.items() if a and b and a != b]
    # Gaps are alike, except that a long label widens only its own.
    usual = min(max((length for _, _, length in labels), default=0), LONG_LABEL)
    lefts = [0.0]
    for gap in range(max(column.values())):
        letters = max([usual, *(length / (b - a) for a, b, length in labels if a <= gap < b)])
        lefts.append(lefts[-1] + BOX_WIDTH + max(0.6, LETTER_WIDTH * letters + 0.25))
    places = {}
    for state in words:
        peers = [other for other in words if column[other] == column[state]]
        places[state] = lefts[column[state]], ((len(peers) - 1) / 2 - peers.index(state)) * ROW_SPACING
    arrows = []
    for (source, target), rate in rates.items():
        x, y = places[source or target or ""]
        if source == target:  # between the groups of one state: a loop over its box
            arrows.append((x - LOOP, y + BOX_HEIGHT / 2, x + LOOP, y + BOX_HEIGHT / 2, -1.2, rate))
        elif source and target:
            to_x, to_y = places[target]
            others = [place for state, place in places.items() if state not in (source, target)]
            returns = (target, source) in rates and (to_x, to_y) < (x, y)
            arrows.append((x, y, to_x, to_y, _clear_bend((x, y), (to_x, to_y), others, returns), rate))
        elif target and (target, target) in rates:  # the loop is where it would come from
            arrows.append((x - BOX_WIDTH / 2 - LOOSE_ARROW / 2 - 0.1, y - BOX_HEIGHT * (x > 0), x, y, 0.0, rate))
        else:
            arrows.append((x, y, x, y - LOOSE_ARROW, 0.0, rate) if source else (x, y + LOOSE_ARROW, x, y, 0.0, rate))
    boxes = {
        "x": [x for x, _ in places.values()],
        "y": [y for _, y in places.values()],
        "name": list(words),
        "words": list(words.values()),
        "colour": list(colours_for(words).values()),
    }
    return [
        Layer("compartments", boxes),
        Layer("flows", dict(zip(_ARROW, zip(*arrows, strict=True), strict=True))),
    ]


def _clear_bend(start: Point, end: Point, boxes: list[Point], must_bend: bool) -> float:
    """The slightest curve that passes no other box, preferring the arrow's right-hand side."""
    a, b, share = np.array(start), np.array(end), np.linspace(0, 1, 60)[:, None]
    bulges = [0.0] * (not must_bend) + [side * size for size in np.arange(0.6, 2.6, 0.15) for side in (1, -1)]
    for bulge in bulges:
        control = (a + b) / 2 + 2 * bulge * np.array([b[1] - a[1], a[0] - b[0]]) / np.hypot(*(b - a))
        path = (1 - share) ** 2 * a + 2 * share * (1 - share) * control + share**2 * b
        if not any(
            (np.abs(path - box) < (BOX_WIDTH / 2 + 0.1, BOX_HEIGHT / 2 + 0.1)).all(axis=1).any() for box in boxes
        ):
            break
    return float(2 * bulge / np.hypot(*(b - a)))


def extent(layers: list[Layer]) -> tuple[float, float, float, float]:
    """Left, right, bottom and top."""
    boxes, flows = (layer.data for layer in layers)
    middles = [_middle(*row)[1] for row in zip(*(flows[key] for key in _ARROW[:-1]), strict=True)]
    xs, ys = np.array(boxes["x"]), np.array([*boxes["y"], *flows["y"], *flows["to_y"], *middles])
    edges = [xs.min() - BOX_WIDTH * 0.6, xs.max() + BOX_WIDTH * 0.6]
    for x, to_x, rate in zip(flows["x"], flows["to_x"], flows["rate"], strict=True):
        edges.append(x - LETTER_WIDTH * len(rate) * (x < -BOX_WIDTH / 2))
        if np.isclose(to_x - x, 2 * LOOP):  # a loop's label is wider than its box
            edges += [x + LOOP + side * LETTER_WIDTH * len(rate) / 2 for side in (-1, 1)]
    return min(edges), max(edges), ys.min() - 0.36, ys.max() + 0.36


def _middle(x: float, y: float, to_x: float, to_y: float, bend: float) -> tuple[float, float]:
    return (x + to_x) / 2 + bend * (to_y - y) / 2, (y + to_y) / 2 - bend * (to_x - x) / 2


def draw_diagram(axes: Any, layers: list[Layer]) -> None:
    boxes, flows = (layer.data for layer in layers)
    patches = {}
    for x, y, name, words, colour in zip(*(boxes[key] for key in ("x", "y", "name", "words", "colour")), strict=True):
        corner = x - BOX_WIDTH / 2, y - BOX_HEIGHT / 2
        box = FancyBboxPatch(
            corner,
            BOX_WIDTH,
            BOX_HEIGHT,
            "round,pad=0,rounding_size=0.07",
            fc=colour + "22",
            ec=colour,
            lw=1.4,
        )
        patches[x, y] = axes.add_patch(box)
        axes.text(
            x,
            y + 0.08 * bool(words),
            name,
            ha="center",
            va="center",
            size=13 if len(name) < 7 else 8,
            style="italic",
        )
        axes.text(x, y - 0.16, words, ha="center", va="center", size=min(7.5, 105 / max(len(words), 1)))
    for x, y, to_x, to_y, bend, rate in zip(*(flows[key] for key in _ARROW), strict=True):
        ends = {"patchA": patches.get((x, y)), "patchB": patches.get((to_x, to_y))}
        style = {
            "arrowstyle": "-|>",
            "connectionstyle": f"arc3,rad={bend}",
            "mutation_scale": 11,
            "color": INK,
            "lw": 1,
        }
        axes.add_patch(FancyArrowPatch((x, y), (to_x, to_y), **ends, **style))  # type: ignore[arg-type]
        middle_x, middle_y = _middle(x, y, to_x, to_y, bend)
        if x == to_x:
            outer = middle_y if all(ends.values()) else (to_y if ends["patchA"] else y) * 0.6 + middle_y * 0.4
            axes.text(middle_x - 0.06, outer, rate, ha="right", va="center")
        elif ends["patchB"] and not ends["patchA"]:
            place = {"ha": "right", "va": "center"} if y == to_y else {"ha": "center", "va": "top"}
            axes.text(x - 0.04, y, rate, **place)
        else:
            below = middle_y < (y + to_y) / 2 or (not bend and to_y < y)
            slope = 0 if bend else np.degrees(np.arctan((to_y - y) / (to_x - x)))
            offset, side = (-0.06, "top") if below else (0.05, "bottom")
            axes.text(
                middle_x,
                middle_y + offset,
                rate,
                ha="center",
                va=side,
                rotation=slope,
                rotation_mode="anchor",
            )
    left, right, bottom, top = extent(layers)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()
