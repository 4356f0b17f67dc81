"""What is true of each security on a day: its domicile, its country's status, its sector."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.errors import InputError
from indexmill.market.arrays import MIN_DATE, Day, Days, days_of, texts_of
from indexmill.market.builtin import CountryFact, exchange_fact
from indexmill.market.tables import Tables

RECEIPTS = ("adr", "gdr")

_DATED_NUMBERS = {"shariah": 0.0, "offshore": 0.0, "designated": np.nan, "foreign_room": np.nan}
_NEEDS_INPUT = {"gics": "securities", "sector": "securities", "shariah": "attributes"}


class Attributes:
    """The securities table, overlaid by the dated rows of the attributes table."""

    def __init__(self, securities: pd.DataFrame, tables: Tables) -> None:
        self._securities = securities
        self._changes = tables["attributes"].sort_values("date", kind="stable")
        self._change_days = days_of(self._changes["date"])
        self.status = CountryFact("countries", "status", tables["countries"], "none")
        self._inclusion = CountryFact("countries", "inclusion", tables["countries"], 1.0)
        moved = self._changes[["country", "incorporation"]].notna().any(axis=1)
        self.move_days = self._change_days[moved.to_numpy()]
        self._latest: dict[str, dict[int, NDArray[Any]]] = {}
        listed_in = self.on(MIN_DATE, "listing_country").tolist() if len(securities) else []
        self.countries: set[str] = {*self.domiciles[1].tolist(), *listed_in}
        status_days = self.status.change_days(self.countries)
        self.change_days: Days = np.union1d(self._change_days, status_days)

    def on(self, day: Day, name: str) -> NDArray[Any]:
        """One attribute of every security. While it does not change, it is the same array."""
        version = self._version(day, name)
        known = self._latest.setdefault(name, {})
        if version not in known:
            if len(known) > 2:
                del known[next(iter(known))]
            known[version] = self._work_out(day, name)
        return known[version]

    @cached_property
    def domiciles(self) -> tuple[NDArray[np.intp], NDArray[np.str_]]:
        """Each security with each country that it has ever had."""
        moves = self._changes[self._changes["country"].notna()]
        security = self._securities.index.get_indexer(pd.Index(moves["security"]))
        return (
            np.concatenate([np.arange(len(self._securities)), security]),
            np.concatenate([texts_of(self._securities["country"]), texts_of(moves["country"])]),
        )

    @property
    def tax_countries(self) -> set[str]:
        """Every country whose withholding tax may apply."""
        given = pd.concat([self._securities["incorporation"], self._changes["incorporation"]])
        return self.countries | set(given.dropna())

    def _version(self, day: Day, name: str) -> int:
        if name in ("exchange", "currency", "type", "company", "listing_country"):
            return 0
        by_country = name in ("status", "inclusion", "listing_status")
        return int(
            (self.change_days if by_country else self._change_days).searchsorted(day, "right")
        )

    def _work_out(self, day: Day, name: str) -> NDArray[Any]:
        match name:
            case "status":
                return self.status.on(day, self.on(day, "country"))
            case "inclusion":
                return self._inclusion.on(day, self.on(day, "country"))
            case "tax_country":
                incorporation = self.on(day, "incorporation")
                return np.where(incorporation == "", self.on(day, "country"), incorporation)
            case "listing_status":
                return self.status.on(day, self.on(day, "listing_country"))
            case "listed_locally":
                return np.asarray(self.on(day, "country") == self.on(day, "listing_country"))
            case "listing_country":
                exchanges, position = np.unique(self.on(day, "exchange"), return_inverse=True)
                country = np.array([exchange_fact(mic, "country") for mic in exchanges])[position]
                return np.where(country == "", texts_of(self._securities["country"]), country)
            case "company":
                company = texts_of(self._securities["company"])
                return np.where(
                    company == "", texts_of(self._securities.index.to_series()), company
                )
        return self._overlaid(day, name)

    def _overlaid(self, day: Day, name: str) -> NDArray[Any]:
        given = [frame[name] for frame in (self._securities, self._changes) if name in frame]
        if name in _NEEDS_INPUT and not any(column.notna().any() for column in given):
            raise InputError(
                f"The index needs the column `{name}` of the {_NEEDS_INPUT[name]} table, "
                "and the input has no value in it. Add it."
            )
        if name in _DATED_NUMBERS:
            values: NDArray[Any] = np.full(len(self._securities), _DATED_NUMBERS[name])
        else:
            # pandas 3.0 ignores copy=True beside na_value, and gives the table's own array.
            values = self._securities[name].to_numpy(dtype=object, na_value="").copy()
        if name in self._changes and len(self._changes):
            past = self._changes.iloc[: self._change_days.searchsorted(day, "right")]
            latest = past[past[name].notna()].drop_duplicates("security", keep="last")
            security = self._securities.index.get_indexer(pd.Index(latest["security"]))
            values[security] = latest[name].to_numpy()
        return values if name in _DATED_NUMBERS else values.astype(str)
