"""One rebalance: in force, on its way as a pro-forma, or previewed on the data so far."""

from datetime import date
from functools import cached_property

import pandas as pd

from indexmill.errors import InputError
from indexmill.jobs.publication.review import coming_rebalance, preview
from indexmill.ledger.reviews import Review
from indexmill.market.arrays import to_day
from indexmill.methodology.rules.schedule import RebalanceDates
from indexmill.orchestration.console.ranking import Ranking, ranking
from indexmill.orchestration.console.reader import Reader
from indexmill.publishing import composition

_MILESTONES = {
    "share_cutoff": "Share cut-off",
    "reference": "Reference date",
    "prices": "Price date",
    "pro_forma": "Pro-forma",
    "last_close": "Last close",
    "effective": "Effective",
}


class RebalancePage:
    """By default the next one, or the last if none is to come."""

    def __init__(self, reader: Reader, effective: date | None = None) -> None:
        self._reader = reader
        self.as_of = reader.published.head.last_day
        self.coming = coming_rebalance(reader.timeline, reader.published.state)
        self.past: list[date] = sorted(
            reader.rebalances["effective_date"].drop_duplicates().dt.date
        )
        offered = sorted({*self.past, *([self.coming.effective] if self.coming else [])})
        if not offered or (effective and effective not in offered):
            raise InputError(
                f"{reader.index} has no rebalance effective on {effective or 'any day'}. "
                f"`indexmill schedule {reader.index} --year YEAR` lists the dates."
            )
        self.effective = effective or offered[-1]
        self.earlier = max((each for each in offered if each < self.effective), default=None)
        self.later = min((each for each in offered if each > self.effective), default=None)
        self.rules = reader.definition.on(self.effective)

    @property
    def in_force(self) -> bool:
        return self.effective in self.past

    @cached_property
    def review(self) -> Review | None:
        """What was published of a coming rebalance on the last close."""
        reviews = self._reader.store.reviews
        found = (
            reviews.latest(self.rules.id, each, self.effective) for each in ("final", "pro_forma")
        )
        return next((each for each in found if each and each.day == self.as_of), None)

    @property
    def stage(self) -> str:
        return "in_force" if self.in_force else self.review.stage if self.review else "preview"

    @property
    def approval(self) -> Review | None:
        return self._reader.store.reviews.latest(self.rules.id, "approved", self.effective)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Those of rebalances.csv."""
        reader = self._reader
        if self.in_force:
            dated = reader.rebalances["effective_date"] == pd.Timestamp(self.effective)
            return reader.rebalances[dated]
        if self.review:
            return self.review.rows
        return reader.remembered(
            "preview", lambda: preview(reader.store, reader.definition, self.effective).rows
        )

    @cached_property
    def problem(self) -> str:
        """Why there is no preview. The dates and the history are still worth showing."""
        try:
            _ = self.rows
        except InputError as error:
            return str(error)
        return ""

    @cached_property
    def _described(self) -> pd.DataFrame:
        return composition.described(self.rows, self._reader.profiles)

    @cached_property
    def changes(self) -> composition.Changes:
        return composition.changes(self._described)

    @cached_property
    def weights(self) -> pd.DataFrame:
        taken = self._described[self._described["selected"]]
        rows = taken.assign(cap=taken["cap"].where(taken["cap"] < 1))
        return rows.sort_values(["weight", "uncapped_weight"], ascending=False)

    @cached_property
    def ranking(self) -> Ranking | None:
        if not (rule := self.rules.selection):
            return None
        market, name = self._reader.market, "listing_country" if rule.by_listing else "country"
        country = pd.Series(market.attributes.on(to_day(self.effective), name), market.ids)
        return ranking(rule, self._described, country)

    @cached_property
    def ineligible(self) -> list[tuple[str, list[str]]]:
        """Each reason with its stocks, the commonest first."""
        out = self._described[~self._described["eligible"]].groupby("reason")["security"]
        return sorted(((str(why), list(ids)) for why, ids in out), key=lambda each: -len(each[1]))

    @cached_property
    def milestones(self) -> list[tuple[date, str]]:
        day = to_day(self.effective)
        dates: RebalanceDates | None = next(iter(self._reader.timeline.between(day, day)), None)
        steps = [(getattr(dates, key), label) for key, label in _MILESTONES.items() if dates]
        return sorted(steps, key=lambda step: step[0])

    @property
    def history(self) -> pd.DataFrame:
        return composition.rebalance_history(self._reader.rebalances)
