"""Which store a make target uses."""

import hashlib
import os
from pathlib import Path

from indexmill.ledger.home import home


class Homes:
    """The stores of a checkout, in its `.indexmill` folder. INDEXMILL_HOME overrides them all."""

    def __init__(self, checkout: Path) -> None:
        self._folder = checkout / ".indexmill"
        self._last = self._folder / "last"
        self.given = home() if os.getenv("INDEXMILL_HOME") else None

    def of(self, data: Path | None, suffix: str = "") -> Path:
        """The store of a market folder, or of the sample."""
        name = "sample"
        if data:
            digest = hashlib.sha256(os.fsencode(data.resolve())).hexdigest()[:8]
            name = f"{data.resolve().name}-{digest}"
        return self.given or self._folder / (name + suffix)

    def last_used(self) -> Path | None:
        if self.given or not self._last.is_file():
            return self.given
        last = self._folder / self._last.read_text(encoding="utf-8")
        return last if last.is_dir() else None

    def enter(self, store: Path) -> None:
        """Make it the store of this process and its children."""
        if not self.given:  # these would point each of the checkout's stores at one ledger
            os.environ.pop("INDEXMILL_DB_URL", None)
            os.environ.pop("INDEXMILL_STORE_URL", None)
        os.environ["INDEXMILL_HOME"] = str(store)

    def remember(self, store: Path) -> None:
        self._folder.mkdir(exist_ok=True)
        own = store.parent == self._folder  # by name, so that the checkout can be moved
        self._last.write_text(store.name if own else str(store), encoding="utf-8")
