"""The libraries that shape results, and their versions."""

from functools import cache
from importlib.metadata import version

from kermack import __version__

LIBRARIES = ("numpy", "scipy", "pandas", "sympy", "numba", "matplotlib", "ddeint", "typst")


@cache
def versions() -> dict[str, str]:
    return {"kermack": __version__} | {name: version(name) for name in LIBRARIES}
