"""Lists of values, in which the text LOW:HIGH:COUNT stands for a grid."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import MAX_ROWS, Exact


def listed(name: str, given: object, limit: int = MAX_ROWS) -> list[object]:
    """A value or a list of them, with each grid written out."""
    items: list[object] = []
    single = isinstance(given, str) or getattr(given, "ndim", 1) == 0
    for item in given if isinstance(given, Iterable) and not single else [given]:
        is_grid = isinstance(item, str) and ":" in item
        items += _grid(name, str(item), limit) if is_grid else [item]
        if len(items) > limit:
            raise ParameterError(f"the list for {name} is past the limit of {limit} values")
    return items


def _grid(name: str, text: str, limit: int) -> list[Exact]:
    """LOW:HIGH:COUNT, or LOW:HIGH:COUNT:log, as exact doubles."""
    parts = text.split(":")
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise ParameterError(f"a grid for {name} is LOW:HIGH:COUNT or LOW:HIGH:COUNT:log, not {inputs.brief(text)}")
    low, high = (inputs.exact(name, part) for part in parts[:2])
    count = inputs.whole(f"the count of a grid for {name}", parts[2], 2, limit)
    if not all(math.isfinite(inputs.to_float(end)) for end in (low, high)):
        raise ParameterError(f"the ends of a grid for {name} must be finite doubles")
    if not parts[3:]:
        first, step = Fraction(low), (Fraction(high) - Fraction(low)) / (count - 1)
        return [float(first + i * step) for i in range(count)]
    if np.sign(float(low)) * np.sign(float(high)) <= 0:
        raise ParameterError(f"the ends of a logarithmic grid for {name} must have the same sign")
    return [float(x) for x in np.geomspace(float(low), float(high), count)]
