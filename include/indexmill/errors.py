"""The failures that a user can act on. Each message names the place and the remedy."""

from datetime import date


class IndexmillError(Exception):
    """A failure that the command line reports without a traceback."""

    exit_status = 2


class InputError(IndexmillError, ValueError):
    """Input or usage is wrong, and nothing was stored or published from it."""


class PayoutError(InputError):
    """A distribution would leave a constituent with a negative price."""

    def __init__(self, security: str, day: date, amount: float, close: float) -> None:
        super().__init__(security, day, amount, close)
        self.security, self.day, self.amount, self.close = security, day, amount, close

    def __str__(self) -> str:
        return (
            f"{self.security} pays out more than its price of {self.close:g} on {self.day}. "
            f"Correct the amount of {self.amount:g} in the actions table: it is per share, in the "
            "stock's currency, and not a percentage of face value."
        )


class HeldError(IndexmillError):
    """A day is held, or a comparison differs."""

    exit_status = 1
