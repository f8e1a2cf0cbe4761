"""What a phase whose stiffness is constant does to the position, and what it adds to a quantity.

All that the stiffness fixes is found in MPFR, at the current precision. Only the pull of a trap that moves needs steps.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpfr

from symentropy.methods.quadratic_forms.linear_passage import Moments, NormalOrigin, propagate
from symentropy.methods.riccati.driven_cgf import DrivenCgf
from symentropy.methods.riccati.driven_forms import Measured
from symentropy.methods.riccati.end_terms import form_from
from symentropy.methods.riccati.legs import Tilts
from symentropy.methods.riccati.mean_path import DrivenPassage
from symentropy.methods.riccati.schedule import Phase, potential_about
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.multiprecision.linear_algebra import Matrix
from symentropy.numerics.stacked.number_types import NumberType, in_mpfr
from symentropy.numerics.stacked.stacks import bordered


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


def moments_after(phase: Phase, first: Moments, numbers: NumberType) -> Moments:
    """Those at the end of any phase. Steps are taken in this type."""
    if phase.force.is_constant:
        return Moments(_mean_at_rest(phase, first.mean), first.after(*_relaxation(phase, first.mean)).covariance)
    stepped = Moments(*map(in_mpfr, _alone(phase, first).moments(numbers)[-1]))
    if phase.force.stiffens:
        return stepped
    return Moments(stepped.mean, first.after(*_relaxation(phase, first.mean)).covariance)


def crossed(phase: Phase, first: Moments, measured: Measured, numbers: NumberType) -> Crossed:
    """For a phase that neither stiffens nor rotates."""
    decay, noise = _relaxation(phase, first.mean)
    if phase.force.is_constant:
        mean = _mean_at_rest(phase, first.mean)
        gain = _gain_at_rest(phase, first.mean, mean, measured)
    else:
        cgf = DrivenCgf(_alone(phase, first), "work" if measured == "work" else "heat")
        mean, gain = in_mpfr(cgf.forms(numbers).moments[-1].mean), _gain_on_the_move(cgf, numbers)
    return Crossed(decay, noise, Moments(mean, first.after(decay, noise).covariance), gain)


def _alone(phase: Phase, first: Moments) -> DrivenPassage:
    return DrivenPassage(NormalOrigin(*first), [replace(phase, end=phase.start)], [phase])


def _relaxation(phase: Phase, mean: Matrix) -> tuple[Matrix, Matrix]:
    return propagate(in_mpfr(phase.terms_at(phase.end, mean).theta), phase.end - phase.start)


def _mean_at_rest(phase: Phase, mean: Matrix) -> Matrix:
    terms = phase.terms_at(phase.end, mean)
    decay, _ = propagate(in_mpfr(bordered(terms.theta, column=-terms.pull[:, 0])), phase.end - phase.start)
    return mean + decay[:-1, -1]


def _gain_at_rest(phase: Phase, first: Matrix, last: Matrix, measured: Measured) -> Gain:
    """The work is what U gains at a fixed place, and the heat along the mean path is what U loses at a fixed time."""
    potential = potential_about(phase, phase.start, first)
    if measured == "work":
        constant = (potential_about(phase, phase.end, first) - potential)[-1, -1] / 2
    else:
        moved = np.append(last - first, 1)
        potential[-1, -1] *= 0
        constant = -moved @ np.asarray(potential) @ moved / 2
    return Gain(np.asarray(form_from(0 * la.identity(len(first)), constant=constant)), mpfr(0), 0 * first)


def _gain_on_the_move(cgf: DrivenCgf, numbers: NumberType) -> Gain:
    """At λ = i the parts of a leg that are linear in λ are imaginary, and the rest are real."""
    with numbers.scope():
        leg = cgf.leg(Tilts(np.array([1j]), cgf.passage.dimension, numbers)).at(0)
        real, imaginary, pushed = (
            numbers.real_part(np.asarray(part)) for part in (leg.weight, leg.weight * -1j, leg.decay * -1j)
        )
    return Gain(_without_curvature(imaginary), -in_mpfr(real)[-1, -1], in_mpfr(pushed)[:-1, -1])


def _without_curvature(form: Any) -> Matrix:
    result = in_mpfr(form)
    result[:-1, :-1] *= 0
    return result
