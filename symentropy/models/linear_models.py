"""The built-in models with a linear force: the Ornstein–Uhlenbeck process, and Brownian motion with a drift."""

from __future__ import annotations

import re
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack, overload

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.forces.linear import MAX_COUPLED, MAX_DIAGONAL, MAX_FULL, Frame, LinearForce, check_rates, trap
from symentropy.inputs import Exact, ExactArray, Floats
from symentropy.laws.approximate import DoubleSumLaw
from symentropy.laws.gaussian import GaussianLaw
from symentropy.laws.labels import labelled
from symentropy.laws.model_law import ExactLaw
from symentropy.models.model import DoubleSumOptions, Model
from symentropy.numerics.matrices import dense, fractions
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Closed
from symentropy.problem.quantities import Kind

if TYPE_CHECKING:
    from symentropy.problem.linear_system import LinearSystem


class GaussianModel(Model):
    """A model whose positions are jointly normal."""

    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: Literal["total", "excess"] | None = None,
        closed: Closed | None = None,
        density: Literal["exact"] | None = None,
        method: Literal["inversion"] | None = None,
    ) -> GaussianLaw: ...
    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: Kind,
        closed: Closed | None = None,
        density: Literal["exact"] | None = None,
        method: Literal["inversion"] | None = None,
    ) -> ExactLaw: ...
    @overload
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: Kind | None = None,
        closed: Closed | None = None,
        density: Literal["exact"] | None = None,
        method: Literal["stratified"],
        **options: Unpack[DoubleSumOptions],
    ) -> DoubleSumLaw: ...
    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: str | None = None,
        closed: Closed | None = None,
        density: str | None = None,
        method: str | None = None,
        **options: object,
    ) -> Any:
        """The law of the entropy produced in a window of time.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t1, t2 : the window of time. t1 may be 0 if the start has a density, and t2 inf if there is an equilibrium.
        kind : "total" (the paper's first definition), "medium" (the heat), "path" (that, plus ln f₁/f₂), "excess"
            (ln g₁/g₂) or "housekeeping" (path less excess). The first is the default, but for Brownian motion in
            several dimensions. Without detailed balance it misses the steady current, which "path" sees.
        closed : as for `work`. Nothing jumps here, so it changes nothing.
        density : "exact", which is the only one that a linear force needs.
        method : "inversion", which is exact, or "stratified", the paper's double sum, as a cross-check.
        options : for the double sum, n, points, bins, span and shift.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck(1).entropy(y0=1, t1=0.125, t2=0.25).cdf(0):.6f}")
        0.224894
        """
        return self._entropy(self._start(y0, cov0), (t1, t2), kind, (density, method, options), closed)


class OrnsteinUhlenbeck(GaussianModel):
    """The harmonic trap in any dimension, dY = −κθY dt + √(2κ) dW.

    Parameters
    ----------
    theta : a rate, a list of rates, or any matrix whose eigenvalues have positive real parts.
    kappa : the diffusion coefficient.

    >>> import symentropy as se
    >>> print(f"{se.OrnsteinUhlenbeck(theta=1).entropy(y0=1, t1=0.125, t2=0.25).cdf(0):.10f}")
    0.2248943509
    """

    def __init__(self, theta: object, kappa: object = 1) -> None:
        rate = inputs.positive("kappa", kappa)
        force = trap("theta", inputs.diagonal_or_square("theta", theta, MAX_DIAGONAL, MAX_FULL))
        self._equation = Equation(len(force.theta), rate, force, build_system=partial(_system_of, force, rate))
        #: The parameters as the caller gave them.
        self._given: dict[str, object] = {"theta": force.theta, "kappa": None if rate == 1 else rate}

    @classmethod
    def from_sde(cls, a: object, b: object) -> Self:
        """The process dX = −aX dt + b dW, as for beads at several temperatures. Its positions are in terms of X.

        Parameters
        ----------
        a : a stable matrix, or its diagonal.
        b : an invertible matrix, or its diagonal.

        Such a model has κ = 1/2, and no scale of energy, so its `heat` is the entropy of the medium.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck.from_sde(a=[[2, -1], [-1, 2]], b=[1, 2]).entropy_rate():.4f}")
        0.5625
        """
        drift, noise = _constant("a", a), _constant("b", b)
        size = max(len(drift), len(noise))
        if {len(drift), len(noise)} - {1, size}:
            raise ParameterError(f"a and b must have the same dimension, not {len(drift)} and {len(noise)}")
        check_rates("a", drift)
        frame = Frame(_repeated(noise, size))
        theta = inputs.diagonal_or_square("a", frame.theta(_repeated(drift, size)), MAX_DIAGONAL, MAX_FULL)
        return cls._of(trap("a", theta, frame), frame.kappa, {"a": drift, "b": noise})

    @classmethod
    def _of(cls, force: LinearForce, kappa: Exact, given: dict[str, object]) -> Self:
        model = cls.__new__(cls)
        model._equation, model._given = (
            Equation(len(force.theta), kappa, force, build_system=partial(_system_of, force, kappa)),
            given,
        )
        model._has_a_scale_of_energy = force.frame is None
        return model

    @property
    def theta(self) -> float | Floats:
        """The rate, the rates or the matrix, in float64."""
        theta = self._equation.initial_linear_force.theta
        return float(theta[0]) if theta.size == 1 else theta.astype(float)

    @property
    def kappa(self) -> float:
        """The rate constant: time enters only as κt."""
        return float(self._equation.mobility)

    def _describe(self) -> str:
        return labelled("OU", self._given)

    def __repr__(self) -> str:
        if self._equation.initial_linear_force.frame is not None:  # theta and kappa alone would describe another model
            return f"<{self._describe()}>"
        return f"OrnsteinUhlenbeck(theta={inputs.brief(np.asarray(self.theta).tolist())}, kappa={self.kappa:g})"

    def symmetrised(self) -> Self:
        """The model with a symmetric θ that has the same stationary state, which is the paper's approximation.

        >>> import symentropy as se
        >>> se.OrnsteinUhlenbeck([[1, 1], [-1, 1]]).symmetrised().theta
        array([1., 1.])
        """
        from symentropy.solvers.linear.states import rounded_stationary_precision

        force = self._equation.initial_linear_force
        if not self._equation.rotates:
            return self
        theta = inputs.diagonal_or_square("theta", rounded_stationary_precision(force.theta), MAX_FULL)
        return self._of(
            trap("theta", theta, force.frame), self._equation.mobility, {**self._given, "symmetrised": "yes"}
        )


