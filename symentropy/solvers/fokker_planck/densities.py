"""The interface of a transition density in one dimension, and the paper's product approximation to one."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from symentropy.forces.potential_1d import Potential1D, PreciseForce
from symentropy.generated.numpy_kernels import multivariate_product as kernels
from symentropy.inputs import Floats, Span
from symentropy.numerics.densities import Density
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.scan import WHOLE_LINE
from symentropy.solvers.fokker_planck.log_ratio import LogRatio

#: ln g as a function of (τ, y, y₀), in float64 or in MPFR.
LogG = Callable[[Number, Number, Number], Number]

#: Tolerance: densities are prepared this much deeper than they are used, since the bound on a particle's reach is
#: rough.
SPARE_DEPTH = 8
#: Tolerance: the ends of a mesh reflect, so they must be out of reach from wherever a density is above exp(−this).
BULK_DEPTH = 8
#: Tolerance: that bound lets a particle descend a wall so many times more slowly than the force would carry it.
_SLOWEST_DRIFT = 3


class Transitions(Protocol):
    """The transition densities over one window. On a ring the final point is unrolled, and so counts the turns."""

    def __call__(self, starts: Floats, ends: Floats) -> Floats:
        """The table of densities, with a row for each initial point."""

    def reach(self, low: float, high: float) -> Span:
        """Where a particle from between these points can end."""


class PreciseDensity(NamedTuple):
    """A density's formulas in MPFR. `log_g` is None for the product approximation, which needs only the force."""

    force: PreciseForce
    log_g: LogG | None


class TransitionDensity(ABC):
    """A transition density, through g = f/f∞. Times are τ = κt, and may be infinite.

    A `depth` asks for accuracy wherever f is above exp(−depth), and a `fineness` above one for a finer grid. The
    methods that are defined here serve a density that has a formula, from an initial point.
    """

    is_exact = True

    def __init__(self, potential: Potential1D) -> None:
        self.potential = potential

    @abstractmethod
    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """ln g at matching points."""

    @abstractmethod
    def precisely(self) -> PreciseDensity:
        """The density's formulas in high precision. Raises AccuracyError if it has none."""

    def log_g_or_underflow(self, tau: float, y: Floats, y0: Floats) -> Floats:
        """ln g, except that it may be −inf where f is below the least double."""
        return self.log_g(tau, y, y0)

    def log_g_from(self, initial: Density, tau: float, y: Floats) -> Floats:
        """ln g at a time after an initial distribution."""
        return self.log_g(tau, y, np.array(initial.centre))

    def spread(self, tau: float) -> float:
        """The width of the density's Gaussian factor."""
        return math.sqrt(2 * tau)

    def span(self, initial: Density, tau: float, depth: float) -> Span:
        """An interval that contains the particle at a time. To linger high on a wall is as unlikely as to climb it."""
        first, potential = initial.span(depth), self.potential
        if not tau:
            return first
        if tau == math.inf and potential.period < math.inf:
            return potential.within_a_turn(WHOLE_LINE)
        if self.is_exact and potential.period == math.inf and tau < math.inf:
            first = potential.after_drifting(tau / _SLOWEST_DRIFT, first)
        return potential.within_a_turn(potential.reach(tau, *first, depth))

    def profiles(
        self, initial: Density, times: Span, spans: tuple[Span, Span], depth: float, fineness: float
    ) -> tuple[LogRatio, LogRatio]:
        """ln g at both ends of a window, on a span for each. `times` are its beginning and its length."""
        first, second = (partial(TransitionDensity.log_g_from, self, initial, tau) for tau in (times[0], sum(times)))
        return LogRatio(first, is_noisy=True), LogRatio(second, is_noisy=True)

    def transitions(self, tau: float, spans: tuple[Span, Span], depth: float, fineness: float) -> Transitions:
        """The densities from the points of one span to those of another."""
        return _FromFormula(self, tau, depth + SPARE_DEPTH)


@dataclass(frozen=True)
class _FromFormula:
    density: TransitionDensity
    tau: float
    depth: float

    def __call__(self, starts: Floats, ends: Floats) -> Floats:
        log_g = self.density.log_g(self.tau, ends, starts[:, None])
        with np.errstate(under="ignore"):
            return np.exp(log_g + self.density.potential.log_stationary(ends))

    def reach(self, low: float, high: float) -> Span:
        """Where a particle can end. The bound is for a true diffusion; the product density can spread further."""
        if self.tau == math.inf or not self.density.is_exact:
            return self.density.potential.within_a_turn(WHOLE_LINE)
        return self.density.potential.reach(self.tau, low, high, self.depth)


class ProductDensity(TransitionDensity):
    """The paper's product approximation to the transition density. Its mass is not one."""

    is_exact = False

    def spread(self, tau: float) -> float:
        stiffness = float(kernels.product_axis(self.potential.theta, tau)[1])
        return stiffness**-0.5 if stiffness else math.inf

    def log_g(self, tau: float, y: Floats, y0: Floats) -> Floats:
        here, there, theta = self.potential.log_stationary(y), self.potential.log_stationary(y0), self.potential.theta
        return np.asarray(kernels.product_log_g(y - y0, here, there, theta, *kernels.product_axis(theta, tau)))

    def precisely(self) -> PreciseDensity:
        return PreciseDensity(self.potential.precise_force(), None)
