"""Averages over a passage in one dimension, which need the grid of the joint density but no level curve."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from gmpy2 import mpfr
from numpy.polynomial import polynomial

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Complexes
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.axes import Accuracy, Axis, marginal_axis
from symentropy.solvers.endpoint.level_sets.joint import DEPTH, Joint, joint_density

#: Higher cumulants rest on the tails that the grid leaves out.
MAX_GRID_ORDER = 6
#: The mgf weighs the tails, so it is tried on deeper and deeper grids, all of this fineness.
_MGF_DEPTHS, _MGF_FINENESS = (DEPTH, 3 * DEPTH, 8 * DEPTH), 1.15
#: The *rim* of a grid is where the density is within exp(_RIM) of what it leaves out. That must have less than
#: _RIM_SHARE in the sum; and if it has _HOPELESS on two grids, no deeper one is tried.
_RIM, _RIM_SHARE, _HOPELESS = 2, 1e-10, 1e-3
#: For a complex λ, the phase may turn by this much from one node to the next.
_MAX_TURN = 3
#: A mass alone needs no tails, so its grid leaves out 1e-12.
_MASS_DEPTH = DEPTH - 6
#: A mean below this part of the spread is of second order. It is then found from relative entropies, if the panels hold
#: all of f∞ to within _ALL.
_SECOND_ORDER, _ALL = 1e-3, 1e-10
#: The series of a − 1 + exp(−a), which is used below this size.
_SERIES, _SMALL = [0, 0, *((-1) ** k / math.factorial(k) for k in range(2, 10))], 0.05


def grid_cumulants(joint: Joint, problem: EndpointProblem) -> list[Number]:
    """The cumulants from order zero on. They are in MPFR, since those of a late window would underflow."""
    masses, distances = joint.masses, joint.values
    masses /= masses.sum()
    mean = float(np.vdot(masses, distances))
    distances -= mean
    unit = float(np.vdot(masses, np.abs(distances))) or 1.0
    distances /= unit
    standardised = [1.0]
    for _ in range(MAX_GRID_ORDER):
        masses *= distances
        standardised.append(float(masses.sum()))
    with precision(64):
        higher = [value * mpfr(unit) ** n for n, value in enumerate(cumulants_from(standardised))]
    if abs(mean) < _SECOND_ORDER * unit and problem.terms.is_entropy and not problem.terms.per_turn:
        mean = _second_order_mean(joint, mean) if problem.density.is_exact else mean
    return [0.0, mean, *higher[2:]]


def _second_order_mean(joint: Joint, rough: float) -> float:
    """exp(−ln g) has the mean one, and adding that to ln g leaves nothing to cancel."""
    entropies = []
    for axis in (joint.first, joint.second):
        masses, log_g = axis.densities * axis.panels.weights, axis.totals
        if not abs(np.vdot(masses, np.exp(-log_g)) - 1) < _ALL:
            return rough
        positive = np.where(np.abs(log_g) < _SMALL, polynomial.polyval(log_g, _SERIES), log_g + np.expm1(-log_g))
        entropies.append(float(np.vdot(masses, positive)))
    return entropies[0] - entropies[1]


def is_whole(axis: Axis, potential: Potential1D) -> bool:
    """Whether its panels hold every value that its term can take."""
    if not np.ptp(axis.values) and not np.ptp(axis.levels):
        return True
    covered = (2 * axis.panels.half).sum()
    walls = axis.position.walls
    is_bounded = not (axis.end_elements and np.ptp(axis.totals[[0, 1, -2, -1]].reshape(2, -1), axis=1).max() > _SMALL)
    return is_bounded and math.isclose(covered, min(potential.period, walls[1] - walls[0]))


def marginal_mean(problem: EndpointProblem, fineness: float) -> float:
    """The mean of the first term less that of the second, each under the normalised density at its own time."""
    means = []
    for position in problem.positions(DEPTH, fineness):
        axis = marginal_axis(problem, position, Accuracy(DEPTH, fineness=fineness))
        means.append(float(np.average(axis.totals, weights=axis.densities * axis.panels.weights)))
    return means[0] - means[1]


def reversed_mass(problem: EndpointProblem, fineness: float) -> float:
    """The mass of the joint density times exp(−Δs). By reciprocity that is the density of a window from t₂.

    It counts only the passages that end where the first position could have been.
    """
    accuracy = Accuracy(_MASS_DEPTH, fineness=fineness)
    if problem.initial.error:  # its tails are cut off, though the true density has them
        return 1.0
    if problem.tau1:
        return (
            1.0 if problem.window == math.inf else _mass(joint_density(replace(problem, tau1=problem.tau2), accuracy))
        )
    potential, start = problem.density.potential, problem.initial.with_a_density(1, problem.density.potential.bounds)
    _, position = replace(problem, window=2 * problem.window).positions(DEPTH, fineness)
    ends = [end for end in (*start.support, *start.marks) if math.isfinite(end)]
    if potential.period < math.inf:
        ends = [position.span[0] + (end - position.span[0]) % potential.period for end in ends]
    axis = marginal_axis(problem, position._replace(marks=(*position.marks, *ends)), accuracy)
    is_possible = start.is_possible(potential.period, axis.panels.middle)
    return float((axis.densities * axis.panels.weights)[is_possible].sum())


def _mass(joint: Joint) -> float:
    return float(joint.masses.sum())


def grid_mgf(problem: EndpointProblem, points: Complexes) -> Complexes:
    """The mgf, at one or more points that are not NaN."""
    values, shares = np.full(points.shape, np.nan, np.result_type(points, float)), np.ones(points.shape)
    for depth in _MGF_DEPTHS:
        joint = joint_density(problem, Accuracy(depth, fineness=_MGF_FINENESS))
        for index in np.flatnonzero(~(shares < _RIM_SHARE)):
            values[index], shares[index] = _tilted_mass(joint, depth, points[index])
        if (shares < _RIM_SHARE).all():
            return values
        if depth > DEPTH and not (shares < _HOPELESS).all():
            break
    unresolved = points[~(shares < _RIM_SHARE)][0]
    raise AccuracyError(f"the mgf at {unresolved:g} is infinite, or rests on tails past the limit of the grid")


@np.errstate(all="ignore")
def _tilted_mass(joint: Joint, depth: float, lam: complex) -> tuple[Number, float]:
    """The mean of exp(λX), and the share in it of what the grid does not resolve."""
    masses = joint.masses
    terms = np.exp(np.log(masses) + lam * joint.values)
    sizes = np.abs(terms)
    is_doubtful = joint.density < math.exp(_RIM - depth)
    for axis, panels in [(joint.first, joint.rows), (joint.second, joint.columns)]:
        turns = abs(lam.imag) * np.abs(np.diff(axis.values)).max(axis=1)
        is_doubtful |= (turns > _MAX_TURN)[panels, None, None]
    return terms.sum() / masses.sum(), float(sizes[is_doubtful].sum() / sizes.sum())
