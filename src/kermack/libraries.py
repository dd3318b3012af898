"""The libraries that shape results, and their versions."""

from collections.abc import Iterable
from functools import cache
from importlib import metadata

from kermack import __version__

# A module that this package imports: its distribution, then those that do a part of its work.
SHAPING = {
    "numpy": ("numpy",),
    "scipy": ("scipy",),
    "pandas": ("pandas", "python-dateutil"),
    "emcee": ("emcee",),
    "arviz_stats": ("arviz-stats",),
    "orjson": ("orjson",),
    "sympy": ("sympy", "mpmath"),
    "llvmlite": ("llvmlite",),
    "ddeint": ("ddeint",),
    "libsbml": ("python-libsbml",),
    "yaml": ("pyyaml",),
    "pydantic": ("pydantic", "pydantic-core"),
    "charset_normalizer": ("charset-normalizer",),
    "python_calamine": ("python-calamine",),
    "matplotlib": ("matplotlib", "contourpy", "fonttools", "kiwisolver", "pillow", "pyparsing"),
    "markdown_it": ("markdown-it-py", "mdurl"),
    "mdit_py_plugins": ("mdit-py-plugins",),
    "latex2mathml": ("latex2mathml",),
    "pybtex": ("pybtex",),
    "latexcodec": ("latexcodec",),
    "jinja2": ("jinja2", "markupsafe"),
    "typst": ("typst",),
}


@cache
def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:  # a later release of a library may do without it
        return ""


def versions(modules: Iterable[str] = SHAPING) -> dict[str, str]:
    """Of kermack and of the distributions behind ``modules``."""
    wanted = set(modules)
    names = [name for module, own in SHAPING.items() if module in wanted for name in own]
    return {"kermack": __version__} | {name: number for name in names if (number := _version(name))}
