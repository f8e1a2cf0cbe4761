"""SciPy's distributions as starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Function
from symentropy.laws.labels import shown
from symentropy.numerics.densities import Density
from symentropy.numerics.matrices import fractions

#: A start is cut at these quantiles, so that no part of a mixture is missed. Its width is the least gap between the
#: middle ones. Those that crowd nearer to an end of its support than this part of that width are left out.
_LEVELS = np.array([1e-6, 1e-3, 0.03, 0.16, 0.5, 0.84, 0.97, 1 - 1e-3, 1 - 1e-6])
_MIDDLE, _CLEAR_OF_AN_END = slice(3, 6), 0.05
#: If this much of a start is missed, down to this depth, it is sought so many times, at these parts of a panel's mass.
_MISSED, _SEARCH_DEPTH, _SEARCHES, _WITHIN_A_PANEL = 3e-9, 20, 12, np.arange(1, 8) / 8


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


def as_a_density(distribution: Any) -> tuple[Density, str]:
    """One of SciPy's continuous distributions of one variable, frozen or of the newer kind; and its name."""
    if isinstance(distribution, stats.rv_continuous) and not distribution.numargs:
        distribution = distribution()
    family = getattr(distribution, "dist", None)
    if isinstance(family, type(stats.vonmises)) and family.name == "vonmises":  # it repeats along the whole line
        distribution = stats.vonmises_line(*distribution.args, **distribution.kwds)
    if isinstance(family, stats.rv_continuous):
        settings = [*map(shown, distribution.args), *(f"{k}={shown(v)}" for k, v in distribution.kwds.items())]
        name, quantiles = f"{getattr(family, 'name', None) or 'density'}({', '.join(settings)})", distribution.ppf
    elif hasattr(distribution, "icdf") and not _is_discrete(distribution):
        name, quantiles = shown(str(distribution)), distribution.icdf
    else:
        raise ParameterError("of SciPy's distributions, y0 may be a frozen continuous one, such as uniform(-1, 2)")
    support = np.array(distribution.support(), float)
    if support.shape != (2,) or not support[0] < support[1]:
        raise ParameterError(f"y0 must be one distribution with valid parameters, and {name} is not")
    marks = np.asarray(quantiles(_LEVELS), float)
    breaks = getattr(family, "_hbins", ())  # those of a histogram
    width = float(np.diff(marks[_MIDDLE]).min())
    if not (np.isfinite(marks).all() and width > 0):
        raise ParameterError(f"SciPy gives no quantiles for y0 = {name}")
    is_inside = np.minimum(marks - support[0], support[1] - marks) > width * _CLEAR_OF_AN_END
    ends = support[np.isfinite(support)]
    places = tuple(np.unique([*marks[is_inside], *breaks, *ends]).tolist())
    density = Density(distribution.logpdf, (float(support[0]), float(support[1])), places, width)
    return _with_every_peak(density, distribution.cdf, quantiles), name


def _with_every_peak(density: Density, cdf: Function, quantiles: Function) -> Density:
    """A narrow part of a mixture may lie between the nodes. The cdf shows where, and quantiles then mark it."""
    for _ in range(_SEARCHES):
        panels, end_elements = density.panels([], _SEARCH_DEPTH)
        masses = (np.exp(density.log_density(panels.nodes)) * panels.weights).sum(axis=1)
        if end_elements or abs(masses.sum() - 1) < _MISSED:
            return density
        below, above = cdf(panels.low), cdf(panels.high)
        is_short = np.abs(above - below - masses) > _MISSED / 10
        levels = below[is_short, None] + (above - below)[is_short, None] * _WITHIN_A_PANEL
        if not levels.size:
            return density  # what is missing lies in its far tails
        density = replace(density, marks=tuple(np.union1d(density.marks, quantiles(levels.ravel())).tolist()))
    raise ParameterError("the pdf of y0 does not add up to its cdf; it may have an atom")


def _is_discrete(distribution: Any) -> bool:
    return bool(
        np.isinf(distribution.pdf(distribution.median())).all() and distribution.pmf(distribution.median()).all()
    )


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


def draws_from(distribution: Any, count: int, generator: np.random.Generator) -> Floats:
    """Random draws from either kind of SciPy's distributions."""
    if hasattr(distribution, "rvs"):
        return np.asarray(distribution.rvs(size=count, random_state=generator), float)
    return np.asarray(distribution.sample(count, rng=generator), float)
