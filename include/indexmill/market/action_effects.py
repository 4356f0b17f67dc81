"""What a corporate action can do: to the price, the share count, total return and the listing.

The code matches on these effects, and never on the name of a kind of action.
"""

from enum import Enum, auto


class PriceEffect(Enum):
    """What happens to the previous close on the ex-date."""

    NONE = auto()
    DISTRIBUTION = auto()  # `amount` leaves the share
    SPLIT = auto()
    BONUS = auto()
    RIGHTS = auto()


class ShareEffect(Enum):
    """A change of the share count that leaves the price alone.

    Those of one day apply in this order, so that a stated total overrides the rest.
    """

    NONE = auto()
    MERGER = auto()  # `other` issues shares for those of the target
    STOCK_DIVIDEND = auto()  # `new` for `held`, from `until`
    SUBSCRIPTION = auto()  # `new` for `held`, if `price` was in the money when `announced`
    PLACEMENT = auto()  # `shares` that join the float at the next quarterly update
    OFFERING = auto()
    SALE = auto()  # `shares` that exist already are sold to the public
    BUYBACK = auto()
    TOTAL = auto()


class CashEffect(Enum):
    """What total return reinvests."""

    NONE = auto()
    ORDINARY = auto()
    ESTIMATE = auto()  # ordinary, and last year's if there is no `amount`
    CORRECTION = auto()  # of an earlier dividend
    OMITTED = auto()  # these three pay nothing, and are news for the monthly dividend review
    CEASED = auto()
    REDUCED = auto()


class ListingEffect(Enum):
    """What happens to the security itself."""

    NONE = auto()
    DELETION = auto()
    BANKRUPTCY = auto()
    MERGER = auto()
    SPIN_OFF = auto()
    IN_SPECIE = auto()
    NEW_SYMBOL = auto()
    TENDER = auto()  # a line that trades beside the stock takes its place
    HALT = auto()
    RESUMPTION = auto()


Effect = PriceEffect | ShareEffect | CashEffect | ListingEffect

ORDINARY_DIVIDENDS = (CashEffect.ORDINARY, CashEffect.ESTIMATE)
PRICE_ADJUSTING = tuple(effect for effect in PriceEffect if effect is not PriceEffect.NONE)
SHARE_CHANGING = tuple(effect for effect in ShareEffect if effect is not ShareEffect.NONE)
SPIN_OFFS = (ListingEffect.SPIN_OFF, ListingEffect.IN_SPECIE)
EXITS = (ListingEffect.DELETION, ListingEffect.BANKRUPTCY, ListingEffect.MERGER)
