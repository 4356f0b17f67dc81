"""How many seeded faults the quality gate catches: python benchmarks/faults.py MARKET

Each fault goes alone into a copy of the market, on a constituent of pakistan-35-20. It counts as
caught only if a finding that the clean market lacks falls on the day that it first spoils.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from indexmill.calculation import engine
from indexmill.errors import InputError
from indexmill.market.market import Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.quality.gate import QualityGate
from indexmill.sources.tables.market_folder import read_market

INDEX = load_definition("pakistan-35-20")
SEED = 2026


def inspect(tables, end=None):
    """The result, or None if the engine refused the input, and the findings."""
    market = Market(tables)
    inspection = QualityGate(INDEX, market)
    try:
        result = engine.launch(INDEX, market, end=end, observe=inspection.observe)
    except InputError as error:
        if refusal := inspection.refusal(error):
            return None, [refusal]
        raise
    return result, inspection.findings(result)


class Faults:
    """Each public method gives the day that a fault spoils, and the tables that it changes."""

    def __init__(self, tables, clean, random):
        self._random = random
        self._prices, self._fx = tables["prices"], tables["fx"]
        self._actions, self._shares = tables["actions"], tables["shares"]
        self._held = clean.constituents.query("priced")
        self._days = pd.DatetimeIndex(self._held["date"].unique())
        self._real = self._actions.reset_index().merge(self._held[["date", "security"]])
        ours = self._held.assign(prev_close=self._held["open_price"] - self._held["dividend"])
        referenced = self._prices.merge(ours[["date", "security", "prev_close"]], how="left")
        self._referenced = referenced.astype({"security": "category"}).round({"prev_close": 2})

    def split_left_out(self):
        day, security, _ = self._holding()
        later = (self._prices["security"] == security) & (self._prices["date"] >= day)
        return day, self._scaled(later, 1 / self._random.choice([1.5, 2, 4, 5, 10]))

    def split_that_never_happened(self):
        day, security, _ = self._holding()
        return day, self._action(
            day, security, "split", new=self._random.choice([2, 5, 10]), held=1
        )

    def bonus_left_out(self):
        row = self._real_action("bonus")
        return row["date"], {"actions": self._actions.drop(row["index"])}

    def bonus_left_out_with_prev_close(self):
        day, changed = self.bonus_left_out()
        return day, changed | {"prices": self._referenced}

    def dividend_left_out(self):
        row = self._real_action("dividend")
        return row["date"], {"actions": self._actions.drop(row["index"])}

    def dividend_left_out_with_prev_close(self):
        day, changed = self.dividend_left_out()
        return day, changed | {"prices": self._referenced}

    def dividend_as_percent_of_face_value(self):
        row, actions = self._real_action("dividend"), self._actions.copy()
        actions.loc[row["index"], "amount"] *= 10
        return row["date"], {"actions": actions}

    def dividend_above_the_price(self):
        day, security, close = self._holding()
        kind = self._random.choice(["dividend", "special_dividend"])
        return day, self._action(day, security, kind, amount=close * self._random.uniform(1.2, 5))

    def decimal_point_of_a_close_slipped(self):
        return self._false_close(10.0 ** self._random.choice([-2, -1, 1, 2]))

    def close_false_by_2_to_50_percent(self):
        return self._false_close(self._false(0.02, 0.5))

    def prices_of_the_day_before(self):
        at = self._random.integers(1, len(self._days))
        return self._replaced(self._days[at], self._days[at - 1])

    def day_and_month_swapped(self):
        pairs = [(d, d.replace(month=d.day, day=d.month)) for d in self._days if d.day <= 12]
        pairs = [(day, other) for day, other in pairs if day != other and other in self._days]
        return self._replaced(*pairs[self._random.integers(len(pairs))])

    def price_file_cut_short(self):
        day, _, _ = self._holding()
        rows = self._prices.index[self._prices["date"] == day]
        kept = int(len(rows) * self._random.uniform(0.1, 0.9))
        return day, {"prices": self._prices.drop(rows[kept:])}

    def rate_inverted(self):
        return self._false_rate(lambda rate: 1 / rate)

    def rate_false_by_2_to_30_percent(self):
        return self._false_rate(lambda rate: rate * self._false(0.02, 0.3))

    def rates_stop_for_5_days(self):
        at = self._random.integers(len(self._days) - 5)
        lost = self._fx["date"].between(self._days[at], self._days[at + 4])
        return self._days[at + 4], {"fx": self._fx[~lost]}

    def share_count_in_another_unit_or_doubled(self):
        row = self._held.iloc[self._random.integers(len(self._held))]
        count = row["shares"] * self._random.choice([0.001, 0.5, 2, 1000])
        new = row[["date", "security", "iwf"]].to_dict() | {"shares": count}
        shares = _with_row(self._shares, new).drop_duplicates(["date", "security"], keep="last")
        return row["date"], {"shares": shares}

    def _holding(self):
        return self._held.iloc[self._random.integers(len(self._held))][
            ["date", "security", "close"]
        ]

    def _real_action(self, kind):
        rows = self._real[self._real["type"] == kind]
        return rows.iloc[self._random.integers(len(rows))]

    def _false(self, least, most):
        """Up or down, and as often between 2% and 4% as between 10% and 20%."""
        size = np.exp(self._random.uniform(np.log(least), np.log(most)))
        return 1 + size * self._random.choice([-1, 1])

    def _scaled(self, rows, factor):
        close = self._prices["close"]
        return {"prices": self._prices.assign(close=close.mask(rows, close * factor))}

    def _false_close(self, factor):
        day, security, _ = self._holding()
        cell = (self._prices["security"] == security) & (self._prices["date"] == day)
        return day, self._scaled(cell, factor)

    def _replaced(self, day, other):
        dates = self._prices["date"]
        copied = self._prices[dates == other].assign(date=day)
        return day, {"prices": pd.concat([self._prices[dates != day], copied], ignore_index=True)}

    def _action(self, day, security, kind, **terms):
        row = {"date": day, "security": security, "type": kind, **terms}
        return {"actions": _with_row(self._actions, row)}

    def _false_rate(self, falsify):
        fx = self._fx.copy()
        row = self._random.choice(fx.index[(fx["currency"] == "PKR") & fx["date"].isin(self._days)])
        fx.loc[row, "rate"] = falsify(fx.loc[row, "rate"])
        return fx.loc[row, "date"], {"fx": fx}


def _with_row(table, row):
    added = pd.DataFrame([row]).reindex(columns=table.columns).astype(table.dtypes)
    return pd.concat([table, added], ignore_index=True)


def worst_error(result, clean, day):
    """In basis points, over the day's levels."""
    ours, true = (
        r.levels.loc[r.levels["date"] == day, "level"].to_numpy() for r in (result, clean)
    )
    return abs(ours / true - 1).max() * 1e4


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", type=Path)
    parser.add_argument("--each", type=int, default=20, help="faults of each kind")
    arguments = parser.parse_args()
    tables = dict(read_market(arguments.market).tables)
    clean, usual = inspect(tables)
    known = {(finding.id, finding.severity) for finding in usual}
    faults, total = Faults(tables, clean, np.random.default_rng(SEED)), Counter()

    print("| Fault | Seeded | Held | Warned | Missed | Largest error not held, bp |")
    print("|---|--:|--:|--:|--:|--:|")
    for kind in (name for name in vars(Faults) if not name.startswith("_")):
        counts, errors = Counter(), []
        for _ in range(arguments.each):
            day, changed = getattr(faults, kind)()
            result, found = inspect(tables | changed, day.date())
            new = {
                f.severity
                for f in found
                if f.date == day.date() and (f.id, f.severity) not in known
            }
            counts[min(new, default="missed")] += 1
            if "hold" not in new:
                errors.append(worst_error(result, clean, day))
        total += counts
        name = kind.replace("_", " ").replace("prev close", "`prev_close`").capitalize()
        print(_line(name, counts, f"{max(errors):,.0f}" if errors else ""), flush=True)
    print(_line("All", total, ""))
    holds = sum(finding.holds for finding in usual)
    days = clean.levels["date"].nunique()
    print(f"\nClean: {days:,} days, {holds} holds, {len(usual) - holds} warnings.")


def _line(name, counts, error):
    cells = (name, counts.total(), counts["hold"], counts["warn"], counts["missed"], error)
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    main()
