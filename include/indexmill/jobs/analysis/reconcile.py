"""Compare what is published or calculated with someone else's file of levels or weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from indexmill.errors import InputError
from indexmill.jobs.analysis.calculated import Calculated
from indexmill.jobs.analysis.explain import series_of
from indexmill.ledger.publications import Published
from indexmill.market.symbols import ids_of
from indexmill.phrases import first_few
from indexmill.publishing.client_files import ADJUSTED, PRO_FORMA
from indexmill.publishing.prose import Passage
from indexmill.publishing.reconcile import (
    EXACT,
    Comparison,
    Levels,
    align,
    coverage,
    origins,
    summarise,
    worst_days,
)
from indexmill.publishing.reconcile_weights import compare_weights
from indexmill.sources.reading import ReadOptions
from indexmill.sources.tables.ad_hoc import file_at
from indexmill.sources.tables.their_files import once_each, read_figures

Source = Published | Calculated
_SERIES = ["currency", "return_type"]


@dataclass(frozen=True)
class Request:
    path: Path
    options: ReadOptions
    tolerance: float  # bp
    currency: str | None = None
    return_type: str | None = None


@dataclass(frozen=True)
class Reconciliation:
    passages: list[Passage]
    agrees: bool
    warnings: list[str]


def reconcile(source: Source, request: Request) -> Reconciliation:
    rules = source.definition
    rows = read_figures(file_at(request.path), rules.id, rules.name, request.options)
    warnings = list(rows.attrs.get("warnings", ()))
    compared = (_weights if "weight" in rows else _levels)(source, rows, request)
    return Reconciliation(compared.passages, _within(compared.largest, request), warnings)


def _within(difference: float, request: Request) -> bool:
    return difference <= request.tolerance + EXACT


def _levels(source: Source, rows: pd.DataFrame, request: Request) -> Comparison:
    """Every series that both have. The first that differs is looked into."""
    ours = source.levels().pivot(index="date", columns=_SERIES, values="level")
    passages, largest = list[Passage](), 0.0
    for series, own in _their_series(source, rows, request):
        theirs = once_each(own, ["date"], "level", request.path).set_index("date")["level"]
        _require_common_days(source, ours.index, theirs.index, request.path)
        levels = align(ours[series], theirs)
        summary = summarise(levels)
        passages += [
            f"\nLevels, {' '.join(series)}",
            *coverage(ours.index, theirs.index),
            *summary.passages,
        ]
        if _within(largest, request) and not _within(summary.largest, request):
            passages += _look_into(source, levels, series[1], request)
            passages += [
                f"The file agrees with our {currency} {kind}. If that is what it holds, give: "
                f"--currency {currency} --return-type {kind}"
                for currency, kind in ours.columns.to_numpy()
                if len(levels.ours) > 1
                and _within(align(ours[currency, kind], theirs).difference.abs().max(), request)
            ][:1]
        largest = max(largest, summary.largest)
    return Comparison(passages, largest)


def _look_into(source: Source, levels: Levels, kind: str, request: Request) -> list[Passage]:
    first, last = (day.date() for day in levels.ours.index[[0, -1]])
    held, changes = source.constituents(first, last), source.adjustments(first, last)
    passages = [worst_days(levels), *origins(levels, held, changes, kind, request.tolerance)]
    if isinstance(source, Calculated) and held["date"].nunique() < len(levels.ours) - 1:
        passages.append(
            f"{source.folder} lacks some days' constituents, so a dividend or a wrong holding "
            "may go unnamed. Calculate it again with --constituents daily."
        )
    return passages


def _their_series(
    source: Source, rows: pd.DataFrame, request: Request
) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
    """An option chooses among the file's series, or says which one an unlabelled file holds."""
    rules, asked = source.definition, (request.currency, request.return_type)
    default = series_of(rules, *asked)
    given = rows.reindex(columns=_SERIES).astype(object)
    labels = [given[name].fillna(value) for name, value in zip(_SERIES, default, strict=True)]
    theirs = dict(list(rows.groupby(labels)))
    currencies = default[:1] if request.currency else rules.currencies
    kinds = default[1:] if request.return_type else rules.return_types
    wanted = [(currency, kind) for currency in currencies for kind in kinds]
    if not theirs.keys() & set(wanted):
        found, sought = (first_few(" ".join(map(str, key)) for key in k) for k in (theirs, wanted))
        raise InputError(
            f"{request.path} has {found}, and none of {sought}. "
            "Check its currency and return_type columns."
        )
    return ((series, theirs[series]) for series in wanted if series in theirs)


def _weights(source: Source, rows: pd.DataFrame, request: Request) -> Comparison:
    path = request.path
    series_of(source.definition, request.currency, request.return_type)
    if path.name.upper().endswith(PRO_FORMA):
        raise InputError(
            f"{path} is a pro-forma, and no day was published with its weights. Give the "
            f"{ADJUSTED} file of the last close before the rebalance."
        )
    if isinstance(source, Published):  # a folder does not tell which symbols were renamed
        tables = source.market(source.head.last_day).tables
        rows = rows.assign(security=ids_of(tables, rows["security"], rows["date"]))
    theirs = once_each(rows, ["date", "security"], "weight", path)
    passages = list[Passage]()
    if theirs.groupby("date")["weight"].sum().median() > 10:  # nearer to 100 than to 1
        theirs = theirs.assign(weight=theirs["weight"] / 100)
        passages.append("The file's weights were read as percentages.")

    days = pd.DatetimeIndex(source.levels()["date"].unique())
    if at_the_open := path.name.upper().endswith(ADJUSTED):
        # One that is dated by its close, as its name is, still holds the next day's weights.
        named = theirs["date"].dt.strftime("%Y%m%d") == path.name[:8]
        following = pd.Series(days[1:], index=days[:-1]).reindex(theirs["date"]).to_numpy()
        theirs = theirs.assign(date=theirs["date"].mask(named, following)).dropna(subset="date")
    their_days = pd.DatetimeIndex(theirs["date"].unique())
    _require_common_days(source, days[1:], their_days, path)
    first, last = their_days.min().date(), their_days.max().date()
    held = source.constituents(first, last)
    weighed = days[1:]
    if isinstance(source, Calculated):
        weighed = pd.DatetimeIndex(source.constituents()["date"].unique())
        if weighed.intersection(their_days).empty:
            raise InputError(
                f"{source.folder} has no constituents on the days of {path}. Calculate it "
                "again with --constituents daily."
            )
    ours = held[["date", "security"]].assign(
        weight=held["open_weight" if at_the_open else "weight"]
    )
    compared = compare_weights(
        ours[ours["date"].isin(their_days)],
        theirs[theirs["date"].isin(weighed)],
        source.adjustments(None, last),
        request.tolerance,
    )
    heading = f"\nWeights at the {'open' if at_the_open else 'close'}"
    passages = [heading, *passages, *coverage(weighed, their_days), *compared.passages]
    return Comparison(passages, compared.largest)


def _require_common_days(source: Source, ours: pd.Index, theirs: pd.Index, path: Path) -> None:
    if ours.intersection(theirs).empty:
        index, days = source.definition.id, source.levels()["date"]
        dated = f"is dated {theirs.min():%F} to {theirs.max():%F}" if len(theirs) else "is ahead"
        state, remedy = "calculated", "calculate those days."
        if isinstance(source, Published):
            state, remedy = "published", f"type: indexmill run {index}"
        raise InputError(
            f"{path} {dated}, and has no day to compare with {index}, which is {state} from its "
            f"base date, {days.min():%F}, to {days.max():%F}. Check the file's dates, or {remedy}"
        )
