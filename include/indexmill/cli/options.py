"""Arguments and options that several commands take."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


def date_option(flag: str, help: str) -> Any:
    return typer.Option(flag, parser=iso_date, metavar="YYYY-MM-DD", help=help)


Index = Annotated[
    str, typer.Argument(metavar="INDEX", help="A built-in id, or the path of a YAML definition.")
]
From = Annotated[date | None, date_option("--from", "The first day.")]
To = Annotated[date | None, date_option("--to", "The last day.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
DateFormat = Annotated[
    str | None,
    typer.Option(metavar="FORMAT", help="For ambiguous dates: dmy, mdy, or such as %d/%m/%Y."),
]
DecimalMark = Annotated[
    str | None, typer.Option(metavar="MARK", help="For ambiguous numbers: a point or a comma.")
]
