"""One index in the course of a calculation: its rules, its view of the market, its holdings."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexmill.calculation.portfolio.holdings import LABELS, Holdings
from indexmill.errors import InputError
from indexmill.market.arrays import (
    MAX_DATE,
    MIN_DATE,
    Day,
    Days,
    Floats,
    Mask,
    Positions,
    to_date,
    to_day,
)
from indexmill.market.calendar import Calendar
from indexmill.market.gaps import Gaps
from indexmill.market.market import Market
from indexmill.market.pricing.closes import Closes
from indexmill.market.pricing.spun_off import WHEN_ISSUED_DAYS, of_new_companies, write_offs
from indexmill.market.share_counts.history import Counts
from indexmill.market.share_counts.register import ShareRegister
from indexmill.market.symbols import PLACEHOLDER
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.decisions import Decisions
from indexmill.methodology.in_force.members import as_listed, supplied_members
from indexmill.methodology.in_force.scope import drawn_on, scope
from indexmill.methodology.in_force.timeline import Timeline
from indexmill.methodology.rules.filters import Filter, Profile, Slice
from indexmill.methodology.rules.measure_inputs import Measures


@dataclass
class Period:
    """What the indices of one calculation share."""

    market: Market
    last: Day  # the last day to calculate
    known: Day  # the last that must have prices; any later one is a projection
    published: tuple[Day, dict[str, float]] | None = None
    priced_until: Day = MAX_DATE  # later prices are not used, even if the market has them
    calendar: Calendar | None = None  # that of the index at the top
    closes: dict[Any, Closes] = field(default_factory=dict)


def labels_read(definition: Definition) -> set[str]:
    """The classifications that an index's filters and slice read."""
    filters: list[Filter] = [definition.slice] if definition.slice else []
    for _, rules in definition.versions:
        filters += [*rules.universe, rules.eligible]
    read = {name for each in filters for name in each.attributes} & set(LABELS)
    return read | {"growth", "size"} if definition.slice and definition.slice.style else read


