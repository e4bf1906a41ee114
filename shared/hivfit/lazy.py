"""The one way in which heavy code is loaded late.

The API imports every analysis and runs none, and a fit needs neither SymPy nor matplotlib. So a
light module names what is heavy like this, and type checkers still see the import:

    if TYPE_CHECKING:
        from hivfit.analysis.peaks import maxima
    else:
        maxima = lazy_import("hivfit.analysis.peaks.maxima")
"""

from importlib import import_module
from typing import Any


class _LazyModule:
    """`importlib.util.LazyLoader` is not safe between threads before Python 3.11.9."""

    def __init__(self, name: str) -> None:
        self.__name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            # Tools that look through a module's globals ask for such names.
            raise AttributeError(attribute)
        return getattr(import_module(self.__name), attribute)


def lazy_import(name: str) -> Any:
    """Stands for the module, which is imported when one of its public names is first used."""
    return _LazyModule(name)
