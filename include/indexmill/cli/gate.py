"""The commands of the quality gate."""

from dataclasses import replace
from datetime import date
from typing import Annotated

import typer

from indexmill.cli.options import Index, To, date_option
from indexmill.cli.terminal import progress
from indexmill.phrases import sample_label

commands = typer.Typer()
_FROM = "The first day; by default the first not published. Before any is, the base date."


@commands.command(epilog="Example: indexmill check pakistan-35-20 --from 2025-08-01")
def check(
    index: Index, start: Annotated[date | None, date_option("--from", _FROM)] = None, end: To = None
) -> None:
    """Run the quality gate and list its findings. Nothing is published."""
    from indexmill.jobs.provisional.definitions import definition_of
    from indexmill.jobs.publication import check as job
    from indexmill.ledger.store import Store

    store = Store.open()
    definition = definition_of(store, index)
    with progress(f"Checking {definition.id}"):
        checked = job.check(store, definition, start, end)
    counts = dict.fromkeys(("holds", "confirmed", "warnings"), 0)
    for each in checked.findings:
        finding, by = each.finding, each.confirmation
        if by:
            finding = replace(
                finding, remedy=f"Confirmed by {by.who} on {by.at.date()}: {by.reason}"
            )
        kind = "confirmed" if by else "holds" if finding.holds else "warnings"
        counts[kind] += 1
        typer.secho(str(finding), fg="red" if kind == "holds" else None)
    label = sample_label(store.sample)
    tally = ", ".join(f"{kind} {count:,}" for kind, count in counts.items())
    typer.echo(f"{definition.id}{label}, {checked.first_day} to {checked.last_day}: {tally}.")
    checked.raise_if_held()


@commands.command(
    epilog='Example: indexmill confirm 3fa9c2d41b07 --reason "As the exchange has it"'
)
def confirm(
    findings: Annotated[
        list[str], typer.Argument(metavar="FINDING...", help="Ids, as `check` lists them.")
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it is right, for the log.")],
) -> None:
    """Record that a doubted figure is right, so that it no longer holds its day."""
    from indexmill.ledger.store import Store

    ledger = Store.open().findings
    asked = ledger.confirm([id.strip().lower() for id in findings], reason)
    confirmed = ledger.confirmed()
    for finding in asked:
        done = "Confirmed" if finding.id in confirmed else "Signed, and a second user must confirm"
        typer.echo(f"{done}: {replace(finding, cause='', remedy='')}")
    for index in dict.fromkeys(f.index for f in asked if f.holds and f.id in confirmed):
        typer.echo(f"To publish, type: indexmill run {index}")


@commands.command(epilog='Example: indexmill revoke 3fa9c2d41b07 --reason "It was a split"')
def revoke(
    finding: Annotated[str, typer.Argument(metavar="FINDING", help="Its id, as `check` lists it.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the log.")],
) -> None:
    """Take a confirmation back, before its day is published."""
    from indexmill.ledger.store import Store

    revoked = Store.open().findings.revoke(finding.strip().lower(), reason)
    typer.echo(f"Revoked. It stands again: {revoked}")
