"""What the engine made of a market, by day and stock, and how a law objects to it."""

from collections import defaultdict, namedtuple
from math import isclose, isnan

COLUMNS = "close open_price open_fx_rate fx_rate shares iwf awf index_shares weight open_weight"
Holding = namedtuple("Holding", f"{COLUMNS} spun_off")


class BrokenLawError(AssertionError):
    """Its arguments are the law with its clause, and the particulars."""


def require(holds, clause, *particulars):
    if not holds:
        raise BrokenLawError(clause, " ".join(map(str, particulars)))


def require_equal(found, expected, clause, *where):
    """An expectation of NaN is none."""
    if not (isnan(expected) or isclose(found, expected, rel_tol=1e-9, abs_tol=1e-12)):
        require(False, clause, *where, f"is {found:.12g}, and should be {expected:.12g}")


class Outcome:
    def __init__(self, result):
        self.levels, self.holdings = defaultdict(dict), defaultdict(dict)
        for day, currency, kind, level, divisor in _rows(
            result.levels, "date", "currency", "return_type", "level", "divisor"
        ):
            self.levels[day][currency, kind] = level
            self.levels[day][currency, "divisor"] = divisor
        for day, name, *figures in _rows(result.constituents, "date", "security", *Holding._fields):
            self.holdings[day][name] = Holding(*figures)
        self.days = sorted(self.levels)
        self.rebalances = dict(_rows(result.rebalances, "effective_date", "price_date"))
        columns = _rows(result.rebalances, "effective_date", "selected", "security", "index_shares")
        self.rebalanced = {  # the index shares that the last rebalance gave
            name: shares
            for day, selected, name, shares in columns
            if selected and day == max(self.rebalances)
        }

    def after(self, day):
        return self.days[self.days.index(day) + 1]

    def is_rebalance(self, before, day):
        return any(before < effective <= day for effective in self.rebalances)


def _rows(frame, *columns):
    arrays = [frame[name].to_numpy() for name in columns]
    dates = [each.astype("datetime64[D]") if each.dtype.kind == "M" else each for each in arrays]
    return zip(*(each.tolist() for each in dates), strict=True)
