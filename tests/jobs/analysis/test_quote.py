import pytest

from tests.clients import MON, TUE, copy_of_week, publish_week

pytestmark = pytest.mark.usefixtures("quick")


@pytest.fixture
def quote(cli, tmp_path):
    def of(text, *options):
        (tmp_path / "trades.csv").write_text(text.replace(" ", ""))
        return cli("quote", "test", tmp_path / "trades.csv", *options)

    return of


def levels(done, series="USD PR"):
    """By time. A level that is held is negative."""
    rows = [line.split() for line in done.stdout.splitlines()[2:]]
    return {
        row[0]: float(row[-2].replace(",", "")) * (-1 if "held" in row else 1)
        for row in rows
        if row[1:3] == series.split()
    }


def test_closing_prices_give_the_closing_levels_and_nothing_is_stored(home, quote):
    store = copy_of_week(home, MON)
    version = store.version()
    done = quote("security,price\nA,55\nB,30\nE,10", "--threshold", 0.3)
    assert done.returncode == 0
    expected = {"USD PR": 1100, "USD TR": 1110, "USD NTR": 1107, "EUR PR": 880, "EUR TR": 888}
    assert {series: levels(done, series)["latest"] for series in expected} == expected
    assert store.version() == version


def test_a_stock_counts_at_its_adjusted_close_until_it_trades(home, quote):
    copy_of_week(home, TUE)  # A splits overnight: 200 shares at 27.50
    done = quote("time,symbol,last\n10:00:05,A,28\n9:59:00,B,31\n10:00:05,OTHER,5")
    assert levels(done) == {"9:59:00": 1110, "10:00:05": 1120}
    assert "at the adjusted close: E." in done.stderr


def test_the_special_opening_quotation_takes_each_first_trade(home, quote):
    copy_of_week(home, TUE)
    trades = "time,security,price\n09:31,A,29\n09:30,A,28\n11:00,B,31\n12:00,B,32"
    assert levels(quote(trades, "--open")) == {"open": 1120}
    bars = "security,open,close\nA,28,30\nB,31,30"
    assert levels(quote(bars, "--open")) == {"open": 1120}
    assert levels(quote(bars)) == {"latest": 1150}


def test_an_outlier_is_held_until_it_falls_back_or_is_confirmed(home, quote):
    copy_of_week(home, TUE)
    trades = "time,security,price\n10:00,B,31\n10:01,B,40"
    held = quote(trades)
    assert (held.returncode, levels(held)) == (1, {"10:00": 1110, "10:01": 1110})
    assert "B at 40 was held at 31 (10:01)." in held.stderr
    back = quote(trades + "\n10:02,B,32")
    assert (back.returncode, levels(back)["10:02"]) == (0, 1120)
    confirmed = quote(trades, "--confirm", "B")
    assert (confirmed.returncode, levels(confirmed)["10:01"]) == (0, 1200)


def test_a_level_that_jumps_is_held_too(home, quote):
    copy_of_week(home, TUE)
    trades = "security,price\nA,32\nB,35"  # under 20% each, and 12.7% of the index
    held = quote(trades)
    assert (held.returncode, levels(held)) == (1, {"latest": -1100})
    assert levels(quote(trades, "--confirm", "test")) == {"latest": 1240}


def test_a_snapshot_that_is_not_of_this_index_and_day_is_refused(home, quote):
    copy_of_week(home, TUE)
    for text, complaint in {
        "date,security,price\n2024-01-09,A,55": "the day to quote is 2024-01-10",
        "timestamp,security,price\n2024-01-11T10:00:00Z,A,28": "is dated 2024-01-11",
        "security,price\nZ,1": "no price for any constituent",
        "security,price\nA,0": "no price for any constituent",
        "security,price\nA,-1": "is negative",
        "time,security,price\nnoon,A,28": "line 2: 'noon' is not a time",
    }.items():
        done = quote(text)
        assert (done.returncode, complaint in done.stderr) == (2, True), done.stderr
    assert quote("security,price\nA,28", "--confirm", "Z").returncode == 2


def test_a_terminated_index_has_no_quote_and_no_opening_file(quote):
    store = publish_week(
        TUE, decisions="date,decision,index,reason\n2024-01-10,terminate,test,Ended"
    )
    assert "holds nothing after the close of 2024-01-09" in quote("security,price\nA,28").stderr
    assert not list(store.published_folder("test").rglob("20240109_*_ADJ.SDC"))
