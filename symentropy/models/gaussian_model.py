"""What every model with a linear force offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Literal, Unpack, overload

from symentropy import inputs
from symentropy.laws.approximate import DoubleSumLaw
from symentropy.laws.gaussian import GaussianLaw
from symentropy.models import routes
from symentropy.models.dynamics import Dynamics
from symentropy.models.quantities import KINDS, Entropy, Kind, read_window
from symentropy.models.question import DoubleSumOptions, Question
from symentropy.models.starts import read_start


class GaussianModel(ABC):
    """A model whose positions are jointly normal."""

    _dynamics: Dynamics

    @abstractmethod
    def _describe(self) -> str:
        """Its name and its parameters."""

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._dynamics.dimension

    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: Kind = "total",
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
        kind: Kind = "total",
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
        kind: str = "total",
        density: str | None = None,
        method: str | None = None,
        **options: Any,
    ) -> Any:
        """The law of the entropy produced in [t1, t2], from y0 or from a normal start of covariance cov0.

        `kind` is "total" (the paper's first definition) or "excess" (ln g₁/g₂). They differ only without
        detailed balance. t1 may be 0 if cov0 is positive definite, and t2 may be inf if there is an equilibrium.
        method="stratified" gives the paper's double sum in place of the exact law, as a cross-check.
        """
        start = read_start(y0, cov0, self.dimension)
        quantity = Entropy(read_window(t1, t2, start), inputs.choice("kind", kind, KINDS))
        return routes.answer(Question(self._describe, self._dynamics, start, quantity), density, method, options)
