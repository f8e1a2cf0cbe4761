"""SciPy's distributions as starts."""

from __future__ import annotations

import math
import pickle
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import stats

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats, Function
from symentropy.laws.labels import shown
from symentropy.numerics.densities import Density
from symentropy.numerics.end_elements import in_end_elements
from symentropy.numerics.matrices import fractions
from symentropy.numerics.poles import poles_of
from symentropy.problem.distributions import GivenDensity
from symentropy.progress import forecast, report, watched

#: A start is cut at these quantiles, so that no part of a mixture is missed. Its width is the least gap between the
#: middle ones. Those that crowd nearer to an end of its support than this part of that width are left out.
_LEVELS = np.array([1e-6, 1e-3, 0.03, 0.16, 0.5, 0.84, 0.97, 1 - 1e-3, 1 - 1e-6])
_MIDDLE, _CLEAR_OF_AN_END = slice(3, 6), 0.05
#: If this much of a start is missed, down to this depth, it is sought so many times, at these parts of a panel's mass.
_MISSED, _SEARCH_DEPTH, _SEARCHES, _WITHIN_A_PANEL = 3e-9, 20, 12, np.arange(1, 8) / 8
#: Speed only: a density is timed at so many points, and is evaluated in batches that take about so many seconds.
_TIMED_POINTS, _SECONDS_AT_ONCE = 32, 0.5


def normal_moments(distribution: Any) -> tuple[object, object] | None:
    """The mean and the covariance of one of SciPy's distributions, if it is normal."""
    if isinstance(distribution, type(stats.multivariate_normal())):
        return distribution.mean, distribution.cov
    if isinstance(getattr(distribution, "dist", None), type(stats.norm)):
        mean, width = distribution.mean(), distribution.std()
    elif isinstance(distribution, stats.Normal):
        mean, width = distribution.mean(), distribution.standard_deviation()
    else:
        return None
    return mean, fractions(inputs.array("the scale of y0", width, np.size(width))) ** 2


@watched()
@np.errstate(all="ignore")
def as_a_start(distribution: Any) -> tuple[GivenDensity, str]:
    """One of SciPy's continuous distributions of one variable, frozen or of the newer kind; and its name."""
    if isinstance(distribution, stats.rv_continuous) and not distribution.numargs:
        distribution = distribution()
    family = getattr(distribution, "dist", None)
    if isinstance(family, stats.rv_continuous):
        settings = [*map(shown, distribution.args), *(f"{k}={shown(v)}" for k, v in distribution.kwds.items())]
        name = f"{getattr(family, 'name', None) or 'density'}({', '.join(settings)})"
    elif hasattr(distribution, "icdf") and not _is_discrete(distribution):
        name = shown(str(distribution))
    else:
        raise ParameterError("of SciPy's distributions, y0 may be a frozen continuous one, such as uniform(-1, 2)")
    if isinstance(family, type(stats.vonmises)) and family.name == "vonmises":  # it repeats along the whole line
        distribution = stats.vonmises_line(*distribution.args, **distribution.kwds)
    variable = _Variable(distribution, name)
    density = _density_of(variable)
    return GivenDensity(density, density.sample if variable.has_no_quick_draws else variable.draws), name


@dataclass(frozen=True)
class _Variable:
    """Either kind of SciPy's distributions, under one set of names."""

    given: Any
    name: str

    @property
    def is_frozen(self) -> bool:
        return hasattr(self.given, "rvs")

    @np.errstate(all="ignore")
    def log_density(self, y: Floats) -> Floats:
        """A few of SciPy's densities are integrals, which take milliseconds a point. Those show their progress."""
        seconds = np.size(y) * self._seconds_per_point
        if seconds < _SECONDS_AT_ONCE:
            return np.asarray(self.given.logpdf(y), float)
        parts, logs = np.array_split(np.ravel(y), min(math.ceil(seconds / _SECONDS_AT_ONCE), np.size(y))), []
        with watched():
            forecast(f"SciPy's density of {self.name}", seconds)
            for done, part in enumerate(parts):
                report("batches of the start's density", done, len(parts))
                logs.append(self.given.logpdf(part))
        return np.concatenate(logs).reshape(np.shape(y))

    @cached_property
    def _seconds_per_point(self) -> float:
        (low, _, high), began = self.marks[_MIDDLE], time.process_time()
        self.given.logpdf(np.linspace(low, high, _TIMED_POINTS))
        return (time.process_time() - began) / _TIMED_POINTS

    @cached_property
    def marks(self) -> Floats:
        """The quantiles at `_LEVELS`."""
        return self.quantiles(_LEVELS)

    @property
    def has_no_quick_draws(self) -> bool:
        """Whether SciPy would solve an equation for each draw, as it does for a family that defines neither method."""
        family = type(getattr(self.given, "dist", None))
        return all(getattr(family, name, None) is getattr(stats.rv_continuous, name) for name in ("_rvs", "_ppf"))

    def quantiles(self, levels: Floats) -> Floats:
        """The quantiles, with NaN for any on which SciPy's search fails, as it may far out in a tail."""
        try:
            return np.asarray((self.given.ppf if self.is_frozen else self.given.icdf)(levels), float)
        except (ValueError, RuntimeError):
            return np.concatenate([*map(self.quantiles, levels[:, None])]) if levels.size > 1 else levels * np.nan

    @np.errstate(all="ignore")
    def draws(self, count: int, generator: np.random.Generator) -> Floats:
        """The circular families wrap their draws after loc and scale, but not their density, so they are moved here."""
        if not self.is_frozen:
            return np.asarray(self.given.sample(count, rng=generator), float)
        if isinstance(self.given.dist, (type(stats.vonmises), type(stats.wrapcauchy))):
            shapes, loc, scale = self._parameters()
            return np.asarray(loc + scale * self.given.dist.rvs(*shapes, size=count, random_state=generator), float)
        return np.asarray(self.given.rvs(size=count, random_state=generator), float)

    def breaks(self) -> list[float]:
        """The edges of a histogram, or the ends and the quantiles of each part of a mixture."""
        if isinstance(self.given, stats.Mixture):
            parts = [(*part.support(), *part.icdf(_LEVELS[_MIDDLE])) for part in self.given.components]
            return [place for part in parts for place in part if np.isfinite(place)]
        if not isinstance(getattr(self.given, "dist", None), stats.rv_histogram):
            return []
        _, loc, scale = self._parameters()
        return [loc + scale * edge for edge in self.given.dist._hbins]

    def _parameters(self) -> tuple[list[float], float, float]:
        """The shapes, loc and scale of a frozen distribution, each of which may have been given by its name."""
        shapes = (self.given.dist.shapes or "").replace(",", " ").split()
        values = {"loc": 0, "scale": 1} | dict(zip([*shapes, "loc", "scale"], self.given.args)) | self.given.kwds
        return [values[shape] for shape in shapes], values["loc"], values["scale"]

    def __reduce__(self) -> tuple[Callable[[bytes, str], _Variable], tuple[bytes, str]]:
        """SciPy makes the classes of `make_distribution` inside a function, where pickle cannot find them."""
        try:
            return _unpickled, (pickle.dumps(self.given), self.name)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise ParameterError(
                f"this cannot be pickled, since its start {self.name} cannot be; a frozen distribution, such as "
                "stats.gamma(2), can"
            ) from None

    def __deepcopy__(self, memo: object) -> _Variable:
        return self


