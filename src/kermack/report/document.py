"""The whole report: the abstract and the verdicts, the chapters, then references, appendix, index and provenance."""

import platform
import re
from itertools import count, pairwise
from pathlib import Path
from typing import Any

from kermack.errors import KermackError, located, unknown
from kermack.files.checksums import file_hash
from kermack.libraries import versions
from kermack.report import tree, verdicts
from kermack.report.chapter import Chapter
from kermack.report.markdown import parse_markdown
from kermack.report.tree import Node, heading
from kermack.report.words import Words
from kermack.study.formulas import entries_in, items_in
from kermack.study.project import Project
from kermack.study.prose import Prose


def _code(words: str) -> Node:
    return tree.node("code", text=words, block=False)


def _part(title: list[Node] | str, blocks: list[Node], anchor: str, **details: Any) -> Node:
    words = [tree.text(title)] if isinstance(title, str) else title
    return tree.node("chapter", blocks, **{"id": anchor, "title": words, "number": None, "printed": True} | details)


def build_document(project: Project) -> dict[str, Any]:
    config, words = project.config, Words(project.works)
    chapters = [Chapter(project, name, number, words) for number, name in enumerate(project.study_names, 1)]
    claims = [(chapter.link(), chapter.claims) for chapter in chapters]
    has_claims, around = any(chapter.claims for chapter in chapters), _Around(chapters, words)
    with located("config/config.yaml, title"):
        title = tree.rich(config.title)
    abstract, parts = (
        around.read(Prose("config/config.yaml, abstract", config.abstract or "")),
        around.parts(project.prose),
    )
    appendix = [own for c in chapters if c.appendix for own in (heading([f"{c.number}. ", *c.title]), *c.appendix)]
    for block in appendix:
        block["stays"] = True
    with located(config.bibliography):
        references = words.references()
    parts += [_part("References", references, "references")] * bool(references)
    parts += [_part("Appendix", appendix, "appendix")] * bool(appendix)
    parts += [_part("All claims", [verdicts.finder(claims)], "claims", printed=False)] * has_claims
    parts += [own | {"printed": config.provenance} for own in (_index(chapters), _provenance(project, chapters))]
    nothing = [tree.paragraph("No study here declares a claim, so there is no published number to check.")]
    front = {
        "abstract": abstract,
        "verdicts": verdicts.first_page(claims) if has_claims else [] if abstract or config.authors else nothing,
    }
    notes = count(1)
    front["notes"] = _finished(abstract, notes)
    for part in parts:
        part["notes"] = _finished(part["children"], notes)
        sections = [block for block in part["children"] if block["type"] == "heading" and block["level"] == 2]
        for index, section in enumerate(sections, 1):
            section["id"] = f"{part['id']}-part-{index}"
        part["sections"] = sections if part["number"] else []
    about = {"title": title, "plain_title": config.title, "date": config.date, "words": verdicts.VERDICTS}
    return about | front | {"authors": [author.model_dump() for author in config.authors], "chapters": parts}


def _finished(blocks: list[Node], numbers: "count[int]") -> list[Node]:
    """Keep each lead-in with its equations and some figures in place, and number the footnotes. Returns those."""
    for before, block in pairwise(blocks):
        if before["type"] == "paragraph" and (block.get("follows") or (block["type"] == "math" and block["block"])):
            before["leads"] = True
        if before["type"] == "heading" or before.get("stays"):  # or the heading would be left with nothing
            block["stays"] = block["type"] in ("figure", "captioned")
    notes: dict[str, Node] = {}
    for note in (node for node in tree.walk(blocks) if node["type"] == "footnote"):
        first = notes.setdefault(note["key"], note)
        note |= {"number": next(numbers) if first is note else first["number"], "again": first is not note}
    return [*notes.values()]


