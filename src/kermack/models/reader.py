"""A model file's names and formulas: as they are stated, and with each stratified one written out."""

import graphlib
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from kermack import limits
from kermack.errors import KermackError, counted, described, listing, located, shorten, unknown
from kermack.models.expression import Node, number
from kermack.models.files import find_file
from kermack.models.lags import NOT_DELAYED
from kermack.models.parser import NAME, Vocabulary, parse
from kermack.models.printing import to_text
from kermack.models.schema import Initial, ModelFile, Series, Stratified
from kermack.models.series import listed_series, series
from kermack.models.strata import By, Strata, plain_label

Place = Callable[..., str]
SECTIONS = ("states", "parameters", "outputs")


def in_dependency_order(formulas: Mapping[str, Node], place: str) -> list[str]:
    """The names as they were written, except that each follows those that it reads."""
    needs = {name: [other for other in node.names if other in formulas] for name, node in formulas.items()}
    try:
        level: dict[str, int] = {}
        for name in graphlib.TopologicalSorter({name: own for name, own in needs.items() if own}).static_order():
            level[name] = 1 + max((level[other] for other in needs[name]), default=0)
    except graphlib.CycleError as error:
        circle = " → ".join(error.args[1])
        raise KermackError(f"{place}: the definitions go in a circle ({circle}). Give one a number.") from None
    return sorted(formulas, key=lambda name: level.get(name, 1))


