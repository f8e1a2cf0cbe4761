"""The transition kernel over a window as a short sum of products, by a randomised range finder (Halko et al., 2011).

    K(ξ₁, ξ₂) = Σ qₖ(ξ₁) rₖ(ξ₂),

and the joint density of the two ends is ψ(t₁, ξ₁) K √m(ξ₂). A ring is unrolled, so that ξ₂ counts the turns. If
the window opens at a point there is one term: q is one, and r is ψ(t₂).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.multiprecision.balls import flint, to_ball, to_matrix
from symentropy.numerics.multiprecision.elements import Elements, Values
from symentropy.solvers.many_digits.evolution import Propagator
from symentropy.solvers.many_digits.generator import Columns, columns_of, functions_in
from symentropy.solvers.many_digits.windows import ABOVE_THE_NOISE, WindowRun

#: Speed only: so many random functions are carried through the window at once.
_AT_ONCE = 8
#: Tolerance: the sum is complete once so many of them have added nothing.
_IN_VAIN = 3


class Joint:
    """The factors of the kernel. Elements of the second end are counted from the first of the `turns`."""

    def __init__(self, run: WindowRun, turns: range) -> None:
        mesh, elements = run.mesh, run.mesh.elements
        rise, period = mesh.rise_in_a_turn(mesh.log_m), elements.highs[-1] - elements.lows[0]
        unrolled = Elements(
            ((a + n * period, b + n * period) for n in turns for a, b in elements.intervals), elements.rule
        )
        root_m = np.vstack([mesh.root_m * gmpy2.exp(n * rise / 2) for n in turns])
        own = np.s_[-turns[0] * len(elements) : (1 - turns[0]) * len(elements)]
        # Each element's weight is that of its greatest ψ, so that no polynomial is let stray at some of its nodes.
        sizes = np.abs(run.first.psi).max(axis=1, keepdims=True)
        metric = elements.weights * (sizes / sizes.max() + mesh.tolerance) ** 2

        with run.generator.scope():
            is_unrolled = len(turns) > 1
            carry = Propagator(run.generator, 0, run.duration, turns=len(turns)) if is_unrolled else None
            propagate = carry or run.propagator(run.generator, 0)
            firsts, weighted = [mesh.log_m * 0 + 1], run.first.psi
            if not mesh.problem.opens_at_a_point:
                firsts = _range_of(propagate, root_m / root_m.max(), own, metric, ABOVE_THE_NOISE * mesh.tolerance)
                weighted = metric / elements.weights
            loads = np.zeros((len(firsts), *root_m.shape), object)
            loads[:, own] = firsts * weighted
            seconds = [unrolled.primitive(each * root_m) for each in functions_in(propagate(columns_of(*loads)))]
            self._firsts, self._seconds = (_in_powers(np.array(each), elements) for each in (firsts, seconds))

    def first(self, element: int, local: Number) -> flint.arb_mat:
        """The row of the qₖ at a point."""
        return _at(self._firsts[element], local)

    def second(self, element: int, local: Number) -> flint.arb_mat:
        """The row of the integrals of rₖ √m, up to a point."""
        return _at(self._seconds[element], local)


def _range_of(
    propagate: Callable[[Columns], Columns], envelope: Values, own: slice, metric: Values, tolerance: Number
) -> list[Values]:
    """An orthonormal basis of what random functions become, by the method of Gram and Schmidt, done twice."""
    generator, in_vain = np.random.default_rng(0), 0
    basis: list[Values] = []
    duals: list[Values] = []
    least = tolerance * gmpy2.sqrt(metric.sum())
    while in_vain < _IN_VAIN:
        trials = generator.standard_normal((_AT_ONCE, *envelope.shape)).astype(object) * envelope
        for image in functions_in(propagate(columns_of(*trials))):
            rest = image[own]
            for each, dual in [*zip(basis, duals)] * 2:
                rest = rest - each * np.vdot(dual, rest)
            if (norm := gmpy2.sqrt(np.vdot(rest * metric, rest))) > least or not basis:
                basis.append(rest / norm)
                duals.append(basis[-1] * metric)
            else:
                in_vain += 1
    return basis


def _in_powers(functions: Values, elements: Elements) -> list[flint.arb_mat]:
    """For each element, a matrix that has the coefficients of each function in a column."""
    rule = elements.rule
    rows = (to_matrix(each) for each in np.moveaxis(functions, 1, 0))
    return [((each * rule.to_legendre).mid() * rule.legendre_to_powers).mid().transpose() for each in rows]


def _at(coefficients: flint.arb_mat, local: Number) -> flint.arb_mat:
    x, powers = to_ball(mpfr(local)), [flint.arb(1)]
    for _ in range(coefficients.nrows() - 1):
        powers.append(powers[-1] * x)
    return flint.arb_mat(1, len(powers), powers) * coefficients


def rank_of(run: WindowRun) -> float:
    """About how many terms the sum will have: those of free diffusion over the same length, which are the most."""
    if run.mesh.problem.opens_at_a_point:
        return 1
    wave_number = math.sqrt(run.mesh.digits * math.log(10) / run.duration)
    return float(run.mesh.distance[-1, -1]) * wave_number / math.pi + 2 * _AT_ONCE
