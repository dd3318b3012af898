"""The record of the files that a user's rules make for the studies: their checksums, and those of the rules' inputs.

Snakemake alone would miss an edited output, and an input that changed but kept its date.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

from kermack.build import record
from kermack.build.plan import Plan, with_ancestors
from kermack.files.output import json_text, write_bytes
from kermack.study.paths import RESULTS

RECORD = RESULTS / f".rules{record.SUFFIX}"


class Made(NamedTuple):
    checksum: str
    inputs: dict[str, str]

    def is_edited(self, path: Path) -> bool:
        return record.checksum(path) not in ("", self.checksum)

    def disagreement(self, path: Path, root: Path = Path()) -> str | None:
        """What is missing is left to Snakemake."""
        if self.is_edited(root / path):
            return f"{path} was changed after it was made"
        changed = (name for name, was in self.inputs.items() if record.checksum(root / name) not in ("", was))
        return next((f"{name} has changed" for name in changed), None)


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
    for job in dag.bfs(dag.dependencies, *(job for job in dag.jobs if job.rule.shellcmd == command)):
        for path in map(Path, job.output) if job.rule.shellcmd != command else ():
            if dag.finished(job) if dag.needrun(job) else path not in files:
                inputs = {str(name): record.checksum(Path(name)) for name in job.input if not name.is_ancient}
                files[path] = Made(record.checksum(path), inputs)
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
