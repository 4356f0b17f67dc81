"""The commands that look into what is published, and change nothing."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import (
    DateFormat,
    DecimalMark,
    Index,
    currency_option,
    date_option,
    not_negative,
    positive,
)
from indexmill.cli.terminal import figure, print_table, progress, warn_of
from indexmill.errors import HeldError
from indexmill.phrases import sample_label

if TYPE_CHECKING:
    from indexmill.ledger.publications import Published
    from indexmill.ledger.store import Store
    from indexmill.publishing.prose import Passage

commands = typer.Typer()

Currency = Annotated[str | None, currency_option("Of the series.")]
ReturnType = Annotated[
    str | None, typer.Option(metavar="TYPE", help="PR, TR or NTR. By default the index's first.")
]


@commands.command(epilog="Example: indexmill explain pakistan-35-20 --date 2025-09-22")
def explain(
    index: Index,
    day: Annotated[date, date_option("--date", "A published day.")],
    security: Annotated[
        str | None, typer.Option(metavar="ID", help="Say why this one is in or out.")
    ] = None,
    currency: Currency = None,
    return_type: ReturnType = None,
) -> None:
    """Account for a day's move and divisor changes, or for a stock being in or out."""
    from indexmill.jobs.analysis import explain as job

    store, published = _open(index)
    passages = job.explain(published, day, security, currency, return_type)
    _print([f"{published.head.index}{sample_label(store.sample)} on {day}", *passages])


@commands.command(epilog="Example: indexmill reconcile kse-30 levels.xlsx --tolerance 0.5")
def reconcile(
    index: Index,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Someone else's levels or weights.")],
    currency: Currency = None,
    return_type: ReturnType = None,
    tolerance: Annotated[
        float, typer.Option(parser=not_negative, metavar="BP", help="The most that may differ.")
    ] = 1.0,
    calculated: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Take our figures from calc's output, not the store."),
    ] = None,
    date_format: DateFormat = None,
    decimal: DecimalMark = None,
) -> None:
    """Compare our levels or weights with a file, and find where they part."""
    from indexmill.jobs.analysis import reconcile as job
    from indexmill.jobs.analysis.calculated import Calculated
    from indexmill.jobs.provisional.lookup import definition_named
    from indexmill.sources.reading import ReadOptions

    ours: job.Source
    if calculated:
        ours = Calculated(definition_named(index), calculated)
        sample = ours.sample
    else:
        store, ours = _open(index)
        sample = store.sample
    options = ReadOptions(date_format=date_format, decimal=decimal)
    with progress(f"Reconciling {ours.definition.id}"):
        found = job.reconcile(ours, job.Request(file, options, tolerance, currency, return_type))
    warn_of(found.warnings)
    verdict = "They agree within" if found.agrees else "They differ by more than"
    heading = f"{ours.definition.id}{sample_label(sample)} against {file}"
    _print([heading, *found.passages, f"\n{verdict} the tolerance of {tolerance:g} bp."])
    if not found.agrees:
        raise typer.Exit(HeldError.exit_status)


@commands.command(epilog="Example: indexmill quote pakistan-35-20 snapshot.csv")
def quote(
    index: Index,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Security, price and perhaps time.")],
    opening: Annotated[
        bool, typer.Option("--open", help="The special opening quotation, from first trades.")
    ] = False,
    threshold: Annotated[
        float | None,
        typer.Option(
            parser=positive,
            metavar="FRACTION",
            help="Hold a price that moves more, and a level that moves half as much. "
            "By default the gate's `move`.",
        ),
    ] = None,
    confirm: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Take this security's moves, or the index's, as real."),
    ] = None,
    date_format: DateFormat = None,
    decimal: DecimalMark = None,
) -> None:
    """Give indicative levels for the day after the last close. Nothing is stored."""
    from indexmill.calculation.intraday import Thresholds
    from indexmill.jobs.analysis import quote as job
    from indexmill.publishing.prose import price
    from indexmill.sources.reading import ReadOptions

    store, published = _open(index)
    move = threshold or published.definition.gate.move
    options = ReadOptions(date_format=date_format, decimal=decimal)
    limits = Thresholds(move, move / 2, confirm or ())
    quoted = job.quote(store, published, file, options, limits, opening)
    alerts = [
        f"{row['id']} at {price(row['refused'])} was held at {price(row['kept'])}"
        + (f" ({row['time']})." if row["time"] else ".")
        for row in quoted.quotes.alerts.to_dict("records")
    ]
    warn_of(quoted.warnings + alerts)
    kind = "special opening quotation" if opening else "indicative levels"
    typer.echo(f"{published.head.index}{sample_label(store.sample)}, {kind} for {quoted.day}:")
    print_table(
        ["time", "currency", "type", "state", "level", "change"],
        (
            [
                *(row["time"] or "latest", row["currency"], row["return_type"]),
                "held" if row["held"] else "",
                *(figure(row["level"], ",.4f"), figure(row["change"], "+.4%")),
            ]
            for row in quoted.quotes.levels.to_dict("records")
        ),
        numeric=2,
    )
    if held := quoted.quotes.held:
        raise HeldError(
            f"Still held: {', '.join(held)}. If a move is real, add: --confirm {held[0]}"
        )


def _open(index: str) -> tuple["Store", "Published"]:
    from indexmill.jobs.provisional.definitions import index_id
    from indexmill.ledger.store import Store

    store = Store.open()
    return store, store.published(index_id(store, index))


def _print(passages: Iterable["Passage"]) -> None:
    for passage in passages:
        if isinstance(passage, str):
            typer.echo(passage)
        else:
            print_table(*passage)
