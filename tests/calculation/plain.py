"""Pakistan 35/20 a second time, in dicts and loops, sharing no code with the engine.

Members are supplied, and suspensions are left out.
"""

from datetime import date

from tests.calculation.plain_market import DAY, Facts

CURRENCIES = ("PKR", "USD", "AED")
AFTER_TAX = 0.85


class NoAnswer(Exception):
    """The rules call this market an error."""


def review(facts, dates, current):
    """The eligible stocks in rank order, with the weights of those selected."""
    rows = []
    days = [day for day in facts.days if dates["six_months"] <= day <= dates["reference"]]
    for listing in facts.market["securities"]:
        security = listing["security"]
        if listing["exchange"] != "XKAR" or not facts.is_member(security, dates["first_day"]):
            continue
        count = facts.shares(security, dates["cut_off"], dates["price_date"])
        idle = sum(not facts.traded(security, d) for d in days if d >= dates["three_months"])
        if count is None or idle > 10:
            continue
        listed = [day for day in days if day >= facts.first_price[security]]
        total = 0
        for day in listed:
            if row := facts.prices.get((security, day)):
                value = row.get("value") or (row["close"] or 0) * (row["volume"] or 0)
                total += value / facts.rate("PKR", day)
        if total / len(listed) >= 200_000:
            fmc = count[0] * count[1] * facts.carried[security, dates["price_date"]]
            measures = {"advt_usd": total / len(listed), "non_trading_days": idle, "fmc": fmc}
            rows.append({"effective_date": dates["effective"], "security": security} | measures)
    rows.sort(key=lambda row: (-row["advt_usd"], -row["fmc"], row["security"]))
    chosen = rows[:12] + [row for row in rows[12:18] if row["security"] in current]
    chosen = (chosen + [row for row in rows if row not in chosen])[:15]
    fmc = {row["security"]: row["fmc"] for row in chosen}
    weights = capped(fmc)
    for rank, row in enumerate(rows, 1):
        row.update(rank=rank, selected=row["security"] in fmc)
        if row["selected"]:
            uncapped, weight = row["fmc"] / sum(fmc.values()), weights[row["security"]]
            row.update(uncapped_weight=uncapped, weight=weight, awf=weight / uncapped)
    return rows


def capped(fmc):
    if len(fmc) < 5:
        raise NoAnswer("fewer than 5 stocks")
    limits = dict.fromkeys(fmc, 0.19) | {max(fmc, key=fmc.get): 0.33}
    fixed = {}
    while True:
        rest = sum(value for security, value in fmc.items() if security not in fixed)
        weights = {s: fixed.get(s, (1 - sum(fixed.values())) * fmc[s] / rest) for s in fmc}
        over = {s: limits[s] for s in fmc if weights[s] > limits[s]}
        if not over:
            return weights
        fixed |= over


class Index:
    """The holdings, night by night. A holding has shares, iwf, awf and price."""

    def __init__(self, facts):
        self.facts = facts
        self.stocks, self.lines = {}, {}
        self.ranked, self.reviews = [], []

    @property
    def held(self):
        return self.stocks | self.lines

    def value(self):
        return sum(each["price"] * index_shares(each) for each in self.held.values())

    def enter(self, security, awf, last, day):
        shares, iwf, counted = self.facts.shares(
            security, self.facts.in_force(day)["cut_off"], last
        )
        price = self.facts.carried[security, last]
        return {"shares": shares, "iwf": iwf, "awf": awf, "price": price, "counted": counted}

    def change_members(self, last, day):
        facts = self.facts
        for security, line in list(self.lines.items()):
            if facts.traded(security, last) or line["days"] == 20:
                del self.lines[security]
        if facts.in_force(day)["first_day"] == day:
            rows = review(facts, facts.in_force(day), self.stocks)
            self.reviews += rows
            self.ranked = [row["security"] for row in rows]
            self.stocks = {
                row["security"]: self.enter(row["security"], row["awf"], last, day)
                for row in rows
                if row["selected"]
            }
        for security in [each for each in self.stocks if not facts.is_member(each, day)]:
            del self.stocks[security]
            waiting = [s for s in self.ranked if s not in self.held and facts.is_member(s, day)]
            if waiting:
                self.stocks[waiting[0]] = self.enter(waiting[0], 1, last, day)

    def apply_actions(self, day):
        """Returns the index shares that earn the day's dividends."""
        facts, earning = self.facts, {}
        for security, held in self.held.items():
            held["shares"], held["iwf"] = facts.changed(
                security, day, held["shares"], held["iwf"], held["counted"]
            )
            earning[security] = index_shares(held)
            factor, held["price"] = facts.terms(security, day, held["price"])
            held["shares"] *= factor
            for row in facts.on(security, day, "spin_off"):
                parent, own = (
                    facts.factor_from(row[c], row["date"], day) for c in ("security", "other")
                )
                shares = held["shares"] / parent * row["new"] / row["held"] * own
                line = self.lines[row["other"]] = held | {"shares": shares, "price": 0, "days": 0}
                earning[row["other"]] = index_shares(line) / facts.factor(row["other"], day)
        return earning

    def close(self, day):
        facts = self.facts
        for security, line in self.lines.items():
            line["days"] += 1
            line["price"] = facts.carried[security, day]
        for security, stock in self.stocks.items():
            stock["price"] = facts.carried[security, day]
            for row in facts.on(security, facts.calendar.after(day), "delete", "merger"):
                if row["price"] is not None:
                    stock["price"] = row["price"]


