"""The entropy law of a nonlinear model in several dimensions. It is apart because SciPy's Sobol is slow to import."""

from __future__ import annotations

from symentropy.laws.approximate import EntropyOf, Subject
from symentropy.methods.sampling.importance import SampledLaw, SpacePassage


class SpaceEntropy(EntropyOf, SampledLaw):
    """The law of entropy production under the product approximation, by importance sampling."""

    def __init__(self, passage: SpacePassage, tolerance: float, subject: Subject) -> None:
        super().__init__(passage, tolerance)
        self._describe(subject)
