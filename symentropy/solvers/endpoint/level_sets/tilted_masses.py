"""The cgf of X = a(Y₁) − b(Y₂), for real or complex λ, by product integration on the grid of the joint density p.

    M(λ) = ∬ p(y₁, y₂) exp(λ a(y₁)) exp(−λ b(y₂)) dy₁ dy₂.

On each block p is a polynomial, and the exponential is a product. So each factor is integrated against the Lagrange
polynomials of its panel, by as fine a Gauss rule as its growth or its oscillation needs, as in Filon's method.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Indices
from symentropy.numerics.chebyshev import polynomials
from symentropy.numerics.panels import ORDER, TRANSFORM, truncation_error
from symentropy.numerics.refinement import refine
from symentropy.progress import forecast
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.axes import Accuracy
from symentropy.solvers.endpoint.level_sets.joint import DEPTH, Joint, joint_density

#: Limits: the mgf weighs the tails, so it is tried at these depths in turn, at the middle fineness.
_DEPTHS, _FINENESS = (DEPTH, 3 * DEPTH, 8 * DEPTH), (0.9, 1.15, 1.5)
#: Guesses for a forecast: each depth takes so many times as long as the law did, and each value of λ so much more.
_COSTS, _SECONDS_A_POINT = (0.6, 6, 40), 0.005
#: Tolerances, as parts of M(Re λ). One grid will do if the last Chebyshev coefficients of its density weigh less than
#: the first. Otherwise two must agree to the second, which is mostly the error of the coarser.
_SURE, _AGREED = 1e-7, 1e-5
#: Tolerances: where the density is within exp(_NEAR_THE_CUTOFF) of what a grid leaves out, it must have less than
#: _CUTOFF_SHARE in the mgf. If it has _HOPELESS on two grids, the mgf is taken to diverge.
_NEAR_THE_CUTOFF, _CUTOFF_SHARE, _HOPELESS = 2, 1e-10, 1e-3
#: Tolerance: a Gauss rule of so many nodes follows an exponent that changes by so much. Limit: the rules on a panel.
_GAUSS, _SWING, _MOST_RULES = 32, 24, 4096
#: Limits: beyond the grids, the tails are tried at so many widths from the main well. An integral that has no formula
#: may not reach so far, and then the next is taken.
_FAR = (1e12, 1e6, 1e3)
#: Tolerances: a weight there has outgrown the density if it passes the action by this factor, which is above rounding,
#: and then by this much, which is more than any prefactor.
_OUTGROWN = 1 + 1e-6, 100
_UNRESOLVED = "the mgf at {:g} is infinite, or rests on tails past the limit of the grid"


def grid_cgf(problem: EndpointProblem, points: Complexes, seconds: float) -> Complexes:
    """The cgf at one or more points that are not NaN, for a problem whose law took so many seconds to build.

    Each is found on the first grid that is deep enough for it.
    """
    _check_far_tails(problem, np.unique(points.real))
    values, is_open = np.empty(points.size, np.result_type(points, float)), np.full(points.size, True)
    for depth, cost in zip(_DEPTHS, _COSTS):
        forecast("The mgf", cost * seconds + _SECONDS_A_POINT * is_open.sum())
        joint, places = joint_density(problem, Accuracy(depth, fineness=_FINENESS[1])), np.flatnonzero(is_open)
        shares = np.array([_share_near_the_cutoff(joint, depth, lam) for lam in points[places].real])
        if (found := places[shares < _CUTOFF_SHARE]).size:
            values[found], is_open[found] = _confirmed(problem, joint, depth, points[found]), False
        if not is_open.any():
            return values
        if depth > DEPTH and not (shares < _HOPELESS).all():
            break
    raise AccuracyError(_UNRESOLVED.format(points[is_open][0]))


@np.errstate(all="ignore")
def _check_far_tails(problem: EndpointProblem, lams: Floats) -> None:
    """Refuse a λ at which exp(λX) outgrows the density far out, though it may be negligible at the edge of a grid."""
    if problem.terms.log_ratio or problem.density.potential.period < math.inf:
        return
    for widths in _FAR:
        try:
            gains, actions = _far_excursions(problem, widths)
        except AccuracyError:
            continue
        is_outgrown = np.isfinite(gains) & (np.outer(lams, gains) > _OUTGROWN[0] * actions + _OUTGROWN[1])
        if (diverging := lams[is_outgrown.any(axis=1)]).size:
            raise AccuracyError(_UNRESOLVED.format(diverging[0]))
        return


def _far_excursions(problem: EndpointProblem, widths: float) -> tuple[Floats, Floats]:
    """X, and a bound on the action, of paths that have one end in the main well and the other so many widths from it.

    A path can go a distance d uphill in a time τ with an action of at most ΔU + d²/4τ, and back with at most d²/4τ.
    Its probability is about exp(−action).
    """
    potential, terms, initial = problem.density.potential, problem.terms, problem.initial
    well, distance = np.array([potential.wells[0].place]), widths * potential.width
    far = well + distance * np.sign([end for end in potential.bounds if math.isinf(end)])
    if not far.size:
        return far, far
    climb, spread = np.maximum(potential.log_shape(well) - potential.log_shape(far), 0), distance**2 / 4
    gains, actions = [terms.second(well) - terms.second(far)], [climb + spread / problem.tau2]
    if problem.tau1 or not initial.is_a_point:
        outwards = climb + spread / problem.tau1 if problem.tau1 else np.abs(initial.log_density(far))
        gains.append(terms.first(far) - terms.first(well))
        actions.append(outwards + spread / problem.window)
    return np.concatenate(gains), np.concatenate(actions)


@np.errstate(all="ignore")
def _share_near_the_cutoff(joint: Joint, depth: float, lam: float) -> float:
    """The share in M(λ) of the nodes at which the density is all but left out."""
    logs = np.log(joint.masses) + lam * joint.values()
    return float(np.average(joint.density < math.exp(_NEAR_THE_CUTOFF - depth), weights=np.exp(logs - logs.max())))


@np.errstate(all="ignore")
def _confirmed(problem: EndpointProblem, usual: Joint, depth: float, lams: Complexes) -> Complexes:
    """The cgf from the usual grid, if that is sure of it; and otherwise from two grids that agree."""
    first = _cgfs(usual, lams)
    if depth == DEPTH and first[2].real.max() < _SURE:
        return np.asarray(first[0])

    def difference(coarse: Complexes, fine: Complexes) -> float:
        return float(np.abs(np.exp(fine[0] - fine[1]) - np.exp(coarse[0] - fine[1])).max())

    runs = (
        first if each == _FINENESS[1] else _cgfs(joint_density(problem, Accuracy(depth, fineness=each)), lams)
        for each in _FINENESS
    )
    values, _, has_converged = refine(runs, difference, _AGREED)
    if not has_converged:
        raise AccuracyError(_UNRESOLVED.format(lams[np.abs(lams).argmax()]))
    return np.asarray(values[0])


def _cgfs(joint: Joint, lams: Complexes) -> Complexes:
    """Three rows: the cgf at each λ; that at its real part; and the weight there of the last Chebyshev coefficients."""
    log_mass, columns = math.log(joint.masses.sum()), []
    for lam in lams:
        real, log_doubt = _log_tilted_mass(joint, lam.real)
        value = _log_tilted_mass(joint, lam)[0] if lam.imag else real
        columns.append([value - log_mass, real - log_mass, np.exp(log_doubt - real)])
    return np.array(columns).T


def _log_tilted_mass(joint: Joint, lam: complex) -> tuple[complex, float]:
    """ln ∬ p exp(λX), and ln of an estimate of its error. Each block takes the pair of rules that errs least."""
    firsts, seconds = _rules(joint.first.values, lam), _rules(joint.second.values, -lam)
    results = np.array([_by_blocks(joint, first, second) for first in firsts for second in seconds])
    best = np.nan_to_num(results[:, 1].real + np.log(results[:, 2].real), nan=np.inf).argmin(axis=0)
    masses, units, doubts = results[best, :, np.arange(best.size)].T
    logs = units + lam * joint.shifts
    top = (logs + np.log(np.abs(masses))).real.max()  # it is taken out, against overflow and underflow
    factors = np.where(masses == 0, 0, np.exp(logs - top))
    return top + np.log(factors @ masses), float(top + np.log(np.abs(factors) @ doubts.real))


def _by_blocks(joint: Joint, first: _Rule, second: _Rule) -> tuple[Complexes, Floats, Floats]:
    """For each block: its tilted mass, ln of the unit of that, and what its last Chebyshev coefficients could add."""
    first, second = first.of(joint.rows), second.of(joint.columns)
    density = first.tilts[:, :, None] * joint.density * second.tilts[:, None, :]
    noise = truncation_error(density).max(axis=1) + truncation_error(density.swapaxes(1, 2)).max(axis=1)
    masses = np.einsum("bi,bij,bj->b", first.weights, density, second.weights)
    return masses, first.units + second.units, noise * first.sizes * second.sizes


class _Rule(NamedTuple):
    """For each panel: factors on the density at its nodes, their weights, ln of their unit, and the sum of the weights
    if nothing oscillated."""

    tilts: Floats
    weights: Complexes
    units: Floats
    sizes: Floats

    def of(self, panels: Indices) -> _Rule:
        return _Rule(self.tilts[panels], self.weights[panels], self.units[panels], self.sizes[panels])


def _rules(values: Floats, lam: complex) -> tuple[_Rule, _Rule]:
    """Two rules for exp(λ term), from the term at the nodes. In a far tail the density falls about as steeply as the
    exponential grows, and their product is the better polynomial; so the second rule interpolates that."""
    exponents = lam.real * values
    tops = exponents.max(axis=1)
    steep, level = _filon_rule(values, lam), _filon_rule(values, lam - lam.real)
    return steep, level._replace(tilts=np.exp(exponents - tops[:, None]), units=tops)


def _filon_rule(values: Floats, lam: complex) -> _Rule:
    swings = abs(lam) * np.ptp(values, axis=1) / _SWING
    counts = 2 ** np.ceil(np.log2(np.maximum(2 * swings, 1)))  # a term may be twice as steep at one end as on average
    if not counts.max() <= _MOST_RULES:
        raise AccuracyError(f"at |λ| = {abs(lam):g}, exp(λs) changes too quickly for the limit of the grid")
    weights, (units, sizes) = np.empty(values.shape, np.result_type(lam, float)), np.empty((2, len(values)))
    for count in np.unique(counts):
        chosen, (lagrange, gauss) = counts == count, _composite_rule(int(count))
        exponents = lam * (values[chosen] @ lagrange)
        units[chosen] = exponents.real.max(axis=1)
        terms = np.exp(exponents - units[chosen, None]) * gauss
        weights[chosen], sizes[chosen] = terms @ lagrange.T, np.abs(terms).sum(axis=1)
    return _Rule(np.ones(values.shape), weights, units, sizes)


@cache
def _composite_rule(count: int) -> tuple[Floats, Floats]:
    """The Lagrange polynomials of a panel, a row each, at the nodes of so many Gauss rules; and their weights."""
    nodes, weights = legendre.leggauss(_GAUSS)
    points = (np.add.outer(2 * np.arange(count) + 1, nodes) / count - 1).ravel()
    return TRANSFORM @ polynomials(points, ORDER).T, np.tile(weights / count, count)
