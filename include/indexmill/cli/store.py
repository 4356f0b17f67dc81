"""The commands that add to the store and publish from it."""

from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import (
    Accept,
    Adjusted,
    ApprovedBy,
    Benchmark,
    Currency,
    DateFormat,
    Day,
    DecimalMark,
    Index,
    MappingFile,
    Out,
    Security,
    SkipUnknown,
    TableName,
    To,
    currency_option,
    date_option,
    iso_moment,
    positive,
    words,
)
from indexmill.cli.terminal import figure, print_levels, print_table, progress, warn_of
from indexmill.phrases import sample_label, span

if TYPE_CHECKING:
    import pandas as pd


commands = typer.Typer()


@commands.command(epilog="Example: indexmill ingest market, or: indexmill ingest today.csv")
def ingest(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Folders or files.")],
    table: TableName = None,
    security: Security = None,
    currency: Currency = None,
    day: Day = None,
    date_format: DateFormat = None,
    decimal: DecimalMark = None,
    mapping: MappingFile = None,
    skip_unknown: SkipUnknown = False,
    adjusted: Adjusted = "",
) -> None:
    """Take files, or a whole market folder, into the store."""
    from indexmill.jobs.intake.ingest import ingest_paths
    from indexmill.ledger.store import Store
    from indexmill.sources.reading import ReadOptions

    options = ReadOptions(
        table, date_format, decimal, security, currency, day, mapping, skip_unknown, words(adjusted)
    )
    with progress("Ingesting"):
        ingested = ingest_paths(Store.open(), paths, options)
    warn_of(list(ingested.warnings))
    typer.echo(str(ingested))


@commands.command(epilog="Example: indexmill run pakistan-35-20")
def run(
    index: Index,
    start: Annotated[date | None, date_option("--from", "The base date, in a first run.")] = None,
    end: To = None,
    accept: Accept = None,
) -> None:
    """Publish the days since the last publication, and stop at a hold."""
    from indexmill.jobs.provisional.definitions import definition_of
    from indexmill.jobs.publication import run as job
    from indexmill.ledger.store import Store

    store = Store.open()
    definition = definition_of(store, index)
    with progress(f"Publishing {definition.id}"):
        outcome = job.run(store, definition, start, end, accept)
    warn_of(outcome.warnings)
    if outcome.published:
        state, rules = outcome.published.state, outcome.published.definition
        done = f"published {span(*outcome.days)}" if outcome.days else "no new day to publish"
        typer.echo(f"{definition.id}{sample_label(store.sample)}: {done}. On {state.date}:")
        print_levels(state.levels, rules.currencies, rules.return_types)
        typer.echo(f"The files are in {store.published_folder(definition.id)}")
    outcome.raise_if_held()


@commands.command(epilog="Example: indexmill review pakistan-35-20")
def review(
    index: Index,
    effective: Annotated[date | None, date_option("--effective", "Which rebalance.")] = None,
    finalise: Annotated[
        bool, typer.Option("--finalise", help="Fix its selection and AWFs, after the last close.")
    ] = False,
    approved_by: ApprovedBy = None,
    notional: Annotated[
        float | None,
        typer.Option(parser=positive, metavar="AMOUNT", help="List a fund of this size's trades."),
    ] = None,
    currency: Annotated[str | None, currency_option("Of --notional.")] = None,
) -> None:
    """Show the next rebalance, or another: adds, drops, weights and turnover."""
    from indexmill.jobs.provisional.definitions import definition_of
    from indexmill.jobs.publication import review as job
    from indexmill.ledger.store import Store

    if approved_by is not None and not finalise:
        raise typer.BadParameter("--approved-by goes with --finalise.")
    if currency and not notional:
        raise typer.BadParameter("--currency goes with --notional.")
    store = Store.open()
    definition = definition_of(store, index)
    with progress(f"Reviewing {definition.id}"):
        if finalise:
            shown = job.finalise(store, definition, effective, approved_by)
        else:
            shown = job.preview(store, definition, effective)
    stage = "in force" if not shown.dates else "finalised" if finalise else "pro-forma"
    typer.echo(f"{definition.id}{sample_label(store.sample)}, {stage}: {shown}")
    rows = shown.rows[shown.rows["selected"] | shown.rows["current"]]
    rows = rows.sort_values("weight_after", ascending=False, kind="stable")
    figures = {"rank": ".0f", "weight_before": ".2%", "weight_after": ".2%", "awf": ".6f"}
    print_table(
        ["security", "change", "reason", "rank", "before", "after", "AWF"],
        (
            [
                row["security"],
                "drop" if not row["selected"] else "" if row["current"] else "add",
                row["reason"],
                *(figure(row[name], form) for name, form in figures.items()),
            ]
            for row in rows.to_dict("records")
        ),
        numeric=len(figures),
    )
    if notional:
        currency = currency or definition.currencies[0]
        _print_trades(job.trades(store, shown, notional, currency), notional, currency)


def _print_trades(trades: "pd.DataFrame", notional: float, currency: str) -> None:
    typer.echo(f"\nThe trades of a fund of {currency} {notional:,.2f}:")
    figures = {"price": ",.2f", "shares": ",.0f", "value": ",.2f", "days_of_advt": ",.3f"}
    print_table(
        ["security", "side", "local price", "shares", f"value in {currency}", "days of ADVT"],
        (
            [
                row["security"],
                "buy" if row["value"] > 0 else "sell" if row["value"] < 0 else "",
                *(figure(row[name], form) for name, form in figures.items()),
            ]
            for row in trades.to_dict("records")
        ),
        numeric=len(figures),
    )


@commands.command(epilog="Example: indexmill export pakistan-35-20 --out out")
def export(
    index: Index,
    out: Out,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            parser=iso_moment, metavar="TIMESTAMP", help="ISO; in UTC if it names no zone."
        ),
    ] = None,
    client_files: Annotated[
        bool, typer.Option("--client-files", help="Also each day's SDL, SDC and SDE files.")
    ] = False,
    first: Annotated[date | None, date_option("--from", "The first day of client files.")] = None,
    last: Annotated[date | None, date_option("--to", "The last day of client files.")] = None,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Also the tables as one workbook.")] = False,
    benchmark: Benchmark = None,
) -> None:
    """Write what is published, or was at a moment, as the files of calc."""
    from indexmill.jobs.delivery import export as job
    from indexmill.jobs.delivery.client_files import export_client_files
    from indexmill.jobs.provisional.definitions import index_id
    from indexmill.ledger.store import Store

    if (first or last) and not client_files:
        raise typer.BadParameter("--from and --to go with --client-files.")
    store = Store.open()
    index = index_id(store, index)
    with progress(f"Exporting {index}"):
        warnings = (
            export_client_files(store, index, out, first, last, as_of) if client_files else []
        )
        head = job.export(store, index, out, as_of, xlsx, benchmark).head
    warn_of(warnings)
    label = sample_label(store.sample)
    typer.echo(f"{head.index}{label} from {head.base_date} to {head.last_day} is in {out}")
