"""The entropy laws that are found by quadrature or by the double sum, tied to their models."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Exact, Floats
from symentropy.methods.double_sum.stratified import Sampler, Settings, StratifiedLaw
from symentropy.methods.equilibrium.space import SpaceProduct
from symentropy.methods.level_sets.joint import Passage
from symentropy.methods.level_sets.level_set_estimate import QuadratureLaw
from symentropy.methods.transitions.densities import Density

if TYPE_CHECKING:
    from symentropy.methods.level_sets.precise_rectangles import NonlinearReference
    from symentropy.models.nonlinear import NonlinearModel


class Subject(Protocol):
    """What a law is the law of."""

    @property
    def label(self) -> str: ...

    @property
    def density(self) -> str: ...

    def delta_s(self, y1: object, y2: object) -> Any: ...


@dataclass(frozen=True)
class Observed:
    """A passage of a nonlinear model, in the caller's coordinates."""

    model: NonlinearModel
    transition: Density | SpaceProduct
    start: Floats
    tau1: float
    tau2: float
    density: str
    label: str

    def delta_s(self, y1: object, y2: object) -> Any:
        first, second = map(self.model._to_field, self.model._positions(y1=y1, y2=y2))
        with np.errstate(invalid="ignore", over="ignore"):
            a, b = (
                self.transition.log_g(self.tau1, first, self.start),
                self.transition.log_g(self.tau2, second, self.start),
            )
            return (a - b)[()]


class EntropyOf:
    """What an entropy law adds to a law."""

    def _describe(self, subject: Subject) -> None:
        self._subject, self.label = subject, subject.label
        #: "exact", or "product" for the paper's approximation.
        self.density = subject.density

    def delta_s(self, y1: object, y2: object) -> Any:
        """The entropy produced by observed passages from y1 at t1 to y2 at t2."""
        return self._subject.delta_s(y1, y2)

    def reference(self, digits: int = 20) -> NonlinearReference:
        """High-precision values exist only for method='quadrature' in one dimension."""
        raise AccuracyError(
            "there are no reference values for a binned law: they need one dimension, and the default method"
        )


class StratifiedEntropy(EntropyOf, StratifiedLaw):
    """The law of entropy production by the paper's double sum."""

    def __init__(self, sampler: Sampler, settings: Settings, subject: Subject) -> None:
        super().__init__(sampler, settings)
        self._describe(subject)


class LineEntropy(EntropyOf, QuadratureLaw):
    """The law of entropy production in one dimension, by quadrature."""

    def __init__(self, passage: Passage, observed: Observed, exact: tuple[Exact, Exact, Exact]) -> None:
        """`exact` is the start, κt₁ and κ(t₂ − t₁)."""
        super().__init__(passage)
        self._describe(observed)
        self._model, self._exact = observed.model, exact

    def reference(self, digits: int = 20) -> NonlinearReference:
        """The cdf, sf and mean in mpmath numbers, to at most 30 digits, if the density has a closed form."""
        from symentropy.methods.level_sets.precise_joint import ExactPassage
        from symentropy.methods.level_sets.precise_rectangles import NonlinearReference

        precise = self._model._precise(self.density)
        if isinstance(precise, str):
            raise AccuracyError(f"there are no reference values for this law: {precise}")
        return NonlinearReference(ExactPassage(self._passage, precise, *self._exact), digits)
