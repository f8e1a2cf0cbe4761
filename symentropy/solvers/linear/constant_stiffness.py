"""What a phase whose stiffness is constant does to the position, and what it adds to a quantity.

All that the stiffness fixes is found in MPFR, at the current precision. Only the pull of a trap that moves needs steps.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpfr

from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import NumberType, in_mpfr
from symentropy.numerics.stacked.stacks import bordered
from symentropy.solvers.linear.driven_cgf import DrivenCgf
from symentropy.solvers.linear.driven_forms import Measured
from symentropy.solvers.linear.end_terms import form_from
from symentropy.solvers.linear.gaussian_kernels import Tilts
from symentropy.solvers.linear.mean_path import DrivenProblem
from symentropy.solvers.linear.segments import LinearSegment, potential_about
from symentropy.solvers.linear.window import Moments, NormalOrigin, propagate


class Gain(NamedTuple):
    """What a phase adds to the quantity. It is normal, given the distance z from the mean at the phase's start."""

    #: Its mean, as a form in z; its variance; and its covariance with the position at the phase's end.
    form: Matrix
    variance: Number
    covariance: Matrix


class Crossed(NamedTuple):
    """A phase takes z to decay z + N(0, noise)."""

    decay: Matrix
    noise: Matrix
    last: Moments
    gain: Gain


def moments_after(segment: LinearSegment, first: Moments, numbers: NumberType) -> Moments:
    """Those at the end of any phase. Steps are taken in this type."""
    if segment.force.is_constant:
        return Moments(_mean_at_rest(segment, first.mean), first.after(*_relaxation(segment, first.mean)).covariance)
    stepped = Moments(*map(in_mpfr, _alone(segment, first).moments(numbers)[-1]))
    if segment.force.stiffens:
        return stepped
    return Moments(stepped.mean, first.after(*_relaxation(segment, first.mean)).covariance)


def crossed(segment: LinearSegment, first: Moments, measured: Measured, numbers: NumberType) -> Crossed:
    """For a phase that neither stiffens nor rotates."""
    decay, noise = _relaxation(segment, first.mean)
    if segment.force.is_constant:
        mean = _mean_at_rest(segment, first.mean)
        gain = _gain_at_rest(segment, first.mean, mean, measured)
    else:
        cgf = DrivenCgf(_alone(segment, first), "work" if measured == "work" else "heat")
        mean, gain = in_mpfr(cgf.forms(numbers).moments[-1].mean), _gain_on_the_move(cgf, numbers)
    return Crossed(decay, noise, Moments(mean, first.after(decay, noise).covariance), gain)


def _alone(segment: LinearSegment, first: Moments) -> DrivenProblem:
    return DrivenProblem(NormalOrigin(*first), [replace(segment, end=segment.start)], [segment])


def _relaxation(segment: LinearSegment, mean: Matrix) -> tuple[Matrix, Matrix]:
    return propagate(in_mpfr(segment.terms_at(segment.end, mean).theta), segment.end - segment.start)


def _mean_at_rest(segment: LinearSegment, mean: Matrix) -> Matrix:
    terms = segment.terms_at(segment.end, mean)
    decay, _ = propagate(in_mpfr(bordered(terms.theta, column=-terms.pull[:, 0])), segment.end - segment.start)
    return mean + decay[:-1, -1]


def _gain_at_rest(segment: LinearSegment, first: Matrix, last: Matrix, measured: Measured) -> Gain:
    """The work is what U gains at a fixed place, and the heat along the mean path is what U loses at a fixed time."""
    potential = potential_about(segment, segment.start, first)
    if measured == "work":
        constant = (potential_about(segment, segment.end, first) - potential)[-1, -1] / 2
    else:
        moved = np.append(last - first, 1)
        potential[-1, -1] *= 0
        constant = -moved @ np.asarray(potential) @ moved / 2
    return Gain(np.asarray(form_from(0 * la.identity(len(first)), constant=constant)), mpfr(0), 0 * first)


def _gain_on_the_move(cgf: DrivenCgf, numbers: NumberType) -> Gain:
    """At λ = i the parts of a leg that are linear in λ are imaginary, and the rest are real."""
    with numbers.scope():
        gaussian = cgf.gaussian(Tilts(np.array([1j]), cgf.problem.dimension, numbers)).at(0)
        real, imaginary, pushed = (
            numbers.real_part(np.asarray(part))
            for part in (gaussian.weight, gaussian.weight * -1j, gaussian.decay * -1j)
        )
    return Gain(_without_curvature(imaginary), -in_mpfr(real)[-1, -1], in_mpfr(pushed)[:-1, -1])


def _without_curvature(form: Any) -> Matrix:
    result = in_mpfr(form)
    result[:-1, :-1] *= 0
    return result
