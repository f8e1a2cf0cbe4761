"""Any force that a user types."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.formulas.equations import Equation, read_equation, read_values
from symentropy.formulas.grammar import TIME, is_set_in, names_in
from symentropy.formulas.lamperti import LampertiLine
from symentropy.formulas.typed_line import TypedLine
from symentropy.formulas.typed_linear import TypedLinear, as_linear
from symentropy.inputs import Exact
from symentropy.laws.model_law import ExactLaw
from symentropy.models.nonlinear_model import NonlinearModel
from symentropy.models.parts.dynamics import Dynamics, ForceDynamics, LineDynamics, NonlinearDynamics, SpaceDynamics
from symentropy.models.parts.linear_dynamics import DrivenDynamics, constant_dynamics
from symentropy.numerics.matrices import is_symmetric

_OWN_ARGUMENTS = ("force", "potential", "drift", "volatility", "kappa", "parameters")
#: The stationary averages of a nonlinear force need a grid, whose size is a power of the dimension.
MAX_TYPED_DIMENSION = 4
_STIFFNESS = "the force's stiffness"


class Diffusion(NonlinearModel):
    """A diffusion from its force A, from its potential (A = −∇potential), or from a drift and a volatility.

    Formulas are text or SymPy, in y or in y1, y2, …; a vector is a list, or text with commas.
    A drift and a volatility are in x, for dX = drift dt + volatility dW, and then y0 and every density
    are in terms of X. Named parameters take their values from `parameters`, from keywords, or from the
    text itself, as in "a*y - y^3, a = 2". A force that is linear in the position may hold the time t.
    """

    name = "diffusion"

    def __init__(
        self,
        force: object = None,
        *,
        potential: object = None,
        drift: object = None,
        volatility: object = None,
        kappa: object = 1,
        parameters: Mapping[str, object] | str | None = None,
        **values: object,
    ) -> None:
        given = {"force": force, "potential": potential, "drift": drift, "volatility": volatility}
        texts = {name: formula for name, formula in given.items() if formula is not None}
        named = read_values(parameters, values)
        _check_no_clash(texts, named)
        equation, rate = read_equation(texts, named), inputs.positive("kappa", kappa)
        linear, self._has_potential = as_linear(equation, rate), equation.potential is not None
        dynamics = None if linear is None else _if_only_linear(linear)
        #: The force, if it is linear and yet is held as any force is.
        self._also_linear = linear if dynamics is None else None
        shown = {name: _as_text(formula) for name, formula in texts.items()}
        super().__init__(dynamics or _nonlinear_dynamics(equation, rate), shown | named)

    @cached_property
    def _views(self) -> Sequence[Dynamics]:
        if self._also_linear is None:
            return (self._dynamics,)
        return self._dynamics, constant_dynamics(self._also_linear, _STIFFNESS)

    def work(self, y0: object, t1: object, t2: object, *, cov0: object = None) -> ExactLaw:
        """The law of ∫∂U/∂t dt over [t1, t2], in kT. The model must have been given by its potential U."""
        if not self._has_potential:
            raise ParameterError("work needs potential=, since a force fixes the potential only up to a function of t")
        return super().work(y0, t1, t2, cov0=cov0)


def _check_no_clash(texts: Mapping[str, object], values: Mapping[str, Exact]) -> None:
    """A keyword cannot give a value to a name that is one of the class's own arguments."""
    for formula in texts.values():
        for name in sorted(names_in(formula) & {*_OWN_ARGUMENTS} - {*values}):
            if not any(is_set_in(name, each) for each in texts.values()):
                raise ParameterError(
                    f"the formula uses the name {name}, which clashes with the model's own argument {name}; "
                    f"give its value as parameters={{{name!r}: ...}}, or on the command line as --parameters {name}=..."
                )


def _if_only_linear(force: TypedLinear) -> ForceDynamics | None:
    """Its dynamics, if it is beyond the methods for any force: by being driven, too large, or without a potential."""
    if force.is_driven:
        return DrivenDynamics(force, force.kappa)
    dimension = len(force.coordinates)
    if dimension > MAX_TYPED_DIMENSION or (dimension > 1 and not is_symmetric(force.at_first().theta)):
        return constant_dynamics(force, _STIFFNESS)
    return None


def _nonlinear_dynamics(equation: Equation, kappa: Exact) -> NonlinearDynamics:
    if TIME in equation.free_names:
        raise ParameterError(
            "the time t may stand only in a force that is linear in the position, with a constant volatility; "
            "if t is a parameter, give it a value"
        )
    if len(equation.coordinates) > MAX_TYPED_DIMENSION:
        raise ParameterError(f"a nonlinear typed force is past the limit of {MAX_TYPED_DIMENSION} on the dimension")
    if equation.volatility is not None:
        line = LampertiLine(equation, kappa)
        return _confining(LineDynamics(line, kappa, to_y=line.psi, original=line.original))
    if len(equation.coordinates) == 1:
        return _confining(
            LineDynamics(TypedLine(equation.force[0], equation.coordinates[0], equation.potential), kappa)
        )
    from symentropy.formulas.typed_space import TypedSpace  # it brings in SciPy's optimiser

    return SpaceDynamics(TypedSpace(equation), kappa)


def _confining(dynamics: LineDynamics) -> LineDynamics:
    if not dynamics.mean_square_force > 0:  # finding θ refuses, with the cause, a force that does not confine
        raise ParameterError("the force has no stationary density")
    return dynamics


def _as_text(formula: object) -> str:
    return f"({', '.join(map(str, formula))})" if isinstance(formula, list | tuple) else str(formula)
