"""Differential-equation studies, from data to report.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kermack.errors import KermackError
    from kermack.models.loader import load_model
    from kermack.solvers.batch import simulate_batch
    from kermack.solvers.single import simulate

__all__ = ["KermackError", "load_model", "simulate", "simulate_batch"]
__version__ = "0.1.0"

# Imported on first use, so that the command and each workflow job start without NumPy.
_HOMES = {
    "KermackError": "kermack.errors",
    "load_model": "kermack.models.loader",
    "simulate": "kermack.solvers.single",
    "simulate_batch": "kermack.solvers.batch",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kermack' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
