"""The heat of axes that are independent, however many there are."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from typing import Any

import gmpy2
import numpy as np

from symentropy import inputs
from symentropy.generated.numpy_kernels.worked_systems import still_trap_heat
from symentropy.inputs import Exact, Floats
from symentropy.inversion.terms import Term, Terms, gather
from symentropy.numerics.matrices import mapped
from symentropy.solvers.linear.coupled_axes import CoupledAxes
from symentropy.solvers.linear.window import LinearProblem, NormalOrigin, NormalStep


class SeparateHeats:
    """For a diagonal θ and a diagonal covariance. Equal axes are found once."""

    certifiable = False
    max_digits = inputs.MAX_DIGITS

    def __init__(self, problem: LinearProblem) -> None:
        self._problem, origin = problem, problem.origin
        counts = Counter(zip(problem.theta.tolist(), origin.mean.tolist(), origin.covariance.tolist()))
        self._axes = [(self._of_one_axis(*axis), count) for axis, count in counts.items()]

    def _of_one_axis(self, rate: Exact, mean: Exact, variance: Exact) -> CoupledAxes:
        origin = NormalOrigin(np.array([mean]), np.array([variance]))
        return CoupledAxes(LinearProblem(np.array([rate]), origin, self._problem.tau1, self._problem.window), "heat")

    def in_float64(self) -> SeparateHeats:
        return self

    def terms(self, mp: Any) -> Terms:
        parts = [(axis.terms(mp), count) for axis, count in self._axes]
        rows = [Term(w, count * df, count * v) for part, count in parts for w, df, v in part.terms]
        mean = gmpy2.fsum([count * part.mean for part, count in parts])
        spike = gmpy2.fsum([count * part.spike for part, count in parts])
        return gather(rows, mp, mean, spike, spike or Fraction(0))

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        first, second = (mapped(self._problem.frame, y) for y in (y1, y2))
        return np.asarray(still_trap_heat(first, second, self._problem.theta.astype(float)).sum(axis=-1))

    def step(self) -> NormalStep:
        return self._problem.step()
