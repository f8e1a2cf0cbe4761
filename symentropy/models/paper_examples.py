"""The paper's nonlinear examples, for general parameters."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import closed_forms as precise_forms
from symentropy.generated.mpmath_kernels import examples as precise_kernels
from symentropy.generated.mpmath_kernels.multivariate_student import student as precise_student
from symentropy.generated.numpy_kernels import closed_forms, examples
from symentropy.generated.numpy_kernels.multivariate_student import student
from symentropy.inputs import Exact, Floats
from symentropy.methods.equilibrium.line import Line
from symentropy.methods.equilibrium.space import Space
from symentropy.methods.level_sets.precise_joint import PreciseLine
from symentropy.methods.transitions.densities import ClosedForm, Density, Solved
from symentropy.models.nonlinear import NonlinearModel
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number

MAX_STUDENT_DIMENSION = 10
_NO_FORMULA = "its exact density has no closed form, and comes from a float64 solver; density='product' has one"


class _KernelLine(Line):
    """A force whose kernel gives ln of the stationary density, the force, and θ if it has a closed form."""

    def __init__(self, kernel: Any, precise_kernel: Any, *parameters: Exact, breaks: tuple[float, ...] = ()) -> None:
        self.kernel, self.precise_kernel, self.parameters, self.breaks = (
            kernel,
            precise_kernel,
            parameters,
            breaks,
        )

    def _values(self, y: Floats) -> Any:
        return self.kernel(y, *map(float, self.parameters))

    def log_shape(self, y: Floats) -> Floats:
        return np.asarray(self._values(y)[0])

    def force(self, y: Floats) -> Floats:
        return np.asarray(self._values(y)[1])

    def precisely(self, y: Number) -> tuple[Number, Number]:
        log_shape, force, *_ = self.precise_kernel(y, *self.parameters, MPFR)
        return log_shape, force

    @cached_property
    def _constants(self) -> tuple[float, float]:
        closed = self._values(np.zeros(()))[2:]
        return (0.0, float(closed[0])) if closed else (super().log_mass, super().theta)

    @property
    def log_mass(self) -> float:
        return self._constants[0]

    @property
    def theta(self) -> float:
        return self._constants[1]


class _KernelModel(NonlinearModel):
    def _precise(self, density: str) -> PreciseLine | str:
        assert isinstance(self._field, _KernelLine)
        return PreciseLine(self._field.precisely) if density == "product" else _NO_FORMULA


class DryFriction(_KernelModel):
    """A(y) = −sgn y."""

    name = "dry friction"

    def __init__(self, kappa: object = 1) -> None:
        self._line = _KernelLine(examples.dry_friction, precise_kernels.dry_friction, breaks=(0.0,))
        super().__init__(self._line, kappa)

    def _exact_density(self, line: Line) -> Density:
        return ClosedForm(line, closed_forms.dry_friction_log_g)

    def _precise(self, density: str) -> PreciseLine | str:
        exact = partial(precise_forms.dry_friction_log_g, mp=MPFR)
        return PreciseLine(self._line.precisely, exact if density == "exact" else None)


def _sech_squared(tau: Any, y: Any, y0: Any, gamma: Any, precise: bool = False) -> Any:
    """For δ̂ = 2γ̂², in the units of length and time in which γ̂ = 1."""
    kernel = partial(precise_forms.sech_squared_log_g, mp=MPFR) if precise else closed_forms.sech_squared_log_g
    gamma = MPFR.convert(gamma) if precise else float(gamma)
    return kernel(gamma**2 * tau, gamma * abs(y - y0), gamma * y, gamma * y0)


class SechPower(_KernelModel):
    """A(y) = −(delta/gamma) tanh(gamma y), whose stationary density is a power of sech(gamma y)."""

    name = "sech-power"

    def __init__(self, gamma: object = 1, delta: object = 2, kappa: object = 1) -> None:
        self._gamma, strength = inputs.positive("gamma", gamma), inputs.positive("delta", delta)
        self._is_squared = Fraction(strength) == 2 * Fraction(self._gamma) ** 2
        self._line = _KernelLine(examples.sech_power, precise_kernels.sech_power, self._gamma, strength)
        super().__init__(self._line, kappa)

    def _exact_density(self, line: Line) -> Density:
        return ClosedForm(line, partial(_sech_squared, gamma=self._gamma)) if self._is_squared else Solved(line)

    def _precise(self, density: str) -> PreciseLine | str:
        if density == "exact" and self._is_squared:
            return PreciseLine(self._line.precisely, partial(_sech_squared, gamma=self._gamma, precise=True))
        return super()._precise(density)


class DoubleWell(_KernelModel):
    """The stationary density is exp(−y²/2) (y² + gamma²) over ((y − alpha)² + beta²) for each of two pairs.

    The default alpha = (2, −2) corrects the paper's (2, 2), which has one well.
    """

    name = "double well"

    def __init__(
        self, alpha: object = (2, -2), beta: object = (1, 1), gamma: object = 2**-0.5, kappa: object = 1
    ) -> None:
        places = inputs.vector("alpha", alpha, 2).tolist()
        widths = [inputs.positive("beta", each) for each in inputs.vector("beta", beta, 2).tolist()]
        parameters = *places, *widths, inputs.positive("gamma", gamma)
        super().__init__(_KernelLine(examples.double_well, precise_kernels.double_well, *parameters), kappa)


def _scalar_student(y: Any, nu: Any, a: Any, mp: Any = None) -> tuple[Any, Any, Any]:
    nu, a = (mp.convert(nu), mp.convert(a)) if mp else (nu, a)
    with np.errstate(invalid="ignore"):  # the mean force, which is not wanted here, is 0/0 at the origin
        values = (
            precise_student(a * y**2 / nu, nu, 1, mp.log(a), mp) if mp else student(a * y**2 / nu, nu, 1, np.log(a))
        )
    return values[0], values[1] * a * y, values[3] * a


class _StudentSpace(Space):
    def __init__(self, nu: float, matrix: Floats) -> None:
        self.nu, self.matrix, self.dimension = nu, matrix, len(matrix)
        self.log_determinant, self.mean = np.linalg.slogdet(matrix)[1], np.zeros(len(matrix))
        self.theta = self._values(self.mean)[3] * matrix

    def _values(self, y: Floats) -> Any:
        u = np.maximum(np.einsum("...i,...i", y @ self.matrix, y) / self.nu, 1e-200)  # the mean force is 0/0 at zero
        return student(u, self.nu, self.dimension, self.log_determinant)

    def log_stationary(self, y: Floats) -> Floats:
        return np.asarray(self._values(y)[0])

    def mean_force(self, y: Floats) -> Floats:
        return np.asarray(self._values(y)[2][..., None] * (y @ self.matrix))


class StudentT(_KernelModel):
    """The stationary density is Student's, ∝ (1 + yᵀay/nu)^(−(nu + d)/2).

    `a` is a number, a list, or a symmetric positive definite matrix.
    """

    name = "Student t"

    def __init__(self, nu: object = 3, a: object = 1, kappa: object = 1) -> None:
        degrees, entries = inputs.positive("nu", nu), inputs.diagonal_or_square("a", a, MAX_STUDENT_DIMENSION)
        matrix = inputs.symmetrised("a", inputs.dense(entries)).astype(float)
        if np.linalg.eigvalsh(matrix)[0] <= 0:
            raise ParameterError("a must be positive, or a positive definite matrix")
        if len(matrix) == 1:
            super().__init__(_KernelLine(_scalar_student, _scalar_student, degrees, entries.item()), kappa)
        else:
            super().__init__(_StudentSpace(float(degrees), matrix), kappa)
