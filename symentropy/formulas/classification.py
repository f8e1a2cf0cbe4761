"""From typed formulas, or a measured potential, to an `Equation` with every form that its force has."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import sympy as sp

from symentropy.errors import AccuracyError, NoLaw, ParameterError
from symentropy.forces.mapped_potential import MappedPotential
from symentropy.forces.potential_1d import NOT_CONFINING
from symentropy.forces.potential_nd import PotentialND
from symentropy.forces.ring import Ring
from symentropy.formulas import ingredients
from symentropy.formulas.baths import Baths
from symentropy.formulas.domains import Region, typed_potential
from symentropy.formulas.equations import TypedEquation
from symentropy.formulas.ingredients import TIME
from symentropy.formulas.real_calculus import degree_bound
from symentropy.formulas.singularities import substituted
from symentropy.formulas.switches import just_before_zero
from symentropy.formulas.time_limit import time_limited
from symentropy.formulas.typed_langevin import TypedLangevin
from symentropy.formulas.typed_linear import as_linear, coefficients, exact_value, linear_force
from symentropy.formulas.typed_protocol import TypedProtocol
from symentropy.formulas.typed_system import TypedSystem
from symentropy.inputs import Exact, ExactArray, Floats
from symentropy.numerics.matrices import exact_inverse, is_symmetric
from symentropy.numerics.scan import WHOLE_LINE
from symentropy.problem.equation import Equation
from symentropy.problem.protocol import ConstantFieldInABath

#: The limit on coupled coordinates. Stationary averages need a grid, whose size is a power of the dimension.
MAX_TYPED_DIMENSION = 4
#: An energy below this, in kT, has no effect that doubles can show. A thermal energy in joules is about 4e-21.
_NO_ENERGY = 1e-13
_STIFFNESS = "the force's stiffness"
#: A tolerance: only an eigenvalue below this part of the greatest stiffness can be an exact zero.
_NEARLY_FREE = 1e-7
#: A polynomial is expanded, to see whether the other coordinates cancel, only up to this degree and this size.
_MOST_DEGREE, _MOST_OPERATIONS = 8, 60


@time_limited
def equation_between_baths(
    typed: TypedEquation, baths: Baths, domain: Region | None, kappa: Exact | None = None
) -> Equation:
    """The equation with any temperatures, mobilities and masses, and any force beside its potential.

    If no method gives its laws, it has only the form that gives paths. `kappa` is the one mobility, as it was given.
    """
    baths.check_length(len(typed.coordinates))
    if domain is not None and len(typed.coordinates) > 1:
        raise ParameterError("domain and period are for one dimension only")
    try:
        if baths.has_unit_noise and not typed.driving:
            return equation_of(typed, kappa or exact_value(baths.kappa[0]), domain)
        return _with_laws(typed, baths, domain)
    except NoLaw as refusal:
        (cause,) = refusal.args
    if len(typed.coordinates) == 1:  # what would be a slip without the mass and the cold is one here too
        is_warm = baths.temperature[0].is_number and baths.temperature[0] != 0
        _reduced_equation(typed, Baths(baths.temperature if is_warm else [sp.S.One], baths.kappa), domain)
    elif baths.has_unit_noise and as_linear(typed, 1):
        raise ParameterError(cause)
    size = len(typed.coordinates) * (2 if baths.mass else 1)
    langevin, equilibrium = (
        partial(TypedLangevin, typed, baths, domain or Region()),
        partial(_equilibrium, typed, baths, domain),
    )
    return Equation(size, 1, build_langevin=langevin, why_no_law=cause, build_equilibrium=equilibrium)


@time_limited
def _equilibrium(typed: TypedEquation, baths: Baths, domain: Region | None) -> tuple[Equation, Floats]:
    """What `Equation.build_equilibrium` gives."""
    has_potential = typed.potential is not None and not any(each != 0 for each in typed.driving)
    formulas = sp.Tuple(sp.Tuple(*typed.force), sp.Tuple(*baths.temperature), typed.potential if has_potential else 0)
    force, (temperature, *others), potential = substituted(just_before_zero(formulas), {TIME: sp.S.Zero})
    if {*others} - {temperature} or not temperature.evalf() > 0:
        raise ParameterError("the baths are not at one positive temperature")
    reduced = [each / temperature for each in force], potential / temperature if has_potential else None
    equation = equation_of(TypedEquation(typed.coordinates, *reduced), 1, domain)
    if equation.rotates or (equation.is_on_a_ring and equation.mapped.potential.tilt):
        raise ParameterError("the force drives a current")
    masses = np.resize(np.array(baths.mass, float), len(force) if baths.mass else 0)
    return equation, np.sqrt(float(temperature) / masses)


def _with_laws(typed: TypedEquation, baths: Baths, domain: Region | None) -> Equation:
    if typed.volatility is not None:
        raise ParameterError(
            "a drift and a volatility fix the noise, so they take no temperature, mass or list of kappa"
        )
    is_on_a_line = len(typed.coordinates) == 1 and not baths.mass
    if baths.has_varying_mobility and len(typed.coordinates) > 1:
        raise ParameterError("kappa may be a formula in y only in one dimension")
    if domain is None and not baths.has_varying_mobility and as_linear(typed, 1) is not None:
        general = partial(_reduced_equation, typed, baths, Region()) if is_on_a_line else None
        return replace(_only_a_system(baths.system(typed)), build_general=general)
    if baths.mass:
        raise NoLaw(
            "with a mass, a law needs a force that is linear in the position, a constant kappa, and no walls or ring"
        )
    if not is_on_a_line:
        raise NoLaw(
            "above one dimension, a temperature other than 1, a kappa for each coordinate and a force beside a "
            "potential have laws only under a force that is linear in the position"
        )
    return _reduced_equation(typed, baths, domain)


@time_limited
def _reduced_equation(typed: TypedEquation, baths: Baths, domain: Region | None) -> Equation:
    """One overdamped coordinate, under any force. If it is static and has no domain, it must confine."""
    reduced, kappa = baths.reduced(typed)
    protocol = TypedProtocol(reduced, kappa, domain or Region(), False)
    is_pushed = any(each != 0 for each in typed.driving)
    equation = Equation(1, kappa, has_driving_force=is_pushed, has_varying_mobility=baths.has_varying_mobility)
    if TIME in reduced.free_names:
        langevin = partial(TypedLangevin, typed, baths, domain or Region())
        is_static = not sp.Tuple(*typed.force, *typed.driving, typed.potential or 0).has(TIME)
        return replace(equation, protocol=protocol, build_langevin=langevin, has_static_forces=is_static)
    field = protocol.segments(Fraction(0))[0].field
    mapped = field.frozen(0.0)
    return replace(equation, potential_1d=mapped if domain else _confining(mapped), static_field=field)


def _only_a_system(system: TypedSystem) -> Equation:
    equation = Equation(len(system.particles.state), 1, build_system=partial(_itself, system))
    system.pieces(Fraction(0))  # a formula that cannot be compiled is refused now
    return equation


def _itself(system: TypedSystem) -> TypedSystem:
    return system


@time_limited
def equation_of(typed: TypedEquation, kappa: Exact, domain: Region | None) -> Equation:
    """The equation with unit noise. `domain` is None if neither a domain nor a period was given.

    A static force must then confine, since one that does not is most often a slip of a sign. But a linear one in
    several dimensions may leave some directions free.
    """
    dimension = len(typed.coordinates)
    linear = as_linear(typed, kappa) if domain is None else None
    typed, kappa = linear or (typed, kappa)
    system = partial(TypedSystem.with_unit_noise, typed, kappa) if linear else None
    if TIME in typed.free_names:
        if dimension > 1 and not linear:
            raise NoLaw(
                "in several dimensions a law needs a force that is linear in the position, if it holds the time t "
                "(if t is a parameter, give it a value)"
            )
        protocol = TypedProtocol(typed, kappa, domain or Region(), bool(linear))
        return Equation(dimension, kappa, protocol=protocol, build_system=system)
    if domain is not None:
        return Equation(1, kappa, potential_1d=typed_potential(typed, kappa, domain))
    if linear and dimension > 1 and _has_a_free_direction(theta := coefficients(typed)[0]):
        return _only_a_system(Baths(kappa=[ingredients.rational(kappa)]).system(typed))
    if linear and dimension > 1 and (dimension > MAX_TYPED_DIMENSION or not is_symmetric(theta)):
        return Equation(dimension, kappa, linear=linear_force(typed, _STIFFNESS), build_system=system)
    equation = _on_the_line(typed, kappa) if dimension == 1 else _in_several_dimensions(typed, kappa)
    with suppress(ParameterError):  # a stiffness that is past the limits of the linear solvers
        return replace(equation, linear=linear_force(typed, _STIFFNESS), build_system=system) if linear else equation
    return equation


def _has_a_free_direction(theta: ExactArray) -> bool:
    """Whether θ is singular, and repels in no direction."""
    rounded = theta.astype(float)
    if abs(np.linalg.eigvals(rounded).real.min()) > _NEARLY_FREE * np.abs(rounded).max():
        return False
    try:
        exact_inverse(_STIFFNESS, theta)
    except ParameterError:
        return True
    return False


def _on_the_line(typed: TypedEquation, kappa: Exact) -> Equation:
    return Equation(1, kappa, potential_1d=_confining(typed_potential(typed, kappa, Region())))


def _confining(mapped: MappedPotential) -> MappedPotential:
    if not mapped.potential.confines:
        raise ParameterError(f"{NOT_CONFINING}; give period= for a ring, or domain= if it is meant")
    return mapped


def _in_several_dimensions(typed: TypedEquation, kappa: Exact) -> Equation:
    """If a coordinate of a sum is refused on its own, the force as a whole gets to say why."""
    dimension, parts = len(typed.coordinates), separated(typed) or []
    keys = [(part.force[0], part.potential) for part in parts]
    try:
        axes = {key: equation_of(part, kappa, None) for key, part in dict(zip(keys, parts)).items()}
    except (ParameterError, AccuracyError) as refusal:
        if dimension > MAX_TYPED_DIMENSION and str(refusal).startswith(NOT_CONFINING):
            raise NoLaw(NOT_CONFINING) from None
        if dimension > MAX_TYPED_DIMENSION:
            raise
        axes = {}
    if not axes:
        return Equation(dimension, kappa, potential_nd=_as_a_whole(typed))
    return Equation(dimension, kappa, potential_nd=partial(_as_a_whole, typed), axes=tuple(axes[key] for key in keys))


def _as_a_whole(typed: TypedEquation) -> PotentialND:
    if len(typed.coordinates) > MAX_TYPED_DIMENSION:
        raise NoLaw(
            f"a nonlinear typed force is past the limit of {MAX_TYPED_DIMENSION} on the dimension; "
            "above that there is only the exact law of a potential that is a sum over its coordinates"
        )
    from symentropy.formulas.typed_potential_nd import TypedPotentialND  # it brings in SciPy's optimiser

    return TypedPotentialND(typed)


def measured_equation(
    potential: object, kappa: Exact, domain: Region, unit: float = 1, temperature: Exact = 1, force: float = 0
) -> Equation:
    """The equation of a table or a spline of the potential, and a uniform force. Their energies are so many kT."""
    from symentropy.forces.measured import MeasuredPotential  # it brings in SciPy's splines

    bounds = WHOLE_LINE if domain.is_a_ring else domain.bounds
    cell = MeasuredPotential(potential, bounds, domain.period, unit / float(temperature), force)
    warn_of_joules([cell.range])
    mapped = MappedPotential.of(Ring(cell) if domain.is_a_ring else cell)
    if temperature == 1 and not force:
        return Equation(1, kappa, potential_1d=mapped)
    field = ConstantFieldInABath(mapped.potential.force, mapped, float(temperature), unit * force)
    mobility = Fraction(kappa) * Fraction(temperature)
    return Equation(1, mobility, potential_1d=mapped, static_field=field, has_driving_force=bool(force))


def warn_of_joules(energies: Iterable[float]) -> None:
    """Warn if samples of the energies that the particle meets are all minute. The first of any size ends the search."""
    greatest = 0.0
    for energy in energies:
        if (greatest := max(greatest, energy)) > _NO_ENERGY:
            return
    if greatest:
        cause = f"the particle meets energies of only {greatest:.0e}, so it diffuses freely"
        warnings.warn(f"{cause}: energies are in kT, not joules", stacklevel=2)


def separated(equation: TypedEquation) -> list[TypedEquation] | None:
    """An equation in y for each coordinate, if the potential is a sum over them."""
    y, equations = ingredients.coordinate("y"), []
    for own, component in zip(equation.coordinates, equation.force):
        others = {*equation.coordinates} - {own}
        if (force := _without(others, component)) is None:
            return None
        potential = _own_terms(equation.potential, own, others)
        equations.append(
            TypedEquation([y], [force.xreplace({own: y})], None if potential is None else potential.xreplace({own: y}))
        )
    return equations


def _without(others: set[sp.Symbol], component: sp.Expr) -> sp.Expr | None:
    if component.has(*others) and component.is_polynomial(*component.free_symbols):
        is_small = degree_bound(component) <= _MOST_DEGREE and sp.count_ops(component) <= _MOST_OPERATIONS
        component = sp.expand(component) if is_small else component
    return None if component.has(*others) else component


def _own_terms(potential: sp.Expr | None, own: sp.Symbol, others: set[sp.Symbol]) -> sp.Expr | None:
    """One coordinate's terms of a potential that is written as a sum; or else None, and the force serves."""
    if potential is None:
        return None
    constant, rest = potential.as_independent(own, *others, as_Add=False)
    terms = [term for term in sp.Add.make_args(rest) if term.has(own)]
    return None if any(term.has(*others) for term in terms) or not terms else constant * sp.Add(*terms)
