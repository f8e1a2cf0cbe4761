"""The ends of the support of a quadratic functional under a linear protocol, by completing squares.

A path can be anywhere at any time. So the least value of the functional is the sum of the least values of its forms,
and is finite only if each of them is; as it is for the work of a trap that only stiffens.

A coordinate that has no noise of its own is not so free. With masses that changes nothing for the heat, the work or an
entropy, whose running terms hold only the positions. Otherwise the sum is only a bound on the least value, and the true
one is the slope of the cgf at λ = −∞. That is within reach if no steps of time are needed.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from symentropy.inputs import Indices
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.refinement import refine
from symentropy.numerics.stacked.collocation import rule_for
from symentropy.numerics.stacked.number_types import Numbers, NumberType, SoftwareFloats
from symentropy.problem.functional import Functional
from symentropy.solvers.linear.collocation import MAX_STEPS, least_steps
from symentropy.solvers.linear.driven_problem import DrivenProblem
from symentropy.solvers.linear.forms import DrivenForms

#: So many roundings of a form's greatest entry may stand for an exact zero.
_ROUNDINGS = 1 << 10
#: A margin: the slope of the cgf is taken far enough out for a quantity that is so many bits smaller than one.
_BITS_OF_UNITS = 50
#: The least value of a running form has poles where the stiffening stops, so its integral is tried on ever more steps.
_REFINEMENTS = (1, 2, 8, 32, 128, 512)


def is_constrained(problem: DrivenProblem, functional: Functional) -> bool:
    """Whether coordinates with no noise may keep the functional from the sum of the least values of its forms."""
    for segment in problem.within:
        silent = np.count_nonzero(segment.sizes.diffusion.max(axis=0).diagonal() == 0)
        has_a_typed_rate = functional.current is not None and segment.shape.has_rate
        if silent > (0 if has_a_typed_rate else segment.dimension - segment.dynamics.baths):
            return True
    return False


def end_from_the_cgf(cgf: Callable[[Numbers, NumberType], Numbers], sign: int, numbers: NumberType) -> Number:
    """The least value; or, for sign = −1, the greatest. The cgf tends to λ times that, plus a root of λ."""
    power = 2 * (numbers.bits + _BITS_OF_UNITS)
    wide = SoftwareFloats(2 * power)
    with wide.scope():
        lam = wide.convert([-sign * 2.0 ** (power - 2), -sign * 2.0**power])
        values = cgf(wide.complexes(lam), wide)
        if not all(abs(value.imag) < math.pi / 4 for value in values):
            return -sign * math.inf
        rough, slope = wide.real_part(values) / lam
        return numbers.convert(slope if abs(slope) > _ROUNDINGS * abs(slope - rough) else 0)


def end_of_support(forms: DrivenForms, sign: int) -> Number:
    """The least value; or, for sign = −1, the greatest."""
    segments, numbers = forms.problem.within, forms.numbers
    if any(segment.shape.winds or not segment.is_convex(sign) for segment in segments):
        return -sign * math.inf
    parts = [_least(sign * form, numbers) for form in (forms.ends.opening, forms.ends.closing, *forms.cuts)]
    for index in range(len(segments)):
        if all(value > -math.inf for value, _ in parts):
            parts.append(_least_integral(forms, index, sign))
    total, size = map(sum, zip(*parts))
    return sign * total if not abs(total) < _ROUNDINGS * numbers.epsilon * size else abs(0 * size)


def _least(forms: Numbers, numbers: NumberType) -> tuple[Numbers, Numbers]:
    """The least value of each form, by completing one square after another; and the size of what cancels in it."""
    work = np.array(forms)
    sizes = np.abs(work)
    noise = _ROUNDINGS * numbers.epsilon * sizes[..., :-1, :].max(axis=-2)
    is_bounded = np.ones(work.shape[:-2], bool)
    for k in range(work.shape[-1] - 1):
        row = work[..., k, :].copy()
        is_curved = np.asarray(row[..., k] > noise[..., k])
        is_bounded &= is_curved | (np.abs(row) <= noise).all(axis=-1)
        pivot = np.where(is_curved, row[..., k], math.inf)
        work -= row[..., :, None] * row[..., None, :] / pivot[..., None, None]
    return np.where(is_bounded, work[..., -1, -1] / 2, -math.inf)[()], sizes[..., -1, -1][()]


def _least_integral(forms: DrivenForms, index: int, sign: int) -> tuple[Number, Number]:
    """The integral of the least value of the running form. If refining never settles it, it diverges."""
    segment, numbers = forms.problem.within[index], forms.numbers
    if forms.problem.is_doubled(segment):
        gains = segment.gains(numbers.convert(segment.end), forms.moments[index].mean, numbers)
        least, size = _least(sign * segment.running(gains, 0 * gains.field).form, numbers)
        length = numbers.convert(segment.end - segment.start)
        return least * length, (size + abs(least)) * length
    counts = least_steps(segment)
    runs = (_integral_on(forms, index, sign, n * counts) for n in _REFINEMENTS if n * counts.sum() <= 2 * MAX_STEPS)
    found = refine(runs, _relative_change, math.sqrt(forms.numbers.epsilon) / _ROUNDINGS)
    return found.value if found.has_converged else (-math.inf, found.value[1])


def _integral_on(forms: DrivenForms, index: int, sign: int, counts: Indices) -> tuple[Number, Number]:
    total = size = forms.numbers.convert(0)
    for run in forms.running(index, counts):
        weights = rule_for(forms.numbers, len(run.form)).integrals[-1]
        values, sizes = _least(sign * run.form, forms.numbers)
        if not (values > -math.inf).all():
            return -math.inf, size
        total += weights @ values @ run.steps.widths
        size += weights @ (sizes + np.abs(values)) @ run.steps.widths
    return total, size


def _relative_change(coarse: tuple[Number, Number], fine: tuple[Number, Number]) -> float:
    """An integral that is unbounded at some node needs no more refinement."""
    return 0.0 if fine[0] in (coarse[0], -math.inf) else float(abs(fine[0] - coarse[0]) / fine[1])
