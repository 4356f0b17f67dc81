"""`fetch` and `inbox`: input that arrives by itself."""

from datetime import date
from typing import Annotated

import typer

from indexmill.cli.options import date_option
from indexmill.cli.terminal import progress, warn
from indexmill.errors import InputError

commands = typer.Typer()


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
