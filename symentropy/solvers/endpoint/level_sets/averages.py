"""The cumulants and the cgf of the level-set method, by quadrature on the grid of the joint density."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from gmpy2 import mpfr
from numpy.polynomial import polynomial

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.refinement import refine
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.axes import Accuracy, marginal_axis
from symentropy.solvers.endpoint.level_sets.joint import DEPTH, Joint, joint_density

#: Limit: higher cumulants rest on the tails that the grid leaves out.
MAX_GRID_ORDER = 6
#: Limits: the mgf weighs the tails, so it is tried at these depths in turn, at the middle fineness. Tolerance: beyond
#: the first depth, two finenesses must agree on the cgf to this, which is mostly the error of the coarser.
_MGF_DEPTHS, _MGF_FINENESS, _CGF_ERROR = (DEPTH, 3 * DEPTH, 8 * DEPTH), (0.9, 1.15, 1.5), 1e-5
_UNRESOLVED = "the mgf at {:g} is infinite, or rests on tails past the limit of the grid"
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
    if abs(mean) < _SECOND_ORDER * unit and problem.terms.is_relative_entropy and problem.density.is_exact:
        mean = _second_order_mean(joint, mean)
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
    potential, initial = problem.density.potential, problem.initial
    # An initial distribution with an error has lost its tails, though the true density has them.
    if initial.error and (problem.tau1 or initial.fills(potential.bounds, potential.period)):
        return 1.0
    if problem.tau1 and problem.window == math.inf:
        return 1.0
    if problem.tau1:
        return float(joint_density(replace(problem, tau1=problem.tau2), accuracy).masses.sum())
    start = replace(initial, support=initial.true_support).with_a_density(1, potential.bounds)
    _, position = replace(problem, window=2 * problem.window).positions(DEPTH, fineness)
    ends = [end for end in (*start.support, *start.marks) if math.isfinite(end)]
    if potential.period < math.inf:
        ends = [position.span[0] + (end - position.span[0]) % potential.period for end in ends]
    axis = marginal_axis(problem, position._replace(marks=(*position.marks, *ends)), accuracy)
    is_possible = start.is_possible(potential.period, axis.panels.middle)
    return float((axis.densities * axis.panels.weights)[is_possible].sum())


def grid_cgf(problem: EndpointProblem, points: Complexes) -> Complexes:
    """The cgf, at one or more points that are not NaN. Each is found on the first grid that is deep enough for it."""
    values, is_open = np.empty(points.size, np.result_type(points, float)), np.full(points.size, True)
    for depth in _MGF_DEPTHS:
        joint, lams = joint_density(problem, Accuracy(depth, fineness=_MGF_FINENESS[1])), points[is_open]
        values[is_open], shares = _log_tilted_masses(joint, depth, lams)
        is_found = shares < _CUTOFF_SHARE
        if depth > DEPTH and is_found.any():
            values[np.flatnonzero(is_open)[is_found]] = _confirmed(problem, joint, depth, lams[is_found])
        is_open[is_open] = ~is_found
        if not is_open.any():
            return values
        if depth > DEPTH and not (shares < _HOPELESS).all():
            break
    raise AccuracyError(_UNRESOLVED.format(points[is_open][0]))


def _confirmed(problem: EndpointProblem, usual: Joint, depth: float, lams: Complexes) -> Complexes:
    """The cgf where it rests on far tails, from two grids that agree at the real parts of the points."""
    accuracies = (Accuracy(depth, fineness=each) for each in _MGF_FINENESS)
    joints = (usual if each.fineness == _MGF_FINENESS[1] else joint_density(problem, each) for each in accuracies)
    runs = (_log_tilted_masses(joint, depth, np.append(lams, lams.real))[0].reshape(2, -1) for joint in joints)
    values, _, has_converged = refine(runs, lambda coarse, fine: np.abs(fine - coarse)[1].max(), _CGF_ERROR)
    if not has_converged:
        raise AccuracyError(_UNRESOLVED.format(lams[np.abs(lams).argmax()]))
    return np.asarray(values[0])


@np.errstate(all="ignore")
def _log_tilted_masses(joint: Joint, depth: float, lams: Complexes) -> tuple[Complexes, Floats]:
    """For each λ: ln of the mean of exp(λX), and the share in that mean of what the grid does not resolve."""
    log_masses, x, cgfs, shares = np.log(joint.masses / joint.masses.sum()), joint.values(), [], []
    steps = np.maximum(
        np.abs(np.diff(joint.first.values)).max(axis=1)[joint.rows],
        np.abs(np.diff(joint.second.values)).max(axis=1)[joint.columns],
    )
    is_near_the_cutoff = joint.density < math.exp(_NEAR_THE_CUTOFF - depth)
    for lam in lams:
        logs = log_masses + lam * x
        terms = np.exp(logs - logs.real.max())  # the greatest is taken out, against overflow and underflow
        is_unresolved = is_near_the_cutoff | (abs(lam.imag) * steps > _MAX_PHASE)[:, None, None]
        cgfs.append(logs.real.max() + np.log(terms.sum()))
        shares.append(np.average(is_unresolved, weights=np.abs(terms)))
    return np.array(cgfs), np.array(shares)
