"""What every law can do, given its log-density, its logit and its cumulants."""

from __future__ import annotations

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.numerics.quantiles import invert_logit

MAX_SAMPLES = 10**8
_BLOCK = 1 << 15  # elementwise passes over this many numbers stay in cache


class Law(ABC):
    """A distribution on the line, with the methods of a frozen SciPy distribution.

    Points may be arrays of any shape. A NaN point gives NaN, and ±inf give the limits.
    """

    #: What the law is of, in a few words.
    label = "law"

    @abstractmethod
    def _log_density(self, points: Floats) -> Floats:
        """ln of the pdf on a flat array, as a new array."""

    @abstractmethod
    def _logit(self, points: Floats) -> Floats:
        """ln(cdf / sf) on a flat array, as a new array."""

    @abstractmethod
    def _mgf(self, points: Any) -> Any:
        """The mgf on a flat array, real or complex."""

    @abstractmethod
    def _cumulant(self, n: int) -> float: ...

    def _log_density_and_logit(self, points: Floats) -> tuple[Floats, Floats]:
        return self._log_density(points), self._logit(points)

    def _resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        """A law that is right only in absolute terms refuses here the logarithms that it cannot vouch for."""
        return logs

    def _sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self._quantiles(generator.logistic(size=count))

    def _quantiles(self, logits: Floats) -> Floats:
        return invert_logit(self._log_density_and_logit, logits, self.mean(), self.std(), self.support())

    def pdf(self, s: object) -> Any:
        """The density. It is inf at a spike."""
        return _elementwise(s, self._log_density, lambda logs, _: np.exp(logs))

    def logpdf(self, s: object) -> Any:
        """ln of the density."""
        return _elementwise(s, self._log_density, self._resolved)

    def cdf(self, s: object) -> Any:
        """P(S ≤ s)."""
        return _elementwise(s, self._logit, lambda logit, _: _logistic(logit))

    def sf(self, s: object) -> Any:
        """P(S > s)."""
        return _elementwise(s, self._logit, lambda logit, _: _logistic(-logit))

    def logcdf(self, s: object) -> Any:
        """ln P(S ≤ s)."""
        return _elementwise(s, self._logit, lambda logit, x: self._resolved(_log_logistic(logit), x))

    def logsf(self, s: object) -> Any:
        """ln P(S > s)."""
        return _elementwise(s, self._logit, lambda logit, x: self._resolved(_log_logistic(-logit), x))

    def logit(self, s: object) -> Any:
        """ln(cdf / sf), which shows both tails at once."""
        return _elementwise(s, self._logit, lambda logit, x: np.copysign(self._resolved(-np.abs(logit), x), logit))

    def ppf(self, p: object) -> Any:
        """The point at which the cdf is p."""
        return _elementwise(p, lambda flat: self._quantiles(self._logit_of("p", flat)), name="p")

    def isf(self, p: object) -> Any:
        """The point at which the sf is p."""
        return _elementwise(p, lambda flat: self._quantiles(-self._logit_of("p", flat)), name="p")

    def _logit_of(self, name: str, p: Floats) -> Floats:
        for wrong in p[(p < 0) | (p > 1)][:1]:
            raise ParameterError(f"{name} must lie in [0, 1], not {wrong}")
        with np.errstate(divide="ignore"):
            return np.subtract(self._resolved(np.log(p)), self._resolved(np.log1p(-p)))

    def median(self) -> float:
        """The point with half of the probability on each side."""
        return float(self.ppf(0.5))

    def interval(self, confidence: object) -> tuple[Any, Any]:
        """The interval that holds this probability, and leaves equal tails."""
        level = inputs.points("confidence", confidence)
        for wrong in level[(level < 0) | (level > 1)][:1]:
            raise ParameterError(f"confidence must lie in [0, 1], not {wrong}")
        return self.ppf((1 - level) / 2), self.isf((1 - level) / 2)

    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""
        return -math.inf, math.inf

    @property
    def spikes(self) -> tuple[float, ...]:
        """The points at which the density is known to be infinite."""
        return ()

    def mgf(self, lam: Any) -> Any:
        """E exp(λS), for real or complex λ. It is inf where the expectation diverges."""
        given = np.asarray(lam) if np.iscomplexobj(lam) else inputs.points("lam", lam)
        return self._mgf(given.ravel()).reshape(given.shape)[()]

    def cumulant(self, n: int) -> float:
        """The n-th cumulant: the mean, the variance, and so on."""
        return self._cumulant(inputs.whole("n", n, 1, inputs.MAX_CUMULANT))

    def mean(self) -> float:
        """The expected value."""
        return self._cumulant(1)

    def var(self) -> float:
        """The variance."""
        return self._cumulant(2)

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random draws. `random_state` is a seed or a numpy generator."""
        shape, generator = sample_plan(size, random_state)
        return self._sample(math.prod(shape), generator).reshape(shape)[()]

    def to_scipy(self) -> Any:
        """The law as a SciPy random variable, from `scipy.stats.make_distribution`."""
        from symentropy.laws.scipy_bridge import random_variable

        return random_variable(self)

    def plot(
        self, *others: Law, axes: Any = None, span: object = None, path: Any = None, label: str | None = None
    ) -> Any:
        """Draw the pdf beside the logit of the cdf, with any other laws over it, and return the two axes.

        `axes` is a pair of matplotlib axes to draw on, or one for the pdf alone. With `path` the figure
        is written there, as PNG, PDF or SVG, and no display is needed.
        """
        from symentropy.laws.plots import plot

        return plot([self, *others], axes, span, path, label)

    def _repr_html_(self) -> str:
        cells = {"mean": self.mean(), "standard deviation": self.std()} | dict(zip(["spike"], self.spikes))
        rows = "".join(f"<tr><th>{name}</th><td>{value:.4g}</td></tr>" for name, value in cells.items())
        return f"<table><caption>{html.escape(self.label)}</caption>{rows}</table>"

    def __repr__(self) -> str:
        return f"<{self.label}>"


def sample_plan(size: Any, random_state: Any) -> tuple[tuple[int, ...], np.random.Generator]:
    """The shape of a sample, and the generator to draw it from."""
    lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
    shape = tuple(inputs.whole("size", length, 0, MAX_SAMPLES) for length in lengths)
    inputs.whole("size", math.prod(shape), 0, MAX_SAMPLES)
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    try:
        return shape, np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ParameterError("random_state must be a non-negative integer or a numpy generator") from None


def _elementwise(
    given: object,
    evaluate: Callable[[Floats], Floats],
    finish: Callable[[Floats, Floats], Floats] = lambda values, _: values,
    name: str = "s",
) -> Any:
    points = inputs.points(name, given)
    flat = np.ascontiguousarray(points).ravel()
    values = evaluate(flat)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        for start in range(0, values.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            values[block] = finish(values[block], flat[block])
    return values.reshape(points.shape)[()]


def _logistic(logit: Floats) -> Floats:
    odds = np.exp(np.minimum(logit, 40))  # beyond this the result rounds to one
    return np.asarray(odds / (1 + odds))


def _log_logistic(logit: Floats) -> Floats:
    return np.asarray(np.minimum(logit, 0) - np.log1p(np.exp(-np.abs(logit))))
