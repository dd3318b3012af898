"""Markdown to the document tree. Raw HTML stays text, and images are not fetched."""

import re
from collections.abc import Callable

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.footnote import footnote_plugin

from kermack.errors import located
from kermack.latex import refusal
from kermack.report import tree
from kermack.report.tidying import tidied
from kermack.report.tree import Node
from kermack.report.words import Words
from kermack.study.formulas import PLACEHOLDER
from kermack.study.prose import Prose

# Each directive is swapped for one of these, which Markdown passes through untouched.
_SLOT = "\ue000{}\ue001"
_SLOTS = re.compile("\ue000(\\d+)\ue001")
_CONTAINERS = {"em": "emphasis", "strong": "strong", "blockquote": "quote", "list_item": "item"}


def parse_markdown(prose: Prose, directive: Callable[[re.Match[str]], Node], words: Words) -> list[Node]:
    """``directive`` gives the node for each {{ ... }}: text, a link, or a group of blocks."""
    return _Converter(prose, directive, words).blocks


class _Converter:
    def __init__(self, prose: Prose, directive: Callable[[re.Match[str]], Node], words: Words) -> None:
        self.prose, self.words, self.slots = prose, words, list[Node]()
        self.source = re.sub("[\ue000\ue001]", " ", prose.text)

        def swap(match: re.Match[str]) -> str:
            with located(prose.place(match.start())):
                self.slots.append(directive(match))
            return _SLOT.format(len(self.slots) - 1)

        parser = MarkdownIt("commonmark", {"html": False}).enable("table").use(footnote_plugin)
        parser.use(dollarmath_plugin, allow_space=False, allow_digits=False, allow_labels=False, double_inline=True)
        root = SyntaxTreeNode(parser.parse(tidied(PLACEHOLDER.sub(swap, self.source))))
        self.notes = {own.meta["id"]: own for own in root.walk() if own.type == "footnote"}
        self.blocks = self.children(root)

    def place(self, content: str) -> str:
        """Of a piece of the source, in which directives have become slots."""
        pattern = r"\{\{.*?\}\}".join(r"\s+".join(map(re.escape, own.split())) for own in _SLOTS.split(content)[::2])
        found = re.search(rf"\$\s*{pattern}|(?=\[?@){pattern}", self.source) or re.search(pattern, self.source)
        return self.prose.place(found.start()) if found else self.prose.name

    def filled(self, words: str) -> str:
        return _SLOTS.sub(lambda match: self.slots[int(match[1])].get("text", ""), words)

    def children(self, item: SyntaxTreeNode) -> list[Node]:
        """A citation may run over the end of a line, so neighbouring words are joined first."""
        nodes, run = list[Node](), ""
        for child in item.children:
            if child.type in ("text", "softbreak", "hardbreak"):
                run += child.content if child.type == "text" else " "
            else:
                nodes, run = [*nodes, *self.text(run), *self.convert(child)], ""
        return [*nodes, *self.text(run)]

    def text(self, content: str) -> list[Node]:
        nodes = []
        for index, piece in enumerate(_SLOTS.split(content)):
            if index % 2:
                nodes.append(self.slots[int(piece)])
            elif stray := re.search(r"\$\\[A-Za-z]+\S*", piece):
                with located(self.place(stray[0][1:])):
                    raise refusal(stray[0][1:], "it is not closed, or has a space just inside a dollar sign")
            elif piece:
                with located(self.place(piece[piece.index("@") :]) if "@" in piece else self.prose.name):
                    nodes += self.words.citing(piece)
        return nodes

    def convert(self, item: SyntaxTreeNode) -> list[Node]:
        match item.type:
            case "paragraph":
                return _paragraphs(self.children(item), tight=item.hidden)
            case "heading":
                level = int(item.tag[1])
                return [tree.node("heading", self.children(item), level=min(max(level, 2), 4), top=level == 1)]
            case "bullet_list" | "ordered_list":
                ordered, start = item.type == "ordered_list", int(item.attrs.get("start", 1))
                return [tree.node("list", self.children(item), ordered=ordered, start=start)]
            case "code_inline" | "fence" | "code_block":
                text = self.filled(item.content.rstrip("\n"))
                return [tree.node("code", text=text, block=item.type != "code_inline")]
            case "math_inline" | "math_inline_double" | "math_block":
                source = _SLOTS.sub(lambda match: _as_latex(self.filled(match[0]), match), item.content.strip())
                with located(self.place(item.content.strip())):
                    return [tree.math(source, item.type != "math_inline")]
            case "link" if re.match(r"https?://|mailto:", str(item.attrs["href"])):
                return [tree.node("link", self.children(item), address=item.attrs["href"])]
            case "table":
                rows = [
                    [tree.node("span", self.children(cell)) for cell in row.children]
                    for part in item.children
                    for row in part.children
                ]
                right = ["right" in str(cell.attrs.get("style")) for cell in item.children[0].children[0].children]
                return [tree.table(rows[0], rows[1:], right)]
            case "footnote_ref" if note := self.notes.pop(item.meta["id"], None):  # and so cannot hold itself
                footnote = tree.node("footnote", self.children(note), key=f"{self.prose.name} {item.meta['id']}")
                self.notes[item.meta["id"]] = note
                return [footnote]
            case "footnote_block":
                return []
        children = self.children(item)
        return [tree.node(_CONTAINERS[item.type], children)] if item.type in _CONTAINERS else children


def _as_latex(value: str, slot: re.Match[str]) -> str:
    """A value that stands in a formula. It stays whole as an exponent, an index, an argument, a base or a factor."""
    before, after = slot.string[: slot.start()].rstrip(), slot.string[slot.end() :].lstrip()
    plain = re.fullmatch(r"[\d.,]+", value)
    value = re.sub(r"(?<=\d)%$", r"\\%", re.sub(r"(?<=\d),(?=\d{3})", r"\\text{,}", value))
    if (not plain and (after.startswith("^") or before.endswith("/"))) or (
        before[-1:].isdigit() and value[:1].isdigit()
    ):
        value = f"({value})"
    argument = re.search(r"([_^}\ue001]|\\(sqrt|[dt]?frac))$", before) and not re.search(r"\\text\w*\{[^}]*$", before)
    return f"{{{value}}}" if argument else value


def _paragraphs(inline: list[Node], tight: bool) -> list[Node]:
    """A figure in the middle of a paragraph ends it, and what follows starts another."""
    blocks: list[Node] = []
    run: list[Node] = []
    for item in (*inline, tree.node("group")):
        if item["type"] != "group":
            run.append(item)
            continue
        if any(part["type"] != "text" or part["text"].strip() for part in run):
            blocks.append(tree.node("span" if tight else "paragraph", run))
        blocks += item["children"]
        run = []
    return blocks
