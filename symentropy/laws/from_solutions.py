"""The public law for each form of a solver's solution."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from symentropy import inputs
from symentropy.generated.numpy_kernels.chi_square import noncentrality
from symentropy.inputs import Floats, Span
from symentropy.inversion.chi_square_sum import ChiSquareSum
from symentropy.laws.approximate import DoubleSumLaw, ManyDigitSolver, QuadratureLaw
from symentropy.laws.gaussian import GaussianLaw
from symentropy.laws.model_law import ModelLaw, Subject
from symentropy.laws.readout import RelativeReadout
from symentropy.points import OnePoint
from symentropy.problem.problem import Problem
from symentropy.solvers.solution import Solution

#: The logits at which an exact law lists `edges`.
_EDGES = np.linspace(-20, 20, 81)


def law_of(problem: Problem, solution: Solution, subject: Subject, precise: ManyDigitSolver) -> ModelLaw:
    """The law that users get for a solution."""
    if solution.cgf is not None:
        from symentropy.laws.path_law import PathLaw

        return PathLaw(solution.cgf, subject)
    if solution.estimate is not None:
        kind = DoubleSumLaw if subject.method == "stratified" else QuadratureLaw
        return kind(solution.estimate, subject, precise)
    assert solution.terms is not None
    equation = problem.equation
    is_typed_trap = equation.linear is not None and (equation.potential_1d or equation.potential_nd)
    is_the_papers = is_typed_trap and problem.functional.log_density and not problem.initial.has_density
    return (_ExactQuadratureLaw if is_the_papers else GaussianLaw)(solution.terms, subject, solution.rough_terms)


class _WithoutAFaintSpike(ChiSquareSum):
    """In a late window the spike has a weight of exp(−Σ nc/2), which underflows. Quadrature would find none."""

    @cached_property
    @np.errstate(all="ignore")
    def is_faint(self) -> bool:
        w, _, v = self.terms.table
        return not np.exp(-noncentrality(w, v).sum() / 2)

    @property
    def spikes(self) -> tuple[float, ...]:
        return () if self.is_faint else super().spikes

    def log_density(self, points: Floats) -> Floats:
        if self.is_faint:
            points = np.where(points == self.terms.vertex, np.nextafter(points, np.inf), points)
        return super().log_density(points)


class _ExactQuadratureLaw(GaussianLaw, QuadratureLaw):  # type: ignore[misc]
    """The entropy from a point in a typed harmonic trap. It is exact, and has every member that it has for any other
    typed force, so that a program need not know whether its force is linear."""

    _evaluator: _WithoutAFaintSpike  # type: ignore[assignment]
    _evaluator_type = _WithoutAFaintSpike

    @property
    def mass(self) -> float:
        return 1.0

    @property
    def singular_points(self) -> tuple[float, ...]:
        return () if self._evaluator.is_faint else (self._evaluator.terms.vertex,)

    @cached_property
    def edges(self) -> Floats:
        return self._evaluator.quantiles(_EDGES)

    @property
    def outside(self) -> Span:
        return self.cdf(self.edges[0]), self.sf(self.edges[-1])

    def error_at(self, s: OnePoint) -> float:
        """The law is right in relative terms, so the bound shrinks with the tail, down to a rounding of the cdf."""
        point = inputs.to_float(inputs.exact("s", s))
        below, above = self.cdf(point), self.sf(point)
        return self.error * min(below, above) + math.ulp(1) * (above < below)

    def mean_from_marginals(self) -> float:
        return self.mean()

    def readout(self) -> RelativeReadout:
        more = {"mass": self.mass, "error": self.error}
        return replace(super().readout(), spike=self.spikes, error=self.error, more=more)
