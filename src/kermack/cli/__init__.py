"""The kermack command: arguments in, exit status out.

A command imports what it needs when it runs, so that --help does not wait for NumPy.
"""

import os
import sys

from kermack.errors import KermackError
from kermack.faults import guarded


# Not as KeyboardInterrupt, which an import can turn into another error, and a callback prints and swallows.
@guarded("SIGINT")
def main() -> None:
    from kermack.cli.app import application

    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    try:
        application(sys.argv[1:])(prog_name="kermack")
    except KermackError as error:
        problem = str(error)
    except MemoryError:
        problem = "out of memory. Ask for fewer points."
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush would fail again
        problem = f"{error.filename or 'the output'}: {error.strerror}."
    print(f"kermack: error: {problem}", file=sys.stderr)
    sys.exit(2)
