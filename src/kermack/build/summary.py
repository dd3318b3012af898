"""The last lines of a build: what it found, and what it did with files that were in its way."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from kermack.build import record, tidying
from kermack.build.plan import PUBLISHED, Job, Plan
from kermack.errors import counted, listing, shorten
from kermack.study.published import standing

MOST_WARNINGS, MOST_KEPT = 20, 5


def findings(jobs: list[Job]) -> Iterator[str]:
    """Of jobs that are current: the warnings of their results, the count of verdicts, and where to read on."""
    warnings: dict[str, list[str]] = {}
    for job in sorted(jobs, key=lambda job: (job.section != "fits", job.key)):
        for path in (
            path for path in job.outputs if job.name and job.part is None and path.suffix in (".json", ".screen")
        ):
            content = path.read_bytes()
            for warning in json.loads(content)["values"].get("warnings", ()) if b'"warnings"' in content else ():
                warnings.setdefault(warning, []).append(f"{job.study}/{job.name}")
    for warning, names in list(warnings.items())[:MOST_WARNINGS]:
        yield f"warning: {listing(names, 3)}: {shorten(warning, 400)}"
    if len(warnings) > MOST_WARNINGS:
        yield f"and {len(warnings) - MOST_WARNINGS} more warnings, which the report has."
    checked = [json.loads(job.outputs[0].read_bytes()) for job in jobs if job.key == f"{job.study}/claims"]
    verdicts = Counter(standing(claim) for content in checked for claim in content["claims"])
    if (conflicts := verdicts.pop("conflict", 0)) or verdicts:
        yield (
            f"{counted(verdicts.total(), 'claim')}: {verdicts['reproduced']} reproduced, {verdicts['differs']} differ"
            f"{'s' * (verdicts['differs'] == 1)}, {verdicts['not_checkable']} not checkable."
            + f" Text and listing conflict in {counted(conflicts, 'place')}."
            * bool(conflicts)
        )
    keys = {job.key for job in jobs}
    if reports := [str(path) for key, path in PUBLISHED.items() if key in keys and key != "claims"]:
        yield f"the report is {' and '.join(reports)}"
    elif "claims" in keys:
        yield f"the verdicts are in {PUBLISHED['claims']}"


def kept(files: dict[Path, Path]) -> Iterator[str]:
    if len(files) > MOST_KEPT:
        yield (
            f"{len(files)} results were edited or had no record ({listing(files, 2)}). They are kept in {tidying.KEPT}."
        )
    else:
        yield from (f"{path} was edited or had no record. It is kept as {place}" for path, place in files.items())


def withdrawn() -> Iterator[str]:
    if names := [path.name for path in tidying.withdrawn()]:
        yield f"out of date, and moved to {tidying.OUTDATED} until they are built again: {listing(names)}."


def cautions(plan: Plan) -> Iterator[str]:
    if outside := plan.outside_files():
        yield f"warning: the studies read files outside the project, which a copy of it will lack: {listing(outside)}."
    paths = [path for path in tidying.leftovers(plan) if path.suffix != record.SUFFIX]
    if names := dict.fromkeys(map(tidying.entry_of, paths)):
        yield f"no entry makes these results any more: {listing(names, 8)}. 'kermack prune' clears them."
