"""The jobs that a project needs: the files that each reads and writes, and its fingerprint.

The rules in workflow/ hold the same file patterns, and ask here for everything else.
"""

import platform
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pydantic import BaseModel

from kermack import bundled
from kermack.build.fingerprint import code_hash
from kermack.errors import KermackError
from kermack.files.checksums import digest, file_hash
from kermack.libraries import versions
from kermack.study.checks import check_study, claim_formulas, needs
from kermack.study.formulas import entries_in
from kermack.study.paths import RESULTS, claims_file, draws_file, entry_files
from kermack.study.project import Project, StudyFile
from kermack.study.spec.base import Entry
from kermack.study.spec.computed import Dataset, Source, Sweep
from kermack.study.spec.study import FOLDERS

THREADED_FROM_POINTS, MOST_THREADS = 100_000, 8
# What a reader takes for the build's conclusions: each job's key, and its file.
PUBLISHED = {"claims": RESULTS / "claims.csv"} | {name: RESULTS / name for name in ("report.html", "report.pdf")}


@dataclass(frozen=True, eq=False)
class Job:
    key: str
    step: str
    """The function that does the work, by its dotted name within this package."""
    outputs: list[Path]
    settings: object = None
    """What the study and the config say of it, as plain values."""
    sources: dict[Path, str] = field(default_factory=dict)
    """The user's files that it reads, with their checksums; an empty one if a rule has yet to make the file."""
    upstream: list["Job"] = field(default_factory=list, repr=False)
    software: object = None
    """What it depends on beside the code that its step imports."""
    study: str = ""
    section: str = ""
    name: str = ""
    entry: Entry | Source | StudyFile | None = None
    files: list[Path] = field(default_factory=list)
    """The inputs that the step opens itself: a dataset's files, or the parts of a split entry."""
    part: int | None = None
    threads: int = 1

    @cached_property
    def recipe(self) -> str:
        """A hash of all that the user gave, for this job and those before it."""
        return digest([self.settings, list(self.sources.values()), [job.recipe for job in self.upstream]])

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the recipe and of all the software that it passes through."""
        if isinstance(self.entry, Source):  # a download is what its checksum says, whatever fetched it
            return self.recipe
        code = code_hash(f"kermack.{self.step.rpartition('.')[0]}")
        return digest([self.recipe, self.step, code, self.software, [job.fingerprint for job in self.upstream]])

    @cached_property
    def depth(self) -> int:
        """The length of the longest chain of jobs before it."""
        return 1 + max((job.depth for job in self.upstream), default=-1)


def with_ancestors(jobs: Iterable[Job]) -> list[Job]:
    """Each once, and after all that it needs."""
    found: dict[Job, None] = {}

    def add(job: Job) -> None:
        if job not in found:
            for before in job.upstream:
                add(before)
            found[job] = None

    for job in jobs:
        add(job)
    return list(found)


def download_key(source: Source) -> str:
    """The name is kept, since it may say what a wide table counts."""
    name = re.sub(r"[^A-Za-z0-9_.-]", "_", unquote(urlsplit(source.url or "").path).rpartition("/")[2])
    return f"downloads/{digest((source.sha256 or '').lower())}/{name.strip('.')[-100:] or 'data'}"


def _stated(spec: BaseModel, without: Iterable[str] = ()) -> object:
    """Only what differs from the defaults, so that a recipe outlives a new key in the schema."""
    return sorted(spec.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude=set(without)).items())


def _step_of(section: str, entry: Entry) -> str:
    if section == "figures":
        return "figures.images.place" if entry.paths() else "figures.drawing.draw"
    return "study.steps.table_file.copy" if section == "tables" and entry.paths() else f"study.steps.{entry.step}"


class Plan:
    """Jobs are known by a key: ``study/folder/name``, with ``/part`` for a part; ``study/claims``;
    ``downloads/hash/name``; ``claims``; ``report.html`` and ``report.pdf``."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self._jobs: dict[str, Job] = {}
        self._checksums: dict[Path, str] = {}

    def check(self) -> None:
        for name in self.project.study_names:
            check_study(self.project, self.project.study(name))

    def entries(self, study: str | None = None, section: str | None = None) -> list[Job]:
        """In one study or all, and one section or all."""
        studies = [self.project.study(name) for name in ([study] if study else self.project.study_names)]
        return [
            self[f"{s.name}/{FOLDERS[own]}/{name}"]
            for s in studies
            for own, name, _ in s.spec.entries()
            if section in (None, own)
        ]

    def everything(self) -> list[Job]:
        return with_ancestors(self[key] for key in PUBLISHED)

    def outside_files(self) -> list[Path]:
        """Sources that a copy of the project's folder would lack."""
        homes = [folder.resolve() for folder in (self.project.root, bundled.MODELS, bundled.TEMPLATES)]
        paths = dict.fromkeys(path for job in self.everything() for path in job.sources)
        return [path for path in paths if not any(map(path.resolve().is_relative_to, homes))]

    def __getitem__(self, key: str) -> Job:
        if key not in self._jobs:
            self._jobs[key] = self._make(key)
        return self._jobs[key]

    def _make(self, key: str) -> Job:
        match key.split("/"):
            case ["claims"]:
                jobs = [self[f"{name}/claims"] for name in self.project.study_names]
                files = [job.outputs[0] for job in jobs]
                return Job(key, "study.steps.claims.gather", [PUBLISHED[key]], upstream=jobs, files=files)
            case ["report.html" | "report.pdf"]:
                return self._report(key)
            case ["downloads", _, _]:
                studies = map(self.project.study, self.project.study_names)
                for source in (source for s in studies for data in s.spec.datasets.values() for source in data.files):
                    if source.url and download_key(source) == key:
                        return Job(key, "study.steps.download.download", [RESULTS / key], key, entry=source)
            case [study, "claims"]:
                return self._claims(key, self.project.study(study))
            case [study, folder, name, *part]:
                for section, own, entry in self.project.study(study).spec.entries():
                    if (FOLDERS[section], own) == (folder, name):
                        index = int(part[0]) if part else None
                        return self._entry(key, self.project.study(study), section, name, entry, index)
        raise KermackError(
            f"no entry of the studies makes {RESULTS / key}. Check the name; or, if it is a file of yours, "
            "keep it outside the studies' results."
        )

    def _upstream(self, study: StudyFile, names: list[str]) -> list[Job]:
        computed = study.spec.computed()
        return [self[f"{study.name}/{FOLDERS[computed[name][0]]}/{name}"] for name in dict.fromkeys(names)]

    def _sources(self, paths: Iterable[Path]) -> dict[Path, str]:
        paths = list(paths)
        for path in set(paths) - self._checksums.keys():
            try:
                self._checksums[path] = "" if self.project.may_be_made(path) and not path.exists() else file_hash(path)
            except OSError as error:
                raise KermackError(f"{path}: cannot read the file: {error.strerror}.") from None
        return {path: self._checksums[path] for path in paths}

    def _entry(self, key: str, study: StudyFile, section: str, name: str, entry: Entry, part: int | None) -> Job:
        names, config = needs(entry), self.project.config
        settings = [study.name, name, _stated(entry, entry.wording), part]
        if getattr(entry, "seed", 0) is None:
            settings.append(config.seed)
        if getattr(entry, "also", None):  # a figure that sets a fit beside more of its data
            names += [study.spec.fits[n].data for n in names if n in study.spec.fits]
        upstream, files = self._upstream(study, names), []
        model = getattr(entry, "model", None)
        sources = [self.project.model_path(model), *self.project.model(model, entry).files] if model else []
        looks = config.looks_of(entry)
        settings += [_stated(looks)] if _stated(looks) else []
        sources += [self.project.root / path for path in (*entry.paths(), *looks.files())]
        for source in entry.files if isinstance(entry, Dataset) else ():
            if source.path and ((own := self.project.root / source.path).is_file() or not source.url):
                sources.append(own)
                files.append(own)
            else:
                upstream.append(self[download_key(source)])
                files += upstream[-1].outputs
        outputs, parts = entry_files(config, study.name, section, name), getattr(entry, "parts", 1)
        outputs += [draws_file(outputs[0])] if getattr(entry, "posterior", False) else []
        for path in (path for path in outputs if self.project.root / path in sources):
            raise KermackError(
                f"{study.document.place(section, name)}: {path} is this entry's own result, so it cannot be its "
                "input. Move the file."
            )
        if part is not None:
            outputs = [path.with_suffix(".parts") / f"{part}{path.suffix}" for path in outputs]
        elif parts > 1:
            pieces = [self[f"{key}/{index}"] for index in range(parts)]
            upstream, files = upstream + pieces, [path for piece in pieces for path in piece.outputs]
        heavy = (
            isinstance(entry, Sweep) and not files and min(entry.points, entry.points_per_job) >= THREADED_FROM_POINTS
        )
        return Job(
            key,
            _step_of(section, entry),
            outputs,
            settings,
            self._sources(sources),
            upstream,
            study=study.name,
            section=section,
            name=name,
            entry=entry,
            files=files,
            part=part,
            threads=MOST_THREADS if heavy else 1,
        )

    def _claims(self, key: str, study: StudyFile) -> Job:
        claims = study.spec.claims
        names = [name for claim in claims.values() for text in claim_formulas(claim) for name in entries_in(text)]
        return Job(
            key,
            "study.steps.claims.check",
            [claims_file(study.name)],
            [study.name, *((name, _stated(claim)) for name, claim in claims.items())],
            upstream=self._upstream(study, names),
            study=study.name,
            entry=study,
        )

    def _report(self, key: str) -> Job:
        project = self.project
        studies = [project.study(name) for name in project.study_names]
        texts = [project.study_path(study.name) for study in studies]
        names = [project.config.prose, project.config.bibliography, *(study.spec.prose for study in studies)]
        return Job(
            key,
            f"report.writing.{key.partition('.')[2]}",
            [PUBLISHED[key]],
            [_stated(project.config), [path.name for path in texts]],
            self._sources([*texts, *(project.root / name for name in names if name)]),
            [*self.entries(), *(self[f"{study.name}/claims"] for study in studies)],
            # Its last page lists every library.
            [versions(), platform.python_version(), *self._sources(sorted(bundled.TEMPLATES.iterdir())).values()],
        )
