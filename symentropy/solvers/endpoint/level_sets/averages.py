"""The cumulants and the mass of the level-set method, by quadrature on the grid of the joint density."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from gmpy2 import mpfr
from numpy.polynomial import polynomial

from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.axes import Accuracy, marginal_axis
from symentropy.solvers.endpoint.level_sets.joint import DEPTH, Joint, joint_density

#: Limit: higher cumulants rest on the tails that the grid leaves out.
MAX_GRID_ORDER = 6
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
