"""Schedules and country statuses of the built-in indices, against a wall calendar and the texts."""

from datetime import date

import numpy as np
import pytest

from indexmill.market.builtin import CountryFact
from indexmill.market.tables import TABLES
from indexmill.methodology.catalog.geography import countries
from indexmill.methodology.catalog.loading import load_definition
from indexmill.methodology.in_force.timeline import rebalances


@pytest.mark.parametrize(
    ("index", "count", "reference", "prices", "last_close", "effective"),
    [
        ("global-bmi", 4, "02-29", "03-06", "03-15", "03-18"),
        ("pan-asia-health-care-50", 2, "02-29", "03-06", "03-15", "03-18"),
        ("africa-40", 2, "05-17", "06-12", "06-21", "06-24"),
        ("access-africa", 2, "03-29", "04-19", "04-30", "05-01"),
        ("select-frontier", 2, "03-29", "04-19", "04-30", "05-01"),
        ("vietnam-core", 4, "02-16", "03-06", "03-15", "03-18"),
        ("gcc-40", 4, "02-23", "03-06", "03-17", "03-18"),  # calculated on Sundays too
        ("saudi-arabia-shariah-18-capped", 12, "12-31", "01-10", "01-21", "01-22"),
    ],
)
def test_the_first_rebalance_of_2024(index, count, reference, prices, last_close, effective):
    found = rebalances(load_definition(index), None, date(2024, 1, 1), date(2024, 12, 31))
    first = found[0]
    days = (first.reference, first.prices, first.last_close, first.effective)
    assert len(found) == count
    assert [f"{day:%m-%d}" for day in days] == [reference, prices, last_close, effective]


@pytest.mark.parametrize(
    ("day", "status", "count"),
    [
        ("2019-06-28", "developed", 25),
        ("2019-06-28", "emerging", 24),
        ("2024-04-30", "frontier", 32),
        ("2024-04-30", "standalone", 8),
    ],
)
def test_the_number_of_countries_of_each_status(day, status, count):
    statuses = CountryFact("countries", "status", TABLES["countries"].empty(), "none")
    assert (statuses.on(np.datetime64(day), np.array(list(countries()))) == status).sum() == count
