"""Where the store, the inbox and the published files live."""

import os
from pathlib import Path


def home() -> Path:
    return Path(os.environ.get("INDEXMILL_HOME") or "~/.indexmill").expanduser().absolute()
