"""Calculate an index from a market, and store nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import NamedTuple
from warnings import warn

import pandas as pd

from indexmill.calculation import engine
from indexmill.calculation.portfolio.result import Result
from indexmill.calculation.run import Constituents
from indexmill.calculation.valuation.fallbacks import FALLBACK
from indexmill.calculation.valuation.holding_period import HoldingPeriod
from indexmill.errors import InputError
from indexmill.jobs.provisional.currencies import left_out, with_rates
from indexmill.jobs.provisional.lookup import definition_named
from indexmill.market.inference.infer import actions_in_words, has_evidence, infer_actions
from indexmill.market.market import Market
from indexmill.methodology.catalog.loading import family, load_definition
from indexmill.methodology.definition import Definition
from indexmill.publishing import fundamentals
from indexmill.publishing.files import write_file, write_tables
from indexmill.publishing.fixings import fixing_notices
from indexmill.quality.finding import Finding
from indexmill.quality.gate import QualityGate
from indexmill.sources.reading import Reading, ReadOptions
from indexmill.sources.tables.market_folder import read_market
from indexmill.threads import beside
from indexmill.years import WRONG_YEAR, YEARS


@dataclass(frozen=True)
class Request:
    index: str
    data: Path
    out: Path
    start: date | None
    end: date | None
    constituents: Constituents
    report: bool
    with_family: bool
    options: ReadOptions
    benchmark: str | None = None
    fundamentals: bool = False


class Outcome(NamedTuple):
    result: Result
    warnings: list[str]
    sample: bool


def calculate(
    index: str | PathLike[str],
    data: str | PathLike[str] | Mapping[str, pd.DataFrame],
    start: str | date | None = None,
    end: str | date | None = None,
) -> Result:
    """Calculate an index, and return its levels, constituents, rebalances and adjustments.

    ``index`` is a built-in id or the path of a YAML definition. ``data`` is a market folder, or a
    mapping from table name to DataFrame. ``start`` is the base date, by default the earliest that
    the prices allow, and ``end`` is by default the last day whose input is complete.
    """
    given, first, last = load_definition(index), _date("start", start), _date("end", end)
    reading, market = _with_inferred_actions(read_market(data))
    definition = with_rates(given, market, first)
    result = engine.launch(definition, market, first, last)
    notes = result.notes.loc[result.notes["kind"] != FALLBACK, "text"]
    notices = *left_out(given, definition), *fixing_notices(definition, result.notes)
    for text in (*reading.warnings, *notices, *notes):
        warn(text, stacklevel=2)
    return result


def calculate_files(request: Request) -> Outcome:
    given = definition_named(request.index)
    reading, market = _with_inferred_actions(read_market(request.data, request.options))
    definition = with_rates(given, market, request.start)
    children = family(definition) if request.with_family else []
    inspection = QualityGate(definition, market)
    period = request.start, request.end
    month_ends: list[pd.DataFrame] = []

    def observe(held: HoldingPeriod) -> None:
        inspection.observe(held)
        if request.fundamentals:
            month_ends.extend(fundamentals.month_ends_of(held))

    result = engine.launch(definition, market, *period, request.constituents, children, observe)
    page = _factsheet(request, definition, result, market, reading) if request.report else None
    size = result.rebalances.size + result.adjustments.size + result.constituents.size
    with beside(lambda: write_tables(result, request.out, reading.sample), size):
        # Those that would hold a day come first, since a long list is cut short.
        findings = sorted(inspection.findings(result), key=lambda each: not each.holds)
    warnings: list[Finding | str] = [*reading.warnings, *findings]
    for rows in month_ends:
        for name, content in fundamentals.files(definition, rows, reading.sample):
            write_file(request.out / name, content)
    if request.fundamentals and not month_ends:
        warnings.insert(
            0,
            "There are no end-of-month files: no month ends in the period, or no constituent has "
            "a row in the table `fundamentals` by the 25th of one.",
        )
    if page is not None:
        write_file(request.out / "report.html", page)
    elif (old := request.out / "report.html").exists():
        warnings.insert(0, f"{old} is from an earlier calculation. Delete it, or drop --no-report.")
    warnings[:0] = [*left_out(given, definition), *fixing_notices(definition, result.notes)]
    return Outcome(result, [str(each) for each in warnings], reading.sample)


def _factsheet(
    request: Request, definition: Definition, result: Result, market: Market, reading: Reading
) -> str:
    from indexmill.jobs.delivery import benchmark
    from indexmill.publishing.report import factsheet
    from indexmill.sources.tables.ad_hoc import file_at

    against = None
    if request.benchmark and benchmark.is_file(request.benchmark):
        file = file_at(Path(request.benchmark))
        against = benchmark.in_file(file, definition, options=request.options)
    elif request.benchmark:
        other, state = definition_named(request.benchmark), result.state
        other = with_rates(other, market, state.base_date)
        theirs = engine.launch(other, market, state.base_date, state.date, "none")
        against = benchmark.in_result(other, theirs, definition)
    inputs = [file.name for file in reading.files]
    return factsheet(
        definition, result, market, sample=reading.sample, inputs=inputs, benchmark=against
    )


def _with_inferred_actions(reading: Reading) -> tuple[Reading, Market]:
    """As an ingest would enter them, so that a folder gives the levels that a store does.

    Only the market keeps the tables, so that it can let go of what it no longer needs.
    """
    market = Market(reading.tables)
    if not has_evidence(market.tables):
        return replace(reading, tables={}), market
    found = infer_actions(market)
    agreed, warnings = found[found["agreed"]].drop(columns="agreed"), list(reading.warnings)
    if proposed := actions_in_words(found[~found["agreed"]]):
        warnings.append(f"Proposed on one kind of evidence, and not counted: {proposed}.")
    if len(agreed):
        warnings.append(f"Counted on two kinds of evidence: {actions_in_words(agreed)}.")
        actions = pd.concat([reading.tables.get("actions"), agreed], ignore_index=True)
        market = Market({**reading.tables, "actions": actions})
    return replace(reading, tables={}, warnings=tuple(warnings)), market


def _date(name: str, value: str | date | None) -> date | None:
    if value is None:
        return None
    try:
        day = datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise InputError(f"`{name}` is {value!r}, not a date. Write it as YYYY-MM-DD.") from None
    if day.year not in YEARS:
        raise InputError(f"`{name}`, {day}, {WRONG_YEAR}")
    return day
