"""One study's chapter: its prose with the items that it places, then all that it does not; and its appendix."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from string import ascii_lowercase, ascii_uppercase

from kermack.errors import located, unknown
from kermack.report import blocks, tree
from kermack.report.markdown import parse_markdown
from kermack.report.models import model_blocks
from kermack.report.tree import Node, heading
from kermack.report.verdicts import claim_block
from kermack.report.words import Words
from kermack.study.context import Context
from kermack.study.formulas import PLACEHOLDER, items_in
from kermack.study.paths import claims_file, entry_files
from kermack.study.project import Project
from kermack.study.result import read_json, read_table, read_written
from kermack.study.spec.analyses import Regions
from kermack.study.spec.base import OnModel
from kermack.study.spec.fits import Fitting

BEYOND, APPENDIX = "Beyond the source", "Appendix"
Key = tuple[str, str]


class Chapter:
    """Items are keyed as the prose names them: a figure, table, fit or equilibria entry, or ``model NAME``."""

    def __init__(self, project: Project, name: str, number: int, words: Words) -> None:
        self.project, self.name, self.words = project, name, words
        self.study, self.context = project.study(name), Context.stored(project, name)
        lettered = project.config.numbering == "letters" and number <= len(ascii_uppercase)
        self.number = ascii_uppercase[number - 1] if lettered else str(number)
        matches = PLACEHOLDER.finditer(self.study.prose.text)
        self.placed = {self._key(item) for match in matches if match["verb"] == "show" for item in items_in(match)}
        # Each item's section and name, and whether it goes beyond the source.
        self.items: dict[Key, bool] = {}
        for section, key, entry in self.study.spec.entries():
            beyond = getattr(entry, "beyond", False)
            if model := getattr(entry, "model", None):
                self.items["models", model] = self.items.get(("models", model), True) and beyond
            listed = getattr(entry, "listed", False) and getattr(entry, "estimate", True)
            if section in ("figures", "tables") or (section in ("fits", "equilibria") and listed):
                self.items[section, key] = beyond
        self.labels: dict[str, str] = {}
        """By anchor, in the order of the pages."""
        self._wholes: dict[str, str] = {}
        self._shown: set[Key] = set()
        self._details: list[Node] = []
        self.title = self.inline(self.study.spec.title, "title")
        self.claims = [self._claim(own) for own in read_json(claims_file(name))["claims"]]
        self.body, self.appendix = self._build()
        self._number()

    def file(self, section: str, name: str) -> Path:
        return entry_files(self.project.config, self.name, section, name)[0]

    def anchor(self, section: str, name: str) -> str:
        return f"{self.name}-{section}-{name}"

    def link(self) -> Node:
        return tree.node("reference", [f"{self.number}. ", *self.title], target=f"study-{self.name}")

    def inline(self, text: str, *keys: str) -> list[Node]:
        with located(self.study.document.place(*keys)):
            return self.words.inline(text)

    def _claim(self, claim: dict[str, str]) -> Node:
        with located(self.study.document.place("claims", claim["id"])):
            return claim_block(claim, self.anchor("claims", claim["id"]), self.words.inline)

    def _key(self, item: str) -> Key:
        if item.startswith("model "):
            return "models", item.removeprefix("model ")
        sections = ("figures", "tables", "fits", "equilibria")
        return next((section, item) for section in sections if item in getattr(self.study.spec, section))

    def _show(self, *keys: Key) -> list[Node]:
        """One item, or several figures as the parts of one."""
        keys = tuple(key for key in keys if key not in self._shown)
        self._shown.update(keys)
        if not keys:
            return []
        section, name = keys[0]
        if section == "models":
            with located(self.project.model_path(name)):
                return model_blocks(name, self.context)
        if section == "figures":
            return [tree.node("figure", parts=[self._captioned(*key) for key in keys])]
        entry, anchor = getattr(self.study.spec, section)[name], self.anchor(section, name)
        if section == "tables":
            frame, caption = read_table(self.file(section, name)), self._captioned(section, name)
            with located(self.study.document.place(section, name)):
                written = read_written(self.file(section, name)) if entry.file else None
                table = blocks.data_table(frame, entry.digits, bool(entry.rows), written)
            return [tree.node("captioned", table, long=len(frame) > 20, **caption)]
        values = self.context.result(name).values
        if section == "fits":
            title = entry.title or f"The fit “{name.replace('_', ' ')}”"
            return blocks.fit_blocks(self.inline(title, section, name), values, anchor, self.context.numbers(entry.set))
        title = self.inline(entry.title or f"Equilibria of {self.context.model(entry).title}", section, name)
        points, details = blocks.equilibria_blocks(title, values, anchor)
        self._details += details
        return [points]

    def _captioned(self, section: str, name: str) -> Node:
        entry = getattr(self.study.spec, section)[name]
        return {
            "id": self.anchor(section, name),
            "caption": self.inline(entry.caption, section, name, "caption"),
            "source": self.inline(entry.source or "", section, name, "source"),
            "alt": entry.caption,
        }

    def _directive(self, match: re.Match[str]) -> Node:
        if match["formula"]:
            return tree.text(self.context.fill(match[0]))
        keys = [*map(self._key, items_in(match))]
        if match["verb"] == "show":
            return tree.node("group", self._show(*keys))
        return tree.node("reference", target=self.anchor(*keys[0]), whole=len(keys) > 1)

    def _label(self, target: str, whole: bool) -> str:
        return (self._wholes if whole else self.labels)[target]

    def reference(self, items: list[str]) -> Node:
        """For words outside the chapter."""
        for item in items:
            if item not in (named := [name for section, name in self._shown if section != "models"]):
                raise unknown("figure or table", item, sorted(named))
        target = self.anchor(*self._key(items[0]))
        return tree.node("reference", [self._label(target, len(items) > 1)], target=target)

    def _unplaced(self, beyond: bool, models: bool) -> list[Node]:
        keys = (key for key, own in self.items.items() if own == beyond and (key[0] == "models") == models)
        return [block for key in keys if key not in self.placed for block in self._show(key)]

    def _data_quality(self) -> Iterator[Node]:
        for name, entry in self.study.spec.datasets.items():
            if entry.listed:
                title, credit = (
                    self.inline(own, "datasets", name) for own in (entry.title or name, entry.credit or "")
                )
                path, anchor = self.file("datasets", name).as_posix(), self.anchor("datasets", name)
                yield from blocks.quality_blocks(title, credit, self.context.result(name), path, anchor)
        for name, analysis in self.study.spec.analyses.items():
            if isinstance(analysis, Regions) and (failures := self.context.result(name).values["failures"]):
                caption = [tree.text(f"The regions of {analysis.title or name} that could not be fitted.")]
                table = tree.table(["Region", "Reason"], failures.items())
                yield tree.captioned([table], caption, self.anchor("analyses", name), long=True)

    def _warnings(self) -> list[Node]:
        """Those of fits stand beside their estimates instead."""
        return [
            tree.node("warning", [*self.inline(entry.title or name), f": {blocks.in_symbols(warning, values)}"])
            for name, entry in self.context.entries.items()
            if isinstance(entry, OnModel) and not isinstance(entry, Fitting)
            for values in [self.context.result(name).values]
            for warning in values.get("warnings", ())
        ]

    def _build(self) -> tuple[list[Node], list[Node]]:
        parts: dict[str, list[Node]] = {"": [], BEYOND.lower(): [], APPENDIX.lower(): []}
        current = parts[""]
        for block in parse_markdown(self.study.prose, self._directive, self.words):
            if block["type"] == "heading" and (title := tree.plain(block).strip().lower()) in parts:
                current = parts[title]
            else:
                current.append(block)
        main, beyond, appendix = parts.values()
        source = self.inline(self.study.spec.source or "", "source")
        body = [*([tree.node("aside", ["Source: ", *source], leads=True)] if source else []), *main]
        for title, content in (
            ("Models", self._unplaced(False, models=True)),
            ("Further results" if self.placed else "Results", self._unplaced(False, models=False)),
            ("Claims", self.claims),
            (BEYOND, beyond + self._unplaced(True, models=True) + self._unplaced(True, models=False)),
            ("Warnings", self._warnings()),
        ):
            body += [heading(title), *content] if content else []
        for title, content in (("Linearisations", self._details), ("Data quality", [*self._data_quality()])):
            appendix += [heading(title, 3), *content] if content else []
        return body, appendix

    def _number(self) -> None:
        counts = Counter[str]()
        nodes = [*tree.walk([*self.body, *self.appendix])]
        for node in (node for node in nodes if node["type"] in ("figure", "captioned")):
            word = "Figure" if node["type"] == "figure" else "Table"
            counts[word] += 1
            node["label"] = f"{word}\xa0{self.number}{'.' * self.number.isdigit()}{counts[word]}"
            parts = node.get("parts", [node])
            for index, part in enumerate(parts):
                part["letter"] = ascii_lowercase[index % len(ascii_lowercase)] * (len(parts) > 1)
                self.labels[part["id"]], self._wholes[part["id"]] = node["label"] + part["letter"], node["label"]
        for node in (node for node in nodes if node["type"] == "reference" and not node["children"]):
            node["children"] = [tree.text(self._label(node["target"], node["whole"]))]
