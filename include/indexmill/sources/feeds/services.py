"""The outside services, by the name that `fetch` takes."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from indexmill.errors import InputError
from indexmill.sources.feeds.free_rates import Ecb, Frankfurter, Sbp
from indexmill.sources.feeds.lseg import Lseg
from indexmill.sources.feeds.psx import Psx
from indexmill.sources.service import Service

SERVICES: dict[str, type[Service]] = {
    each.name: each for each in (Psx, Lseg, Sbp, Ecb, Frankfurter)
}


def open_service(name: str, home: Path, given: Mapping[str, Any]) -> Service:
    """Each setting is as ``given``, or else as in the environment, or else the default."""
    if name not in SERVICES:
        raise InputError(f"There is no source {name!r}. Choose one of: {', '.join(SERVICES)}.")
    settings = {}
    for key in SERVICES[name].defaults:
        values = (given.get(key), os.environ.get(SERVICES[name].variable(key)))
        if (value := next((v for v in values if v not in (None, "")), None)) is not None:
            settings[key] = ",".join(value) if isinstance(value, list) else str(value)
    return SERVICES[name](settings, home / "downloads" / name)
