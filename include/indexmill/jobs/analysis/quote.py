"""Quote the day after the last published close from a file of trades. Nothing is stored."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from indexmill.calculation.intraday import Quotes, Session, Thresholds
from indexmill.errors import InputError
from indexmill.jobs.provisional.provisional_run import Calculation
from indexmill.ledger.publications import Published
from indexmill.ledger.store import Store
from indexmill.market.symbols import ids_of
from indexmill.phrases import counted, first_few
from indexmill.publishing.fixings import fixing_notices
from indexmill.sources.reading import ReadOptions
from indexmill.sources.tables.their_files import read_trades


@dataclass(frozen=True)
class Quoted:
    day: date
    quotes: Quotes
    warnings: list[str]


def quote(
    store: Store,
    published: Published,
    path: Path,
    options: ReadOptions,
    limits: Thresholds,
    opening: bool,
) -> Quoted:
    definition, state = published.definition, published.state
    trades = read_trades(path, options, opening)
    calculation = Calculation(store, definition, store.version(), state)
    session = calculation.on_enough_prices(lambda: Session(definition, calculation.market, state))
    day, held = pd.Timestamp(session.date), session.holdings.index
    for unknown in sorted(set(limits.confirmed) - {definition.id, *held})[:1]:
        raise InputError(f"--confirm {unknown} names neither {definition.id} nor a constituent.")

    warnings = list(trades.attrs.get("warnings", ()))
    warnings += fixing_notices(definition, published.notes(state.date))  # those rates are carried
    today = trades["day"].fillna(day) == day
    if len(trades) and not today.any():
        raise InputError(
            f"{path} is dated {trades['day'].max():%F}, but {definition.id} is published up to "
            f"{state.date}, so the day to quote is {session.date}. Give that day's prices, or "
            f"publish the days between: indexmill run {definition.id}"
        )
    if not today.all():
        warnings.append(f"Left out: {counted((~today).sum(), 'price')} not of {session.date}.")
    trades = trades[today]
    trades = trades.assign(security=ids_of(calculation.market.tables, trades["security"], day))
    if not trades["security"].isin(held).any():
        raise InputError(
            f"{path} has no price for any constituent of {definition.id}. Its ids are "
            f"{first_few(held)}."
        )
    quotes = (session.special_opening_quotation if opening else session.real_time)(trades, limits)
    if quotes.untraded:
        warnings.append(
            f"Without a trade, and at the adjusted close: {first_few(quotes.untraded)}."
        )
    return Quoted(session.date, quotes, warnings)
