"""Calculate, check and publish equity indices by written methodologies.

The names in ``__all__`` are the public Python interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from indexmill.errors import IndexmillError, InputError

if TYPE_CHECKING:
    from indexmill.calculation.portfolio.result import Result
    from indexmill.jobs.analysis.calc import calculate

__version__ = "0.2.0"
__all__ = ["IndexmillError", "InputError", "Result", "calculate"]

# Loaded on first use, because they import pandas and `indexmill --help` must not.
_HOMES = {
    "Result": "indexmill.calculation.portfolio.result",
    "calculate": "indexmill.jobs.analysis.calc",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'indexmill' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
