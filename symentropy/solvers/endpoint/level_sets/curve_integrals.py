"""Many adaptive integrals at once, each of a function that may have a square root at both its ends."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from symentropy.inputs import Floats, Indices, Mask

_COUNT = 16
_NODES, _WEIGHTS = legendre.leggauss(_COUNT)
#: Values at the nodes, times this, are the two highest Legendre coefficients.
_HIGHEST = (legendre.legvander(_NODES, _COUNT - 1) * _WEIGHTS[:, None] * (np.arange(_COUNT) + 0.5))[:, -2:]
#: An integral that is halved this often, or that has this many pieces open at once, is chasing rounding.
_MAX_HALVINGS, _MAX_PIECES = 14, 12
#: The margin on the estimate of the error, and the part of an integral that is always allowed.
_MARGIN, _RELATIVE_ERROR = 10, 3e-11
#: Stands for an integral of zero, in a division.
_TINY = 1e-300


def integrals(function: Callable[[Indices, Floats], Floats], start: Floats, end: Floats, allowed: Floats) -> Floats:
    """The integral from each start to its end, taken as positive, of function(which integrals, a row of points each).

    The variable is an angle φ from 0 to π/2, with the point at start + (end − start) sin²φ, which removes the roots.
    Each has its own `allowed` error.
    """
    totals = np.zeros(start.size)
    which, centres, radius = np.arange(start.size), np.full(start.size, np.pi / 4), np.pi / 4
    halvings = 0
    while which.size:
        angles, lengths = centres[:, None] + radius * _NODES, (end - start)[which, None]
        values = function(which, start[which, None] + lengths * np.sin(angles) ** 2)
        values *= np.abs(lengths) * np.sin(2 * angles) * radius
        may_go_on = (halvings < _MAX_HALVINGS) & (np.bincount(which)[which] < _MAX_PIECES)
        again = _is_rough(values, allowed[which]) & may_go_on
        totals += np.bincount(which[~again], values[~again] @ _WEIGHTS, start.size)
        radius, halvings = radius / 2, halvings + 1
        which, centres = np.repeat(which[again], 2), np.add.outer(centres[again], [-radius, radius]).ravel()
    return totals


def _is_rough(values: Floats, allowed: Floats) -> Mask:
    """The rule is exact to twice the degree of the last coefficients; this assumes one and a quarter times."""
    size = np.abs(values) @ _WEIGHTS + _TINY
    last = np.abs(values @ _HIGHEST).sum(axis=-1)
    error = last * np.minimum(1, _MARGIN * last / size) ** 0.25
    return np.asarray(error > allowed + _RELATIVE_ERROR * size)
