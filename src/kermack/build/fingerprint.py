"""A hash of the code that a step runs: its modules in this package, the libraries that they import, and Python.

It holds no path and no time, and so is the same in any folder.
"""

import re
import sys
from functools import cache
from pathlib import Path

from kermack import bundled
from kermack.files.checksums import digest, file_hash
from kermack.libraries import versions

# Parsing every module would take longer than the rest of a build that has nothing to do.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
# Every step's input and output pass through these.
_AROUND_EVERY_STEP = ("kermack.study.context", "kermack.study.result")


def _source_of(module: str) -> Path:
    return bundled.PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")


@cache
def _read(path: Path) -> tuple[str, list[Path], set[str]]:
    """A module's checksum, the modules of this package that it imports, and the other packages."""
    modules = set()
    for package, names, plain in _IMPORT.findall(path.read_text(encoding="utf-8")):
        modules |= {package or plain, *(f"{package}.{name}" for name in re.findall(r"\w+", names))}
    sources = [_source_of(module) for module in modules if module.startswith("kermack.")]
    if path.parent.name == "compiled":  # kernels are imported by name, when they have to be compiled
        sources += path.parents[1].glob("*/*.py")
    return file_hash(path), [source for source in sources if source.is_file()], {m.split(".")[0] for m in modules}


@cache
def code_hash(module: str) -> str:
    pending, seen, packages = [_source_of(name) for name in (module, *_AROUND_EVERY_STEP)], {}, set[str]()
    while pending:
        if (path := pending.pop()) not in seen:
            seen[path], sources, imported = _read(path)
            pending += sources
            packages |= imported
    return digest([sys.version_info[:2], versions(packages), sorted(seen.values())])
