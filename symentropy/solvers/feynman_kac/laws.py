"""From a problem in one dimension to the Feynman–Kac solver.

If the force only jumps within the window, two positions may fix the functional, and the level sets, which are more
accurate, take it instead.
"""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from scipy.integrate import quad

from symentropy.errors import AccuracyError, ParameterError
from symentropy.numerics.densities import Density
from symentropy.numerics.panels import between
from symentropy.problem.integrands import Integrand, stretches
from symentropy.problem.measured_protocol import knots_within
from symentropy.problem.problem import Problem
from symentropy.problem.protocol import Segment, at_a_switch, just_before, within
from symentropy.solvers.endpoint.end_terms import EndpointProblem, TwoTerms
from symentropy.solvers.endpoint.level_sets.restating import check_finite_energy, endpoint_problem, solution_of
from symentropy.solvers.feynman_kac.cycle_map import Cycles
from symentropy.solvers.feynman_kac.cycles import periodic_density
from symentropy.solvers.feynman_kac.driven_density import DEPTH, FAR_DEPTH, density_after
from symentropy.solvers.feynman_kac.estimate import FeynmanKacEstimate
from symentropy.solvers.feynman_kac.folding import Fold, folded, phase_of
from symentropy.solvers.feynman_kac.switches import (
    Switch,
    breaks_of,
    energy_jumps,
    energy_of,
    first_potential,
    jump_term,
    motion_jumps,
)
from symentropy.solvers.feynman_kac.tails import Deep
from symentropy.solvers.feynman_kac.tilted_problem import TiltedProblem
from symentropy.solvers.feynman_kac.time_grids import diffused_time
from symentropy.solvers.fokker_planck.exact_density import ExactDensity
from symentropy.solvers.fokker_planck.initial_condition import initial_condition, is_steady
from symentropy.solvers.solution import Solution, certain

#: A ring's tilt is compared at these parts of each segment, most of them no simple fraction, and must stay
#: the same to this.
_MOMENTS, _SAME_TILT = np.append([0, 1], np.arange(1, 256) * math.sqrt(2) % 1), 1e-9
#: Limit: so many segments are examined for a stationary density, since that is costly.
_EXAMINED = 8
#: Tolerance: the relative error of the integral of a rate that depends on the time alone.
_CERTAIN_ERROR = 1e-12
#: Speed only: level sets unroll a ring, so a current goes without them after so many times the square of its length.
_MANY_TURNS = 25
#: Limit: over more cycles, the rounding of each would show in the law. Up to the second number, atoms are sought.
_MAX_CYCLES, _CYCLES_WITH_ATOMS = 2_000_000, 12


def solve(problem: Problem, tolerance: object = None) -> Solution:
    """The law of a functional that has no transition ratio."""
    window = _Window(problem)
    if window.needs_every_cycle:
        window = _Window(problem, may_fold=False)
    if (value := window.certain_value()) is not None:
        return certain(value, None)
    endpoint = window.between_two_ends()
    if endpoint is None or endpoint.initial is not window.initial:
        window.initial.warn_if_cut_off()
    if endpoint is None:
        tilted = window.tilted_problem()
        deep = Deep(window.problem_for_the_tails) if tilted.inherited else None
        return Solution(estimate=FeynmanKacEstimate(tilted, tolerance, deep))
    solution = solution_of(endpoint, problem.equation.mapped)
    return solution._replace(of_pairs=None) if window.is_work_of_the_protocol else solution


