"""Build the project again in a scratch folder, and compare what it gives with results/."""

import json
import math
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kermack.build import launch, record, tidying
from kermack.build.compare import Difference, differences
from kermack.build.plan import Job, Plan
from kermack.errors import KermackError, counted, listing
from kermack.stopping import on_stop
from kermack.study.paths import RESULTS
from kermack.study.project import Project
from kermack.study.spec.computed import Source

MOST_MOVED = 30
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
    moved: dict[str, list[str]] = field(default_factory=dict)
    """Each file's differences, those of numbers first."""
    verdicts: list[str] = field(default_factory=list)
    """Those that changed."""
    leftovers: list[str] = field(default_factory=list)

    @property
    def agrees(self) -> bool:
        return not self.moved

    def __str__(self) -> str:
        lines = [f"Same bytes: {counted(len(self.identical), 'file')}."]
        if self.close:
            lines.append(
                f"Numbers agree to a relative tolerance of {self.tolerance:g}: {counted(len(self.close), 'file')}. "
                f"The largest difference is {max(self.close.values()):.2g}."
            )
        if self.redrawn:
            lines.append(
                f"Other bytes, but unedited and from the same inputs: {len(self.redrawn)} of the images and reports."
            )
        if self.unchecked:
            lines.append(
                f"Other bytes, and no record to say why; judged by their numbers alone: {listing(self.unchecked, 3)}."
            )
        if self.leftovers:
            lines.append(f"Of no entry, and not compared: {listing(self.leftovers, 3)}.")
        if self.moved:
            lines.append(f"Moved: {counted(len(self.moved), 'file')}.")
            for name, (first, *rest) in list(self.moved.items())[:MOST_MOVED]:
                lines.append(f"  {name}: {first}" + f"; {len(rest)} more" * bool(rest))
            lines.append("  --json lists every difference.")
        if self.verdicts:
            lines += [f"Verdicts that changed: {len(self.verdicts)}.", *(f"  {line}" for line in self.verdicts)]
        return "\n".join(
            [*lines, f"The results {'agree' if self.agrees else 'do not agree'} with a build from scratch."]
        )


def verify(tolerance: float, cores: int | None, overrides: Mapping[str, Any]) -> Verification:
    launch.require_project()
    plan = Plan(Project.here(overrides, bool(launch.own_snakefile())))
    plan.check()
    jobs = plan.everything()
    if not any(path.exists() for job in jobs for path in job.outputs):
        raise KermackError(f"{RESULTS}/ holds no results to compare with. 'kermack run' builds them.")
    found = Verification(tolerance, leftovers=[str(p) for p in tidying.leftovers(plan) if p.suffix != record.SUFFIX])
    scratch = tempfile.TemporaryDirectory(prefix="kermack-verify-", ignore_cleanup_errors=True)
    with scratch, on_stop(lambda: shutil.rmtree(scratch.name, ignore_errors=True)):
        folder = _copy_inputs(plan, Path(scratch.name))
        arguments = ["--directory", str(folder), "--cores", str(cores or "all")]
        arguments += ["--config", *(f"{k}={json.dumps(v)}" for k, v in overrides.items())] if overrides else []
        if _build(arguments, folder):
            raise KermackError("the project could not be rebuilt, for the reason above, so nothing was compared.")
        for job in jobs:
            for path in job.outputs:
                _compare(job, path, folder / path, found)
    return found


def _build(arguments: list[str], folder: Path) -> int:
    command, environment = launch.snakemake_command(arguments), launch.environment() | {launch.SCRATCH: "1"}
    process = subprocess.Popen(command, cwd=folder, env=environment)

    def stop() -> None:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(5)

    with process, on_stop(stop):
        while process.poll() is None:  # wait() would hold a lock that stop() needs
            time.sleep(0.05)
    return process.returncode


def _copy_inputs(plan: Plan, scratch: Path) -> Path:
    """The copy keeps the project's whole path below ``scratch``, so that a file named by ../ is found."""
    folder = scratch.joinpath(*Path.cwd().parts[1:])
    jobs = plan.everything()
    made = {path for job in jobs for path in job.outputs}
    paths = [*Path("config").glob("config.yaml"), *(path for job in jobs for path in job.sources if path not in made)]
    # A download that has the study's checksum is the file that the publisher would send.
    paths += [job.outputs[0] for job in jobs if isinstance(job.entry, Source) and not record.disagreement(job)]
    if plan.project.own_rules:  # which may read anything in the folder
        shutil.copytree(Path(), folder, ignore=_no_inputs, ignore_dangling_symlinks=True)
    for path in dict.fromkeys(path for path in paths if not path.is_absolute() and path.exists()):
        if not (target := Path(os.path.normpath(folder / path))).is_relative_to(scratch):
            raise KermackError(f"{path} leads above the top of the file system. Give the file's absolute path.")
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)
    return folder


def _no_inputs(folder: str, names: list[str]) -> list[str]:
    """Results, histories and environments."""
    return [
        name
        for name in names
        if Path(folder, name) == RESULTS
        or name in (".git", ".snakemake", "__pycache__")
        or any(Path(folder, name, mark).exists() for mark in ("pyvenv.cfg", "conda-meta"))
    ]


def _compare(job: Job, stored: Path, rebuilt: Path, found: Verification) -> None:
    name, old = stored.as_posix(), record.of(job)
    if not stored.is_file():
        if not isinstance(job.entry, Source):
            found.moved[name] = ["it is missing"]
    elif record.checksum(stored) == record.checksum(rebuilt):
        found.identical.append(name)
    elif isinstance(job.entry, Source):
        found.moved[name] = ["it is not the file that the study names"]
    elif stored.suffix in _NUMERIC:
        every = differences(stored, rebuilt)
        if stored.suffix == ".json" and (old is None or old.vouches_for(stored)):
            every = [difference for difference in every if not _by_another_version(difference)]
        if beyond := [difference for difference in every if difference.size > found.tolerance]:
            found.moved[name] = [str(one) for one in sorted(beyond, key=lambda one: one.size == math.inf)]
        else:
            found.close[name] = max((difference.size for difference in every), default=0.0)
        if job.key == f"{job.study}/claims":
            found.verdicts += _changed_verdicts(stored, rebuilt)
    elif old is None:
        found.unchecked.append(name)
    elif old.outputs.get(stored.name) != record.checksum(stored):
        found.moved[name] = ["it was changed after it was made"]
    elif old.recipe != job.recipe:
        found.moved[name] = ["it was made from other inputs"]
    else:
        found.redrawn.append(name)


def _by_another_version(difference: Difference) -> bool:
    """A key that has since been added, or a label or a message that is now worded otherwise."""
    wording = re.search(r"\b(labels|x_label|setting_names|warnings|notes|table quality)\b", difference.place)
    return bool(wording) or (difference.stored, difference.rebuilt) == ("absent", "there")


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
