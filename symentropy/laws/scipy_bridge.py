"""A law as one of SciPy's random variables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

if TYPE_CHECKING:
    from symentropy.laws.law import Law


class Symentropy:
    """What `make_distribution` reads: a hashable object, with the support as data. SciPy shows its name."""

    __make_distribution_version__ = "1.16.0"
    parameters = ()

    def __init__(self, law: Law) -> None:
        self.law = law
        self.support = {"endpoints": law.support(), "inclusive": (False, False)}
        self.pdf, self.logpdf, self.cdf, self.logcdf = law.pdf, law.logpdf, law.cdf, law.logcdf
        self.ccdf, self.logccdf, self.icdf, self.iccdf = law.sf, law.logsf, law.ppf, law.isf

    def moment(self, order: int, kind: str = "raw") -> float | None:
        """The moments that are cumulants. SciPy derives or integrates the rest."""
        if (kind, order) in [("raw", 1), ("central", 2), ("central", 3)]:
            return np.float64(self.law.cumulant(order))
        return None

    def sample(self, shape: tuple[int, ...], *, rng: Any) -> Any:
        return self.law.rvs(shape, rng)


def random_variable(law: Law) -> Any:
    """The random variable that has this law."""
    return stats.make_distribution(Symentropy(law))()
