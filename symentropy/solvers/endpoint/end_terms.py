"""An endpoint functional a(Y₁) − b(Y₂) of a nonlinear diffusion, with the densities of both ends. Times are τ = κt."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.densities import Density
from symentropy.solvers.fokker_planck.densities import SPARE_DEPTH, TransitionDensity
from symentropy.solvers.fokker_planck.log_ratio import LogRatio
from symentropy.solvers.fokker_planck.product_nd import ProductDensityND

#: Tolerance: a start's rounding is forgiven only above this. Below it, forgiving would cost the deepest tails.
_LEAST_ROUNDING = 1e-11


class TwoTerms(NamedTuple):
    """Each of a and b is a given function, plus `log_ratio` times ln g at its time, where g = f/f∞."""

    log_ratio: float
    first: Function = np.zeros_like
    second: Function = np.zeros_like
    #: What each turn of a ring adds, and the points at which the functions are not smooth.
    per_turn: float = 0.0
    breaks: tuple[float, ...] = ()
    #: Whether a and b are each ln of f over the steady density, whose mean is a relative entropy.
    is_relative_entropy: bool = False


class Position(NamedTuple):
    """Where the particle is at one end of a window, and that end's term of the functional."""

    span: Span
    log_density: Function
    term: LogRatio
    #: The width of the density's narrowest likely feature, and the points at which to cut it.
    spread: float
    marks: tuple[float, ...]
    #: The ends beyond which the density is zero; and those at which it is singular, with the side that it is on.
    walls: Span
    singular_ends: list[tuple[float, int]]
    #: The probability that the rounding of positions moves. It shows for a narrow start away from the origin.
    rounding: float = 0.0


@dataclass(frozen=True)
class EndpointProblem:
    """A transition density in one dimension, an initial distribution, a window, and the two terms."""

    density: TransitionDensity
    initial: Density
    tau1: float
    window: float
    terms: TwoTerms

    @property
    def tau2(self) -> float:
        return self.tau1 + self.window

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """The functional. On a ring, y₂ − y₁ counts the turns."""
        given = self.terms.first(y1) - self.terms.second(y2)
        if not self.terms.log_ratio:
            return given
        log_g = partial(self.density.log_g_from, self.initial)
        return given + self.terms.log_ratio * (log_g(self.tau1, y1) - log_g(self.tau2, y2))

    def positions(self, depth: float, fineness: float) -> tuple[Position, Position]:
        """Both ends, accurate wherever the density is above exp(−depth)."""
        density, potential, depth = self.density, self.density.potential, depth + SPARE_DEPTH
        initial = self.initial
        if not self.tau1:
            initial = initial.with_a_density(min(potential.width, math.sqrt(self.window)), potential.bounds)
        spans = density.span(initial, self.tau1, depth), density.span(initial, self.tau2, depth)
        profiles = density.profiles(initial, (self.tau1, self.window), spans, depth, fineness)
        second = self._position(self.tau2, spans[1], profiles[1], self.terms.second)
        if self.tau1:
            return self._position(self.tau1, spans[0], profiles[0], self.terms.first), second
        return self._at_time_zero(initial, self._position(0, spans[0], profiles[0], self.terms.first)), second

    def _position(self, tau: float, span: Span, log_g: LogRatio, given: Function) -> Position:
        potential = self.density.potential
        term = log_g.times(self.terms.log_ratio).plus(given) if self.terms.log_ratio else LogRatio(given)
        singular = [(end.place, end.side) for end in potential.singular_ends]
        spread = math.hypot(self.density.spread(tau), self.initial.width)
        marks = (*term.cuts, *self.terms.breaks, *(() if self.initial.is_a_point else self._traces(tau)))
        return Position(
            span,
            partial(_log_density, log_g, potential.log_stationary),
            term,
            spread,
            marks,
            potential.bounds,
            singular,
        )

    def _traces(self, tau: float) -> tuple[float, ...]:
        """The start's marks that diffusion has not yet smoothed away."""
        return self.initial.marks if self.density.spread(tau) < self.initial.width else ()

    def _at_time_zero(self, initial: Density, position: Position) -> Position:
        term = position.term
        if self.initial.is_a_point:
            term = LogRatio(partial(np.full_like, fill_value=float(term(np.array(self.initial.centre)))))
        return position._replace(
            log_density=initial.log_density,
            term=term,
            spread=math.inf,
            walls=initial.support,
            rounding=0.0 if self.initial.is_a_point or initial.rounding < _LEAST_ROUNDING else initial.rounding,
            singular_ends=[] if self.initial.is_a_point else sorted({*position.singular_ends, *initial.singular_ends}),
        )


def _log_density(log_g: LogRatio, log_stationary: Function, y: Floats) -> Floats:
    return log_g(y) + log_stationary(y)


@dataclass(frozen=True)
class ProductProblem:
    """The difference of ln g in several dimensions, from a point, under the paper's product density."""

    density: ProductDensityND
    start: Floats
    tau1: float
    window: float

    @property
    def tau2(self) -> float:
        return self.tau1 + self.window

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """The functional, for pairs of positions."""
        return self.density.log_g(self.tau1, y1, self.start) - self.density.log_g(self.tau2, y2, self.start)

    def weigh(self, y1: Floats, y2: Floats) -> tuple[Floats, Floats]:
        """ln of the joint density of pairs, and the functional there."""
        product = self.density
        start, first, second = map(product.prepared, (self.start, y1, y2))
        a, b = product.between(self.tau1, first, start), product.between(self.tau2, second, start)
        stationary = product.potential.log_stationary(y1) + product.potential.log_stationary(y2)
        return a + product.between(self.window, first, second) + stationary, a - b
