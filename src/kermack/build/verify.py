"""Build the project again in a scratch folder, and compare what it gives with results/."""

import json
import math
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kermack.build import launch, record, tidying
from kermack.build.compare import Difference, differences
from kermack.build.plan import Job, Plan
from kermack.errors import KermackError
from kermack.study.paths import RESULTS
from kermack.study.project import Project
from kermack.study.spec.computed import Source

_NUMERIC = (".json", ".csv", ".npz")


@dataclass
class Verification:
    tolerance: float
    identical: list[str] = field(default_factory=list)
    close: dict[str, float] = field(default_factory=dict)
    """Files whose numbers agree, with the largest relative difference in each."""
    redrawn: list[str] = field(default_factory=list)
    """Images and reports that differ in their bytes, though made from the same inputs, and unedited."""
    unchecked: list[str] = field(default_factory=list)
    """Images and reports that differ in their bytes, and have no record to say why."""
    moved: dict[str, str] = field(default_factory=dict)
    verdicts: list[str] = field(default_factory=list)
    """Those that changed."""
    leftovers: list[str] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        return not self.moved


def verify(tolerance: float, cores: int | None, overrides: Mapping[str, Any]) -> Verification:
    launch.require_project()
    plan = Plan(Project.here(overrides))
    plan.check()
    jobs = plan.everything()
    if not any(path.exists() for job in jobs for path in job.outputs):
        raise KermackError(f"{RESULTS}/ holds no results to compare with. 'kermack run' builds them.")
    found = Verification(tolerance, leftovers=[str(p) for p in tidying.leftovers(plan) if p.suffix != record.SUFFIX])
    with tempfile.TemporaryDirectory(prefix="kermack-verify-") as scratch:
        folder = _copy_inputs(plan, Path(scratch))
        arguments = ["--directory", str(folder), "--cores", str(cores or "all")]
        arguments += ["--config", *(f"{k}={json.dumps(v)}" for k, v in overrides.items())] if overrides else []
        command = launch.snakemake_command(arguments)
        if subprocess.call(command, cwd=folder, env=launch.environment() | {launch.SCRATCH: "1"}):
            raise KermackError("the project could not be rebuilt, for the reason above, so nothing was compared.")
        for job in jobs:
            for path in job.outputs:
                _compare(job, path, folder / path, found)
    return found


def _copy_inputs(plan: Plan, scratch: Path) -> Path:
    """The copy keeps the project's whole path below ``scratch``, so that a file named by ../ is found."""
    folder = scratch.joinpath(*Path.cwd().parts[1:])
    jobs = plan.everything()
    paths = [*Path("config").glob("config.yaml"), *(path for job in jobs for path in job.sources)]
    # A download that has the study's checksum is the file that the publisher would send.
    paths += [job.outputs[0] for job in jobs if isinstance(job.entry, Source) and not record.disagreement(job)]
    for path in dict.fromkeys(path for path in paths if not path.is_absolute()):
        if not (target := Path(os.path.normpath(folder / path))).is_relative_to(scratch):
            raise KermackError(f"{path} leads above the top of the file system. Give the file's absolute path.")
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)
    return folder


def _compare(job: Job, stored: Path, rebuilt: Path, found: Verification) -> None:
    name, old = stored.as_posix(), record.of(job)
    if not stored.is_file():
        if not isinstance(job.entry, Source):
            found.moved[name] = "it is missing"
    elif record.checksum(stored) == record.checksum(rebuilt):
        found.identical.append(name)
    elif isinstance(job.entry, Source):
        found.moved[name] = "it is not the file that the study names"
    elif stored.suffix in _NUMERIC:
        every = differences(stored, rebuilt)
        if beyond := [difference for difference in every if difference.size > found.tolerance]:
            found.moved[name] = _in_words(beyond)
        else:
            found.close[name] = max((difference.size for difference in every), default=0.0)
        if job.key == f"{job.study}/claims":
            found.verdicts += _changed_verdicts(stored, rebuilt)
    elif old is None:
        found.unchecked.append(name)
    elif old.outputs.get(stored.name) != record.checksum(stored):
        found.moved[name] = "it was changed after it was made"
    elif old.recipe != job.recipe:
        found.moved[name] = "it was made from other inputs"
    else:
        found.redrawn.append(name)


def _in_words(beyond: list[Difference]) -> str:
    """The first number, which says more than a word that holds it."""
    first = next((difference for difference in beyond if difference.size < math.inf), beyond[0])
    return str(first) + (f"; {len(beyond) - 1} more" if len(beyond) > 1 else "")


def _changed_verdicts(stored: Path, rebuilt: Path) -> list[str]:
    try:
        old = {claim["id"]: f"{claim['verdict']} ({claim['shown']})" for claim in _claims(stored)}
    except (ValueError, KeyError, TypeError):  # the file is listed as unreadable
        return []
    return [
        f"{claim['study']}/{claim['id']} was {old[claim['id']]}, and is {claim['verdict']} ({claim['shown']})"
        for claim in _claims(rebuilt)
        if claim["id"] in old and not old[claim["id"]].startswith(claim["verdict"])
    ]


def _claims(path: Path) -> Any:
    return json.loads(path.read_bytes())["claims"]
