"""Give constituents their size class, cap range and style."""

import numpy as np
import pandas as pd

from indexmill.calculation.assessment import Assessment
from indexmill.calculation.broad_market import governed, reference_date
from indexmill.calculation.index import Index
from indexmill.market.arrays import Day, Mask, totals
from indexmill.methodology.classification import assign_cap_range, split_by_size
from indexmill.methodology.style import growth_shares


def classify_at_rebalance(sheet: Assessment) -> None:
    """Everyone at a reconstitution, and otherwise the newcomers."""
    index = sheet.index
    if not index.classifies:
        return
    for labels in index.holdings.labels.values():
        labels[~index.holdings.held] = np.nan
    for regime, _, due in governed(sheet):
        reference = reference_date(index, regime.reference, sheet.dates)
        classify(index, sheet.selected, due, reference, sheet.day)
    everyone = np.full(len(sheet.selected), sheet.dates.reconstitution and not sheet.rules.regimes)
    due = everyone | np.isnan(index.holdings.labels[min(index.classifies)])
    classify(index, sheet.selected, due, sheet.reference, sheet.day)
    for name in index.classifies:
        sheet.record(name, sheet.selected, index.holdings.labels[name][sheet.selected])


def classify(index: Index, members: Mask, due: Mask, reference: Day, day: Day) -> None:
    """Label the members that are due, by their place among all members at the reference date."""
    stocks, definition, labels = np.flatnonzero(members), index.definition, index.holdings.labels
    due = due[stocks]
    if not (index.classifies and due.any()):
        return
    reference = min(reference, index.period.known)
    cap, fmc = index.measures.capitalization(stocks, reference, day - 1)
    if (young := np.isnan(cap) | (cap == 0)).any():  # listed since the reference date
        cap[young], fmc[young] = index.measures.capitalization(stocks[young], day - 1, day)
    cap, fmc = np.nan_to_num(cap), np.nan_to_num(fmc)
    country, company = (index.profile(day)(name)[stocks] for name in ("country", "company"))
    of_line = np.unique(company, return_inverse=True)[1]
    company_cap = totals(of_line, cap)[of_line]

    if definition.size_split and "size" in index.classifies:
        for name in np.unique(country[due]):
            own = country == name
            previous = labels["size"][stocks[own]]
            sizes = split_by_size(
                definition.size_split, of_line[own], company_cap[own], fmc[own], previous
            )
            labels["size"][stocks[own & due]] = sizes[due[own]]
    if definition.cap_ranges and "cap_usd" in index.classifies:
        caps = assign_cap_range(definition.cap_ranges, company_cap, labels["cap_usd"][stocks])
        labels["cap_usd"][stocks[due]] = caps[due]
    if definition.style and "growth" in index.classifies:
        fundamentals = index.market.tables["fundamentals"]
        columns = {
            "country": country,
            "size": index.label("size")[stocks],
            "price": index.closes.on(reference)[stocks],
            "fmc": fmc,
        }
        growth = growth_shares(
            definition.style,
            fundamentals[fundamentals["date"] <= pd.Timestamp(reference)],
            pd.DataFrame(columns, index=index.market.ids[stocks]),
        )
        labels["growth"][stocks[due]] = growth[due]
    index.holdings.version += 1
