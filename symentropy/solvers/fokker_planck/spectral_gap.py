"""The slowest rate at which a nonlinear force lets a particle forget where it was.

Under a static force that is the spectral gap of the Fokker–Planck operator: the least real part of an eigenvalue of
−L, apart from zero. Under a cycle it is the greatest Floquet multiplier, apart from one. L is replaced by a Markov
chain on an even grid, with the rates of Scharfetter and Gummel. The error is of second order in the cell, and is some
per cent, which is plenty for spacing the windows of a record.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse, special
from scipy.sparse.linalg import eigs

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Indices, Span
from symentropy.problem.equation import MAX_GRID_DIMENSION, Equation
from symentropy.problem.protocol import ForceField

#: Tolerance: places that hold less than exp(−_DEPTH) of the probability are seen in too few windows to matter. Heavy
#: tails, which have no gap, so get the rate of the furthest excursions that do.
_DEPTH = 12
#: Tolerances: the cells across the narrowest well, and for each kT of a ring's tilt.
_CELLS_A_WIDTH, _CELLS_A_KT = 8, 2
#: Limits on the cells: of a line, at least and at most; of a cycle, whose matrices are full; and along each axis in
#: two dimensions and in three.
_ON_A_LINE, _IN_A_CYCLE, _ALONG_AN_AXIS = (400, 20_000), (96, 256), {2: 96, 3: 22}
#: Tolerances: in several dimensions the grid holds so many draws, with a margin of this part of their range.
_DRAWS, _MARGIN = 4000, 0.1
#: Tolerance: a cycle is constant on so many slices. It is a prime, so that no harmonic looks the same in all.
_SLICES = 61
#: Limits: a cycle's grid grows by this part on each side that the particle reaches, at most so many times.
_WIDENING, _MOST_WIDENINGS = 0.6, 12
#: Limit: a rise of so many kT across a cell is as good as a wall, and a greater one would only add rounding.
_STEEPEST = 50.0
#: Tolerance: a rate below this part of the chain's fastest is lost in rounding, and counts as zero.
_ROUNDING = 1e-14
#: Speed only: the eigenvalues that are found, of those nearest to zero.
_MODES = 4


def spectral_gap(equation: Equation) -> float:
    """The slowest rate under a static force that confines, in the caller's time; or zero, if rounding hides it."""
    if equation.axes:
        return min(map(spectral_gap, dict.fromkeys(equation.axes)))
    generator = _on_a_line(equation) if equation.dimension == 1 else _in_space(equation)
    floor = _ROUNDING * np.abs(generator.diagonal()).max()
    start = np.random.default_rng(0).random(generator.shape[0])
    rates = -eigs(generator, _MODES, sigma=1e4 * floor, v0=start, tol=1e-6, return_eigenvectors=False).real
    gap = np.sort(rates)[1]
    return float(equation.mobility) * float(gap) if gap > floor else 0.0


def floquet_multiplier(equation: Equation, period: float, span: Span) -> float:
    """The factor by which a cycle shrinks its least damped mode, in one dimension.

    The period is in the caller's time, and `span` holds the periodic state at time zero, in the coordinate y.
    """
    assert equation.protocol is not None
    potential, field = equation.mapped.potential, equation.protocol.at_all_times
    low, high = (0.0, potential.period) if equation.is_on_a_ring else span
    step = float(equation.mobility) * period / _SLICES
    for _ in range(_MOST_WIDENINGS):
        cells = int(np.clip(_CELLS_A_WIDTH / 2 * (high - low) / potential.width, *_IN_A_CYCLE))
        chains = (_chain(field, (k + 0.5) * step, (low, high), cells, equation.is_on_a_ring) for k in range(_SLICES))
        multiplier, at_the_edges = _of_a_cycle([linalg.expm(step * chain.toarray()) for chain in chains])
        is_open = (at_the_edges > math.exp(-_DEPTH)) & (np.array([low, high]) != potential.bounds)
        if equation.is_on_a_ring or not is_open.any():
            break
        growth = _WIDENING * (high - low) * np.array([-1, 1]) * is_open
        low, high = np.clip(np.array([low, high]) + growth, *potential.bounds).tolist()
    return multiplier


