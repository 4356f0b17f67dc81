import pytest

from indexmill.jobs.intake.ingest import ingest
from indexmill.jobs.publication.arrivals import first_gap, possible_holidays, unpublished_days
from indexmill.sources.reading import Reading
from tests import markets
from tests.stores import DEFINITION, jan, market_tables, prices


@pytest.mark.parametrize("tables", [(), ("securities",)])
def test_a_store_without_prices_lacks_the_day_asked_for(local, tables):
    ingest(local.store, Reading({name: market_tables()[name] for name in tables}))
    assert first_gap(local.store, DEFINITION, jan(21)).day == jan(19)  # the 21st is a Sunday
    assert unpublished_days(local.store, DEFINITION, jan(21)) == []
    assert possible_holidays(local.store, DEFINITION, jan(21)) == []


def test_the_gap_is_the_first_trading_day_without_prices(local):
    local.publish(jan(22))
    local.ingest(prices=prices(jan(23)))
    local.ingest(prices=prices(jan(25)))
    assert first_gap(local.store, DEFINITION, jan(23)) is None
    assert first_gap(local.store, DEFINITION, jan(26)) == (jan(24), "XTST")
    local.ingest(holidays="exchange,date,kind\nXTST,2024-01-24,unexpected")
    assert first_gap(local.store, DEFINITION, jan(25)) is None
    assert unpublished_days(local.store, DEFINITION, jan(28)) == [jan(23), jan(25), jan(26)]
    assert possible_holidays(local.store, DEFINITION, jan(28)) == []  # it was declared


def test_one_exchange_of_two_is_a_gap(local):
    listed = "\n".join(f"{s},{s},{'XAAA' if s < 'C' else 'XBBB'},US,USD,common" for s in "ABCD")
    header = "security,name,exchange,country,currency,type\n"
    tables = market_tables(jan(22)) | {"securities": markets.table("securities", header + listed)}
    ingest(local.store, Reading(tables))
    local.run()
    local.ingest(prices=prices(jan(23), A=1, B=1))
    assert first_gap(local.store, DEFINITION, jan(23)) == (jan(23), "XBBB")
