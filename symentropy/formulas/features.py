"""What a formula's own structure shows, and a grid could miss: its corners, its jumps and its narrow bumps."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import sympy as sp

from symentropy.errors import ParameterError
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.real_calculus import SATURATING, Branch, linear_slope, real_derivative, tests_of
from symentropy.formulas.singularities import singularities_in
from symentropy.inputs import Exact, Floats
from symentropy.numerics.scan import Scan

#: Lengths here are in the scan's unit. A break found in float64 is the same as a known one that lies this near.
_SAME_BREAK = 1e-12
#: A formula is compared across a break at these two distances.
_BESIDE_A_BREAK = (1e-9, 1e-13)
#: A function that saturates is flat once its argument is beyond this.
_SATURATED = 30
#: On an open side, so many zeros of an argument are looked at, and as many of its turning points.
_MOST_PLACES = 8
#: In several dimensions, so many arguments are looked at, each from so many points.
_MOST_ARGUMENTS, _STARTS = 30, 2
#: A feature's width is the greatest of these distances over which its argument changes by less than one.
_DISTANCES = 2.0 ** np.arange(-30, 0)
#: A wider feature than this cannot fall between the nodes of a panel of ordinary size.
_NARROW = 0.02
#: The cuts around a feature, in its widths: its core and its skirts. They keep _CLEARANCE from another feature's.
_CUTS, _CLEARANCE = (-12, -3, 3, 12), 16


def break_points(formula: sp.Basic, y: sp.Symbol, scan: Scan) -> list[Exact]:
    """Where a formula is not smooth, between the scan's bounds. A point is a Fraction if it is known exactly."""
    arguments = tests_of(formula) + [node.base for node in formula.atoms(sp.Pow) if not node.exp.is_Integer]
    arguments += [y - each.place for each in singularities_in(formula, y) if not each.is_smooth]
    points: dict[float, Exact] = {}
    for argument in sorted(_varying(arguments, y), key=sp.count_ops):  # the inner ones first
        if (root := rational_root(argument, y)) is not None:
            points[float(root)] = root
        else:
            # Two zeros may lie on either side of a break, as those of abs(y − 150) − 1 do, and between two points.
            found = replace(scan, more=tuple(points)).zeros(Compiled(argument, [y]))
            points |= {x: x for x in found if all(abs(x - known) > _SAME_BREAK * scan.unit for known in points)}
    return [points[place] for place in sorted(points) if scan.bounds[0] < place < scan.bounds[1]]


def check_continuous(name: str, formula: sp.Expr, y: sp.Symbol, breaks: Sequence[float], unit: float) -> None:
    """Refuse a formula that jumps at one of its breaks. A jump, unlike a cusp, is the same on every scale."""
    has_steps = any(step.args[0].has(y) for step in formula.atoms(sp.sign, Branch))
    if not (has_steps or any(each.jumps for each in singularities_in(formula, y))):
        return
    function = Compiled(formula, [y])
    for place in breaks:
        below, above = function(place + (unit + abs(place)) * np.outer([-1, 1], _BESIDE_A_BREAK))
        far, near = np.abs(above - below)
        if near > max(far / 2, _SAME_BREAK * np.abs(above).max()):
            raise ParameterError(f"{name} must be continuous, but it jumps by {near:.3g} at {place:.6g}")


def sharp_places(force: sp.Basic, coordinates: Sequence[sp.Symbol], extent: float) -> Floats:
    """Points in several dimensions at which the argument of an exp or a tanh is least, as at a narrow well."""
    from symentropy.forces.averages_nd import least_in_size  # it brings in SciPy's optimiser

    arguments = sorted(
        {node.args[0] for node in force.atoms(*SATURATING) if node.args[0].free_symbols}, key=sp.default_sort_key
    )
    starts = np.random.default_rng(0).normal(size=(_STARTS, len(coordinates)))
    places = [
        extent * least_in_size(partial(_at, Compiled(argument, coordinates), extent), start)
        for argument in arguments[:_MOST_ARGUMENTS]
        for start in starts
    ]
    return np.array([each for each in places if np.isfinite(each).all()]).reshape(-1, len(coordinates))


def _at(function: Compiled, extent: float, z: Floats) -> float:
    return float(function(*(extent * z)))


def may_be_sharp(force: sp.Basic) -> bool:
    """Whether a force may have a feature that leaves no trace a little way off."""
    return bool(force.has(*SATURATING, sp.sign, Branch))


def narrow_features(force: sp.Expr, y: sp.Symbol, scan: Scan) -> list[float]:
    """Points around each place where a function's argument sweeps through its whole range very quickly."""
    arguments = [node.args[0] for node in force.atoms(*SATURATING) if not node.args[0].has(sp.sign)]
    arguments += [node.exp * sp.log(node.base) for node in force.atoms(sp.Pow) if node.base.is_number and node.base > 0]
    cuts: list[float] = []
    distances, most = scan.unit * _DISTANCES, None if np.isfinite(scan.bounds).all() else _MOST_PLACES
    for argument in _varying(arguments, y):
        value, slope = Compiled(argument, [y]), Compiled(real_derivative(argument, y), [y])
        for place in scan.zeros(value)[:most] + scan.zeros(slope)[:most]:
            is_within = np.abs(value(place + distances) - value(place)) < 1
            width = distances[np.logical_and.accumulate(is_within)].max(initial=0)  # further on, it may repeat
            is_new = all(abs(place - cut) > _CLEARANCE * width for cut in cuts)
            if 0 < width < _NARROW * scan.unit and abs(value(place)) < _SATURATED and is_new:
                cuts += [place + width * multiple for multiple in _CUTS]
    return cuts


def _varying(expressions: Iterable[sp.Expr], y: sp.Symbol) -> list[sp.Expr]:
    """The expressions that depend on y, once each, in a fixed order."""
    return sorted({each for each in expressions if each.has(y)}, key=sp.default_sort_key)


def rational_root(expression: sp.Expr, y: sp.Symbol) -> Fraction | None:
    """The root of a linear expression, if it is rational."""
    slope = linear_slope(expression, y)
    if slope is None:
        return None
    root = -expression.subs(y, 0) / slope
    return Fraction(int(root.p), int(root.q)) if root.is_Rational else None
