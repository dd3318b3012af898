"""The whole report: verdicts first, the chapters, then the index and the provenance."""

import platform
from collections import Counter
from typing import Any

from kermack.files.checksums import file_hash
from kermack.libraries import versions
from kermack.report import tree
from kermack.report.chapter import Chapter, heading
from kermack.report.tree import Node
from kermack.study.project import Project

VERDICTS = {"reproduced": "Reproduced", "differs": "Differs", "not_checkable": "Not checkable"}


def _code(words: str) -> Node:
    return tree.node("code", text=words, block=False)


def _link(words: str, target: str) -> Node:
    return tree.node("reference", [words], target=target)


def build_document(project: Project) -> dict[str, Any]:
    chapters = [Chapter(project, name, number) for number, name in enumerate(project.study_names, 1)]
    built = [chapter.build() for chapter in chapters]
    built += [_index(chapters), _provenance(project, chapters)]
    for chapter in built:
        sections = [block for block in chapter["children"] if block["type"] == "heading" and block["level"] == 2]
        for count, section in enumerate(sections, 1):
            section["id"] = f"{chapter['id']}-part-{count}"
        chapter["sections"] = sections if chapter["number"] else []
    return {
        "title": project.config.title,
        "verdicts": _verdicts(chapters),
        "chapters": built,
        "words": VERDICTS,
    }


def _verdicts(chapters: list[Chapter]) -> list[Node]:
    counts = Counter(claim["verdict"] for chapter in chapters for claim in chapter.claims)
    if not counts:
        return [tree.paragraph("No study here declares a claim, so there is no published number to check.")]
    rows = [
        [_link(f"{chapter.number}. {chapter.study.spec.title}", f"study-{chapter.name}")]
        + [str(sum(claim["verdict"] == verdict for claim in chapter.claims)) for verdict in VERDICTS]
        for chapter in chapters
    ]
    summary = (
        f"{counts['reproduced']} of {counts.total()} claims were reproduced, {counts['differs']} differ, and "
        f"{counts['not_checkable']} could not be checked. A number counts as reproduced when the recomputed "
        "one rounds to it, or lies within a tolerance that is stated with its reason."
    )
    blocks = [
        tree.node("tally", counts={verdict: counts[verdict] for verdict in VERDICTS}),
        tree.paragraph(summary),
    ]
    blocks += [tree.table(["Study", *VERDICTS.values()], rows, [False, True, True, True])] * (len(chapters) > 1)
    differing = [(chapter, claim) for chapter in chapters for claim in chapter.claims if claim["verdict"] == "differs"]
    weighty = [pair for pair in differing if pair[1]["impact"]]
    items: list[list[Node | str]] = [
        [
            _link(claim["statement"], chapter.anchor("claims", claim["id"])),
            f" Published: {claim['published']}; recomputed: {claim['shown']}. "
            if claim["shown"] not in ("yes", "no")
            else " This does not hold. ",
            claim["impact"] or claim["note"],
        ]
        for chapter, claim in weighty or differing
    ]
    return blocks + (
        [heading("Differences that matter" if weighty else "Differences"), tree.bullets(items)] if items else []
    )


def _index(chapters: list[Chapter]) -> Node:
    blocks = [
        tree.paragraph(
            "Each figure and table is a target of its own. In a checkout, write ",
            _code("./run snakemake"),
            " for ",
            _code("kermack run"),
            ".",
        )
    ]
    for chapter in chapters:
        rows: list[list[Node | str]] = []
        for (section, name), label in chapter.numbers.items():
            target = chapter.file(section, name).as_posix()
            source = getattr(chapter.study.spec, section)[name].source
            rows.append([source or "–", _link(label, chapter.anchor(section, name)), _code(f"kermack run {target}")])
        if rows:
            blocks += [
                heading(f"{chapter.number}. {chapter.study.spec.title}", 3),
                tree.table(["In the source", "Here", "Command"], rows),
            ]
    return tree.node("chapter", blocks, id="index", number=None, title="Index of figures and tables")


def _provenance(project: Project, chapters: list[Chapter]) -> Node:
    software = versions() | {"Python": platform.python_version()}
    made_with = ", ".join(f"{name} {number}" for name, number in software.items())
    checksums: dict[tuple[str, str], None] = {}
    for chapter in chapters:
        for name in chapter.study.spec.datasets:
            checksums |= dict.fromkeys(
                (file["name"], file["sha256"]) for file in chapter.context.result(name).values["files"]
            )
        models = [project.model_path(name) for section, name in chapter.items if section == "models"]
        checksums |= dict.fromkeys((path.name, file_hash(path)) for path in (project.study_path(chapter.name), *models))
    blocks = [
        tree.paragraph(f"Made with {made_with}. The seed is {project.config.seed}."),
        tree.table(["Input", "SHA-256"], [[name, _code(checksum)] for name, checksum in checksums]),
    ]
    return tree.node("chapter", blocks, id="provenance", number=None, title="Provenance")
