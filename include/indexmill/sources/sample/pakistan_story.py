"""The invented companies of the Pakistan sample, and the one-off events that befall them."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

FIRST_DAY = date(2022, 12, 1)

# From the largest and most traded down. The last two are listed later.
_NAMES = """
    Teacup Marzipan Hopscotch Lullaby Origami Doodle Pinwheel Gumdrop Riddle Snowglobe
    Jigsaw Kazoo Bubble Confetti Daydream Eggshell Fable Giggle Hammock Inkblot
    Jellybean Kite Limerick Mitten Noodle Oddball Pancake Quibble Ragdoll Seesaw
    Thimble Ukulele Vanilla Waffle Yoyo Acorn Bobbin Crayon Domino Elbow
    Fiddle Gizmo Hiccup Igloo Juggler Kettle Lollipop Muffin Nutmeg Otter
    Pickle Quokka Rhubarb Sprinkle Toffee Umbrella Velvet Whistle Zigzag Tadpole
"""
_TRADES = (
    ("Petroleum", "Energy", "10102020"),
    ("Bank", "Financials", "40101010"),
    ("Fertilizer", "Materials", "15101030"),
    ("Power", "Utilities", "55105010"),
    ("Cement", "Materials", "15102010"),
    ("Software", "Information Technology", "45103010"),
    ("Motors", "Consumer Discretionary", "25102010"),
    ("Foods", "Consumer Staples", "30202030"),
    ("Pharma", "Health Care", "35202010"),
    ("Textiles", "Consumer Discretionary", "25203030"),
    ("Telecom", "Communication Services", "50101020"),
    ("Cables", "Industrials", "20104010"),
)
IDS = [f"Z{name[:3].upper()}" for name in _NAMES.split()]


class Event(NamedTuple):
    date: date
    security: str
    type: str
    new: float = np.nan
    held: float = np.nan
    size: float = np.nan  # an amount, price or count, as a multiple of the last close or count
    other: str | None = None


EVENTS = (
    Event(date(2023, 10, 17), "ZORI", "bonus", new=10, held=100),
    Event(date(2024, 4, 23), "ZHOP", "split", new=5, held=1),
    Event(date(2024, 7, 9), "ZDOO", "rights", new=1, held=4, size=0.7),
    Event(date(2024, 8, 20), "ZTEA", "special_dividend", size=0.06),
    Event(date(2024, 10, 22), "ZGUM", "delete"),
    Event(date(2025, 1, 21), "ZPIN", "share_change", size=1.12),
    Event(date(2025, 4, 15), "ZORI", "spin_off", new=1, held=2, size=0.3, other="ZTAD"),
    Event(date(2025, 7, 22), "ZRID", "merger", held=100, other="ZLUL"),
    Event(date(2025, 10, 14), "ZMAR", "bonus", new=20, held=100),
    Event(date(2025, 12, 16), "ZDOO", "split", new=2, held=1),  # after a rebalance's price date
)
LISTINGS = {"ZZIG": date(2024, 5, 6), "ZTAD": date(2025, 4, 18)}
FLOTATION = "ZZIG"
UNPRICED = {date(2025, 11, 18): "ZPIN"}
DEVALUATIONS = {date(2023, 2, 7): 0.06, date(2025, 8, 5): 0.04}


def securities() -> pd.DataFrame:
    trades = [_TRADES[number % len(_TRADES)] for number in range(len(IDS))]
    words, sectors, codes = zip(*trades, strict=True)
    names = [f"{name} {word} (sample)" for name, word in zip(_NAMES.split(), words, strict=True)]
    listing = {"exchange": "XKAR", "country": "PK", "currency": "PKR", "type": "common"}
    return pd.DataFrame(
        {"security": IDS, "name": names, **listing, "sector": sectors, "gics": codes}
    )


def members() -> pd.DataFrame:
    """The whole list whatever the last day, since filling in an `end` would alter a row."""
    spells: list[tuple[str, date, date | None]] = [
        *((security, FIRST_DAY, None) for security in IDS[:44]),
        (IDS[44], FIRST_DAY, date(2024, 3, 15)),
        (IDS[45], FIRST_DAY, date(2025, 3, 21)),
        (IDS[46], date(2024, 3, 18), None),
        (FLOTATION, date(2024, 9, 23), None),
    ]
    frame = pd.DataFrame(spells, columns=["security", "start", "end"])
    frame.insert(0, "index", "pakistan-bmi")
    return frame.astype({"start": "datetime64[s]", "end": "datetime64[s]"})
