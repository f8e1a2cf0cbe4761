"""The coefficients of a typed equation in one dimension, and a current's formulas, for the many-digit solver."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from symentropy.derivations.transforms import between_baths, lamperti_force, stationary_force
from symentropy.errors import AccuracyError
from symentropy.formulas.baths import Baths
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.domains import _two_ends, read_constant, read_domain
from symentropy.formulas.equations import TypedEquation
from symentropy.formulas.features import break_points, narrow_features
from symentropy.formulas.ingredients import TIME, coordinate
from symentropy.formulas.real_calculus import real_derivative, tests_of
from symentropy.formulas.time_limit import time_limited
from symentropy.formulas.typed_linear import exact_value
from symentropy.inputs import Exact
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.numerics.multiprecision.roots import rising_root
from symentropy.numerics.scan import Scan
from symentropy.problem.coefficients import Coefficients, PreciseFormula

_Y = coordinate("y")
#: Tolerance: doubles place a break to within this part of its size, or of the unit.
_BRACKET = 1e-10
#: Limit: narrow features are also sought on these multiples of the unit.
_FAR_OUT = (2.0**10, 2.0**20)


@time_limited
def typed_coefficients(
    typed: TypedEquation, baths: Baths, region: Mapping[str, object], values: Mapping[str, Exact], scan: Scan
) -> Coefficients:
    """The formulas of one overdamped coordinate, without its wells. `region` may have a domain or a period."""
    temperature, drift, volatility = baths.temperature[0], _in_y(typed.drift), _in_y(typed.volatility)
    if volatility is None:
        force, mobility = _in_y(typed.force[0]), _in_y(baths.kappa[0])
        _, drift, volatility = between_baths(force, mobility, real_derivative(mobility, _Y), temperature, temperature)
        of_the_medium = log_slope = force / temperature
    else:
        slope = real_derivative(volatility, _Y)
        log_slope = stationary_force(drift, volatility, slope)
        force = of_the_medium = sp.Mul(*lamperti_force(drift, volatility, slope, sp.S.One))
    driving = _in_y(typed.driving[0]) if typed.driving else sp.S.Zero
    return Coefficients(
        _formula(log_slope, scan),
        _formula(volatility**2 / 2, scan),
        _bounds(region, values),
        "period" in region,
        (),
        *(_formula(each, scan) for each in (of_the_medium, force, driving)),
    )


@time_limited
def precise_formula(name: str, formula: sp.Expr, scan: Scan) -> PreciseFormula | None:
    """A current's field or its rate, or None if that is zero."""
    if formula.has(TIME):
        raise AccuracyError(f"there are no reference values for this current, since its {name} holds the time")
    return None if formula == 0 else _formula(_in_y(formula), scan)


def _in_y(formula: sp.Expr | None) -> sp.Expr:
    return formula if formula is None else formula.xreplace(dict.fromkeys(formula.free_symbols, _Y))


def _bounds(region: Mapping[str, object], values: Mapping[str, Exact]) -> tuple[Exact, Exact]:
    if "period" in region:
        return 0, exact_value(read_constant("period", region["period"], values))
    if "domain" not in region:
        return -math.inf, math.inf
    ends = zip(read_domain(region["domain"], None, values).bounds, _two_ends(region["domain"]))
    low, high = (end if math.isinf(end) else exact_value(read_constant("domain", given, values)) for end, given in ends)
    return low, high


def _formula(formula: sp.Expr, scan: Scan) -> PreciseFormula:
    places = break_points(formula, _Y, scan)
    switches = tests_of(formula) + [node.base for node in formula.atoms(sp.Pow) if not node.exp.is_Integer]
    tests = [Compiled(each, [_Y], "mpmath") for each in switches] if any(type(x) is float for x in places) else []
    breaks = partial(_breaks, places, tests, scan.unit, _cuts(formula, scan))
    return PreciseFormula(partial(_value, Compiled(formula, [_Y], "mpmath")), breaks)


def _cuts(formula: sp.Expr, scan: Scan) -> list[float]:
    """Points round each narrow feature. Far out the elements are long, so a feature is narrow beside its distance."""
    cuts = narrow_features(formula, _Y, scan)
    for scale in _FAR_OUT if math.isinf(scan.bounds[1] - scan.bounds[0]) else ():
        far = narrow_features(formula, _Y, replace(scan, unit=scale * scan.unit))
        groups = np.reshape(far, (-1, 4))
        cuts += groups[np.ptp(groups, axis=1) < np.abs(groups.mean(axis=1) - scan.anchor)].ravel().tolist()
    return cuts


def _value(formula: Compiled, x: Number) -> Number:
    return formula(x, MPFR)


def _breaks(places: list[Exact], tests: list[Compiled], unit: float, cuts: list[float]) -> list[Number]:
    """A break that only doubles have placed is found again, as the zero of the test that changes its sign there."""
    return [*(_zero_near(x, tests, unit) if type(x) is float else x for x in places), *cuts]


def _zero_near(place: float, tests: list[Compiled], unit: float) -> Number:
    low, high = (MPFR.convert(place) + side * _BRACKET * (abs(place) + unit) for side in (-1, 1))
    for test in tests:
        if test(low, MPFR) * (above := test(high, MPFR)) < 0:
            return rising_root(partial(_value, test), 0, *((low, high) if above > 0 else (high, low)))
    return place
