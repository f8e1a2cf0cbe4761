"""A typed linear equation in its general form, with the integrand of any quadratic functional.

The drift, the noise and the heat come from derivations/langevin.py, applied to the user's own formulas.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import sympy as sp

from symentropy.derivations.langevin import Langevin
from symentropy.formulas.equations import TypedEquation
from symentropy.formulas.ingredients import TIME, rational
from symentropy.formulas.measured_nodes import readings_in
from symentropy.formulas.polynomials import without_cancellation
from symentropy.formulas.switches import InTime, SmoothPart, branches_at, sharp_arguments, smooth_for_ever, smooth_parts
from symentropy.formulas.time_limit import time_limited
from symentropy.formulas.typed_linear import has_degree
from symentropy.inputs import Exact
from symentropy.numerics.stacked.number_types import Numbers, NumberType
from symentropy.numerics.stacked.stacks import stack
from symentropy.problem.functional import Functional
from symentropy.problem.linear_system import (
    Coefficients,
    Gains,
    LinearDynamics,
    LinearIntegrand,
    LinearPiece,
    LinearSystem,
    Shape,
)

#: A formula with fewer operations than this, and no high power, is quick to expand.
_SMALL = 24
#: Limit: among more noiseless coordinates than this, no total derivative is sought.
_MOST_SILENT = 6


class Particles(NamedTuple):
    """What never changes in a model: its coordinates, the matrix of its mobilities, and any masses."""

    coordinates: tuple[sp.Symbol, ...]
    mobility: sp.ImmutableMatrix
    masses: tuple[sp.Expr, ...] = ()

    @property
    def velocities(self) -> tuple[sp.Symbol, ...]:
        """v1, v2 and so on, if there are masses."""
        return tuple(sp.Symbol(f"v{k + 1}", real=True) for k in range(len(self.masses)))

    @property
    def state(self) -> tuple[sp.Symbol, ...]:
        """The positions, and then any velocities."""
        return self.coordinates + self.velocities

    def langevin(self, force: sp.Tuple, temperatures: sp.Tuple) -> Langevin:
        """The particles' equation under a force, between baths."""
        inertia = (sp.diag(*self.masses), sp.Matrix(self.velocities)) if self.masses else ()
        return Langevin(sp.Matrix(force), self.mobility, sp.diag(*temperatures), *inertia)


class TypedSystem(LinearSystem):
    """A linear equation whose time is τ = κt. The particles' mobilities are in units of that κ."""

    def __init__(self, typed: TypedEquation, particles: Particles, temperatures: Sequence[sp.Expr], kappa: Exact):
        self.particles, self._kappa, self.has_mass = particles, kappa, bool(particles.masses)
        # A constant does no work. Far from the origin a polynomial may hide a vast one, whose rounding would.
        _, potential = without_cancellation(typed.potential or sp.S.Zero, exactly=True).as_coeff_Add()
        self._formulas = sp.Tuple(sp.Tuple(*typed.force), sp.Tuple(*temperatures), potential, sp.Tuple(*typed.driving))
        self.is_driven = self._formulas.has(TIME)

    @classmethod
    def with_unit_noise(cls, typed: TypedEquation, kappa: Exact) -> TypedSystem:
        """The equation dY = κA dt + √(2κ) dW."""
        size = len(typed.coordinates)
        return cls(typed, Particles(tuple(typed.coordinates), sp.ImmutableMatrix.eye(size)), [1] * size, kappa)

    def _in_tau(self, functional: Functional | None) -> sp.Tuple:
        """The force, the temperatures, the potential and the driving force; and a functional's field and rate."""
        kappa, formulas = rational(self._kappa), self._formulas
        if functional is not None:
            field, rate, *_ = functional.current or ((), sp.S.Zero)
            formulas += sp.Tuple(sp.Tuple(*field), rate / kappa)
        return formulas.xreplace({TIME: TIME / kappa})

    def _piece(self, part: SmoothPart, functional: Functional | None) -> LinearPiece:
        integrand = None
        if functional is not None:
            weights = _Weights(*(getattr(functional, name) for name in _Weights._fields))
            integrand = integrand_of(self.particles, part.formulas, weights)
        return LinearPiece(dynamics_of(self.particles, *part.formulas[:2]), integrand, part.start, part.end)

    def pieces(self, end: Fraction, functional: Functional | None = None) -> list[LinearPiece]:
        return [self._piece(part, functional) for part in smooth_parts(self._in_tau(functional), end, self._kappa)]

    def piece_at(self, tau: Fraction, functional: Functional | None = None) -> LinearPiece:
        return self._piece(SmoothPart(branches_at(self._in_tau(functional), tau), tau, tau), functional)

    @time_limited
    def is_steady(self, functional: Functional) -> bool:
        if (formulas := smooth_for_ever(self._in_tau(functional))) is None:
            return False
        force, temperatures, potential, driving, field, rate = formulas
        is_dragged = has_degree(force, [TIME], 1) and has_degree([potential, *driving, *field, rate], [TIME], 2)
        return is_dragged and not dynamics_of(self.particles, force, temperatures).changes_the_spread


