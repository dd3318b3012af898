"""A project folder: its config, its studies and its models."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from kermack import bundled
from kermack.errors import KermackError, unknown
from kermack.files.yamlfile import Document, read_yaml
from kermack.models.loader import build_model, find_model, read_model
from kermack.models.model import Model
from kermack.models.schema import ModelFile
from kermack.models.stages import with_stages
from kermack.study.bibliography import Work, read_works
from kermack.study.paths import RESULTS
from kermack.study.prose import Prose, read_prose, with_images
from kermack.study.spec.base import Entry, OnModel
from kermack.study.spec.computed import Gridded
from kermack.study.spec.study import FOLDERS, Config, Study

# The workflow's own rules. A study is a rule too, and a folder in results/.
RULES = {"data", "simulations", "sweeps", "fits", "equilibria", "analyses", "figures", "tables", "claims", "report"}
RULES |= {"download", "clean_dataset", "simulate", "sweep", "fit", "find_equilibria", "tabulate_function", "analyse"}
RULES |= {"sample_posterior"}
RULES |= {"compute_part", "draw_figure", "make_table", "check_claims", "gather_claims", "write_report"}
RESERVED = {*RULES, *FOLDERS, "all", "default", "logs", "downloads"}


@dataclass(frozen=True)
class StudyFile:
    name: str
    spec: Study
    document: Document
    prose: Prose


@dataclass
class Project:
    """Inputs are read from ``root``; results go under the working folder."""

    root: Path = Path()
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Config keys given to Snakemake."""
    own_rules: bool = False
    """Whether it has Snakemake rules of its own."""
    given: Mapping[str, Model] = field(default_factory=dict)
    """Models that a caller has loaded, by name."""
    _studies: dict[str, StudyFile] = field(default_factory=dict)
    _documents: dict[str, tuple[Document, str]] = field(default_factory=dict)
    _models: dict[str, Model] = field(default_factory=dict)

    @classmethod
    def here(cls, overrides: Mapping[str, Any], own_rules: bool = False) -> "Project":
        """The working folder's studies or, if it has none, the built-in ones."""
        return cls(Path() if Path("config/studies").is_dir() else bundled.ROOT, dict(overrides), own_rules)

    @cached_property
    def config(self) -> Config:
        path = self.root / "config" / "config.yaml"
        document = read_yaml(path) if path.exists() else Document("the config", {}, {})
        Document("--config", dict(self.overrides), {}).validate(Config)
        content = {} if document.content is None else document.content
        if self.own_rules and isinstance(content, dict):  # which may read keys of their own from this file
            content = {key: value for key, value in content.items() if key in Config.model_fields}
        content = content | dict(self.overrides) if isinstance(content, dict) else content
        return Document(document.name, content, document.lines).validate(Config)

    @cached_property
    def prose(self) -> Prose:
        """That of the chapters around the studies."""
        return read_prose(self.root, self.config.prose, "config/config.yaml, prose") if self.config.prose else Prose()

    @cached_property
    def works(self) -> dict[str, Work] | None:
        name = self.config.bibliography
        return read_works(self.root / name, name) if name else None

    @cached_property
    def _files(self) -> dict[str, Path]:
        paths = sorted((self.root / "config" / "studies").iterdir())
        return {p.stem: p for p in paths if p.suffix.lower() in (".yaml", ".yml") and not p.name.startswith(".")}

    @property
    def all_study_names(self) -> list[str]:
        """With those that the config leaves out."""
        return list(self._files)

    @cached_property
    def study_names(self) -> list[str]:
        names = list(dict.fromkeys(self.config.studies or self._files))
        if not names:
            raise KermackError("config/studies holds no study file. 'kermack init' writes one to start from.")
        for name in names:
            if name not in self._files:
                raise KermackError(f"config/config.yaml, studies: {unknown('study', name, self._files)}")
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,79}", name) or name.lower() in RESERVED:
                raise KermackError(
                    f"{self._files[name]}: rename the file. A study's name is made of letters a-z, digits, _ and -, "
                    f"starts with a letter, and is none of: {', '.join(sorted(RESERVED))}."
                )
        return names

    def may_be_made(self, path: Path) -> bool:
        """Whether a file that is missing may be the output of a rule."""
        return self.own_rules or path.is_relative_to(self.root / RESULTS)

    def study_path(self, name: str) -> Path:
        return self._files[name]

    def study(self, name: str) -> StudyFile:
        if name not in self._studies:
            document = read_yaml(self._files[name])
            spec, prose = document.validate(Study), Prose()
            if spec.prose:
                prose, spec = with_images(read_prose(self.root, spec.prose, document.place("prose")), spec, self.root)
            self._studies[name] = StudyFile(name, spec, document, prose)
        return self._studies[name]

    def model_path(self, name: str) -> Path:
        return find_model(name, self.root)

    def model(self, name: str, entry: Entry | None = None) -> Model:
        """With what ``entry`` adds to it, and the stages that its own values ask for."""
        outputs, events = getattr(entry, "outputs", {}), getattr(entry, "events", [])
        infected, labels = (entry.infected, entry.labels) if isinstance(entry, OnModel) else ([], {})
        key = repr((name, outputs, events, infected, labels))
        if name in self.given and not (outputs or events or infected or labels):
            return with_stages(self.given[name], {})
        if key not in self._models:
            if name in self.given and (file := self.given[name].file):
                document, stem = Document(name, None, {}), name
                folders = self.given[name].folders
            else:
                path = self.model_path(name)
                document, stem = self._documents.setdefault(name, self._documents.get(name) or read_model(path))
                file, folders = document.validate(ModelFile), (path.parent, self.root)
            own_events = len(file.events)
            if isinstance(entry, Gridded):  # whose labels may be for its scenarios and columns too
                names = {*file.states, *file.parameters, *file.outputs} - entry.scenarios.keys()
                labels = {name: words for name, words in labels.items() if name in names}

            def place(*keys: str | int) -> str:
                if len(keys) > 1 and keys[1] in {"outputs": outputs, "labels": labels}.get(str(keys[0]), ()):
                    return f"{keys[0]}.{keys[1]}"
                if keys == ("infected",) and infected:
                    return "infected"
                added = keys[:1] == ("events",) and len(keys) > 1 and int(keys[1]) >= own_events
                return "events" if added else document.place(*keys)

            extended = file.extended(outputs, events, infected, labels)
            self._models[key] = with_stages(build_model(extended, stem, place, folders), {})
        return self._models[key]
