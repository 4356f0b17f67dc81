"""`inspect`, `fetch`, `inbox`, `proposals` and `accept`: input on its way in."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from indexmill.cli.options import (
    Adjusted,
    Currency,
    DateFormat,
    Day,
    DecimalMark,
    MappingFile,
    Security,
    SkipUnknown,
    TableName,
    date_option,
    iso_date,
    words,
)
from indexmill.cli.terminal import print_table, progress, warn
from indexmill.errors import InputError

commands = typer.Typer()


@commands.command(epilog="Example: indexmill inspect export.csv --data market")
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file, or a folder of them.")],
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A market folder with its securities, or else the store."),
    ] = None,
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
    """Show how a file would be read, and store nothing."""
    from indexmill.jobs.intake.preview import preview
    from indexmill.sources.reading import ReadOptions

    options = ReadOptions(
        table, date_format, decimal, security, currency, day, mapping, skip_unknown, words(adjusted)
    )
    shown = preview(file, options, data)
    for sheet in shown.sheets:
        typer.echo(sheet.title)
        print_table(["column", "is read as", "form"], sheet.columns)
        if sheet.left_out:
            typer.echo(f"Left out: {', '.join(sheet.left_out)}")
        typer.echo()
        print_table(sheet.header, sheet.first_rows)
        typer.echo()
    for text in shown.warnings:
        warn(text)
    if shown.errors:
        raise InputError("\n".join(shown.errors))


@commands.command(epilog="Example: indexmill fetch lseg --from 2025-03-03 --to 2025-03-07")
def fetch(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A source's name, such as psx.")],
    first: Annotated[date | None, date_option("--from", "The first day; by default --to.")] = None,
    last: Annotated[date | None, date_option("--to", "The last day; by default today.")] = None,
) -> None:
    """Add data from an outside service to the store."""
    from indexmill.jobs.intake import fetch as job
    from indexmill.ledger.store import Store

    store = Store.open()
    with progress(f"Fetching from {source}"):
        done = job.fetch(store, source, first, last)
    for text in done.warnings:
        warn(text)
    typer.echo(str(done))


@commands.command(epilog='Example: cp prices.csv "$INDEXMILL_HOME/inbox/" && indexmill inbox')
def inbox() -> None:
    """Ingest and archive the files in the inbox folder, as the daily DAG does."""
    from indexmill.jobs.intake.inbox import sweep
    from indexmill.ledger.store import Store

    store = Store.open()
    with progress("Reading the inbox"):
        done = sweep(store)
    for text in done.warnings:
        warn(text)
    typer.echo("\n".join(done.ingested) or f"Nothing was ingested from {store.inbox}.")
    if done.refused:
        raise InputError("\n".join(done.refused))


@commands.command(epilog="Example: indexmill proposals > actions.csv")
def proposals(
    first: Annotated[
        date | None, date_option("--from", "The first ex-date; by default a month back.")
    ] = None,
) -> None:
    """List the corporate actions that one kind of evidence suggests, as an actions file."""
    from indexmill.jobs.intake.proposals import proposed_actions
    from indexmill.ledger.store import Store
    from indexmill.publishing.files import csv_bytes

    typer.echo(csv_bytes(proposed_actions(Store.open(), first)).decode(), nl=False)


@commands.command(epilog="Example: indexmill accept 2025-04-28 LUCK")
def accept(
    day: Annotated[date, typer.Argument(parser=iso_date, metavar="DATE", help="The ex-date.")],
    security: Annotated[str, typer.Argument(metavar="SECURITY", help="As `proposals` lists it.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="For the log.")] = "",
) -> None:
    """Enter the actions that are proposed for one stock on one day."""
    from indexmill.jobs.intake.proposals import accept_proposal
    from indexmill.ledger.store import Store

    typer.echo(str(accept_proposal(Store.open(), day, security, reason)))
