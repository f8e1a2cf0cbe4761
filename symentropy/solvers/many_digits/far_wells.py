"""Wells that lie beyond the walls of a run, and that a heavy weight could make matter all the same.

Two runs that both leave such a well out would agree on a wrong value. So it is sought before the first run, and the
runs then begin with enough digits to hold it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.solvers.many_digits import spans
from symentropy.solvers.many_digits.coordinates import Coordinate
from symentropy.solvers.many_digits.mesh import LN_10, rough_mesh, working_precision
from symentropy.solvers.many_digits.problem import PreciseProblem
from symentropy.solvers.many_digits.runs import SPARE_DIGITS


class FarWell(NamedTuple):
    """The ξ of a well, its distance from the walls, and about how much a visit to it changes the functional."""

    xi: Number
    distance: float
    change: float


class FarWells:
    """The wells that runs of so many digits leave out."""

    def __init__(self, problem: PreciseProblem, coordinate: Coordinate, digits: int) -> None:
        self._problem, self._coordinate, self._depth = problem, coordinate, (digits + SPARE_DIGITS) * LN_10
        equations = [each for each in (problem.equation, problem.other_equation) if each and len(each.wells) > 1]
        with precision(working_precision(0)):
            places = [spans.inside_of(well, each, coordinate) for each in equations for well in each.wells]
            low, high = spans.span_of(problem, coordinate, self._depth) if places else (0, 0)
            outside = [xi for xi in places if not low <= xi <= high]
            self._wells = self._measured(outside, (low, high)) if outside else []

    def _measured(self, places: list[Number], span: spans.Interval) -> list[FarWell]:
        problem = self._problem
        mesh = rough_mesh(problem, self._coordinate, (min(*places, *span), max(*places, *span)), None)
        is_within = np.asarray((span[0] <= mesh.elements.nodes) & (mesh.elements.nodes <= span[1]), bool)
        centre = mesh.elements.nodes[is_within][mesh.log_m[is_within].argmax()] if is_within.any() else span[0]

        def changes(values: Number) -> Number:
            function = mesh.elements.interpolant(values)
            return np.abs(function(np.array(places)) - function(centre)).astype(float)

        x = changes(mesh.sampled(lambda place: place.x))
        total = changes(mesh.potential_of_the_field) + problem.terms.log_density * changes(mesh.log_m)
        total += changes(mesh.rate) * float(problem.duration) if problem.terms.rate else 0
        return [*map(FarWell, places, x, total)]

    def digits_for(self, gain: Callable[[FarWell], float]) -> float:
        """The further digits that hold every well which matters, if its probability is multiplied by exp(gain)."""
        with precision(working_precision(0)):
            for well in sorted(self._wells, key=gain, reverse=True):
                if self._is_within(well, self._depth + max(gain(well), 0)):
                    return max(gain(well), 0) / LN_10
        return 0

    def _is_within(self, well: FarWell, depth: float) -> bool:
        low, high = spans.span_of(self._problem, self._coordinate, depth)
        return bool(low <= well.xi <= high)
