"""The standard suite of reference values: the paper's cases, the regimes that break codes, and standard problems."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from symentropy.laws.approximate import knowing_the_product
from symentropy.models import catalogue
from symentropy.reference.rows import Row
from symentropy.reference.tables import plan

_LOGS = ("pdf", "cdf", "sf", "logpdf", "logcdf", "logsf")
#: Limits on the digits of the standard problems, which keep them to about a minute: of a static state or a long time,
#: and of a driven trap or a nonlinear law.
_STATIC, _OTHERWISE = 50, 30


def _ou(theta: object, y0: object, t1: float, t2: float, **options: object) -> tuple[str, dict[str, object]]:
    return "ou", {"theta": theta, "y0": y0, "t1": t1, "t2": t2, **options}


def _laws() -> Iterator[tuple[str, dict[str, object]]]:
    yield from (_ou(1, 0, 2.0**k, 2.0 ** (k + 1)) for k in range(-4, 1))  # the paper's first figure
    yield from (_ou(1, y0, t, 2 * t) for y0 in (1, 2) for t in (0.125, 0.5))  # its second
    yield from (_ou([1] * d, [y0] * d, 0.0625, t2) for d in (2, 3) for y0 in (0, 1) for t2 in (0.125, 2))
    yield _ou(2.5, -1.5, 0.25, 0.75)  # the misprint in Q matters here
    yield _ou(1, 1, 0.5, 32)  # an astronomic Poisson mean
    yield _ou(1, 1, 0.5, math.inf)
    yield _ou(1, 1, 1, 1 + 2.0**-30)  # a narrow window
    yield _ou(1, 1, 2.0**-30, 1)  # an early one
    yield _ou(1, 1, 16, 17)  # a late one
    yield _ou(1, 64, 0.125, 0.25)  # a far start
    yield _ou([2.0**-6, 1, 32], [3, 1, 0.5], 0.125, 1)
    yield from (_ou([[1, 2], [0, 1]], [1, 1], 0.25, 0.75, kind=kind) for kind in ("total", "excess"))
    yield _ou(2, 0, 0, 0.5, cov0=1)  # a trap made stiffer
    yield "brownian", {"mu": 1, "sigma": 2, "y0": 0, "t1": 1, "t2": 2}
    yield "chi-square", {"weights": [1, -10, 2], "df": [1, 2, 3], "nc": [2, 3, 7], "sigma": 5}
    yield "chi-square", {"weights": [3, -1], "df": [0.25, 0.5]}
    yield "variance-gamma", {"a": -0.5, "b": 2, "nu": 40}


def _short(x: float, bits: int) -> float:
    mantissa, exponent = math.frexp(x)
    return math.ldexp(round(mantissa * 2**bits), exponent - bits)


def _typed(
    parameters: Mapping[str, object], at: Sequence[float], quantities: Sequence[str], most_digits: int
) -> list[Row]:
    return [replace(row, most_digits=most_digits) for row in plan("diffusion", parameters, at, quantities, {})]


def _position(given: Mapping[str, object], points: Sequence[float], orders: Sequence[int] = (1, 2, 3, 4)) -> list[Row]:
    position = {**given, "of": "position"}
    return _typed(position, points, ("pdf", "cdf"), _STATIC) + _typed(position, orders, ("moment",), _STATIC)


def _over_a_window(given: Mapping[str, object]) -> list[Row]:
    return _typed(given, [1, 2], ("cumulant",), _OTHERWISE) + _typed(given, [-0.5], ("mgf",), _OTHERWISE)


def _standard_problems() -> Iterator[Row]:
    """What the authors of Fokker–Planck solvers and SDE integrators test on."""
    stationary, later = {"y0": "stationary", "t2": math.inf}, {"y0": 1, "t2": 0.5}
    window = {**later, "t1": 0.25}

    well, points = {"potential": "(y^2 - 1)^2"}, [-2, -1, -0.5, 0, 1, 1.5]
    yield from _position(well | stationary, points, orders=(2, 4))  # no computation shows that an odd one is zero
    yield from _position(well | later, points)
    yield from _over_a_window(well | window)
    yield from _typed({**well, **window, "of": "heat"}, [1, 2], ("cumulant",), _OTHERWISE)

    ring, points = {"potential": "-2 cos(y)", "force": "1.5", "period": "2 pi"}, [0.5, 1, 2, 4, 6]
    yield from _position(ring | stationary, points) + _position(ring | later, points)
    yield from _over_a_window(ring | window)
    distance = {**ring, "of": "current", "field": "1", "long_time": True}
    yield from _typed(distance, [1, 2], ("cumulant",), _STATIC) + _typed(distance, [-2, 0.5], ("scgf",), _STATIC)

    root = {"drift": "a - x", "volatility": "sqrt(2x)", "parameters": "a=3", "domain": "0 inf"}
    yield from _position(root | stationary, [0.125, 1, 3, 10]) + _position(root | later, [0.125, 1, 3, 10])

    for potential in ("(y - t)^2/2", "(2 + sin(t)) y^2/2"):  # a dragged trap, and one that breathes
        trap = {"potential": potential, "y0": "stationary", "t2": 2}
        position, work = {**trap, "of": "position"}, {**trap, "t1": 0, "of": "work"}
        yield from _typed(position, [-1, 0, 1, 3], ("pdf", "cdf"), _OTHERWISE)
        yield from _typed(position, [2], ("cumulant",), _OTHERWISE)
        yield from _over_a_window(work) + _typed(work, [0.5], ("pdf", "cdf"), _OTHERWISE)


def _hard_regimes() -> list[Row]:
    rows = []
    for model, parameters in _laws():
        with knowing_the_product():
            law = catalogue.entry(model).law(parameters)
        points = [_short(law.mean() + k * law.std(), 12) for k in (-500, -30, -4, -1, 0.5, 3, 25, 500)]
        points += [_short(law.spike + k * law.std(), 36) for k in (-1e-3, 1e-7)]
        rows += plan(model, parameters, points, _LOGS, {})
        rows += plan(model, parameters, [2.0**-100, 0.125], ("ppf", "isf"), {})
        rows += plan(model, parameters, [-1, -0.5, 0.5], ("mgf",), {})
        rows += plan(model, parameters, [1, 2, 3, 4], ("cumulant",), {})
    return rows + plan("bessel-k", {}, [2.0**-60, 2.25, 4236, 2.0**40], None, {"nu": [0, 0.5, 180, 37634]})


def suite() -> list[Row]:
    """The rows of the standard suite. Every point is an exact double."""
    return [*_hard_regimes(), *_standard_problems()]
