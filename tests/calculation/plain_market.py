"""Days, closes and share counts for ``plain``, sharing no code with the engine.

A market is a dict from table name to rows, and a row is a dict whose empty cells are None.
"""

import csv
from collections import defaultdict
from datetime import date, timedelta
from functools import cache
from math import prod

import holidays

DAY = timedelta(1)
DATES = {"date", "start", "end", "announced"}
NUMBERS = {"close", "volume", "value", "rate", "shares", "iwf", "amount", "new", "held", "price"}


def read(folder):
    def cell(column, text):
        parse = date.fromisoformat if column in DATES else float if column in NUMBERS else str
        return parse(text) if text else None

    market = defaultdict(list)
    for path in sorted(folder.rglob("*.csv")):
        with path.open() as file:
            rows = [{c: cell(c, text) for c, text in row.items()} for row in csv.DictReader(file)]
        market[path.stem if path.parent == folder else path.parent.name] += rows
    return market


def days_from(first, last):
    return [first + DAY * n for n in range((last - first).days + 1)]


def friday(year, month, nth):
    first = date(year, month, 1)
    return first + DAY * ((4 - first.weekday()) % 7 + 7 * (nth - 1))


def months_before(year, month, count):
    year, month = divmod(year * 12 + month - 1 - count, 12)
    return date(year, month + 1, 1)


class Calendar:
    def __init__(self, market):
        abroad = {row["security"] for row in market["securities"] if row["exchange"] != "XKAR"}
        prices = [row for row in market["prices"] if row["security"] not in abroad]
        self.traded = {row["date"] for row in prices if row["close"] and row["volume"]}
        self.kinds = {r["date"]: r["kind"] for r in market["holidays"] if r["exchange"] == "XKAR"}
        self.built_in = holidays.financial_holidays("XKAR")

    def is_open(self, day):
        if day in self.traded or day in self.kinds:
            return day in self.traded or self.kinds[day] == "open"
        return day.weekday() < 5 and day not in self.built_in

    def before(self, day):
        return day - DAY if self.is_open(day - DAY) else self.before(day - DAY)

    def after(self, day):
        return day + DAY if self.is_open(day + DAY) else self.after(day + DAY)

    def on_or_after(self, day):
        return self.after(day - DAY)

    def postponed(self, day):
        """The date of a change, once an unexpected closure has taken away its last close."""
        lost = days_from(self.before(day) + DAY, day - DAY)
        if any(self.kinds.get(each) == "unexpected" for each in lost):
            return self.after(self.on_or_after(day))
        return day

    def accelerated(self, completed):
        day = self.after(self.after(self.after(completed)))
        third = friday(completed.year, completed.month, 3)
        if completed.month % 3 or completed > third or day <= third - 9 * DAY:
            return day
        day = third + 3 * DAY
        for _ in range(5):
            day = self.after(day)
        return day

    def rebalance(self, year, month):
        effective = self.postponed(friday(year, month, 3) + 3 * DAY)
        return {
            "cut_off": friday(year, month, 3) - 35 * DAY,
            "reference": self.before(date(year, month, 1)),
            "price_date": self.before(friday(year, month, 2) - DAY),
            "effective": effective,
            "first_day": self.on_or_after(effective),
            "three_months": months_before(year, month, 3),
            "six_months": months_before(year, month, 6),
        }