class _Matrices:
    """Matrices of formulas, as a function of times and places in any type of number."""

    @time_limited
    def __init__(self, matrices: Sequence[sp.Matrix], state: tuple[sp.Symbol, ...]) -> None:
        entries = [entry for matrix in matrices for entry in matrix]
        distinct = {entry: index for index, entry in enumerate(dict.fromkeys(entries))}
        self._function, self._shapes = InTime([*distinct], state), [matrix.shape for matrix in matrices]
        indices = np.array([distinct[entry] for entry in entries])
        self._indices = np.split(indices, np.cumsum([len(matrix) for matrix in matrices])[:-1])

    def __call__(self, tau: Numbers, place: Numbers, numbers: NumberType) -> list[Numbers]:
        values = self._function(numbers, tau, *np.moveaxis(place, -1, 0))
        return [stack(values[..., each.reshape(shape)]) for each, shape in zip(self._indices, self._shapes)]


class _TypedDynamics(LinearDynamics):
    """The coefficients of one piece."""

    @time_limited
    def __init__(self, particles: Particles, force: sp.Tuple, temperatures: sp.Tuple) -> None:
        self._state, self.langevin = particles.state, particles.langevin(force, temperatures)
        drift, diffusion = sp.Matrix.vstack(*self.langevin.drift()), sp.diag(*self.langevin.diffusion())
        self.formulas = Coefficients(-_jacobian(drift, self._state), drift, diffusion)
        self.dimension, self.baths = len(self._state), len(temperatures)
        self.is_constant = not (force.has(TIME) or temperatures.has(TIME))
        self.changes_the_spread = not _vanish(map(_rate, [*self.formulas.theta, *temperatures]))
        self._terms = _Matrices(self.formulas, self._state)
        self._sharp, self.readings = InTime(sharp_arguments(force + temperatures)), readings_in(force + temperatures)

    @cached_property
    def is_balanced(self) -> bool:
        """The entropy of the medium is then the integral of a gradient, which is that of ln f∞."""
        if 0 in (temperatures := [*self.langevin.temperature.diagonal()]):
            return False
        gradient = _jacobian(self.heat_field([1 / each for each in temperatures]), self._state)
        return _vanish(gradient - gradient.T)

    def heat_field(self, weights: Sequence[sp.Expr]) -> sp.Matrix:
        """The field whose integral is the sum of each bath's heat times its weight."""
        return sp.Matrix.vstack(*self.langevin.heat_field(sp.diag(*weights)))

    @cached_property
    def _rates(self) -> _Matrices:
        return _Matrices([matrix.applyfunc(_rate) for matrix in self.formulas], self._state)

    def terms(self, tau: Numbers, place: Numbers, numbers: NumberType) -> Coefficients:
        return Coefficients(*self._terms(tau, place, numbers))

    def rates(self, tau: Numbers, place: Numbers, numbers: NumberType) -> Coefficients:
        return Coefficients(*self._rates(tau, place, numbers))

    def sharp_arguments(self, tau: Numbers, numbers: NumberType) -> Numbers:
        return self._sharp(numbers, tau)


