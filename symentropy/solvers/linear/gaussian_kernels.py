"""The Feynman–Kac kernel of a linear force and a quadratic functional X: the weight of all paths from x to x′,

    E[exp(λX) δ(Y − x′) | x] = exp(½ x·weight x + log_mass) N(x′; decay x, spread).

Here `decay` is the propagator of the mean, and `spread` a covariance.

The coefficients obey a matrix Riccati system, whose linear form is Hamiltonian (derivations/riccati_system.py). Two
kernels join by the Chapman–Kolmogorov integral, which is Gaussian and exact. Nothing in a kernel grows with its length
of time, so long windows do not overflow. The first axis of every array runs over λ.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from symentropy.generated.mpmath_kernels import riccati_system as kernels
from symentropy.inputs import Indices
from symentropy.numerics.stacked.number_types import Numbers, NumberType
from symentropy.numerics.stacked.stacks import bordered, eliminated, from_blocks, stack

_Index: TypeAlias = int | Indices | tuple[slice, slice | int]


class GaussianKernel(NamedTuple):
    """A stack of kernels, along the leading axes of its four parts."""

    weight: Numbers
    decay: Numbers
    spread: Numbers
    log_mass: Numbers

    def at(self, index: _Index) -> GaussianKernel:
        """Some of the stack."""
        return GaussianKernel(*(part[index] for part in self))

    def put(self, index: _Index, others: GaussianKernel) -> None:
        """Replace some of the stack."""
        for part, values in zip(self, others):
            part[index] = values

    def with_a_constant_coordinate(self) -> GaussianKernel:
        """The kernel with one more coordinate, which is always one."""
        return GaussianKernel(
            bordered(self.weight), bordered(self.decay, corner=1), bordered(self.spread), self.log_mass
        )


def form_from(matrix: Numbers, slope: Numbers = 0, constant: Numbers = 0) -> Numbers:
    """½ y·matrix y + slope·y + constant, as a *form*: the matrix F of ½ xᵀFx, where x is y with a 1 appended."""
    return bordered(matrix, slope, slope, 2 * constant)


@lru_cache(maxsize=64)
def noise_matrix(dimension: int, size: int, numbers: NumberType) -> Numbers:
    """J, which gives noise to the first `dimension` of `size` coordinates. It is shared, and so read-only."""
    noise = stack(numbers.convert(np.diag(np.arange(size) < dimension).astype(float)))
    noise.flags.writeable = False
    return noise


def free_part(theta: Numbers, noise: Numbers) -> Numbers:
    """H₀, the generator of the linear form of the Riccati system at λ = 0."""
    xx, xy, yy = kernels.free_hamiltonian(theta, noise)
    return from_blocks([[xx, xy], [0 * noise, yy]])


def tilted_parts(theta: Numbers, field: Numbers, form: Numbers, noise: Numbers) -> tuple[Numbers, Numbers]:
    """H₁ and H₂, which multiply λ and λ², for the quantity ∫ field x∘dx + ½ x·form x dτ."""
    xx, yx, yy, second_yx = kernels.tilted_hamiltonian(theta, field, form, noise)
    zero = 0 * noise
    return from_blocks([[xx, zero], [yx, yy]]), from_blocks([[zero, zero], [second_yx, zero]])


def fastest_rate(tilt: Numbers, theta: Numbers, field: Numbers, form: Numbers) -> Numbers:
    """A bound on the eigenvalues of H₀ + λH₁ + λ²H₂, from the sizes of λ and of the three matrices."""
    source = 2 * (tilt * field) ** 2 + tilt * (2 * theta * field + form)
    return theta + 2 * tilt * field + np.sqrt(2 * source)


def kernel_of(propagator: Numbers, contraction: Numbers, numbers: NumberType) -> GaussianKernel:
    """The kernel of a short step, from the propagator of the linear form and from ∫ tr θ over the step."""
    size = propagator.shape[-1] // 2
    decay, pivots = eliminated(stack(propagator[..., :size, :size]))
    blocks = stack(propagator[..., :size, size:]), stack(propagator[..., size:, :size])
    weight, spread = kernels.leg_of_propagator(decay, *blocks)
    return GaussianKernel(weight, decay, spread, (contraction - numbers.log(pivots).sum(axis=-1)) / 2)


class Tilts:
    """Some values of λ, none below the real axis, and the joining of their kernels.

    On the real axis, past the end of the mgf's strip, a mass has the imaginary logarithm that it has just above the
    axis.
    """

    def __init__(self, lam: Numbers, dimension: int, numbers: NumberType) -> None:
        self.lam, self.dimension, self.numbers = numbers.complexes(lam), dimension, numbers
        self._turn = np.exp(1j * (np.abs(np.angle(numbers.rough(lam))) - math.pi / 2))

    def at(self, index: _Index) -> Tilts:
        """Some of the values."""
        return Tilts(self.lam[index], self.dimension, self.numbers)

    def times(self, form: Numbers) -> Numbers:
        """λ times a matrix."""
        return stack(self.lam[:, None, None] * form)

    def joined(self, first: GaussianKernel, second: GaussianKernel) -> GaussianKernel:
        """The kernel of one stretch of time followed by another."""
        size = first.spread.shape[-1]
        noise = noise_matrix(self.dimension, size, self.numbers)
        precision, spread_pivots = eliminated(first.spread + (np.eye(size, dtype=int) - noise))
        between, pivots = eliminated(precision - noise @ second.weight)
        parts = kernels.joined_legs(first.weight, first.decay, precision, between, *second[:3], noise)
        log_determinant = self._log_product(spread_pivots[..., : self.dimension], pivots[..., : self.dimension])
        return GaussianKernel(parts[0], parts[1], parts[2], first.log_mass + second.log_mass - log_determinant / 2)

    def _log_product(self, of_a_spread: Numbers, of_a_precision: Numbers) -> Numbers:
        """ln of the product of all these pivots, on the branch that is continuous from λ = 0.

        The precision of the whole path is A − λB for real A and B, with A positive. So divided by λ it has a negative
        imaginary part, and so has every pivot of it. That fixes each pivot's argument, and a spread's is the reverse.
        """
        numbers = self.numbers
        turn = self._turn.reshape(-1, *[1] * (of_a_spread.ndim - 1))
        angles = np.angle(numbers.rough(of_a_spread) * turn) + np.angle(numbers.rough(of_a_precision) / turn)
        logarithms = numbers.log(of_a_spread * of_a_precision)
        windings = np.round((angles - numbers.rough(logarithms).imag) / (2 * math.pi)).sum(axis=-1)
        total = logarithms.sum(axis=-1)
        return total + numbers.complexes(2j * windings) * numbers.pi if windings.any() else total

    def in_sequence(self, steps: GaussianKernel) -> GaussianKernel:
        """The kernels along the second axis, joined in pairs until one is left."""
        while (count := steps.log_mass.shape[1]) > 1:
            even = count - count % 2
            pairs = self.joined(steps.at(np.s_[:, 0:even:2]), steps.at(np.s_[:, 1:even:2]))
            if count > even:
                last = np.s_[:, -1]
                pairs.put(last, self.joined(pairs.at(last), steps.at(last)))
            steps = pairs
        return steps.at(np.s_[:, 0])

    def ended(self, kernel: GaussianKernel, form: Numbers) -> GaussianKernel:
        """A kernel, with the weight exp(½ λ x·form x) at its end."""
        one = stack(self.numbers.convert(np.eye(len(form))))
        return self.joined(kernel, GaussianKernel(self.times(form), one, 0 * one, 0))

    def averaged(self, weight: Numbers) -> Numbers:
        """ln of the mean of exp(½ x·weight x), where x has standard normal coordinates and then a constant one."""
        size = self.dimension + 1
        noise = noise_matrix(self.dimension, size, self.numbers)
        one = noise_matrix(size, size, self.numbers)
        start = GaussianKernel(0 * one, one - noise, stack(np.broadcast_to(noise, weight.shape)), 0)
        whole = self.joined(start, GaussianKernel(weight, one, 0 * one, 0))
        return whole.log_mass + np.asarray(whole.weight)[:, -1, -1] / 2
