"""Small seeded markets in which events crowd around the dates of a rebalance, and each other."""

import csv
from collections import defaultdict
from datetime import date
from random import Random

from tests.calculation.plain_market import DAY, Calendar, days_from, friday

FIRST, LAST = date(2023, 3, 1), date(2024, 4, 12)
QUARTERS = (2023, 9), (2023, 12), (2024, 3)
COLUMNS = {
    "securities": "security name exchange country currency type",
    "prices": "date security close volume value",
    "fx": "date currency rate",
    "shares": "date security shares iwf",
    "actions": "date security type amount new held price other shares iwf announced",
    "members": "index security start end",
    "holidays": "exchange date kind",
}
# Each market has about half of these, beside dividends, splits, bonuses, rights and share changes.
HAZARDS = (
    "closures",
    "weekends",
    "gaps",
    "deletions",
    "mergers",
    "spin_offs",
    "silent_parents",
    "line_actions",
    "line_members",
    "absences",
    "listings",
    "ties",
    "adjustments",
    "renames",
    "offerings",
    "odd_rows",
    "odd_listings",
)


class Stress:
    """``market`` is in the form that ``plain`` reads, and ``base`` is a base date for it."""

    def __init__(self, seed, hazards=None):
        self.random = random = Random(seed)
        drawn = [name for name in HAZARDS if random.random() < 0.55]
        self.hazards = drawn if hazards is None else hazards
        self.market = {name: [] for name in COLUMNS}
        self.busy = [
            friday(year, month, 3) + DAY * offset
            for year, month in QUARTERS
            for offset in (-35, -9, -9, -1, 0, 0, 3, 3, 3, 4)
        ] + [date(year, month, 1) - DAY for year, month in QUARTERS]
        self.add_calendar()
        self.stocks = ["007", "NA"] + [f"S{n:02}" for n in range(random.choice((14, 20, 24)))]
        self.own_busy, self.silent, self.listed = defaultdict(list), set(), {}
        for security in self.stocks:
            self.add_stock(security)
        for name in HAZARDS:
            if name in self.hazards and hasattr(self, f"add_{name}"):
                getattr(self, f"add_{name}")()
        for security in self.listed:
            self.add_prices(security)
        if "ties" in self.hazards:
            self.tie()
        if "odd_rows" in self.hazards:
            self.spoil()
        if "renames" in self.hazards:
            self.rename()
        self.first_base = self.calendar.before(self.calendar.rebalance(*QUARTERS[0])["first_day"])
        self.base = min(max(self.first_base, self.day()), date(2023, 12, 22))
        self.end = random.choice((LAST, max(self.day(), self.base + 9 * DAY)))

    def add(self, table, **cells):
        self.market[table].append(dict.fromkeys(COLUMNS[table].split()) | cells)

    def act(self, day, security, kind, **cells):
        """Adds an action, unless it is a second of a kind that a day can have only one of."""
        single = kind == "share_change"
        if not single or not any(
            (row["security"], row["type"]) == (security, kind) and abs(row["date"] - day).days < 9
            for row in self.market["actions"]
        ):
            self.add("actions", date=day, security=security, type=kind, **cells)
            self.own_busy[security].append(day)

    def chance(self, probability):
        return self.random.random() < probability

    def day(self, security=None):
        """Mostly on or next to a rebalance's date, or one on which the security has an event."""
        random = self.random
        if self.own_busy[security] and self.chance(0.45):
            day = random.choice(self.own_busy[security])
        else:
            day = random.choice(self.busy if self.chance(0.7) else self.days[100:])
        day += DAY * random.choice((0, 0, 0, 0, 0, -1, 1, 2, -3))
        return day if self.chance(0.3) else self.calendar.on_or_after(day)

    def add_calendar(self):
        for day in days_from(FIRST, LAST + 90 * DAY):
            near = any(abs(day - each).days < 2 for each in self.busy)
            if day.weekday() > 4:
                if "weekends" in self.hazards and self.chance(0.15 if near else 0.02):
                    self.add("holidays", exchange="XKAR", date=day, kind="open")
            elif day != FIRST and self.chance(0.2 if near else 0.03):
                sudden = "closures" in self.hazards and self.chance(0.6)
                kind = "unexpected" if sudden else "holiday"
                self.add("holidays", exchange="XKAR", date=day, kind=kind)
            elif self.chance(0.7):
                self.add("holidays", exchange="XKAR", date=day, kind="open")
        self.calendar = Calendar(self.market)
        self.days = [day for day in days_from(FIRST, LAST) if self.calendar.is_open(day)]
        for day in days_from(FIRST, LAST):
            for currency, rate in ("PKR", 280), ("AED", 3.67):
                if day == FIRST or self.chance(0.8):
                    rate *= self.random.uniform(0.98, 1.02)
                    self.add("fx", date=day, currency=currency, rate=round(rate, 4))

    def add_listing(self, security, first):
        self.listed[security] = first
        place = {"exchange": "XKAR", "country": "PK", "currency": "PKR", "type": "common"}
        self.add("securities", security=security, name=security, **place)

    def add_stock(self, security):
        random = self.random
        late = "listings" in self.hazards and self.chance(0.2)
        first = random.choice(self.days[40:150]) if late else FIRST
        self.add_listing(security, first)
        self.add_membership(security, first)
        size = 1e8 * random.lognormvariate(0, 1.4)

        def count():
            return round(size * random.uniform(0.8, 1.2)), random.randint(10, 100) / 100

        for _ in range(random.randint(2, 14)):
            day = self.day(security)
            self.add_action(day, security, *count())
        if self.chance(0.2):
            self.add_action(first + DAY * random.choice((-9, 0, 1)), security, *count())
        days = {self.day(security) for _ in range(random.randint(0, 5))}
        for day in sorted(
            days | ({first - DAY * random.choice((0, 20))} if self.chance(0.95) else set())
        ):
            shares, iwf = count()
            self.add("shares", date=day, security=security, shares=shares, iwf=iwf)

    def add_action(self, day, security, shares, iwf):
        """Cash amounts are fractions of the price, until ``add_prices`` knows it."""
        pick = self.random.choice
        kind, cells = pick(
            (
                ("dividend", {"amount": 0.02}),
                ("dividend", {"amount": 0.01}),
                ("special_dividend", {"amount": 0.05}),
                ("split", {"new": pick((1, 2, 5)), "held": pick((1, 4))}),
                ("bonus", {"new": pick((5, 12.5, 100)), "held": 100}),
                ("rights", {"new": 1, "held": 4, "price": pick((0.6, 0.97, 1, 1.2))}),
                ("rights", {"new": 2, "held": 5, "price": pick((0.7, 0.99)), "amount": 0.02}),
                ("share_change", pick(({"shares": shares}, {"iwf": iwf}))),
                ("share_change", {"shares": shares, "iwf": iwf}),
            )
        )
        self.act(day, security, kind, **cells)

    def add_membership(self, security, start):
        if "absences" in self.hazards and self.chance(0.3):
            end, back = sorted((self.day(), self.day()))
            if start <= end:
                self.add("members", index="pakistan-bmi", security=security, start=start, end=end)
            start = back + DAY
            if self.chance(0.3):
                return
        self.add("members", index="pakistan-bmi", security=security, start=start)

    def exit_price(self):
        return self.random.choice((None, None, 0, 0.9))

    def add_deletions(self):
        for security in self.random.sample(self.stocks[:8], 3):
            self.act(self.day(security), security, "delete", price=self.exit_price())

    def add_mergers(self):
        target, *others = self.random.sample(self.stocks[8:], 6)
        day = self.day(target)
        for _ in range(3):
            acquirer = others.pop()
            self.act(day, target, "merger", other=acquirer, new=1, held=3, price=self.exit_price())
            self.own_busy[acquirer].append(day)
            self.add_action(self.day(acquirer), acquirer, 2e8, 0.4)
            chained = self.chance(0.5)
            target = acquirer if chained else others.pop()
            day = max(day, self.day(target)) if chained else self.day(target)
            if len(others) < 2:
                break

    def add_spin_offs(self):
        random = self.random
        for number, parent in enumerate(random.choices(self.stocks, k=6)):
            day, line = self.day(parent), f"X{number}"
            ex_date = self.calendar.on_or_after(day)
            since = [each for each in self.days if each >= ex_date]
            if ex_date <= self.listed[parent] or len(since) < 2:
                continue
            price = random.choice((None, 0.1))
            self.act(day, parent, "spin_off", other=line, new=1, held=2, price=price)
            wait = random.choice((0, 0, 1, 3, 3, 8, 18, 19, 20, 999))
            self.add_listing(line, since[wait] if wait < len(since) else date.max)
            if "silent_parents" in self.hazards and self.chance(0.6):
                self.silent |= {(parent, each) for each in since[: random.choice((1, 2, 4, 9))]}
            if "line_actions" in self.hazards and wait:
                self.add_action(random.choice(since[1:4]), line, 5e7, 0.3)
            if "line_members" in self.hazards:
                self.add("members", index="pakistan-bmi", security=line, start=ex_date)
                if self.chance(0.7):
                    counted = ex_date + DAY * random.choice((0, 5, 70))
                    self.add("shares", date=counted, security=line, shares=5e7, iwf=0.5)

    def add_adjustments(self):
        for row in [row for row in self.market["actions"] if row["type"] == "dividend"][::2]:
            cells = {"amount": self.random.choice((0.004, -0.003))}
            cells["announced"] = row["date"] + DAY * self.random.choice((0, 1, 3, 7, 20, 45))
            self.act(row["date"], row["security"], "dividend_adjustment", **cells)

    def add_offerings(self):
        for security in self.random.sample(self.stocks, 6):
            rupees, shares = self.random.choice((1e10, 1e11)), self.random.choice((4e6, 4e7))
            self.act(self.day(security), security, "offering", shares=shares, price=rupees / shares)

    def add_odd_listings(self):
        """A member abroad, and one that is no common stock."""
        issuers = {row["security"] for row in self.market["actions"] if row["type"] == "offering"}
        stocks = self.market["securities"][: len(self.stocks)]
        abroad, preferred = self.random.sample(
            [s for s in stocks if s["security"] not in issuers], 2
        )
        abroad.update(exchange="XLON", currency="USD")
        preferred.update(type="preferred")

    def add_prices(self, security):
        random = self.random
        actions = defaultdict(list)
        for row in self.market["actions"]:
            if row["security"] == security and row["type"] != "offering":
                actions[self.calendar.on_or_after(row["date"])].append(row)
        is_line = security not in self.stocks
        close = 0.5 if is_line else round(random.uniform(100, 600), 2)
        turnover = 3e8 * random.lognormvariate(0, 1)
        gaps = random.choice((0.02, 0.05, 0.13)) if "gaps" in self.hazards else 0
        for day in sorted({*self.days, *actions}):
            for row in actions.get(day, ()):
                for cash in "amount", "price":
                    row[cash] = row[cash] and round(row[cash] * close, 4)
            for row in actions.get(day, ()):
                if row["type"] == "split":
                    close *= row["held"] / row["new"]
                elif row["type"] == "bonus":
                    close /= 1 + row["new"] / row["held"]
            if not self.listed[security] <= day <= LAST or (security, day) in self.silent:
                continue
            if day.day == 1:
                turnover *= random.lognormvariate(0, 0.6)
            eventful = gaps and (is_line or day in actions or day in self.busy)
            gap = self.chance(0.3 if eventful else gaps) and random.choice("mmzev")
            if gap in (False, "v"):
                close = round(close * random.uniform(0.97, 1.03), 4)
            volume = 0 if gap else round(turnover * random.uniform(0.5, 1.5) / close)
            value = random.choice((None, 0, round(volume * close * 1.01, 2)))
            if gap in ("z", "e") and "odd_rows" in self.hazards:
                volume, value = 1000, random.choice((None, turnover))
            if gap != "m":  # missing; the others are a zero close, an empty one, and no volume
                shown = {"z": 0, "e": None}.get(gap, close)
                cells = {"close": shown, "volume": volume, "value": value}
                self.add("prices", date=day, security=security, **cells)

    def spoil(self):
        """Stale rows on closed days, holidays that were traded through, and no order."""
        for day in days_from(FIRST, LAST):
            if not self.calendar.is_open(day) and self.chance(0.3):
                security = self.random.choice(self.stocks)
                self.add("prices", date=day, security=security, close=77, volume=0)
        for row in self.market["holidays"]:
            if row["kind"] == "open" and row["date"] < LAST and self.chance(0.1):
                row["kind"] = self.random.choice(("holiday", "unexpected"))
        for rows in self.market.values():
            self.random.shuffle(rows)

    def tie(self):
        """Gives three stocks the same value traded on every day."""
        model, *copies = self.random.sample(self.stocks, 3)
        prices = self.market["prices"]
        rows = [row for row in prices if row["security"] == model]
        prices[:] = [row for row in prices if row["security"] not in copies]
        prices += [row | {"security": security} for security in copies for row in rows]
        for name in "actions", "shares":
            rows = self.market[name]
            rows[:] = [row for row in rows if row["security"] not in copies]
            own = [row for row in rows if row["security"] == model and not row.get("other")]
            rows += [row | {"security": security} for security in copies for row in own]
        for row in self.market["shares"]:
            if row["security"] == copies[0]:
                row["shares"] *= 2

    def rename(self):
        for security in self.random.sample(self.stocks, 4):
            day = self.day(security)
            for rows in self.market.values():
                for row in rows:
                    if (row.get("date") or row.get("start") or date.min) >= day:
                        row |= {c: f"{security}N" for c in row if row[c] == security}
            self.act(day, security, "rename", other=f"{security}N")

    def write(self, folder):
        for name, rows in self.market.items():
            with (folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, COLUMNS[name].split())
                writer.writeheader()
                writer.writerows(rows)
        return folder
