"""A force in one dimension that comes from a generated kernel."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from symentropy.forces.linear import LinearForce
from symentropy.forces.mapped_potential import MappedPotential, PulledBackPotential, Rescaling
from symentropy.forces.potential_1d import Potential1D, PreciseForce
from symentropy.generated.mpmath_kernels import boundaries as precise
from symentropy.generated.numpy_kernels import boundaries
from symentropy.inputs import Exact, Floats
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number


class KernelPotential(Potential1D):
    """The kernel takes y and then the parameters, and gives ln of the stationary density and the force.

    If it gives θ as a third output, its density must be normalised. If not, both are found by quadrature.
    """

    def __init__(
        self,
        kernel: Callable[..., tuple[Number, ...]],
        precise_kernel: Callable[..., tuple[Number, ...]],
        *parameters: Exact,
        breaks: tuple[float, ...] = (),
    ) -> None:
        self.kernel, self.precise_kernel = kernel, precise_kernel
        self.parameters, self.breaks = parameters, breaks

    def _outputs(self, y: Floats) -> tuple[Number, ...]:
        return self.kernel(y, *map(float, self.parameters))

    def log_shape(self, y: Floats) -> Floats:
        return np.asarray(self._outputs(y)[0])

    def force(self, y: Floats) -> Floats:
        return np.asarray(self._outputs(y)[1])

    def precise_force(self) -> PreciseForce:
        return PreciseForce(self._precisely, self.breaks)

    def _precisely(self, y: Number) -> tuple[Number, Number]:
        log_shape, force, *_ = self.precise_kernel(y, *self.parameters, MPFR)
        return log_shape, force

    @cached_property
    def _log_mass_and_theta(self) -> tuple[float, float]:
        _, _, *theta = self._outputs(np.zeros(()))
        return (0.0, float(theta[0])) if theta else (super().log_mass, super().theta if self.confines else math.nan)

    @property
    def log_mass(self) -> float:
        return self._log_mass_and_theta[0]

    @property
    def theta(self) -> float:
        return self._log_mass_and_theta[1]


def linear_potential(force: LinearForce) -> MappedPotential:
    """The potential of the force, with the rescaling from the caller's coordinate to that of unit noise."""
    centre = 0 if force.centre is None else force.centre.item()
    potential = KernelPotential(boundaries.linear_line, precise.linear_line, force.pull, force.theta.item(), centre)
    rescaling = Rescaling(1.0 if force.frame is None else float(abs(force.frame.inverse.item())))
    return MappedPotential(potential, rescaling, PulledBackPotential(potential, rescaling))
