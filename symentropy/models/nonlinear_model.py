"""What every nonlinear model offers: its densities, and the law of its entropy production."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, Unpack, overload

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.approximate import DoubleSumLaw, QuadratureLaw, largest_gap, warn_if_poor
from symentropy.laws.labels import labelled
from symentropy.laws.model_law import ExactLaw
from symentropy.laws.state import number_or_array, of_position
from symentropy.models import table
from symentropy.models.arguments import read_window
from symentropy.models.model import DensityName, DoubleSumOptions, Model
from symentropy.points import ManyPoints, OnePoint
from symentropy.problem import quantities
from symentropy.problem.equation import Equation
from symentropy.problem.quantities import Kind

#: In several dimensions the product's side of a gap is sampled to this, which even deep wells allow.
_GAP_TOLERANCE = 2e-3


class NonlinearModel(Model):
    """dY = κA(Y) dt + √(2κ) dW, for any force A."""

    name: str

    def __init__(self, equation: Equation, parameters: Mapping[str, object]) -> None:
        """`parameters` are those that a label shows, apart from kappa."""
        self._equation, self._parameters, self._kappa = equation, parameters, equation.mobility

    def _describe(self) -> str:
        model = labelled(self.name, self._parameters)
        return model if self._kappa == 1 else labelled(model, {"kappa": self._kappa})

    def __repr__(self) -> str:
        return f"<{self._describe()}>"

    @property
    def kappa(self) -> float:
        """The rate constant: time enters only as κt."""
        return float(self._kappa)

    @property
    def theta(self) -> float | Floats:
        """The stationary mean of A², or in several dimensions of AAᵀ."""
        squares = table.state_solver(self._equation).mean_square_force(self._equation)
        return number_or_array(squares * float(self._equation.mobility / self._kappa))

    @property
    def stationary_mean(self) -> float | Floats:
        """The mean of the stationary density."""
        return number_or_array(np.atleast_1d(self.stationary().mean()))

    @of_position
    def log_stationary_density(self, y: ManyPoints) -> Floats:
        """ln of the density that the process settles to, at the positions `y`."""
        return self.stationary().logpdf(y)

    @of_position
    def stationary_density(self, y: ManyPoints) -> Floats:
        """The density that the process settles to, at the positions `y`."""
        return self.stationary().pdf(y)

    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        kind: Literal["total", "excess"] | None = None,
        density: DensityName | None = None,
        method: Literal["quadrature"] | None = None,
        tolerance: OnePoint = ...,
    ) -> QuadratureLaw: ...
    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: Kind | None = None,
        density: DensityName | None = None,
        method: Literal["quadrature", "inversion"] | None = None,
        tolerance: OnePoint = ...,
    ) -> ExactLaw | QuadratureLaw: ...
    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: Kind | None = None,
        density: DensityName | None = None,
        method: Literal["stratified"],
        **options: Unpack[DoubleSumOptions],
    ) -> DoubleSumLaw: ...
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: str | None = None,
        density: str | None = None,
        method: str | None = None,
        **options: object,
    ) -> Any:
        """The law of the entropy produced in [t1, t2], from y0.

        `density` is "exact" (the default wherever there is a method for it) or "product", the paper's approximation.
        `method` is "quadrature" or "stratified", the paper's double sum, which takes the options
        n, points, bins, span and shift. Above one dimension the quadrature takes the option `tolerance`,
        the error allowed in the cdf: 1e-3, or for the product's sampling 5e-4.
        On a ring and under driving the default `kind` is "path", which counts the heat of the whole path.
        A typed force that is linear also has the method "inversion" of `OrnsteinUhlenbeck`.
        """
        law = self._entropy(self._start(y0, cov0), (t1, t2), kind, (density, method, options))
        if law.density == "product" and not self._equation.is_linear:  # for a linear force it is exact
            warn_if_poor(law)
        return law

    def heat(  # type: ignore[override]
        self, y0: object, t1: object, t2: object, *, cov0: object = None, tolerance: OnePoint | None = None
    ) -> ExactLaw | QuadratureLaw:
        """The law of the heat given off in [t1, t2], in kT. `tolerance` is as for `entropy`."""
        options = {} if tolerance is None else {"tolerance": tolerance}
        law: QuadratureLaw = self._law(self._start(y0, cov0), quantities.heat(read_window(t1, t2)), options=options)
        return law

    def work(self, y0: object, t1: object, t2: object, *, cov0: object = None) -> ExactLaw | QuadratureLaw:  # type: ignore[override]
        """The law of the work that the protocol does in [t1, t2], in kT. It is zero if nothing changes in time."""
        return super().work(y0, t1, t2, cov0=cov0)

    def approximation_gap(self, y0: object, t1: object, t2: object) -> tuple[float, float]:
        """The greatest difference between the cdfs under the product and the exact density, and where it is."""
        for name, law in [("exact", "the exact law"), ("product", "the product approximation")]:
            if name not in table.densities_of(self._equation):
                raise ParameterError(f"the gap needs {law}, and there is none for {self._equation.description}")
        options = {"tolerance": _GAP_TOLERANCE} if self.dimension > 1 else {}
        product = self._entropy(self._start(y0, None), (t1, t2), None, ("product", None, options))
        return largest_gap(self.entropy(y0, t1, t2, density="exact"), product)
