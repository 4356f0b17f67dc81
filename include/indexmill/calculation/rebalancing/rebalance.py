"""A rebalance: select, weigh at the price date, and change the holdings."""

import numpy as np

from indexmill.calculation.portfolio.adjustments import Adjustment, Bookkeeping, Step
from indexmill.calculation.portfolio.start_of_day import LACKING_INPUT, Columns, Note, StartOfDay
from indexmill.calculation.rebalancing.classify import classify_at_rebalance
from indexmill.calculation.rebalancing.review import (
    kept_rebalance,
    lacking_input,
    reconstitutes,
    select,
)
from indexmill.calculation.rebalancing.target_weights import (
    UNCAPPED,
    find_awfs,
    rebalance_counts,
    scale_around,
    unless_breached,
)
from indexmill.calculation.rebalancing.worksheet import RebalanceWorksheet
from indexmill.market.arrays import Floats, Positions, fractions, ratio, replaced, to_day
from indexmill.methodology.rules.schedule import RebalanceDates


def rebalance(start: StartOfDay, dates: RebalanceDates) -> Step[None]:
    index, holdings, piece = start.index, start.holdings, start.rules.slice
    universe = None
    if holdings.at_reference.any() and not index.supplied:
        universe = replaced(holdings.at_reference, start.market.exits.gone(start.day), False)
    sheet = RebalanceWorksheet(index, dates, start.day, universe)
    before = np.flatnonzero(sheet.current)
    part_before = index.part(piece, start.closed) * sheet.current
    sheet.record("weight_before", before, fractions(start.value(before) * part_before[before]))

    select(sheet)
    kept = kept_rebalance(sheet)
    stocks = np.flatnonzero(sheet.selected)
    frozen = (index.frozen(start.closed) & sheet.current)[stocks]
    counts = rebalance_counts(start, sheet, stocks, start.closed)
    awf = np.ones(len(stocks))
    if len(stocks):
        awf = find_awfs(start, sheet, counts, frozen)
        if lacking := lacking_input(sheet):
            start.notes.append(Note(start.day, int(stocks[0]), LACKING_INPUT, " ".join(lacking)))
    if kept is not None:
        awf[stocks.searchsorted(start.market.positions(kept["security"]))] = kept["awf"].fillna(1)
    if kept is not None or _keeps_its_awfs(sheet):
        awf = awf if kept is not None else holdings.awf[stocks]
        sheet.record("weight", stocks, fractions(sheet.figures["uncapped_weight"][stocks] * awf))
    elif _recaps_only_if_breached(sheet):
        awf = unless_breached(start, sheet, counts, awf)
    if kept is None and frozen.any() and start.treatment.counts_shares:
        awf = awf * scale_around(start, counts, awf, frozen)

    free = counts[~frozen]
    touched = np.flatnonzero(replaced(sheet.current & ~sheet.selected, free.security, True))
    new = {"shares": free.shares, "iwf": free.iwf, "awf": awf[~frozen], "counted": free.day}
    columns = {n: replaced(getattr(holdings, n), free.security, new[n])[touched] for n in new}
    yield Adjustment("rebalance", touched, held=sheet.selected[touched], **columns)
    yield from classify_at_rebalance(start, sheet)
    out_of_reach = index.unpriced(start.closed) | index.frozen(start.closed)
    out_of_reach |= index.when_issued(start.closed, start.day, sheet.selected)
    yield Bookkeeping(
        temporary_constituents=np.zeros(len(start.price), dtype=bool),
        passed_over=sheet.universe & ~sheet.selected & ~out_of_reach,
        at_reference=np.zeros(len(start.price), dtype=bool),
        ranking=sheet.ranking,
        rebalanced=to_day(dates.effective),
        changed=False,
        entry_awf=_entry_awf(start, sheet, free.security) if frozen.any() else 1.0,
        countries=frozenset(sheet.countries),
    )
    start.rebalance = _table(start, sheet, part_before)


def _keeps_its_awfs(sheet: RebalanceWorksheet) -> bool:
    schedule = sheet.rules.schedule
    if not schedule or not schedule.reweight_only_if_changed or sheet.dates.reconstitution:
        return False
    return not sheet.index.holdings.changed and np.array_equal(sheet.selected, sheet.current)


def _recaps_only_if_breached(sheet: RebalanceWorksheet) -> bool:
    schedule, stocks = sheet.rules.schedule, sheet.selected
    if not (schedule and schedule.reweight_only_if_breached and stocks.any()):
        return False
    return not reconstitutes(sheet) and not (stocks & ~sheet.current).any()


def _entry_awf(start: StartOfDay, sheet: RebalanceWorksheet, free: Positions) -> float:
    """In an uncapped index a later addition must stand at its FMC beside the others."""
    awf = start.holdings.awf[free]
    if sheet.rules.phased_inclusion:
        awf = ratio(awf, start.index.profile(start.day)("inclusion")[free])
    uncapped = sheet.rules.weighting == UNCAPPED and (awf > 0).any()
    return float(np.median(awf[awf > 0])) if uncapped else 1.0


def _table(start: StartOfDay, sheet: RebalanceWorksheet, part_before: Floats) -> Columns:
    """The rows of `rebalances.csv`. A child index shows its own part of its parent's."""
    holdings, dates, stocks = start.holdings, sheet.dates, np.flatnonzero(sheet.selected)
    part = start.index.part(start.rules.slice, start.day)
    sheet.record("weight_after", stocks, fractions(start.value(stocks) * part[stocks]))
    for name in ("shares", "iwf"):
        sheet.record(name, stocks, getattr(holdings, name)[stocks])
    sheet.record("awf", stocks, holdings.awf[stocks] * part[stocks])
    sheet.record("index_shares", stocks, holdings.index_shares(stocks) * part[stocks])
    if start.rules.slice and len(stocks):
        for name in ("uncapped_weight", "weight"):
            sheet.record(name, stocks, fractions((sheet.figures[name] * part)[stocks]))
        sheet.reason[sheet.selected & (part == 0)] = "moved to another part of the parent index"
    # A security that a filter lets through is no part of the universe until it is listed.
    listed = ~np.isnan(start.price) | (start.index.supplied is not None)
    if any(each.underlying for each in sheet.rules.universe):
        listed[:] = True
    shown = ((sheet.universe & listed) | sheet.selected) & (part > 0)
    rows = np.flatnonzero(shown | (part_before > 0))
    return {
        "effective_date": np.broadcast_to(to_day(dates.effective), len(rows)),
        "reference_date": sheet.references[rows],
        "price_date": np.broadcast_to(to_day(dates.prices), len(rows)),
        "security": rows,
        "eligible": sheet.eligible[rows],
        "selected": (sheet.selected & (part > 0))[rows],
        "current": part_before[rows] > 0,
        "reason": sheet.reason[rows],
        **{name: values[rows] for name, values in sheet.figures.items()},
    }