class _Weights(NamedTuple):
    """The weights of a functional that its integrand depends on."""

    force: float
    bath: int | None
    over_temperature: bool
    driving: float
    power: float
    jumps: float
    log_stationary: float


class _TypedIntegrand(LinearIntegrand):
    """The integrand of one piece. All is worked out only when needed, as before the window it may have no value."""

    def __init__(self, particles: Particles, formulas: sp.Tuple, weights: _Weights) -> None:
        force, self._temperatures, potential, self._driving, self._typed_field, self._typed_rate = formulas
        self._state, self._formulas, self._weights = particles.state, formulas, weights
        self._dynamics = dynamics_of(particles, force, self._temperatures)
        self._potential = potential if weights.power or weights.jumps else sp.S.Zero
        self.readings = readings_in(formulas)

    @cached_property
    def _stationary_slope(self) -> float:
        return -self._weights.log_stationary if self._weights.log_stationary and not self._dynamics.is_balanced else 0

    @cached_property
    def _field(self) -> sp.Matrix:
        weights, shares = self._weights, []
        for bath, temperature in enumerate(self._temperatures, 1):
            share = rational(weights.force if weights.bath in (None, bath) else 0)
            shares.append(share / temperature if share and weights.over_temperature else share)
            if weights.log_stationary and not self._stationary_slope:
                shares[-1] -= rational(weights.log_stationary) / temperature
        field = self._dynamics.heat_field(shares)
        for weight, added in [(weights.driving, self._driving), (1, self._typed_field)]:
            field[: len(added), :] += rational(weight) * sp.Matrix(len(added), 1, added)
        return field

    @cached_property
    @time_limited
    def _gains(self) -> Gains:
        field, rate = self._field_and_rate
        gradient, whole = _jacobian(field, self._state), rational(self._weights.power) * _rate(self._potential) + rate
        return Gains(gradient, field, gradient.applyfunc(_rate), field.applyfunc(_rate), _form(whole, self._state))

    @cached_property
    def _field_and_rate(self) -> tuple[sp.Matrix, sp.Expr]:
        """Without noise dz is the drift times dτ, so a term may stand in the field or in the rate.

        The heat to a cold bath is put in the rate, where it shows its sign. A rate that is a total derivative is put in
        the field, where it shows that the two ends of a path fix it.
        """
        field, rate, (_, drift, diffusion) = self._field, self._typed_rate, self._dynamics.formulas
        if 0 not in self._temperatures:
            return field, rate
        if _vanish(diffusion * field) and not _vanish((gradient := _jacobian(field, self._state)) - gradient.T):
            field, rate = 0 * field, rate + field.dot(drift)
        moved = _field_for_a_rate(rate, drift, [each == 0 for each in diffusion.diagonal()], self._state)
        return (field + moved, sp.expand(rate - moved.dot(drift))) if any(moved) else (field, rate)

    @cached_property
    @time_limited
    def shape(self) -> Shape:
        gradient, field, gradient_rate, field_rate, rate = self._gains
        dynamics, slope = self._dynamics, self._stationary_slope
        curvature = rate[:-1, :-1] - (gradient_rate + gradient_rate.T) / 2
        return Shape(
            winds=not _vanish(gradient - gradient.T),
            is_curved=not _vanish(curvature) or bool(slope and dynamics.changes_the_spread),
            has_field=bool(slope) or not _vanish(field),
            has_gradient=bool(slope) or not _vanish(gradient),
            field_changes=not _vanish(field_rate) or bool(slope and not dynamics.is_constant),
            has_rate=not _vanish(rate),
            rate_follows_the_path=self._field_and_rate[1] != 0 or not _vanish(rate[:-1, :]),
            rate_changes=rate.has(TIME),
            stationary_slope=slope,
        )

    @cached_property
    def _terms(self) -> _Matrices:
        return _Matrices(self._gains, self._state)

    @cached_property
    def _potential_form(self) -> _Matrices:
        return _Matrices([_form(self._potential, self._state)], self._state)

    @cached_property
    def _sharp(self) -> InTime:
        return InTime(sharp_arguments(self._formulas))

    def terms(self, tau: Numbers, place: Numbers, numbers: NumberType) -> Gains:
        return Gains(*self._terms(tau, place, numbers))

    def potential(self, tau: Numbers, place: Numbers, numbers: NumberType) -> Numbers:
        return self._potential_form(tau, place, numbers)[0]

    def sharp_arguments(self, tau: Numbers, numbers: NumberType) -> Numbers:
        return self._sharp(numbers, tau)


