"""Results on standard output; warnings and progress on standard error. Text is never markup."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import isnan

import typer

_LISTED_WARNINGS = 50


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: int = 0) -> None:
    """Print aligned columns, the last ``numeric`` of them to the right. No cell is cut."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligns = "<" * (len(header) - numeric) + ">" * numeric
    for number, line in enumerate(lines):
        cells = (f"{c:{a}{w}}" for c, a, w in zip(line, aligns, widths, strict=True))
        typer.secho("  ".join(cells).rstrip(), bold=number == 0)


def print_levels(
    levels: Mapping[tuple[str, str], float], currencies: Iterable[str], kinds: Sequence[str]
) -> None:
    if not levels:
        typer.echo("It has no constituent that day, and so no level.")
        return
    rows = [
        [currency, *(f"{levels[currency, kind]:,.2f}" for kind in kinds)] for currency in currencies
    ]
    print_table(["currency", *kinds], rows, numeric=len(kinds))


def figure(value: float, form: str) -> str:
    """Empty if it is not known, and never minus zero."""
    sign = "+" * form.startswith("+")
    return "" if isnan(value) else f"{value:{sign}z{form.removeprefix('+')}}"


def warn(text: str) -> None:
    typer.secho(f"warning: {text}", err=True, fg="yellow")


def warn_of(warnings: list[str]) -> None:
    """The last ones, which are the latest."""
    if len(warnings) > _LISTED_WARNINGS:
        warn(f"{len(warnings) - _LISTED_WARNINGS:,} earlier warnings are not listed.")
    for text in warnings[-_LISTED_WARNINGS:]:
        warn(text)


@contextmanager
def progress(text: str) -> Iterator[None]:
    """Show a spinner while the block runs, if a person is watching."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(text)):
        yield
