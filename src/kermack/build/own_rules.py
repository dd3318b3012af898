"""The record of the files that a user's rules make for the studies: their checksums, and those of the rules' inputs.

Snakemake alone would miss an edited output, and an input that changed but kept its date.
"""

import graphlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from kermack.build import record
from kermack.build.plan import Plan, with_ancestors
from kermack.files.checksums import digest
from kermack.files.output import json_text, write_bytes
from kermack.study.paths import RESULTS

RECORD = RESULTS / f".rules{record.SUFFIX}"


def _checksum(path: Path) -> str:
    """Of a file, or of the names and files in a folder. Empty if there is none."""
    if not path.is_dir():
        return record.checksum(path)
    inside = (own for own in sorted(path.rglob("*")) if own.is_file() and not own.name.startswith("."))
    return digest([(own.relative_to(path).as_posix(), record.checksum(own)) for own in inside])


class Made(NamedTuple):
    checksum: str
    inputs: dict[str, str]
    """With its script, if it has one."""

    def is_edited(self, path: Path) -> bool:
        return _checksum(path) not in ("", self.checksum)

    def disagreement(self, path: Path, root: Path = Path()) -> str | None:
        """What is missing is left to Snakemake."""
        if self.is_edited(root / path):
            return f"{path} was changed after it was made"
        changed = (name for name, was in self.inputs.items() if _checksum(root / name) not in ("", was))
        return next((f"{name} has changed" for name in changed), None)


def _inputs(rule: Any, files: Iterable[Any]) -> list[str]:
    """The names that count, of a job's input ``files`` and its rule's script."""
    script = Path(str(rule.basedir), own) if isinstance(own := rule.script or rule.notebook, str) else None
    scripts = [os.path.relpath(script)] if script and script.is_file() else []
    return [*(str(name) for name in files if not name.is_ancient), *scripts]


def due(workflow: Any) -> dict[Path, str]:
    """The files that disagree with their record, each with the reason.

    The rest are dated after their inputs, so that Snakemake does not make them again after a clone.
    """
    files, found, current = read(), {}, dict[Path, list[Path]]()
    for path, made in files.items():
        rules = [rule for rule in workflow.rules if rule.is_producer(str(path))]
        if rules and (reason := made.disagreement(path)):
            found[path] = reason
        elif len(rules) == 1 and path.exists():
            with suppress(Exception):  # an input function may need what has yet to be made; Snakemake then decides
                inputs, *_, incomplete = rules[0].expand_input(rules[0].get_wildcards(str(path)))
                if incomplete:
                    continue
                if set(_inputs(rules[0], inputs)) != set(made.inputs):
                    found[path] = "its rule has other inputs"
                else:
                    current[path] = [own for name in made.inputs if (own := Path(name)).exists()]
    for path in graphlib.TopologicalSorter(current).static_order():
        newest = max((own.stat().st_mtime_ns for own in current.get(path, ())), default=0)
        if path.stat().st_mtime_ns < newest:
            with suppress(OSError):
                os.utime(path, ns=(newest + 1000,) * 2)
    return found


def read(root: Path = Path()) -> dict[Path, Made]:
    """Empty if the record is absent or damaged."""
    try:
        files = json.loads((root / RECORD).read_bytes())["files"]
        return {Path(name): Made(own["checksum"], dict(own["inputs"])) for name, own in files.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def write(workflow: Any, command: str) -> None:
    """After a build: the users' jobs behind kermack's that have run, and those that are current and have no record."""
    dag, before = workflow.dag, read()
    files = {path: own for path, own in before.items() if any(rule.is_producer(str(path)) for rule in workflow.rules)}
    known = (job for job in dag.jobs if job.rule.shellcmd == command or any(Path(own) in files for own in job.output))
    for job in dag.bfs(dag.dependencies, *known):
        for path in map(Path, job.output) if job.rule.shellcmd != command else ():
            if dag.finished(job) if dag.needrun(job) else path not in files:
                inputs = {name: _checksum(Path(name)) for name in _inputs(job.rule, job.input)}
                files[path] = Made(_checksum(path), inputs)
    if files != before:
        content = {str(path): files[path]._asdict() for path in sorted(files)}
        write_bytes(RECORD, json_text({"format": record.FORMAT, "files": content}).encode())


def first_due(plan: Plan, key: str) -> Path | None:
    """A file behind this job that a rule made from inputs that have changed, or that are about to."""
    root, makers = plan.project.root, {path: job for job in plan.entries() for path in job.outputs}
    files = {root / path: (path, own) for path, own in read(root).items()}
    pending = [path for job in with_ancestors([plan[key]]) for path in job.sources]
    for path, made in (files[source] for source in pending if source in files):  # it grows, by what those rules read
        if made.disagreement(path, root):
            return path
        for name in made.inputs:
            behind = [root / name]
            if maker := makers.get(Path(name)):
                if (own := record.read(root / record.path_of(maker.outputs[0]))) and own.recipe != maker.recipe:
                    return path
                behind = [source for job in with_ancestors([maker]) for source in job.sources]
            pending += [source for source in behind if source not in pending]
    return None
