"""What every nonlinear model offers: its densities, and the law of its entropy production."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.approximate import LineEntropy, Observed, StratifiedEntropy
from symentropy.methods.double_sum import stratified
from symentropy.methods.double_sum.samplers import LineSampler, SpaceSampler
from symentropy.methods.equilibrium.line import Line
from symentropy.methods.equilibrium.space import Space, SpaceProduct
from symentropy.methods.level_sets.joint import Passage
from symentropy.methods.transitions.densities import Density, Product, Solved

if TYPE_CHECKING:
    from symentropy.methods.level_sets.precise_joint import PreciseLine

DENSITIES = ("exact", "product")


class NonlinearModel:
    """dY = κA(Y) dt + √(2κ) dW, for a conservative force A that has a stationary density."""

    name: str

    def __init__(self, field: Line | Space, kappa: object) -> None:
        self._field, self._kappa = field, inputs.positive("kappa", kappa)

    def __repr__(self) -> str:
        return f"<{self.name} model>"

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._field.dimension

    @property
    def kappa(self) -> float:
        """The rate constant: time enters only as κt."""
        return float(self._kappa)

    @property
    def theta(self) -> float | Floats:
        """The stationary mean of A², or in several dimensions of AAᵀ."""
        return self._field.theta

    @property
    def stationary_mean(self) -> float | Floats:
        """The mean of the stationary density."""
        return self._field.mean

    def _exact_density(self, line: Line) -> Density:
        return Solved(line)

    def _precise(self, density: str) -> PreciseLine | str:
        """The model's formulas in high precision, or the reason why there are none."""
        return "the density has no closed form"

    def _to_field(self, x: Floats) -> Floats:
        """The caller's coordinate, as Y."""
        return x

    def _log_stationary(self, x: Floats) -> Floats:
        """ln of the stationary density of the caller's coordinate."""
        return self._field.log_stationary(x)

    def _density(self, density: str | None) -> tuple[str, Density | SpaceProduct]:
        name = inputs.choice("density", DENSITIES[self.dimension > 1] if density is None else density, DENSITIES)
        if isinstance(self._field, Line):
            return name, Product(self._field) if name == "product" else self._exact_density(self._field)
        if name == "exact":
            raise ParameterError("density must be 'product' above one dimension: there is no exact density there")
        return name, SpaceProduct(self._field)

    def _positions(self, **named: object) -> list[Floats]:
        arrays = inputs.positions(self.dimension, **named)
        return arrays if self.dimension > 1 else [each[..., 0] for each in arrays]

    def log_stationary_density(self, y: object) -> Any:
        """ln of the density that the process settles to."""
        (points,) = self._positions(y=y)
        far = np.isinf(points) if self.dimension == 1 else np.isinf(points).any(axis=-1)
        with np.errstate(all="ignore"):
            return np.where(far, -np.inf, self._log_stationary(np.where(np.isinf(points), 0, points)))[()]

    def stationary_density(self, y: object) -> Any:
        """The density that the process settles to."""
        return np.exp(self.log_stationary_density(y))

    def log_transition_density(self, t: object, y: object, y0: object, *, density: str | None = None) -> Any:
        """ln of the density of being at y a time t after starting from y0. The arguments broadcast."""
        return self._log_transition(t, y, y0, density, underflow=False)

    def transition_density(self, t: object, y: object, y0: object, *, density: str | None = None) -> Any:
        """The density of being at y a time t after starting from y0: "exact", or the paper's "product"."""
        return np.exp(self._log_transition(t, y, y0, density, underflow=True))

    def _log_transition(self, t: object, y: object, y0: object, density: str | None, underflow: bool) -> Any:
        chosen, times = self._density(density)[1], inputs.points("t", t)
        ends, starts = self._positions(y=y, y0=y0)
        if not (times > 0).all() or np.isinf(starts).any():
            raise ParameterError("t must be positive" if not (times > 0).all() else "y0 must be finite")
        log_g = chosen.log_g_or_underflow if underflow and isinstance(chosen, Density) else chosen.log_g
        try:
            times, values = (np.array(x) for x in np.broadcast_arrays(times, self.log_stationary_density(ends)))
        except ValueError:
            raise ParameterError("the shapes of t and y do not match") from None
        ends, starts = (
            np.broadcast_to(x, times.shape + x.shape[x.ndim - (self.dimension > 1) :]) for x in (ends, starts)
        )
        for time in np.unique(times):
            at = (times == time) & (values != -np.inf)
            with np.errstate(all="ignore"):
                values[at] += log_g(self.kappa * time, self._to_field(ends[at]), self._to_field(starts[at]))
        return values[()]

    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        density: str | None = None,
        method: str | None = None,
        **options: Any,
    ) -> Any:
        """The law of the entropy produced in [t1, t2], from y0.

        `density` is "exact" (the default in one dimension) or "product", the paper's approximation.
        `method` is "quadrature" or "stratified", the paper's double sum, which takes the options
        n, points, bins, span and shift. Above one dimension the quadrature is by scrambled Sobol points,
        and takes the option `tolerance`, the error allowed in the cdf (5e-4).
        """
        name, chosen = self._density(density)
        method = inputs.choice("method", "quadrature" if method is None else method, ("quadrature", "stratified"))
        tolerance = options.pop("tolerance", 5e-4) if self.dimension > 1 and method == "quadrature" else None
        settings = stratified.settings(method, options)
        given, (first, second) = inputs.vector("y0", y0, self.dimension), inputs.times(t1, t2)
        times = inputs.elapsed(self._kappa, 0.0, first), inputs.elapsed(self._kappa, first, second)
        tau1, window = map(float, times)
        start = self._to_field(given.astype(float))
        label = inputs.window_label(self.name, given, first, second) + ", product approximation" * (name == "product")
        observed = Observed(self, chosen, start if self.dimension > 1 else start[0], tau1, tau1 + window, name, label)
        if not math.isfinite(self.log_stationary_density(given.astype(float).squeeze())):
            raise ParameterError("y0 is so far out that the potential overflows")
        if isinstance(chosen, Density):
            passage = Passage(chosen, float(start[0]), tau1, window)
            if method == "stratified":
                return StratifiedEntropy(LineSampler(passage), settings, observed)
            return LineEntropy(passage, observed, (given.item(), *times))
        from symentropy.methods.sampling.importance import SpacePassage
        from symentropy.models.space_entropy import SpaceEntropy

        in_space = SpacePassage(chosen, start, tau1, window)
        if method == "stratified":
            stratified.check_dimension(self.dimension)
            return StratifiedEntropy(SpaceSampler(in_space), settings, observed)
        return SpaceEntropy(in_space, float(inputs.positive("tolerance", tolerance)), observed)

    def approximation_gap(self, y0: object, t1: object, t2: object) -> tuple[float, float]:
        """The greatest difference between the cdfs under the product and the exact density, and where it is."""
        if self.dimension > 1:
            raise ParameterError("the gap needs the exact law, which exists only in one dimension")
        exact, product = (self.entropy(y0, t1, t2, density=name) for name in DENSITIES)
        corners = [*exact.singular_points, *product.singular_points]
        s = np.union1d(exact.mean() + exact.std() * np.sinh(np.linspace(-2.5, 2.5, 81)), corners)
        for _ in range(4):
            gaps = np.abs(exact.cdf(s) - product.cdf(s))
            best = int(gaps.argmax())
            found = float(gaps[best]), float(s[best])
            s = np.union1d(np.linspace(s[max(best - 1, 0)], s[min(best + 1, s.size - 1)], 20), s[best])
        return found
