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
        # SciPy takes the cdf for zero at the lower end, so an atom there must lie inside.
        ends = np.array(law.support())
        ends = np.where(np.isin(ends, [value for value, _ in law.atoms]), np.nextafter(ends, [-np.inf, np.inf]), ends)
        self.support = {"endpoints": tuple(ends.tolist()), "inclusive": (False, False)}
        self.pdf, self.logpdf, self.cdf, self.logcdf = law.pdf, law.logpdf, law.cdf, law.logcdf
        self.ccdf, self.logccdf, self.icdf, self.iccdf = law.sf, law.logsf, law.ppf, law.isf

    def moment(self, order: int, kind: str = "raw") -> np.float64:
        return np.float64(moments.moment(self.evaluator, order, kind))

    def entropy(self) -> np.float64:
        return np.float64(self.law.entropy())

    def sample(self, shape: tuple[int, ...], *, rng: np.random.Generator | None) -> Any:
        return self.law.rvs(shape, rng)


def random_variable(law: object, evaluator: Evaluator) -> Any:
    """The random variable that has this law."""
    return stats.make_distribution(Symentropy(law, evaluator))()
