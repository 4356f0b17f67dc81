"""The layouts of the client files: levels (SDL), constituents (SDC) and events to come (SDE)."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from indexmill.market.builtin import exchange_fact
from indexmill.market.market import Market
from indexmill.methodology.definition import Definition
from indexmill.phrases import sample_label
from indexmill.publishing.files import joined, text_rows

LEVELS, CLOSE, ADJUSTED, PRO_FORMA, EVENTS = ".SDL", "_CLS.SDC", "_ADJ.SDC", "_PRO.SDC", ".SDE"
EVENT_DAYS = 14  # calendar days that an SDE looks ahead

Files = Iterator[tuple[str, bytes]]
Layout = dict[str, str | None]
"""Each header, with the column that fills it; none for what the input has no place for."""

INDEX: Layout = {"INDEX NAME": "index_name", "INDEX CODE": "index"}
_SDL: Layout = INDEX | {
    "EFFECTIVE DATE": "date",
    "CURRENCY CODE": "currency",
    "RETURN TYPE": "return_type",
    "INDEX VALUE": "level",
    "DAILY RETURN": "daily_return",
    "DIVISOR": "divisor",
}
_SDC: Layout = INDEX | {
    "INDEX KEY": None,
    "EFFECTIVE DATE": "date",
    "COMPANY": "name",
    **dict.fromkeys(("RIC", "BLOOMBERG TICKER", "CUSIP")),
    "ISIN": "isin",
    "SEDOL": None,
    "TICKER": "security",
    **dict.fromkeys(("GV KEY", "STOCK KEY")),
    "GICS CODE": "gics",
    "DJI INDUSTRY CODE": None,
    "ALTERNATE CLASSIFICATION CODE": "sector",
    "MIC": "exchange",
    "COUNTRY OF DOMICILE": "country",
    "COUNTRY OF LISTING": "listing_country",
    **dict.fromkeys(("REGION", "SIZE", "CAP RANGE")),
    "CURRENCY CODE": "currency",
    "LOCAL PRICE": "close",
    "FX RATE": "fx_rate",
    "SHARES OUTSTANDING": "shares",
    "MARKET CAP": "market_cap",
    "IWF": "iwf",
    "AWF": "awf",
    **dict.fromkeys(("GROWTH", "VALUE")),
    "INDEX SHARES": "index_shares",
    "INDEX MARKET CAP": "index_market_cap",
    "INDEX WEIGHT": "weight",
    "DAILY PRICE RETURN": "price_return",
    "DAILY TOTAL RETURN": "total_return",
    "DIVIDEND": "dividend",
    "NET DIVIDEND": "net_dividend",
}
_SDE: Layout = INDEX | {
    "EFFECTIVE DATE": "date",
    "COMPANY": "name",
    "ISIN": "isin",
    "TICKER": "security",
    "EVENT": "type",
    "CURRENCY CODE": "currency",
    "AMOUNT": "amount",
    "NEW": "new",
    "HELD": "held",
    "PRICE": "price",
    "OTHER": "other",
    "SHARES": "shares",
    "IWF": "iwf",
    "ANNOUNCED": "announced",
}


class ClientFiles:
    """Each method gives files by name. In its rows, ``file_date`` is the close that names one."""

    def __init__(self, definition: Definition, market: Market, sample: bool) -> None:
        self._definition, self._market, self._sample = definition, market, sample
        listed = market.securities[
            ["name", "isin", "gics", "sector", "exchange", "country", "currency"]
        ]
        country = {mic: exchange_fact(mic, "country") or None for mic in market.exchanges}
        self._securities = listed.assign(
            listing_country=listed["exchange"].map(country).fillna(listed["country"])
        )

    def levels(self, rows: pd.DataFrame) -> Files:
        return self._files(LEVELS, _SDL, rows)

    def constituents(self, kind: str, rows: pd.DataFrame) -> Files:
        price = rows["close"] * rows["fx_rate"]
        rows = rows.assign(
            market_cap=price * rows["shares"], index_market_cap=price * rows["index_shares"]
        )
        if (rows["fx_rate"] == 1).all():  # nothing in the file was converted
            rows = rows.drop(columns="fixing", errors="ignore")
        return self._files(kind, _SDC, self._described(rows))

    def events(self, held: pd.DataFrame, adjustments: pd.DataFrame) -> Files:
        """For each close of ``held``: its stocks' actions to come, and who enters or leaves."""
        rows = pd.concat([self._actions(held), _arrivals_and_departures(adjustments)])
        rows = rows.sort_values(["file_date", "date", "security", "type"], ignore_index=True)
        return self._files(EVENTS, _SDE, self._described(rows), held["file_date"])

    def _actions(self, held: pd.DataFrame) -> pd.DataFrame:
        """They are dated by the trading day on which they count."""
        market, actions = self._market, self._market.tables["actions"]
        ahead = pd.Timedelta(days=EVENT_DAYS)
        soon = actions["date"].between(
            held["file_date"].min() - ahead, held["file_date"].max() + ahead
        )
        actions = actions[soon & actions["security"].isin(held["security"].unique())]
        days = actions["date"].to_numpy("datetime64[D]", copy=True)
        exchange = market.exchanges[market.exchange[market.positions(actions["security"])]]
        for mic in np.unique(exchange):
            days[exchange == mic] = market.calendar(mic).on_or_after(days[exchange == mic])
        actions = actions.assign(date=days.astype("datetime64[s]"))

        row, before = np.divmod(np.arange(len(actions) * EVENT_DAYS), EVENT_DAYS)
        closes = actions.iloc[row].assign(file_date=(days[row] - before - 1).astype("M8[s]"))
        known = closes[~(closes["announced"] > closes["file_date"])]
        return known.merge(held[["file_date", "security"]].drop_duplicates())

    def _described(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With each security's particulars on the row's date."""
        changes = self._market.tables["attributes"]
        facts = self._securities.loc[rows["security"]].reset_index(drop=True)
        rows = rows.reset_index(drop=True)
        for name in ("country", "sector", "gics") if len(changes) else ():
            if len(dated := changes[["date", "security", name]].dropna().sort_values("date")):
                asked = rows[["date", "security"]].astype(dated.dtypes[:2]).sort_values("date")
                latest = pd.merge_asof(asked, dated, on="date", by="security")[name]
                facts[name] = latest.set_axis(asked.index).fillna(facts[name])
        if "currency" in rows:
            facts["currency"] = rows["currency"].fillna(facts["currency"])
        return pd.concat([rows.drop(columns="currency", errors="ignore"), facts], axis=1)

    def _files(
        self, kind: str, layout: Layout, rows: pd.DataFrame, days: "pd.Series[Any] | None" = None
    ) -> Files:
        if "fixing" in rows:  # only a day that used a fallback fixing departs from the layout
            named, plain = rows["fixing"].notna(), rows.drop(columns="fixing")
            yield from self._files(kind, layout, plain[~named])
            rows, layout = rows[named], layout | {"FX FIXING": "fixing"}
        yield from client_files(self._definition, self._sample, kind, layout, rows, days)


def client_files(
    definition: Definition,
    sample: bool,
    kind: str,
    layout: Layout,
    rows: pd.DataFrame,
    days: "pd.Series[Any] | None" = None,
) -> Files:
    """One for each ``file_date``. ``days`` have a file even if they have no rows."""
    rows = rows.assign(index=definition.id, index_name=definition.name + sample_label(sample))
    rows = rows.sort_values("file_date", kind="stable")
    table = rows.reindex(columns=[column or "" for column in layout.values()])
    lines = text_rows(table.set_axis(list(layout), axis=1), "\t")
    header, dates = "\t".join(layout).encode() + b"\n", rows["file_date"].to_numpy("M8[D]")
    for day in np.unique(dates if days is None else days.to_numpy("M8[D]")):
        own = lines[dates.searchsorted(day) : dates.searchsorted(day, "right")]
        footer = f"LINE COUNT:\t{len(own)}\n".encode()
        yield file_name(day.item(), definition.id, kind), b"".join([header, joined(own), footer])


def file_name(close: date, index: str, kind: str) -> str:
    return f"{close:%Y%m%d}_{index}{kind}"


def _arrivals_and_departures(adjustments: pd.DataFrame) -> pd.DataFrame:
    key = ["file_date", "date", "security"]
    nights = adjustments.groupby(key, as_index=False).agg(
        before=("index_shares_before", "first"), after=("index_shares_after", "last")
    )
    moved = nights[(nights["before"] > 0) != (nights["after"] > 0)]
    return moved[key].assign(type=np.where(moved["after"] > 0, "index_addition", "index_deletion"))
