"""How many seeded faults the quality gate catches: python benchmarks/faults.py MARKET

Each fault goes alone into a copy of the market, on a constituent of pakistan-35-20, and meets the
gate as in a night's run: from the last close, and with no later day to look at. It counts as
caught only if a finding that the clean market lacks falls by the day that it spoils.
"""

import argparse
import warnings
import zlib
from collections import Counter, defaultdict
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import witnesses
from witnesses import appended

from indexmill.calculation import engine
from indexmill.errors import InputError
from indexmill.market.market import HistoryNeeded, Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.quality.gate import QualityGate
from indexmill.sources.tables.market_folder import read_market

INDEX = load_definition("pakistan-35-20")
MONTH, QUARTER = timedelta(31), timedelta(120)
DAILY = ("prices", "second_source", "exchange_constituents")
TIERS = ("none", "real", "all")


class Fault(NamedTuple):
    day: pd.Timestamp
    change: object  # from the tables to those of them that it changes
    days: int = 1  # that it has lasted by then
    lingers: bool = False  # a wrong weight shows only as prices move


class Faults:
    """Each public method draws a fault."""

    def __init__(self, tables, clean, random):
        self._random, self._held = random, clean.constituents.query("priced")
        self._days = pd.DatetimeIndex(self._held["date"].unique())
        self._real = tables["actions"].reset_index().merge(self._held[["date", "security"]])
        self._fixed = self._days.intersection(tables["fx"]["date"])

    def split_left_out(self):
        """The split is real, so every witness has it."""
        row, ratio = self._holding(), self._random.choice([1.5, 2, 4, 5, 10])
        factors = {"close": 1 / ratio, "prev_close": 1 / ratio, "shares": ratio}
        return Fault(
            row.date, lambda t: {n: _scaled(t[n], row, **factors) for n in DAILY if n in t}
        )

    def split_that_never_happened(self):
        return self._action(self._holding(), "split", new=self._random.choice([2, 5, 10]), held=1)

    def bonus_left_out(self):
        return self._left_out("bonus")

    def dividend_left_out(self):
        return self._left_out("dividend")

    def dividend_as_percent_of_face_value(self):
        row = self._real_action("dividend")

        def change(tables):
            actions = tables["actions"].copy()
            actions.loc[row["index"], "amount"] *= 10
            return {"actions": actions}

        return Fault(row["date"], change)

    def dividend_above_the_price(self):
        row, kind = self._holding(), self._random.choice(["dividend", "special_dividend"])
        return self._action(row, kind, amount=row.close * self._random.uniform(1.2, 5))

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
        day, kept = self._holding().date, self._random.uniform(0.1, 0.9)

        def change(tables):
            rows = tables["prices"].index[tables["prices"]["date"] == day]
            return {"prices": tables["prices"].drop(rows[int(len(rows) * kept) :])}

        return Fault(day, change)

    def rate_inverted(self):
        return self._false_rate("PKR", lambda rate: 1 / rate)

    def rate_false_by_2_to_30_percent(self):
        factor = self._false(0.02, 0.3)
        return self._false_rate("PKR", lambda rate: rate * factor)

    def rates_stop_for_5_days(self):
        at = self._random.integers(len(self._days) - 5)
        first, last = self._days[[at, at + 4]]

        def change(tables):
            fx = tables["fx"]
            return {"fx": fx[~(fx["date"].between(first, last) & fx["fixing"].isna())]}

        return Fault(last, change, days=5)

    def share_count_in_another_unit_or_doubled(self):
        return self._false_count("shares", shares=self._random.choice([0.001, 0.5, 2, 1000]))

    def iwf_in_another_unit(self):
        return self._false_count("shares", iwf=self._random.choice([0.01, 0.1]))

    def iwf_false_by_5_to_60_percent(self):
        return self._false_count("shares", iwf=self._false(0.05, 0.6))

    def share_change_in_another_unit(self):
        return self._false_count("actions", shares=self._random.choice([0.001, 0.1, 10, 1000]))

    def share_change_false_by_5_to_60_percent(self):
        return self._false_count("actions", shares=self._false(0.05, 0.6))

    def pegged_rate_false_by_1_to_30_percent(self):
        factor = self._false(0.01, 0.3)
        return self._false_rate("AED", lambda rate: rate * factor)

    def _holding(self):
        return self._held.iloc[self._random.integers(len(self._held))]

    def _real_action(self, kind):
        rows = self._real[self._real["type"] == kind]
        return rows.iloc[self._random.integers(len(rows))]

    def _left_out(self, kind):
        row = self._real_action(kind)
        return Fault(row["date"], lambda t: {"actions": t["actions"].drop(row["index"])})

    def _false(self, least, most):
        """Up or down, and as often between 2% and 4% as between 10% and 20%."""
        size = np.exp(self._random.uniform(np.log(least), np.log(most)))
        return 1 + size * self._random.choice([-1, 1])

    def _false_close(self, factor):
        row = self._holding()
        return Fault(row.date, lambda t: {"prices": _scaled(t["prices"], row, close=factor)})

    def _replaced(self, day, other):
        def change(tables):
            prices, dates = tables["prices"], tables["prices"]["date"]
            copied = prices[dates == other].assign(date=day)
            return {"prices": pd.concat([prices[dates != day], copied], ignore_index=True)}

        return Fault(day, change)

    def _action(self, row, kind, **terms):
        action = {"date": row.date, "security": row.security, "type": kind, **terms}
        return Fault(row.date, lambda tables: appended(tables, "actions", [action]))

    def _false_rate(self, currency, falsify):
        day = self._fixed[self._random.integers(len(self._fixed))]

        def change(tables):
            fx = tables["fx"]
            own = (fx["date"] == day) & (fx["currency"] == currency) & fx["fixing"].isna()
            return {"fx": fx.assign(rate=fx["rate"].mask(own, falsify(fx["rate"])))}

        return Fault(day, change)

    def _false_count(self, table, shares=1, iwf=1):
        row = self._holding()
        true = row[["date", "security", "shares", "iwf"]].to_dict()
        false = true | {"shares": row.shares * shares, "iwf": min(row.iwf * iwf, 1)}

        def change(tables):
            changed = appended(tables, table, [false | {"type": "share_change"}])
            if table == "shares":
                changed[table] = changed[table].drop_duplicates(["date", "security"], keep="last")
            if "second_source" in tables:
                changed |= appended(tables, "second_source", [true | {"source": "THAT_DAY"}])
            return changed

        return Fault(row.date, change, lingers=True)


