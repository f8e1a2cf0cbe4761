"""From a problem in one dimension to the Feynman–Kac solver.

If the force only jumps within the window, two positions may fix the functional, and the level sets, which are more
accurate, take it instead.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from symentropy.errors import ParameterError
from symentropy.forces.mapped_potential import CoordinateMap
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Function
from symentropy.numerics.densities import Density
from symentropy.problem.functional import Formula
from symentropy.problem.problem import Problem
from symentropy.problem.protocol import ForceField, Segment, at_a_switch, just_before, within
from symentropy.solvers.endpoint.end_terms import EndpointProblem, TwoTerms
from symentropy.solvers.endpoint.level_sets.restating import check_finite_energy, endpoint_problem, solution_of
from symentropy.solvers.feynman_kac.driven_density import density_after
from symentropy.solvers.feynman_kac.estimate import FeynmanKacEstimate
from symentropy.solvers.feynman_kac.splitting import TiltedProblem
from symentropy.solvers.fokker_planck.exact_density import ExactDensity
from symentropy.solvers.fokker_planck.initial_condition import initial_condition, is_steady
from symentropy.solvers.solution import Solution, certain

#: A ring's tilt is compared at these parts of each segment, and must stay the same to this.
_MOMENTS, _SAME_TILT = (0.0, 0.31, 0.73, 1.0), 1e-9
#: Two forces are compared at these distances from each well, in its widths, and are the same if they agree to this.
_AROUND_A_WELL, _SAME_FORCE = np.sinh(np.linspace(-5.01, 5.03, 1001)), 1e-13


def solve(problem: Problem) -> Solution:
    """The law of a functional that has no transition ratio and no ln f∞."""
    window = _Window(problem)
    if (value := window.certain_value()) is not None:
        return certain(value, None)
    endpoint = window.between_two_ends()
    if endpoint is None or endpoint.initial is not window.initial:
        window.initial.warn_if_cut_off()
    if endpoint is None:
        return Solution(estimate=FeynmanKacEstimate(window.tilted_problem()))
    solution = solution_of(endpoint, problem.equation.mapped)
    return solution._replace(of_pairs=None) if problem.functional.needs_driving else solution


class _Window:
    """A problem's window, with the segments that lead up to it and those inside it."""

    def __init__(self, problem: Problem) -> None:
        self._equation, self._functional = equation, functional = problem.equation, problem.functional
        self._all = segments = equation.segments(functional.window.t2)
        self._start = start = at_a_switch(segments, equation.tau(functional.window.t1))
        self._inside, self._before = within(segments, start, segments[-1].end), just_before(segments, start)
        #: The particle is followed from here: time zero, or as long after as it stays in a steady state.
        self.initial, self._since = initial_condition(problem.initial, equation.mapped), Fraction(0)
        for segment in segments[1:]:
            if not (segment.field.is_constant and is_steady(self.initial, _frozen(segment))):
                break
            self._since = segment.end
        if functional.power or functional.jumps:
            self._check_one_tilt()

    def _check_one_tilt(self) -> None:
        period = _frozen(self._all[0]).period
        if period == math.inf:
            return
        moments = [(self._before, float(self._start))]
        moments += [
            (each.field, float(each.start + Fraction(part) * (each.end - each.start)))
            for each in self._inside
            for part in _MOMENTS
        ]
        tilts = [np.diff(_potential(*moment)(np.array([0, period])))[0] for moment in moments]
        if np.ptp(tilts) > _SAME_TILT * (1 + np.abs(tilts).max()):
            raise ParameterError(
                "on a ring whose tilt changes, ∂U/∂t differs from turn to turn, and so there is no work; "
                "the heat and the entropy are well defined"
            )

    def _density_at(self, time: Fraction) -> Density:
        earlier = within(self._all, self._since, time)
        return density_after(earlier, self.initial) if earlier else self.initial

    @cached_property
    def _jumps(self) -> list[tuple[ForceField, Segment]]:
        """Each change of formula in the window, with the force before it."""
        befores = [self._before, *(segment.field for segment in self._inside)]
        return [
            (before, segment)
            for before, segment in zip(befores, self._inside)
            if before is not segment.field and self._is_a_jump(before, segment)
        ]

    def _is_a_jump(self, before: ForceField, segment: Segment) -> bool:
        """Whether the force changes, and not only its formula."""
        potential = _frozen(segment)
        places = np.clip(
            np.ravel([well.place + well.width * _AROUND_A_WELL for well in potential.wells]), *potential.bounds
        )
        old, new = (each.force(float(segment.start), places) for each in (before, segment.field))
        with np.errstate(all="ignore"):
            return bool((np.abs(old - new) > _SAME_FORCE * (np.abs(old) + np.abs(new))).any())

    @property
    def _is_still(self) -> bool:
        """Whether the force changes only by jumps."""
        return all(segment.field.is_constant for segment in self._inside)

    def _certain_part(self) -> float:
        """What the functional gains from the potential's rising as a whole, apart from at the jumps of the force."""
        place, functional = np.array(_frozen(self._inside[0]).wells[0].place), self._functional
        jumping = [segment for _, segment in self._jumps]
        befores, total = [self._before, *(segment.field for segment in self._inside)], 0.0
        for before, segment in zip(befores, self._inside):
            first, last = (float(_potential(segment.field, tau)(place)) for tau in segment.span)
            step = 0.0 if segment in jumping else first - float(_potential(before, segment.span[0])(place))
            total += functional.power * (last - first) + functional.jumps * step
        return total

    def certain_value(self) -> float | None:
        """The functional, if it has only changes of U in time, and the force never changes in the window."""
        return self._certain_part() if self._functional.needs_driving and self._is_still and not self._jumps else None

    def between_two_ends(self) -> EndpointProblem | None:
        """An endpoint functional under one force; or the terms of one or two jumps."""
        functional = self._functional
        if not self._is_still or functional.has_formulas:
            return None
        if functional.needs_driving:
            return self._of_the_jumps() if len(self._jumps) <= 2 else None
        if functional.power or functional.jumps or any(segment.start > self._start for _, segment in self._jumps):
            return None
        since = max(self._since, next(each.start for each in self._all[1:] if each.end > self._start))
        since = min(since, self._start)
        times = float(self._start - since), float(self._all[-1].end - self._start)
        return endpoint_problem(ExactDensity(_frozen(self._inside[0])), self._density_at(since), times, functional)

    def _of_the_jumps(self) -> EndpointProblem:
        """The terms of one or two jumps. With one, any second position will do, since nothing depends on it."""
        ((before, segment), *later), weight = self._jumps, self._functional.jumps
        potential, first = _frozen(segment), partial(_jump_term, before, segment, weight, self._certain_part())
        terms = TwoTerms(0, first, breaks=tuple(place for jump in self._jumps for place in _breaks_of(*jump)))
        window = Fraction(potential.width**2)
        if later:
            window, terms = (
                later[0][1].start - segment.start,
                terms._replace(second=partial(_jump_term, *later[0], -weight, 0.0)),
            )
        return EndpointProblem(ExactDensity(potential), self._density_at(segment.start), 0.0, float(window), terms)

    def tilted_problem(self) -> TiltedProblem:
        """The problem for the Feynman–Kac solver, which takes any protocol."""
        functional, mapped, kappa = self._functional, self._equation.mapped, float(self._equation.mobility)
        initial, potential = self._density_at(self._start), _frozen(self._inside[0])
        check_finite_energy(potential, initial, functional.force)
        logs, error = None, initial.error
        if functional.log_density:
            last = density_after(self._inside, initial)
            logs = partial(initial.log_density_on, potential.period), partial(last.log_density_on, potential.period)
            error = last.error
        is_everywhere = self._start > 0 or initial.fills(potential.bounds, potential.period)
        formulas = [formula for formula in (functional.field, functional.rate) if formula]
        return TiltedProblem(
            self._inside,
            initial,
            functional,
            self._before,
            functional.field and partial(_field_in_y, functional.field, kappa, mapped.coordinate_map),
            functional.rate and partial(_rate_in_tau, functional.rate, kappa, mapped.coordinate_map),
            tuple(mapped.to_y(np.array([place for formula in formulas for place in formula.breaks], float)).tolist()),
            logs,
            error,
            functional.obeys_fluctuation_theorem and is_everywhere,
        )


