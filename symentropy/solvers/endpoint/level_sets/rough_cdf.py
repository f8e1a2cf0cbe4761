"""A rough cdf, from point masses. It tells a grid how rare each value is, and where to test itself."""

from __future__ import annotations

import numpy as np

from symentropy.inputs import Floats

#: One point is kept for each step of this size in the logit.
_GRAIN = 0.05
#: Stands for a probability of zero, in a logarithm.
_TINY = 1e-300


class RoughCdf:
    """Each tail is right to within a small factor, however far out."""

    def __init__(self, values: Floats, masses: Floats, least_scale: float) -> None:
        order, self._least_scale = np.argsort(values), least_scale
        values, masses = values[order], np.maximum(masses[order], _TINY)
        logits = np.log(np.cumsum(masses) - masses / 2) - np.log(np.cumsum(masses[::-1])[::-1] - masses / 2)
        _, kept = np.unique(np.round(logits / _GRAIN), return_index=True)
        self._values, self._logits = values[kept], logits[kept]

    def rarity(self, s: Floats) -> Floats:
        """The smaller of the two tails."""
        return np.asarray(1 / (1 + np.exp(np.abs(np.interp(s, self._values, self._logits)))))

    def places(self, logits: Floats) -> Floats:
        """The quantiles at these logits."""
        return np.asarray(np.interp(logits, self._logits, self._values))

    @property
    def median(self) -> float:
        return float(self.places(np.zeros(1))[0])

    @property
    def scale(self) -> float:
        """The width of the bulk, which no rare event can inflate. If that is an atom, the width of more."""
        widths = [np.ptp(self.places(np.array([-logit, logit]))) / 2 for logit in (1.5, 5, 15, 100)]
        return max(float(next(filter(None, widths), 0)), self._least_scale)
