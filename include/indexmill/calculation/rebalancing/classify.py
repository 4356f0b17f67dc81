"""Give constituents their size class, cap range and style."""

import numpy as np
import pandas as pd

from indexmill.calculation.portfolio.adjustments import Bookkeeping, Step
from indexmill.calculation.portfolio.index import Index
from indexmill.calculation.rebalancing.broad_market import governed, reference_date
from indexmill.calculation.rebalancing.worksheet import RebalanceWorksheet
from indexmill.market.action_effects import ListingEffect
from indexmill.market.arrays import Day, Floats, Mask, Positions, replaced, to_day, totals
from indexmill.market.attributes import RECEIPTS
from indexmill.methodology.rules.classification import assign_cap_range, split_by_size
from indexmill.methodology.rules.style import growth_shares
from indexmill.methodology.rules.style_variables import known_fundamentals

_MAJOR_CHANGE = 2  # a merger or spin-off changes a cap range if it doubles or halves the company


def classify_at_rebalance(sheet: RebalanceWorksheet) -> Step[None]:
    """Everyone at a reconstitution; otherwise newcomers, and those that merged or split up."""
    index, members, holdings = sheet.index, sheet.selected, sheet.index.holdings
    if not index.classifies:
        return
    known = sheet.current | (holdings.held & ~members)
    yield without_labels(index, ~known)
    annual = np.full(len(members), sheet.dates.reconstitution and not sheet.rules.regimes)
    references = [(annual.copy(), sheet.reference)]
    for regime, _, due in governed(sheet):
        annual |= due
        references.append((due, reference_date(index, regime.reference, sheet.dates)))
    unlabelled = np.isnan(holdings.labels[min(index.classifies)])
    reshaped = _reshaped(sheet) & ~annual
    references.append((unlabelled & ~annual, sheet.reference))

    yield from _size(index, members, annual | unlabelled | reshaped, sheet.reference, sheet.day)
    yield from _cap_range(index, members, reshaped, sheet.reference, sheet.day, only_major=True)
    yield from _cap_range(index, members, annual | unlabelled, sheet.reference, sheet.day)
    for due, reference in references:
        yield from _style(index, members, due, reference, sheet.day)
    for name in index.classifies:
        sheet.record(name, members, holdings.labels[name][members])


def classify(index: Index, members: Mask, due: Mask, reference: Day, day: Day) -> Step[None]:
    """Label the members that are due, by their place among all members at the reference date."""
    for label in (_size, _cap_range, _style):
        yield from label(index, members, due, reference, day)


def without_labels(index: Index, stocks: Mask) -> Bookkeeping:
    labels = index.holdings.labels
    return Bookkeeping(labels={name: replaced(labels[name], stocks, np.nan) for name in labels})


def _size(index: Index, members: Mask, due: Mask, reference: Day, day: Day) -> Step[None]:
    rule, sizes = index.definition.size_split, index.holdings.labels["size"].copy()
    if not (rule and "size" in index.classifies and (members & due).any()):
        return
    country = index.profile(day)("country")
    stocks = np.flatnonzero(members & np.isin(country, np.unique(country[members & due])))
    company, cap, fmc = _capitalization(index, stocks, reference, day)
    for name in np.unique(country[stocks]):
        own = country[stocks] == name
        lines = stocks[own]
        split = split_by_size(rule, company[own], cap[own], fmc[own], sizes[lines])
        sizes[lines] = np.where(due[lines], split, sizes[lines])
    yield Bookkeeping(labels={"size": sizes})


def _cap_range(
    index: Index, members: Mask, due: Mask, reference: Day, day: Day, only_major: bool = False
) -> Step[None]:
    rule, caps = index.definition.cap_ranges, index.holdings.labels["cap_usd"]
    if not (rule and "cap_usd" in index.classifies and (members & due).any()):
        return
    stocks = np.flatnonzero(members & due)
    _, cap, _ = _capitalization(index, stocks, reference, day)
    old = caps[stocks]
    minor = only_major & (cap < old * _MAJOR_CHANGE) & (cap > old / _MAJOR_CHANGE)
    new = np.where(minor, old, assign_cap_range(rule, cap, old))
    yield Bookkeeping(labels={"cap_usd": replaced(caps, stocks, new)})


def _style(index: Index, members: Mask, due: Mask, reference: Day, day: Day) -> Step[None]:
    rule, stocks = index.definition.style, np.flatnonzero(members)
    if not (rule and "growth" in index.classifies and due[stocks].any()):
        return
    columns = {
        "country": index.profile(day)("country")[stocks],
        "size": index.label("size")[stocks],
        "price": index.closes.on(reference)[stocks],
        "fmc": _capitalization(index, stocks, reference, day)[2],
    }
    growth = growth_shares(
        rule,
        known_fundamentals(index.market, reference),
        pd.DataFrame(columns, index=index.market.ids[stocks]),
    )
    scores = replaced(index.holdings.labels["growth"], stocks[due[stocks]], growth[due[stocks]])
    yield Bookkeeping(labels={"growth": scores})


def _capitalization(
    index: Index, stocks: Positions, reference: Day, day: Day
) -> tuple[Positions, Floats, Floats]:
    """Each stock's company, the total capitalization of all that company's lines, and its FMC."""
    company = index.companies
    listed = np.isin(company, company[stocks])
    listed &= ~np.isin(index.profile(day)("type"), RECEIPTS)  # their shares are counted at home
    listed[index.market.exits.gone(day)], listed[stocks] = False, True
    lines, reference = np.flatnonzero(listed), min(reference, index.period.known)
    cap, fmc = index.measures.capitalization(lines, reference, day - 1)
    if (young := ~(cap > 0)).any():  # listed since the reference date
        cap[young], fmc[young] = index.measures.capitalization(lines[young], day - 1, day)
    total = totals(company[lines], np.nan_to_num(cap))
    return company[stocks], total[company[stocks]], np.nan_to_num(fmc)[lines.searchsorted(stocks)]


def _reshaped(sheet: RebalanceWorksheet) -> Mask:
    """The parties to a merger or spin-off since the last rebalance's reference date."""
    reshaped = np.zeros(len(sheet.selected), dtype=bool)
    if previous := sheet.index.timeline.in_force(to_day(sheet.dates.effective) - 1):
        events = sheet.index.market.actions.between(to_day(previous.reference), sheet.reference)
        events = events.of(ListingEffect.MERGER, ListingEffect.SPIN_OFF)
        reshaped[events.security], reshaped[events.other[events.other >= 0]] = True, True
    return reshaped & sheet.current
