"""The gate on a rebalance that a halt disturbs."""

from indexmill.calculation.engine import launch
from indexmill.quality.gate import QualityGate
from tests import markets


def checks(definition, market):
    gate = QualityGate(definition, market)
    findings = gate.findings(launch(definition, market, observe=gate.observe))
    return {each.check for each in findings}


def test_a_halt_over_a_capped_rebalance_breaks_no_cap():
    closes = {"A": [100] * 78, "B": [100] * 60 + [110] * 5, "C": [100] * 78, "D": [100] * 78}
    market = markets.market(
        closes,
        start="2023-12-01",
        counts={"A": 900},
        actions="date,security,type\n2024-03-01,B,suspend",
    )
    assert "caps" not in checks(markets.definition(schedule={}, weighting={"cap": 0.3}), market)
