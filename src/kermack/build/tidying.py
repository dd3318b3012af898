"""Files under results/ that are in the way: edited by hand, out of date, or of an entry that is gone.

A file is deleted only if its record shows that a job wrote it. Any other is moved aside.
"""

import os
import shutil
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from kermack.build import record
from kermack.build.plan import PUBLISHED, Job, Plan
from kermack.errors import KermackError
from kermack.study.paths import LOGS, RESULTS, claims_file
from kermack.study.spec.study import FOLDERS

KEPT, OUTDATED = LOGS / "kept", LOGS / "outdated"


def _move(path: Path, target: Path) -> Path:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, target)
    except OSError as error:
        raise KermackError(f"cannot move {path} to {target.parent}: {error.strerror}. Move it yourself.") from None
    return target


def keep(path: Path) -> Path:
    """The name holds the checksum, so that no other version is overwritten."""
    name = f"{path.stem}.{record.checksum(path)[:8]}{path.suffix}"
    folder = path.parent.relative_to(RESULTS) if path.is_relative_to(RESULTS) else Path()
    return _move(path, KEPT / folder / name)


def _records_in(folder: Path) -> dict[Path, record.Record]:
    return {path: found for path in folder.glob(f".*{record.SUFFIX}") if (found := record.read(path))}


def clear(paths: Iterable[Path]) -> dict[Path, Path]:
    """Remove the files, and the records and folders that this leaves empty. Returns where any were kept."""
    kept, folders = {}, dict[Path, dict[Path, record.Record]]()
    for path in paths:
        if path.parent not in folders:
            folders[path.parent] = _records_in(path.parent)
        if path.suffix == record.SUFFIX or any(own.vouches_for(path) for own in folders[path.parent].values()):
            path.unlink(missing_ok=True)
        else:
            kept[path] = keep(path)
    for folder in folders:
        with suppress(OSError):
            os.removedirs(folder)
    return kept


def make_way(job: Job) -> dict[Path, Path]:
    """Before the job runs: keep what a person changed, and clear the formats and parts that it no longer has."""
    old, first = record.of(job), job.outputs[0]
    kept = {path: keep(path) for path in job.outputs if path.is_file() and not (old and old.vouches_for(path))}
    dropped = [path for path in first.parent.glob(f"{first.stem}.*") if old and path.name in old.outputs]
    if job.name and job.part is None:
        dropped += first.with_suffix(".parts").glob("*")
    wanted = _files_of([job, *job.upstream])
    return kept | clear([path for path in dropped if path not in wanted])


def withdraw(keys: Iterable[str]) -> dict[Path, Path]:
    """Move the report or claims.csv to where it cannot pass for current. Returns those kept as a person's work."""
    kept = {}
    for path in (PUBLISHED[key] for key in keys):
        if path.is_file():
            old = record.read(record.path_of(path))
            if old and old.vouches_for(path):
                _move(path, OUTDATED / path.name)
            else:
                kept[path] = keep(path)
    return kept


def withdrawn() -> list[Path]:
    """The published files that wait in OUTDATED. Those that have a successor are deleted."""
    for path in PUBLISHED.values():
        if path.exists():
            (OUTDATED / path.name).unlink(missing_ok=True)
    return [path for path in PUBLISHED.values() if (OUTDATED / path.name).exists()]


def modes_of(paths: Iterable[Path]) -> dict[Path, int]:
    """Snakemake deletes a job's files before it runs, and with them their modes."""
    sources = {path: path if path.is_file() or path.parent != RESULTS else OUTDATED / path.name for path in paths}
    return {path: stat.S_IMODE(source.stat().st_mode) for path, source in sources.items() if source.is_file()}


def restore_modes(modes: dict[Path, int]) -> None:
    for path, mode in modes.items():
        with suppress(OSError):
            if stat.S_IMODE(path.stat().st_mode) != mode:
                path.chmod(mode)


def _files_of(jobs: Iterable[Job]) -> set[Path]:
    return {path for job in jobs for path in (*job.outputs, record.path_of(job.outputs[0]))}


def leftovers(plan: Plan) -> list[Path]:
    """Files in the studies' folders that no job makes. A study that is only left out of this build has none."""
    project, found = plan.project, list[Path]()
    left_out = set(project.all_study_names) - set(project.study_names)
    for folder in RESULTS.iterdir() if RESULTS.is_dir() else ():
        if folder.name == "downloads":
            found += () if left_out else folder.glob("*/*")
        elif folder != LOGS and folder.name not in left_out and folder.is_dir():
            inside = [path for name in FOLDERS.values() for path in (folder / name).rglob("*")]
            inside += [claims_file(folder.name), record.path_of(claims_file(folder.name))]
            # A folder that shows no sign of a job is the user's own.
            if folder.name in project.study_names or (LOGS / folder.name).is_dir() or any(map(_is_ours, inside)):
                found += inside
    if project.own_rules:  # which may write anywhere
        records = {folder: _records_in(folder) for folder in {path.parent for path in found}}
        recorded = {
            path.with_name(name)
            for own in records.values()
            for path, one in own.items()
            for name in (path.name, *one.outputs)
        }
        found = [path for path in found if path in recorded]
    wanted = _files_of(plan.everything()) | {path for job in plan.everything() for path in job.sources}
    hidden = [path for path in found if path.name.startswith(".") and path.suffix != record.SUFFIX]
    return sorted(path for path in set(found) - wanted - set(hidden) if path.is_file())


def _is_ours(path: Path) -> bool:
    return path.is_file() and (path.suffix == record.SUFFIX or path.name == "claims.json")


def entry_of(path: Path) -> str:
    """The name under which a leftover file is listed: STUDY/FOLDER/NAME."""
    *folders, name = path.relative_to(RESULTS).parts[:3]
    return "/".join([*folders, name.lstrip(".").partition(".")[0]])
