"""Results on standard output; warnings and progress on standard error. Text is never markup."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import isnan

import typer


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: int = 0) -> None:
    """Print aligned columns, the last ``numeric`` of them to the right. No cell is cut."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligns = "<" * (len(header) - numeric) + ">" * numeric
    for number, line in enumerate(lines):
        cells = (f"{c:{a}{w}}" for c, a, w in zip(line, aligns, widths, strict=True))
        typer.secho("  ".join(cells).rstrip(), bold=number == 0)


def figure(value: float, form: str) -> str:
    """Empty if it is not known, and never minus zero."""
    sign = "+" * form.startswith("+")
    return "" if isnan(value) else f"{value:{sign}z{form.removeprefix('+')}}"


def warn(text: str) -> None:
    typer.secho(f"warning: {text}", err=True, fg="yellow")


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
