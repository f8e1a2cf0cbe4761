"""Which kind of dynamics a user's equation is."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from symentropy.errors import AccuracyError, ParameterError
from symentropy.forces.mapped_potential import MappedPotential
from symentropy.forces.potential_1d import NOT_CONFINING
from symentropy.forces.potential_nd import PotentialND
from symentropy.forces.ring import Ring
from symentropy.formulas.domains import Region, typed_potential
from symentropy.formulas.equations import Equation
from symentropy.formulas.ingredients import TIME
from symentropy.formulas.separation import separated
from symentropy.formulas.typed_drive import TypedDrive
from symentropy.formulas.typed_linear import TypedLinear, as_linear
from symentropy.inputs import Exact
from symentropy.models.parts.dynamics import Dynamics, ForceDynamics
from symentropy.models.parts.line_dynamics import DrivenLineDynamics, LineDynamics, OpenLineDynamics, RingDynamics
from symentropy.models.parts.linear_dynamics import DrivenDynamics, constant_dynamics
from symentropy.models.parts.space_dynamics import SeparableDynamics, coupled_dynamics
from symentropy.numerics.matrices import is_symmetric
from symentropy.numerics.scan import WHOLE_LINE
from symentropy.solvers.fokker_planck.densities import TransitionDensity

#: The stationary averages of a nonlinear force need a grid, whose size is a power of the dimension.
MAX_TYPED_DIMENSION = 4
#: An energy below this, in kT, has no effect that doubles can show. A thermal energy in joules is about 4e-21.
_NO_ENERGY = 1e-13
_STIFFNESS = "the force's stiffness"


class Views(NamedTuple):
    """The dynamics of an equation. A linear force has another view too, which is made only if it is needed."""

    dynamics: ForceDynamics
    as_linear: Callable[[], Dynamics] | None = None
    as_any_force: Callable[[], Dynamics] | None = None


def views_of(equation: Equation, kappa: Exact, domain: Region | None) -> Views:
    """`domain` is None if neither a domain nor a period was given."""
    if domain is not None:
        if len(equation.coordinates) > 1:
            raise ParameterError("domain and period are for one dimension only")
        return Views(_on_a_domain(equation, kappa, domain))
    if (linear := as_linear(equation, kappa)) is None:
        return Views(_in_open_space(equation, kappa, None))
    if (dynamics := _if_only_linear(linear)) is not None:
        return Views(dynamics, as_any_force=partial(_on_a_domain, equation, kappa, Region()))
    return Views(_in_open_space(equation, kappa, linear), as_linear=partial(constant_dynamics, linear, _STIFFNESS))


def measured_views(potential: object, kappa: Exact, domain: Region) -> Views:
    """For a table or a spline."""
    from symentropy.forces.measured import MeasuredPotential  # it brings in SciPy's splines

    cell = MeasuredPotential(potential, WHOLE_LINE if domain.is_a_ring else domain.bounds, domain.period)
    warn_of_joules([cell.range])
    return Views(RingDynamics.of(Ring(cell), kappa) if domain.is_a_ring else LineDynamics.of(cell, kappa))


def warn_of_joules(energies: Iterable[float]) -> None:
    """The energies are samples of those that the particle meets. The first that is of any size ends the search."""
    greatest = 0.0
    for energy in energies:
        if (greatest := max(greatest, energy)) > _NO_ENERGY:
            return
    if greatest:
        cause = f"the particle meets energies of only {greatest:.0e}, so it diffuses freely"
        warnings.warn(f"{cause}: energies are in kT, not joules", stacklevel=2)


def _if_only_linear(force: TypedLinear) -> ForceDynamics | None:
    """Its dynamics, if it is beyond the methods for any force: by being driven, too large, or without a potential."""
    if force.is_driven:
        return DrivenDynamics(force, force.kappa)
    dimension = len(force.coordinates)
    if dimension > MAX_TYPED_DIMENSION or (dimension > 1 and not is_symmetric(force.at_first().theta)):
        return constant_dynamics(force, _STIFFNESS)
    return None


def _on_a_domain(equation: Equation, kappa: Exact, domain: Region) -> ForceDynamics:
    """In one dimension. The force need not confine."""
    if TIME in equation.free_names:
        return DrivenLineDynamics(TypedDrive(equation, kappa, domain), kappa)
    mapped = typed_potential(equation, kappa, domain)
    if domain == Region() and mapped.potential.confines:
        return OpenLineDynamics(mapped, kappa)
    return (RingDynamics if domain.is_a_ring else LineDynamics)(mapped, kappa)


def _in_open_space(equation: Equation, kappa: Exact, linear: TypedLinear | None) -> ForceDynamics:
    """With no domain, a constant force must confine: one that does not is most often a slip of a sign."""
    if len(equation.coordinates) == 1:
        if TIME in equation.free_names:
            return _on_a_domain(equation, kappa, Region())
        return _on_the_line(equation, kappa, linear)
    if TIME in equation.free_names:
        raise ParameterError(
            "in several dimensions the time t may stand only in a force that is linear in the position; "
            "if t is a parameter, give it a value"
        )
    if (lines := _independent_lines(equation, kappa)) is not None:
        return SeparableDynamics(lines, kappa, partial(_as_a_whole, equation))
    return coupled_dynamics(_as_a_whole(equation), kappa, linear is not None)


def _independent_lines(equation: Equation, kappa: Exact) -> tuple[LineDynamics, ...] | None:
    """If a coordinate is refused on its own, the force as a whole gets to say why."""
    if (equations := separated(equation)) is None:
        return None
    keys = [(each.force[0], each.potential) for each in equations]
    try:
        lines = {
            key: _on_the_line(each, kappa, as_linear(each, kappa)) for key, each in dict(zip(keys, equations)).items()
        }
    except (ParameterError, AccuracyError):
        if len(equations) > MAX_TYPED_DIMENSION:
            raise
        return None
    return tuple(lines[key] for key in keys)


def _as_a_whole(equation: Equation) -> PotentialND:
    if len(equation.coordinates) > MAX_TYPED_DIMENSION:
        raise ParameterError(
            f"a nonlinear typed force is past the limit of {MAX_TYPED_DIMENSION} on the dimension; "
            "above that there is only the exact law of a potential that is a sum over its coordinates"
        )
    from symentropy.formulas.typed_potential_nd import TypedPotentialND  # it brings in SciPy's optimiser

    return TypedPotentialND(equation)


def _on_the_line(equation: Equation, kappa: Exact, linear: TypedLinear | None) -> LineDynamics:
    mapped = typed_potential(equation, kappa, Region())
    if not mapped.potential.confines:
        raise ParameterError(f"{NOT_CONFINING}; give period= for a ring, or domain= if it is meant")
    if linear is None or equation.volatility is not None:
        return OpenLineDynamics(mapped, kappa)
    return OpenLineDynamics(mapped, kappa, _trap_density(mapped, linear))


def _trap_density(mapped: MappedPotential, force: TypedLinear) -> TransitionDensity:
    from symentropy.solvers.fokker_planck.exact_density import linear_density

    stiffness, offset = (each.item() for each in force.at_first())
    return linear_density(mapped.potential, stiffness, offset / stiffness)
