"""A law as one of SciPy's random variables."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from symentropy.laws import moments
from symentropy.numerics.evaluator import Evaluator


class Symentropy:
    """What `make_distribution` reads: a hashable object, with the support as data. SciPy shows its name.

    SciPy would integrate any moment or entropy that it is not given, and would miss the spike.
    """

    __make_distribution_version__ = "1.16.0"
    parameters = ()

    def __init__(self, law: Any, evaluator: Evaluator) -> None:
        self.law, self.evaluator = law, evaluator
        self.support = {"endpoints": law.support(), "inclusive": (False, False)}
        self.pdf, self.logpdf, self.cdf, self.logcdf = law.pdf, law.logpdf, law.cdf, law.logcdf
        self.ccdf, self.logccdf, self.icdf, self.iccdf = law.sf, law.logsf, law.ppf, law.isf

    def moment(self, order: int, kind: str = "raw") -> np.float64:
        return np.float64(moments.moment(self.evaluator, order, kind))

    def entropy(self) -> np.float64:
        return np.float64(self.evaluator.differential_entropy())

    def sample(self, shape: tuple[int, ...], *, rng: np.random.Generator | None) -> Any:
        return self.law.rvs(shape, rng)


def random_variable(law: object, evaluator: Evaluator) -> Any:
    """The random variable that has this law."""
    return stats.make_distribution(Symentropy(law, evaluator))()
