"""The Fokker–Planck equation in two or three dimensions, discretised in space by finite volumes.

    ∂f/∂t = −∇·J,    J = −f∇U − ∇f = −f∞∇g,    where f∞ ∝ exp(−U) and g = f/f∞.

The boundary condition is that no flux crosses the sides of the box, so mass is conserved. Along most axes the flux is
taken as −f∞∇g, which is symmetric, well balanced (exactly zero in equilibrium), and of order 8 in the size of a cell.
Where advection dominates, g is far steeper than f, and the flux is −f∇U − ∇f with an upwind bias, of order 7.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.grid import Grid
from symentropy.solvers.fokker_planck.finite_volumes.stencils import along, to_faces, unmirrored_slope, upwind_bias

#: Limits. A wall is softened to rise by the first in a cell: a steeper one would hold no more, and would shorten every
#: step. It ends at the second height, so that its Boltzmann factor is a double.
_STEEPEST_RISE, _HIGHEST = 3.0, 500.0
#: A guess at speed: the matrices are full, so an update costs more if the axes have more cells than this between them.
_LONG_AXES = 200


class _AxisFlux(NamedTuple):
    """Across one axis, the flux is minus a sum of terms. Each is a coefficient times a stencil of masses × scale."""

    scale: Floats
    #: The first stencil is the slope, whose transpose also takes the divergence.
    terms: list[tuple[Floats, Floats]]


class Fluxes:
    """The Fokker–Planck operator on the masses in the cells of a grid."""

    def __init__(self, grid: Grid, potential: ConfiningPotential, advection: Sequence[float]) -> None:
        """`advection` is zero for a well-balanced axis. For an upwind one it is the force's cut-off."""
        self.grid, self.potential, self.is_balanced, self._advection = grid, potential, not any(advection), advection
        balanced_dims = tuple(dim for dim in grid.dims if not advection[dim])
        self._true_energies = grid.rounded_energies(potential)
        self._least = self._true_energies.min(axis=balanced_dims, keepdims=True)
        self._heights = self._softened(np.minimum(self._true_energies - self._least, _HIGHEST), balanced_dims)
        log_volumes = grid.log_volumes()
        self._log_unit = float(log_volumes.min())
        self._volumes = np.exp(log_volumes - self._log_unit)
        self._weights = self._volumes * np.exp(-self._heights)
        #: The time that a cell takes to update, beside the least. An upwind flux has twice the stencils.
        self.cost = max(1, sum(grid.shape) / _LONG_AXES) * (1 if self.is_balanced else 2)

    def _softened(self, heights: Floats, dims: Sequence[int]) -> Floats:
        for dim in dims:
            ramp = self.grid.lying_along(dim, _STEEPEST_RISE * np.arange(self.grid.shape[dim]))
            for _ in range(2):  # from each side
                ceiling = np.minimum.accumulate(heights - ramp, dim) + ramp
                heights = np.flip(np.where(ceiling < heights - 1e-9, ceiling, heights), dim)
        return heights

    @property
    def energies(self) -> Floats:
        """The potential at the nodes, with its corners rounded and its walls softened."""
        return np.asarray(self._heights + self._least)

    @cached_property
    def equilibrium(self) -> Floats:
        """The masses that do not change, if every axis is well balanced."""
        return np.asarray(self._weights / self._weights.sum())

    @property
    def log_partition(self) -> float:
        """ln of the integral of exp(−U) over the box, if every axis is well balanced."""
        return float(np.log(self._weights.sum()) + self._log_unit - self._least.item())

    @cached_property
    def _by_axis(self) -> dict[int, _AxisFlux]:
        inverse, dims = 1 / self._weights, self.grid.dims
        return {dim: self._upwind(dim) if self._advection[dim] else self._balanced(dim, inverse) for dim in dims}

    def _area_over_length(self, dim: int) -> Floats:
        return np.asarray(np.exp(self.grid.log_volumes(dim) - self._log_unit) / self.grid.face_spacings(dim) ** 2)

    def _balanced(self, dim: int, inverse_weights: Floats) -> _AxisFlux:
        lower = np.minimum(np.delete(self._heights, 0, dim), np.delete(self._heights, -1, dim))
        if self.potential.has_corners:
            heights = along(to_faces(self.grid.shape[dim], 0), self._heights, dim)
        else:
            heights = self.grid.energies(self.potential.energy, dim) - self._least
        heights = np.clip(heights, lower - _STEEPEST_RISE / 2, lower + _STEEPEST_RISE / 2)
        conductance = self._area_over_length(dim) * np.exp(-heights)
        return _AxisFlux(inverse_weights, [(conductance, to_faces(self.grid.shape[dim], 1))])

    def _upwind(self, dim: int) -> _AxisFlux:
        count, most = self.grid.shape[dim], self._advection[dim] * self.grid.face_spacings(dim)
        drift = np.clip(along(unmirrored_slope(count), self._true_energies, dim), -most, most)
        area = self._area_over_length(dim)
        stencils = to_faces(count, 1), to_faces(count, 0), upwind_bias(count)
        return _AxisFlux(1 / self._volumes, [*zip([area, area * drift, area * np.abs(drift)], stencils)])

    def outflow(self, masses: Floats) -> Floats:
        """Minus the rate of change of the masses."""
        total, scaled, last_scale = np.zeros_like(masses), masses, None
        for dim, (scale, ((conductance, slope), *others)) in self._by_axis.items():
            if scale is not last_scale:
                scaled, last_scale = masses * scale, scale
            flux = along(slope, scaled, dim)
            flux *= conductance
            for coefficient, stencil in others:
                flux += coefficient * along(stencil, scaled, dim)
            total += along(slope.T, flux, dim)
        return total

    @cached_property
    def fastest_rate(self) -> float:
        """Gershgorin's bound on the eigenvalues, in the scaling that makes the balanced part symmetric."""
        total = np.zeros(self.grid.shape)
        for dim, (scale, terms) in self._by_axis.items():
            masses = self._volumes if self._advection[dim] else np.sqrt(self._weights)
            flux = sum(np.abs(factor) * along(np.abs(stencil), masses * scale, dim) for factor, stencil in terms)
            total += along(np.abs(terms[0][1].T), np.asarray(flux), dim) / masses
        return float(total.max())
