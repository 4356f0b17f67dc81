"""`indices`, `schema` and `sample`: what is built in, and a market to try it on."""

from typing import Annotated, Literal

import typer

from indexmill.cli.options import Out, To
from indexmill.cli.terminal import progress

commands = typer.Typer()


@commands.command(epilog="Example: indexmill indices | grep frontier")
def indices() -> None:
    """List the built-in indices."""
    from indexmill.methodology.catalog import builtin_ids, load_definition

    width = max(map(len, builtin_ids()))
    for index in builtin_ids():
        typer.echo(f"{index:<{width}}  {load_definition(index).name}")


@commands.command(epilog="Example: indexmill sample --out market --market world")
def sample(
    out: Out,
    market: Annotated[
        Literal["pakistan", "world"], typer.Option(help="Every built-in index runs on the world.")
    ] = "pakistan",
    end: To = None,
) -> None:
    """Write a fictional market. It is seeded, and a later --to only adds days."""
    from indexmill.sources.sample.writer import write_sample

    with progress(f"Writing the {market} sample"):
        write_sample(out, market, end)
    typer.echo(f"The fictional {market} market is in {out}")