def _system_of(force: LinearForce, kappa: Exact) -> LinearSystem:
    """The general form of a static force, in the caller's coordinates."""
    from symentropy.formulas.baths import system_of_an_sde

    size = len(force.theta)
    if size > MAX_COUPLED:
        raise ParameterError(f"this quantity is past the limit of {MAX_COUPLED} on the dimension")
    frame = force.frame or Frame(np.ones(size))
    b, inverse, theta = (fractions(dense(each)) for each in (frame.b, frame.inverse, force.theta))
    return system_of_an_sde(b @ theta @ inverse, b @ fractions(np.full(size, force.pull)), b @ b.T, kappa)


def _free_system(mu: ExactArray, sigma: ExactArray) -> LinearSystem:
    """The general form of Brownian motion."""
    from symentropy.formulas.baths import system_of_an_sde

    frame = Frame(sigma)
    b = dense(frame.b)
    return system_of_an_sde(np.zeros(len(mu)), mu, b @ b.T * frame.kappa, 1)


def _constant(name: str, given: object) -> ExactArray:
    """A coefficient of `from_sde`."""
    try:
        return inputs.diagonal_or_square(name, given, MAX_DIAGONAL, MAX_FULL)
    except ParameterError:
        if not (_has_a_name(given) or getattr(given, "free_symbols", None)):
            raise
    raise ParameterError(
        f"from_sde takes numbers, and {name} = {inputs.brief(given)} is a formula; "
        'for one in t or x, use Diffusion(drift="-(2 + sin(t)) x", volatility="1")'
    )


def _has_a_name(given: object) -> bool:
    """Whether some text holds a letter that is no part of a number."""
    if isinstance(given, list | tuple):
        return any(isinstance(each, str) and _has_a_name(each) for each in np.ravel(np.array(given, object)))
    return isinstance(given, str) and bool(
        re.search(r"(?<![\d.])[^\W\d]|[^\W\deE]", re.sub(r"(?i)inf(inity)?|nan", "", given))
    )


def _repeated(matrix: ExactArray, size: int) -> ExactArray:
    return np.repeat(matrix, size) if len(matrix) == 1 else matrix


class Brownian(GaussianModel):
    """Brownian motion with a drift, dY = mu dt + sigma dW.

    Parameters
    ----------
    mu : the drift: a number, or a vector.
    sigma : the volatility, which is positive: a number, or one for each coordinate, or an invertible matrix.

    >>> import symentropy as se
    >>> se.Brownian(mu=1, sigma=2).heat(y0=0, t1=0, t2=1).mean()
    0.5
    """

    def __init__(self, mu: object, sigma: object) -> None:
        drift, noise = inputs.array("mu", mu, MAX_COUPLED), inputs.diagonal_or_square("sigma", sigma, MAX_COUPLED)
        size = max(drift.size, len(noise))
        if drift.ndim > 1 or {drift.size, len(noise)} - {1, size}:
            raise ParameterError("mu must be a number or a vector, and sigma must match its length")
        check_rates("sigma", noise)
        drift, noise = _repeated(drift.ravel(), size), _repeated(noise, size)
        frame, self._given = Frame(noise), {"mu": drift, "sigma": noise}
        if size > 1:
            self._equation = Equation(size, 1, build_system=partial(_free_system, drift, noise))
            return
        force = LinearForce(np.zeros(1), pull=frame.moved(drift, np.zeros(1))[0].item() / frame.kappa, frame=frame)
        self._equation = Equation(1, frame.kappa, force, build_system=partial(_system_of, force, frame.kappa))

    def _describe(self) -> str:
        return labelled("Brownian", self._given)

    def __repr__(self) -> str:
        mu, sigma = (inputs.brief(each.item() if each.size == 1 else each.tolist()) for each in self._given.values())
        return f"Brownian(mu={mu}, sigma={sigma})"