def _scaled(table, row, **factors):
    own = (table["date"] == row.date) & (table["security"] == row.security)
    columns = {n: table[n].mask(own, table[n] * by) for n, by in factors.items() if n in table}
    return table.assign(**columns)


class Nights:
    """Runs from the clean market's closes."""

    def __init__(self, tables, clean):
        self._members = tables["members"]["security"].unique()
        self._tables, self._levels = tables, clean.levels.set_index("date")["level"]
        self._days = self._levels.index.unique()
        self._market, self._states = Market(tables), {}
        self.state = cache(self._state)

    def _state(self, day):
        """From the nearest earlier close that is known, which is far quicker than a launch."""
        earlier = [each for each in self._states if each < day]
        if earlier:
            result = engine.advance(INDEX, self._market, self._states[max(earlier)], day.date())
        else:
            result = engine.launch(INDEX, self._market, end=day.date(), constituents="none")
        self._states[day] = result.state
        return result.state

    def eve(self, fault):
        return self._days[self._days.get_loc(fault.day) - fault.days]

    def run(self, tables, fault, last, inspected=True):
        """The levels, or None if the engine refused the input, and the findings."""
        state = self.state(self.eve(fault))
        for since in (state.date - MONTH, None):
            market = Market(self._known(tables, state.date - MONTH, last, since is None), since)
            gate = QualityGate(INDEX, market, state)
            try:
                observe = gate.observe if inspected else None
                result = engine.advance(INDEX, market, state, last.date(), observe=observe)
                return result.levels, gate.findings(result) if inspected else []
            except HistoryNeeded:
                continue
            except InputError as error:
                if refusal := gate.refusal(error):
                    return None, [refusal]
                raise
        raise AssertionError("the whole history was not enough")

    def _known(self, tables, since, last, history):
        """Nothing after ``last``. Of the time before ``since``, only the members' prices matter."""
        known = tables | {"fx": tables["fx"][tables["fx"]["date"] <= last]}
        for name in set(DAILY) & set(tables):
            table = tables[name]
            wanted = table["date"] >= pd.Timestamp(since)
            if history and name != "exchange_constituents":
                wanted |= table["security"].isin(self._members)
            known[name] = table[wanted & (table["date"] <= last)]
        return known

    def judge(self, tables, fault, usual):
        """The outcome, and the largest error in a level that would be published, in bp."""
        tables = tables | fault.change(tables)
        levels, found = self.run(tables, fault, fault.day)
        new = [each for each in found if (each.id, each.severity) not in usual(fault)]
        held = [pd.Timestamp(each.date) for each in new if each.holds]
        if not held and fault.lingers:
            levels, _ = self.run(tables, fault, min(fault.day + QUARTER, self._days[-1]), False)
        error = 0.0
        if levels is not None:
            ours = levels.set_index("date")["level"]
            ours = ours[ours.index < min(held, default=pd.Timestamp.max)]
            true = self._levels[self._levels.index.isin(ours.index)]
            error = abs(ours.to_numpy() / true.to_numpy() - 1).max(initial=0) * 1e4
        return min((each.severity for each in new), default="missed"), error


