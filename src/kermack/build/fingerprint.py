"""Hashes of all that a job's result depends on.

Snakemake goes by modification times and does not follow imports, so each job gets one of these as a
parameter. They hold no path and no time, and so are the same in any folder.
"""

import re
from functools import cache
from pathlib import Path

from kermack import bundled
from kermack.files.checksums import digest, file_hash
from kermack.libraries import versions

_IMPORT = re.compile(r"^\s*from (kermack[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _source_of(module: str) -> Path:
    return bundled.PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")


@cache
def _imports(path: Path) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        found += [_source_of(module), *(_source_of(f"{module}.{name}") for name in re.findall(r"\w+", names))]
    if path.parent.name == "compiled":  # kernels are imported by name, when they have to be compiled
        found += path.parent.glob("*.py")
    return [source for source in found if source.is_relative_to(bundled.PACKAGE) and source.is_file()]


@cache
def code_hash(module: str) -> str:
    """Of a module, all that it imports from this package, and the versions of the libraries."""
    pending, seen = [_source_of(module), _source_of("kermack.build.execute")], set()
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += _imports(path)
    return digest([versions(), *(file_hash(path) for path in sorted(seen))])
