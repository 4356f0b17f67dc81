"""`indices`, `schema` and `sample`: what is built in, and a market to try it on."""

import json
from typing import Annotated, Literal

import typer

from indexmill.cli.options import Out, To
from indexmill.cli.terminal import progress

commands = typer.Typer()


@commands.command(epilog="Example: indexmill indices | grep frontier")
def indices() -> None:
    """List the built-in indices, then an example of each pattern of derived ids."""
    from indexmill.methodology.catalog.ids import patterns
    from indexmill.methodology.catalog.loading import builtin_ids, load_definition

    lines = {each: load_definition(each).name for each in (*builtin_ids(), *patterns()["regions"])}
    lines |= {each: f"pattern: {pattern}" for each, pattern in patterns()["examples"].items()}
    width = max(map(len, lines))
    for index, text in lines.items():
        typer.echo(f"{index:<{width}}  {text}")


@commands.command(epilog="Example: indexmill schema > definition.schema.json")
def schema() -> None:
    """Print the JSON Schema of a definition file, for editors."""
    from indexmill.methodology.catalog.schema import file_schema

    typer.echo(json.dumps(file_schema(), indent=2))


@commands.command(epilog="Example: indexmill sample --out market --market world")
def sample(
    out: Out,
    market: Annotated[
        Literal["pakistan", "world"], typer.Option(help="Every built-in index runs on the world.")
    ] = "pakistan",
    end: To = None,
) -> None:
    """Generate a fictional market. Its past is the same whatever --to is."""
    from indexmill.sources.sample.writer import write_sample

    with progress(f"Writing the {market} sample"):
        write_sample(out, market, end)
    typer.echo(f"The fictional {market} market is in {out}")