class Index:
    """``labels`` names the classifications that another index wants of this one."""

    def __init__(self, definition: Definition, period: Period, labels: set[str]) -> None:
        definition = as_listed(definition, period.market)
        self.timeline = Timeline(definition, period.market)
        if not period.calendar:
            period.calendar = self.timeline.calendar
            period.market = period.market.with_rows_for(period.calendar)
        self.definition, self.period, self.market = definition, period, period.market
        self._days = period.calendar
        self.decisions = Decisions(definition, self.market, self.timeline)
        self.supplied = supplied_members(definition, self.market)
        self.holdings = Holdings(len(self.market.ids))
        self.start: Day = MIN_DATE  # the effective date of its launch

        wanted = labels | labels_read(definition)
        own = dict(zip(LABELS, ("size_split", "cap_ranges", "style"), strict=True))
        self.classifies = {name for name in wanted if getattr(definition, own[name])}
        self.inherits = wanted - self.classifies
        resumed = period.published[0] if period.published else MIN_DATE
        self.underlyings = {
            name: Index(each, period, self.inherits)
            for name, each in drawn_on(definition, self.market, resumed).items()
            if self.inherits or not self.supplied
        }
        self.sizes_from: Index | None = None
        self.only_sizes = False  # whether it is another's `sizes_from`
        source = definition.sizes_from if "size" in self.classifies else None
        if source and (self.scope & scope(source, self.market)).any():
            self.sizes_from = Index(source, period, {"size"})
            self.sizes_from.only_sizes = True
        # Of a supplied underlying that classifies nothing, only the list is needed.
        self.followed = not self.supplied or bool(wanted)
        self._passing: dict[int, tuple[int, Mask]] = {}

    @property
    def below(self) -> dict[str, "Index"]:
        """The indices that take each step before this one."""
        source = self.sizes_from
        return self.underlyings | ({f"sizes of {source.definition.id}": source} if source else {})

    def rules(self, day: Day) -> Definition:
        return self.definition.on(to_date(day))

    @cached_property
    def closes(self) -> Closes:
        period, market, fixings = self.period, self.market, self.definition.fixings
        after = period.published[0] if period.published else MIN_DATE
        untraded = write_offs(
            market, lambda day: self.rules(day).maintenance.spin_off_days, after, period.last
        )
        prices = (*untraded, *self.decisions.set_prices)
        given = {"", *market.tables["fx"]["fixing"].unique()}
        key = (tuple(each for each in fixings if each in given), prices)
        if key not in period.closes:
            period.closes[key] = Closes(
                market,
                self._days,
                period.last,
                fixings,
                period.published,
                prices,
                period.priced_until,
            )
        return period.closes[key]

    @cached_property
    def register(self) -> ShareRegister:
        rules, table = self.definition, self.market.tables["shares"]
        own = table[rules.float_factor]
        if rules.float_factor_in is not None:
            country = self._attribute(MIN_DATE, "country")[self.market.positions(table["security"])]
            own = own.where(np.isin(country, rules.float_factor_in))
        return ShareRegister(self.closes, own.fillna(table["iwf"]).to_numpy(), self.cutoff)

    @cached_property
    def scope(self) -> Mask:
        return scope(self.definition, self.market)

    @cached_property
    def gaps(self) -> Gaps:
        return Gaps(self.market, np.unique(self.market.exchange[self.scope]), self.period.known)

    @cached_property
    def measures(self) -> Measures:
        calendar = self.timeline.calendar
        return Measures(self.closes, self.register, calendar, self.gaps, self.period.known)

    @cached_property
    def currency_rates(self) -> Floats:
        """For each row of the closes, the first currency's units for one of each listing's."""
        return self.closes.rates_to(self.definition.currencies[0]).copy()

    def takes_rows_at_once(self, day: Day) -> bool:
        rules = self.rules(day)
        return rules.schedule is None or rules.maintenance.shares == "immediate"

    def cutoff(self, day: Day) -> Day:
        """`shares` rows up to this date are in force on a day."""
        dates = None if self.takes_rows_at_once(day) else self.timeline.in_force(day)
        if dates is None:
            return day
        since = self.timeline.share_updates(to_day(dates.effective), day)
        return to_day(max(each.share_cutoff for each in (dates, *since)))

    def counts(self, stocks: Positions, cutoff: Day, day: Day, entering: Day) -> Counts:
        """The shares and IWFs, rolled to ``day``, of stocks that it holds from ``entering``."""
        counts = self.register.roll(stocks, cutoff, day, late=entering)
        for row in np.flatnonzero(~(counts.shares > 0))[:1]:
            problem = "has no shares row by then. Add one to the shares table"
            if counts.shares[row] <= 0:
                problem = "its buybacks leave it no shares. Correct them in the actions table"
            name = self.market.ids[stocks[row]]
            raise InputError(f"{name} is in {self.definition.id} from {entering}, and {problem}.")
        return counts

    def profile(self, day: Day) -> Profile:
        return lambda name: self.label(name) if name in LABELS else self._attribute(day, name)

    def label(self, name: str) -> Floats:
        if name in self.classifies or not self.underlyings:
            return self.holdings.labels[name]
        inherited: Floats = np.fmin.reduce([each.label(name) for each in self.underlyings.values()])
        # A stock that has left the underlying keeps its last label for as long as it is held here.
        return np.where(np.isnan(inherited), self.holdings.labels[name], inherited)

    def passes(self, condition: Filter, day: Day) -> Mask:
        version = int(self.market.attributes.change_days.searchsorted(day, "right"))
        if (known := self._passing.get(id(condition))) and known[0] == version:
            return known[1]
        passed = condition.passes(self.profile(day))
        if not condition.attributes & set(LABELS):  # labels change without notice
            self._passing[id(condition)] = version, passed
        return passed

    def part(self, piece: Slice | None, day: Day) -> Floats:
        """How much of each security belongs to a child index."""
        if piece is None:
            return np.ones(len(self.market.ids))
        growth = np.nan_to_num(self.label("growth"), nan=0.5) if piece.style else 1.0
        part: Floats = np.multiply(
            self.passes(piece, day), 1 - growth if piece.style == "value" else growth
        )
        return part[self.holdings.classified_as] if self.holdings.lines else part

    def universe(self, day: Day) -> Mask:
        """The securities that the index draws on. One that has gone is a member of nothing."""
        inside = np.zeros(len(self.market.ids), dtype=bool)
        if self.supplied:
            inside[self.supplied.on(day)] = True
        else:
            for part in self.rules(day).universe:
                if not part.underlying:
                    inside |= self.passes(part, day) & self._listed
                elif below := self.underlyings.get(part.underlying.id):
                    inside |= self.passes(part, day) & below.members(day)
        inside[self.market.exits.gone(day)] = False
        return inside

    def members(self, day: Day) -> Mask:
        """What an index that is built on this one draws on."""
        if self.supplied:
            members = self.universe(day) & ~self.decisions.bind(day, "drop", "exclude")
            members |= self.decisions.bind(day, "add")
        else:
            members = self.holdings.constituents
        piece = self.rules(day).slice
        return members & (self.part(piece, day) > 0) if piece else members

    def frozen(self, day: Day) -> Mask:
        """Those that cannot be traded, so that their index shares stay as they are."""
        frozen = self.decisions.bind(day, "freeze")
        frozen[self.market.suspensions.on(day)] = True
        return frozen

    def unpriced(self, day: Day) -> Mask:
        """Those that have never had a close. A spun-off line's zero or indicative price is none."""
        closes, held = self.closes.on(day), self.holdings.held
        unpriced: Mask = np.isnan(closes) | ((closes == 0) & ~held)
        lines = self.closes.spin_offs.other
        for line in lines[~unpriced[lines] & ~held[lines]]:
            if not self.closes.priced[: self.closes.row(day) + 1, line].any():
                self.market.require_history()
                unpriced[line] = True
        return unpriced

    def when_issued(self, closed: Day, day: Day, parents: Mask) -> Mask:
        """New companies that have a price, but cannot be bought before their spin-off.

        A supplied member waits only on the night in which one of ``parents`` is to give it.
        """
        waiting = np.zeros(len(self.market.ids), dtype=bool)
        if not len(coming := self.market.spin_offs.between(closed, closed + WHEN_ISSUED_DAYS)):
            return waiting
        if self.supplied:
            coming, parents = coming[coming.day <= day], parents.copy()
            for parent, line in zip(coming.security, coming.other, strict=True):
                parents[line] |= parents[parent]  # a line may be a parent in its turn
            coming = coming[parents[coming.security]]
        coming = coming[
            ~self.holdings.held[coming.other] & (self.closes.on(closed)[coming.other] > 0)
        ]
        waiting[coming.other[of_new_companies(self.market, coming)]] = True
        return waiting

    def change_days(self) -> Days:
        """Every day on which its universe, or what it may add, could change."""
        market = self.market
        days = [
            market.exits.day,
            market.exits.returns,
            market.suspensions.resumes,
            market.attributes.change_days,
            self.decisions.days,
            [to_day(since) for since, _ in self.definition.versions[1:]],
            *((self.supplied.day, self.supplied.leaves) if self.supplied else ()),
            *(each.change_days() for each in self.below.values()),
        ]
        return np.unique(np.concatenate([np.array(each, dtype="datetime64[D]") for each in days]))

    @cached_property
    def _listed(self) -> Mask:
        listed: Mask = self._attribute(MIN_DATE, "type") != PLACEHOLDER
        return listed

    def _attribute(self, day: Day, name: str) -> NDArray[Any]:
        return self.market.attributes.on(day, name)
