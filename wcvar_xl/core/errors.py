"""The four kinds of failure. Each message is one sentence with the cause and the remedy."""


class WcvarError(Exception):
    """Any failure that the user can act on."""


class BadInputError(WcvarError, ValueError):
    """An input cannot be read, or describes nothing."""


class InfeasibleError(WcvarError):
    """No portfolio meets the limits."""


class UnboundedError(WcvarError):
    """A limit is missing, so there is no finite answer."""


class NotConvergedError(WcvarError):
    """The lower and upper bound did not meet in the time or memory allowed."""
