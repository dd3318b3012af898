"""The last resort: what a user sees of a fault in kermack itself, and of the libraries' chatter."""

import logging
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kermack.errors import shorten
from kermack.stopping import stopped_by

DEBUG = "KERMACK_DEBUG"
FAULT_STATUS = 70  # EX_SOFTWARE in sysexits.h; a mistake in the input is 2


@contextmanager
def guarded(*signals: str) -> Iterator[None]:
    """Around a whole command or job. SIGTERM, SIGHUP and any further ``signals`` end it with no partial file left."""
    with stopped_by("SIGTERM", "SIGHUP", *signals), _own_messages_only():
        yield


@contextmanager
def _own_messages_only() -> Iterator[None]:
    """Print only kermack's own messages, and end an unexpected exception with one line and FAULT_STATUS.

    Under KERMACK_DEBUG nothing is held back. The warning filters stay as they are either way, so a test that
    turns warnings into errors still fails on one.
    """
    handler, debugging = logging.StreamHandler(), os.environ.get(DEBUG, "0") not in ("", "0")
    handler.setFormatter(logging.Formatter("kermack: %(message)s"))
    if debugging:
        logging.basicConfig(handlers=[handler])
        yield
        return
    handler.addFilter(logging.Filter("kermack"))
    logging.basicConfig(handlers=[handler])
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda *_, **__: None
            yield
    except (SystemExit, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        frames = [Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__)]
        module = [path for path in frames if path.is_relative_to(Path(__file__).parent)][-1].stem
        print(
            f"kermack: internal error: this is a fault in kermack, not in your input ({type(error).__name__} in "
            f"{module}: {shorten(' '.join(str(error).split()), 200)}). Please report it, with what the same command "
            f"prints under {DEBUG}=1.",
            file=sys.stderr,
        )
        sys.exit(FAULT_STATUS)
