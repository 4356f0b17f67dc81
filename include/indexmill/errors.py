"""The failures that a user can act on. Each message names the place and the remedy."""


class IndexmillError(Exception):
    """A failure that the command line reports without a traceback."""

    exit_status = 2


class InputError(IndexmillError, ValueError):
    """Input or usage is wrong, and nothing was stored or published from it."""


class HeldError(IndexmillError):
    """A day is held, or a comparison differs."""

    exit_status = 1