#: Compiling takes longer than most laws, so models with the same formulas share the result.
dynamics_of, integrand_of = lru_cache(maxsize=256)(_TypedDynamics), lru_cache(maxsize=256)(_TypedIntegrand)


def _field_for_a_rate(rate: sp.Expr, drift: sp.Matrix, is_silent: list[bool], state: Sequence[sp.Symbol]) -> sp.Matrix:
    """The gradient of a constant quadratic in the noiseless coordinates that rises at this rate, or else zero."""
    silent, nothing = [z for z, flag in zip(state, is_silent) if flag], sp.zeros(len(state), 1)
    if (
        rate == 0
        or len(silent) > _MOST_SILENT
        or sp.Tuple(_form(rate, state)[:-1, :-1], _jacobian(drift, state)).has(TIME)
    ):
        return nothing
    products = {sp.Dummy(): first * second for first, second in combinations_with_replacement(silent, 2)}
    field = _jacobian(sp.Matrix([sp.Add(*(c * product for c, product in products.items()))]), state).T
    solutions = sp.linsolve([*_form(rate - field.dot(drift), state)[:-1, :-1]], [*products])
    if not solutions:
        return nothing
    return field.xreplace(dict(zip(products, *solutions))).xreplace(dict.fromkeys(products, sp.S.Zero))


def _jacobian(column: sp.Matrix, state: Sequence[sp.Symbol]) -> sp.Matrix:
    """Most entries of a large one are zero, and SymPy would take as long over those as over the others."""
    rows = [(entry, entry.free_symbols) for entry in column]
    return sp.Matrix([[entry.diff(z) if z in names else 0 for z in state] for entry, names in rows])


def _form(quadratic: sp.Expr, state: Sequence[sp.Symbol]) -> sp.Matrix:
    """A quadratic as a form in the distance from the place at which the form is evaluated."""
    slope = _jacobian(sp.Matrix([quadratic]), state)
    return _jacobian(slope, state).row_join(slope.T).col_join(slope.row_join(sp.Matrix([2 * quadratic])))


class _Tanh(sp.Function):  # type: ignore[misc]
    """SymPy's own derivative of tanh is 1 − tanh², which cancels as a ramp levels off."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.cosh(self.args[0]) ** -2


def _rate(formula: sp.Expr) -> sp.Expr:
    if not formula.has(TIME):
        return sp.S.Zero
    return formula.replace(sp.tanh, _Tanh).diff(TIME).replace(_Tanh, sp.tanh)


def _vanish(formulas: Iterable[sp.Expr]) -> bool:
    """Whether all are seen to be zero. Only a small formula is expanded, since that has no bound in time."""
    return all(formula == 0 or (_is_small(formula) and sp.expand(formula) == 0) for formula in formulas)


def _is_small(formula: sp.Expr) -> bool:
    has_a_high_power = any(power.exp.is_Integer and power.exp > 2 for power in formula.atoms(sp.Pow))
    return sp.count_ops(formula) < _SMALL and not has_a_high_power
