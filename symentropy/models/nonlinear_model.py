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
from symentropy.models.model import DensityName, DoubleSumOptions, Model, with_tolerance
from symentropy.points import ManyPoints, OnePoint
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Closed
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
        """ln of the density that the process settles to.

        Parameters
        ----------
        y : positions of any shape.

        >>> import symentropy as se
        >>> print(f"{se.DryFriction().log_stationary_density(1):.6f}")
        -1.693147
        """
        return self.stationary().logpdf(y)

    @of_position
    def stationary_density(self, y: ManyPoints) -> Floats:
        """The density that the process settles to.

        Parameters
        ----------
        y : positions of any shape.

        >>> import symentropy as se
        >>> print(f"{se.DryFriction().stationary_density(1):.6f}")
        0.183940
        """
        return self.stationary().pdf(y)

    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        kind: Literal["total", "excess"] | None = None,
        closed: Closed | None = None,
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
        closed: Closed | None = None,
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
        closed: Closed | None = None,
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
        closed: Closed | None = None,
        density: str | None = None,
        method: str | None = None,
        **options: object,
    ) -> Any:
        """The law of the entropy produced in a window of time.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t1, t2 : the window of time. t1 may be 0 if the start has a density, and t2 inf if there is an equilibrium.
        kind : "total" (the paper's first definition), "medium" (each bath's heat over its temperature), "path" (that,
            plus ln f₁/f₂), "excess" (Hatano and Sasa's) or "housekeeping" (path less excess). The default is "total"
            for a static force with unit noise and no ring, and otherwise "path".
        closed : as for `work`. A jump produces no entropy, so it changes nothing.
        density : "exact", which is the default wherever there is one, or "product", the paper's approximation.
        method : by default the most accurate. It is "quadrature"; "inversion", for a linear force; or "stratified", the
            paper's double sum.
        tolerance : the error allowed in the cdf. By default it is 1e-6 for a driven force; and above one dimension
            1e-3, or under the product density 5e-4.
        options : for the double sum, n, points, bins, span and shift.

        The total entropy needs a static force; and in several dimensions one that confines, with no baths and no
        masses. The exact density is a closed form for dry friction, sech² and a linear force. Otherwise it is solved
        for, in one to three dimensions, or in any if the potential is a sum over its coordinates.

        A typed force that is linear gets the exact methods, unless method="quadrature" asks for the general one. The
        entropy from a point in a typed trap has the members of a `QuadratureLaw` as well.

        >>> import symentropy as se
        >>> print(f"{se.SechPower().entropy(y0=2, t1=0.5, t2=1).cdf(0):.6f}")
        0.259086
        """
        law = self._entropy(self._start(y0, cov0), (t1, t2), kind, (density, method, options), closed)
        if law.density == "product" and not self._equation.is_linear:  # for a linear force it is exact
            warn_if_poor(law)
        return law

    def heat(  # type: ignore[override]
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        bath: object = None,
        closed: Closed | None = None,
        tolerance: OnePoint | None = None,
    ) -> ExactLaw | QuadratureLaw:
        """The law of the heat given off, ∫A∘dY less any rise of the kinetic energy, in kT.

        With a volatility it is the entropy of the medium, and a warning says so.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t1, t2 : the window of time. t2 may be inf if the model has an equilibrium.
        bath : the number of one coordinate's bath, from 1. By default the heat is that of all.
        closed : as for `work`. A jump gives off no heat, so it changes nothing.
        tolerance : the error allowed in the cdf. By default it is 1e-6 if driven, and above one dimension 1e-3.

        >>> import symentropy as se
        >>> print(f"{se.DryFriction().heat(y0=3, t1=0, t2='inf').mean():.6f}")
        2.000000
        """
        start, asked = self._start(y0, cov0), self._quantities.heat(read_window(t1, t2), bath=bath, closed=closed)
        law: QuadratureLaw = self._law_of(start, asked, options=with_tolerance(tolerance))
        return law

    def approximation_gap(self, y0: object, t1: object, t2: object) -> tuple[float, float]:
        """The greatest difference between the cdfs under the product and the exact density, and where it is.

        Parameters
        ----------
        y0 : the point at which the particle starts.
        t1, t2 : the window of time.

        The product is exact for a linear force, and right at both ends of time, but it can be far off between them. The
        gap is largest where the law is narrow, since a small shift then moves much probability. The product's total
        `mass` is not one, and its law is normalised. That law warns if its mass or its M(−1) is off by 0.02, as one of
        them is for every gap above 0.05 here; or if it is too narrow for those signs to tell.

        `make sweep` measures these gaps and masses for the paper's examples, in two windows. Above one dimension the
        gaps are good to about 0.002.

            model                             y0          [1/8, 1/4]     [1/2, 1]
                                                          gap    mass    gap    mass
            dry friction                      0           0.109  0.86    0.293  0.86
            dry friction                      1           0.054  1.06    0.065  1.06
            dry friction                      2           0.048  0.98    0.078  0.96
            sech-power                        0           0.053  0.97    0.307  0.97
            sech-power                        1           0.034  1.03    0.044  1.03
            sech-power                        2           0.049  0.98    0.039  0.97
            Student t                         0           0.067  0.96    0.060  0.93
            Student t                         1           0.040  1.02    0.044  1.02
            Student t                         2           0.024  1.04    0.025  1.08
            double well                       0           0.077  1.17    0.125  1.16
            double well                       1.5         0.227  0.86    0.392  0.71
            double well                       3           0.011  1.07    0.188  0.81
            Student t, ν = 30, a = (1, 2)     (0, 0)      0.006  0.98    0.045  0.98
            Student t, ν = 30, a = (1, 2)     (1, 1)      0.002  1.01    0.010  1.01
            Student t, ν = 3, a = (1, 2)      (0, 0)      0.049  0.87    0.194  0.84
            Student t, ν = 3, a = (1, 2)      (1, 1)      0.013  1.07    0.054  1.05
            Student t, ν = 3, a = (1, 2)      (2, 2)      0.047  0.89    0.039  0.82
            Student t, ν = 3, a = (1, 2, 3)   (0, 0, 0)   0.040  0.76    0.314  0.74
            Student t, ν = 3, a = (1, 2, 3)   (1, 1, 1)   0.005  1.06    0.049  1.01
            (y1^2 - 1)^2 + (y2 - y1/2)^2      (0, 0)      0.071  1.33    0.311  1.64
            (y1^2 - 1)^2 + (y2 - y1/2)^2      (1, 0)      0.025  0.87    0.179  1.40

        >>> import symentropy as se
        >>> print(f"{se.DryFriction().approximation_gap(y0=2, t1=0.5, t2=1)[0]:.3f}")
        0.078
        """
        for name, law in [("exact", "the exact law"), ("product", "the product approximation")]:
            if name not in table.densities_of(self._equation):
                raise ParameterError(f"the gap needs {law}, and there is none for {self._equation.description}")
        options = {"tolerance": _GAP_TOLERANCE} if self.dimension > 1 else {}
        product = self._entropy(self._start(y0, None), (t1, t2), None, ("product", None, options))
        return largest_gap(self.entropy(y0, t1, t2, density="exact"), product)
