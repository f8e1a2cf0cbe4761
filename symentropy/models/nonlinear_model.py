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
from symentropy.models import routes
from symentropy.models.model import Model
from symentropy.models.parts.dynamics import ForceDynamics
from symentropy.models.parts.quantities import Heat, Kind, read_window
from symentropy.models.parts.question import DensityName, DoubleSumOptions
from symentropy.points import ManyPoints, OnePoint, masked_like, position_mask, positions, rounded_points

_Points = OnePoint | ManyPoints
#: In several dimensions the product's side of a gap is sampled to this, which even deep wells allow.
_GAP_TOLERANCE = 2e-3


class NonlinearModel(Model):
    """dY = κA(Y) dt + √(2κ) dW, for any force A."""

    name: str
    _dynamics: ForceDynamics

    def __init__(self, dynamics: ForceDynamics, parameters: Mapping[str, object]) -> None:
        """`parameters` are those that a label shows, apart from kappa."""
        self._dynamics, self._parameters = dynamics, parameters

    def _describe(self) -> str:
        model = labelled(self.name, self._parameters)
        return model if self._dynamics.kappa == 1 else labelled(model, {"kappa": self._dynamics.kappa})

    def __repr__(self) -> str:
        return f"<{self._describe()}>"

    @property
    def kappa(self) -> float:
        """The rate constant: time enters only as κt."""
        return float(self._dynamics.kappa)

    @property
    def theta(self) -> float | Floats:
        """The stationary mean of A², or in several dimensions of AAᵀ."""
        return self._dynamics.mean_square_force

    @property
    def stationary_mean(self) -> float | Floats:
        """The mean of the stationary density."""
        return self._dynamics.stationary_mean

    @overload
    def log_stationary_density(self, y: OnePoint) -> float: ...
    @overload
    def log_stationary_density(self, y: ManyPoints) -> Floats: ...
    def log_stationary_density(self, y: object) -> Any:
        """ln of the density that the process settles to."""
        (places,) = positions(self.dimension, y=y)
        return masked_like(self._log_stationary(places), position_mask(self.dimension, y))

    @overload
    def stationary_density(self, y: OnePoint) -> float: ...
    @overload
    def stationary_density(self, y: ManyPoints) -> Floats: ...
    def stationary_density(self, y: _Points) -> Any:
        """The density that the process settles to."""
        return np.exp(self.log_stationary_density(y))

    def _log_stationary(self, places: Floats) -> Floats:
        with np.errstate(all="ignore"):
            at_finite = self._dynamics.log_stationary(np.where(np.isinf(places), 0, places))
        return np.where(np.isinf(places).any(axis=-1), -np.inf, at_finite)

    @overload
    def log_transition_density(  # type: ignore[overload-overlap]
        self, t: OnePoint, y: OnePoint, y0: OnePoint, *, density: DensityName | None = None
    ) -> float: ...
    @overload
    def log_transition_density(
        self, t: _Points, y: _Points, y0: _Points, *, density: DensityName | None = None
    ) -> Floats: ...
    def log_transition_density(self, t: object, y: object, y0: object, *, density: str | None = None) -> Any:
        """ln of the density of being at y at the time t, after starting from y0 at time zero.

        The arguments broadcast.
        """
        return self._log_transition(density, False, t, y, y0)

    @overload
    def transition_density(  # type: ignore[overload-overlap]
        self, t: OnePoint, y: OnePoint, y0: OnePoint, *, density: DensityName | None = None
    ) -> float: ...
    @overload
    def transition_density(
        self, t: _Points, y: _Points, y0: _Points, *, density: DensityName | None = None
    ) -> Floats: ...
    def transition_density(self, t: object, y: object, y0: object, *, density: str | None = None) -> Any:
        """The density of being at y a time t after starting from y0: "exact", or the paper's "product"."""
        return np.exp(self._log_transition(density, True, t, y, y0))

    def _log_transition(self, density: str | None, may_underflow: bool, t: object, y: object, y0: object) -> Any:
        name = routes.density_name(self._dynamics, density)
        times, (ends, starts) = rounded_points("t", t), positions(self.dimension, y=y, y0=y0)
        if np.ma.filled(masked_like(np.asarray(~(times > 0)), t), False).any():
            raise ParameterError("t must be positive")
        if np.isinf(starts).any():
            raise ParameterError("y0 must be finite")
        try:
            times, ends, starts = np.broadcast_arrays(times[..., None], ends, starts)
        except ValueError:
            raise ParameterError("the shapes of t and y do not match") from None
        times, is_nowhere = times[..., 0], np.isinf(ends).any(axis=-1)
        values = np.where(np.isnan(times), np.nan, -np.inf)
        for time in np.unique(times[~np.isnan(times) & ~is_nowhere]):
            at = (times == time) & ~is_nowhere
            with np.errstate(all="ignore"):
                values[at] = self._dynamics.log_transition(name, time, ends[at], starts[at], may_underflow)
        return masked_like(values, t, position_mask(self.dimension, y), position_mask(self.dimension, y0))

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
        **options: Any,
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
        if law.density == "product" and len(self._views) == 1:  # for a linear force it is exact
            warn_if_poor(law)
        return law

    def heat(  # type: ignore[override]
        self, y0: object, t1: object, t2: object, *, cov0: object = None, tolerance: OnePoint | None = None
    ) -> ExactLaw | QuadratureLaw:
        """The law of the heat given off in [t1, t2], in kT. `tolerance` is as for `entropy`."""
        options = {} if tolerance is None else {"tolerance": tolerance}
        law: QuadratureLaw = self._law(self._start(y0, cov0), Heat(read_window(t1, t2, True)), None, None, options)
        return law

    def work(self, y0: object, t1: object, t2: object, *, cov0: object = None) -> ExactLaw | QuadratureLaw:  # type: ignore[override]
        """The law of the work that the protocol does in [t1, t2], in kT. It is zero if nothing changes in time."""
        return super().work(y0, t1, t2, cov0=cov0)

    def approximation_gap(self, y0: object, t1: object, t2: object) -> tuple[float, float]:
        """The greatest difference between the cdfs under the product and the exact density, and where it is."""
        for name, law in [("exact", "the exact law"), ("product", "the product approximation")]:
            if name not in routes.densities_of(self._dynamics):
                raise ParameterError(f"the gap needs {law}, and there is none for {self._dynamics.description}")
        options = {"tolerance": _GAP_TOLERANCE} if self.dimension > 1 else {}
        product = self._entropy(self._start(y0, None), (t1, t2), None, ("product", None, options))
        return largest_gap(self.entropy(y0, t1, t2, density="exact"), product)
