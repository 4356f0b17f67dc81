"""Every cell of the four tables of corporate action treatments, worked out by hand.

From Friday to Monday, A is at 10 with 100 shares and B is at 20 with 150. The event is on Tuesday.

    weighting        value of A   value of B   AWF of A   divisor at level 1000
    market cap       1000         3000         1          4
    non-market cap   1600         2400         1.6        4      (B capped at 60%)
    price            10           20           1          0.03
    equal            2000         2000         2          4
"""

from typing import NamedTuple

import pytest

from indexmill.calculation.engine import launch
from tests import markets

WEIGHTINGS = {
    "market_cap": {},
    "non_market_cap": {"weighting": {"cap": 0.6}, "maintenance": {"treatment": "non_market_cap"}},
    "price": {"weighting": {"scheme": "price"}},
    "equal": {"weighting": {"scheme": "equal"}},
}
ACTIONS = "date,security,type,amount,new,held,price,other,shares,iwf\n"
MEMBERS = "index,security,start,end\ntest,B,2024-01-01,\n"
A_STAYS, A_LEAVES = "test,A,2024-01-01,\n", "test,A,2024-01-01,2024-01-08\n"
C_JOINS = "test,C,2024-01-09,\n"  # at 5, with 100 shares


class Cell(NamedTuple):
    price: float
    shares: float
    awf: float
    divisor: float


def event(name, stock, *cells, action="", members=A_STAYS, a=(10, 10, 10), day="2024-01-09"):
    return [
        pytest.param(
            weighting,
            stock,
            action,
            members,
            a,
            day,
            cell and Cell(*cell),
            id=f"{name}-{weighting}",
        )
        for weighting, cell in zip(WEIGHTINGS, cells, strict=True)
    ]


SPIN_OFF = "spin_off,,1,2,,S,,"  # one S, worth 4, for two A
# fmt: off
CELLS = [
    *event("addition", "C", (5, 100, 1, 4.5), (5, 100, 1, 4.5), (5, 1, 1, 0.035), (5, 100, 4, 6),
           members=A_STAYS + C_JOINS),
    *event("deletion", "B", (20, 150, 1, 3), (20, 150, 0.8, 2.4), (20, 1, 1, 0.02),
           (20, 150, 2 / 3, 2), members=A_LEAVES),
    *event("replacement", "C", (5, 100, 1, 3.5), (5, 100, 1, 2.9), (5, 1, 1, 0.025), (5, 100, 4, 4),
           members=A_LEAVES + C_JOINS),
    *event("shares", "A", (10, 200, 1, 5), (10, 200, 0.8, 4), (10, 1, 1, 0.03), (10, 200, 1, 4),
           action="share_change,,,,,,200,"),
    *event("iwf", "A", (10, 100, 1, 3.5), (10, 100, 3.2, 4), (10, 1, 1, 0.03), (10, 100, 4, 4),
           action="share_change,,,,,,,0.5"),
    *event("split", "A", (5, 200, 1, 4), (5, 200, 1.6, 4), (5, 1, 1, 0.025), (5, 200, 2, 4),
           action="split,,2,1,,,,", a=(10, 5, 5)),
    *event("reverse_split", "A", (40, 25, 1, 4), (40, 25, 1.6, 4), (40, 1, 1, 0.06), (40, 25, 2, 4),
           action="split,,1,4,,,,", a=(10, 40, 40)),
    *event("dividend", "A", (10, 100, 1, 4), (10, 100, 1.6, 4), (10, 1, 1, 0.03), (10, 100, 2, 4),
           action="dividend,1,,,,,,"),
    *event("special", "A", (8, 100, 1, 3.8), (8, 100, 1.6, 3.68), (8, 1, 1, 0.028),
           (8, 100, 2, 3.6), action="special_dividend,2,,,,,,", a=(10, 8, 8)),
    *event("rights", "A", (8, 200, 1, 4.6), (8, 200, 1, 4), (8, 1, 1, 0.028), (8, 200, 1.25, 4),
           action="rights,,1,1,6,,,", a=(10, 8, 8)),
    *event("rights_out_of_the_money", "A", (10, 100, 1, 4), (10, 100, 1.6, 4), (10, 1, 1, 0.03),
           (10, 100, 2, 4), action="rights,,1,1,10,,,"),
    *event("spin_off_parent", "A", (10, 100, 1, 4), (10, 100, 1.6, 4), (8, 1, 1, 0.028),
           (10, 100, 2, 4), action=SPIN_OFF, a=(10, 8, 8)),
    *event("spin_off_line", "S", (0, 50, 1, 4), (0, 50, 1.6, 4), None, (0, 50, 2, 4),
           action=SPIN_OFF, a=(10, 8, 8)),
    *event("spin_off_exit", "A", (8, 100, 1, 3.8), (8, 100, 1.6, 3.68), (8, 1, 1, 0.028),
           (8, 100, 2.5, 4), action=SPIN_OFF, a=(10, 8, 8), day="2024-01-10"),
]
# fmt: on


