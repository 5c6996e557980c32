"""Every error and warning that a user of tcslib can cause."""


class TcsError(Exception):
    """Base class of every error that a user can cause."""


class InputError(TcsError, ValueError):
    """A file, table or argument is wrong. The message says where, and what to do."""


class NoRouteError(InputError):
    """Some origin-destination pairs have trips but no route."""


class SizeError(InputError):
    """The input is beyond one of the limits in `tcslib.limits`."""


class DataUnavailableError(TcsError):
    """A benchmark network is not on this machine and could not be downloaded."""


class InfeasibleMarketError(TcsError):
    """No credit price clears the market: travellers need more credits than were issued.

    Parameters
    ----------
    message : str
        What went wrong, and what to change.
    needed, issued : float
        The values of the two attributes.

    Attributes
    ----------
    needed : float
        The credits that travellers still need, however high the market price rises.
    issued : float
        The credits that the scheme issues, K.
    """

    def __init__(self, message: str, needed: float, issued: float) -> None:
        super().__init__(message, needed, issued)
        self.needed = needed
        self.issued = issued

    def __str__(self) -> str:
        return str(self.args[0])


class ConvergenceWarning(UserWarning):
    """A solver stopped before it reached its tolerance."""


class InputWarning(UserWarning):
    """An input was read, but perhaps not as it was meant. The message says how to settle it."""


class ModelWarning(UserWarning):
    """A result is right for the model that was solved, which may not be the one that was meant."""
