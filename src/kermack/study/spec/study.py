"""The study file as a whole, its tables and claims, and the project's config file."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from kermack.files.yamlfile import Formula, Names, Strict
from kermack.study.spec.analyses import Analysis
from kermack.study.spec.base import Computed, Entry, OnModel, Seed
from kermack.study.spec.computed import Dataset, Equilibria, Function, Simulation, Sweep
from kermack.study.spec.figures import TABLES, AnyFigure, Labelled, Looks, Shown
from kermack.study.spec.fits import Fit

# Section to its folder under results/<study>/.
FOLDERS = {"datasets": "data"} | {
    name: name for name in ("simulations", "sweeps", "fits", "equilibria", "functions", "analyses", "figures", "tables")
}


def _slug(name: str) -> str:
    """Names become file names and parts of expressions."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,79}", name):
        raise ValueError(f"{name!r} cannot be a name. Use up to 80 letters a-z, digits and _, and start with a letter.")
    return name


Slug = Annotated[str, AfterValidator(_slug)]


class Table(Shown):
    """The rows of a result (``of``), labelled ``rows`` of expressions, or a ``file``."""

    step = "table.tabulate"
    of: str | None = None
    file: str | None = None
    """A table that was made elsewhere, or by a rule of the project's own. From the project's folder."""
    columns: Labelled = {}
    """With 'of', headers to columns or expressions of them. With 'file', to columns. With 'rows', the headers."""
    rows: dict[str, list[Formula | None]] = {}
    digits: int = Field(4, ge=1, le=15)
    """Significant digits in the report and in LaTeX. The CSV file has them all."""

    @model_validator(mode="after")
    def _one_form(self) -> "Table":
        if bool(self.of) + bool(self.rows) + bool(self.file) != 1:
            raise ValueError("give either 'of' or 'rows', or a 'file'.")
        for label, cells in self.rows.items():
            if len(cells) != len(self.columns) - 1:
                raise ValueError(
                    f"the row {label!r} has {len(cells)} values, but 'columns' names {len(self.columns)} columns, "
                    "of which the first is for the labels. Write null for an empty cell."
                )
        return self

    def formulas(self) -> list[str]:
        return list(self.columns.values()) if self.of else [c for cells in self.rows.values() for c in cells if c]

    def paths(self) -> list[str]:
        return [self.file] if self.file else []

    def uses(self) -> dict[str, tuple[str, ...]]:
        return {self.of: (*TABLES, "equilibria")} if self.of else {}


class Cause(Strict):
    """A cause of a difference, which is stated only if it gives the published value."""

    text: str
    value: Formula
    """The claim's value again, with that one thing changed."""


class Claim(Strict):
    statement: str
    """What the source says."""
    where: str | None = None
    published: Annotated[str, WithJsonSchema({"type": ["number", "string", "boolean"]})] = "yes"
    """A number as printed, a percentage such as 12%, a word, or yes."""
    value: Formula | None = None
    """The expression or comparison that recomputes it. Without one, the claim is not checkable."""
    tolerance: float | None = Field(None, gt=0)
    """In place of half a unit in the last printed digit. For a percentage, in percentage points."""
    reason: str | None = None
    """Why that tolerance."""
    note: str | None = None
    """The cause of a difference, or why it cannot be checked. May hold {{ expressions }}."""
    impact: str | None = None
    """Why a difference would matter. If the claim differs, this goes on the report's first page."""
    difference: Literal["conclusion", "slip", "wording", "solver", "assumption"] | None = None
    """If it differs: in what way. To blame the solver or our own assumption takes a 'cause'."""
    cause: Cause | None = None
    listing: Annotated[str, WithJsonSchema({"type": ["number", "string"]})] | None = None
    """What the source's code has, where its text has 'published'. A 'value' is then whether the two agree."""

    @model_validator(mode="after")
    def _justified(self) -> "Claim":
        if self.tolerance and not self.reason:
            raise ValueError("a 'tolerance' needs its 'reason'.")
        if (self.cause and not self.value) or (self.listing and (self.cause or self.difference)):
            raise ValueError("a 'cause' needs a 'value'. A conflict with a 'listing' has no 'cause' or 'difference'.")
        if self.difference in ("solver", "assumption") and not self.cause:
            raise ValueError(f"'difference: {self.difference}' names a cause, and so needs a 'cause' that tests it.")
        if self.value is None and not self.note and not self.listing:
            raise ValueError("give a 'value', or a 'note' that says why the claim cannot be checked.")
        return self


