"""The paper's nonlinear examples, for general parameters."""

from __future__ import annotations

from functools import partial

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.forces.kernel_potential import KernelPotential
from symentropy.forces.mapped_potential import MappedPotential
from symentropy.forces.student import StudentPotential
from symentropy.generated.mpmath_kernels import changes_of_variable as precise_changes
from symentropy.generated.mpmath_kernels import closed_forms as precise_forms
from symentropy.generated.mpmath_kernels import examples as precise_examples
from symentropy.generated.numpy_kernels import changes_of_variable, closed_forms, examples
from symentropy.inputs import Exact, Floats
from symentropy.models.nonlinear_model import NonlinearModel
from symentropy.numerics.matrices import RATIONALS, dense, symmetrised
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.problem.equation import Equation, LogG

MAX_STUDENT_DIMENSION = 10


def on_the_line(potential: KernelPotential, kappa: object, closed_form: tuple[LogG, LogG] | None = None) -> Equation:
    """The equation of a potential on the whole line, with ln g in doubles and in MPFR if that has a closed form."""
    return Equation(
        1, inputs.positive("kappa", kappa), potential_1d=MappedPotential.of(potential), closed_form=closed_form
    )


class DryFriction(NonlinearModel):
    """Dry friction, A(y) = −sgn y.

    Parameters
    ----------
    kappa : the diffusion coefficient.

    >>> import symentropy as se
    >>> print(f"{se.DryFriction().stationary_density(1):.6f}")
    0.183940
    """

    name = "dry friction"

    def __init__(self, kappa: object = 1) -> None:
        potential = KernelPotential(examples.dry_friction, precise_examples.dry_friction, breaks=(0.0,))
        exact = (closed_forms.dry_friction_log_g, _precise_dry_friction)
        super().__init__(on_the_line(potential, kappa, exact), {})


def _precise_dry_friction(tau: Number, y: Number, y0: Number) -> Number:
    return precise_forms.dry_friction_log_g(tau, y, y0, MPFR)


class SechPower(NonlinearModel):
    """A(y) = −(delta/gamma) tanh(gamma y), whose stationary density is a power of sech(gamma y).

    Parameters
    ----------
    gamma : the inverse width of the well.
    delta : its stiffness at the origin.
    kappa : the diffusion coefficient.

    >>> import symentropy as se
    >>> print(f"{se.SechPower().stationary_density(1):.6f}")
    0.209987
    """

    name = "sech-power"

    def __init__(self, gamma: object = 1, delta: object = 2, kappa: object = 1) -> None:
        scale, stiffness = inputs.positive("gamma", gamma), inputs.positive("delta", delta)
        potential, exact = KernelPotential(examples.sech_power, precise_examples.sech_power, scale, stiffness), None
        if stiffness == precise_changes.sech_squared_delta(scale, RATIONALS):
            exact = (partial(_sech_squared, float(scale)), partial(_precise_sech_squared, scale))
        equation = on_the_line(potential, kappa, exact)
        super().__init__(equation, {"gamma": scale, "delta": stiffness})


def _sech_squared(gamma: float, tau: float, y: Floats, y0: Floats) -> Number:
    lengths = (changes_of_variable.sech_squared_length(each, gamma) for each in (abs(y - y0), y, y0))
    return closed_forms.sech_squared_log_g(changes_of_variable.sech_squared_time(tau, gamma), *lengths)


def _precise_sech_squared(gamma: Exact, tau: Number, y: Number, y0: Number) -> Number:
    lengths = (precise_changes.sech_squared_length(each, gamma, MPFR) for each in (abs(y - y0), y, y0))
    distance, end, start = lengths
    time = precise_changes.sech_squared_time(tau, gamma, MPFR)
    return precise_forms.sech_squared_log_g(time, distance, end, start, MPFR)


class DoubleWell(NonlinearModel):
    """The stationary density is exp(−y²/2) (y² + gamma²) over ((y − alpha)² + beta²) for each of two pairs.

    The default alpha = (2, −2) corrects the paper's (2, 2), which has one well.

    Parameters
    ----------
    alpha, beta : the places of the two wells, and their widths.
    gamma : the height of the density between them.
    kappa : the diffusion coefficient.

    >>> import symentropy as se
    >>> print(f"{se.DoubleWell().stationary_density(1):.6f}")
    0.243507
    """

    name = "double well"

    def __init__(
        self, alpha: object = (2, -2), beta: object = (1, 1), gamma: object = 2**-0.5, kappa: object = 1
    ) -> None:
        places = inputs.vector("alpha", alpha, 2).tolist()
        widths = [inputs.positive("beta", each) for each in inputs.vector("beta", beta, 2).tolist()]
        height = inputs.positive("gamma", gamma)
        potential = KernelPotential(examples.double_well, precise_examples.double_well, *places, *widths, height)
        parameters = {"alpha": places, "beta": widths, "gamma": height}
        super().__init__(on_the_line(potential, kappa), parameters)


class StudentT(NonlinearModel):
    """The force whose stationary density is Student's, ∝ (1 + yᵀay/nu)^(−(nu + d)/2), in d dimensions.

    Parameters
    ----------
    nu : the degrees of freedom.
    a : a number, a list, or a symmetric positive definite matrix.
    kappa : the diffusion coefficient.

    >>> import symentropy as se
    >>> print(f"{se.StudentT().stationary_density(1):.6f}")
    0.206748
    """

    name = "Student t"

    def __init__(self, nu: object = 3, a: object = 1, kappa: object = 1) -> None:
        degrees, entries = inputs.positive("nu", nu), inputs.diagonal_or_square("a", a, MAX_STUDENT_DIMENSION)
        matrix = symmetrised("a", dense(entries)).astype(float)
        if np.linalg.eigvalsh(matrix)[0] <= 0:
            raise ParameterError("a must be positive, or a positive definite matrix")
        rate, parameters = inputs.positive("kappa", kappa), {"nu": degrees, "a": entries}
        if entries.size == 1:
            kernels = changes_of_variable.student_on_the_line, precise_changes.student_on_the_line
            super().__init__(on_the_line(KernelPotential(*kernels, degrees, entries.item()), rate), parameters)
        else:
            super().__init__(
                Equation(len(matrix), rate, potential_nd=StudentPotential(float(degrees), matrix)), parameters
            )
