"""A limit on the processor time that SymPy may spend on a user's formula.

Merely to build abs(f) or a power, SymPy may search for the sign of f or for the factors of a number, with no bound.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from symentropy.errors import ParameterError
from symentropy.time_limits import is_limited, within_seconds

#: Limit, in seconds: with the imports, a model is then built or refused within ten. Most take a tenth of one.
MAX_SECONDS = 8.0

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def time_limited(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """The function, made to raise ParameterError after MAX_SECONDS. Only the outermost limit counts."""

    @wraps(function)
    def limited(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Value:
        if is_limited():
            return function(*arguments, **keywords)
        if (results := within_seconds(MAX_SECONDS, lambda: [function(*arguments, **keywords)], None)) is None:
            raise ParameterError(
                f"the formula is too intricate to analyse within the limit of {MAX_SECONDS:g} s of processor time; "
                "nest it less deeply, lower its powers, or give a table of the potential"
            )
        return results[0]

    return limited
