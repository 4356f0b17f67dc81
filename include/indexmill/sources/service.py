"""What every outside service shares: its settings, and patient, bounded HTTP."""

import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, ClassVar

import httpx

from indexmill import __version__
from indexmill.errors import IndexmillError, InputError
from indexmill.sources.files import MB, File
from indexmill.sources.iso_codes import CURRENCIES

ATTEMPTS = 3
LARGEST_ANSWER = 32 * MB
_LONGEST_RETRY_AFTER = 60  # seconds
_LOOPBACK = ("127.0.0.1", "::1", "localhost")


class ServiceError(IndexmillError):
    """The service is down, refuses, or answers with something other than data."""


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes


class Service(ABC):
    """A source of files, which then go through the same reader as anyone's."""

    name: ClassVar[str]
    tables: ClassVar[tuple[str, ...]]
    defaults: ClassVar[Mapping[str, str]]  # every setting, with `url`, `pause` and `timeout`
    how_to_turn_on: ClassVar[str]
    retried: ClassVar[Collection[int]] = range(500, 600)

    def __init__(self, settings: Mapping[str, str], folder: Path) -> None:
        self._settings = {**self.defaults, **settings}
        self.folder = folder  # its own, for what it keeps between runs
        self.warnings: list[str] = []
        self._client: httpx.Client | None = None
        self._next_request = 0.0

    @property
    @abstractmethod
    def is_on(self) -> bool: ...

    @abstractmethod
    def files(self, day: date, tables: Collection[str]) -> Iterator[File]:
        """The day's files for these tables. What is not there is a warning, not an error."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def setting(self, key: str) -> str:
        return self._settings[key].strip()

    @classmethod
    def variable(cls, key: str) -> str:
        return f"INDEXMILL_{cls.name}_{key}".upper()

    def figure(self, key: str) -> float:
        text = self.setting(key)
        if not text.replace(".", "", 1).isdecimal():
            raise InputError(f"{self.variable(key)} is {text!r}. Give a number, such as 2.5.")
        return float(text)

    def is_set(self, key: str) -> bool:
        return self.setting(key).lower() in ("true", "1", "yes", "on")

    def currencies(self) -> list[str]:
        currencies = self.setting("currencies").upper().replace(",", " ").split()
        if unknown := [currency for currency in currencies if currency not in CURRENCIES]:
            raise InputError(
                f"{self.variable('currencies')} has {unknown[0]!r}. Give ISO codes, as in PKR,AED."
            )
        return currencies

    def request(self, method: str, path: str, **options: Any) -> Answer:
        """Try again after a failure that may pass. Any other status is the caller's to judge."""
        wait = pause = self.figure("pause")
        for attempt in range(1, ATTEMPTS + 1):
            time.sleep(max(0, self._next_request - time.monotonic()))
            asked = ""
            try:
                with self._connection().stream(method, path, **options) as response:
                    if response.status_code not in self.retried:
                        return Answer(response.status_code, self._body(response))
                    failure = f"HTTP {response.status_code}"
                    asked = response.headers.get("Retry-After", "")
            except httpx.TimeoutException:
                failure = "no answer in time"
            except httpx.HTTPError as error:  # its text can quote a header, and so a token
                failure = f"the connection failed or was cut off ({type(error).__name__})"
            finally:
                self._next_request = time.monotonic() + pause
            wait = int(asked) if asked.isdecimal() else wait * 4
            if wait > _LONGEST_RETRY_AFTER or attempt == ATTEMPTS:
                break
            self._next_request += wait
        raise ServiceError(f"{self.name}: {path} failed: {failure}. Try again later.")

    def _body(self, response: httpx.Response) -> bytes:
        body, deadline = bytearray(), time.monotonic() + 4 * self.figure("timeout")
        for piece in response.iter_bytes():
            body += piece
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("the answer only trickles in")
            if len(body) > LARGEST_ANSWER:
                raise ServiceError(
                    f"{self.name}: {response.url.path} is over {LARGEST_ANSWER // MB} MB, which no "
                    f"day's data is. Check {self.variable('url')}."
                )
        return bytes(body)

    def _connection(self) -> httpx.Client:
        if self._client is None:
            text = self.setting("url")
            try:
                url = httpx.URL(text if "://" in text else f"https://{text}")
            except httpx.InvalidURL:
                url = httpx.URL()
            local = url.host in _LOOPBACK
            if not url.host or url.scheme not in (("https", "http") if local else ("https",)):
                raise InputError(
                    f"{self.variable('url')} must be an https address, or an http one on this "
                    "machine. Correct it."
                )
            self._client = httpx.Client(
                base_url=url,
                timeout=self.figure("timeout"),
                headers={"User-Agent": f"indexmill/{__version__}"},
                trust_env=not local,  # a proxy cannot reach this machine's loopback
            )
        return self._client