class _Around:
    """The project's own prose, whose formulas start with a study's name."""

    def __init__(self, chapters: list[Chapter], words: Words) -> None:
        self.chapters, self.words = {chapter.name: chapter for chapter in chapters}, words
        self.conclusions = [
            tree.paragraph(tree.node("strong", [own.link(), ". "]), *own.inline(filled, "conclusion"))
            for own in chapters
            if (filled := self.conclusion(own))
        ]

    @staticmethod
    def conclusion(chapter: Chapter) -> str:
        with located(chapter.study.document.place("conclusion")):
            return chapter.context.fill(chapter.study.spec.conclusion or "")

    def directive(self, match: re.Match[str]) -> Node:
        if match["verb"] == "show" and match["item"] in ("studies", "conclusions"):
            blocks = [tree.node("studies")] if match["item"] == "studies" else self.conclusions
            self.conclusions = self.conclusions * (match["item"] == "studies")
            return tree.node("group", blocks)
        if match["verb"] == "show":
            raise KermackError("here only {{ show studies }} and {{ show conclusions }} can be placed.")
        if match["verb"]:
            study = items_in(match)[0].rpartition(".")[0] or "".join([*self.chapters] * (len(self.chapters) == 1))
            if study not in self.chapters:
                raise KermackError(f"{unknown('study', study, self.chapters)} Write STUDY.NAME.")
            return self.chapters[study].reference([item.removeprefix(f"{study}.") for item in items_in(match)])
        named = [name for name in self.chapters if re.search(rf"(?<![\w.]){re.escape(name)}\.\w+\.", match["formula"])]
        if len(named) > 1:
            raise KermackError("a formula reads the results of one study.")
        if not named and len(self.chapters) > 1 and (heads := entries_in(match["formula"])):
            raise KermackError(f"{unknown('study', heads[0], self.chapters)} Write STUDY.ENTRY.VALUE.")
        chapter = self.chapters[named[0] if named else next(iter(self.chapters))]
        formula = re.sub(rf"(?<![\w.]){re.escape(chapter.name)}\.(?=\w+\.)", "", match[0])
        return tree.text(chapter.context.fill(formula))

    def read(self, prose: Prose) -> list[Node]:
        return parse_markdown(prose, self.directive, self.words)

    def parts(self, prose: Prose) -> list[Node]:
        """A heading of the first level starts a chapter. Unless the studies are placed, they come last."""
        studies = [_part(c.title, c.body, f"study-{c.name}", number=c.number) for c in self.chapters.values()]
        parts: list[Node] = []
        for block in self.read(prose):
            if block["type"] == "studies":
                parts, studies = parts + studies, []
            elif block.get("top"):
                parts.append(_part(block["children"], [], f"part-{len(parts) + 1}"))
            elif parts and not parts[-1]["number"]:
                parts[-1]["children"].append(block)
            else:
                parts.append(_part("Discussion" if parts else "Introduction", [block], f"part-{len(parts) + 1}"))
        return parts + studies + [_part("Conclusions", self.conclusions, "conclusions")] * bool(self.conclusions)


def _index(chapters: list[Chapter]) -> Node:
    example = "kermack run results/STUDY/figures/NAME.svg"
    blocks = [tree.paragraph("Each figure and table can be built alone, as in ", _code(example), ".")]
    for chapter in chapters:
        spec, rows = chapter.study.spec, list[list[Node | str]]()
        items = {chapter.anchor(s, name): (s, name) for s in ("figures", "tables") for name in getattr(spec, s)}
        for anchor, label in chapter.labels.items():
            if anchor in items:
                section, name = items[anchor]
                source = tree.node("span", chapter.inline(getattr(spec, section)[name].source or "–"))
                link = tree.node("reference", [label], target=anchor)
                rows.append([link, source, _code(chapter.file(section, name).as_posix())])
        if rows:
            title = heading([f"{chapter.number}. ", *chapter.title], 3)
            blocks += [title, tree.table(["Here", "In the source", "File"], rows) | {"dense": True}]
    return _part("Index of figures and tables", blocks, "index")


def _short_path(path: Path) -> str:
    """A model and a study may share a name."""
    return "/".join(path.parts[-1 - (path.parent.name in ("models", "studies")) :])


def _provenance(project: Project, chapters: list[Chapter]) -> Node:
    software = versions() | {"Python": platform.python_version()}
    made_with = ", ".join(f"{name} {number}" for name, number in software.items())
    checksums: dict[tuple[str, str], None] = {}
    for chapter in chapters:
        for name in chapter.study.spec.datasets:
            checksums |= dict.fromkeys(
                (file["name"], file["sha256"]) for file in chapter.context.result(name).values["files"]
            )
        models = [name for section, name in chapter.items if section == "models"]
        paths = [project.study_path(chapter.name), *map(project.model_path, models)]
        paths += [path for name in models for path in project.model(name).files]
        shown = (*chapter.study.spec.figures.values(), *chapter.study.spec.tables.values())
        paths += [project.root / path for entry in shown for path in entry.paths()]
        checksums |= dict.fromkeys((_short_path(path), file_hash(path)) for path in paths)
    blocks = [
        tree.node("aside", [f"Made with {made_with}. The seed is {project.config.seed}."]),
        tree.table(["Input", "SHA-256"], [[name, _code(checksum)] for name, checksum in checksums]) | {"dense": True},
    ]
    return _part("Provenance", blocks, "provenance")
