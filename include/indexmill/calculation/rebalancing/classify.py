"""Give constituents their size class, cap range and style."""

import numpy as np
import pandas as pd

from indexmill.calculation.portfolio.adjustments import Bookkeeping, Step
from indexmill.calculation.portfolio.index import Index
from indexmill.calculation.portfolio.start_of_day import StartOfDay
from indexmill.calculation.rebalancing.broad_market import governed, reference_date
from indexmill.calculation.rebalancing.capital_events import capital_factors
from indexmill.calculation.rebalancing.worksheet import RebalanceWorksheet
from indexmill.market.action_effects import (
    PRICE_ADJUSTING,
    SHARE_CHANGING,
    SPIN_OFFS,
    ListingEffect,
)
from indexmill.market.actions import Actions
from indexmill.market.arrays import (
    MIN_DATE,
    Day,
    Floats,
    Mask,
    Positions,
    add_months,
    ratio,
    replaced,
    to_day,
    totals,
)
from indexmill.methodology.rules.classification import SizeSplit, assign_cap_range, split_by_size
from indexmill.methodology.rules.style import growth_shares
from indexmill.methodology.rules.style_variables import known_fundamentals

_MAJOR = 2  # corporate actions change a cap range if they double or halve the company


def classify_at_rebalance(start: StartOfDay, sheet: RebalanceWorksheet) -> Step[None]:
    """Everyone at a reconstitution; otherwise newcomers, and those that merged or split up."""
    index, members, holdings = sheet.index, sheet.selected, sheet.index.holdings
    if not index.classifies:
        return
    known = sheet.current | (holdings.held & ~members)
    yield label_newcomers(index, ~known, members, sheet.current)
    annual = np.full(len(members), sheet.dates.reconstitution and not sheet.rules.regimes)
    references = [(annual.copy(), sheet.reference)]
    for regime, _, due in governed(sheet):
        annual |= due
        references.append((due, reference_date(index, regime.reference, sheet.dates)))
    unlabelled = np.isnan(holdings.labels[min(index.classifies)])
    resized, major = _reshaped(start, sheet)
    references.append((unlabelled & ~annual, sheet.reference))

    yield from _size(index, members, annual | unlabelled | resized, sheet.reference, sheet.day)
    if "cap_usd" in index.classifies:  # the range that they leave gives them no buffer
        ranges = replaced(holdings.labels["cap_usd"], major & members, np.nan)
        yield Bookkeeping(labels={"cap_usd": ranges})
    yield from _cap_range(index, members, annual | unlabelled | major, sheet.reference, sheet.day)
    for due, reference in references:
        yield from _style(index, members, due, reference, sheet.day)
    for name in index.classifies:
        sheet.record(name, members, holdings.labels[name][members])


def classify(index: Index, members: Mask, due: Mask, reference: Day, day: Day) -> Step[None]:
    """Label some newcomers, by their place among all members at the reference date."""
    yield label_newcomers(index, due, members, members & ~due)
    if index.classifies:
        due = due & np.isnan(index.holdings.labels[min(index.classifies)])
    for label in (_size, _cap_range, _style):
        yield from label(index, members, due, reference, day)


def label_newcomers(index: Index, unknown: Mask, members: Mask, current: Mask) -> Bookkeeping:
    """A new line of a company that is held has that company's labels, and any other has none."""
    company, labels = index.market.companies.number, {}
    new, held = np.flatnonzero(unknown), np.flatnonzero(current)
    for name, values in index.holdings.labels.items():
        of_company = np.full(len(company), np.nan)
        of_company[company[held]] = values[held]
        labels[name] = replaced(
            values, new, np.where(members[new], of_company[company[new]], np.nan)
        )
    return Bookkeeping(labels=labels)


def _size(index: Index, members: Mask, due: Mask, reference: Day, day: Day) -> Step[None]:
    rule, sizes = index.definition.size_split, index.holdings.labels["size"].copy()
    if not (rule and "size" in index.classifies and members.any()):
        return
    country, ours = index.profile(day)("country"), members
    if source := index.sizes_from:
        # A member that the other index lacks takes its place in that ranking, and adds nothing.
        ranked = source.members(day)
        ours = members & ~np.isin(country, np.unique(country[ranked]))
        others = members & ~ours & ~ranked & due
        _split(source, rule, ranked, others, sizes, reference, day)
        sizes = np.where(members & ranked, source.label("size"), sizes)
    _split(index, rule, ours, ours & due, sizes, reference, day)
    yield Bookkeeping(labels={"size": sizes})


