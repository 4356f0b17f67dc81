"""Selection rules, worked out by hand. A letter is a stock; capitals are current constituents."""

import numpy as np
import pytest

from indexmill.calculation import engine
from indexmill.methodology.rules.selection import (
    CoverageTarget,
    Selection,
    select_to_coverage,
    select_with_buffer,
)
from tests.markets import definition, market


def chosen(ranking, selected):
    return "".join(np.array(list(ranking))[selected]).lower()


def current(ranking):
    return np.array([letter.isupper() for letter in ranking])


@pytest.mark.parametrize(
    ("rule", "ranking", "countries", "expected"),
    [
        ({"count": 3}, "abcDE", "xxxxx", "abc"),
        ({"count": 4, "always": 2, "buffer": 6}, "abcdefg", "xxxxxxx", "abcd"),
        ({"count": 4, "always": 2, "buffer": 6}, "abcdeFG", "xxxxxxx", "abcf"),  # g is 7th
        ({"count": 4, "always": 2, "buffer": 6}, "abcDEFg", "xxxxxxx", "abde"),  # no room for f
        ({"count": 2, "always": 0, "buffer": 4}, "abCDe", "xxxxx", "cd"),
        ({"count": 4, "always": 2, "buffer": 6}, "abc", "xxx", "abc"),
        ({"count": 4, "per_country": 2}, "abcdef", "xxxyzz", "abde"),
        ({"per_country": 2}, "abcdef", "xxxyyy", "abde"),
        # Without c and d, f ranks 4th, inside the buffer. c's being current does not save it.
        ({"count": 3, "always": 2, "buffer": 4, "per_country": 2}, "abCdeF", "xxxxyy", "abf"),
    ],
)
def test_count_buffer_and_limit_per_country(rule, ranking, countries, expected):
    selected, _ = select_with_buffer(Selection(**rule), current(ranking), np.array(list(countries)))
    assert chosen(ranking, selected) == expected


def test_a_reason_does_not_contradict_the_rank_beside_it():
    rule = Selection(count=4, always=2, buffer=5, per_country=1)
    _, reasons = select_with_buffer(rule, current("abcdEF"), np.array(list("xxyzuv")))
    assert reasons == [
        "in the top 2",
        "1 of its country rank higher",
        "in the top 2 once each country is limited to 1",
        "the 4 places are filled",
        "current constituent in the top 5",
        "current constituent in the top 5 once each country is limited to 1",
    ]


@pytest.mark.parametrize(
    ("ranking", "percents", "min_count", "expected"),
    [
        # Running totals: 60, 85, 88, 90.5, 92.5, 94, 95. c crosses 87.
        ("abcdefg", [60, 25, 3, 2.5, 2, 1.5, 1], 0, "abcd"),
        ("abcdEfg", [60, 25, 3, 2.5, 2, 1.5, 1], 0, "abce"),  # 88 + 2 is 90
        ("abcdeFg", [60, 25, 3, 2.5, 2, 1.5, 1], 0, "abcdf"),  # 89.5 with f, so d too
        ("abcdefG", [60, 25, 3, 2.5, 2, 1.5, 1], 0, "abcd"),  # g starts at 94
        ("abcdEFg", [60, 25, 3, 2.5, 2, 1.5, 1], 0, "abce"),
        ("abcdefg", [60, 25, 3, 2.5, 2, 1.5, 1], 6, "abcdef"),
        ("abc", [40, 20, 10], 30, "abc"),
    ],
)
def test_coverage_target(ranking, percents, min_count, expected):
    rule = CoverageTarget(target=0.9, always=0.87, buffer=0.93, min_count=min_count)
    selected, _ = select_to_coverage(rule, current(ranking), np.array(percents) / 100)
    assert chosen(ranking, selected) == expected


def selections(securities, closes, end="2024-03-18", countries=None, **rules):
    """The stocks selected at each rebalance from March 2024. Every stock has 100 shares."""
    texts = {"securities": "security,name,exchange,country,currency,type,company\n" + securities}
    texts |= {"countries": countries} if countries else {}
    made = market({name: [close] * 130 for name, close in closes.items()}, **texts)
    result = engine.launch(
        definition(**{"schedule": {}} | rules), made, end=np.datetime64(end).item()
    )
    rows = result.rebalances.query("selected")
    return rows.groupby("effective_date")["security"].sum().tolist()


TWO_CLASSES = """A,,XTST,US,USD,common,Acme
    B,,XTST,US,USD,common,Acme
    C,,XTST,US,USD,common,
    D,,XTST,US,USD,common,"""


@pytest.mark.parametrize(("per", "expected"), [("stock", "CD"), ("company", "ABC")])
def test_a_company_ranks_by_the_sum_of_its_lines(per, expected):
    closes = {"A": 6, "B": 5, "C": 10, "D": 8}
    assert selections(TWO_CLASSES, closes, selection={"count": 2, "per": per}) == [expected]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"share_classes": "all"}, "ABC"),
        ({"share_classes": "primary"}, "AC"),
        ({"share_classes": "primary", "eligible": {"except_exchanges": ["XBUL"]}}, "BC"),
        ({"share_classes": "designated"}, "AC"),
        ({"share_classes": "designated", "eligible": {"except_exchanges": ["XBUL"]}}, "BC"),
    ],
)
def test_a_receipt_stands_in_only_for_shares_that_are_not_eligible(rules, expected):
    securities = """A,,XBUL,BG,USD,common,Acme
        B,,XASE,BG,USD,adr,Acme
        C,,XASE,BG,USD,adr,"""
    assert selections(securities, {"A": 5, "B": 50, "C": 5}, **rules) == [expected]


@pytest.mark.parametrize(("reviewed", "june"), [(False, "A"), (True, "B")])
def test_a_change_of_status_can_bring_a_selection_forward(reviewed, june):
    found = selections(
        "A,,XTST,KE,USD,common,\nB,,XTST,EG,USD,common,",
        {"A": 5, "B": 9},
        end="2024-06-24",
        countries="date,country,status\n2024-05-01,EG,frontier",
        universe={"status": ["frontier"]},
        selection={"count": 1, "on_status_change": reviewed},
        schedule={"reconstitution_months": [3]},
    )
    assert found == ["A", june]


def test_an_index_says_which_optional_column_it_went_without():
    rules = definition(float_factor="iwf_domestic", universe={"offshore": False})
    assert engine.launch(rules, market({"A": [1, 1]})).notes["text"].tolist() == [
        "The column `iwf_domestic` of the shares table has no value, so `iwf` serves. "
        "The column `offshore` of the attributes table has no value, so no company counts as "
        "offshore."
    ]
