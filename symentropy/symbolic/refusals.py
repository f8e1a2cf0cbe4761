"""The refusal of what has no closed form. It gives the equations that are left to solve, and the call that does so."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from symentropy.derivations.explicit_models import Integrand, Motion, quadratic_parts
from symentropy.errors import ParameterError
from symentropy.formulas.ingredients import TIME


class NoClosedForm(ParameterError):
    """What was asked has no closed form here.

    `equations` lists the differential equations that it comes from, as SymPy's `Eq`, and `numerical_call` is the call
    that gives it in numbers.

    `cause` says in words what is in the way. The equations are for the mgf of what is left of the quantity, from the
    state z at the time t. Under a linear force that is exp(z·Pz/2 + q·z + r), and under any other it is exp(w).

    >>> import symentropy as se
    >>> try:
    ...     se.symbolic.Diffusion(potential="k (1 + t) y^2/2").work("stationary", 0, "tau")
    ... except se.symbolic.NoClosedForm as refusal:
    ...     print(refusal.equations[0])
    Eq(-Derivative(P(t), t), k*lambda - 2*k*(t + 1)*P(t) + 2*P(t)**2)
    """

    def __init__(self, cause: str, equations: Sequence[sp.Eq] = (), numerical_call: str = "") -> None:
        self.cause, self.equations, self.numerical_call = cause, [*equations], numerical_call
        left = " The equations to solve are in this error's `equations`." if equations else ""
        numbers = f" For numbers, give each name a value and call {numerical_call}" if numerical_call else ""
        super().__init__(f"there is no closed form: {cause}.{left}{numbers}")

    def __reduce__(self) -> tuple[type[NoClosedForm], tuple[str, list[sp.Eq], str]]:
        return NoClosedForm, (self.cause, self.equations, self.numerical_call)


def riccati_equations(motion: Motion, integrand: Integrand) -> list[sp.Eq]:
    """The equations for P, q and r, where exp(½zᵀPz + q·z + r) is the mean of exp(λX) from z at the time t."""
    size, z = len(motion.state), sp.Matrix(motion.state)

    def unknown(name: str, *indices: int) -> sp.Expr:
        return sp.Function(name + "".join(str(k + 1) for k in sorted(indices) if size > 1))(TIME)

    P, q = sp.Matrix(size, size, lambda i, j: unknown("P", i, j)), sp.Matrix(size, 1, lambda i, _: unknown("q", i))
    growth = motion.growth(z.dot(P * z) / 2 + q.dot(z), integrand, sp.Symbol("lambda", real=True))
    curvature, gradient, value = quadratic_parts(growth, motion.state, [0] * size)
    rates = dict(zip([*P, *q, unknown("r")], [*curvature, *gradient, value]))
    return [sp.Eq(-function.diff(TIME), rate, evaluate=False) for function, rate in rates.items()]


def backward_equation(motion: Motion, integrand: Integrand) -> list[sp.Eq]:
    """The equation for w, where the mean of exp(λX) from the state z at the time t is exp(w)."""
    log_u = sp.Function("w")(TIME, *motion.state)
    return [sp.Eq(-log_u.diff(TIME), motion.growth(log_u, integrand, sp.Symbol("lambda", real=True)), evaluate=False)]
