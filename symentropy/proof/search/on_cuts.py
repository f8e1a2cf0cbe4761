"""Enclosures at a point where an argument lies on a branch cut, though it got there through rounded complex numbers.

exp(acosh(−2)) is real, but its ball reaches to both sides of the real axis in any precision, so that its logarithm has
no enclosure. Such a ball is narrowed to the axis, if something else says that the argument lies there.
"""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from flint import acb

from symentropy.proof.enclosing.balls import Ball, ball
from symentropy.proof.enclosing.evaluation import Evaluation
from symentropy.proof.exact.normal_form import is_zero
from symentropy.proof.functions import DEFINITIONS, LOGARITHMIC_FORMS, rewritten_by


class OnTheAxes(Evaluation):
    """An evaluation of some expressions that puts an argument on an axis where its ball crosses that axis.

    If `is_certain`, the normal form must show that it lies there. Otherwise the results are only estimates.
    """

    def __init__(self, point: Mapping[sp.Basic, object], expressions: sp.Basic, is_certain: bool) -> None:
        super().__init__(point)
        self.arguments = {each for node in expressions.atoms(sp.Function, sp.Pow) for each in node.args}
        self.is_certain = is_certain

    def __call__(self, node: sp.Basic) -> Ball:
        value = super().__call__(node)
        if node in self.arguments and isinstance(value, acb) and value != 0:
            if value.imag.contains(0) and not value.imag.is_zero() and self._is_zero(sp.im, node):
                value = self.known[node] = ball(value.real)
            elif value.real.contains(0) and not value.real.is_zero() and self._is_zero(sp.re, node):
                value = self.known[node] = acb(0, value.imag)
        return value

    def _is_zero(self, part: sp.FunctionClass, node: sp.Expr) -> bool:
        if not self.is_certain:
            return True
        spelled = rewritten_by(LOGARITHMIC_FORMS, rewritten_by(DEFINITIONS, node.subs(self.point)))
        return is_zero(part(sp.expand_complex(spelled)))
