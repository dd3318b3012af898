"""Claims in the report: each one's block, the first page's findings, and the list of all."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from kermack.errors import counted
from kermack.report import tree
from kermack.report.tree import Node
from kermack.study.published import standing

VERDICTS = {"reproduced": "Reproduced", "differs": "Differs", "conflict": "Text and listing conflict"}
VERDICTS |= {"not_checkable": "Not checkable"}
KINDS = {
    "conclusion": "changes a conclusion",
    "slip": "a slip of the pen",
    "wording": "a loose use of words",
    "solver": "the solver's error",
    "assumption": "our own assumption",
}


def _values(claim: dict[str, Any]) -> list[Node | str]:
    def pair(words: str, value: str) -> list[Node | str]:
        return [f"{words}: ", tree.node("strong", tree.rich(value))]

    if claim.get("listing"):
        return [*pair("In the text", claim["published"]), " · ", *pair("In the listing", claim["listing"])]
    if claim["published"] == "yes" and claim["shown"] in ("", "yes", "no"):
        return []
    return [
        *pair("Published", claim["published"]),
        *([" · ", *pair("Recomputed", claim["shown"])] if claim["shown"] else []),
    ]


def claim_block(claim: dict[str, Any], anchor: str, inline: Callable[[str], list[Node]]) -> Node:
    kind = KINDS.get(claim.get("difference") or "")
    return tree.node(
        "claim",
        inline(claim["statement"]),
        id=anchor,
        standing=standing(claim),
        difference=claim.get("difference") or "",
        verdict=VERDICTS[standing(claim)] + f": {kind}" * bool(kind),
        where=inline(claim["where"] or ""),
        facts=tree.node("span", _values(claim))["children"],
        note=inline(claim["note"]),
        impact=inline(claim["impact"] or ""),
    )


def first_page(studies: list[tuple[Node, list[Node]]]) -> list[Node]:
    """For each study, a link to its chapter, and its claims' blocks."""
    counts = Counter(claim["standing"] for _, claims in studies for claim in claims)
    columns = {key: words for key, words in VERDICTS.items() if counts[key] or key != "conflict"}
    rows: list[list[Node | str]] = [
        [link, *(str(sum(claim["standing"] == key for claim in claims)) for key in columns)] for link, claims in studies
    ]
    summary = (
        f"{counts['reproduced']} of {counts.total() - counts['conflict']} claims were reproduced, {counts['differs']} "
        f"differ, and {counts['not_checkable']} could not be checked. A number counts as reproduced when the "
        "recomputed one rounds to it, or lies within a tolerance that is stated with its reason."
    )
    if counts["conflict"]:
        summary += (
            f" Besides these, a source's text and its own code conflict in {counted(counts['conflict'], 'place')}."
        )
    blocks = [tree.node("tally", counts={key: counts[key] for key in columns}), tree.paragraph(summary)]
    blocks += [tree.table(["Study", *columns.values()], rows, [False, *[True] * len(columns)])] * (len(studies) > 1)
    differing = [
        (link, own) for link, claims in studies for own in claims if own["standing"] in ("differs", "conflict")
    ]
    weighty = [pair for pair in differing if pair[1]["impact"] or pair[1]["difference"] == "conclusion"]
    items: list[list[Node | str]] = [
        [
            tree.node("strong", [link, ". "]),
            *(
                claim["impact"]
                or [
                    "The source says: ",
                    *claim["children"],
                    " ",
                    *claim["facts"],
                    ". " * bool(claim["facts"]),
                    *claim["note"],
                ]
            ),
            " ",
            tree.node("reference", ["See the check"], target=claim["id"]),
            ".",
        ]
        for link, claim in weighty or differing
    ]
    title = tree.heading("Differences that matter" if weighty else "Differences")
    return blocks + ([title, tree.bullets(items)] if items else [])


def finder(studies: list[tuple[Node, list[Node]]]) -> Node:
    """Every claim in one list, which the HTML can filter."""
    rows = [claim | {"study": link} for link, claims in studies for claim in claims]
    choices = {key: words for key, words in VERDICTS.items() if any(row["standing"] == key for row in rows)}
    choices |= {
        key: words.capitalize() for key, words in KINDS.items() if any(row["difference"] == key for row in rows)
    }
    return tree.node("finder", claims=rows, choices=choices)
