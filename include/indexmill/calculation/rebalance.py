"""A rebalance: select, weigh at the price date, and change the holdings."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexmill.calculation.adjustments import Adjustment, Bookkeeping, Step
from indexmill.calculation.assessment import Assessment
from indexmill.calculation.classify import classify_at_rebalance
from indexmill.calculation.night import LACKING_INPUT, Columns, Night, Note
from indexmill.calculation.review import kept_rebalance, lacking_input, select
from indexmill.errors import InputError
from indexmill.market.arrays import Day, Floats, Mask, Positions, between, replaced, to_day
from indexmill.market.shares import Counts
from indexmill.methodology.schedule import RebalanceDates
from indexmill.methodology.weighting import Weighting, Weights, weigh

_UNCAPPED = Weighting()


def rebalance(night: Night, dates: RebalanceDates) -> Step[None]:
    index, holdings, piece = night.index, night.holdings, night.rules.slice
    sheet = Assessment(index, dates, night.day)
    before = np.flatnonzero(sheet.current)
    part_before = index.part(piece, night.closed) * sheet.current
    sheet.record("weight_before", before, _fractions(night.value(before) * part_before[before]))

    select(sheet)
    kept = kept_rebalance(sheet)
    stocks = np.flatnonzero(sheet.selected)
    frozen = (index.frozen(night.closed) & sheet.current)[stocks]
    counts = _counts(night, sheet, stocks, night.closed)
    awf = np.ones(len(stocks))
    if len(stocks):
        awf = _weigh(night, sheet, counts, frozen)
        if lacking := lacking_input(sheet):
            night.notes.append(Note(night.day, int(stocks[0]), LACKING_INPUT, " ".join(lacking)))
    if kept is not None:
        awf[stocks.searchsorted(night.market.positions(kept["security"]))] = kept["awf"].fillna(1)
    if kept is not None or _keeps_its_awfs(sheet):
        awf = awf if kept is not None else holdings.awf[stocks]
        sheet.record("weight", stocks, _fractions(sheet.figures["uncapped_weight"][stocks] * awf))

    free = counts[~frozen]
    touched = np.union1d(np.flatnonzero(sheet.current & ~sheet.selected), free.security)
    new = {"shares": free.shares, "iwf": free.iwf, "awf": awf[~frozen], "counted": free.day}
    columns = {n: replaced(getattr(holdings, n), free.security, new[n])[touched] for n in new}
    yield Adjustment("rebalance", touched, held=sheet.selected[touched], **columns)
    yield from classify_at_rebalance(sheet)
    out_of_reach = np.isnan(night.price) | index.frozen(night.closed)
    yield Bookkeeping(
        guests=np.zeros(len(night.price), dtype=bool),
        passed_over=sheet.universe & ~sheet.selected & ~out_of_reach,
        ranking=sheet.ranking,
        rebalanced=to_day(dates.effective),
        changed=False,
        countries=frozenset(sheet.countries),
    )
    night.rebalance = _table(night, sheet, part_before)


def _keeps_its_awfs(sheet: Assessment) -> bool:
    schedule = sheet.rules.schedule
    if not schedule or not schedule.reweight_only_if_changed or sheet.dates.reconstitution:
        return False
    return not sheet.index.holdings.changed and np.array_equal(sheet.selected, sheet.current)


def _counts(night: Night, sheet: Assessment, stocks: Positions, day: Day) -> Counts:
    """The rebalance's shares and IWFs, rolled to a day."""
    index, holdings = night.index, night.holdings
    cutoff = night.closed if index.takes_rows_at_once(night.day) else sheet.cutoff
    counts = index.register.roll(stocks, cutoff, day, late=night.day)
    for security in stocks[np.isnan(counts.shares)][:1]:
        raise InputError(
            f"{night.market.ids[security]} is in {sheet.rules.id} from {night.day}, and has no "
            "shares row by then. Add one to the shares table."
        )
    if not night.treatment.counts_shares:
        return replace(counts, shares=np.ones(len(stocks)), iwf=np.ones(len(stocks)))
    review = sheet.rules.maintenance.float_review
    if review is None:
        return counts
    if sheet.dates.month.month == review.month:
        return replace(counts, iwf=np.where(counts.iwf >= review.full_from, 1.0, counts.iwf))
    small = abs(counts.iwf - holdings.iwf[stocks]).round(12) < review.threshold
    iwf = np.where(small & sheet.current[stocks], holdings.iwf[stocks], counts.iwf)
    return replace(counts, iwf=iwf)


