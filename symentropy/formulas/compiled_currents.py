"""The field and the rate of a typed current in one dimension, compiled for the solvers that take any force."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np
import sympy as sp

from symentropy.errors import AccuracyError, ParameterError
from symentropy.forces.mapped_potential import MappedPotential
from symentropy.forces.wells import MODERATE
from symentropy.formulas import ingredients
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.domains import check_repeats, unrolled
from symentropy.formulas.features import break_points, narrow_features
from symentropy.formulas.ingredients import TIME
from symentropy.formulas.measured_nodes import readings_in
from symentropy.formulas.periods import periods_in
from symentropy.formulas.real_calculus import antiderivative, tests_of
from symentropy.formulas.singularities import substituted
from symentropy.formulas.switches import sharp_arguments, smooth_parts
from symentropy.formulas.time_limit import time_limited
from symentropy.inputs import Floats
from symentropy.numerics.scan import Scan
from symentropy.problem.functional import Current, Formula

_Y = ingredients.coordinate("y")
#: Tolerance: a formula is examined in space at this part of its stretch of time, which is no simple fraction.
_MOMENT = Fraction(317, 997)
#: Tolerance: a formula has a pole where it is so many times as great at the first distance, in units, as at the second.
_POLE_GROWTH, _BESIDE = 30, np.array([[1e-9], [1e-5]])


@time_limited
def compiled_current(current: Current, mapped: MappedPotential) -> tuple[Formula | None, Formula | None]:
    """The field and the rate, with None for one that is zero. On a ring they must repeat."""
    (field,) = current.field
    bounds = (0.0, mapped.period) if mapped.period < math.inf else mapped.walls
    scan = Scan(min(mapped.steady.width if mapped.steady.confines else 1.0, (bounds[1] - bounds[0]) / 2), bounds)
    return _formula("field", field, scan, mapped.period), _formula("rate", current.rate, scan, mapped.period)


def _formula(name: str, given: sp.Expr, scan: Scan, period: float) -> Formula | None:
    if given == 0:
        return None
    formula = given.xreplace(dict.fromkeys(given.free_symbols - {TIME}, _Y))
    if not formula.has(TIME):
        return _smooth(name, formula, Fraction(0), scan, period)._replace(periods=())
    function = partial(_on_the_turn, Compiled(formula, [TIME, _Y]), period)
    parts = partial(_parts, name, formula, scan, period)
    return Formula(function, is_uniform=not formula.has(_Y), parts=parts, periods=periods_in(formula))


def _parts(name: str, formula: sp.Expr, scan: Scan, period: float, end: Fraction) -> Iterator[tuple[Formula, Fraction]]:
    known: dict[sp.Expr, Formula] = {}
    for (smooth,), start, stop in smooth_parts(sp.Tuple(formula), end, 1)[1:]:
        if smooth not in known:
            known[smooth] = _smooth(name, smooth, start + _MOMENT * (stop - start), scan, period)
        yield known[smooth], stop


@time_limited
def _smooth(name: str, formula: sp.Expr, time: Fraction, scan: Scan, period: float) -> Formula:
    """A formula that has no switch in time."""
    if any(test.has(TIME) and test.has(_Y) for test in tests_of(formula)):
        raise AccuracyError(
            f"{name} has a kink or a jump that moves, which is past the limit of the solver; round it off, "
            "as tanh(20 (y - t)) does sign(y - t)"
        )
    (frozen,) = substituted(sp.Tuple(formula), {TIME: ingredients.rational(time)})
    breaks = [*map(float, break_points(frozen, _Y, scan)), *narrow_features(frozen, _Y, scan)]
    _check_finite(name, frozen, scan)
    if period < math.inf:
        check_repeats(name, frozen, _Y, period)
    primitive = None
    if name == "field" and (integral := antiderivative(formula, _Y)) is not None:
        compiled = Compiled(integral, [TIME, _Y])
        primitive = compiled if period == math.inf else partial(unrolled, compiled, period)
    return Formula(
        partial(_on_the_turn, Compiled(formula, [TIME, _Y]), period),
        (*breaks, *[0.0] * (period < math.inf and bool(breaks))),
        not formula.has(TIME),
        not formula.has(_Y),
        primitive,
        tuple(Compiled(each, [TIME]) for each in sharp_arguments(formula) if each.free_symbols == {TIME}),
        readings=readings_in(formula),
    )


def _on_the_turn(formula: Compiled, period: float, t: Floats | float, x: Floats) -> Floats:
    return np.asarray(formula(t, x if period == math.inf else np.mod(x, period)), float)


@np.errstate(all="ignore")
def _check_finite(name: str, formula: sp.Expr, scan: Scan) -> None:
    """Refuse a formula that has no value, or has a pole, where the particle can be."""
    if not formula.has(_Y):
        return
    function, points = Compiled(formula, [_Y]), scan.points
    points = points[(np.abs(points - scan.anchor) < MODERATE * scan.unit) & ~np.isin(points, scan.bounds)]
    divisors = {node.base for node in formula.atoms(sp.Pow) if node.exp.is_negative and node.base.has(_Y)}
    zeros = np.array([place for each in divisors for place in scan.zeros(Compiled(each, [_Y]))])
    nearer, further = np.abs(function(zeros + scan.unit * _BESIDE))
    if faults := [*points[np.isnan(function(points))], *zeros[nearer > _POLE_GROWTH * further]]:
        raise ParameterError(
            f"{name} must be real and finite wherever the particle goes, but it is not at {min(faults, key=abs):.3g}"
        )
