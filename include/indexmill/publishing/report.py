"""The factsheet: one HTML file that needs no network, and whose size no index can blow up."""

import re
from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Any

import pandas as pd

from indexmill.market.market import Market
from indexmill.methodology.definition import Definition
from indexmill.publishing import composition, performance
from indexmill.publishing.attribution import restarts
from indexmill.publishing.benchmark import Benchmark, relative
from indexmill.publishing.facts import facts
from indexmill.publishing.fixings import fixing_notices
from indexmill.publishing.pages import templates

if TYPE_CHECKING:
    from indexmill.calculation.portfolio.result import Result

_FOLDERS = re.compile(r"^.*[/\\]", re.DOTALL)  # with either slash
_YEARS_A_TABLE = 11
_NAMED_INPUTS = 12  # a store has a file for each day of its life


def factsheet(
    definition: Definition,
    result: "Result",
    market: Market,
    *,
    sample: bool,
    inputs: Iterable[str] = (),
    launch: date = date.max,
    benchmark: Benchmark | None = None,
) -> str:
    """Levels before ``launch`` are back-tested. It reads the last constituents, and no prices."""
    levels = own_levels(definition, result)
    as_of = levels.index[-1].date()
    # The file goes to clients, who need not know where the input is kept.
    inputs = list(dict.fromkeys(_FOLDERS.sub("", name) for name in inputs))
    return (
        templates()
        .get_template("report.html")
        .render(
            index=definition.on(as_of),
            facts=facts(definition.on(as_of)),
            as_of=as_of,
            sample=sample,
            launch=launch,
            relative=benchmark and relative(levels, benchmark),
            fixings=fixing_notices(definition, result.notes),
            inputs=inputs[:_NAMED_INPUTS],
            more_inputs=len(inputs[_NAMED_INPUTS:]),
            **_performance(levels),
            **_composition(definition.id, result, composition.profiles(market, as_of)),
        )
    )


def own_levels(definition: Definition, result: "Result") -> pd.DataFrame:
    """A column for each series, since the index last started."""
    restart = max(restarts(result.adjustments), default=None) if definition.slice else None
    return performance.series_table(definition, result.levels, restart)


def _performance(levels: pd.DataFrame) -> dict[str, Any]:
    years = performance.yearly_returns(levels).T
    return {
        "levels": levels,
        "returns": performance.period_returns(levels),
        "years": [
            years.iloc[:, start : start + _YEARS_A_TABLE]
            for start in range(0, years.shape[1], _YEARS_A_TABLE)
        ],
        "part_years": performance.part_years(levels.index),
        "risk": performance.risk(levels),
        "drawdowns": performance.drawdowns(levels.iloc[:, :1]),
    }


def _composition(index: str, result: "Result", profiles: pd.DataFrame) -> dict[str, Any]:
    """Without constituents, the weights that the last rebalance set stand in for them."""
    rebalances = result.rebalances[result.rebalances["index"] == index]
    rebalance = composition.latest(rebalances, index, "effective_date")
    held = composition.latest(result.constituents, index)
    targets = rebalance[rebalance["selected"]]
    holdings = composition.holdings(held if len(held) else targets, rebalance, profiles)
    return {
        "holdings": holdings,
        "at_close": len(held) > 0,
        "size": composition.size(held) if len(held) else {},
        "concentration": composition.concentration(holdings["weight"]) if len(holdings) else {},
        "sectors": composition.breakdown(holdings, "sector"),
        "countries": composition.breakdown(holdings, "country"),
        "changes": composition.changes(composition.described(rebalance, profiles)),
        "history": composition.rebalance_history(rebalances),
    }