def _weigh(night: Night, sheet: Assessment, final: Counts, frozen: Mask) -> Floats:
    """The AWFs. A stock that had no price yet at the price date is weighed at the last close."""
    index, rule, stocks = night.index, sheet.rules.weighting, final.security
    day = to_day(sheet.dates.prices)
    counts, price = _counts(night, sheet, stocks, day), index.closes.on(day)[stocks]
    young = ~(price > 0)
    price = np.where(young, night.price[stocks], price)
    floating = np.where(young, final.shares * final.iwf, counts.shares * counts.iwf)
    value = price * night.rates(stocks, day)
    inclusion = index.profile(night.day)("inclusion")[stocks] if sheet.rules.phased_inclusion else 1
    fmc = floating * value * inclusion
    fmc[frozen] = night.value(stocks[frozen])

    def profile(name: str) -> NDArray[Any]:
        return value if name == "price" else index.profile(night.day)(name)[stocks]

    liquidity = sheet.measure(rule.liquidity, sheet.selected)[stocks] if rule.liquidity else None
    uncapped = _fractions(fmc)
    try:
        weights = Weights(uncapped, np.ones(len(stocks)))
        if rule != _UNCAPPED:
            weights = weigh(rule, fmc, profile, liquidity, np.where(frozen, uncapped, np.nan))
    except InputError as error:
        problem = " ".join([str(error), *lacking_input(sheet)])
        raise InputError(f"{sheet.rules.id} at {sheet.dates.effective}: {problem}") from None
    sheet.record("price", stocks, price)
    sheet.record("uncapped_weight", stocks, uncapped)
    sheet.record("weight", stocks, weights.weight)
    sheet.record("cap", stocks, weights.cap)

    awf = np.divide(weights.weight, uncapped, out=np.ones(len(stocks)), where=uncapped > 0)
    awf = np.where(abs(awf - 1) < 1e-14, 1.0, awf) * inclusion
    if night.treatment.keeps_weights:  # nor may share changes since the price date move them
        intended = floating * np.where(young, 1, _share_factors(night, day)[stocks])
        actual = final.shares * final.iwf
        awf *= np.divide(intended, actual, out=np.ones(len(stocks)), where=actual > 0)
    return awf


def _share_factors(night: Night, since: Day) -> Floats:
    closes, factors = night.index.closes, np.ones(len(night.price))
    period = between(closes.ex_dates.day, since, night.closed)
    np.multiply.at(factors, closes.ex_dates.security[period], closes.share_factor[period])
    return factors


def _table(night: Night, sheet: Assessment, part_before: Floats) -> Columns:
    """The rows of `rebalances.csv`. A child index shows its own part of its parent's."""
    holdings, dates, stocks = night.holdings, sheet.dates, np.flatnonzero(sheet.selected)
    part = night.index.part(night.rules.slice, night.day)
    sheet.record("weight_after", stocks, _fractions(night.value(stocks) * part[stocks]))
    for name in ("shares", "iwf"):
        sheet.record(name, stocks, getattr(holdings, name)[stocks])
    sheet.record("awf", stocks, holdings.awf[stocks] * part[stocks])
    sheet.record("index_shares", stocks, holdings.index_shares(stocks) * part[stocks])
    if night.rules.slice and len(stocks):
        for name in ("uncapped_weight", "weight"):
            sheet.record(name, stocks, _fractions((sheet.figures[name] * part)[stocks]))
        sheet.reason[sheet.selected & (part == 0)] = "moved to another part of the parent index"
    # A security that a filter lets through is no part of the universe until it is listed.
    listed = ~np.isnan(night.price) | (night.index.supplied is not None)
    if any(each.underlying for each in sheet.rules.universe):
        listed[:] = True
    shown = ((sheet.universe & listed) | sheet.selected) & (part > 0)
    rows = np.flatnonzero(shown | (part_before > 0))
    days = {"effective": dates.effective, "reference": dates.reference, "price": dates.prices}
    return {
        **{f"{name}_date": np.full(len(rows), to_day(day)) for name, day in days.items()},
        "security": rows,
        "eligible": sheet.eligible[rows],
        "selected": (sheet.selected & (part > 0))[rows],
        "current": part_before[rows] > 0,
        "reason": sheet.reason[rows],
        **{name: values[rows] for name, values in sheet.figures.items()},
    }


def _fractions(values: Floats) -> Floats:
    fractions: Floats = values / (values.sum() or 1)
    return fractions