def _of_a_cycle(slices: Sequence[Floats]) -> tuple[float, Floats]:
    """The second multiplier of a product of stochastic matrices, and the most that each end cell ever holds."""
    whole = slices[0]
    for each in slices[1:]:
        whole = each @ whole
    multipliers, modes = np.linalg.eig(whole)
    second, first = np.argsort(np.abs(multipliers))[-2:]
    state, at_the_edges = np.abs(modes[:, first]) / np.abs(modes[:, first]).sum(), np.zeros(2)
    for each in slices:
        state = each @ state
        at_the_edges = np.maximum(at_the_edges, state[[0, -1]])
    return float(abs(multipliers[second] / multipliers[first])), at_the_edges


def _on_a_line(equation: Equation) -> sparse.csc_array:
    potential = equation.mapped.potential
    low, high = potential.stationary_span(_DEPTH)
    cells = max(_CELLS_A_WIDTH * (high - low) / potential.width, _CELLS_A_KT * abs(potential.tilt))
    field = equation.segments(0)[0].field
    return _chain(field, 0.0, (low, high), int(np.clip(cells, *_ON_A_LINE)), equation.is_on_a_ring)


@np.errstate(all="ignore")
def _chain(field: ForceField, tau: float, span: Span, cells: int, is_a_ring: bool) -> sparse.csc_array:
    """The generator of one moment, on the cells of an interval between walls, or of a ring."""
    edges, width = np.linspace(*span, cells + 1, retstep=True)
    lower = np.arange(cells if is_a_ring else cells - 1)
    energy = None if is_a_ring else field.potential(tau)
    rises = -width * field.force(tau, edges[lower + 1]) if energy is None else np.diff(energy(edges[1:] - width / 2))
    return _generator(lower, (lower + 1) % cells, rises, float(field.diffusivity(tau)) / width**2, cells)


@np.errstate(all="ignore")
def _in_space(equation: Equation) -> sparse.csc_array:
    """The generator on a box that lies along the principal axes of the stationary state."""
    dimension, potential = equation.dimension, equation.potential
    if dimension > MAX_GRID_DIMENSION:
        raise ParameterError(f"the time of relaxation is not known for {equation.description}")
    draws, count = potential.sample(_DRAWS, np.random.default_rng(0)), _ALONG_AN_AXIS[dimension]
    directions = np.linalg.eigh(np.cov(draws.T))[1]
    sides = [
        np.linspace(each.min() - _MARGIN * np.ptp(each), each.max() + _MARGIN * np.ptp(each), count)
        for each in (draws @ directions).T
    ]
    energies = potential.energy(np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1) @ directions.T).ravel()
    cells, parts = np.arange(energies.size).reshape([count] * dimension), []
    for axis, side in enumerate(sides):
        lower, upper = (np.delete(cells, end, axis).ravel() for end in (-1, 0))
        parts.append(_generator(lower, upper, energies[upper] - energies[lower], (side[1] - side[0]) ** -2, cells.size))
    return sparse.csc_array(sum(parts[1:], parts[0]))


def _generator(lower: Indices, upper: Indices, rises: Floats, rate: float, size: int) -> sparse.csc_array:
    """The matrix of the master equation, from the rise of the potential along each link, and the rate with no rise."""
    rises = np.clip(np.nan_to_num(rises), -_STEEPEST, _STEEPEST)
    up, down = rate / special.exprel(rises), rate / special.exprel(-rises)
    rows, columns = np.concatenate([upper, lower, lower, upper]), np.concatenate([lower, lower, upper, upper])
    return sparse.csc_array((np.concatenate([up, -up, down, -down]), (rows, columns)), shape=(size, size))
