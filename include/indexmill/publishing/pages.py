"""HTML from the templates, and the way that figures are written in it."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from functools import cache, wraps
from typing import Any

import pandas as pd
from jinja2 import (
    ChoiceLoader,
    Environment,
    FileSystemBytecodeCache,
    PackageLoader,
    StrictUndefined,
)
from jinja2.bccache import Bucket
from markupsafe import Markup

from indexmill import __version__
from indexmill.phrases import counted, listed, percentage
from indexmill.publishing.charts import line_chart, sparkline
from indexmill.publishing.performance import ANNUALISED

SAMPLE_NOTICE = "This market is fictional. Its companies and figures describe no real index."
RETURN_TYPES = {"PR": "Price return", "TR": "Total return", "NTR": "Net total return"}
_COMMAND = re.compile(r"`([^`]+)`|(?:(?<=: )|(?<=\())(indexmill [^()`]+?)(?=\)|\.\s|\.?$)")


@cache
def templates(package: str = "indexmill.publishing") -> Environment:
    """The templates of a package, which may extend these. Every value is escaped."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("indexmill.publishing")]),
        bytecode_cache=_compiled_templates(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    figures = (number, percent, limit, signed, compact, significant, day, moment)
    texts = (sentence, words, counted, listed, commands)
    environment.filters |= {each.__name__: each for each in (*figures, *texts)}
    environment.filters["rows"] = lambda frame: list(frame.itertuples(index=False))
    environment.tests["known"] = pd.notna
    environment.globals |= {
        "line_chart": line_chart,
        "sparkline": sparkline,
        "ANNUALISED": ANNUALISED,
        "RETURN_TYPES": RETURN_TYPES,
        "SAMPLE_NOTICE": SAMPLE_NOTICE,
        "VERSION": __version__,
    }
    return environment


class _CompiledTemplates(FileSystemBytecodeCache):
    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):  # a full disk only costs time
            super().dump_bytecode(bucket)


def _compiled_templates() -> _CompiledTemplates | None:
    """Compiling is a third of a factsheet's cost, so it is kept in the user's temporary folder."""
    with suppress(OSError, RuntimeError):
        return _CompiledTemplates(pattern=f"indexmill-{__version__}-%s.cache")
    return None


def _figure(write: Callable[..., str]) -> Callable[..., str]:
    """An unknown figure is a dash, a minus is as wide as a plus, and zero has no sign."""

    @wraps(write)
    def written(value: Any, *options: int) -> str:
        if pd.isna(value):
            return "–"
        return re.sub(r"^[-+](?=[0.]+%?$)", "", write(value, *options)).replace("-", "−")

    return written


@_figure
def number(value: float, decimals: int = 2) -> str:
    return f"{value:,.{decimals}f}"


@_figure
def percent(value: float, decimals: int = 2) -> str:
    return f"{value:,.{decimals}%}"


@_figure
def limit(value: float) -> str:
    return percentage(value)


@_figure
def signed(value: float, decimals: int = 2) -> str:
    return f"{value:+,.{decimals}f}"


@_figure
def compact(value: float) -> str:
    """An amount of money: 1,234,567 is 1.23m."""
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(value) >= size:
            return f"{value / size:,.2f}{suffix}"
    return f"{value / 1e3:,.0f}k" if abs(value) >= 1e5 else f"{value:,.0f}"


@_figure
def significant(value: float, digits: int = 9) -> str:
    """A figure of any size, such as a divisor, with its whole part intact."""
    return f"{value:,.{max(digits - len(str(int(abs(value)))), 0)}f}"


@_figure
def day(value: date) -> str:
    return f"{value.day} {value:%b %Y}"


@_figure
def moment(value: datetime) -> str:
    return f"{day(value)}, {value:%H:%M} UTC"


def words(code: str) -> str:
    """``split+special_dividend`` reads "Split and special dividend"."""
    return sentence(code.replace("spin_off", "spin-off").replace("_", " ").replace("+", " and "))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def commands(message: str) -> Markup:
    """A message for the terminal, with what is to be typed set as code."""
    pieces = _COMMAND.split(message)  # text, and then a match's two groups, in turns
    return Markup().join(
        Markup("<code>{}</code>").format(piece) if number % 3 else piece
        for number, piece in enumerate(pieces)
        if piece
    )
