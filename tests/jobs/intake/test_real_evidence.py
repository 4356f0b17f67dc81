"""Five years of the exchange's evidence, against the reference table of typed actions."""

import pandas as pd
import pytest

from benchmarks import unattended

pytestmark = pytest.mark.slow

# The typed table takes a face value of Rs 10 for these, and has a few other amounts wrong.
MISTYPED = {"AGTL", "DYNO", "HABSM", "NRSL", "SPEL", "ZAL", "COLG", "UDPL", "ICL", "SEARL"}


@pytest.fixture(scope="module")
def exchange(reference):
    return unattended.exchange_market(reference)


def test_what_is_entered_has_the_typed_terms(exchange):
    tables, typed = exchange
    both = unattended.entered(tables).merge(typed, on=["date", "security", "type"])
    ratios = (both[f"new_{side}"] / both[f"held_{side}"] for side in "xy")
    differs = (both["amount_x"] - both["amount_y"]).abs() > 0.011
    differs |= pd.Series.sub(*ratios).abs() > 1e-4
    assert len(both) > 1250
    assert set(both.loc[differs, "security"]) <= MISTYPED


def test_at_most_five_days_need_a_person_and_the_price_level_is_the_typed_one(exchange, reference):
    tables, typed = exchange
    days, held, levels = unattended.count(tables, typed, [tables["shares"]])
    assert (days, len(held) <= 5) == (1080, True)
    expected = pd.read_csv(reference / "expected/psx/levels.csv", parse_dates=["date"])
    both = levels.merge(
        expected.query("return_type == 'PR'"), on=["date", "currency", "return_type"]
    )
    assert len(both) > 2000
    assert both["level_x"].to_numpy() == pytest.approx(both["level_y"].to_numpy(), rel=1e-9)
