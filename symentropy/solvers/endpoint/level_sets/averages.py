"""The cumulants and the cgf of the level-set method, by quadrature on the grid of the joint density."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from gmpy2 import mpfr
from numpy.polynomial import polynomial

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.axes import Accuracy, marginal_axis
from symentropy.solvers.endpoint.level_sets.joint import DEPTH, Joint, joint_density

#: Limit: higher cumulants rest on the tails that the grid leaves out.
MAX_GRID_ORDER = 6
#: Limit: the mgf weighs the tails, so it is tried on grids of these depths in turn, all of this fineness.
_MGF_DEPTHS, _MGF_FINENESS = (DEPTH, 3 * DEPTH, 8 * DEPTH), 1.15
#: Tolerances: where the density is within exp(_NEAR_THE_CUTOFF) of what a grid leaves out, it must have less than
#: _CUTOFF_SHARE in the mgf. If it has _HOPELESS on two grids, the mgf is taken to diverge.
_NEAR_THE_CUTOFF, _CUTOFF_SHARE, _HOPELESS = 2, 1e-10, 1e-3
#: Limit: for a complex λ, a phase that changes by more radians than this between nodes is aliased.
_MAX_PHASE = 3
#: Tolerance: a mass alone needs no tails, so its grid leaves out 1e-12.
_MASS_DEPTH = DEPTH - 6
#: Tolerances: a mean below this part of the spread is of second order, and would cancel. It is then found from relative
#: entropies, if the panels cover all of f∞ to within _ALL.
_SECOND_ORDER, _ALL = 1e-3, 1e-10
#: The series of a − 1 + exp(−a), which is right to rounding below this size.
_SERIES, _SMALL = [0, 0, *((-1) ** k / math.factorial(k) for k in range(2, 10))], 0.05


def grid_cumulants(joint: Joint, problem: EndpointProblem) -> list[Number]:
    """The cumulants from order zero on. They are in MPFR, since those of a late window would underflow."""
    masses, distances = joint.masses, joint.values()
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
    """The mean entropy as a difference of relative entropies. Adding exp(−ln g) − 1, of mean zero, stops cancelling."""
    entropies = []
    for axis in (joint.first, joint.second):
        masses, log_g = axis.densities * axis.panels.weights, axis.totals
        if not abs(np.vdot(masses, np.exp(-log_g)) - 1) < _ALL:
            return rough
        positive = np.where(np.abs(log_g) < _SMALL, polynomial.polyval(log_g, _SERIES), log_g + np.expm1(-log_g))
        entropies.append(float(np.vdot(masses, positive)))
    return entropies[0] - entropies[1]


def marginal_mean(problem: EndpointProblem, fineness: float) -> float:
    """The mean of the first term less that of the second, each under the normalised density at its own time."""
    means = []
    for position in problem.positions(DEPTH, fineness):
        axis = marginal_axis(problem, position, Accuracy(DEPTH, fineness=fineness))
        means.append(float(np.average(axis.totals, weights=axis.densities * axis.panels.weights)))
    return means[0] - means[1]


def reversed_mass(problem: EndpointProblem, fineness: float) -> float:
    """The mass of the joint density times exp(−Δs). By reciprocity it is the mass of a window that begins at t₂.

    Only the paths that end where the first position could have been are counted. Under an exact density this restates
    the integral fluctuation theorem, and does not check it.
    """
    accuracy = Accuracy(_MASS_DEPTH, fineness=fineness)
    # An initial distribution with an error has lost its tails, though the true density has them.
    if problem.initial.error or (problem.tau1 and problem.window == math.inf):
        return 1.0
    if problem.tau1:
        return float(joint_density(replace(problem, tau1=problem.tau2), accuracy).masses.sum())
    potential, start = problem.density.potential, problem.initial.with_a_density(1, problem.density.potential.bounds)
    _, position = replace(problem, window=2 * problem.window).positions(DEPTH, fineness)
    ends = [end for end in (*start.support, *start.marks) if math.isfinite(end)]
    if potential.period < math.inf:
        ends = [position.span[0] + (end - position.span[0]) % potential.period for end in ends]
    axis = marginal_axis(problem, position._replace(marks=(*position.marks, *ends)), accuracy)
    is_possible = start.is_possible(potential.period, axis.panels.middle)
    return float((axis.densities * axis.panels.weights)[is_possible].sum())


def grid_cgf(problem: EndpointProblem, points: Complexes) -> Complexes:
    """The cgf, at one or more points that are not NaN."""
    values, shares = np.full(points.shape, np.nan, np.result_type(points, float)), np.ones(points.shape)
    for depth in _MGF_DEPTHS:
        joint = joint_density(problem, Accuracy(depth, fineness=_MGF_FINENESS))
        for index in np.flatnonzero(~(shares < _CUTOFF_SHARE)):
            values[index], shares[index] = _log_tilted_mass(joint, depth, points[index])
        if (shares < _CUTOFF_SHARE).all():
            return values
        if depth > DEPTH and not (shares < _HOPELESS).all():
            break
    unresolved = points[~(shares < _CUTOFF_SHARE)][0]
    raise AccuracyError(f"the mgf at {unresolved:g} is infinite, or rests on tails past the limit of the grid")


@np.errstate(all="ignore")
def _log_tilted_mass(joint: Joint, depth: float, lam: complex) -> tuple[complex, float]:
    """ln of the mean of exp(λX), and the share in that mean of what the grid does not resolve."""
    masses = joint.masses
    logs = np.log(masses) + lam * joint.values()
    greatest = logs.real.max()  # is taken out, against overflow and underflow
    terms = np.exp(logs - greatest)
    sizes = np.abs(terms)
    is_unresolved = joint.density < math.exp(_NEAR_THE_CUTOFF - depth)
    for axis, panels in [(joint.first, joint.rows), (joint.second, joint.columns)]:
        phases = abs(lam.imag) * np.abs(np.diff(axis.values)).max(axis=1)
        is_unresolved |= (phases > _MAX_PHASE)[panels, None, None]
    return greatest + np.log(terms.sum() / masses.sum()), float(sizes[is_unresolved].sum() / sizes.sum())
