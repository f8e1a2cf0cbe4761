"""Pairs of positions under the exact density, from one run of the solver in space."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, special

from symentropy.forces.potential_nd import PotentialND
from symentropy.inputs import Floats, Indices
from symentropy.numerics.estimate import TooLate
from symentropy.solvers.endpoint.quasi_monte_carlo.tallies import Weighted
from symentropy.solvers.fokker_planck.finite_volumes.grid_densities import SAMPLING_WIDTH, Heap
from symentropy.solvers.fokker_planck.finite_volumes.initial import Outset
from symentropy.solvers.fokker_planck.finite_volumes.low_rank import Memory, between_knots
from symentropy.solvers.fokker_planck.finite_volumes.pointwise import Probe
from symentropy.solvers.fokker_planck.finite_volumes.remeshing import Itinerary
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import Effort
from symentropy.solvers.fokker_planck.finite_volumes.time_slabs import Carrier
from symentropy.solvers.simulation.heun import heun_step

#: The series in time are summed to this for the density, and to the second for what it remembers.
_PRECISION, _MEMORY_PRECISION = 1e-11, 1e-6
#: A departure from equilibrium is given up below this part of the one at t₁; and that one below the second, since
#: the fourth power of the entropy would underflow.
_NEGLIGIBLE, _LEAST_DEPARTURE = 1e-14, 1e-70
#: On the coarsest lattice, the knots of a memory, and the least correlation that it keeps.
_KNOTS, _FORGOTTEN = 18, 1e-3
#: Each later position is paired with so many earlier ones, which cost far less than it does.
_PARTNERS = 16


@dataclass(frozen=True)
class GridProblem:
    """A quantity a(Y₁) − b(Y₂) in space. The terms are ln g for the entropy, and U for the heat."""

    potential: PotentialND
    initial: Outset
    tau1: float
    window: float
    is_entropy: bool

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        """The quantity. An entropy is solved for afresh, as finely as these points need."""
        if not self.is_entropy:
            return self.potential.energy(y1) - self.potential.energy(y2)
        y1, y2 = np.broadcast_arrays(y1, y2)
        values, is_finite = np.full(y1.shape[:-1], np.nan), np.isfinite(y1 + y2).all(axis=-1)
        probe = Probe(self.potential, self.initial, (self.tau1, self.window))
        (offset1, a), (offset2, b) = probe.log_g([y1[is_finite], y2[is_finite]], False)
        values[is_finite] = (offset1 - offset2) + (a - b)
        return values


class BothEnds:
    """The density at both ends of the window, on lattices of one fineness."""

    def __init__(
        self, problem: GridProblem, itinerary: Itinerary, fineness: float, remembers: bool, effort: Effort
    ) -> None:
        self._problem = problem
        before, during = itinerary.operators(fineness)
        heap = itinerary.start(fineness)
        carrier = Carrier(_PRECISION, _LEAST_DEPARTURE if problem.is_entropy else _NEGLIGIBLE, effort)
        for fluxes, duration in before:
            heap = carrier.carried(heap, fluxes, duration)
        if problem.is_entropy and not heap.distance:
            raise TooLate
        self.first, carrier = (
            heap,
            carrier._replace(negligible=_NEGLIGIBLE * (heap.distance if problem.is_entropy else 1)),
        )
        dense = heap.denser(problem.potential.energy) if remembers else heap
        memory = Memory.of(dense, self._at_masses(dense), round(_KNOTS * fineness) if remembers else 1)
        rougher = Carrier(_MEMORY_PRECISION, _MEMORY_PRECISION, effort)
        for fluxes, duration in during:
            self.second = carrier.carried(heap, fluxes, duration)
            memory = memory.carried(dense, self.second, duration, rougher, _FORGOTTEN / fineness**3)
            heap = dense = self.second
        self._knots, self._functions = memory.knots, memory.functions
        self._fields = np.column_stack([self.second.smooth_part, memory.ratios(self.second)])

    def _at_masses(self, heap: Heap) -> Floats:
        return heap.log_g_of_masses if self._problem.is_entropy else heap.energies_of_masses(self._problem.potential)

    @property
    def shift(self) -> float:
        """The constant that `Heap.log_g` leaves out of the quantity."""
        return self.first.offset - self.second.offset if self._problem.is_entropy else 0.0

    @cached_property
    def mean(self) -> float:
        """From the two marginals."""
        if self._problem.is_entropy:
            return self.shift + (self.first.mean_log_g - self.second.mean_log_g)
        return self.first.average(self._at_masses(self.first)) - self.second.average(self._at_masses(self.second))

    def at_first(self, points: Floats, energies: Floats, log_proposal: Floats) -> Weighted:
        """The weight of each earlier position, and its term."""
        return self._weighed(self.first, self.first.log_g(points), energies, log_proposal)

    def at_second(self, points: Floats, energies: Floats, log_proposal: Floats) -> tuple[Weighted, Floats]:
        """The same for later ones; and for each, the factor of the joint density at every knot."""
        fields = self.second.lattice.interpolated(self._fields, points, SAMPLING_WIDTH)
        factors = 1 + np.einsum("pk,kn->pn", fields[:, 1:], self._functions)
        log_g = fields[:, 0] + self.second.rest_of_log_g(points)
        return self._weighed(self.second, log_g, energies, log_proposal), factors

    def _weighed(self, heap: Heap, log_g: Floats, energies: Floats, log_proposal: Floats) -> Weighted:
        weights = np.exp(log_g + heap.offset - energies - log_proposal)
        usable = np.isfinite(weights) & np.isfinite(energies)  # a potential may overflow where there is no mass
        return Weighted(
            np.where(usable, weights, 0), np.where(usable, log_g if self._problem.is_entropy else energies, 0)
        )

    def later_term(self, points: Floats) -> Floats:
        return self.second.log_g(points) if self._problem.is_entropy else self._problem.potential.energy(points)

    def joined(self, earlier: Weighted, later: Weighted, factors: Floats, partners: Indices) -> Weighted:
        """Each later position with each earlier one in its row of `partners`."""
        weights = earlier.weights[partners] * (later.weights / partners.shape[1])[:, None]
        if self._functions.size:
            below, share = between_knots(self._knots, earlier.values)
            places = below[partners] + factors.shape[1] * np.arange(len(factors))[:, None]
            lower = factors.take(places)
            weights *= lower + share[partners] * (factors.take(places + 1) - lower)
        return Weighted(weights.ravel(), (earlier.values[partners] - later.values[:, None]).ravel() + self.shift)


@dataclass(frozen=True)
class Coupling(ABC):
    """It draws the same pairs for a run and for a coarser one, so that their difference has little noise."""

    potential: PotentialND
    runs: tuple[BothEnds, ...]
    #: Those of a path, if there is one.
    steps: int = 0

    def alone(self) -> Coupling:
        """Without the coarser run."""
        return replace(self, runs=self.runs[:1])

    @property
    @abstractmethod
    def dimension(self) -> int:
        """That of the unit cube."""

    @abstractmethod
    def __call__(self, uniform: Floats) -> list[Weighted]:
        """A sample of the quantity for each run."""

    def _earlier(self, uniform: Floats) -> tuple[Floats, list[Weighted]]:
        points, log_proposal = self.runs[0].first.draw(uniform[:, : self.potential.dimension])
        energies = self.potential.energy(points)
        return points, [run.at_first(points, energies, log_proposal) for run in self.runs]


class ByMemory(Coupling):
    """For a long window. Both positions are drawn on their own, and weighed by what one remembers of the other."""

    @property
    def dimension(self) -> int:
        return 2 * self.potential.dimension

    def __call__(self, uniform: Floats) -> list[Weighted]:
        _, earlier = self._earlier(uniform)
        order = np.argsort(earlier[0].values)
        strata = np.arange(0, len(order), len(order) // _PARTNERS)
        partners = order[(np.argsort(order)[:, None] + strata) % len(order)]
        points, log_proposal = self.runs[0].second.draw(uniform[:, self.potential.dimension :])
        energies = self.potential.energy(points)
        return [
            run.joined(sample, *run.at_second(points, energies, log_proposal), partners)
            for run, sample in zip(self.runs, earlier)
        ]


@dataclass(frozen=True)
class ByPaths(Coupling):
    """For a short one. The later position ends a path, which for the coarser run has half as many steps."""

    window: float = 0.0

    @property
    def dimension(self) -> int:
        return (1 + self.steps) * self.potential.dimension

    def __call__(self, uniform: Floats) -> list[Weighted]:
        points, earlier = self._earlier(uniform)
        # The first coordinates of Sobol points are the best, so they give the slowest modes of the noise.
        modes = special.ndtri(uniform[:, self.potential.dimension :]).reshape(len(points), self.steps, -1)
        normals = fft.idct(np.moveaxis(modes, 1, 0), axis=0, norm="ortho")
        noises = normals, (normals[::2] + normals[1::2]) / math.sqrt(2)
        return [self._sample(run, points, sample, noise) for run, sample, noise in zip(self.runs, earlier, noises)]

    def _sample(self, run: BothEnds, points: Floats, earlier: Weighted, normals: Floats) -> Weighted:
        for each in normals:
            points = heun_step(
                self.potential.force, points, self.potential.force(points), self.window / len(normals), each
            )
        values = earlier.values - run.later_term(np.nan_to_num(points)) + run.shift
        return Weighted(np.where(np.isfinite(values), earlier.weights, 0), np.nan_to_num(values))
