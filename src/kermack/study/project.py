"""A project folder: its config, its studies and its models."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from kermack import bundled
from kermack.errors import KermackError, located, unknown
from kermack.files.text import read_text
from kermack.files.yamlfile import Document, read_yaml
from kermack.models.loader import build_model, find_model
from kermack.models.model import Model
from kermack.models.schema import ModelFile
from kermack.study.spec.base import Entry
from kermack.study.spec.study import FOLDERS, Config, Study

# Names of the workflow's own targets and folders.
RESERVED = {*FOLDERS, *FOLDERS.values(), "all", "default", "claims", "report", "logs", "downloads"}
RESERVED |= {
    "download",
    "clean_dataset",
    "simulate",
    "sweep",
    "fit",
    "find_equilibria",
    "tabulate_function",
    "analyse",
}
RESERVED |= {"compute_part", "draw_figure", "make_table", "check_claims", "gather_claims", "write_report"}


@dataclass(frozen=True)
class StudyFile:
    name: str
    spec: Study
    document: Document
    prose: str


@dataclass
class Project:
    """Inputs are read from ``root``; results go under the working folder."""

    root: Path = Path()
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Config keys given to Snakemake."""
    _studies: dict[str, StudyFile] = field(default_factory=dict)
    _models: dict[str, Model] = field(default_factory=dict)

    @classmethod
    def here(cls, overrides: Mapping[str, Any]) -> "Project":
        """The working folder's studies or, if it has none, the built-in ones."""
        return cls(Path() if Path("config/studies").is_dir() else bundled.ROOT, dict(overrides))

    @cached_property
    def config(self) -> Config:
        path = self.root / "config" / "config.yaml"
        document = read_yaml(path) if path.exists() else Document("the config", {}, {})
        content = {} if document.content is None else document.content
        content = content | dict(self.overrides) if isinstance(content, dict) else content
        return Document(document.name, content, document.lines).validate(Config)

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

    def study_path(self, name: str) -> Path:
        return self._files[name]

    def study(self, name: str) -> StudyFile:
        if name not in self._studies:
            document = read_yaml(self._files[name])
            spec, prose = document.validate(Study), ""
            if spec.prose:
                with located(f"{document.place('prose')}: {spec.prose}"):
                    prose = read_text(self.root / spec.prose)
            self._studies[name] = StudyFile(name, spec, document, prose)
        return self._studies[name]

    def model_path(self, name: str) -> Path:
        return find_model(name, self.root)

    def model(self, name: str, entry: Entry | None = None) -> Model:
        """With the outputs and events that ``entry`` adds."""
        outputs, events = getattr(entry, "outputs", {}), getattr(entry, "events", [])
        key = repr((name, outputs, events))
        if key not in self._models:
            path = self.model_path(name)
            document = read_yaml(path)
            file = document.validate(ModelFile)

            def place(*keys: str | int) -> str:
                if keys[:1] == ("outputs",) and len(keys) > 1 and keys[1] in outputs:
                    return f"outputs.{keys[1]}"
                added = keys[:1] == ("events",) and len(keys) > 1 and int(keys[1]) >= len(file.events)
                return "events" if added else document.place(*keys)

            self._models[key] = build_model(file.extended(outputs, events), path.stem, place)
        return self._models[key]
