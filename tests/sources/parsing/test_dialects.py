"""Tables written in random dialects are read back equal or refused, and never different."""

import csv
import gzip
import io
import random
import re
from datetime import date, timedelta
from decimal import Decimal

import pytest

from indexmill.errors import InputError
from tests.sources.files import read, rows, workbook, zipped

DATE_FORMATS = {
    "dmy": ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%y", "%d/%m/%Y %H:%M", "%d%m%Y"],
    "mdy": ["%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y %I:%M %p"],
    "ymd": ["%Y-%m-%d", "%Y%m%d", "%y/%m/%d", "%d-%b-%y", "%B %d, %Y", "serial"],
}


def written_number(value, mark, separator, lakhs):
    whole, _, decimals = f"{value:f}".partition(".")
    places = r"(?<=\d)(?=(\d\d)*\d{3}$)" if lakhs else r"(?<=\d)(?=(\d{3})+$)"
    return re.sub(places, separator, whole) + (mark + decimals if decimals else "")


def written_date(day, pattern):
    return str((day - date(1899, 12, 30)).days) if pattern == "serial" else day.strftime(pattern)


def random_case(seed):
    """Few rows, and three decimals or none, are what makes a file ambiguous."""
    rng = random.Random(seed)
    start = date(2015, 1, 1) + timedelta(rng.randrange(4000))
    days = [
        start + timedelta(n) for n in rng.sample(range(rng.choice([8, 40, 900])), rng.randint(1, 6))
    ]
    places, size = rng.choice([0, 2, 3, 3]), rng.choice([4, 6, 9])
    truth = [
        (
            day,
            rng.choice(["NA", "007", "786"]),
            Decimal(rng.randrange(1, 10**size)).scaleb(-places),
            Decimal(rng.randrange(10**size)),
        )
        for day in days
    ]
    order, mark, delimiter = rng.choice(list(DATE_FORMATS)), rng.choice(".,"), rng.choice(",;\t|")
    separators = ["", " ", "'", "," if mark == "." else "."]
    if (mark, delimiter, places) == (",", ",", 0):
        separators.pop()  # a comma-separated 1.234 is, byte for byte, a clean file
    style = mark, rng.choice(separators), rng.random() < 0.3
    pattern, sign = rng.choice(DATE_FORMATS[order]), rng.choice(["", "", "Rs ", "$"])
    header = rng.choice(
        [["date", "security", "close", "volume"], ["DATE", "Symbol", "Price", "Vol."]]
    )
    lines = [header] + [
        [written_date(d, pattern), s, sign + written_number(c, *style), written_number(v, *style)]
        for d, s, c, v in truth
    ]
    shuffled, pad = rng.sample(range(4), 4), rng.choice(["", "", " "])
    lines = [[pad + line[column] + pad for column in shuffled] for line in lines]
    lines = (
        rng.choice([[], [["Daily prices"], []]]) + lines + rng.choice([[], [[], ["Source: us"]]])
    )
    text = io.StringIO()
    quoting, end = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end).writerows(lines)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    pack = rng.choice(
        [bytes, bytes, gzip.compress, lambda x: zipped({"a.csv": x}), lambda _: workbook(a=lines)]
    )
    expected = sorted(((str(d), s, float(c), float(v)) for d, s, c, v in truth), key=str)
    return pack(content), expected, {"date_format": order, "decimal": mark}


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(200, 2000), marks=pytest.mark.slow)], ids=str
)
def test_equal_or_refused(tmp_path, seeds):
    refused = 0
    for seed in seeds:
        content, expected, options = random_case(seed)
        try:
            reading = read(tmp_path, "prices.csv", content)
        except InputError as error:
            refused += 1
            assert re.search("--date-format|--decimal", str(error)), seed
            reading = read(tmp_path, "prices.csv", content, **options)
        assert rows(reading.tables["prices"]) == expected, seed
    assert 0 < refused < len(seeds) / 2


def test_a_damaged_file_is_read_or_refused_and_never_a_crash(tmp_path):
    refused = 0
    for seed in range(200):
        rng, content = random.Random(seed), bytearray(random_case(seed)[0])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.choice([0, 1, 9])] = rng.choice([b"", b'"', b"\n", b",", b"\xe9"])
        try:
            read(tmp_path, "prices.csv", bytes(content))
        except InputError:
            refused += 1
    assert 0 < refused < 200