def history(tables):
    market = Market(tables)
    gate = QualityGate(INDEX, market)
    result = engine.launch(INDEX, market, observe=gate.observe)
    return result, gate.findings(result)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", type=Path, help="real witnesses are read from beside it")
    parser.add_argument("--each", type=int, default=10, help="faults of each kind")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--witnesses", nargs="+", choices=TIERS, default=TIERS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    tables = dict(read_market(arguments.market).tables)
    clean, _ = history(tables)
    markets = {"none": tables}
    if set(arguments.witnesses) != {"none"}:
        data = arguments.market.resolve().parent
        markets["real"] = witnesses.real(tables, data) if (data / "psx-ldcp").is_dir() else tables
        markets["all"] = witnesses.made(markets["real"], clean)
    markets = {tier: markets[tier] for tier in arguments.witnesses}

    faults = {}
    for kind in (name for name in vars(Faults) if not name.startswith("_")):
        random = np.random.default_rng([arguments.seed, zlib.crc32(kind.encode())])
        draw = getattr(Faults(tables, clean, random), kind)
        faults[kind] = [draw() for _ in range(arguments.each)]
    report(Nights(tables, clean), markets, faults)


def report(nights, markets, faults):
    for day in sorted({nights.eve(each) for own in faults.values() for each in own}):
        nights.state(day)
    usual = {tier: history(tables)[1] for tier, tables in markets.items()}

    def known(tier):
        def of_night(fault):  # which has no later days to clear a doubt, as the history has
            days = pd.Timestamp(nights.eve(fault)).date(), fault.day.date()
            if not any(days[0] < each.date <= days[1] for each in usual[tier]):
                return set()
            return {(f.id, f.severity) for f in nights.run(markets[tier], fault, fault.day)[1]}

        return cache(of_night)

    print("| Fault | Seeded |", " | ".join(f"Held: {tier} | Worst, bp" for tier in markets), "|")
    print("|---|--:|" + "--:|--:|" * len(markets))
    totals, clean = defaultdict(list), {tier: known(tier) for tier in markets}
    for kind, own in faults.items():
        outcomes = {t: [nights.judge(markets[t], each, clean[t]) for each in own] for t in markets}
        name = kind.replace("_", " ").capitalize().replace("Iwf", "IWF")
        print(_line(name.replace("Share change", "`share_change`"), outcomes), flush=True)
        for tier in markets:
            totals[tier] += outcomes[tier]
    print(_line("All", totals) + "\n")
    for tier, own in totals.items():
        counts, spoiled = Counter(each for each, _ in own), sum(error >= 1 for _, error in own)
        holds = Counter(f.check for f in usual[tier] if f.holds)
        print(
            f"{tier}: {counts['hold']} held, {counts['warn']} warned of, {counts['missed']} "
            f"missed; {spoiled} published an error of 1 bp or more. Without faults, "
            f"{len({f.date for f in usual[tier] if f.holds})} days are held: {dict(holds)}."
        )


def _line(name, outcomes):
    cells = [name, len(next(iter(outcomes.values())))]
    for own in outcomes.values():
        worst = max(error for _, error in own)
        shown = f"{worst:,.{0 if worst >= 10 else 1}f}" if worst >= 0.05 else ""
        cells += [sum(each == "hold" for each, _ in own), shown]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    main()