def _unpickled(data: bytes, name: str) -> _Variable:
    return _Variable(pickle.loads(data), name)


def _density_of(variable: _Variable) -> Density:
    support = np.array(variable.given.support(), float)
    if support.shape != (2,) or not support[0] < support[1]:
        raise ParameterError(f"y0 must be one distribution with valid parameters, and {variable.name} is not")
    marks, width = variable.marks[np.isfinite(variable.marks)], float(np.diff(variable.marks[_MIDDLE]).min())
    if not 0 < width < math.inf:
        raise ParameterError(f"SciPy gives no quantiles for y0 = {variable.name}")
    is_inside = np.minimum(marks - support[0], support[1] - marks) > width * _CLEAR_OF_AN_END
    places = np.unique(np.clip([*marks[is_inside], *variable.breaks(), *support[np.isfinite(support)]], *support))
    density = Density(variable.log_density, (float(support[0]), float(support[1])), tuple(places.tolist()), width)
    return _with_every_peak(replace(density, poles=poles_of(density)), variable.given.cdf, variable.quantiles)


def _with_every_peak(density: Density, cdf: Function, quantiles: Function) -> Density:
    """A narrow part of a mixture may lie between the nodes. The cdf shows where, and quantiles then mark it.

    If a narrow start is so far from the origin that rounding changes its mass, it is normalised anew.
    """
    missed = max(_MISSED, density.rounding)
    for _ in range(_SEARCHES):
        try:
            density.span(_SEARCH_DEPTH)
        except AccuracyError:
            return density  # no solver takes such heavy tails, but paths may start from them
        panels, end_elements = density.panels([], _SEARCH_DEPTH)
        masses = (density.heights(panels.nodes, end_elements) * panels.weights).sum(axis=1)
        if abs(masses.sum() - 1) < missed:
            normalised = partial(_less, density.log_density, math.log(masses.sum()))
            return density if missed == _MISSED else replace(density, log_density=normalised)
        below, above = cdf(panels.low), cdf(panels.high)
        is_short = np.abs(above - below - masses) > missed / 10
        is_short &= ~in_end_elements(end_elements, panels)
        levels = below[is_short, None] + (above - below)[is_short, None] * _WITHIN_A_PANEL
        if not levels.size:
            return density  # what is missing lies in its far tails
        density = replace(density, marks=tuple(np.union1d(density.marks, quantiles(levels.ravel())).tolist()))
    raise ParameterError("the pdf of y0 does not add up to its cdf; it may have an atom")


def _less(function: Function, constant: float, y: Floats) -> Floats:
    return function(y) - constant


def _is_discrete(distribution: Any) -> bool:
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(distribution).__mro__)  # it is not exported


def family_named(name: str, arguments: Sequence[inputs.Exact]) -> Any:
    """One of SciPy's continuous distributions, frozen with these arguments."""
    family = vars(stats).get(name)
    if not isinstance(family, stats.rv_continuous):
        raise ParameterError(f"y0: {inputs.brief(name)} is not one of SciPy's continuous distributions")
    if not family.numargs <= len(arguments) <= family.numargs + 2:
        raise ParameterError(
            f"y0: {name} takes {', '.join(filter(None, [family.shapes, 'and then may take loc, scale']))}"
        )
    return family(*map(float, arguments))
