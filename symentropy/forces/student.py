"""The Student t potential in several dimensions, U = (ν + d)/2 ln(1 + yᵀay/ν), whose averages have closed forms."""

from __future__ import annotations

import numpy as np

from symentropy.forces.potential_nd import PotentialND, Wells
from symentropy.generated.numpy_kernels.multivariate_student import student
from symentropy.inputs import Floats
from symentropy.numerics.programs import Program, Table

#: A limit: the kernel's mean force is 0/0 at the origin, so yᵀay is kept above this.
_OFF_THE_ORIGIN = 1e-200


class StudentPotential(PotentialND):
    """The potential whose stationary law is Student's, with ν degrees of freedom and the shape matrix a⁻¹."""

    def __init__(self, nu: float, matrix: Floats) -> None:
        self._nu, self._matrix, self.dimension = nu, matrix, len(matrix)
        self._log_determinant = np.linalg.slogdet(matrix)[1]

    def _kernel(self, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        return self._at_square(np.einsum("...i,...i", y @ self._matrix, y))

    def _at_square(self, square: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        u = np.maximum(square / self._nu, _OFF_THE_ORIGIN)
        return student(u, self._nu, self.dimension, self._log_determinant)

    @property
    def wells(self) -> Wells:
        return Wells(self.mean[None], self.theta)

    def energy(self, y: Floats) -> Floats:
        return -self.log_stationary(y)

    def force(self, y: Floats) -> Floats:
        _, pull, _, _ = self._kernel(y)
        return np.asarray(pull[..., None] * (y @ self._matrix))

    def program(self) -> Program:
        """The factor of ay is looked up in a table, by yᵀay."""
        program = Program(self.dimension, Table(lambda square: self._at_square(square)[1], (0, np.inf), self._nu))
        y = range(1, self.dimension + 1)
        ay = [program.dot(map(program.constant, row), y) for row in self._matrix.tolist()]
        pull = program.apply("table", program.dot(ay, y))
        program.outputs = [program.apply("multiply", pull, each) for each in ay]
        return program

    def log_stationary(self, y: Floats) -> Floats:
        return np.asarray(self._kernel(y)[0])

    @property
    def theta(self) -> Floats:
        *_, factor = self._kernel(self.mean)
        return np.asarray(factor * self._matrix)

    @property
    def mean(self) -> Floats:
        return np.zeros(self.dimension)

    @property
    def covariance(self) -> Floats:
        """Along any direction the stationary law is Student's in one dimension, whose variance may be infinite."""
        from scipy import stats

        inverse = np.linalg.inv(self._matrix)
        return np.asarray(np.where(inverse == 0, 0, stats.t(self._nu).var()) * inverse)

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        from scipy import stats

        scales = self._matrix.diagonal() ** -0.5  # SciPy's test for a singular matrix depends on the units
        law = stats.multivariate_t(shape=np.linalg.inv(self._matrix * np.outer(scales, scales)), df=self._nu)
        return np.asarray(scales * law.rvs(count, random_state=generator).reshape(count, self.dimension))

    def mean_force(self, y: Floats) -> Floats:
        _, _, mean_pull, _ = self._kernel(y)
        return np.asarray(mean_pull[..., None] * (y @ self._matrix))
