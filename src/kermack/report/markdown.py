"""A study's Markdown to the document tree. Raw HTML stays text, and images are not fetched."""

import re
from collections.abc import Callable

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode
from mdit_py_plugins.dollarmath import dollarmath_plugin

from kermack.report import tree
from kermack.report.tree import Node

# The caller swaps each of its directives for one of these, which Markdown passes through untouched.
SLOT = "\ue000{}\ue001"
_SLOTS = re.compile("\ue000(\\d+)\ue001")
_CONTAINERS = {"em": "emphasis", "strong": "strong", "blockquote": "quote", "list_item": "item"}


def parse_markdown(source: str, slot: Callable[[int], Node]) -> list[Node]:
    """``slot`` gives the node for a SLOT's number: text, a link, or a group of blocks."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.use(dollarmath_plugin, allow_space=False, allow_digits=False, allow_labels=False, double_inline=True)

    def filled(words: str) -> str:
        return _SLOTS.sub(lambda match: slot(int(match[1])).get("text", ""), words)

    def children(item: SyntaxTreeNode) -> list[Node]:
        return [converted for child in item.children for converted in convert(child)]

    def convert(item: SyntaxTreeNode) -> list[Node]:
        match item.type:
            case "text":
                pieces = _SLOTS.split(item.content)
                return [
                    slot(int(piece)) if index % 2 else tree.text(piece) for index, piece in enumerate(pieces) if piece
                ]
            case "softbreak" | "hardbreak":
                return [tree.text(" ")]
            case "paragraph":
                return _paragraphs(children(item), tight=item.hidden)
            case "heading":
                return [tree.node("heading", children(item), level=min(max(int(item.tag[1]), 2), 4))]
            case "bullet_list" | "ordered_list":
                return [tree.node("list", children(item), ordered=item.type == "ordered_list")]
            case "code_inline" | "fence" | "code_block":
                return [tree.node("code", text=filled(item.content.rstrip("\n")), block=item.type != "code_inline")]
            case "math_inline" | "math_inline_double" | "math_block":
                return [tree.math(filled(item.content.strip()), item.type != "math_inline")]
            case "link" if re.match(r"https?://|mailto:", str(item.attrs["href"])):
                return [tree.node("link", children(item), address=item.attrs["href"])]
            case "table":
                rows = [
                    [tree.node("span", children(cell)) for cell in row.children]
                    for part in item.children
                    for row in part.children
                ]
                return [tree.table(rows[0], rows[1:])]
        return [tree.node(_CONTAINERS[item.type], children(item))] if item.type in _CONTAINERS else children(item)

    return children(SyntaxTreeNode(parser.parse(source)))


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
