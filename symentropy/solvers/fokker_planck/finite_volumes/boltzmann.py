"""A potential in space, and its Boltzmann distribution on a lattice."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_nd import ConfiningPotential
from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.cell_sampler import CellSampler
from symentropy.solvers.fokker_planck.finite_volumes.grid import Lattice
from symentropy.solvers.fokker_planck.finite_volumes.layouts import Inspection, Layout, Needs, fitted_layout
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import TooFine

#: The first box reaches so many widths beyond the wells, with so many cells to a width.
_FIRST_REACH, _FIRST_CELLS = 6, 2
#: Axes are turned if the least eigenvalue of the force's correlations is below this. Less may be a rough rule's error.
_OBLIQUE = 0.85
#: An average is taken on lattices that are finer by this factor, and deeper by so much, from this depth on.
_FINER, _DEEPER, _FIRST_DEPTH = 1.4, 4, 16
#: Two must agree on it to this; or to the second, if the limit on cells comes first, as it does for a kink.
_AGREEMENT, _AT_WORST = 1e-7, 1e-4
#: A draw takes so many steps of Metropolis's rule, each of which leaves under half of its error.
_CORRECTIONS = 24


class Boltzmann(NamedTuple):
    """The masses of exp(−U) on a lattice, which sum to one; and ln of what they summed to."""

    lattice: Lattice
    masses: Floats
    log_partition: float

    @classmethod
    def of(cls, potential: ConfiningPotential, lattice: Lattice) -> Boltzmann:
        logs = lattice.log_volumes() - lattice.rounded_energies(potential)
        masses = np.exp(logs - logs.max())
        return cls(lattice, masses / masses.sum(), float(logs.max() + np.log(masses.sum())))


def equilibrium_layout(potential: ConfiningPotential, frame: Floats, depth: float) -> Layout:
    """What the Boltzmann distribution demands, if all but exp(−depth) of it is to be held."""

    def attempt(lattice: Lattice) -> tuple[Inspection, None]:
        return Inspection(lattice, Boltzmann.of(potential, lattice).masses, lattice.energies(potential.energy)), None

    places, widths = potential.wells.places @ frame, np.diag(frame.T @ potential.wells.stiffness @ frame) ** -0.5
    lows, highs = places.min(axis=0) - _FIRST_REACH * widths, places.max(axis=0) + _FIRST_REACH * widths
    guess = Layout(frame, tuple(map(Needs.even, lows, highs, widths / _FIRST_CELLS)))
    return fitted_layout(potential, guess, attempt, [0.0] * len(frame), depth)[0]


def natural_frame(potential: ConfiningPotential) -> Floats:
    """Axes that follow a narrow valley. The noise is the same in every direction, so any will do."""
    stiffness = potential.wells.stiffness
    scales = np.sqrt(stiffness.diagonal())
    if np.linalg.eigvalsh(stiffness / np.outer(scales, scales))[0] > _OBLIQUE:
        return np.eye(len(stiffness))
    return np.asarray(np.linalg.eigh(stiffness)[1])


def _settled(
    potential: ConfiningPotential, name: str, average: Callable[[Boltzmann], Floats], unit: Floats | float
) -> Floats:
    frame, values, change = natural_frame(potential), [], np.inf
    with suppress(TooFine):
        for level in itertools.count():
            layout = equilibrium_layout(potential, frame, _FIRST_DEPTH + _DEEPER * level)
            values.append(average(Boltzmann.of(potential, layout.lattice(_FINER**level))))
            if level and (change := np.abs((values[-1] - values[-2]) / unit).max()) < _AGREEMENT:
                break
    if not change < _AT_WORST:
        raise AccuracyError(
            f"the stationary {name} did not settle within the limit on cells: the tails may be too heavy"
        )
    return values[-1]


def log_partition_of(potential: ConfiningPotential) -> float:
    """ln of the integral of exp(−U)."""
    return float(_settled(potential, "density", lambda each: np.array(each.log_partition), 1.0))


def _widths(potential: ConfiningPotential) -> Floats:
    return np.asarray(
        np.sqrt(np.linalg.inv(potential.wells.stiffness).diagonal()) + np.ptp(potential.wells.places, axis=0)
    )


def boltzmann_mean(potential: ConfiningPotential) -> Floats:
    """Where the tails are too heavy for a mean to exist, the covariance will say so."""

    def mean(boltzmann: Boltzmann) -> Floats:
        return np.tensordot(boltzmann.masses, boltzmann.lattice.points(), boltzmann.masses.ndim)

    return _settled(potential, "mean", mean, _widths(potential))


def boltzmann_covariance(potential: ConfiningPotential) -> Floats:
    def covariance(boltzmann: Boltzmann) -> Floats:
        points = boltzmann.lattice.points().reshape(boltzmann.masses.size, -1)
        return np.cov(points.T, aweights=boltzmann.masses.ravel(), bias=True)

    return _settled(potential, "covariance", covariance, np.outer(_widths(potential), _widths(potential)))


def boltzmann_sample(potential: ConfiningPotential, count: int, generator: np.random.Generator) -> Floats:
    """Draws from the cells of a lattice, corrected for the change of the density within a cell."""
    lattice = equilibrium_layout(potential, natural_frame(potential), _FIRST_DEPTH + _DEEPER).lattice(1)
    cells = CellSampler(lattice, Boltzmann.of(potential, lattice).masses, tempering=1)
    points, log_weights = np.zeros((count, len(lattice.shape))), np.full(count, -np.inf)
    for _ in range(_CORRECTIONS):
        offered, log_density = cells.draw(generator.random(points.shape))
        with np.errstate(all="ignore"):
            logs = -potential.energy(offered) - log_density
            taken = logs - log_weights > -generator.exponential(size=count)
        points[taken], log_weights[taken] = offered[taken], logs[taken]
    return points
