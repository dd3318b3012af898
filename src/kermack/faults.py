"""The last resort: what a user sees of a fault in kermack itself, and of the libraries' chatter."""

import logging
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kermack.errors import KermackWarning, shorten
from kermack.stopping import stopped_by

DEBUG = "KERMACK_DEBUG"
FAULT_STATUS = 70  # EX_SOFTWARE in sysexits.h; a mistake in the input is 2


@contextmanager
def guarded(*signals: str) -> Iterator[None]:
    """Around a whole command or job. SIGTERM, SIGHUP and any further ``signals`` end it with no partial file left."""
    with stopped_by("SIGTERM", "SIGHUP", *signals), _own_messages_only():
        yield


@contextmanager
def printed_warnings(others: bool = True) -> Iterator[None]:
    """Inside, each of kermack's warnings is printed once, as a message. Any other is left to Python, or dropped."""
    usual, said = warnings.showwarning, set[str]()

    def show(warning: Any, *details: Any, **more: Any) -> None:
        if not isinstance(warning, KermackWarning):
            if others:
                usual(warning, *details, **more)
        elif str(warning) not in said:
            said.add(str(warning))
            for line in str(warning).splitlines() if warning.note else [f"warning: {warning}"]:
                print(f"kermack: {line}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", KermackWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _own_messages_only() -> Iterator[None]:
    """Print only kermack's own messages, and end an unexpected exception with one line and FAULT_STATUS.

    Under KERMACK_DEBUG nothing is held back. The filters of other libraries' warnings stay as they are either way, so a
    test that turns them into errors still fails on one.
    """
    handler, debugging = logging.StreamHandler(), os.environ.get(DEBUG, "0") not in ("", "0")
    handler.setFormatter(logging.Formatter("kermack: %(message)s"))
    if not debugging:
        handler.addFilter(logging.Filter("kermack"))
    logging.basicConfig(handlers=[handler])
    try:
        with printed_warnings(others=debugging):
            yield
    except (SystemExit, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        if debugging:
            raise
        frames = [Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__)]
        module = [path for path in frames if path.is_relative_to(Path(__file__).parent)][-1].stem
        print(
            f"kermack: internal error: this is a fault in kermack, not in your input ({type(error).__name__} in "
            f"{module}: {shorten(' '.join(str(error).split()), 200)}). Please report it, with what the same command "
            f"prints under {DEBUG}=1.",
            file=sys.stderr,
        )
        sys.exit(FAULT_STATUS)
