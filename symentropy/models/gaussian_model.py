"""What every model with a linear force offers."""

from __future__ import annotations

from typing import Any, Literal, Unpack, overload

from symentropy.laws.approximate import DoubleSumLaw
from symentropy.laws.gaussian import GaussianLaw
from symentropy.laws.model_law import ExactLaw
from symentropy.models.model import DoubleSumOptions, Model
from symentropy.problem.quantities import Kind


class GaussianModel(Model):
    """A model whose positions are jointly normal."""

    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: Literal["total", "excess"] | None = None,
        density: Literal["exact"] | None = None,
        method: Literal["inversion"] | None = None,
    ) -> GaussianLaw: ...
    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: Kind,
        density: Literal["exact"] | None = None,
        method: Literal["inversion"] | None = None,
    ) -> ExactLaw: ...
    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: Kind | None = None,
        density: Literal["exact"] | None = None,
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
        """The law of the entropy produced in a window of time.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t1, t2 : the window of time. t1 may be 0 if the start has a density, and t2 inf if there is an equilibrium.
        kind : "total" (the paper's first definition), "excess" (ln g₁/g₂) or "path" (the heat, plus ln f₁/f₂). They
            differ only without detailed balance, and then only "path" sees the steady current. The first is default.
        density : "exact", which is the only one that a linear force needs.
        method : "inversion", which is exact, or "stratified", the paper's double sum, as a cross-check.
        options : for the double sum, n, points, bins, span and shift.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck(1).entropy(y0=1, t1=0.125, t2=0.25).cdf(0):.6f}")
        0.224894
        """
        return self._entropy(self._start(y0, cov0), (t1, t2), kind, (density, method, options))