class _Window:
    """A problem's window, with the segments that lead up to it and those inside it.

    Under a periodic protocol it is folded onto the first cycles, and its times are then those of the fold.
    """

    def __init__(self, problem: Problem, may_fold: bool = True) -> None:
        self._equation, self._functional = equation, functional = problem.equation, problem.functional
        self._is_endless = functional.window.t2 == math.inf
        t1, t2 = functional.window
        self._times = times = equation.tau(t1), equation.tau(t1 + 1 if self._is_endless else t2)
        self._fold = fold = folded(equation, functional, *times) if may_fold else Fold(*times)
        self._all = segments = equation.segments(t2 := fold.end / Fraction(equation.mobility))
        self._start = start = at_a_switch(segments, fold.start)
        self._inside, self._before = within(segments, start, segments[-1].end), just_before(segments, start)
        self._after = equation.field_after(t2) if functional.jump_weights[1] else None
        cycle = stretches(equation, functional, start, fold.seam) if fold.seam else []
        self._integrands = [*cycle, *stretches(equation, functional, fold.seam or start, segments[-1].end)]
        self._cycles = Cycles(len(cycle), fold.times) if cycle else None
        #: Whether the functional has only changes of U in time.
        self.is_work_of_the_protocol = functional.needs_driving and not self._integrands[0].driving
        #: The particle is followed from here: time zero, or as long after as it stays in a steady state.
        self.initial, self._since = initial_condition(problem.initial, equation.mapped), Fraction(0)
        for segment in segments[1:]:
            if not (segment.field.is_constant and is_steady(self.initial, first_potential(segment))):
                break
            self._since = segment.end
        self._history = history = problem.initial.history
        #: The densities that must be solved for are followed down to exp(−this).
        self._depth: float = DEPTH
        #: Whether the start is this equation's own periodic state, to which every cycle brings the particle back.
        self._recurs = bool(
            history and history.equation is equation and not history.initial and history.time < math.inf
        )
        if functional.power or functional.jumps:
            self._check_one_tilt()
        if functional.log_stationary:
            self._check_has_a_stationary_density()

    def _check_one_tilt(self) -> None:
        period = first_potential(self._all[0]).period
        if period == math.inf:
            return
        moments = [(each.before, each.segment.span[0]) for each in self._switches if self._counts(each)]
        moments += [(self._after, self._inside[-1].span[1])] if self._after else []
        ends = np.array([0, period])
        tilts = [np.diff(energy_of(*moment)(ends)) for moment in moments]
        for each in self._inside:
            taus = np.interp(_MOMENTS, (0, 1), each.span)[:, None]
            tilts.append(np.diff(energy_of(each.field, taus)(ends)).ravel())
        found, temperature = np.concatenate(tilts), self._before.temperature(float(self._start))
        if np.ptp(found) > _SAME_TILT * (temperature + np.abs(found).max()):
            raise ParameterError(
                "on a ring whose tilt changes, ∂U/∂t differs from turn to turn, and so there is no work; "
                "give the tilt as force=, beside a periodic potential=, and its work is ∫F∘dY"
            )

    def _check_has_a_stationary_density(self) -> None:
        if self._equation.is_on_a_ring:
            return
        distinct = [*{segment.field: segment for segment in self._inside}.values()]
        for segment in distinct[:_EXAMINED]:
            for tau in (_moment(segment, part) for part in _MOMENTS[2:4]):
                if not segment.field.frozen(tau).potential.confines:
                    raise ParameterError(
                        f"{self._functional.description} needs a stationary density at every time, "
                        f"but at t = {tau / self._equation.mobility:.3g} the force does not confine"
                    )

    def _density_at(self, time: Fraction) -> Density:
        """The density at a time of the fold, before any cycle that it repeats."""
        if self._equation.protocol is None and self._since:
            return self.initial
        return self._density_after(self._since, self.initial, time + self._fold.skipped)

    def _density_after(self, since: Fraction, density: Density, time: Fraction) -> Density:
        """The density at a true time, from that at an earlier one."""
        if self._recurs and (phase := phase_of(self._equation, time)) is not None:
            return density_after(self._equation, self.initial, Fraction(0), phase, self._depth)
        return density_after(self._equation, density, since, time, self._depth)

    @property
    def needs_every_cycle(self) -> bool:
        """Whether cycles were folded that must not be: the functional is certain, has only end terms, or has atoms."""
        if self._cycles is None:
            return False
        integrands, functional = self._integrands, self._functional
        is_static = self._is_still(self._start, self._fold.end) and all(each.is_constant for each in integrands)
        has_end_terms = is_static and not functional.rate and len({each.given_field for each in integrands}) == 1
        is_on_a_line = not self._equation.is_on_a_ring
        may_be_flat = not functional.log_density and any(
            each.breaks or (is_on_a_line and first_potential(each.segment).breaks) for each in integrands[:_EXAMINED]
        )
        may_have_atoms = may_be_flat and self._cycles.count < _CYCLES_WITH_ATOMS
        return has_end_terms or may_have_atoms or self.certain_value() is not None

    @cached_property
    def _switches(self) -> list[Switch]:
        """Each change of formula in the window, with one at its beginning, and one at its end if that counts."""
        last = [Segment(self._after, *[self._inside[-1].end] * 2)] if self._after else []
        befores = [self._before, *(segment.field for segment in self._inside)]
        return [Switch(old, new) for old, new in zip(befores, [*self._inside, *last]) if old is not new.field]

    def _counts(self, switch: Switch) -> bool:
        """Whether the functional has the jump of U at a switch."""
        return bool(self._functional.jump_weights[0] if switch.segment.start == self._start else self._functional.jumps)

    @cached_property
    def _jumps(self) -> list[Switch]:
        """The switches at which U jumps, and not as a whole, if that counts."""
        return [each for each in self._switches if self._counts(each) and energy_jumps(each)]

    def _is_still(self, start: Fraction, end: Fraction) -> bool:
        """Whether the equation stays the same between two times."""
        is_constant = all(segment.field.is_constant for segment in within(self._inside, start, end))
        inside = (each for each in self._switches if start < each.segment.start < end)
        return is_constant and not any(map(motion_jumps, inside))

    @property
    def _has_only_jumps(self) -> bool:
        """Whether U changes only by jumps."""
        return all(segment.field.has_constant_energy for segment in self._inside)

    def _certain_part(self) -> float:
        """What the functional gains from the potential's rising as a whole, apart from at its other jumps."""
        place, functional = np.array(first_potential(self._inside[0]).wells[0].place), self._functional
        rises = [np.diff([energy_of(each.field, tau)(place) for tau in each.span])[0] for each in self._inside]
        level = (each for each in self._switches if self._counts(each) and each not in self._jumps)
        return float(functional.power * sum(rises) + sum(jump_term(each, functional.jumps, 0, place) for each in level))

    def certain_value(self) -> float | None:
        """The functional, if it has only changes of U as a whole; or only a rate that is the same everywhere."""
        if self.is_work_of_the_protocol:
            return self._certain_part() if self._has_only_jumps and not self._jumps else None
        functional = self._functional
        if (
            functional.log_density
            or functional.power
            or functional.jumps
            or not all(map(_is_uniform, self._integrands))
        ):
            return None
        return sum(map(_integral_of_the_rate, self._integrands))

    def between_two_ends(self) -> EndpointProblem | None:
        """An endpoint functional under one force; or the terms of one or two jumps."""
        if self._cycles:
            return None
        if self.is_work_of_the_protocol:
            return self._of_the_jumps() if self._has_only_jumps and len(self._jumps) <= 2 else None
        first, end = self._integrands[0], self._all[-1].end
        if not (first.is_constant and self._is_still(self._start, end)) or self._functional.rate:
            return None
        if any(each.given_field != first.given_field for each in self._integrands):
            return None
        if (
            first.given_field
            and diffused_time(first.segment) > _MANY_TURNS * first_potential(first.segment).period ** 2
        ):
            return None
        if self._functional.power and (self._jumps or self._certain_part()):
            return None
        if first.driving and any(
            map(energy_jumps, (each for each in self._switches if each.segment.start > self._start))
        ):
            return None
        since = max(self._since, next(each.start for each in self._all[1:] if each.end > self._start))
        since, clock = min(since, self._start), float(first.segment.field.diffusivity(float(self._start)))
        times = clock * float(self._start - since), math.inf if self._is_endless else clock * float(end - self._start)
        return endpoint_problem(ExactDensity(first_potential(first.segment)), self._density_at(since), times, first)

    def _of_the_jumps(self) -> EndpointProblem | None:
        """The terms of one or two jumps. With one, any second position will do, since nothing depends on it."""
        (switch, *later), weight = self._jumps, self._functional.jumps
        segment, first = switch.segment, partial(jump_term, switch, weight, self._certain_part())
        terms = TwoTerms(0, first, breaks=tuple(place for jump in self._jumps for place in breaks_of(jump)))
        window = (potential := first_potential(segment)).width ** 2
        if later:
            if not self._is_still(segment.start, later[0].segment.start):
                return None
            window = float(segment.field.diffusivity(segment.span[0])) * float(later[0].segment.start - segment.start)
            terms = terms._replace(second=partial(jump_term, later[0], -weight, 0.0))
        return EndpointProblem(ExactDensity(potential), self._density_at(segment.start), 0.0, window, terms)

    def tilted_problem(self) -> TiltedProblem:
        """The problem for the Feynman–Kac solver, which takes any protocol."""
        if self._fold.times > _MAX_CYCLES:
            raise AccuracyError(
                f"the window is past the limit of {_MAX_CYCLES:,} cycles; long_time(...) has the limit of rates"
            )
        functional, initial, potential = (
            self._functional,
            self._density_at(self._start),
            first_potential(self._inside[0]),
        )
        check_finite_energy(potential, initial, functional.force)
        logs, error = None, initial.error
        if functional.log_density:
            last = self._density_after(self._start + self._fold.skipped, initial, self._times[1])
            logs = partial(initial.log_density_on, potential.period), partial(last.log_density_on, potential.period)
            error = max(error, last.error)
        is_everywhere = (
            self._start > 0 or not functional.log_density or initial.fills(potential.bounds, potential.period)
        )
        before = self._before if functional.jump_weights[0] and self._before is not self._inside[0].field else None
        obeys_the_theorem = functional.obeys_fluctuation_theorem and is_everywhere
        return TiltedProblem(
            self._integrands, initial, before, self._after, logs, error, obeys_the_theorem, self._cycles
        )

    def problem_for_the_tails(self) -> TiltedProblem:
        """The problem with densities that are right in relative terms. The error of a given start stays absolute."""
        deep, history, left_out = copy(self), self._history, self.initial.error
        deep._depth = FAR_DEPTH
        if self._recurs and history and left_out:
            periodic, period = (
                periodic_density(self._equation, history.time, FAR_DEPTH),
                first_potential(self._all[0]).period,
            )
            deep.initial, left_out = periodic if period == math.inf else periodic.on_a_ring(period), 0.0
        elif left_out:
            deep.initial = replace(self.initial, error=math.ulp(0))
        return replace(deep.tilted_problem(), left_out=left_out)


def _moment(segment: Segment, part: float) -> float:
    return float(segment.start + Fraction(part) * (segment.end - segment.start))


def _is_uniform(integrand: Integrand) -> bool:
    """Whether there is no field, and any rate depends on the time alone."""
    has_a_field = integrand.given_field or any(integrand.weights(_moment(integrand.segment, _MOMENTS[2])))
    return not has_a_field and (integrand.given_rate is None or integrand.given_rate.is_uniform)


def _integral_of_the_rate(integrand: Integrand) -> float:
    if integrand.given_rate is None:
        return 0.0
    place = np.array(first_potential(integrand.segment).wells[0].place)
    rate = partial(integrand.rate, y=place)
    if integrand.readings:
        panels = between(*integrand.segment.span, knots_within(integrand.readings, *integrand.segment[1:]))
        return float(np.vdot(rate(panels.nodes), panels.weights))
    return float(quad(rate, *integrand.segment.span, epsabs=0, epsrel=_CERTAIN_ERROR, limit=1000)[0])
