"""The record beside each job's results: what they were made from, and their checksums.

It alone says whether a result is current. It holds no path and no time, and so can travel with the results.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from kermack.build.plan import Job
from kermack.files.checksums import file_hash
from kermack.files.output import json_text, write_bytes
from kermack.study.spec.computed import Source

FORMAT = 1
SUFFIX = ".record"


@dataclass(frozen=True)
class Record:
    fingerprint: str
    recipe: str
    outputs: dict[str, str | None]
    """Each file's name and SHA-256, which is None until the job has finished."""

    def vouches_for(self, path: Path) -> bool:
        """Whether the file is as a job left it, so that nothing in it is a person's work."""
        return path.name in self.outputs and self.outputs[path.name] in (None, checksum(path))


def checksum(path: Path) -> str:
    """Empty if the file cannot be read."""
    try:
        return file_hash(path)
    except OSError:
        return ""


def path_of(first_output: Path) -> Path:
    return first_output.with_name(f".{first_output.name}{SUFFIX}")


def read(path: Path) -> Record | None:
    """None if it is absent, damaged or of another format: the job then runs again."""
    try:
        content = json.loads(path.read_bytes())
        record = Record(content["fingerprint"], content["recipe"], dict(content["outputs"]))
        return record if content["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def of(job: Job) -> Record | None:
    if isinstance(job.entry, Source):  # the study itself gives a download's checksum
        return Record(job.fingerprint, job.recipe, {job.outputs[0].name: (job.entry.sha256 or "").lower()})
    return read(path_of(job.outputs[0]))


def write(job: Job, finished: bool) -> None:
    if not isinstance(job.entry, Source):
        outputs = {path.name: checksum(path) if finished else None for path in job.outputs}
        content = {"format": FORMAT} | asdict(Record(job.fingerprint, job.recipe, outputs))
        write_bytes(path_of(job.outputs[0]), json_text(content).encode())


def disagreement(job: Job) -> str | None:
    """Why the job's results are not current, or None if they are."""
    if missing := [path for path in job.outputs if not path.is_file()]:
        return f"{missing[0]} is missing"
    record = of(job)
    if record is None or None in record.outputs.values():
        return "its results have no complete record"
    if record.recipe != job.recipe or list(record.outputs) != [path.name for path in job.outputs]:
        return "its inputs have changed"
    if record.fingerprint != job.fingerprint:
        return "kermack or a library has changed"
    return next((f"{path} was changed after it was made" for path in job.outputs if not record.vouches_for(path)), None)
