"""Any of SciPy's splines of one variable, as a piecewise polynomial."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from symentropy.errors import ParameterError

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

#: Tolerance: two curves are the same if they differ by this part of their size.
_SAME_CURVE = 1e-11


def is_a_spline(given: object) -> bool:
    """Whether something is one of SciPy's interpolants."""
    return type(given).__module__.startswith("scipy.interpolate")


def as_polynomials(name: str, given: object, most_knots: int) -> PPoly:
    """A spline as a PPoly with increasing knots. Errors call it by `name`."""
    from scipy import interpolate  # it is slow to import

    if isinstance(given, interpolate.UnivariateSpline):
        order, knots = len(given.get_coeffs()) - len(given.get_knots()) + 1, given.get_knots()
        given = interpolate.BSpline(np.pad(knots, order, "edge"), given.get_coeffs(), order)
    if isinstance(given, interpolate.BSpline) and given.c.ndim == 1:
        whole, inner = interpolate.PPoly.from_spline(given), slice(given.k, len(given.t) - given.k - 1)
        given = interpolate.PPoly(whole.c[:, inner], whole.x[inner.start : inner.stop + 1], given.extrapolate)
    if isinstance(given, interpolate.BPoly):
        given = interpolate.PPoly.from_bernstein_basis(given)
    if not (isinstance(given, interpolate.PPoly) and given.c.ndim == 2 and given.x[0] < given.x[-1]):
        raise ParameterError(
            f"of SciPy's interpolants, {name} may be a spline of one variable, with increasing knots and one value "
            "at each: CubicSpline, PchipInterpolator, Akima1DInterpolator, UnivariateSpline, BSpline, PPoly or BPoly"
        )
    if not (np.isrealobj(given.c) and np.isfinite(given.c).all() and np.isfinite(given.x).all()):
        raise ParameterError("the spline must be real and finite")
    if len(given.x) > most_knots + 1:
        raise ParameterError(f"the spline is past the limit of {most_knots} knots")
    has_length = np.diff(given.x) > 0
    knots = np.append(given.x[:-1][has_length], given.x[-1])
    return interpolate.PPoly(given.c[:, has_length], knots, given.extrapolate)


def inside_interp1d(name: str, given: Any, most_knots: int) -> object:
    """The table (x, y), or the spline, that SciPy's older class stands for."""
    from scipy.interpolate import make_interp_spline

    if given.x.size > most_knots + 1:
        raise ParameterError(f"the spline is past the limit of {most_knots} knots")
    # The class does not tell its kind, so each is tried between the points.
    places = given.x[:-1] + np.diff(given.x) / math.e
    found, near = given(places), _SAME_CURVE * np.abs(given.y).max()
    if given.y.ndim == 1 and not np.abs(np.interp(places, given.x, given.y) - found).max() > near:
        return given.x, given.y
    for degree in (3, 2):
        if given.y.ndim == 1 and given.x.size > degree and np.diff(given.x).all():
            spline = make_interp_spline(given.x, given.y, degree)
            if np.abs(spline(places) - found).max() <= near:
                return spline
    raise ParameterError(f"as an interp1d, {name} must have one value at each time, and be linear, quadratic or cubic")