def _field_in_y(field: Formula, kappa: float, coordinate_map: CoordinateMap, tau: float, y: Floats) -> Floats:
    """g dx/dy, since Stratonovich's integral obeys the chain rule."""
    x = coordinate_map.to_x(y)
    return np.asarray(field.function(tau / kappa, x) * np.exp(-coordinate_map.log_stretch(x)))


def _rate_in_tau(rate: Formula, kappa: float, coordinate_map: CoordinateMap, tau: float, y: Floats) -> Floats:
    return np.asarray(rate.function(tau / kappa, coordinate_map.to_x(y)) / kappa + 0 * y)


def _frozen(segment: Segment) -> Potential1D:
    return segment.field.frozen(float(segment.start)).potential


def _jump_term(before: ForceField, segment: Segment, weight: float, constant: float, y: Floats) -> Floats:
    """A multiple of the jump of U into a segment, plus a constant."""
    new, old = (_potential(field, segment.span[0])(y) for field in (segment.field, before))
    return weight * (new - old) + constant


def _breaks_of(before: ForceField, segment: Segment) -> Iterator[float]:
    """The places at which the force on either side of a jump is not smooth."""
    for potential in (before.frozen(float(segment.start)).potential, _frozen(segment)):
        yield from (
            potential.cut_points(-potential.period, 2 * potential.period)
            if potential.period < math.inf
            else potential.breaks + potential.narrow_features
        )


def _potential(field: ForceField, tau: float) -> Function:
    return field.potential(tau) or np.zeros_like