def calculate(weighting, action, members, a):
    market = markets.market(
        {"A": [10, *a], "B": [20] * 4, "C": [5] * 4, "S": [None, None, 4, 4]},
        start="2024-01-05",
        counts={"B": 150},
        members=MEMBERS + members,
        actions=ACTIONS + (action and f"2024-01-09,A,{action}"),
    )
    return launch(markets.definition(**WEIGHTINGS[weighting]), market)


@pytest.mark.parametrize("weighting, stock, action, members, a, day, cell", CELLS)
def test_cell(weighting, stock, action, members, a, day, cell):
    result = calculate(weighting, action, members, a)
    assert markets.levels(result) == pytest.approx([1000] * 4)
    rows = markets.on(result.constituents, day).query("security == @stock")
    if cell is None:
        assert rows.empty
        return
    (divisor,) = set(markets.on(result.levels, day)["divisor"])
    assert (*rows[["open_price", "shares", "awf"]].iloc[0], divisor) == pytest.approx(tuple(cell))


@pytest.mark.parametrize(
    "weighting, points",
    [("market_cap", 25), ("non_market_cap", 40), ("price", 100 / 3), ("equal", 50)],
)
def test_an_ordinary_dividend_is_reinvested_across_the_index(weighting, points):
    result = calculate(weighting, "dividend,1,,,,,,", A_STAYS, (10, 10, 10))
    assert markets.levels(result, return_type="TR") == pytest.approx(
        [1000, 1000, *[1000 + points] * 2]
    )


def test_an_equal_weighted_replacement_for_a_stock_deleted_at_zero_takes_its_last_weight():
    market = markets.market(
        {"A": [10, 10], "B": [20] * 3, "C": [5] * 3},
        counts={"B": 150},
        members=MEMBERS + A_STAYS + "test,C,2024-01-10,",
        actions="date,security,type,price\n2024-01-10,A,delete,0",
    )
    result = launch(markets.definition(**WEIGHTINGS["equal"]), market)
    assert markets.levels(result) == pytest.approx([1000, 500, 500])
    assert list(markets.on(result.constituents, "2024-01-10")["weight"]) == pytest.approx([0.5] * 2)
    assert result.state.divisors == {"USD": pytest.approx(8)}


def test_a_spin_off_that_replaces_a_member_of_an_equal_weighted_index_takes_that_members_weight():
    members = "test,S,2024-01-10,\ntest,C,2024-01-01,2024-01-09\n" + A_STAYS
    result = calculate("equal", SPIN_OFF, members, (10, 8, 8))
    last = markets.on(result.constituents, "2024-01-10")
    assert dict(zip(last["security"], last["weight"], strict=True)) == pytest.approx(
        dict.fromkeys("ABS", 1 / 3)
    )
