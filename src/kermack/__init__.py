"""Differential-equation studies, from data to report.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kermack.api.converting import convert
    from kermack.api.functions import (
        bifurcation,
        clean,
        ensemble,
        equilibria,
        fit,
        sensitivity,
        simulate,
        simulate_batch,
        stability,
        sweep,
    )
    from kermack.api.stored import load_results
    from kermack.bundled import SNAKEFILE
    from kermack.errors import KermackError, KermackWarning
    from kermack.models.loader import load_model

__all__ = [
    "SNAKEFILE",
    "KermackError",
    "KermackWarning",
    "bifurcation",
    "clean",
    "convert",
    "ensemble",
    "equilibria",
    "fit",
    "load_model",
    "load_results",
    "sensitivity",
    "simulate",
    "simulate_batch",
    "stability",
    "sweep",
]
__version__ = "0.1.0"

# Imported on first use, so that the command and each workflow job start without NumPy.
_HOMES = dict.fromkeys(__all__, "kermack.api.functions") | {
    "SNAKEFILE": "kermack.bundled",
    "KermackError": "kermack.errors",
    "KermackWarning": "kermack.errors",
    "convert": "kermack.api.converting",
    "load_model": "kermack.models.loader",
    "load_results": "kermack.api.stored",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kermack' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
