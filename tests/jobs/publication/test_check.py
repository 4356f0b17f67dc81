"""`check` and `confirm`, as an operator meets them."""

import re
from datetime import date

import pytest

from indexmill.ledger.store import Store
from indexmill.sources.sample.writer import write_sample

INDEX, BASE = "pakistan-35-20", ("--from", "2024-04-15")
HEADER = "date,security,type,amount,new,held\n"


@pytest.fixture
def split(tmp_path, cli):
    """The store has the sample without ZHOP's split of 23 April, which this file has."""
    write_sample(market := tmp_path / "market", to=date(2024, 4, 26))
    lines = (market / "actions.csv").read_text().splitlines(keepends=True)
    (market / "actions.csv").write_text("".join(line for line in lines if ",split," not in line))
    assert cli("ingest", market).returncode == 0
    (file := tmp_path / "actions.csv").write_text(HEADER + "2024-04-23,ZHOP,split,,5,1\n")
    return file


def last_published():
    return Store.open().head(INDEX).last_day


def test_a_missing_split_holds_its_day_until_it_is_put_back(cli, split):
    checked = cli("check", INDEX, *BASE)
    assert checked.returncode == 1
    assert re.search("2024-04-23 ZHOP, price_move: .* a 5-for-1 split", checked.stdout)
    assert "is held on 2024-04-23" in checked.stderr
    assert Store.open().head(INDEX) is None
    assert cli("run", INDEX, *BASE).returncode == 1
    assert last_published() == date(2024, 4, 22)

    assert cli("ingest", split).returncode == 0
    assert "2024-04-23 to 2024-04-26: holds 0" in cli("check", INDEX).stdout
    assert Store.open().findings.holds(INDEX) == []
    assert cli("run", INDEX).returncode == 0
    assert last_published() == date(2024, 4, 26)


@pytest.mark.slow
def test_a_confirmed_figure_is_published_and_stays_listed(cli, split):
    move, previous = re.findall(r"confirm (\w+) --reason", cli("check", INDEX, *BASE).stdout)[:2]
    assert cli("confirm", move, "--reason", " ").returncode == 2
    assert cli("confirm", move, "nothing", "--reason", "typo").returncode == 2
    assert cli("confirm", move, "--reason", "It [b]did[/b] fall").returncode == 0
    assert cli("check", INDEX, *BASE).returncode == 1
    assert f"indexmill run {INDEX}" in cli("confirm", previous, "--reason", "So it is").stdout
    assert cli("run", INDEX, *BASE).returncode == 0

    checked = cli("check", INDEX)
    assert checked.returncode == 0
    assert re.search(r"Confirmed by .+: It \[b\]did\[/b\] fall", checked.stdout)
    assert "2024-04-15 to 2024-04-26: holds 0, confirmed 2" in checked.stdout
    assert "ZHOP" not in cli("check", INDEX, "--from", "2024-04-24").stdout
    assert "ZHOP" not in cli("check", INDEX, "--to", "2024-04-22").stdout


@pytest.mark.slow
def test_a_payout_above_the_price_cannot_be_confirmed(cli, split):
    split.write_text(split.read_text() + "2024-04-25,ZTEA,special_dividend,5000,,\n")
    assert cli("ingest", split).returncode == 0
    checked = cli("check", INDEX, *BASE)
    [id] = re.findall(r"hold (\w+)\] .* 2024-04-25 ZTEA.* face value", checked.stdout)
    assert checked.returncode == 1
    assert cli("confirm", id, "--reason", "Generous").returncode == 2
    assert cli("run", INDEX, *BASE, "--accept", "Generous").returncode == 1
    assert last_published() == date(2024, 4, 24)


def test_bad_usage_says_what_to_do(cli):
    empty = cli("check", INDEX)
    assert (empty.returncode, "indexmill ingest" in empty.stderr) == (2, True)
    swapped = cli("check", INDEX, *BASE, "--to", "2024-01-01")
    assert (swapped.returncode, "Swap them" in swapped.stderr) == (2, True)
