"""Fit HIV transmission models to surveillance data, rank them and check their parameters.

The names in `__all__` are the whole public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hivfit.errors import AnalysisError, HivfitError, InputError

if TYPE_CHECKING:
    from hivfit.data.importing.reader import read_dataset
    from hivfit.workspace import Job, Workspace

__version__ = "0.1.0"
__all__ = [
    "AnalysisError",
    "HivfitError",
    "InputError",
    "Job",
    "Workspace",
    "__version__",
    "read_dataset",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a command that only talks to a service starts at once.
    if name in ("Job", "Workspace"):
        return getattr(import_module("hivfit.workspace"), name)
    if name == "read_dataset":
        return getattr(import_module("hivfit.data.importing.reader"), name)
    raise AttributeError(f"module 'hivfit' has no attribute {name!r}")
