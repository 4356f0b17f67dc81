"""A week that can be worked out by hand, and a client's way of reading the files."""

import shutil
from datetime import date

import pandas as pd

from indexmill.jobs.intake.ingest import ingest
from indexmill.jobs.publication.run import run
from indexmill.ledger.store import Store
from indexmill.sources.reading import Reading
from tests import markets

MON, TUE, WED, THU, FRI = (date(2024, 1, day) for day in range(8, 13))

CLOSES = {
    "A": [50, 55, 27, 27, 28],
    "B": [30, 30, 30, 24, 25],
    "E": [10, 10, 11, 11, 11],
    "N": [None, None, None, 14, 15],
}
TABLES = {
    "securities": """security,name,exchange,country,currency,type
        A,Alpha,XTST,US,USD,common
        B,Beta,XTST,US,USD,common
        E,Epsilon,XTST,DE,EUR,common
        N,Newco,XTST,US,USD,common""",
    "fx": """date,currency,rate
        2024-01-08,EUR,0.5
        2024-01-09,EUR,0.4""",
    "withholding": "date,country,rate\n2000-01-01,US,0.3",
    "actions": """date,security,type,amount,new,held,other
        2024-01-09,B,dividend,1,,,
        2024-01-10,A,split,,2,1,
        2024-01-11,B,spin_off,,1,2,N""",
}
"""Each stock has 100 shares. Monday is the base date: USD 5,000 + 3,000 + 2,000, divisor 10.

Tuesday: A gains 500, the euro adds 500 to E, and B pays 100. PR is 1100 and TR 1110.
Wednesday: A splits, and is worth 5,400; E is worth 2,750. PR is 1115.
Thursday: B falls to 2,400, and gives 50 shares of N, worth 700. PR is 1125.
Friday: N has left, so 10,550 is 1125 points; the rest close at 10,850.
"""


def publish_week(until=FRI, closes=CLOSES, sample=False, rules=None, **tables):
    store = Store.open()
    ingest(store, Reading(markets.tables(closes, **TABLES | tables), sample=sample))
    definition = markets.definition(**{"currencies": ["USD", "EUR"]} | (rules or {}))
    outcome = run(store, definition, MON, until, accept="made by hand")
    assert outcome.published.head.last_day == until
    return store


_WEEKS = {}


def copy_of_week(home, until=FRI):
    """The plain week, published once for all the tests that only read it."""
    if until in _WEEKS:
        shutil.copytree(_WEEKS[until], home)
    else:
        _WEEKS[until] = shutil.copytree(publish_week(until).home, home.with_name("week"))
    return Store.open()


def client_file(folder, day, ending):
    """Split at every tab and line end, as the simplest reader does, and check the shape."""
    [path] = folder.rglob(f"{day:%Y%m%d}_*{ending}")
    header, *rows, footer = [line.split("\t") for line in path.read_text().splitlines()]
    assert footer == ["LINE COUNT:", str(len(rows))]
    assert {len(row) for row in rows} <= {len(header)}
    return pd.DataFrame(rows, columns=header)


def figures(rows, column):
    return dict(zip(rows["TICKER"], map(float, rows[column]), strict=True))
