"""How far a figure may stray before the quality gate warns of it, or holds its day."""

from typing import Self

from pydantic import Field, model_validator

from indexmill.methodology.rules.rule import Currency, Exchange, Fraction, Rule


class DailyLimit(Rule):
    """The most that an exchange lets a stock move in a day: the greater of the two."""

    exchange: Exchange
    fraction: Fraction
    amount: float = Field(0, ge=0)
    """In the stock's currency."""


class Bounds(Rule):
    """Shares of a whole are fractions: 20% is 0.2. No bound changes a level."""

    effect: float = Field(1e-4, gt=0)
    """A doubtful figure holds if it could move a level by this much, and otherwise warns."""
    daily_limits: tuple[DailyLimit, ...] = Field(
        default_factory=lambda: (DailyLimit(exchange="XKAR", fraction=0.1, amount=1),)
    )
    """A stock's move past its exchange's limit is doubted."""
    move: float = Field(0.2, gt=0)
    """A stock's move past this is doubted on any exchange."""
    prev_close: float = Field(0, ge=0)
    """A gap this small between the exchange's previous close and ours passes, as rounding does."""
    share_count: float = Field(0.5, gt=0)
    """A share count that changes by this much with no action is doubted."""
    unpriced_weight: Fraction = 1 / 3
    """A day holds when constituents of this much weight have no price."""
    missing_rows: Fraction = 0.15
    """A day holds when a constituent has no price, and its exchange this much fewer than before."""
    rate_move_warning: float = Field(0.03, gt=0)
    rate_move: float = Field(0.1, gt=0)
    """An exchange rate that moves this much in a day holds, unless a witness has the move."""
    rate_spread: float = Field(0.005, gt=0)
    """How far a rate may honestly be from another fixing of its day, or from its peg."""
    unpegged: tuple[Currency, ...] = ()
    """Currencies whose built-in peg has ended."""
    rate_age_warning: int = Field(1, ge=1)
    rate_age: int = Field(5, ge=1)
    """An exchange rate that is this many trading days old holds."""
    tolerance: float = Field(1e-9, gt=0)
    """The relative error allowed in the checks of the result."""

    @model_validator(mode="after")
    def _one_limit_an_exchange(self) -> Self:
        if len({limit.exchange for limit in self.daily_limits}) < len(self.daily_limits):
            raise ValueError("give each exchange only once in `daily_limits`")
        return self
