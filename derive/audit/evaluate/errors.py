"""The ways in which a formula fails to give a number."""


class NoValueError(Exception):
    """The formula has no value at this point."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class UnsupportedError(Exception):
    """The formula may well have a value, but we have no way to compute it."""


class TooLargeError(UnsupportedError):
    """The formula takes more steps than its budget."""
