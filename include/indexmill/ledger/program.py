"""Which program calculated a publication."""

import hashlib
from functools import cache
from pathlib import Path

from indexmill import __version__

_PACKAGE = Path(__file__).parents[1]
_CORE = ("market", "methodology", "calculation")
_SOURCES = (".py", ".yaml", ".csv")


@cache
def program() -> str:
    """The version, and a digest of the code, definitions and tables that decide the figures.

    So a corrected rule is noticed whether or not anyone lists it or raises the version.
    """
    digest = hashlib.sha256()
    files = (path for name in _CORE for path in (_PACKAGE / name).rglob("*"))
    for path in sorted(path for path in files if path.suffix in _SOURCES):
        digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:8]}"