def _split(
    index: Index, rule: SizeSplit, ranked: Mask, due: Mask, sizes: Floats, reference: Day, day: Day
) -> None:
    """Fill in the ``sizes`` that are due, by the FMC of the ``ranked`` stocks of each country."""
    if not due.any():
        return
    country = index.profile(day)("country")
    stocks = np.flatnonzero((ranked | due) & np.isin(country, np.unique(country[due])))
    company, cap, fmc = _capitalization(index, stocks, reference, day)
    fmc = fmc * ranked[stocks]
    for name in np.unique(country[stocks]):
        own = country[stocks] == name
        lines = stocks[own]
        split = split_by_size(rule, company[own], cap[own], fmc[own], sizes[lines])
        sizes[lines] = np.where(due[lines], split, sizes[lines])


def _cap_range(index: Index, members: Mask, due: Mask, reference: Day, day: Day) -> Step[None]:
    rule, caps = index.definition.cap_ranges, index.holdings.labels["cap_usd"]
    if not (rule and "cap_usd" in index.classifies and (members & due).any()):
        return
    stocks = np.flatnonzero(members & due)
    _, cap, _ = _capitalization(index, stocks, reference, day)
    new = assign_cap_range(rule, cap, caps[stocks])
    yield Bookkeeping(labels={"cap_usd": replaced(caps, stocks, new)})


def _style(index: Index, members: Mask, due: Mask, reference: Day, day: Day) -> Step[None]:
    rule, stocks = index.rules(day).style, np.flatnonzero(members)
    if not (rule and "growth" in index.classifies and due[stocks].any()):
        return
    columns = {
        "country": index.profile(day)("country")[stocks],
        "status": index.profile(day)("status")[stocks],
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
    """Each stock's company, that company's total capitalization, and the stock's own FMC."""
    company, reference = index.market.companies.number, min(reference, index.period.known)
    counted = _counted(index, stocks, reference, day)
    lines = np.union1d(stocks, np.flatnonzero(counted))
    cap, fmc = index.measures.capitalization(lines, reference, day - 1)
    if (young := ~(cap > 0)).any():  # listed since the reference date
        cap[young], fmc[young] = index.measures.capitalization(lines[young], day - 1, day)
    total = totals(company[lines], np.nan_to_num(cap) * counted[lines])
    return company[stocks], total[company[stocks]], np.nan_to_num(fmc)[lines.searchsorted(stocks)]


def _counted(index: Index, stocks: Positions, reference: Day, day: Day) -> Mask:
    """One listing of each class of shares of some stocks' companies, by choice that at home."""
    companies, own = index.market.companies, np.zeros(len(index.market.ids), dtype=bool)
    own[stocks] = True
    lines = companies.lines_of(stocks) & (index.closes.on(day - 1) > 0)
    lines[index.market.exits.gone(day)] = False
    lines = own | (lines & ~index.register.lacks_a_row(day))
    priced = index.closes.on(reference) > 0
    preferences = (priced, companies.at_home(day), ~companies.receipt, own)
    return lines & ~companies.repeated(lines, *preferences)


def _reshaped(start: StartOfDay, sheet: RebalanceWorksheet) -> tuple[Mask, Mask]:
    """Since the last rebalance's reference date: whose size, and whose cap range, is due again.

    The first are the companies that were party to a merger or spin-off. The second are those
    that were spun off, and those that corporate actions alone doubled or halved.
    """
    index, companies = sheet.index, sheet.index.market.companies
    previous = index.timeline.in_force(to_day(sheet.dates.effective) - 1)
    if not (previous and sheet.current.any()):
        return np.zeros_like(sheet.current), np.zeros_like(sheet.current)
    since = max(to_day(previous.reference), index.market.prices.days[0])
    until = min(sheet.reference, index.period.known)
    spin_offs = index.market.spin_offs.between(MIN_DATE, sheet.reference)
    untraded_then = index.market.listing_days[spin_offs.other] > to_day(previous.last_close)
    major = companies.lines_of(spin_offs.other[(spin_offs.day > since) | untraded_then])
    actions = index.market.actions.between(since, sheet.reference)
    deals = actions.of(ListingEffect.MERGER, ListingEffect.SPIN_OFF)
    resized = major | companies.lines_of(_parties(deals))
    # A change of shares may be in force only some weeks after its date.
    actions = index.market.actions.between(add_months(since, -1), until)
    actions = actions.of(*SHARE_CHANGING, *PRICE_ADJUSTING, *SPIN_OFFS)
    stocks = np.flatnonzero(companies.lines_of(_parties(actions)) & sheet.current)
    if "cap_usd" in index.classifies and len(stocks) and since < until:
        lines = np.flatnonzero(_counted(index, stocks, since, sheet.day))
        before = np.nan_to_num(index.measures.capitalization(lines, since, sheet.day - 1)[0])
        after = before * np.nan_to_num(capital_factors(start, lines, since, until), nan=1)
        company = companies.number[lines]
        change = ratio(totals(company, after), totals(company, before))[company].round(12)
        major |= companies.lines_of(lines[(change >= _MAJOR) | (change <= 1 / _MAJOR)])
    return resized & sheet.current, major & sheet.current


def _parties(actions: Actions) -> Positions:
    return np.append(actions.security, actions.other[actions.other >= 0])