class Additions(Strict):
    """What every entry on one model gets, unless it has its own."""

    infected: Names = []
    """The infected states. Enables the reproduction number."""
    labels: dict[str, str] = {}
    """Words for the model's names."""


class Study(Strict):
    """One study: what to compute, draw and check."""

    format: int = 1
    title: str
    source: str | None = None
    """The document that it rebuilds."""
    prose: str | None = None
    """A Markdown file, from the project's folder."""
    conclusion: str | None = None
    """A few sentences for the report's conclusions. May hold {{ expressions }}."""
    models: dict[str, Additions] = {}
    """By the model, as the entries name it. For a file that is to stay as it is, such as one in SBML."""
    datasets: dict[Slug, Dataset] = {}
    simulations: dict[Slug, Simulation] = {}
    sweeps: dict[Slug, Sweep] = {}
    fits: dict[Slug, Fit] = {}
    equilibria: dict[Slug, Equilibria] = {}
    functions: dict[Slug, Function] = {}
    analyses: dict[Slug, Analysis] = {}
    figures: dict[Slug, AnyFigure] = {}
    tables: dict[Slug, Table] = {}
    claims: dict[Slug, Claim] = {}

    @model_validator(mode="before")
    @classmethod
    def _without_empty_sections(cls, content: Any) -> Any:
        return {key: value for key, value in content.items() if value is not None or key not in (*FOLDERS, "claims")}

    @model_validator(mode="after")
    def _with_additions(self) -> "Study":
        used = [model for _, _, entry in self.entries() if (model := getattr(entry, "model", None))]
        for model in self.models.keys() - used:
            raise ValueError(f"'models' has {model!r}, but no entry has that as its model. Spell the two alike.")
        for section, name, entry in self.entries():
            if isinstance(entry, OnModel) and (added := self.models.get(entry.model)):
                own = {"infected": entry.infected or added.infected, "labels": added.labels | entry.labels}
                getattr(self, section)[name] = entry.model_copy(update=own)
        return self

    def entries(self) -> list[tuple[str, str, Entry]]:
        """Each as its section, its name and itself."""
        return [(section, name, entry) for section in FOLDERS for name, entry in getattr(self, section).items()]

    def computed(self) -> dict[str, tuple[str, Computed]]:
        return {name: (section, entry) for section, name, entry in self.entries() if isinstance(entry, Computed)}


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Author(Strict):
    name: str
    affiliation: str | None = None
    email: str | None = None


def _named(value: Any) -> Any:
    return [{"name": own} if isinstance(own, str) else own for own in (value if isinstance(value, list) else [value])]


class Config(Strict):
    """config/config.yaml"""

    format: int = 1
    title: str = "Reproduction report"
    authors: Annotated[list[Author], BeforeValidator(_named, json_schema_input_type=str | list[str | Author])] = []
    date: str | None = None
    """As it is to be printed."""
    abstract: str | None = None
    """Markdown. May hold {{ study.entry.value }}."""
    prose: str | None = None
    """A Markdown file of the chapters around the studies, such as methods and limits."""
    bibliography: str | None = None
    """A BibTeX file, from the project's folder."""
    numbering: Literal["numbers", "letters"] = "numbers"
    """Figure 2.3, or Figure B3, which cannot be taken for one of a source's."""
    provenance: bool = True
    """Whether the PDF ends with the index of files and the provenance. The HTML always does."""
    studies: Names | None = None
    """The files in config/studies to build, in the report's order. By default all."""
    seed: Seed = 0
    figure_formats: Annotated[list[Literal["svg", "png", "pdf"]], BeforeValidator(_listed)] = ["svg", "png"]
    """SVG is always made, since the report holds it."""
    figures: Looks = Looks()
    """The size, font and style of every figure that has none of its own."""

    def looks_of(self, entry: Any) -> Looks:
        own = {key: value for key in Looks.model_fields if (value := getattr(entry, key, None))}
        return self.figures.model_copy(update=own) if isinstance(entry, Looks) else Looks()
