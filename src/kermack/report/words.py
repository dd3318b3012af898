"""A user's plain words to the document tree, with their formulas and citations; and the list of what was cited."""

import re
from collections import Counter
from collections.abc import Mapping

from kermack.errors import unknown, warn
from kermack.report import tree
from kermack.report.tree import Node
from kermack.study.bibliography import CITATION, KEY, Work


class Words:
    """Without ``works`` there is no bibliography, and nothing is a citation."""

    def __init__(self, works: Mapping[str, Work] | None) -> None:
        self.works = works
        self._years: dict[str, list[Node]] = {}
        """For each work that is cited, the nodes that hold its year. Two of one year get letters in the end."""

    def inline(self, text: str) -> list[Node]:
        parts = tree.rich(text)
        return [own for part in parts for own in (self.citing(part["text"]) if part["type"] == "text" else [part])]

    def citing(self, text: str) -> list[Node]:
        nodes, done = list[Node](), 0
        if self.works is None and (stray := re.search(rf"\[{KEY}", text)):
            warn(f"{stray[0]}] is printed as it is, since config/config.yaml names no 'bibliography'.")
        for match in CITATION.finditer(text) if self.works is not None else ():
            if match["group"]:
                parts = [own for part in match["group"].split(";") for own in (tree.text("; "), *self._part(part))]
                nodes += [tree.text(text[done : match.start()] + "("), *parts[1:], tree.text(")")]
            elif match["bare"][1:] in (self.works or ()):
                nodes += [
                    tree.text(text[done : match.start()]),
                    self._link(match["bare"][1:], "{} (", f", {match['place']})" if match["place"] else ")"),
                ]
            else:
                continue
            done = match.end()
        return [own for own in (*nodes, tree.text(text[done:])) if own != tree.text("")]

    def _part(self, words: str) -> list[Node]:
        pieces = re.split(KEY, words.strip())
        return [
            self._link(own, "" if pieces[index - 1].endswith("-") else "{} ", "")  # [-@key] is the year alone
            if index % 2
            else tree.text(own.removesuffix("-"))
            for index, own in enumerate(pieces)
        ]

    def _link(self, key: str, before: str, after: str) -> Node:
        if not self.works or key not in self.works:
            raise unknown("citation key", key, self.works or ())
        work, year = self.works[key], tree.text("")
        self._years.setdefault(key, []).append(year)
        return tree.node("reference", [before.format(work.cited), year, after], target=self._anchor(key))

    def _anchor(self, key: str) -> str:
        return f"work-{list(self.works or ()).index(key) + 1}"

    def references(self) -> list[Node]:
        """Of all that has been cited, by author and year."""
        works = [work for key, work in (self.works or {}).items() if key in self._years]
        works.sort(key=lambda work: (work.cited.casefold(), work.year, work.title))
        alike, seen, blocks = Counter((w.cited, w.year) for w in works), Counter[tuple[str, str]](), []
        for work in works:
            year = work.year + chr(ord("a") + seen[work.cited, work.year]) * (alike[work.cited, work.year] > 1)
            seen[work.cited, work.year] += 1
            for node in self._years[work.key]:
                node["text"] = year
            title = tree.rich(work.title + "." * (not work.title.endswith(tuple(".?!"))) + " " if work.authors else "")
            lead = tree.rich(f"{work.authors or work.title} ({year}). ")
            venue = [tree.node("emphasis", tree.rich(work.venue)), ", " if work.details else ". "] if work.venue else []
            parts = [*lead, *title, *venue, *tree.rich(f"{work.details}. " * bool(work.details))]
            if re.match("https?://", work.address):
                parts.append(tree.node("link", [work.address], address=work.address))
            blocks.append(tree.node("work", parts, id=self._anchor(work.key)))
        return blocks
