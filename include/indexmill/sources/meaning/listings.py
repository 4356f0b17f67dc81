"""The securities that input may name, and the other names by which vendors know them."""

import calendar
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import pandas as pd

from indexmill.market.action_kinds import NEW_SYMBOL_ACTIONS
from indexmill.market.builtin import exchange_fact
from indexmill.market.tables import TABLES, Tables
from indexmill.sources.parsing import dates
from indexmill.sources.parsing.vocabulary import exchange_named

# Of Reuters, Yahoo and Bloomberg, by the exchange's country. The country's own code serves too.
_SUFFIXES = (
    "AE AD DU DH DB UH, AR BA, AT VI AV, AU AX AT, BE BR BB, BH BI, BR SA BZ, CA TO V CN CT, "
    "CH S SW VX SE, CN SS SZ CH CG CS, DE F GY GR, DK CO DC, EG CA EY EC, ES MC SM, FI HE FH, "
    "FR PA FP, GB L LN UK, GR AT GA, ID JK IJ, IE I IR ID, IL TA IT, IN NS BO IS IB, IT MI IM, "
    "JP T JT, KR KS KQ, KW KK, MX MM, MY KL MK, NL AS NA, NO OL, OM MS, PH PS PM, PK KA PSX PA, "
    "PL WA PW, PT LS PL, QA QD, SA SE SR AB, SE ST SS, SG SI SP, TH BK TB, TR IS TI, TW TWO TT, "
    "US N O OQ K UN UW UQ, VN HM HN VM, ZA J JO SJ"
)
_VENUES = {line.split()[0]: set(line.split()) for line in _SUFFIXES.split(", ")}
_SUFFIXED = re.compile(r"(.+?)(?:\s+Equity|[.: ](\w{1,6})(?:\s+Equity)?)", re.IGNORECASE)
_PREFIXED = re.compile(r"(\w{2,8}):\s?(.+)")
_NUMBER = re.compile(r"\d{1,15}(?:E\d{1,2})?")
_MONTHS = {name.upper(): n for n in range(1, 13) for name in (calendar.month_name[n],)}
_LIKE_A_DATE = re.compile(r"(\d{0,2})-?([A-Z]{3,9})-?(\d{0,2})")


class Listings:
    def __init__(self, markets: Iterable[Tables]) -> None:
        self._markets = list(markets)

    def table(self, name: str) -> pd.DataFrame:
        given = [each[name] for each in self._markets if name in each]
        return pd.concat([TABLES[name].empty(), *given], ignore_index=True)

    @cached_property
    def renames(self) -> list[tuple[pd.Timestamp, str, str, str]]:
        """The day, the old and the new symbol, and the type. Oldest first."""
        found = []
        for rows in (each["actions"] for each in self._markets if "actions" in each):
            if {"type", "other"} <= set(rows) and (
                own := rows["type"].isin(NEW_SYMBOL_ACTIONS)
            ).any():
                renames = rows.loc[own, ["date", "security", "other", "type"]].dropna()
                found += list(renames.itertuples(index=False, name=None))
        return sorted(set(found))

    @cached_property
    def _securities(self) -> pd.DataFrame:
        rows = self.table("securities").dropna(subset="security")
        return rows.drop_duplicates("security", keep="last").set_index("security")

    @cached_property
    def ids(self) -> dict[str, str]:
        """The id behind each id, and behind each symbol that a rename introduces."""
        given = (each["securities"]["security"] for each in self._markets if "securities" in each)
        ids = {each: each for column in given for each in column.dropna().tolist()}
        for _, old, new, _ in self.renames:
            ids.setdefault(new, ids.get(old, old))
        return ids

    def fact(self, symbols: "pd.Series[str]", column: str) -> "pd.Series[str]":
        """Each symbol's ``exchange`` or ``currency``. Empty if the symbol is unknown."""
        codes, distinct = pd.factorize(symbols)
        facts = self._securities[column].reindex([*map(self.ids.get, distinct), None])
        return pd.Series(facts.array.take(codes), symbols.index)

    def zone_of_currency(self, currency: str) -> str:
        exchanges = self._securities["exchange"][self._securities["currency"] == currency]
        return exchange_fact(exchanges.iloc[0], "timezone") if len(exchanges) else ""

    def resolve(self, text: str, from_workbook: bool = False) -> str | None:
        """The one symbol that a text can stand for."""
        if text in self.ids:
            return text
        found = set(self._aliases.get(text, ()))
        if text.lower() in ("true", "false"):
            found |= {each for each in self.ids if each.lower() == text.lower()}
        if from_workbook and _NUMBER.fullmatch(text):
            found |= self._aliases.get(f"number {float(text)}", set())
        for day in dates.readings(text + "-2000" * (text.count("-") == 1)).values():
            found |= self._aliases.get(f"day {day.month} {day.day}", set())
        found |= {symbol for symbol, venue in _parts(text) if self._is_on(symbol, venue)}
        return found.pop() if len(found) == 1 else None

    def resolve_name(self, name: str) -> str | None:
        """The security that a file or a sheet is named after."""
        whole = self.resolve(name) or self.resolve(name.upper())
        words = {word for word in re.split(r"[\s_(),-]+", name) if not word.isdigit()}
        found = {whole} if whole else set(filter(None, map(self.resolve, words)))
        return found.pop() if len(found) == 1 else None

    def _is_on(self, symbol: str, venue: str) -> bool:
        """A suffix must fit the listing: ALFA.L is not Karachi's ALFA, and BRK.B is not BRK."""
        if self.ids.get(symbol) not in self._exchanges:
            return False
        exchange = self._exchanges[self.ids[symbol]]
        country = exchange_fact(exchange, "country")
        venues = {"", exchange, country, *_VENUES.get(country, ())}
        return venue.upper() in venues or exchange_named(venue) == exchange

    @cached_property
    def _exchanges(self) -> dict[str, str]:
        return dict(zip(self._securities.index, self._securities["exchange"], strict=True))

    @cached_property
    def _aliases(self) -> dict[str, set[str]]:
        """ISINs, our ids without their suffixes, and what a spreadsheet makes of some ids."""
        aliases: dict[str, set[str]] = defaultdict(set)
        for security, isin in self._securities["isin"].dropna().items():
            aliases[isin].add(str(security))
        for security, exchange in self._exchanges.items():
            for symbol, venue in _parts(security):
                if venue in _VENUES.get(exchange_fact(exchange, "country"), ()):
                    aliases[symbol].add(security)
            if _NUMBER.fullmatch(security):
                aliases[f"number {float(security)}"].add(security)
            elif (found := _LIKE_A_DATE.fullmatch(security)) and bool(found[1]) != bool(found[3]):
                for month in (n for name, n in _MONTHS.items() if name.startswith(found[2])):
                    aliases[f"day {month} {int(found[1] or found[3])}"].add(security)
        return dict(aliases)


def _parts(text: str) -> list[tuple[str, str]]:
    """The symbol and the venue of ``ALFA.KA``, ``ALFA PK Equity`` or ``PSX:ALFA``."""
    suffixed, prefixed = _SUFFIXED.fullmatch(text[:60]), _PREFIXED.fullmatch(text[:60])
    parts = [(suffixed[1], suffixed[2] or "")] if suffixed else []
    return parts + ([(prefixed[2], prefixed[1])] if prefixed else [])
