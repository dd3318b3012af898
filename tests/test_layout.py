"""Imports run one way, down the list of packages, and no modules import each other in a circle."""

import ast
import graphlib

from support import ROOT

SOURCE = ROOT / "src"
ORDER = [
    "cli",
    "api",
    "build",
    "report",
    "figures",
    "study",
    "fitting",
    "analysis",
    "solvers",
    "models",
    "data",
    "files",
]
MODULES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (SOURCE / "kermack").rglob("*.py")
}


def imported_by(module):
    """Wherever in the file the import stands."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                yield whole if (whole := f"{node.module}.{alias.name}") in MODULES else node.module


IMPORTS = {module: set(imported_by(module)) for module in MODULES}
# The package's own __init__ hands out the public names on first use.
INSIDE = {
    module: (names & MODULES.keys()) - {"kermack"}
    for module, names in IMPORTS.items()
    if module not in ("kermack", "kermack.__main__")
}


def level(module):
    """Single modules such as errors lie below every package."""
    package = module.split(".")[1]
    return ORDER.index(package) if (SOURCE / "kermack" / package).is_dir() else len(ORDER)


def test_imports_run_down_the_list():
    assert [(a, b) for a, names in INSIDE.items() for b in names if level(b) < level(a)] == []


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(INSIDE).prepare()


def test_only_build_imports_snakemake():
    users = {module for module, names in IMPORTS.items() if any(name.startswith("snakemake") for name in names)}
    assert all(module.startswith("kermack.build.") for module in users)
