"""Weighted pairs (Y₁, Y₂) of dY = −∇U dt + √2 dW, for the quasi-Monte Carlo law of b(t₁, Y₁) − b(t₂, Y₂).

Y₁ is drawn from the finite-volume solution of the Fokker–Planck equation. In a long window so is Y₂, and the pair is
weighed by a low-rank joint density. In a short one Y₂ ends a path of Heun's scheme, which has the weak order 2.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import fft, special

from symentropy.forces.potential_nd import PotentialND
from symentropy.inputs import Floats, Indices
from symentropy.numerics.evaluator import TooLate
from symentropy.solvers.endpoint.quasi_monte_carlo.binned_sample import Weighted
from symentropy.solvers.fokker_planck.finite_volumes.densities import SAMPLING_WIDTH, DiscreteDensity
from symentropy.solvers.fokker_planck.finite_volumes.initial import EvolvedDistribution
from symentropy.solvers.fokker_planck.finite_volumes.low_rank import LowRankJointDensity, between_knots
from symentropy.solvers.fokker_planck.finite_volumes.pointwise import log_g_at
from symentropy.solvers.fokker_planck.finite_volumes.remeshing import InitialDistribution, RemeshingSchedule
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import TimeIntegrator, WorkLimit
from symentropy.solvers.simulation.heun import heun_step

#: Tolerances of the series in time: for the density, whose tails give ln g; and for the columns, which give weights.
_PRECISION, _COLUMN_PRECISION = 1e-11, 1e-6
#: A departure from equilibrium is given up below this tolerance, beside the size of the functional; and at the limit
#: below which the fourth power of ln g would underflow.
_NEGLIGIBLE, _LEAST_DEPARTURE = 1e-14, 1e-70
#: The knots, and the least correlation that is kept, at a fineness of 1. Both are refined, so they affect only speed.
_KNOTS, _LEAST_CORRELATION = 18, 1e-3
#: For speed, each later position is paired with so many earlier ones, which cost far less than it does.
_PARTNERS = 16

_Values = TypeVar("_Values", float, Floats)


@dataclass
class GridProblem:
    """The functional b(t₁, Y₁) − b(t₂, Y₂), where b(t, y) = log_ratio × ln g(t, y) + energy × U(y) and g = f/f∞."""

    potential: PotentialND
    initial: InitialDistribution
    tau1: float
    window: float
    log_ratio: float
    energy: float

    def __post_init__(self) -> None:
        """An evolution under this same potential is carried on, since a new start would lose a late entropy."""
        while isinstance(earlier := self.initial, EvolvedDistribution) and earlier.potential is self.potential:
            self.initial, self.tau1 = earlier.initial, earlier.time + self.tau1

    @property
    def is_zero(self) -> bool:
        """Whether the functional vanishes on every path, so that it has no histogram."""
        return not self.energy and (not self.log_ratio or self.initial.is_equilibrium_of(self.potential))

    def weighed(self, log_g: Callable[[], _Values], energies: Callable[[], _Values]) -> _Values:
        """The weighted sum of two terms. One that has no weight is not evaluated, since it may be dear or infinite."""
        if not self.log_ratio:
            return self.energy * energies()
        return self.log_ratio * log_g() + self.energy * energies() if self.energy else self.log_ratio * log_g()

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """The functional at given pairs. ln g is solved for afresh, as finely as these points need."""

        def fall_of_log_g() -> Floats:
            points, durations = np.array(np.broadcast_arrays(y1, y2)), (self.tau1, self.window)
            values, is_finite = np.full(points.shape[1:-1], np.nan), np.isfinite(points).all(axis=(0, -1))
            offsets, log_g = log_g_at(self.potential, self.initial, durations, points[:, is_finite], False)
            values[is_finite] = (offsets[0] - offsets[1]) + (log_g[0] - log_g[1])
            return values

        return self.weighed(fall_of_log_g, lambda: self.potential.energy(y1) - self.potential.energy(y2))


class WindowSolution:
    """The densities at both ends of the window, on grids of one fineness; and if asked, their joint density."""

    def __init__(
        self, problem: GridProblem, schedule: RemeshingSchedule, fineness: float, is_joint: bool, work: WorkLimit
    ) -> None:
        self.problem = problem
        # ln g shrinks with the departure from equilibrium, while U does not.
        share = abs(problem.energy) / (abs(problem.energy) + abs(problem.log_ratio))
        integrator = TimeIntegrator(_PRECISION, max(_NEGLIGIBLE * share, _LEAST_DEPARTURE), work)
        density = problem.initial.discretised(schedule, fineness, integrator)
        before, during = schedule.operators(fineness)
        for fluxes, duration in before:
            density = integrator.solve(density, fluxes, duration)
        if not (size := max(share, density.distance)):
            raise TooLate
        self.first, integrator = density, integrator._replace(negligible=_NEGLIGIBLE * size)
        dense = density.denser(problem.potential.energy) if is_joint else density
        values = problem.weighed(dense.log_g_of_masses, partial(dense.energies_of_masses, problem.potential))
        joint = LowRankJointDensity(dense, values, round(_KNOTS * fineness) if is_joint else 1)
        rougher = TimeIntegrator(_COLUMN_PRECISION, _COLUMN_PRECISION, work)
        for fluxes, duration in during:
            density = self.second = integrator.solve(density, fluxes, duration)
            joint.advance(self.second, duration, rougher, _LEAST_CORRELATION / fineness**3)
        self._knots, self._functions = joint.knots, joint.functions
        self._fields = np.column_stack([self.second.smooth_part, joint.conditional_means()])
        #: The constant that the two `log_g` leave out of the functional; and its mean, from the two marginals.
        self._shift = problem.log_ratio * (self.first.offset - self.second.offset)
        self.mean = self._shift + (self._mean_term(self.first) - self._mean_term(self.second))

    def _mean_term(self, density: DiscreteDensity) -> float:
        potential = self.problem.potential
        return self.problem.weighed(density.mean_log_g, lambda: density.average(density.energies_of_masses(potential)))

    def terms(self, density: DiscreteDensity, log_g: Floats, energies: Floats, log_proposal: Floats) -> Weighted:
        """The end term of each of some positions that were drawn for one of the two densities, with its weight."""
        weights = np.exp(log_g + density.offset - energies - log_proposal)
        usable = np.isfinite(weights) & np.isfinite(energies)  # a potential may overflow where there is no mass
        values = self.problem.weighed(lambda: log_g, lambda: energies)
        return Weighted(np.where(usable, weights, 0), np.where(usable, values, 0))

    def by_low_rank(self, earlier: Weighted, points: Floats, log_proposal: Floats, partners: Indices) -> Weighted:
        """The functional for each later position, with each earlier one in its row of `partners`."""
        fields = self.second.grid.interpolated(self._fields, points, SAMPLING_WIDTH)
        log_g = fields[:, 0] + self.second.rest_of_log_g(points)
        later = self.terms(self.second, log_g, self.problem.potential.energy(points), log_proposal)
        weights = earlier.weights[partners] * (later.weights / partners.shape[1])[:, None]
        if self._functions.size:
            at_knots = 1 + np.einsum("pk,kn->pn", fields[:, 1:], self._functions)
            below, share = between_knots(self._knots, earlier.values)
            places = below[partners] + at_knots.shape[1] * np.arange(len(at_knots))[:, None]
            lower = at_knots.take(places)
            weights *= lower + share[partners] * (at_knots.take(places + 1) - lower)
        return Weighted(weights.ravel(), (earlier.values[partners] - later.values[:, None]).ravel() + self._shift)

    def by_paths(self, earlier: Weighted, points: Floats, normals: Floats) -> Weighted:
        """The functional along a path from each earlier position. `normals` has a plane for each step."""
        potential, step = self.problem.potential, self.problem.window / len(normals)
        for each in normals:
            points = heun_step(potential.force, points, potential.force(points), step, each)
        ends = np.nan_to_num(points)
        later = self.problem.weighed(partial(self.second.log_g, ends), partial(potential.energy, ends))
        values = earlier.values - later + self._shift
        return Weighted(np.where(np.isfinite(values), earlier.weights, 0), np.nan_to_num(values))


def draw_functional(runs: Sequence[WindowSolution], steps: int, uniform: Floats) -> list[Weighted]:
    """A sample for a run and perhaps for a coarser one, by common random numbers, so that they differ by little noise.

    With `steps` the later position ends a path, which has half as many for the coarser run. The unit cube has the
    coordinates of the earlier position, and then those of each step, or else of the later position.
    """
    potential = runs[0].problem.potential
    of_first, rest = np.split(uniform, [potential.dimension], axis=1)
    points, log_proposal = runs[0].first.draw(of_first)
    energies = potential.energy(points)
    earlier = [run.terms(run.first, run.first.log_g(points), energies, log_proposal) for run in runs]
    if steps:
        # The first coordinates of Sobol points are the best, so they give the slowest modes of the noise.
        modes = special.ndtri(rest).reshape(len(points), steps, -1)
        normals = fft.idct(np.moveaxis(modes, 1, 0), axis=0, norm="ortho")
        noises = normals, (normals[::2] + normals[1::2]) / math.sqrt(2)
        return [run.by_paths(terms, points, noise) for run, terms, noise in zip(runs, earlier, noises)]
    order = np.argsort(earlier[0].values)
    strata = np.arange(0, len(order), len(order) // _PARTNERS)
    partners = order[(np.argsort(order)[:, None] + strata) % len(order)]
    points, log_proposal = runs[0].second.draw(rest)
    return [run.by_low_rank(terms, points, log_proposal, partners) for run, terms in zip(runs, earlier)]