class Facts:
    """What is true of each security on each day, held or not."""

    def __init__(self, market):
        self.calendar = calendar = Calendar(market)
        self.market = market = under_first_symbols(market)
        rows = [row for row in market["prices"] if calendar.is_open(row["date"])]
        self.prices = {(row["security"], row["date"]): row for row in rows}
        closes = sorted((row["date"], row["security"]) for row in rows if row["close"])
        priced = [day for day, _ in closes]
        self.days = [day for day in days_from(priced[0], priced[-1]) if calendar.is_open(day)]
        self.first_price = {security: day for day, security in reversed(closes)}
        self.rebalances = [
            calendar.rebalance(year, month)
            for year in range(priced[0].year - 1, priced[-1].year + 2)
            for month in (3, 6, 9, 12)
        ]
        self.actions = defaultdict(lambda: defaultdict(list))
        for row in sorted(market["actions"], key=lambda row: row["date"]):
            day = row["date"]
            if row["type"] in ("delete", "merger", "share_change"):
                day = calendar.postponed(day)
            if row["type"] == "offering":
                self.actions[row["security"]][day].append(row | {"type": "completion"})
                day = calendar.accelerated(day)
            day = calendar.on_or_after(day)
            self.actions[row["security"]][day].append(row)
            if row["type"] == "merger":
                self.actions[row["other"]][day].append(row | {"type": "acquisition"})
        self.rate = cache(self.rate)
        self.carried = {}
        for day in self.days:
            self.carry(calendar.before(day), day)

    def carry(self, last, day):
        for security in [row["security"] for row in self.market["securities"]]:
            close = self.carried.get((security, last))
            close = close and self.terms(security, day, close)[1]
            self.carried[security, day] = self.own_close(security, day) or close
        for row in self.market["actions"]:
            if row["type"] == "spin_off" and row["date"] <= day:
                self.value_line(row, last, day)

    def value_line(self, spin_off, last, day):
        parent, line = spin_off["security"], spin_off["other"]
        if self.carried[line, day] is None:
            self.carried[line, day] = (spin_off["price"] or 0) / self.factor_from(
                line, spin_off["date"], day
            )
        since = [each for each in self.days if spin_off["date"] <= each <= day]
        if len(since) == 20 and not any(self.traded(line, each) for each in since):
            self.carried[line, day] = 0
        if self.carried.get((line, last)):
            return
        if self.carried[line, day] and not any(self.own_close(parent, each) for each in since):
            ratio = spin_off["new"] / spin_off["held"]
            ratio *= self.factor_from(line, spin_off["date"], day)
            ratio /= self.factor_from(parent, spin_off["date"], day)
            self.carried[parent, day] -= self.carried[line, day] * ratio

    def on(self, security, day, *types):
        return [row for row in self.actions[security].get(day, ()) if row["type"] in types]

    def own_close(self, security, day):
        return self.prices.get((security, day), {}).get("close")

    def traded(self, security, day):
        return bool(self.own_close(security, day) and self.prices[security, day]["volume"])

    def rate(self, currency, day):
        rows = [r for r in self.market["fx"] if r["currency"] == currency and r["date"] <= day]
        return 1 if currency == "USD" else max(rows, key=lambda row: row["date"])["rate"]

    def is_member(self, security, day):
        gone = any(self.on(security, d, "delete", "merger") for d in self.dates(security, day))
        return not gone and any(
            row["start"] <= day <= (row["end"] or date.max)
            for row in self.market["members"]
            if row["security"] == security and row["index"] == "pakistan-bmi"
        )

    def dates(self, security, until):
        return sorted(day for day in self.actions[security] if day <= until)

    def turns(self, security, day, close):
        """For each date whose actions fall on a day: its share factor, the price after it, and the
        shares that count for each of its dividends."""
        rows = self.on(security, day, "split", "bonus", "rights", "dividend", "special_dividend")
        for dated in sorted({row["date"] for row in rows}):
            own = defaultdict(list)
            for row in rows:
                if row["date"] == dated:
                    own[row["type"]].append(row)
            split = prod(row["new"] / row["held"] for row in own["split"])
            extra = sum(row["new"] / row["held"] for row in own["bonus"])
            cash, value = own["dividend"] + own["special_dividend"], close
            counted = [1] * len(cash)
            for row in own["rights"]:
                cost, amounts = row["price"] + (row["amount"] or 0), [c["amount"] for c in cash]
                if cost < close:
                    extra += row["new"] / row["held"]
                    value += row["new"] / row["held"] * cost
                    if row["amount"] in amounts:
                        counted[amounts.index(row["amount"])] += row["new"] / row["held"]
                    elif row["amount"] == round(sum(amounts), 4):
                        counted = [each + row["new"] / row["held"] for each in counted]
            paid = defaultdict(float)
            for row, shares in zip(cash, counted, strict=True):
                paid[row["type"]] += row["amount"] * shares
            factor = (1 + extra) * split
            close = (value - paid["special_dividend"]) / factor if close else 0
            yield dated, factor, close, paid["dividend"]

    def terms(self, security, day, close):
        """The day's share factor, and the last close as adjusted."""
        turns = list(self.turns(security, day, close))
        return prod(turn[1] for turn in turns), turns[-1][2] if turns else close

    def previous_close(self, security, day):
        """Before a stock's first price, that price in the shares of the day's eve."""
        close = self.carried.get((security, self.calendar.before(day)))
        first = self.first_price.get(security)
        if close is not None or not first or security.startswith("X"):  # a spun-off line
            return close or 0
        days = [each for each in self.dates(security, first) if each >= day]
        return self.own_close(security, first) * prod(self.terms(security, d, 0)[0] for d in days)

    def factor_from(self, security, dated, last):
        """What a share of the evening before a date is by a day."""
        return prod(
            factor
            for day in self.dates(security, last)
            if day >= dated
            for then, factor, *_ in self.turns(security, day, self.previous_close(security, day))
            if then >= dated
        )

    def at_the_open(self, security, dated, day):
        """The same by the open of a day, before any of the factors that fall on that day."""
        since = min(dated, self.calendar.before(day) + DAY)
        earlier = self.factor_from(security, since, day) / self.factor_from(security, dated, day)
        return self.factor_from(security, since, day - DAY) / earlier

    def factor(self, security, day):
        return self.terms(security, day, self.previous_close(security, day))[0]

    def in_force(self, day):
        return [each for each in self.rebalances if each["first_day"] <= day][-1]

    def shares(self, security, cut_off, day):
        """Shares and IWF at a close, and the date of the last row by the cut-off, if any."""
        rows = [r for r in self.market["shares"] if r["security"] == security]
        rows = [row for row in rows if row["date"] <= cut_off]
        if not rows:
            return None
        row = max(rows, key=lambda row: row["date"])
        shares, iwf = row["shares"], row["iwf"]
        for each in self.dates(security, day):
            if each > row["date"]:
                shares, iwf = self.changed(security, each, shares, iwf, row["date"])
                shares *= self.factor(security, each)
                for offering in self.on(security, each, "completion"):
                    if each <= cut_off and not self.is_accelerated(offering):
                        shares, iwf = floated(shares, iwf, offering["shares"])
        return shares, iwf, row["date"]

    def is_accelerated(self, offering):
        """For offerings under US$1bn."""
        eve = offering["date"] - DAY
        before = self.shares(offering["security"], eve, offering["date"])
        usd = offering["shares"] * offering["price"] / self.rate("PKR", eve)
        return before and usd >= 150e6 and offering["shares"] >= 0.05 * before[0]

    def issued(self, merger, day):
        """For the target's shares, with those that it issues on the same day."""
        target, last = merger["security"], self.calendar.before(day)
        count = (self.shares(target, self.in_force(last)["cut_off"], last) or [0])[0]
        for row in self.on(target, day, "acquisition"):
            if row["date"] <= merger["date"]:
                count += self.issued(row, day) * self.at_the_open(target, row["date"], day)
        return (
            count / self.at_the_open(target, merger["date"], day) * merger["new"] / merger["held"]
        )

    def changed(self, security, day, shares, iwf, counted):
        """Step 4, for a count that began with a row of the date ``counted``."""
        for row in self.on(security, day, "acquisition"):
            if counted < row["date"]:
                shares += self.issued(row, day) * self.at_the_open(security, row["date"], day)
        for row in self.on(security, day, "offering"):
            if counted < row["date"] and self.is_accelerated(row):
                factor = self.at_the_open(security, row["date"] + DAY, day)
                shares, iwf = floated(shares, iwf, row["shares"] * factor)
        for row in self.on(security, day, "share_change"):
            if counted >= self.calendar.on_or_after(row["date"]):
                continue
            if row["shares"]:  # a postponed total is in the shares of its own date
                shares = row["shares"] * self.at_the_open(security, row["date"], day)
            iwf = row["iwf"] or iwf
        return shares, iwf


def floated(shares, iwf, issued):
    return shares + issued, (shares * iwf + issued) / (shares + issued)


def under_first_symbols(market):
    renames = [row for row in market["actions"] if row["type"] == "rename"]

    def first(symbol, day):
        for row in renames:
            if row["other"] == symbol and row["date"] <= day:
                return first(row["security"], day)
        return symbol

    def restated(row):
        day = row.get("date") or row.get("start")
        return row | {c: first(row[c], day) for c in ("security", "other") if day and c in row}

    return {name: [restated(row) for row in rows] for name, rows in market.items()}
