"""Share counts: a dated row, rolled through the actions that follow it."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import assert_never

import numpy as np

from indexmill.market.action_effects import ShareEffect
from indexmill.market.arrays import (
    FOREVER,
    Day,
    Days,
    Events,
    Floats,
    Mask,
    Positions,
    days_of,
    keyed,
)
from indexmill.market.closes import Closes
from indexmill.market.share_changes import (
    ShareChanges,
    meets_accelerated_rule,
    plan_share_changes,
    unsized_changes,
)

_NO_STEP = np.iinfo(np.int64).max  # a key after every other


@dataclass(frozen=True)
class Counts(Events):
    """``day`` is the date of the row that a count started from. No row gives NaN."""

    shares: Floats
    iwf: Floats

    def with_row(self, day: Day, security: int, shares: float, iwf: float) -> "Counts":
        return Counts(
            np.append(self.day, day),
            np.append(self.security, security),
            np.append(self.shares, shares),
            np.append(self.iwf, iwf),
        )


class ShareRegister:
    """The shares and IWF of any security on any day, held or not."""

    def __init__(self, closes: Closes, iwf: Floats, cutoff_on: Callable[[Day], Day]) -> None:
        """``iwf`` has the float factor that the index takes from each row of the table."""
        self._closes, self._market, self._cutoff_on = closes, closes.market, cutoff_on
        table = self._market.tables["shares"]
        given = Counts(
            days_of(table["date"]),
            self._market.positions(table["security"]),
            table["shares"].to_numpy(),
            iwf,
        )
        self.given = given.in_order()
        self.first_row: Days = np.full(len(self._market.ids), FOREVER)
        np.minimum.at(self.first_row, given.security, given.day)
        self.planned = plan_share_changes(self._market)

    def roll(self, securities: Positions, cutoff: Day, day: Day, late: Day | None = None) -> Counts:
        """Each security's last row by ``cutoff``, rolled to ``day``.

        One without such a row takes its first, if that is dated ``late`` or earlier.
        """
        self._market.require_history()
        self.changes  # noqa: B018 (sizes the steps that the roll applies)
        return self._roll(securities, cutoff, day, late)

    def lacks_a_row(self, cutoff: Day) -> Mask:
        """For every security, whether `roll` would find no row by ``cutoff``."""
        self.changes  # noqa: B018 (adds the rows of offerings and spin-offs)
        return self._find(np.arange(len(self.first_row)), cutoff, None) < 0

    @cached_property
    def changes(self) -> ShareChanges:
        """The planned changes with their sizes, each worked out from the counts before it."""
        self._market.require_history()
        planned, ex_dates = self.planned, self._closes.ex_dates
        factors = unsized_changes(
            ex_dates.day,
            ex_dates.security,
            known=ex_dates.ex_date,
            event=ex_dates.event,
            scale=self._closes.share_factor,
        )
        names = [field.name for field in fields(planned)]
        both = {n: np.concatenate([getattr(planned, n), getattr(factors, n)]) for n in names}
        order = keyed(both["security"], both["day"]).argsort(kind="stable")
        self._steps = ShareChanges(**both)[order]
        self._step_keys = np.append(keyed(self._steps.security, self._steps.day), _NO_STEP)
        self._set_rows(self.given)

        step_of = order.argsort()[: len(planned)]
        spin_offs = self._closes.spin_offs
        work = [(day, 0, step) for day, step in zip(planned.known, step_of, strict=True)]
        work += [(day, 1, row) for row, day in enumerate(spin_offs.day)]
        for _, is_spin_off, row in sorted(work, key=lambda item: item[:2]):
            (self._count_spin_off if is_spin_off else self._size)(row)
        return self._steps[step_of]

    def _size(self, step: int) -> None:
        steps, market = self._steps, self._market
        action = market.actions[steps.action[step : step + 1]]
        security, known, day = steps.security[step], steps.known[step], steps.day[step]
        ratio, shares = action.ratio[0], action.shares[0]
        match effect := action.kind(0).shares:
            case ShareEffect.MERGER:
                last_close = market.calendar_of(action.security[0]).shift(day, -1)
                target = self._roll(action.security, self._cutoff_on(last_close), last_close, None)
                steps.issued[step] = np.nan_to_num(target.shares[0]) * ratio
            case ShareEffect.TOTAL:
                since = self._closes.factor_between(security, known - 1, day - 1)
                steps.total[step], steps.iwf[step] = shares * since, action.iwf[0]
            case ShareEffect.BUYBACK:
                since = self._closes.factor_between(security, known, day - 1)
                steps.issued[step], steps.iwf[step] = -shares * since, action.iwf[0]
            case ShareEffect.OFFERING:
                self._size_offering(step, shares, action.price[0], action.iwf[0])
            case ShareEffect.STOCK_DIVIDEND:
                steps.scale[step] = 1 + ratio
            case ShareEffect.SUBSCRIPTION:
                if action.price[0] < self._closes.on(action.announced[0])[security]:
                    steps.scale[step] = 1 + ratio
            case ShareEffect.NONE:
                pass
            case _:
                assert_never(effect)

    def _size_offering(self, step: int, offered: float, price: float, iwf: float) -> None:
        steps, one = self._steps, slice(step, step + 1)
        security, completed = steps.security[step], steps.known[step]
        if completed > self._closes.days[-1]:
            return
        before = self._roll(steps.security[one], completed - 1, completed, None)
        if np.isnan(before.shares[0]):  # every count is of a later date, and includes it
            return
        rate = self._closes.rates.convert(self._market.currency_of(security), "USD", completed - 1)
        usd = offered * price * rate
        steps.iwf[step] = iwf
        if meets_accelerated_rule(usd, offered, before.shares[0]):
            since = self._closes.factor_between(security, completed, steps.day[step] - 1)
            steps.make_offering(step, offered * since, usd)
            return
        # Any other is news like a `shares` row, and waits for a cut-off.
        waiting = steps[np.array([step])]
        waiting.make_offering(0, offered, usd)
        steps.iwf[step] = np.nan
        self._add_row(security, completed, *waiting.applied_to(before.shares, before.iwf))

    def _count_spin_off(self, row: int) -> None:
        """A new company's first count follows from its parent's."""
        spin_off = self._closes.spin_offs[row : row + 1]
        line, day = spin_off.other[0], spin_off.day[0]
        if self.first_row[line] > day:
            parent = self._roll(spin_off.security, self._cutoff_on(day), day, day)
            factor = self._closes.factor_between(spin_off.security[0], day - 1, day)
            self._add_row(line, day, parent.shares / factor * spin_off.ratio, parent.iwf)

    def _add_row(self, security: int, day: Day, shares: Floats, iwf: Floats) -> None:
        rows = self._rows[:-1]
        if np.isnan(shares[0]) or ((rows.security == security) & (rows.day == day)).any():
            return
        self._set_rows(rows.with_row(day, security, shares[0], iwf[0]))

    def _set_rows(self, rows: Counts) -> None:
        """Sort by security and date, and end with the row that stands for none."""
        rows = rows.with_row(FOREVER, len(self._market.ids), np.nan, np.nan)
        self._rows = rows[keyed(rows.security, rows.day).argsort(kind="stable")]
        self._row_keys = keyed(self._rows.security, self._rows.day)
        self._next_step = self._step_keys.searchsorted(self._row_keys, "right")

    def _find(self, securities: Positions, cutoff: Day, late: Day | None) -> Positions:
        rows = self._rows
        found = self._row_keys.searchsorted(keyed(securities, cutoff), "right") - 1
        if len(lacking := np.flatnonzero(rows.security[found] != securities)):
            first = found[lacking] + 1
            own = rows.security[first] == securities[lacking]
            found[lacking] = np.where(own & (rows.day[first] <= (late or cutoff)), first, -1)
        return found

    def _roll(self, securities: Positions, cutoff: Day, day: Day, late: Day | None) -> Counts:
        rows, found = self._rows, self._find(securities, cutoff, late)
        counts = Counts(rows.day[found], securities, rows.shares[found], rows.iwf[found])
        self._take_steps(counts, self._next_step[found], day)
        if len(later := np.flatnonzero(counts.day > day)):
            for row in later[found[later] >= 0]:
                since = self._closes.factor_between(securities[row], day, counts.day[row])
                counts.shares[row] /= since
            counts.day[later] = day
        return counts

    def _take_steps(self, counts: Counts, step: Positions, day: Day) -> None:
        """Every security takes its next step at once, so the loop is as long as the busiest one."""
        last, rolling = keyed(counts.security, day), np.arange(len(counts))
        while len(rolling := rolling[self._step_keys[step[rolling]] <= last[rolling]]):
            steps = self._steps[step[rolling]]
            news = steps.known > counts.day[rolling]
            shares, iwf = steps.applied_to(counts.shares[rolling], counts.iwf[rolling])
            counts.shares[rolling[news]], counts.iwf[rolling[news]] = shares[news], iwf[news]
            step[rolling] += 1
