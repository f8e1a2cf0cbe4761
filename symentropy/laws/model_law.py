"""What the law of a model's quantity has, beyond any law."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, overload

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.labels import QUANTITY_LABELS
from symentropy.laws.law import Law
from symentropy.laws.precise import ExactReference
from symentropy.laws.readout import Readout
from symentropy.points import ManyPoints, OnePoint, masked_like, position_mask, positions

OfPairs: TypeAlias = Callable[[Floats, Floats], Floats]


class Subject(NamedTuple):
    """What a law is the law of."""

    describe: Callable[[], str]
    #: What stands for the quantity on an axis.
    symbol: str
    density: str
    dimension: int
    #: The quantity for pairs of the caller's positions, whose coordinates lie along a last axis; if they fix it.
    of_pairs: OfPairs | None
    #: The same for times and paths, as the caller gives them.
    observe: Callable[[object, object], Floats]


class ModelLaw(Law, ABC):
    """The law of a quantity of a model."""

    _subject: Subject

    @property
    def density(self) -> str:
        """Which transition density it rests on: "exact", or "product" for the paper's approximation."""
        return self._subject.density

    @property
    def dimension(self) -> int:
        """The number of coordinates of a position."""
        return self._subject.dimension

    @property
    def axis_label(self) -> str:
        return QUANTITY_LABELS[self.symbol]

    @property
    def obeys_a_theorem(self) -> bool:
        return self.symbol != "Q"

    def _repr_html_(self) -> str:
        caveat = "<p>Its error leaves out that of the product approximation.</p>" if self.density == "product" else ""
        return super()._repr_html_() + caveat

    @property
    def symbol(self) -> str:
        return self._subject.symbol

    @overload
    def delta_s(self, y1: OnePoint, y2: OnePoint) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def delta_s(self, y1: OnePoint | ManyPoints, y2: OnePoint | ManyPoints) -> Floats: ...
    def delta_s(self, y1: object, y2: object) -> Any:
        """The quantity, for observed passages from y1 at t1 to y2 at t2."""
        if self._subject.of_pairs is None:
            raise ParameterError("this quantity depends on the whole path, and not only on its two ends")
        dimension = self._subject.dimension
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.asarray(self._subject.of_pairs(*positions(dimension, y1=y1, y2=y2)))
        return masked_like(values, position_mask(dimension, y1), position_mask(dimension, y2))

    def observe(self, times: ManyPoints, paths: ManyPoints) -> Floats:
        """Each path's value of the quantity. It is NaN for a path that lacks a position which the quantity needs.

        `paths` has the shape (size, len(times)), with a last axis for the coordinates above one dimension. The times
        are counted from the start, and must include t1 and t2. Between them, they must be close if the quantity
        depends on the whole path.
        """
        return self._subject.observe(times, paths)

    @abstractmethod
    def readout(self) -> Readout:
        """Its figures as the command line prints them, with no more digits than are right."""


class ExactLaw(ModelLaw):
    """The law of a quantity of a linear model. It is right in relative terms, however far out."""

    #: A bound on the error of its cdf, for a caller who does not know which method a law came from.
    error: float = 1e-10

    def error_at(self, s: OnePoint) -> float:
        """The same bound."""
        return self.error

    @abstractmethod
    def reference(self, digits: int | None = None) -> ExactReference:
        """The same law in mpmath numbers, with this many correct significant digits."""
