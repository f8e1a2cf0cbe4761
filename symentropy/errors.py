"""The ways in which symentropy declines to answer."""


class ParameterError(ValueError):
    """An input is not allowed. The message names it and says what it may be."""


class AccuracyError(ArithmeticError):
    """A result cannot reach its stated accuracy. The message says what to try."""


class WorkerLost(RuntimeError):
    """One of the command line's worker processes died before its work was done."""
