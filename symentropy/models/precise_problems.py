"""A model's problem as the many-digit solver takes it: one overdamped coordinate, under a static force."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from symentropy import inputs
from symentropy.errors import AccuracyError
from symentropy.forces.kernel_potential import KernelPotential
from symentropy.generated.mpmath_kernels.boundaries import linear_line
from symentropy.inputs import Exact
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.numerics.scan import WHOLE_LINE, Scan
from symentropy.problem.coefficients import Coefficients, PreciseFormula, WellInDoubles
from symentropy.problem.distributions import Distribution
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Functional
from symentropy.problem.problem import Problem, later_by, traced_back
from symentropy.solvers.many_digits.problem import PreciseProblem, Terms

_NONE = "there are no reference values"


def of_a_state(state: Distribution) -> PreciseProblem:
    """The problem of a state, from its history."""
    if state.history is None:
        raise AccuracyError(f"{_NONE} for a distribution that no model has made")
    equation, initial, t = state.history
    own = coefficients_of(equation)
    start = own if initial is None else _start(initial, equation, own)
    return PreciseProblem(own, start, 0 if start is own else Fraction(t))


def of_a_law(problem: Problem) -> PreciseProblem:
    """The problem of a functional, as its caller stated it."""
    equation, given, functional = problem
    own, (initial, earlier) = coefficients_of(equation), traced_back(equation.general, given)
    start, (t1, duration) = _start(initial, equation, own), functional.window.scaled(1)
    first = 0 if start is own else Fraction(later_by(earlier, t1))
    duration = duration if duration == math.inf else Fraction(duration)
    return PreciseProblem(own, start, first, duration, _terms(functional, equation, own))


def of_long_times(problem: Problem) -> PreciseProblem:
    """The problem of an scgf. The start only narrows its strip, and so is left out."""
    own = coefficients_of(problem.equation)
    return PreciseProblem(own, own, terms=_terms(problem.functional, problem.equation, own))


def coefficients_of(equation: Equation) -> Coefficients:
    """The formulas of an equation, with the wells that doubles have found in it."""
    if equation.dimension > 1 or equation.is_driven:
        kind = "has several coordinates" if equation.dimension > 1 else "changes in time"
        raise AccuracyError(f"{_NONE} for a model that {kind}, unless its force is linear and its start normal")
    steady = equation.general.mapped.steady
    wells = tuple(
        WellInDoubles(well.place, well.width, _log_weight(steady.log_stationary, well.place, well.width, steady.bounds))
        for well in (steady.wells if steady.confines else ())
    )
    typed = equation.build_coefficients
    return (typed(_scan(equation)) if typed else _built_in(equation))._replace(wells=wells)


def _log_weight(log_density: inputs.Function, place: float, width: float, bounds: inputs.Span) -> float:
    """The density is taken a little way off, since a well may lie on a singular end."""
    beside = np.clip(place + width * np.array([-0.5, 0.5]), *bounds)
    with np.errstate(all="ignore"):
        return min(float(np.nanmax(log_density(beside))) + math.log(width), 0.0)


def _scan(equation: Equation) -> Scan:
    mapped = equation.general.mapped
    bounds = (0.0, mapped.period) if mapped.period < math.inf else mapped.walls
    # The narrowest well may be a bump, which is found only if it is narrow beside the unit.
    steady = mapped.steady
    lengths = [steady.scan.unit, *(well.width for well in (steady.wells if steady.confines else ()))]
    return Scan(min(max(lengths), (bounds[1] - bounds[0]) / 2) if mapped.period == math.inf else mapped.period, bounds)


def _built_in(equation: Equation) -> Coefficients:
    """A built-in force comes from a kernel. A linear one may act on a rescaled position."""
    potential, frame = equation.mapped.potential, equation.linear and equation.linear.frame
    if not isinstance(potential, KernelPotential):
        raise AccuracyError(f"{_NONE} for a measured potential, which is known only in doubles")
    force, unit = potential.precise_force(), Fraction(abs(frame.b.item())) if frame else Fraction(1)
    sign = 1 if not frame or frame.b.item() > 0 else -1
    slope = PreciseFormula(partial(_rescaled_force, force.at, sign * unit), partial(list, force.breaks))
    spread = PreciseFormula(partial(_constant, Fraction(equation.mobility) * unit**2))
    return Coefficients(slope, spread, WHOLE_LINE, False, (), slope, slope)


def _rescaled_force(kernel: Callable[[Number], tuple[Number, Number]], unit: Fraction, x: Number) -> Number:
    return kernel(x / unit)[1] / unit


def _constant(value: Exact, x: Number) -> Number:
    return MPFR.convert(value)


def _start(initial: Distribution, equation: Equation, own: Coefficients) -> Exact | Coefficients:
    """A point; or an equation whose stationary state the start is, as a normal distribution is that of a trap."""
    history, normal = initial.history, initial.normal
    if history and history.initial is None and not history.equation.is_driven:
        start = own if history.equation.general is equation.general else coefficients_of(history.equation)
    elif normal and normal.is_a_point:
        return Fraction(normal.mean.item())
    elif normal and normal.digits == inputs.MAX_DIGITS and not (normal.recipe or normal.stationary):
        mean, variance = Fraction(normal.mean.item()), Fraction(normal.covariance.item())
        slope = PreciseFormula(partial(_pull_of_a_trap, 1 / variance, mean))
        well = WellInDoubles(float(mean), math.sqrt(variance), 0.0)
        start = Coefficients(slope, PreciseFormula(partial(_constant, 1)), WHOLE_LINE, False, (well,))
    else:
        raise AccuracyError(
            f"{_NONE} from this start, which is known only in doubles: they need a point, a normal start, a stationary "
            "state, or a state of the same model"
        )
    if (start.bounds, start.is_a_ring) != (own.bounds, own.is_a_ring):
        raise AccuracyError(f"{_NONE} from a start whose domain is not the model's own")
    return start


def _pull_of_a_trap(stiffness: Fraction, centre: Fraction, x: Number) -> Number:
    return linear_line(x, 0, stiffness, centre, MPFR)[1]


def _terms(functional: Functional, equation: Equation, own: Coefficients) -> Terms:
    """The functionals of thermodynamics have one field each, so no two are ever added."""
    if functional.current:
        from symentropy.formulas.precise_coefficients import precise_formula

        (field,), rate, scan = functional.current.field, functional.current.rate, _scan(equation)
        return Terms(precise_formula("field", field, scan), rate=precise_formula("rate", rate, scan))
    if functional.has_formulas:
        raise AccuracyError(f"{_NONE} for {functional.description}, whose formulas are known only in doubles")
    if functional.log_density or functional.log_stationary:
        balance = functional.force + functional.transition_ratio
        return Terms(None, balance, None, functional.log_density, functional.log_stationary)
    if functional.driving:
        return Terms(own.driving_force)
    return Terms(own.of_the_medium if functional.over_temperature else own.of_the_heat)
