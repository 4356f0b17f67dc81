"""Line charts as inline SVG. They hold dates and numbers only, and the page's CSS colours them."""

import math
import re
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd
import pygal
from markupsafe import Markup
from pygal.etree import etree

# Text scales with the drawing, so each range of widths gets its own: width, and most date labels.
_SIZES = {"medium": (680, 8), "narrow": (320, 4)}
_DATE_STEPS = (
    *((step, "%d %b") for step in ("D", "2D", "W-MON", "2W-MON")),
    *((step, "%b %Y") for step in ("MS", "QS", "2QS")),
    *((f"{years}YS", "%Y") for years in (1, 2, 5, 10, 25, 100)),
)
_EPOCH = pd.Timestamp(0)


def line_chart(
    lines: pd.DataFrame,
    label: str,
    height: int = 280,
    percent: bool = False,
    launch: date = date.min,
) -> Markup:
    """One line for each column, over the dates of the index. It needs two days or more.

    A chart of percentages is filled towards zero. The days before ``launch`` are shaded.
    """
    low, high = _extent(lines)
    ticks = _round_values(low, high, max(height // 30, 5))
    decimals = max(
        0, -math.floor(math.log10((ticks[1] - ticks[0]) * (100 if percent else 1)) + 1e-9)
    )
    style = f"z,.{decimals}{'%' if percent else 'f'}"
    first, last = (day.date() for day in lines.index[[0, -1]])
    shaded = min((launch - first) / (last - first), 1)
    drawings = []
    for size, (width, most_dates) in _SIZES.items():
        chart = pygal.XY(
            width=width,
            height=height * 3 // 4 if size == "narrow" else height,
            margin=6,
            margin_right=14,
            spacing=4,
            style=pygal.style.Style(label_font_size=12),
            show_legend=False,
            show_dots=False,
            fill=percent,
            range=(low, high),
            truncate_label=-1,
            css=(),
            js=(),
            x_labels=list(_round_dates(lines.index[0], lines.index[-1], most_dates)),
            y_labels=[
                {"value": tick, "label": f"{tick:{style}}".replace("-", "−")} for tick in ticks
            ],
        )
        for _, line in lines.items():
            chart.add("", _points(line.dropna(), width // 3))
        drawings.append(
            Markup(
                '<svg class="{}" viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>'
            ).format(size, width, chart.config.height, label, _plot(chart, shaded))
        )
    return Markup().join(drawings)


def sparkline(line: "pd.Series[float]", label: str) -> Markup:
    """A line with no axes, which stretches to its box."""
    bare = dict.fromkeys(("show_x_labels", "show_y_labels", "show_legend", "show_dots"), False)
    chart = pygal.XY(width=200, height=44, margin=2, css=(), js=(), **bare)
    chart.add("", _points(line.dropna(), 120))
    return Markup(
        '<svg viewBox="0 0 200 44" preserveAspectRatio="none" role="img" aria-label="{}">{}</svg>'
    ).format(label, _plot(chart))


def _plot(chart: pygal.XY, shaded: float = 0) -> Markup:
    """The axes and lines alone, without the script, styles and tooltips of a standalone file."""
    plot = chart.render_tree().find("g/g[@class='plot']")
    height = plot.find("rect").get("height")
    for parent in list(plot.iter()):
        for child in [*parent.findall("title"), *parent.findall("rect")]:
            parent.remove(child)
        if "d" in parent.attrib:  # a tenth of a pixel is enough
            parent.set("d", re.sub(r"(\.\d)\d+", r"\1", parent.get("d")))
    if shaded > 0:  # that share of the first line's width
        line = plot.find("g[@class='series serie-0 color-0']/path").get("d")
        across = [float(each) for each in re.findall(r"-?[\d.]+", line)[::2]]
        width = shaded * (max(across) - min(across))
        box = {"x": f"{min(across)}", "width": f"{width:.1f}", "height": height}
        plot.insert(0, etree.Element("rect", {"class": "back-tested", **box}))
    text = re.sub(r' xmlns(:\w+)?="[^"]*"', "", etree.tostring(plot, encoding="unicode"))
    return Markup(text)


def _points(line: "pd.Series[float]", most: int) -> list[tuple[int, float]]:
    """Days since 1970 and values. A long line keeps its ends and each stretch's high and low."""
    values = line.to_numpy()
    kept = np.arange(len(values))
    if len(values) > most:
        stretch = kept * (most // 2) // len(values)
        rising = np.lexsort((values, stretch))
        lows = np.flatnonzero(np.diff(stretch, prepend=-1))
        kept = np.unique([0, *rising[lows], *rising[lows - 1], len(values) - 1])
    days = line.index.to_numpy("datetime64[D]").astype(int)
    return list(zip(days[kept].tolist(), values[kept].tolist(), strict=True))


def _extent(lines: pd.DataFrame) -> tuple[float, float]:
    """The lowest and highest value, with some air. A flat line gets a range of its own."""
    low, high = float(lines.min().min()), float(lines.max().max())
    air = (high - low) / 20 if high - low > 1e-9 * abs(high) else (abs(high) or 1) / 100
    return low - air, high + air if high else 0


def _round_values(low: float, high: float, most: int) -> list[float]:
    """Steps of 1, 2 or 5 times a power of ten within the range. Of five, at least two remain."""
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= least)
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _round_dates(first: pd.Timestamp, last: pd.Timestamp, most: int) -> Iterator[dict[str, object]]:
    for step, style in _DATE_STEPS:
        days = pd.date_range(first, periods=most + 1, freq=step)
        if days[-1] > last:
            for day in days[days <= last]:
                yield {"value": (day - _EPOCH).days, "label": day.strftime(style).lstrip("0")}
            return
