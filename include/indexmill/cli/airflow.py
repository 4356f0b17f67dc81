"""The commands behind `make run`, `make up` and `make cluster`. The targets are the interface."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from indexmill.cli.store import print_levels, sample_label

commands = typer.Typer()
_targets = typer.Typer()
commands.add_typer(_targets, name="make", hidden=True)

Data = Annotated[Path | None, typer.Option(metavar="DIR", help="In place of the sample.")]


@_targets.command(epilog="Example: make run DATA=market")
def run(data: Data = None) -> None:
    """Load a market, publish its history, and run both DAGs on its last days."""
    from indexmill.ledger.store import Store
    from indexmill.orchestration.local import targets

    definitions = targets.run(data, _say)
    store = Store.open()
    for definition in definitions:
        state = store.published(definition.id).state
        typer.echo(f"\n{definition.name}{sample_label(store.sample)} on {state.date}:")
        print_levels(definition, state)
        typer.echo(f"The report is {store.published_folder(definition.id) / 'report.html'}")
    _say("\nTo see it in Airflow, type: make up")
    _say(f"For indexmill commands on it: export INDEXMILL_HOME={shlex.quote(str(store.home))}")


@_targets.command(epilog="Example: make up")
def up() -> None:
    """Start Airflow on the store last used."""
    from indexmill.orchestration.local import targets

    targets.up(_say, typer.echo)


@_targets.command(epilog="Example: make cluster")
def cluster(data: Data = None) -> None:
    """Start Airflow with Postgres, Redis and two Celery workers."""
    from indexmill.orchestration.local import targets

    targets.cluster(data, _say, typer.echo)


def _say(text: str) -> None:
    typer.echo(text, err=True)
