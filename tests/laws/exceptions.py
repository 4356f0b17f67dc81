"""All that may move a total return level when prices move only by what the actions are worth."""

from enum import Enum


class Allowed(Enum):
    """Each with its section of Equity Indices Policies & Practices."""

    DEAL_PRICE = "Mergers & Acquisitions: a stock leaves, or is valued in a halt, at a deal's price"
    DELETION_AT_ZERO = "Delistings, Bankruptcies: a stock with no price on its exchange leaves at 0"
    LINE_AT_ZERO = "Spin-Offs: a line counts for 0 until it has a price, and if it never trades"
    CARRIED_DIVIDEND = "Ordinary dividend: it adjusts no price, so a carried close still holds it"
    DIVIDEND_ADJUSTMENT = "Post Ex-date Dividend Adjustment: the points come after the ex-date"
    TAX = "Total Return and Net Return Indices: NTR reinvests a dividend less the tax withheld"