def index_shares(holding):
    return holding["shares"] * holding["iwf"] * holding["awf"]


def calculate(market, base, end=date.max):
    """The rows of levels, constituents and rebalances."""
    facts = Facts(market)
    calendar, index = facts.calendar, Index(facts)
    base = calendar.before(base + DAY)
    launch = facts.in_force(calendar.after(base))["first_day"]
    history = {
        calendar.before(launch): {(c, k): 1 for c in CURRENCIES for k in ("PR", "TR", "NTR")}
    }
    points_per_rupee, constituents = {}, []
    for day in [day for day in facts.days if launch <= day <= end]:
        last = calendar.before(day)
        index.change_members(last, day)
        earning = index.apply_actions(day)
        opening = index.value()
        index.close(day)
        value, before = index.value(), history[last]
        history[day] = now = {}
        for currency in CURRENCIES:
            then, rate = (facts.rate(currency, d) / facts.rate("PKR", d) for d in (last, day))
            divisor = opening * then / before[currency, "PR"]
            now[currency, "PR"] = level = value * rate / divisor
            points = 0
            for security, shares in earning.items():
                points_per_rupee.setdefault(
                    (security, day), shares / divisor
                )  # the first currency's
                for ex_date, amount in dividends_due(facts, security, day):
                    if ex_date > base:
                        points += amount * points_per_rupee.get((security, ex_date), 0)
            points *= level / now["PKR", "PR"]
            for kind, kept in ("TR", 1), ("NTR", AFTER_TAX):
                growth = (level + points * kept) / before[currency, "PR"]
                now[currency, kind] = before[currency, kind] * growth
        constituents += [
            {"date": day, "security": security, "index_shares": index_shares(held)}
            | {"weight": held["price"] * index_shares(held) / value}
            for security, held in index.held.items()
            if day > base
        ]
    levels = [
        {"date": day, "currency": key[0], "return_type": key[1]}
        | {"level": 1000 * level / history[base][key]}
        for day, now in history.items()
        for key, level in now.items()
        if day >= base
    ]
    return {"levels": levels, "constituents": constituents, "rebalances": index.reviews}


def dividends_due(facts, security, day):
    """Ex-date and amount of the day's dividends, and of the adjustments that fall due."""
    shares = 1
    for _, factor, _, paid in facts.turns(security, day, facts.previous_close(security, day)):
        yield day, paid * shares
        shares *= factor
    for ex_date in facts.dates(security, day):
        for row in facts.on(security, ex_date, "dividend_adjustment"):
            due = row["announced"] + DAY * ((3 - row["announced"].weekday()) % 7 + 1)
            if facts.calendar.on_or_after(due) == day:
                earlier = facts.factor(security, ex_date)
                yield (
                    ex_date,
                    row["amount"] * earlier / facts.factor_from(security, row["date"], ex_date),
                )
