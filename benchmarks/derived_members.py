"""How far the Pakistan BMI that the rules derive is from a supplied list.

python -m benchmarks.derived_members ../shared/data/psx
"""

import sys
from pathlib import Path

import pandas as pd

from indexmill.calculation.engine import launch
from indexmill.market.market import Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.sources.tables.market_folder import read_market


def main(folder: Path) -> None:
    tables = read_market(folder).tables
    supplied = Market(tables)
    derived = Market({name: table for name, table in tables.items() if name != "members"})
    for index in ("pakistan-bmi", "pakistan-35-20"):
        ours = launch(load_definition(index), derived)
        theirs = launch(load_definition(index), supplied, ours.state.base_date)
        chosen = [each.rebalances.query("selected") for each in (ours, theirs)]
        both = pd.merge(*chosen, on=["effective_date", "security"], how="outer")
        shared = both["weight_x"].notna() & both["weight_y"].notna()
        columns = {
            "derived": both["weight_x"].notna(),
            "supplied": both["weight_y"].notna(),
            "in both": shared,
            "share of supplied weight": both["weight_y"].where(shared, 0),
        }
        print(index, pd.DataFrame(columns).groupby(both["effective_date"]).sum().round(3), sep="\n")
        levels = [each.state.levels["PKR", "PR"] for each in (ours, theirs)]
        print(f"PKR PR on {ours.state.date}: derived {levels[0]:.2f}, supplied {levels[1]:.2f}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
