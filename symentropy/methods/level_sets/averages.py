"""Averages over a passage on the line, which need the grid of the joint density but no level curve."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats
from symentropy.methods.estimate import TOO_LATE
from symentropy.methods.level_sets.axes import axis_at
from symentropy.methods.level_sets.joint import DEPTH, Joint, joint_density
from symentropy.methods.transitions.passages import LinePassage
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.multiprecision.arithmetic import Number, precision

#: The mgf weighs the tails, so it is tried on deeper and deeper grids, all of this fineness.
_MGF_DEPTHS, _MGF_FINENESS = (DEPTH, 3 * DEPTH, 8 * DEPTH), 1.15
#: A grid is deep enough if its _RIM outermost nodes on any side have less than this share in the sum.
_RIM, _RIM_SHARE = 2, 1e-11
#: For a complex λ, the phase may turn by this much from one node to the next.
_MAX_TURN = 3
#: A mass alone needs no tails, so its grid leaves out 1e-12.
_MASS_DEPTH = DEPTH - 6


def grid_cumulants(joint: Joint, order: int) -> list[Number]:
    """The cumulants of Δs from order zero on. They are in MPFR, since those of a late window would underflow."""
    masses, (a, b) = joint.masses, joint.parts()
    masses /= masses.sum()
    mean = float(masses.sum(axis=1) @ a.ravel() - masses.sum(axis=0) @ b.ravel())
    distances = (a.ravel() - mean)[:, None] - b.ravel()
    std = math.sqrt(np.vdot(masses * distances, distances))
    if not std > 0:
        raise AccuracyError(TOO_LATE)
    distances /= std
    standardised = [1.0]
    for _ in range(order):
        masses *= distances
        standardised.append(float(masses.sum()))
    with precision(64):
        higher = [value * mpfr(std) ** n for n, value in enumerate(cumulants_from(standardised))]
    return [0.0, mean, *higher[2:]]


def marginal_mean(passage: LinePassage, tau: float, fineness: float) -> float:
    """The mean of ln g at one time, under the normalised density at that time."""
    axis = axis_at(passage, tau, DEPTH, fineness)
    log_g = axis.log_g(axis.panels.nodes)
    masses = np.exp(log_g + passage.density.line.log_stationary(axis.panels.nodes)) * axis.panels.weights
    return float((masses * log_g).sum() / masses.sum())


def reversed_mass(passage: LinePassage, fineness: float) -> float:
    """The mass of the joint density times exp(−Δs). By reciprocity that is the density of a window from t₂."""
    if passage.window == math.inf:
        return 1.0
    return float(joint_density(replace(passage, tau1=passage.tau2), _MASS_DEPTH, fineness).masses.sum())


def grid_mgf(passage: LinePassage, points: Complexes) -> Complexes:
    """The mgf, at one or more points that are not NaN."""
    values = np.full(points.shape, np.nan, np.result_type(points, float))
    for depth in _MGF_DEPTHS:
        joint = joint_density(passage, depth, _MGF_FINENESS)
        masses, (a, b) = joint.masses, joint.parts()
        for index in np.flatnonzero(np.isnan(values)):
            values[index] = _tilted_mass(masses, a.ravel(), b.ravel(), points[index]) / masses.sum()
        if not np.isnan(values).any():
            return values
    unresolved = points[np.isnan(values)][0]
    raise AccuracyError(f"the mgf at {unresolved:g} is infinite, or rests on tails past the limit of the grid")


def _tilted_mass(masses: Floats, a: Floats, b: Floats, lam: complex) -> Number:
    """Σ mass × exp(λΔs), or NaN if the grid does not resolve it."""
    with np.errstate(all="ignore"):
        terms = np.exp(np.log(masses) + lam * (a[:, None] - b))
    sizes = np.abs(terms)
    rim = max(edge.sum() for edge in (sizes[:_RIM], sizes[-_RIM:], sizes[:, :_RIM], sizes[:, -_RIM:]))
    turn = abs(lam.imag) * max(np.abs(np.diff(a)).max(), np.abs(np.diff(b)).max())
    return terms.sum() if rim < _RIM_SHARE * sizes.sum() < np.inf and turn < _MAX_TURN else np.nan
