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
from symentropy.methods.quadratic_forms.coupled_axes import CoupledAxes
from symentropy.methods.quadratic_forms.linear_passage import LinearPassage, NormalOrigin, NormalStep
from symentropy.methods.quadratic_forms.terms import Term, Terms, gather
from symentropy.numerics.matrices import mapped


class SeparateHeats:
    """For a diagonal θ and a diagonal covariance. Equal axes are found once."""

    certifiable = False
    max_digits = inputs.MAX_DIGITS

    def __init__(self, passage: LinearPassage) -> None:
        self._passage, origin = passage, passage.origin
        counts = Counter(zip(passage.theta.tolist(), origin.mean.tolist(), origin.covariance.tolist()))
        self._axes = [(self._of_one_axis(*axis), count) for axis, count in counts.items()]

    def _of_one_axis(self, rate: Exact, mean: Exact, variance: Exact) -> CoupledAxes:
        origin = NormalOrigin(np.array([mean]), np.array([variance]))
        return CoupledAxes(LinearPassage(np.array([rate]), origin, self._passage.tau1, self._passage.window), "heat")

    def in_float64(self) -> SeparateHeats:
        return self

    def terms(self, mp: Any) -> Terms:
        parts = [(axis.terms(mp), count) for axis, count in self._axes]
        rows = [Term(w, count * df, count * v) for part, count in parts for w, df, v in part.terms]
        mean = gmpy2.fsum([count * part.mean for part, count in parts])
        spike = gmpy2.fsum([count * part.spike for part, count in parts])
        return gather(rows, mp, mean, spike, spike or Fraction(0))

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        first, second = (mapped(self._passage.frame, y) for y in (y1, y2))
        return np.asarray(still_trap_heat(first, second, self._passage.theta.astype(float)).sum(axis=-1))

    def step(self) -> NormalStep:
        return self._passage.step()
