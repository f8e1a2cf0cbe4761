"""Any force that a user types."""

from __future__ import annotations

from collections.abc import Mapping

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.formulas.equations import Equation, read_equation, read_values
from symentropy.formulas.grammar import is_set_in, names_in
from symentropy.formulas.lamperti import LampertiLine
from symentropy.formulas.typed_line import TypedLine
from symentropy.inputs import Exact
from symentropy.models.dynamics import LineDynamics, NonlinearDynamics, SpaceDynamics
from symentropy.models.nonlinear_model import NonlinearModel

_OWN_ARGUMENTS = ("force", "potential", "drift", "volatility", "kappa", "parameters")


class Diffusion(NonlinearModel):
    """A diffusion from its force A, from its potential (A = −∇potential), or from a drift and a volatility.

    Formulas are text or SymPy, in y or in y1, y2, …; a vector is a list, or text with commas.
    A drift and a volatility are in x, for dX = drift dt + volatility dW, and then y0 and every density
    are in terms of X. Named parameters take their values from `parameters`, from keywords, or from the
    text itself, as in "a*y - y^3, a = 2".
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
        dynamics = _dynamics_of(read_equation(texts, named), inputs.positive("kappa", kappa))
        super().__init__(dynamics, {name: _as_text(formula) for name, formula in texts.items()} | named)


def _check_no_clash(texts: Mapping[str, object], values: Mapping[str, Exact]) -> None:
    """A keyword cannot give a value to a name that is one of the class's own arguments."""
    for formula in texts.values():
        for name in sorted(names_in(formula) & {*_OWN_ARGUMENTS} - {*values}):
            if not any(is_set_in(name, each) for each in texts.values()):
                raise ParameterError(
                    f"the formula uses the name {name}, which clashes with the model's own argument {name}; "
                    f"give its value as parameters={{{name!r}: ...}}, or on the command line as --parameters {name}=..."
                )


def _dynamics_of(equation: Equation, kappa: Exact) -> NonlinearDynamics:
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
    if not dynamics.theta > 0:  # finding θ refuses, with the cause, a force that does not confine
        raise ParameterError("the force has no stationary density")
    return dynamics


def _as_text(formula: object) -> str:
    return f"({', '.join(map(str, formula))})" if isinstance(formula, list | tuple) else str(formula)
