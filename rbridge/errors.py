"""R's conditions under Python names."""


class RError(Exception):
    """R signalled an error, or its process died."""


class RUnavailableError(RError):
    """R, rpy2 or a package is missing. The message says how to get it."""


class RTimeoutError(RError):
    """A call ran past its time limit, and R was stopped."""


class RWarning(UserWarning):
    """R signalled a warning."""
