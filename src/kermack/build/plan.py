"""The jobs that a project needs: the files that each reads and writes, and its fingerprint.

The rules in workflow/ hold the same file patterns, and ask here for everything else.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from kermack import bundled
from kermack.build.fingerprint import code_hash
from kermack.errors import KermackError
from kermack.files.checksums import digest, file_hash
from kermack.study.checks import check_study, claim_formulas, needs
from kermack.study.formulas import entries_in
from kermack.study.paths import RESULTS, claims_file, entry_files
from kermack.study.project import Project, StudyFile
from kermack.study.spec.base import Entry
from kermack.study.spec.computed import Dataset, Source, Sweep
from kermack.study.spec.study import FOLDERS

THREADED_FROM_POINTS, MOST_THREADS = 100_000, 8


@dataclass(frozen=True)
class Job:
    step: str
    """The function that does the work, by its dotted name within this package."""
    fingerprint: str
    inputs: list[Path]
    outputs: list[Path]
    study: str = ""
    section: str = ""
    name: str = ""
    entry: Entry | Source | StudyFile | None = None
    files: list[Path] = field(default_factory=list)
    """The inputs that the step opens itself: a dataset's files, or the parts of a split entry."""
    part: int | None = None
    depth: int = 0
    """The length of the longest chain of jobs before it."""
    threads: int = 1


def download_path(source: Source) -> Path:
    """The name is kept, since it may say what a wide table counts."""
    name = re.sub(r"[^A-Za-z0-9_.-]", "_", unquote(urlsplit(source.url or "").path).rpartition("/")[2])
    return RESULTS / "downloads" / digest((source.sha256 or "").lower()) / (name.strip(".")[-100:] or "data")


