"""The error that a user can mend, and the wording that goes with it."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class KermackError(ValueError):
    """A problem with a model, a file or an argument. The message gives the place and the remedy."""


class SolverError(KermackError):
    """A solution that could not be continued to the end."""


class KermackWarning(UserWarning):
    """A result that was computed as asked, but should be looked at twice."""

    note = False
    """Whether it only tells how the input was read."""


def warn(message: str, note: bool = False) -> None:
    """Give a KermackWarning at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in ("kermack", "contextlib"):
        frame, level = frame.f_back, level + 1
    warning = KermackWarning(message)
    warning.note = note
    warnings.warn(warning, stacklevel=level)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put ``place`` in front of the message of any error raised inside."""
    try:
        yield
    except KermackError as error:
        raise type(error)(f"{place}: {error}") from None


def shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def described(value: object) -> str:
    """A wrong argument, for a message."""
    plain = value is None or isinstance(value, str | int | float | tuple | list | dict)
    return shorten(" ".join(repr(value).split())) if plain else f"a value of type {type(value).__name__}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listing(items: Iterable[object], most: int = 12) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def unknown(kind: str, name: str, known: Iterable[str]) -> KermackError:
    """The error for a name that does not exist, with the nearest ones that do."""
    choices = list(dict.fromkeys(known))
    folded = {choice.casefold(): choice for choice in choices}
    wanted = name.casefold()
    # Names that hold all the words come first: South Korea is listed as "Korea, South".
    words = set(wanted.replace(",", " ").split())
    near = [key for key in folded if words and words <= set(key.replace(",", " ").split())]
    near += [key for key in difflib.get_close_matches(wanted, folded, n=3, cutoff=0.6) if key not in near]
    message = f"unknown {kind} {shorten(name)!r}."
    if near:
        message += f" Did you mean {' or '.join(repr(folded[key]) for key in near[:3])}?"
    if not choices:
        message += " There are none to choose from."
    elif len(choices) <= 20 or not near:
        message += f" Choose from: {listing(choices, 20)}."
    return KermackError(message)
