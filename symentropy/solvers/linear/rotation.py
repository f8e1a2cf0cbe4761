"""The cgf of ∫A∘dY and end terms under a static linear force with a curl, from the Riccati equation's linear form,

    dZ/dτ = (H₀ + λH₁ + λ²H₂) Z,

by scaling and squaring: one short step is a Taylor series, summed to a rounding, and its Feynman–Kac kernel is doubled
until it fills the window. ∫A∘dY is the integral of the steady current's velocity, plus the rise of ln f∞. The running
part then vanishes with the curl, so that nothing cancels near equilibrium.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from symentropy.generated.mpmath_kernels.thermodynamics import current_matrix
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.matrices import covariance_factor, dense
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.stacked.number_types import Numbers, NumberType
from symentropy.numerics.stacked.stacks import product_seconds, row_norm, stack
from symentropy.problem.functional import Functional
from symentropy.progress import counted, forecast
from symentropy.solvers.linear.constant_force import LinearProblem
from symentropy.solvers.linear.forms import EndForms
from symentropy.solvers.linear.gaussian_kernels import (
    GaussianKernel,
    Tilts,
    fastest_rate,
    form_from,
    free_part,
    kernel_of,
    noise_matrix,
    tilted_parts,
)
from symentropy.solvers.linear.propagator import seconds_to_propagate
from symentropy.solvers.linear.zeros import in_a_trap

#: The matrices are found with at least so many bits to spare, since the end terms are differences.
_GUARD_BITS = 128
#: Entries of matrices in one pass, which keeps the memory to some tens of megabytes.
_ENTRIES_A_PASS = 1 << 17
#: A rate times a step, at most, in hardware. In MPFR a shorter step pays, as its series is shorter.
_STEP, _BITS_A_HALVING = 0.5, 48
#: The off-diagonal blocks of a propagator start later in its series, and so need this many more terms.
_LATE_TERMS = 2
#: Guesses for forecasts: a value takes so many products for each bit, and the end terms so many propagators.
_PRODUCTS_A_BIT, _PROPAGATIONS = 1.3, 3


class _Generator(NamedTuple):
    """H₀, H₁ and H₂; tr θ; and the end terms."""

    parts: tuple[Numbers, Numbers, Numbers]
    trace: Number
    ends: EndForms
    #: The sizes of θ and of the current's matrix.
    sizes: tuple[float, float]


class SteadyRotation:
    """The cgf of a functional under a static linear force with a curl, in any type of number."""

    tolerance = 2e-13
    max_digits = 200

    def __init__(self, problem: LinearProblem, functional: Functional) -> None:
        self._problem, self._functional, self._dimension = problem, functional, len(problem.theta)
        self._exact: dict[int, tuple[Numbers, Numbers, EndForms]] = {}
        self._rounded: dict[NumberType, _Generator] = {}

    @property
    def zeros(self) -> KnownZeros:
        return in_a_trap(self._problem, self._functional)

    def support(self, numbers: NumberType) -> tuple[Number, Number]:
        """A path can wind either way, as often as it likes."""
        return -math.inf, math.inf

    def is_costly(self, lam: float) -> bool:
        return False

    def seconds(self, count: int, numbers: NumberType, on_contours: bool) -> float:
        return count * _PRODUCTS_A_BIT * numbers.bits * product_seconds(2 * self._dimension, numbers)

    def values(self, lam: Numbers, numbers: NumberType) -> Numbers:
        stride = max(_ENTRIES_A_PASS // (2 * self._dimension) ** 2, 1)
        with numbers.scope():
            starts = counted("blocks of values", range(0, len(lam), stride))
            passes = (Tilts(lam[at : at + stride], self._dimension, numbers) for at in starts)
            return np.concatenate([*map(self._values, passes)])

    def _values(self, tilts: Tilts) -> Numbers:
        generator = self._generator(tilts.numbers)
        return generator.ends.cgf(tilts, self._window(generator, tilts).with_a_constant_coordinate())

    def _window(self, generator: _Generator, tilts: Tilts) -> GaussianKernel:
        numbers, window = tilts.numbers, self._problem.window
        longest = _STEP / 2 ** (numbers.bits // _BITS_A_HALVING - numbers.is_a_second_run)
        rates = fastest_rate(np.abs(numbers.rough(tilts.lam)), *generator.sizes, 0)
        doublings = np.ceil(np.log2(np.maximum(rates * float(window) / longest, 1))).astype(int)
        steps = numbers.convert(window) * numbers.convert(2.0**-doublings)
        free, first, second = generator.parts
        exponent = steps[:, None, None] * (free + tilts.times(first + tilts.times(second)))
        kernels = kernel_of(_exponential(exponent, longest, numbers), steps * generator.trace, numbers)
        for level in range(doublings.max(), 0, -1):
            chosen = np.flatnonzero(doublings >= level)
            half = kernels.at(chosen)
            kernels.put(chosen, tilts.at(chosen).joined(half, half))
        return kernels

    def _generator(self, numbers: NumberType) -> _Generator:
        if numbers not in self._rounded:
            theta, current, ends = self._in_mpfr(-(-numbers.bits // 64) * 64 + _GUARD_BITS)
            theta, current = stack(numbers.convert(theta)), stack(numbers.convert(current))
            noise = noise_matrix(self._dimension, self._dimension, numbers)
            parts = free_part(theta, noise), *tilted_parts(theta, current, 0 * noise, noise)
            sizes = (float(max(row_norm(each), row_norm(each.T))) for each in (theta, current))
            trace = np.asarray(theta).trace()
            self._rounded[numbers] = _Generator(parts, trace, ends.rounded(numbers), (next(sizes), next(sizes)))
        return self._rounded[numbers]

    def _in_mpfr(self, bits: int) -> tuple[Numbers, Numbers, EndForms]:
        """θ, the steady current's matrix, and the end terms."""
        if bits not in self._exact:
            problem, functional = self._problem, self._functional
            with precision(bits):
                forecast("the end terms", _PROPAGATIONS * seconds_to_propagate(self._dimension))
                theta = la.rounded(dense(problem.theta))
                steady = la.inverse_from_factor(covariance_factor(problem.stationary_covariance()))
                first = problem.first_moments()
                last = problem.last_moments(first) if functional.log_density else first
                energy = (functional.force - functional.log_stationary) * form_from(steady)
                ends = EndForms.of(first, last, (energy, -energy), functional.log_density)
                self._exact[bits] = theta, functional.force * current_matrix(theta, steady), ends
        return self._exact[bits]


def _exponential(exponent: Numbers, size: float, numbers: NumberType) -> Numbers:
    """The exponential by Taylor's series, for matrices whose eigenvalues are no greater than `size`."""
    count, term = _LATE_TERMS, 1.0
    while term > numbers.epsilon:
        count += 1
        term *= size / (count - _LATE_TERMS)
    total = one = stack(numbers.convert(np.eye(exponent.shape[-1])))
    for k in range(count, 0, -1):
        total = one + exponent @ total * (1 / numbers.convert(k))
    return total