class Reader:
    """``place(*keys)`` gives the position of a key, for messages. Files are looked for in ``folders``."""

    def __init__(self, file: ModelFile, place: Place, folders: Sequence[Path]) -> None:
        self.file, self.place, self.folders = file, place, folders
        self.files: list[Path] = []
        """Those that have been read."""
        self.stated: dict[str, Node] = {}
        """The definitions that have been read, before their strata were written out."""
        self.knots: dict[str, Sequence[Node]] = {}
        self.strata = Strata()
        self._sections = self._checked_names()
        self._entries: dict[str, Any] = {**file.states, **file.parameters, **file.outputs}
        self._declare()
        self.states = tuple(self.strata.elements_of(*file.states))
        self.delayed: Collection[str] = ()
        """The names that may be read in the past."""
        self._infer()
        self.everything = self.strata.with_wholes([*self.strata.elements_of(*self._entries), "t"])
        self.delayed = (self.everything.keys() - NOT_DELAYED) | set(file.states)

    def place_of(self, name: str) -> str:
        """Where a name or an element is defined."""
        whole = self.strata.owners.get(name, name)
        return self.place(self._sections[whole], whole)

    def find(self, name: str) -> Path:
        """A file that the model names. It then counts in the fingerprints of the model's results."""
        self.files.append(find_file(name, self.folders))
        return self.files[-1]

    def read(self, text: str, names: Collection[str], *keys: str | int, delays: bool = False) -> Node:
        """A formula as it is stated."""
        with located(self.place(*keys)):
            return parse(text, Vocabulary(names, self.delayed if delays else (), strata=self.strata.labels))

    def single(self, node: Node, *keys: str | int) -> Node:
        with located(self.place(*keys)):
            return self.strata.single(node)

    def assign(self, formulas: Mapping[str, Node], *keys: str | int) -> dict[str, Node]:
        """The formula of each element. An element's own comes before that of its whole name."""
        result: dict[str, Node] = {}
        for name in sorted(formulas, key=lambda name: name not in self.strata.by):
            with located(self.place(*keys, name)):
                result |= self.strata.assign(name, formulas[name])
        return result

    def define(self, section: str, names: Collection[str], delays: bool = False) -> dict[str, Node]:
        """The formula of each element in one of the SECTIONS."""
        result: dict[str, Node] = {}
        for name, entry in getattr(self.file, section).items():
            if isinstance(entry, Series):
                result |= self._each_series(entry, names, section, name)
                continue
            if isinstance(entry, Initial):
                stated = self.read(entry.initial, names, section, name, "initial", delays=delays)
                self.stated[name] = Node("call", (stated,), "initial")
                result[name] = self.single(stated, section, name)
                continue
            value = entry.value if isinstance(entry, Stratified) else entry
            if isinstance(value, str | int | float):
                self.stated[name] = self.read(str(value), names, section, name, delays=delays)
                result |= self.assign({name: self.stated[name]}, section)
                continue
            by, keys = tuple(entry.by), (section, name, "value")
            if entry.file:
                nodes, words = self._from_file(entry, section, name), entry.file
            else:
                nodes = [
                    number(x)
                    if (x := _number_in(text)) is not None
                    else self.single(self.read(text, names, *at, delays=delays), *at)
                    for text, at in self._listed(value, by, keys)
                ]
                words = f"[{listing(map(to_text, nodes[:17]), 16).replace('and 1 more', '…')}]"
                words = words if len(by) == 1 else f"[{' × '.join(map(str, self.strata.shape(by)))} values]"
            self.stated[name] = Node("words", name=words + f", column {entry.column}" * bool(entry.column))
            result |= zip(self.strata.elements[name], nodes, strict=True)
        return result

    def _each_series(self, entry: Series, names: Collection[str], section: str, name: str) -> dict[str, Node]:
        if not entry.by:
            self.stated[name] = self._series(entry, name, names, section, name)
            return {name: self.stated[name]}
        labels, given = self.strata.labels[entry.by[0]], entry.values if isinstance(entry.values, dict) else {}
        if given and set(map(plain_label, given)) != set(labels):
            raise self._other_labels(given, entry.by[0], (section, name))
        values = {plain_label(label): own for label, own in given.items()}
        parts = (entry.model_copy(update={"column": label, "values": values.get(label)}) for label in labels)
        self.stated[name] = Node(
            "words", name=f"a series for each {entry.by[0]}" + f" in {entry.file}" * bool(entry.file)
        )
        pairs = zip(self.strata.elements[name], parts, strict=True)
        return {element: self._series(own, element, names, section, name) for element, own in pairs}

    def _series(self, entry: Series, name: str, names: Collection[str], *keys: str) -> Node:
        times, values = (
            [
                number(x)
                if (x := _number_in(text)) is not None
                else self.single(self.read(text, names, *keys, key, i), *keys)
                for i, text in enumerate(getattr(entry, key) or ())
            ]
            for key in ("times", "values")
        )
        with located(self.place(*keys)):
            if not entry.file:
                self.knots[name] = times
                return listed_series(times, values, entry.between)
            from kermack.data.series import read_series  # it needs pandas, which is slow to import

            path = self.find(entry.file)
            with located(entry.file):
                columns = read_series(path, entry.column, entry.origin, self.file.time_unit)
            self.knots[name] = [number(columns[0][0])]
            return series(*columns, entry.between, entry.file + f", column {entry.column}" * bool(entry.column))

    def _from_file(self, entry: Stratified, *keys: str) -> list[Node]:
        from kermack.models.matrices import read_array  # it needs pandas, which is slow to import

        with located(self.place(*keys, "file")):
            path = self.find(entry.file or "")
            with located(entry.file):
                values = read_array(path, entry, [(stratum, self.strata.labels[stratum]) for stratum in entry.by])
        return list(map(number, values.flat))

    def _listed(self, value: Any, by: By, keys: tuple[str | int, ...]) -> Iterator[tuple[str, tuple[str | int, ...]]]:
        """Each element's text in nested lists, or in mappings by label, with its keys."""
        if not by:
            if not isinstance(value, str | int | float) or isinstance(value, bool):
                raise KermackError(
                    f"{self.place(*keys)}: expected a number or a formula, and found {described(value)}. "
                    "Nest one list for each stratum in 'by'."
                )
            yield str(value), keys
            return
        labels = self.strata.labels[by[0]]
        if isinstance(value, dict):
            given = {plain_label(str(key)): key for key in value}
            if len(value) != len(labels) or given.keys() != set(labels):
                raise self._other_labels(value, by[0], keys)
            order = [given[label] for label in labels]
        elif isinstance(value, list) and len(value) == len(labels):
            order = list(range(len(labels)))
        else:
            found = counted(len(value), "value") if isinstance(value, list) else described(value)
            raise KermackError(
                f"{self.place(*keys)}: found {found}, but {by[0]} has {counted(len(labels), 'label')} "
                f"({shorten(listing(labels))}). Give a list with one for each."
            )
        for key in order:
            yield from self._listed(value[key], by[1:], (*keys, key))

    def _other_labels(self, given: Collection[str], stratum: str, keys: tuple[str | int, ...]) -> KermackError:
        return KermackError(
            f"{self.place(*keys)}: there are values for {listing(given)}, but the labels of {stratum} are "
            f"{listing(self.strata.labels[stratum])}. Give one for each."
        )

    def _checked_names(self) -> dict[str, str]:
        seen: dict[str, str] = {}
        for section in ("strata", *SECTIONS):
            for name in getattr(self.file, section):
                if not re.fullmatch(NAME, name) or re.search("[²³]", name):
                    problem = "a name is made of letters, digits and _, and starts with a letter"
                elif name == "t":
                    problem = "t is the time"
                elif name in seen:
                    problem = f"{name!r} is already among the {seen[name]}"
                else:
                    seen |= {name: section} if section in SECTIONS else {}
                    continue
                raise KermackError(f"{self.place(section, name)}: {problem}. Rename it.")
        return seen

    def _declare(self) -> None:
        for name, labels in self.file.strata.items():
            with located(self.place("strata", name)):
                self.strata.add_stratum(name, labels)
        declared = {name: tuple(entry.by) for name, entry in self._entries.items() if getattr(entry, "by", None)}
        for name, by in declared.items():
            with located(self.place(self._sections[name], name, "by")):
                self.strata.shape(by)
        with located(self.place("states")):
            count = sum(self.strata.size(declared.get(name, ())) for name in self.file.states)
            remedy = "Merge some compartments" + " or groups" * bool(declared) + "."
            limits.require_at_most(count, limits.STATES, "states", remedy)
        for name, by in declared.items():
            with located(self.place_of(name)):
                self.strata.declare(name, by, self._sections)

    def _infer(self) -> None:
        """A parameter or an output without ``by`` has the strata of its formula."""
        if not self.strata.by:
            return
        texts = {n: text for n, text in self._entries.items() if isinstance(text, str) and n not in self.file.states}
        # The elements of these are not known yet, so a word that could be one is let through until they are.
        prefixes = tuple(f"{name}_" for name in texts)
        words = {word for text in texts.values() for word in re.findall(NAME, text) if word.startswith(prefixes)}
        names = dict.fromkeys([*self._entries, *self.strata.owners, *sorted(words), "t"])
        self.delayed = (names.keys() - NOT_DELAYED) | set(self.file.states)
        formulas = {n: self.read(text, names, self._sections[n], n, delays=True) for n, text in texts.items()}
        for name in in_dependency_order(formulas, self.place("parameters")):
            with located(self.place_of(name)):
                self.strata.declare(name, self.strata.expand(formulas[name]).by, self._sections)


def require(name: str, known: Collection[str], kind: str, place: str) -> None:
    if name not in known:
        raise KermackError(f"{place}: {unknown(kind, name, known)}")


def _number_in(text: str) -> float | None:
    """A matrix has thousands of plain numbers, for which the parser is slow."""
    plain = re.fullmatch(r"-?[0-9]+\.?[0-9]*(e[+-]?[0-9]+)?", text)
    return float(text) if plain and math.isfinite(float(text)) else None
