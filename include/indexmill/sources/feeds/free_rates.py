"""Exchange rates that need no contract: the State Bank of Pakistan's, the ECB's, Frankfurter's."""

from abc import abstractmethod
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from functools import cached_property
from types import MappingProxyType

import pandas as pd

from indexmill.errors import InputError
from indexmill.market.tables import TABLES
from indexmill.sources.files import File
from indexmill.sources.service import Service, ServiceError
from indexmill.sources.tables.market_folder import read_downloads

_DEFAULTS = {"enabled": "false", "currencies": "PKR,AED", "pause": "1", "timeout": "30"}
_NONE = TABLES["fx"].empty()
_MONTHS = "january february march april may june july august september october november december"


class FreeRates(Service):
    """Only the day that is asked for is taken, so that no published day changes."""

    tables = ("fx",)

    @property
    def is_on(self) -> bool:
        return self.is_set("enabled")

    @abstractmethod
    def rates(self, day: date) -> pd.DataFrame:
        """Rows of `fx`, among which are the day's if there are any."""

    def files(self, day: date, tables: Collection[str]) -> Iterator[File]:
        wanted, rows = self.currencies(), _of(day, self.rates(day))
        rows = rows[rows["currency"].isin(wanted)] if wanted else rows
        lacking = sorted(set(wanted) - {"USD", *rows["currency"]})
        if lacking or rows.empty:
            self.warnings.append(
                f"{self.name} has no {' or '.join(lacking) or 'new'} rate for {day}."
            )
        if len(rows):
            yield File(f"{self.name} {day}", ("fx",), rows.to_csv(index=False).encode())

    def download(self, path: str, **query: str) -> bytes:
        """Empty if there is no such file."""
        answer = self.request("GET", path, params=query)
        if answer.status not in (200, 204, 404):
            raise ServiceError(
                f"{self.name} answered {path} with HTTP {answer.status}. "
                f"Check {self.variable('url')}, or save the file by hand."
            )
        return answer.body if answer.status == 200 else b""

    def read(self, path: str, body: bytes, fixing: str) -> pd.DataFrame:
        if body.strip() in (b"", b"[]"):
            return _NONE
        try:
            rows = read_downloads([File(path, ("fx",), body)], {}).tables["fx"]
        except InputError as error:
            raise ServiceError(f"{self.name} sent something that cannot be used: {error}") from None
        return rows[rows["fixing"] == fixing]


class Ecb(FreeRates):
    name = "ecb"
    defaults = MappingProxyType(
        _DEFAULTS | {"url": "https://data-api.ecb.europa.eu", "currencies": ""}
    )
    how_to_turn_on = "Set INDEXMILL_ECB_ENABLED=true."

    def rates(self, day: date) -> pd.DataFrame:
        path = "/service/data/EXR/D..EUR.SP00.A"
        body = self.download(path, format="csvdata", startPeriod=str(day), endPeriod=str(day))
        has_rows = len(body.strip().splitlines()) > 1 or b"OBS_VALUE" not in body
        return self.read(path, body, "ECB_REFERENCE") if has_rows else _NONE


class Frankfurter(FreeRates):
    name = "frankfurter"
    defaults = MappingProxyType(_DEFAULTS | {"url": "https://api.frankfurter.dev"})
    how_to_turn_on = "Set INDEXMILL_FRANKFURTER_ENABLED=true."

    def rates(self, day: date) -> pd.DataFrame:
        path, quotes = "/v2/rates", ",".join(self.currencies())
        body = self.download(path, base="USD", quotes=quotes, date=str(day))
        return self.read(path, body, "FRANKFURTER")


class Sbp(FreeRates):
    """The day's revaluation rates, or for a past month the banks' daily averages."""

    name = "sbp"
    defaults = MappingProxyType(_DEFAULTS | {"url": "https://www.sbp.org.pk"})
    how_to_turn_on = "Set INDEXMILL_SBP_ENABLED=true."

    def rates(self, day: date) -> pd.DataFrame:
        card = _NONE  # the page that stands in for a missing file has the dollar's rate
        for name in _names(day):
            body = self.download(path := f"/assets/document/{name}.pdf")
            with suppress(ServiceError):  # a name can hold a web page, or another table
                if len(rows := _of(day, self.read(path, body, "SBP_M2M"))) > 1:
                    return rows
                card = rows if len(rows) else card
        if len(card) or day >= self.now().date().replace(day=1):
            return card
        return self._averages

    @cached_property
    def _averages(self) -> pd.DataFrame:
        tables = [_NONE]
        for name in ("BFER_Daily", "BFER_Daily_Arch"):
            try:
                path = f"/assets/document/{name}.xlsx"
                tables.append(self.read(path, self.download(path), "SBP_AVERAGE"))
            except ServiceError as error:
                self.warnings.append(str(error))
        return pd.concat(tables).drop_duplicates(["date", "currency"], keep="last")


def _names(day: date) -> list[str]:
    """The bank names a day's file in one of these ways."""
    month, prefix = _MONTHS.split()[day.month - 1], "mark-to-market-revaluation-exchange-rate-"
    short = f"{day:%d}-{month[:3].title()}-{day:%y}"
    long = (f"{prefix}{number}-{month}-{day.year}" for number in (f"{day:%d}", day.day))
    return list(dict.fromkeys([short, *long, prefix + short]))


def _of(day: date, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["date"] == pd.Timestamp(day)]
