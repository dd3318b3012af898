"""Which files are SBML, and the optional library that reads and writes them."""

import warnings
from pathlib import Path
from typing import Any

from kermack.errors import KermackError
from kermack.files.text import read_start

SBML_SUFFIXES = (".xml", ".sbml")
NAMESPACE = "urn:kermack:1"  # of the annotation that holds what SBML has no place for


def named_as_sbml(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(SBML_SUFFIXES)


def is_sbml(path: Path) -> bool:
    """By its name, or else by its content: a download may have no suffix. An archive counts, to be refused by name."""
    if named_as_sbml(path) or path.suffix.lower() == ".omex":
        return True
    start = read_start(path).replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf \t\r\n")
    return start.startswith((b"<?xml", b"<sbml", b"<!--"))


def library() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # that its types lack a module
            import libsbml
    except ImportError:
        raise KermackError(
            "SBML needs python-libsbml, which is not installed. Install it, or kermack's extra 'sbml': "
            "pip install python-libsbml"
        ) from None
    return libsbml
