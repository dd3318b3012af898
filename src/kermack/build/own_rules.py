"""Whether the files that a user's rules made are current, as far as Snakemake's notes tell without running it."""

import base64
import json
from pathlib import Path

from kermack.build import record
from kermack.build.plan import Plan, with_ancestors


def first_due(plan: Plan, key: str) -> Path | None:
    """A file behind this job that a rule made from inputs that have changed, or that are about to."""
    root, makers = plan.project.root, {plan.project.root / path: job for job in plan.entries() for path in job.outputs}
    pending = [path for job in with_ancestors([plan[key]]) for path in job.sources]
    for made in pending:  # it grows, by what those rules read
        for path, changed in _inputs_of(made, root).items():
            maker = makers.get(path)
            own = maker and record.read(root / record.path_of(maker.outputs[0]))
            if changed or (maker and own and own.recipe != maker.recipe):
                return made.relative_to(root)
            behind = [source for job in with_ancestors([maker]) for source in job.sources] if maker else [path]
            pending += [source for source in behind if source not in pending]
    return None


def _inputs_of(made: Path, root: Path) -> dict[Path, bool]:
    """The rule's inputs, each with whether it has changed since. None are known in a clone, or of any other file."""
    try:
        name = base64.urlsafe_b64encode(str(made.relative_to(root)).encode()).decode()
        note = json.loads((root / ".snakemake" / "metadata" / name).read_bytes())
        sums = note.get("input_checksums") or {}  # only of small files
        return {
            root / own: sums[own].removeprefix("sha256:") != record.checksum(root / own)
            if own in sums
            else (root / own).stat().st_mtime > made.stat().st_mtime
            for own in note["input"]
        }
    except (OSError, ValueError, KeyError, TypeError):
        return {}
