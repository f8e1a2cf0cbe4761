"""The distribution of the position at one time, as users get it. Any such state may be the start of a model."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, cast, overload

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.law import Seed, Size, check_probabilities, drawn, logistic
from symentropy.numerics.matrices import dense
from symentropy.numerics.quantiles import invert_logit
from symentropy.points import (
    ManyPoints,
    OnePoint,
    masked_like,
    of_probability,
    position_mask,
    positions,
    rounded_points,
)
from symentropy.problem.distributions import Distribution

if TYPE_CHECKING:
    from symentropy.laws.nonlinear_references import StateReference
    from symentropy.laws.precise import NormalStateReference
    from symentropy.solvers.many_digits.states import StateValues

_ManyDigitSolver = Callable[[Distribution, object], "StateValues"]


class _OfPosition(Protocol):
    """A method of positions. One number gives one value, and an array an array."""

    @overload
    def __call__(self, y: OnePoint) -> float: ...
    @overload
    def __call__(self, y: ManyPoints) -> Floats: ...


def of_position(method: Callable[..., object]) -> _OfPosition:
    """Tell a type checker that a method gives a float for one position, and an array for many."""
    return cast("_OfPosition", method)


class State:
    """The distribution of the position, from a model's `state(y0, t)` or `stationary()`.

    In several dimensions the coordinates of a point lie along the last axis. On a ring the density repeats, while the
    cdf, the moments and the draws are of the turn that begins at zero.

    >>> import symentropy as se
    >>> state = se.OrnsteinUhlenbeck(theta=1).state(y0=2, t=1)
    >>> print(f"{state.mean():.4f} {state.var():.4f} {state.cdf(0):.4f}")
    0.7358 0.8647 0.2144
    """

    def __init__(self, distribution: Distribution, name: str, model_label: str, precise: _ManyDigitSolver) -> None:
        self._distribution, self._name, self._model_label, self._precise = distribution, name, model_label, precise

    def __repr__(self) -> str:
        return f"<{self._name} of {self._model_label}>"

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._distribution.dimension

    def mean(self) -> Any:
        """The mean position: a number in one dimension, and otherwise a vector.

        >>> import symentropy as se
        >>> se.Brownian(mu=0, sigma=1).state(y0=0, t=4).mean()
        0.0
        """
        return number_or_array(self._distribution.mean_vector())

    def cov(self) -> Any:
        """The covariance matrix of the position, or in one dimension its variance.

        >>> import symentropy as se
        >>> se.Brownian(mu=0, sigma=1).state(y0=0, t=4).cov()
        4.0
        """
        return number_or_array(dense(self._distribution.covariance_matrix()))

    def var(self) -> Any:
        """The variance of each coordinate.

        >>> import symentropy as se
        >>> se.Brownian(mu=0, sigma=1).state(y0=0, t=4).var()
        4.0
        """
        covariance = self._distribution.covariance_matrix()
        return number_or_array(covariance if covariance.ndim == 1 else covariance.diagonal())

    @of_position
    def logpdf(self, y: object) -> Any:
        """ln of the density.

        Parameters
        ----------
        y : positions of any shape.

        >>> import symentropy as se
        >>> print(f"{se.Brownian(mu=0, sigma=1).state(y0=0, t=4).logpdf(2):.6f}")
        -2.112086
        """
        return self._log_density(y, False)

    @of_position
    def pdf(self, y: object) -> Any:
        """The density.

        Parameters
        ----------
        y : positions of any shape.

        >>> import symentropy as se
        >>> print(f"{se.Brownian(mu=0, sigma=1).state(y0=0, t=4).pdf(2):.6f}")
        0.120985
        """
        return np.exp(self._log_density(y, True))

    def _log_density(self, y: object, may_underflow: bool) -> Any:
        (places,) = positions(self.dimension, y=y)
        values, is_finite = np.where(np.isinf(places).any(axis=-1), -np.inf, np.nan), np.isfinite(places).all(axis=-1)
        with np.errstate(all="ignore"):
            values[is_finite] = self._distribution.log_density(places[is_finite], may_underflow)
        return masked_like(values, position_mask(self.dimension, y))

    @of_position
    def cdf(self, y: object) -> Any:
        """The probability that the position is at most y, in one dimension.

        Parameters
        ----------
        y : positions of any shape.

        >>> import symentropy as se
        >>> print(f"{se.Brownian(mu=0, sigma=1).state(y0=0, t=4).cdf(2):.6f}")
        0.841345
        """
        return self._elementwise("y", y, lambda flat: logistic(self._distribution.logit(flat)))

    @of_position
    def sf(self, y: object) -> Any:
        """The probability that the position is above y, in one dimension.

        Parameters
        ----------
        y : positions of any shape.

        >>> import symentropy as se
        >>> print(f"{se.Brownian(mu=0, sigma=1).state(y0=0, t=4).sf(2):.6f}")
        0.158655
        """
        return self._elementwise("y", y, lambda flat: logistic(-self._distribution.logit(flat)))

    @of_probability
    def ppf(self, p: object) -> Any:
        """The position at which the cdf is p, in one dimension.

        Parameters
        ----------
        p : probabilities of any shape. SciPy's name for them, q, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.Brownian(mu=0, sigma=1).state(y0=0, t=4).ppf(0.975):.6f}")
        3.919928
        """
        return self._elementwise("p", p, self._quantiles)

    def _quantiles(self, p: Floats) -> Floats:
        check_probabilities("p", p)
        density = self._distribution.on_the_line

        def log_density_and_logit(y: Floats) -> tuple[Floats, Floats]:
            return density.log_density(y), self._distribution.logit(y)

        middle = (min(density.marks) + max(density.marks)) / 2
        found = invert_logit(log_density_and_logit, np.log(p) - np.log1p(-p), middle, density.width, density.support)
        return np.select([p == 0, p == 1], density.true_support, found)

    def _elementwise(self, name: str, given: object, evaluate: Callable[[Floats], Floats]) -> Any:
        if self.dimension > 1:
            raise ParameterError("a state has a cdf, an sf and a ppf in one dimension only")
        points = rounded_points(name, given)
        values, is_known = np.full(points.shape, math.nan), ~np.isnan(points)
        with np.errstate(all="ignore"):
            values[is_known] = evaluate(points[is_known])
        return masked_like(values, given)

    def reference(self, digits: int | None = None) -> NormalStateReference | StateReference:
        """A state of one coordinate in high precision: its pdf, cdf, quantiles and moments, as mpmath numbers.

        The state must be normal, or else be under a force that does not change in time, and then has up to 100 digits.

        Parameters
        ----------
        digits : the number of correct significant digits. By default it is 50, or 30 for a driven model.

        >>> import symentropy as se
        >>> print(se.Diffusion(potential="y^2/2", temperature="1 + cos(t)").periodic("2 pi").reference(20).var())
        1.8000000000000000000
        """
        from symentropy.laws.nonlinear_references import StateReference
        from symentropy.laws.precise import NormalStateReference, digits_within
        from symentropy.solvers.linear.state_terms import NormalTerms

        normal = self._distribution.normal
        if self.dimension > 1:
            raise ParameterError("a state has reference values only if it has one coordinate")
        if normal is None:
            return StateReference(self._precise(self._distribution, digits), self.__repr__)
        source = NormalTerms(normal)
        return NormalStateReference(
            source, digits_within(digits, source.max_digits, source.known_digits), self.__repr__
        )

    def to_c(self, directory: str | Path, name: str) -> tuple[Path, Path]:
        """In one dimension, write the pdf, cdf, sf and ppf in plain C99, as a law's `to_c` does.

        Parameters
        ----------
        directory : where NAME.h and NAME.c are written, both or neither.
        name : a C identifier of at most 27 characters.

        >>> import symentropy as se
        >>> [path.name for path in se.Brownian(mu=0, sigma=1).state(y0=0, t=4).to_c("vendor", "place")]
        ['place.h', 'place.c']
        """
        from symentropy.laws.to_c import state_to_c

        return state_to_c(self._distribution, self.ppf, repr(self)[1:-1], directory, name)

    def rvs(self, size: Size | None = None, random_state: Seed = None) -> Any:
        """Random positions.

        Parameters
        ----------
        size : the shape of the array, or None for one draw.
        random_state : a seed or a numpy generator.

        >>> import symentropy as se
        >>> se.Brownian(mu=0, sigma=1).state(y0=0, t=4).rvs(3, random_state=0).shape
        (3,)
        """
        return drawn(self._distribution.sample, size, random_state, () if self.dimension == 1 else (self.dimension,))


class StationaryState(State):
    """The distribution that the position settles to, from `stationary()`. A linear model's is normal, and exact.

    >>> import symentropy as se
    >>> print(f"{se.DryFriction().stationary().pdf(0):.4f}")
    0.5000
    """

    def __repr__(self) -> str:
        return f"<the stationary state of {self._model_label}>"


def number_or_array(values: Floats) -> float | Floats:
    """A vector or a matrix as users get it: a copy, or in one dimension a number."""
    return float(values.item()) if values.size == 1 else values.copy()
