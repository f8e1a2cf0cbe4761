"""A linear force in one dimension as a general potential, for a start or a functional that is not Gaussian."""

from __future__ import annotations

from symentropy.forces.coordinate_maps import PulledBackPotential, Rescaling
from symentropy.forces.kernel_potential import KernelPotential
from symentropy.forces.linear import LinearForce
from symentropy.forces.mapped_potential import MappedPotential
from symentropy.generated.mpmath_kernels import boundaries as precise
from symentropy.generated.numpy_kernels import boundaries


def linear_potential(force: LinearForce) -> MappedPotential:
    """The potential of the force, with the rescaling from the caller's coordinate to that of unit noise."""
    centre = 0 if force.centre is None else force.centre.item()
    potential = KernelPotential(boundaries.linear_line, precise.linear_line, force.pull, force.theta.item(), centre)
    rescaling = Rescaling(1.0 if force.frame is None else float(abs(force.frame.inverse.item())))
    return MappedPotential(potential, rescaling, PulledBackPotential(potential, rescaling))
