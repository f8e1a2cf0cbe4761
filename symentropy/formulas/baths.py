"""The temperatures, mobilities and masses that a user gave, and the equation that they make with a force."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from symentropy import inputs
from symentropy.derivations.transforms import between_baths
from symentropy.errors import NoLaw, ParameterError
from symentropy.forces.linear import MAX_COUPLED
from symentropy.formulas import grammar, ingredients
from symentropy.formulas.equations import Bath, TypedEquation
from symentropy.formulas.ingredients import TIME, rational
from symentropy.formulas.polynomials import without_a_constant
from symentropy.formulas.protocol_tables import is_a_protocol, read_protocol
from symentropy.formulas.real_calculus import antiderivative, real_derivative
from symentropy.formulas.singularities import with_signs
from symentropy.formulas.typed_linear import exact_value
from symentropy.formulas.typed_system import Particles, TypedSystem
from symentropy.inputs import Exact, ExactArray
from symentropy.numerics.matrices import dense, exact_inverse


class Baths(NamedTuple):
    """Each is one value for all the coordinates, or one for each. Without masses the motion is overdamped."""

    temperature: Sequence[sp.Expr] = (sp.S.One,)
    kappa: Sequence[sp.Expr] = (sp.S.One,)
    mass: Sequence[sp.Expr] = ()

    @property
    def dimension(self) -> int:
        """The length of the longest list."""
        return max(map(len, self))

    @property
    def has_unit_noise(self) -> bool:
        """Whether the motion is overdamped, at the reference temperature, with one mobility."""
        return not (self.mass or self.has_varying_mobility) and {*self.temperature} == {1} and len({*self.kappa}) == 1

    @property
    def has_varying_mobility(self) -> bool:
        """Whether a mobility depends on the position."""
        return not all(each.is_number for each in self.kappa)

    def check_length(self, dimension: int) -> None:
        """Refuse a list that does not fit so many coordinates."""
        for name, values in zip(self._fields, self):
            if len(values) not in (0, 1, dimension):
                coordinates = "one coordinate" if dimension == 1 else f"{dimension} coordinates"
                raise ParameterError(f"{name} has {len(values)} values, but the model has {coordinates}")

    def system(self, typed: TypedEquation) -> TypedSystem:
        """The equation under a linear force."""
        size = len(typed.coordinates)
        temperatures, mobilities, masses = (tuple(values) * (size if len(values) == 1 else 1) for values in self)
        if size + len(masses) > MAX_COUPLED:
            raise ParameterError(f"the positions and velocities are past the limit of {MAX_COUPLED} coordinates")
        particles = Particles(tuple(typed.coordinates), sp.ImmutableMatrix.diag(*mobilities), masses)
        return TypedSystem(typed, particles, temperatures, 1)

    def reduced(self, typed: TypedEquation) -> tuple[TypedEquation, Exact]:
        """One overdamped coordinate under any force, as an equation at unit temperature; with the κ of its τ = κt."""
        (y,), (force,), (temperature,) = typed.coordinates, typed.force, self.temperature
        mobility = self.kappa[0].xreplace(dict.fromkeys(self.kappa[0].free_symbols, y))
        if temperature == 0:
            raise NoLaw("for a law, temperature must be positive under a nonlinear force or walls, but it is 0")
        reference = temperature if temperature.is_number else sp.S.One
        clock, drift, volatility = between_baths(force, mobility, real_derivative(mobility, y), temperature, reference)
        energy = without_a_constant(typed.potential or sp.S.Zero)
        bath = Bath(temperature, clock, energy, -real_derivative(energy, y))
        pushed = antiderivative(typed.driving[0], y) if any(each != 0 for each in typed.driving) else sp.S.Zero
        potential = None if typed.potential is None or pushed is None else (energy - pushed) / temperature
        if self.has_varying_mobility:
            return TypedEquation([y], (), potential, drift, volatility, bath=bath), exact_value(reference)
        return TypedEquation([y], [force / temperature], potential, bath=bath), exact_value(mobility * reference)


def read_baths(given: Mapping[str, object], values: Mapping[str, Exact]) -> Baths:
    """From the keywords temperature, kappa and mass. Each is a number, a formula in the values, or a list of those."""
    lists = {name: each.tolist() if isinstance(each, np.ndarray) else each for name, each in given.items()}
    return Baths(**{name: _checked(name, grammar.read(name, each, values)) for name, each in lists.items()})


def with_protocols_read(name: str, given: object) -> object:
    """The value of the keyword temperature, kappa or mass, with a measured protocol for each table or spline in it."""
    is_a_list = isinstance(given, list | tuple) and any(map(is_a_protocol, given))
    if name != "temperature" and (is_a_list or is_a_protocol(given)):
        raise ParameterError(f"{name} cannot change in time, so it cannot be a table, a matrix or a spline")
    if is_a_list and isinstance(given, list | tuple):
        return [read_protocol(f"{name} {k}", each) if is_a_protocol(each) else each for k, each in enumerate(given, 1)]
    return read_protocol(name, given) if is_a_protocol(given) else given


def _checked(name: str, formulas: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The sign of a temperature that changes is checked later, over the times that are asked for."""
    for formula in formulas:
        if name == "temperature" and formula.free_symbols - {TIME}:
            raise ParameterError("temperature may hold the time t, but not the position")
        if name == "temperature" and formula.is_number and formula.evalf() < 0:
            raise ParameterError(f"temperature cannot be negative, but it is {float(formula):g}")
        if name == "kappa" and len(formulas) == 1 and [*map(str, formula.free_symbols)] in (["x"], ["y"], ["y1"]):
            continue
        if name == "kappa" and not formula.is_number:
            raise ParameterError("kappa must be a number, one for each coordinate, or in one dimension a formula in y")
        if name == "mass" and not formula.is_number:
            raise ParameterError("mass must be a number, or one for each coordinate; it cannot hold y or t")
        if name != "temperature" and not formula.evalf() > 0:
            hint = "; for overdamped motion, leave it out" * (name == "mass" and formula == 0)
            raise ParameterError(f"{name} must be positive, not {float(formula):g}{hint}")
        if name != "temperature":
            inputs.positive(name, float(formula))
    return [*map(with_signs, formulas)]


def system_of_an_sde(a: ExactArray, mu: ExactArray, diffusion: ExactArray, kappa: Exact) -> TypedSystem:
    """dX = (mu − aX) dτ + √(2D) dW with τ = κt: the equation at the reference temperature whose mobility is D."""
    coordinates = tuple(ingredients.coordinate(f"y{k + 1}") for k in range(len(a)))
    theta, mobility, inverse = (_matrix(dense(each)) for each in (a, diffusion, exact_inverse("the noise", diffusion)))
    force = inverse * _matrix(mu[:, None]) - (inverse * theta) * sp.Matrix(coordinates)
    return TypedSystem(TypedEquation(coordinates, [*force]), Particles(coordinates, mobility), [1] * len(a), kappa)


def _matrix(entries: ExactArray) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix([[rational(entry) for entry in row] for row in entries.tolist()])