class Plan:
    """Jobs are known by a key: ``study/folder/name``, with ``/part`` for a part; ``study/claims``;
    ``downloads/hash/name``; ``claims``; ``report.html`` and ``report.pdf``."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self._jobs: dict[str, Job] = {}

    def check(self) -> None:
        for name in self.project.study_names:
            check_study(self.project, self.project.study(name))

    def keys(self, study: str | None = None, section: str | None = None) -> list[str]:
        """Of the entries in one study or all, and one section or all."""
        studies = [self.project.study(name) for name in ([study] if study else self.project.study_names)]
        return [
            f"{s.name}/{FOLDERS[own]}/{name}"
            for s in studies
            for own, name, _ in s.spec.entries()
            if section in (None, own)
        ]

    def targets(self, study: str | None = None, section: str | None = None) -> list[Path]:
        keys = self.keys(study, section) + ([f"{study}/claims"] if study and not section else [])
        return [path for key in keys for path in self[key].outputs]

    def __getitem__(self, key: str) -> Job:
        if key not in self._jobs:
            self._jobs[key] = self._make(key)
        return self._jobs[key]

    def _make(self, key: str) -> Job:
        match key.split("/"):
            case ["claims"]:
                jobs = [self[f"{name}/claims"] for name in self.project.study_names]
                return _job(
                    "study.steps.claims.gather",
                    [],
                    jobs,
                    [RESULTS / "claims.csv"],
                    files=[job.outputs[0] for job in jobs],
                )
            case ["report.html" | "report.pdf"]:
                return self._report(key)
            case ["downloads", _, _]:
                return self._download(RESULTS / key)
            case [study, "claims"]:
                return self._claims(self.project.study(study))
            case [study, folder, name, *part]:
                for section, own, entry in self.project.study(study).spec.entries():
                    if (FOLDERS[section], own) == (folder, name):
                        return self._entry(
                            self.project.study(study), section, name, entry, int(part[0]) if part else None
                        )
        raise KermackError(f"no entry of the studies makes results/{key}. Check the name.")

    def _upstream(self, study: StudyFile, names: list[str]) -> list[Job]:
        return [self.entry_job(study.name, name) for name in dict.fromkeys(names)]

    def entry_job(self, study: str, name: str) -> Job:
        """Of a computed entry."""
        return self[f"{study}/{FOLDERS[self.project.study(study).spec.computed()[name][0]]}/{name}"]

    def source_path(self, source: Source) -> Path:
        own = self.project.root / (source.path or "")
        return own if source.path and (own.is_file() or not source.url) else download_path(source)

    def _download(self, path: Path) -> Job:
        datasets = [d for name in self.project.study_names for d in self.project.study(name).spec.datasets.values()]
        for source in (source for dataset in datasets for source in dataset.files):
            if source.url and download_path(source) == path:
                return Job("study.steps.download.download", path.parent.name, [], [path], entry=source)
        raise KermackError(f"no dataset names the download {path}.")

    def _entry(self, study: StudyFile, section: str, name: str, entry: Entry, part: int | None) -> Job:
        names = needs(entry)
        recipe: list[object] = [entry.model_dump_json(exclude=set(entry.wording)), part]
        if getattr(entry, "seed", 0) is None:
            recipe.append(self.project.config.seed)
        files: list[Path] = []
        if isinstance(entry, Dataset):
            files = [self.source_path(source) for source in entry.files]
            recipe += [
                s.sha256 if path == download_path(s) else file_hash(path)
                for s, path in zip(entry.files, files, strict=True)
            ]
        # Snakemake would take braces for wildcards. The fingerprint tracks such a file all the same.
        inputs = [path for path in files if "{" not in str(path)]
        if model := getattr(entry, "model", None):
            recipe.append(file_hash(self.project.model_path(model)))
        outputs = entry_files(self.project.config, study.name, section, name)
        if part is not None:
            outputs = [path.with_suffix(".parts") / f"{part}{path.suffix}" for path in outputs]
        if getattr(entry, "also", None):  # a figure that sets a fit beside more of its data
            names += [study.spec.fits[n].data for n in names if n in study.spec.fits]
        upstream, parts = self._upstream(study, names), getattr(entry, "parts", 1)
        if parts > 1 and part is None:
            pieces = [self[f"{study.name}/{FOLDERS[section]}/{name}/{index}"] for index in range(parts)]
            upstream, files = upstream + pieces, [path for piece in pieces for path in piece.outputs]
        heavy = (
            isinstance(entry, Sweep) and not files and min(entry.points, entry.points_per_job) >= THREADED_FROM_POINTS
        )
        details = {"study": study.name, "section": section, "name": name, "entry": entry, "files": files, "part": part}
        step = "figures.drawing.draw" if section == "figures" else f"study.steps.{entry.step}"
        return _job(step, recipe, upstream, outputs, inputs, threads=MOST_THREADS if heavy else 1, **details)

    def _claims(self, study: StudyFile) -> Job:
        claims = study.spec.claims
        names = [name for claim in claims.values() for text in claim_formulas(claim) for name in entries_in(text)]
        recipe = [(name, claim.model_dump_json()) for name, claim in claims.items()]
        return _job(
            "study.steps.claims.check",
            recipe,
            self._upstream(study, names),
            [claims_file(study.name)],
            study=study.name,
            entry=study,
        )

    def _report(self, key: str) -> Job:
        studies = [self.project.study(name) for name in self.project.study_names]
        recipe = [
            self.project.config.model_dump_json(),
            *((study.name, file_hash(self.project.study_path(study.name)), study.prose) for study in studies),
            *map(file_hash, sorted(bundled.TEMPLATES.iterdir())),
        ]
        upstream = [self[other] for other in (*self.keys(), *(f"{study.name}/claims" for study in studies))]
        return _job(f"report.writing.{key.partition('.')[2]}", recipe, upstream, [RESULTS / key])


def _job(
    step: str,
    recipe: object,
    upstream: list[Job],
    outputs: list[Path],
    inputs: list[Path] | None = None,
    **details: Any,
) -> Job:
    code = code_hash(f"kermack.{step.rpartition('.')[0]}")
    fingerprint = digest([step, code, recipe, [job.fingerprint for job in upstream]])
    files = [*(inputs or ()), *(path for job in upstream for path in job.outputs)]
    return Job(
        step,
        fingerprint,
        files,
        outputs,
        depth=1 + max((job.depth for job in upstream), default=-1),
        **details,
    )
