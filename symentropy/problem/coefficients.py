"""A static equation in one dimension, with its coefficients to any precision, in the caller's own coordinate and time:

    ∂f/∂t = ∂[D (∂f − a f)].

Here D is the diffusion coefficient, and a is the slope of ln m, where m is the stationary density up to a constant. On
a ring with a tilt, m does not repeat.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from symentropy.inputs import Exact
from symentropy.numerics.multiprecision.arithmetic import Number


class PreciseFormula(NamedTuple):
    """A function of the position, at the current MPFR precision."""

    at: Callable[[Number], Number]
    #: What gives its kinks and jumps at that precision, with any points that enclose a narrow feature.
    breaks: Callable[[], list[Number]] = list


class WellInDoubles(NamedTuple):
    """A peak of the stationary density: where it is, how wide, and ln of about the probability that it holds."""

    place: float
    width: float
    log_weight: float


class Coefficients(NamedTuple):
    """The formulas of the equation, and its domain."""

    log_slope: PreciseFormula
    diffusivity: PreciseFormula
    #: The walls, which may be infinite; or the turn of a ring that begins at zero.
    bounds: tuple[Exact, Exact]
    is_a_ring: bool
    #: There are none if nothing confines the particle.
    wells: tuple[WellInDoubles, ...]
    #: The fields g whose ∫g∘dY are the entropy of the medium, the heat, and the work of any driving force.
    of_the_medium: PreciseFormula | None = None
    of_the_heat: PreciseFormula | None = None
    driving_force: PreciseFormula | None = None
