"""R's conditions under Python names."""


class RError(Exception):
    """R signalled an error. Its subclasses are the ways in which R may give no answer at all.

    >>> import rbridge
    >>> try:
    ...     rbridge.call("stop", text="on purpose")
    ... except rbridge.RError as error:
    ...     print(error)
    on purpose
    """


class RUnavailableError(RError):
    """R, rpy2 or a package is missing. The message says how to get it.

    >>> import rbridge
    >>> try:
    ...     found = rbridge.call("identity", x=1)
    ... except rbridge.RUnavailableError as error:
    ...     found = None  # the error says how to get R
    """


class RTimeoutError(RError):
    """A call ran past its time limit, and R was stopped.

    >>> import rbridge
    >>> try:
    ...     with rbridge.time_limit(1):
    ...         rbridge.call("Sys.sleep", time=60)
    ... except rbridge.RTimeoutError:
    ...     print("stopped")
    stopped
    """


class RDiedError(RError):
    """R's process crashed or was killed during a call.

    >>> import rbridge
    >>> try:
    ...     rbridge.call("quit", save="no")
    ... except rbridge.RDiedError:
    ...     print("R is started again for the next call")
    R is started again for the next call
    """


class RWarning(UserWarning):
    """R signalled a warning.

    >>> import rbridge, warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", rbridge.RWarning)
    ...     root = rbridge.call("sqrt", x=-1)
    """
