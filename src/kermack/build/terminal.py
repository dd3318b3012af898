"""What a build shows while it runs: its progress, and each of its jobs' messages once."""

import re
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from kermack.errors import counted, shorten
from kermack.progress import Bar

WIDEST = 600  # characters in a line
_ERROR = re.compile(r"kermack: (internal )?error:")
PIPED_STEPS, PIPED_FROM_JOBS = 5, 40  # without a terminal, a long build reports each fifth of its jobs


class Terminal:
    def __init__(self, progress: bool) -> None:
        self.progress = progress
        self.errors: list[str] = []
        """Those of the jobs, held back for the end."""
        self._said: set[str] = set()
        self._bar: Bar | None = None
        self._reported = 0
        self._file: Path | None = None
        self._ended = threading.Event()
        self._reader = threading.Thread(target=self._relay, daemon=True)

    def write(self, text: str) -> None:
        text = "\n".join(shorten(line, WIDEST) for line in text.rstrip().splitlines())
        with suppress(OSError):  # a closed pipe must not stop the build
            if self._bar:
                self._bar.print_above(text)
            else:
                print(text, file=sys.stderr, flush=True)

    def say(self, message: str) -> None:
        self.write(f"kermack: {message}")

    def start(self, jobs: int) -> str:
        """Returns the file to which the jobs append their messages."""
        with tempfile.NamedTemporaryFile(dir=".snakemake", prefix="kermack.messages.", delete=False) as file:
            self._file = Path(file.name).absolute()
        self._reader.start()
        if self.progress and sys.stderr.isatty():
            self._bar = Bar()
            self.advance(0, jobs)
        elif self.progress:
            self.say(f"{counted(jobs, 'job')} to run.")
        return str(self._file)

    def advance(self, done: int, jobs: int) -> None:
        if self._bar:
            self._bar.update("kermack: jobs", done, jobs)
        elif self.progress and jobs >= PIPED_FROM_JOBS and self._reported < done * PIPED_STEPS // jobs < PIPED_STEPS:
            self._reported = done * PIPED_STEPS // jobs
            self.say(f"{done} of {jobs} jobs done.")

    def stop(self) -> None:
        if self._file:
            self._ended.set()
            self._reader.join()
            self._file.unlink(missing_ok=True)
        if self._bar:
            self._bar.close()
            self._bar = None

    def _relay(self) -> None:
        assert self._file
        with suppress(OSError), self._file.open("rb") as stream:
            rest, ended = b"", False
            while not ended:
                ended = self._ended.wait(0.2)
                lines, _, rest = (rest + stream.read() + b"\n" * ended).rpartition(b"\n")
                # A message may have several lines, and only its first has the prefix.
                for message in re.split(r"\n(?=kermack: )", lines.decode(errors="replace").strip()):
                    if message and message not in self._said:
                        self._said.add(message)
                        (self.errors.append if _ERROR.match(message) else self.write)(message)
