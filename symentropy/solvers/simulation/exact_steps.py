"""Paths of dY = (b − θY) dτ + √2 dW, exactly: each step is drawn from its Gaussian transition."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from symentropy.forces.linear import LinearForce
from symentropy.inputs import Floats
from symentropy.numerics.matrices import is_symmetric, mapped, square_root
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.problem.equation import Equation
from symentropy.solvers.linear.collocation import transitions
from symentropy.solvers.linear.propagator import GaussianTransition, transition

#: Enough for float64, after the doublings of a long step.
_BITS = 128
#: Evenly spaced times have a few steps that differ by a rounding, so that many are remembered. It only affects speed.
_REMEMBERED = 64


def positions(equation: Equation, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
    """The positions at each time in turn, of particles that are at x at time zero, a row each."""
    taus, force = float(equation.mobility) * times, equation.linear
    centre = 0 if force is None else force.rounded_centre
    y = equation.to_y(x) - centre
    for decay, noise, drift in transitions(equation, taus) if force is None else _constant_transitions(force, taus):
        spread = np.sqrt(noise) if noise.ndim == 1 else square_root(noise)
        y = mapped(decay, y) + drift + mapped(spread, generator.standard_normal(y.shape))
        yield y if force is None else force.to_x(y + centre)


def _constant_transitions(force: LinearForce, taus: Floats) -> Iterator[GaussianTransition]:
    theta = force.theta.astype(float)
    axes = np.linalg.eigh(theta) if theta.ndim == 2 and is_symmetric(theta) else None

    @lru_cache(_REMEMBERED)
    def over(step: float) -> GaussianTransition:
        with precision(_BITS):
            return transition(theta, step, axes).rounded()._replace(drift=float(force.pull) * step)

    return map(over, np.diff(taus, prepend=0).tolist())
