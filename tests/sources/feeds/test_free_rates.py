"""The free rate services, against a local server that gives their real answers."""

from datetime import date

import pytest

from indexmill.jobs.intake.fetch import poll
from indexmill.jobs.publication.arrivals import missing_rates
from indexmill.ledger.store import Store
from tests import markets
from tests.sources.feeds.test_services import HTML, paths, server, stored  # noqa: F401

FOLDER = "/assets/document/"
SHORT = f"{FOLDER}17-Jul-26.pdf"
LONG = f"{FOLDER}mark-to-market-revaluation-exchange-rate-17-july-2026.pdf"
RATES, ECB = "/v2/rates", "/service/data/EXR/D..EUR.SP00.A"
DAY = date(2026, 7, 17)
BLEND = [{"date": "2026-07-17", "base": "USD", "quote": "PKR", "rate": 277.5}]


@pytest.fixture
def banks(server, monkeypatch):  # noqa: F811
    monkeypatch.delenv("INDEXMILL_LSEG_CLIENT_ID")
    for name in ("SBP", "ECB", "FRANKFURTER"):
        monkeypatch.setenv(f"INDEXMILL_{name}_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv(f"INDEXMILL_{name}_PAUSE", "0")
        monkeypatch.setenv(f"INDEXMILL_{name}_ENABLED", "true")
    return server


@pytest.fixture
def sample(reference):
    return lambda name: (reference / "raw" / name).read_bytes()


@pytest.mark.parametrize("name", ["sbp", "ecb", "frankfurter"])
def test_each_is_off_until_it_is_turned_on(banks, cli, monkeypatch, name):
    monkeypatch.delenv(variable := f"INDEXMILL_{name.upper()}_ENABLED")
    assert variable in cli("fetch", name, "--to", DAY).stderr
    assert banks.asked == []


@pytest.mark.parametrize("first", ["sbp-rates-card.html", "sbp-not-m2m-2026-06-01.pdf"])
def test_the_state_banks_table_is_looked_for_under_each_name(banks, cli, sample, first):
    banks.answers |= {SHORT: [sample(first)], LONG: [sample("sbp-m2m-2026-07-17.pdf")]}
    assert cli("fetch", "sbp", "--to", DAY).returncode == 0
    assert stored("fx") == [
        ("2026-07-17", "AED", pytest.approx(277.9612 / 75.6769), "SBP_M2M"),
        ("2026-07-17", "PKR", 277.9612, "SBP_M2M"),
    ]


def test_the_page_for_a_missing_file_serves_only_its_own_day(banks, cli, sample):
    banks.answers[SHORT] = banks.answers[f"{FOLDER}20-Jul-26.pdf"] = [sample("sbp-rates-card.html")]
    assert cli("fetch", "sbp", "--from", DAY, "--to", "2026-07-20").returncode == 0
    assert stored("fx") == [("2026-07-17", "PKR", 277.9612, "SBP_M2M")]


def test_a_past_month_falls_back_on_the_averages(banks, cli, sample):
    banks.answers[f"{FOLDER}BFER_Daily.xlsx"] = [sample("sbp-BFER_Daily.xlsx")]
    banks.answers[f"{FOLDER}01-Apr-26.pdf"] = [sample("sbp-m2m-2026-07-17.pdf")]
    assert cli("fetch", "sbp", "--from", "2026-04-01", "--to", "2026-04-02").returncode == 0
    assert stored("fx")[1] == ("2026-04-01", "PKR", pytest.approx(279.351786), "SBP_AVERAGE")
    assert (len(stored("fx")), paths(banks).count(f"{FOLDER}BFER_Daily.xlsx")) == (4, 1)


def test_only_the_day_that_is_asked_for_is_taken(banks, cli, sample, monkeypatch):
    monkeypatch.setenv("INDEXMILL_FRANKFURTER_CURRENCIES", "PKR,BDT")
    monkeypatch.setenv("INDEXMILL_ECB_CURRENCIES", "EUR")
    banks.answers |= {RATES: [sample("frankfurter-v2-rates.json")], ECB: [sample("ecb-rates.csv")]}
    assert "no PKR rate for 2026-10-16" in cli("fetch", "frankfurter", "--to", "2026-10-16").stderr
    assert banks.asked[0][1] == {"base": "USD", "quotes": "PKR,BDT", "date": "2026-10-16"}
    cli("fetch", "ecb", "--to", "2026-03-18")
    assert stored("fx") == [
        ("2026-03-18", "EUR", pytest.approx(1 / 1.15), "ECB_REFERENCE"),
        ("2026-10-16", "BDT", 123.2, "FRANKFURTER"),
    ]


@pytest.mark.parametrize("fault", [403, 503, "silence", "cut off", HTML, b"", b"[1]", b"%PDF-1"])
def test_a_failure_costs_the_next_source_and_a_later_poll_mends_it(banks, monkeypatch, fault):
    for name in ("SBP", "ECB") if fault == "silence" else ():
        monkeypatch.setenv(f"INDEXMILL_{name}_TIMEOUT", "0.1")
    banks.answers |= {SHORT: [fault], ECB: [fault], RATES: [BLEND]}
    lines = poll(DAY, ["fx"])
    assert {"sbp", "ecb"} <= {line[:3] for line in lines}
    assert stored("fx") == [("2026-07-17", "PKR", 277.5, "FRANKFURTER")]
    assert missing_rates(Store.open(), markets.definition(currencies=["PKR", "USD"]), DAY) == []
    monkeypatch.delenv("INDEXMILL_ECB_TIMEOUT", raising=False)
    banks.answers[ECB] = [b"CURRENCY,TIME_PERIOD,OBS_VALUE\nUSD,2026-07-17,1.25\n"]
    poll(DAY, ["fx"])
    assert stored("fx")[0] == ("2026-07-17", "EUR", 0.8, "ECB_REFERENCE")
