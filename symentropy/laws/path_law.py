"""The law of a quantity that depends on the whole path of a linear model."""

from __future__ import annotations

from symentropy.inversion.any_cgf.cached_cgf import Cgf
from symentropy.inversion.any_cgf.inverted_cgf import InvertedCgf
from symentropy.inversion.any_cgf.precise_cgf import PreciseCgf
from symentropy.laws.model_law import ExactLaw, Subject
from symentropy.laws.precise import ExactReference
from symentropy.laws.readout import Readout, RelativeReadout


class PathLaw(ExactLaw):
    """A law with infinitely many chi-square terms and no spike, as a curl or a smooth change of stiffness gives."""

    _evaluator: InvertedCgf

    def __init__(self, cgf: Cgf, subject: Subject) -> None:
        super().__init__(InvertedCgf(cgf), subject.describe)
        self._subject, self._max_digits = subject, cgf.max_digits

    def reference(self, digits: int | None = None) -> ExactReference:
        values = PreciseCgf(self._evaluator, self._digits_within_the_start(digits, self._max_digits))
        return ExactReference(values, self._describe)

    def readout(self) -> Readout:
        return RelativeReadout(self, (), self.reference, self._evaluator.known.cgf.tolerance)
