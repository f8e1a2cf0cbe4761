"""The kernels that `symentropy generate` writes for a user's force."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from symentropy.codegen import Kernel
from symentropy.formulas.equations import TypedEquation, read_equation, read_values
from symentropy.formulas.lamperti import lamperti_formulas
from symentropy.formulas.real_calculus import antiderivative, in_sympy


def typed_kernels(texts: Mapping[str, object], parameters: str | None = None) -> list[Kernel]:
    """Names that have no value become arguments, after the coordinates."""
    equation = read_equation(texts, read_values(parameters, {}), free=True)
    return _of_a_force(equation) if equation.volatility is None else _of_a_drift(equation)


def _of_a_force(equation: TypedEquation) -> list[Kernel]:
    arguments = (*equation.coordinates, *equation.free_names)
    components = {f"A{k + 1}": in_sympy(component) for k, component in enumerate(equation.force)}
    kernels = [Kernel("force", "The force A.", arguments, (), lambda: components)]
    potential = equation.potential
    if potential is None and len(components) == 1:
        log_shape = antiderivative(equation.force[0], equation.coordinates[0])
        potential = None if log_shape is None else -log_shape
    if potential is not None:
        description = "Minus ln of the stationary density, up to a constant."
        kernels.append(Kernel("potential", description, arguments, (), lambda: in_sympy(potential)))
    return kernels


def _of_a_drift(equation: TypedEquation) -> list[Kernel]:
    kappa = sp.Symbol("kappa", positive=True)
    arguments = (*equation.coordinates, *equation.free_names, kappa)
    stretch, force, slope = map(
        in_sympy, lamperti_formulas(equation.drift, equation.volatility, equation.coordinates[0], kappa)
    )
    return [
        Kernel("force", "The force on y, as a function of x.", arguments, (), lambda: force),
        Kernel("stretch", "dy/dx, for the Lamperti transform.", arguments, (), lambda: stretch),
        Kernel("log_stationary_slope", "The slope of ln of the stationary density of x.", arguments, (), lambda: slope),
    ]
