"""The Fokker–Planck operator on a lattice, as the fluxes between its cells."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.grid import Lattice
from symentropy.solvers.fokker_planck.finite_volumes.stencils import along, to_faces, unmirrored_slope, upwind_bias

#: A wall is softened to rise by this much in a cell. A steeper one would hold no more, and would shorten every step.
_STEEPEST_RISE = 3.0
#: And it ends at this height, so that its Boltzmann factor is a double.
_HIGHEST = 500.0
#: The matrices are full, so an update costs more if the axes have more cells than this between them.
_LONG_AXES = 200


class _Crossing(NamedTuple):
    """Across one axis, the flux is minus a sum of terms. Each is a coefficient times a stencil of masses × scale."""

    axis: int
    scale: Floats
    #: The first stencil is the slope, whose transpose also takes the divergence.
    terms: list[tuple[Floats, Floats]]


class Fluxes:
    """The rate of change of the masses in the cells. Nothing crosses the sides of the box, so their sum is kept.

    Along most axes the flux is −f∞ ∂g, which is symmetric, and is exactly zero in equilibrium. Along an axis on which
    the particle slides down a slope, g is far steeper than f, and the flux is Af − ∂f. `slides` is zero for the first
    kind, and for the second is the greatest force that the particle meets.
    """

    def __init__(self, lattice: Lattice, potential: ConfiningPotential, advection: Sequence[float]) -> None:
        self.lattice, self.is_balanced = lattice, not any(advection)
        self.energy, self._has_corners, self._slides = potential.energy, potential.has_corners, advection
        self._balanced_axes = tuple(axis for axis in lattice.axes if not advection[axis])
        self._true_energies = lattice.rounded_energies(potential)
        self._least = self._true_energies.min(axis=self._balanced_axes, keepdims=True)
        self._heights = self._softened(np.minimum(self._true_energies - self._least, _HIGHEST))
        log_volumes = lattice.log_volumes()
        self._log_unit = float(log_volumes.min())
        self._volumes = np.exp(log_volumes - self._log_unit)
        self._weights = self._volumes * np.exp(-self._heights)

    def _softened(self, heights: Floats) -> Floats:
        for axis in self._balanced_axes:
            ramp = self.lattice.lying_along(axis, _STEEPEST_RISE * np.arange(self.lattice.shape[axis]))
            for _ in range(2):  # from each side
                ceiling = np.minimum.accumulate(heights - ramp, axis) + ramp
                heights = np.flip(np.where(ceiling < heights - 1e-9, ceiling, heights), axis)
        return heights

    @property
    def energies(self) -> Floats:
        """The potential at the nodes, as it is used."""
        return np.asarray(self._heights + self._least)

    @cached_property
    def equilibrium(self) -> Floats:
        """The masses that do not change, if it is balanced."""
        return np.asarray(self._weights / self._weights.sum())

    @property
    def log_partition(self) -> float:
        """ln of the integral of exp(−U) over the box, likewise."""
        return float(np.log(self._weights.sum()) + self._log_unit - self._least.item())

    @cached_property
    def _crossings(self) -> list[_Crossing]:
        inverse = 1 / self._weights
        return [self._sliding(axis) if self._slides[axis] else self._even(axis, inverse) for axis in self.lattice.axes]

    def _area_over_length(self, axis: int) -> Floats:
        ruler = self.lattice.rulers[axis]
        lengths = self.lattice.lying_along(axis, ruler.spacing(ruler.faces))
        return np.asarray(np.exp(self.lattice.log_volumes(axis) - self._log_unit) / lengths**2)

    def _even(self, axis: int, inverse_weights: Floats) -> _Crossing:
        lower = np.minimum(np.delete(self._heights, 0, axis), np.delete(self._heights, -1, axis))
        if self._has_corners:
            heights = along(to_faces(self.lattice.shape[axis], 0), self._heights, axis)
        else:
            heights = self.lattice.energies(self.energy, axis) - self._least
        heights = np.clip(heights, lower - _STEEPEST_RISE / 2, lower + _STEEPEST_RISE / 2)
        conductance = self._area_over_length(axis) * np.exp(-heights)
        return _Crossing(axis, inverse_weights, [(conductance, to_faces(self.lattice.shape[axis], 1))])

    def _sliding(self, axis: int) -> _Crossing:
        ruler = self.lattice.rulers[axis]
        most = self._slides[axis] * self.lattice.lying_along(axis, ruler.spacing(ruler.faces))
        drift = np.clip(along(unmirrored_slope(ruler.count), self._true_energies, axis), -most, most)
        area = self._area_over_length(axis)
        stencils = to_faces(ruler.count, 1), to_faces(ruler.count, 0), upwind_bias(ruler.count)
        return _Crossing(axis, 1 / self._volumes, [*zip([area, area * drift, area * np.abs(drift)], stencils)])

    @property
    def cost(self) -> float:
        """The time that a cell takes to update, beside the least. The slides have twice the stencils."""
        return max(1, sum(self.lattice.shape) / _LONG_AXES) * (1 if self.is_balanced else 2)

    def outflow(self, masses: Floats) -> Floats:
        """Minus the rate of change."""
        total, scaled, last_scale = np.zeros_like(masses), masses, None
        for axis, scale, ((conductance, slope), *others) in self._crossings:
            if scale is not last_scale:
                scaled, last_scale = masses * scale, scale
            flux = along(slope, scaled, axis)
            flux *= conductance
            for coefficient, stencil in others:
                flux += coefficient * along(stencil, scaled, axis)
            total += along(slope.T, flux, axis)
        return total

    @cached_property
    def fastest_rate(self) -> float:
        """Gershgorin's bound on the eigenvalues, in the scaling that makes the balanced part symmetric."""
        total = np.zeros(self.lattice.shape)
        for axis, scale, terms in self._crossings:
            masses = self._volumes if self._slides[axis] else np.sqrt(self._weights)
            flux = sum(
                np.abs(coefficient) * along(np.abs(stencil), masses * scale, axis) for coefficient, stencil in terms
            )
            total += along(np.abs(terms[0][1].T), np.asarray(flux), axis) / masses
        return float(total.max())
