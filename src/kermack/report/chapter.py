"""One study's chapter: its prose with the items that it places, then all that it does not."""

import re
from pathlib import Path
from typing import Any

from kermack.errors import located
from kermack.report import blocks, tree
from kermack.report.markdown import SLOT, parse_markdown
from kermack.report.tree import Node
from kermack.study.context import Context
from kermack.study.formulas import PLACEHOLDER
from kermack.study.paths import claims_file, entry_files
from kermack.study.project import Project
from kermack.study.result import read_json, read_table
from kermack.study.spec.analyses import Regions
from kermack.study.spec.base import OnModel
from kermack.study.spec.fits import Fitting

BEYOND = "Beyond the source"
_BEYOND_HEADING = re.compile(rf"^#+ *{BEYOND} *$", re.IGNORECASE | re.MULTILINE)


def heading(words: str, level: int = 2) -> Node:
    return tree.node("heading", [words], level=level)


class Chapter:
    """Items are keyed as the prose names them: a figure, table, fit or equilibria entry, or ``model NAME``."""

    def __init__(self, project: Project, name: str, number: int) -> None:
        self.project, self.name, self.number = project, name, number
        self.study, self.context = project.study(name), Context.stored(project, name)
        self.claims: list[dict[str, Any]] = read_json(claims_file(name))["claims"]
        spec = self.study.spec
        self.placed = [match["item"] for match in PLACEHOLDER.finditer(self.study.prose) if match["verb"] == "show"]
        # Each item's section and name, and whether it goes beyond the source.
        self.items: dict[tuple[str, str], bool] = {}
        for section, key, entry in spec.entries():
            if model := getattr(entry, "model", None):
                self.items["models", model] = self.items.get(("models", model), True) and getattr(
                    entry, "beyond", False
                )
            listed = (
                section in ("fits", "equilibria")
                and getattr(entry, "listed", False)
                and getattr(entry, "estimate", True)
            )
            if section in ("figures", "tables") or listed:
                self.items[section, key] = getattr(entry, "beyond", False)
        self.numbers: dict[tuple[str, str], str] = {}
        self._references: list[tuple[Node, tuple[str, str]]] = []
        self._shown: set[tuple[str, str]] = set()

    def file(self, section: str, name: str) -> Path:
        return entry_files(self.project.config, self.name, section, name)[0]

    def anchor(self, section: str, name: str) -> str:
        return f"{self.name}-{section}-{name}"

    def _key(self, item: str) -> tuple[str, str]:
        if item.startswith("model "):
            return "models", item.removeprefix("model ")
        return next(
            (s, item) for s in ("figures", "tables", "fits", "equilibria") if item in getattr(self.study.spec, s)
        )

    def _first_values(self, model: str) -> dict[str, float]:
        """What the study's first use of a model sets or estimates."""
        for name, entry in self.context.entries.items():
            if isinstance(entry, OnModel) and entry.model == model and not isinstance(entry, Regions):
                return self.context.numbers(entry.set) | self.context.result(name).values.get("parameters", {})
        return {}

    def _show(self, section: str, name: str) -> list[Node]:
        if (section, name) in self._shown:
            return []
        self._shown.add((section, name))
        if section == "models":
            return blocks.model_blocks(self.project.model(name), self._first_values(name))
        entry = getattr(self.study.spec, section)[name]
        if section == "fits":
            return blocks.fit_blocks(entry.title or f"The fit {name}", self.context.result(name).values)
        if section == "equilibria":
            values = self.context.result(name).values
            return blocks.equilibria_blocks(entry.title or f"Equilibria of {values['model']}", values)
        count = sum(own == section for own, _ in self.numbers) + 1
        label = self.numbers[section, name] = (
            f"{'Figure' if section == 'figures' else 'Table'}\xa0{self.number}.{count}"
        )
        details = {
            "id": self.anchor(section, name),
            "label": label,
            "caption": entry.caption,
            "source": entry.source,
        }
        if section == "figures":
            return [tree.node("figure", **details)]
        frame = read_table(self.file("tables", name))
        return [tree.node("captioned", blocks.data_table(frame, entry.digits), long=len(frame) > 20, **details)]

    def _prose(self, source: str, first_line: int = 1) -> list[Node]:
        slots: list[Node] = []

        def swap(match: re.Match[str]) -> str:
            if match["formula"]:
                with located(f"line {first_line + match.string.count(chr(10), 0, match.start())}"):
                    slots.append(tree.text(self.context.fill(match[0])))
            elif match["verb"] == "show":
                slots.append(tree.node("group", self._show(*self._key(match["item"]))))
            else:
                slots.append(tree.node("reference", target=self.anchor(*self._key(match["item"]))))
                self._references.append((slots[-1], self._key(match["item"])))
            return SLOT.format(len(slots) - 1)

        with located(self.study.spec.prose):
            return parse_markdown(PLACEHOLDER.sub(swap, re.sub("[\ue000\ue001]", "", source)), slots.__getitem__)

    def _unplaced(self, beyond: bool, models: bool) -> list[Node]:
        placed = set(map(self._key, self.placed))
        keys = [
            key
            for key, own in self.items.items()
            if own == beyond and (key[0] == "models") == models and key not in placed
        ]
        return [block for key in keys for block in self._show(*key)]

    def _data_quality(self) -> list[Node]:
        result = []
        for name, entry in self.study.spec.datasets.items():
            if not entry.listed:
                continue
            path = self.file("datasets", name).as_posix()
            result += blocks.quality_blocks(entry.title or name, entry.credit, self.context.result(name), path)
        for name, analysis in self.study.spec.analyses.items():
            if isinstance(analysis, Regions) and (failures := self.context.result(name).values["failures"]):
                result += [
                    tree.paragraph(f"These regions of {name} could not be fitted."),
                    tree.table(["Region", "Reason"], failures.items()),
                ]
        return result

    def _warnings(self) -> list[Node]:
        """Those of fits stand beside their estimates instead."""
        return [
            tree.node("warning", [f"{entry.title or name}: {warning}"])
            for name, entry in self.context.entries.items()
            if isinstance(entry, OnModel) and not isinstance(entry, Fitting)
            for warning in self.context.result(name).values.get("warnings", ())
        ]

    def build(self) -> Node:
        spec = self.study.spec
        main, beyond = [*_BEYOND_HEADING.split(self.study.prose, maxsplit=1), ""][:2]
        body = [tree.node("aside", [f"Source: {spec.source}"])] if spec.source else []
        body += self._prose(main)
        claims = [tree.node("claim", **claim, anchor=self.anchor("claims", claim["id"])) for claim in self.claims]
        for title, content in (
            ("Models", self._unplaced(False, models=True)),
            ("Further results" if self.placed else "Results", self._unplaced(False, models=False)),
            ("Claims", claims),
            ("Warnings", self._warnings()),
            ("Data quality", self._data_quality()),
            (
                BEYOND,
                self._prose(beyond, main.count("\n") + 1)
                + self._unplaced(True, models=True)
                + self._unplaced(True, models=False),
            ),
        ):
            body += [heading(title), *content] if content else []
        for reference, key in self._references:
            reference["children"] = [tree.text(self.numbers[key])]
        return tree.node("chapter", body, id=f"study-{self.name}", number=self.number, title=spec.title)
