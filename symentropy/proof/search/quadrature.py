"""Estimates of single integrals by double-exponential quadrature, between the points at which they may be singular.

A finite piece takes the tanh–sinh rule of Takahasi and Mori, an endless one the exp–sinh rule, and an endless wave the
rule of Ooura and Mori for Fourier integrals. Each is the trapezoid rule after a change of variable, whose digits double
as its step is halved, even if an end is singular. The error is taken from those halvings, and from the terms left out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from itertools import count, pairwise
from typing import TypeAlias

import mpmath
import sympy as sp
from sympy.printing.pycode import MpmathPrinter

from symentropy.proof.enclosing.balls import Undefined
from symentropy.proof.exact.regularity import factored
from symentropy.proof.exact.splitting import roots
from symentropy.proof.functions import DEFINITIONS

Number: TypeAlias = mpmath.mpf | mpmath.mpc
Function: TypeAlias = Callable[..., Number]
#: A value and its error.
Estimate: TypeAlias = tuple[Number, mpmath.mpf]

#: Tolerances, as parts of ∫|f|: a rule is refined until it changes by the first, and ends at terms below the second.
_SETTLED, _NEGLIGIBLE = 1e-22, 1e-28
#: A limit on work: the steps of the trapezoid rule are one over these.
_DENSITIES = (8, 16, 32, 64, 128, 256)
#: A limit on work: a node is at least 2 to the minus this from an end, which is enough for |x| to the power -0.9.
_DEEPEST = 1024
#: The bits in which an end is known: its distance from the deepest node must still be right to rounding.
_END_BITS = _DEEPEST + 192
#: A margin: what a rule leaves out at an end is taken to be so many times its last term.
_LEFT_OUT = 10
#: Limits on work: zeros are sought among so many points, and this far along an endless range; so many are kept.
_GRID, _REACH, _MOST_CUTS = 128, 60, 100
#: A test of convergence: a sum's terms, or a wave's amplitude, must shrink by this factor between two places.
_SHRINKS, _PLACES = 5, (100, 10**5)
#: For each function with a singularity on or near the real line: what vanishes there, from its last argument.
_SINGULAR_WHERE: dict[object, Callable[[sp.Expr], sp.Expr]] = {
    **dict.fromkeys([sp.tan, sp.sec], sp.cos),
    **dict.fromkeys([sp.cot, sp.csc], sp.sin),
    **dict.fromkeys([sp.asin, sp.acos, sp.acosh, sp.atanh, sp.asec, sp.acsc, sp.asech], lambda x: x * (1 - x**2)),
    **dict.fromkeys([sp.floor, sp.ceiling, sp.frac, sp.gamma, sp.loggamma], lambda x: sp.sin(sp.pi * x)),
    **dict.fromkeys([sp.log, sp.Abs, sp.sign, sp.arg, sp.coth, sp.csch, sp.Ei, sp.Ci, sp.Chi, sp.expint], lambda x: x),
    **dict.fromkeys([sp.besseli, sp.besselj, sp.besselk, sp.bessely, sp.cosh, sp.sech, sp.tanh], lambda x: x),
    **dict.fromkeys([sp.elliptic_k, sp.elliptic_e, sp.li, sp.polylog], lambda x: 1 - x),
}


def in_mpmath(expression: sp.Expr, *variables: sp.Symbol) -> Function:
    """An expression as a function, which works at mpmath's current precision."""
    # To put terms in order, the printer would evaluate every integral.
    printer = MpmathPrinter({"order": "none", "fully_qualified_modules": False, "allow_unknown_functions": True})
    function: Function = sp.lambdify(variables, expression, "mpmath", printer=printer, docstring_limit=0)
    return function


def number(constant: sp.Expr) -> Number:
    """A constant, which may be infinite, at mpmath's current precision."""
    if constant in (sp.oo, -sp.oo):
        return mpmath.inf if constant > 0 else -mpmath.inf
    return mpmath.mpmathify(constant.evalf(mpmath.mp.dps, strict=True))


def integral(integrand: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Estimate:
    """An integral that has no free symbol. Between complex limits it follows the straight line."""
    with mpmath.workprec(_END_BITS):
        start, end = number(low), number(high)
    if start.imag or end.imag:
        t = sp.Dummy(real=True)
        return integral((high - low) * integrand.subs(x, low + (high - low) * t), t, sp.S.Zero, sp.S.One)
    if start >= end:
        value, error = integral(integrand, x, high, low) if start > end else (mpmath.mpf(0), mpmath.mpf(0))
        return -value, error
    f, ends = in_mpmath(integrand, x), [start, *cuts(integrand, x, start, end), end]
    estimates = [
        _tail(integrand, x, a, b)
        if mpmath.isinf(b)
        else _tail(integrand, x, b, a)
        if mpmath.isinf(a)
        else _piece(f, a, b)
        for a, b in pairwise(ends)
    ]
    return _total(estimates)


def _total(estimates: list[Estimate]) -> Estimate:
    return mpmath.fsum(value for value, _ in estimates), mpmath.fsum(error for _, error in estimates)


def cuts(integrand: sp.Expr, x: sp.Symbol, low: Number, high: Number) -> list[Number]:
    """Zero, and the singularities, kinks and peaks that can be found, between two limits."""
    switches = [each for switch in _switches(integrand) for each in sp.together(switch).as_numer_denom()]
    factors = {each for switch in switches if switch.has(x) for each in sp.Mul.make_args(factored(switch))}
    bases = {each.base if each.is_Pow else each.args[0] if isinstance(each, sp.Abs) else each for each in factors}
    peaks = [root for each in integrand.atoms(sp.exp) for root in roots(each.args[0].diff(x), x) if root.is_number]
    with mpmath.workprec(_END_BITS):
        places = [mpmath.mpf(0), *map(number, peaks)]
        places += [zero for base in bases if base.has(x) for zero in _zeros(base, x, low, high)]
        inside = [low, *sorted(place for place in places if low < place < high), high]
        # One point may be found in two ways, which agree only to rounding.
        rounding = mpmath.ldexp(1, -_DEEPEST)
        found = [b for a, b in pairwise(inside[:-1]) if min(b - a, high - b) > rounding * abs(b)]
    if len(found) > _MOST_CUTS:
        raise Undefined
    return found


def _switches(integrand: sp.Expr) -> Iterator[sp.Expr]:
    """The expressions at whose zeros and poles the integrand may not be analytic."""
    for node in sp.preorder_traversal(integrand):
        if node.is_Relational or isinstance(node, sp.Max | sp.Min):
            yield from (first - second for k, first in enumerate(node.args) for second in node.args[:k])
        elif isinstance(node, sp.Heaviside | sp.atan2) or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0)):
            yield node.args[0]
        elif isinstance(node, sp.Mod):
            yield sp.sin(sp.pi * node.args[0] / node.args[1])
        elif node.func in _SINGULAR_WHERE:
            yield _SINGULAR_WHERE[node.func](node.args[-1])


def _zeros(switch: sp.Expr, x: sp.Symbol, low: Number, high: Number) -> list[Number]:
    """Where an expression changes its sign, and where it comes close to zero and turns back."""
    if switch.is_positive and not switch.is_polynomial(x):
        return []
    slope = switch.diff(x)
    if switch.is_polynomial(x) and sp.degree(switch, x) <= 2:
        return [number(root) for each in (switch, slope) for root in roots(each, x)]
    first = low if mpmath.isfinite(low) else min(high, 0) - _REACH
    grid = mpmath.linspace(first, high if mpmath.isfinite(high) else max(low, 0) + _REACH, _GRID)
    g = in_mpmath(switch, x)
    turns = [] if slope.has(sp.Derivative, sp.DiracDelta) else _sign_changes(in_mpmath(slope, x), grid)
    step = grid[1] - grid[0]
    touches = [turn for turn in turns if 2 * abs(_sample(g, turn)) < abs(_sample(g, turn + step))]
    return [*touches, *_sign_changes(g, sorted([*grid, *(turn for turn in turns if _sample(g, turn) ** 2 > 1e-60)]))]


def _sample(g: Function, place: Number) -> mpmath.mpf:
    try:
        with mpmath.workprec(256):
            return mpmath.re(g(place))
    except (ArithmeticError, ValueError):
        return mpmath.nan


def _sign_changes(g: Function, grid: list[Number]) -> list[Number]:
    """The zeros that the grid holds or brackets, by the Anderson–Björck method. A wrong one only costs a cut."""
    found = []
    for (a, before), (b, after) in pairwise((place, _sample(g, place)) for place in grid):
        if before * after < 0 or (after == 0 and before != 0):
            try:
                found.append(mpmath.findroot(lambda t: mpmath.re(g(t)), (a, b), "anderson", verify=False))
            except (ArithmeticError, ValueError):
                found.append(b)
    return found


@cache
def _node(t: float, is_endless: bool, bits: int) -> tuple[mpmath.mpf, mpmath.mpf]:
    """A node's distance from its end, and its weight: for tanh–sinh on a unit length at t < 0, or for exp–sinh."""
    growth, rate = mpmath.exp(mpmath.pi / 2 * mpmath.sinh(t)), mpmath.pi / 2 * mpmath.cosh(t)
    if is_endless:
        return growth, rate * growth
    distance = growth**2 / (1 + growth**2)
    return distance, 2 * rate * distance * (1 - distance)


def _term(f: Function, end: Number, length: Number, t: float, is_endless: bool) -> Number | None:
    """A term of the rule, or None past its last node. Beside a double zero, twice the bits of the distance cancel."""
    distance, weight = _node(t, is_endless, mpmath.mp.prec)
    if abs(depth := -mpmath.mag(distance)) > _DEEPEST:
        return None
    with mpmath.extraprec(max(depth, 0) // 32 * 64 + 64):
        value = f(end + length * distance)
    return value * weight * abs(length)


def _piece(f: Function, low: Number, high: Number) -> Estimate:
    length = mpmath.fsub(high, low, prec=_END_BITS)
    return _trapezoid(lambda t: _term(f, low, length, t, False) if t < 0 else _term(f, high, -length, -t, False))


def _trapezoid(term: Callable[[float], Number | None]) -> Estimate:
    """The integral of a function that falls double-exponentially on both sides. A first pass finds how far to go."""
    terms, left_out, reach = [term(0.0) or 0], 0, {}
    size = abs(terms[0])
    for side in (-1, 1):
        last = terms[0]
        for k in count(1):
            if (value := term(side * k / _DENSITIES[0])) is None:
                break
            terms.append(value)
            size, before, last, reach[side] = size + abs(value), last, value, k
            if abs(before) + abs(last) < _NEGLIGIBLE * size:
                break
        left_out += _LEFT_OUT * abs(last)

    def sums() -> Iterator[Number]:
        for density in _DENSITIES:
            finer = density // _DENSITIES[0]
            between = range(1 - reach[-1] * finer, reach[1] * finer, 2) if finer > 1 else ()
            terms.extend(term(k / density) or 0 for k in between)
            yield mpmath.fsum(terms) / density

    return _settled(sums(), size / _DENSITIES[0], left_out)


def _settled(sums: Iterator[Number], size: mpmath.mpf, left_out: mpmath.mpf) -> Estimate:
    """The first sum that repeats the one before. If none does, the last change alone might be small by chance."""
    changes = []
    for before, value in pairwise(sums):
        changes.append(abs(value - before))
        if changes[-1] <= _SETTLED * size + left_out:
            return value, changes[-1] + left_out + _NEGLIGIBLE * size
    return value, mpmath.fsum(changes[-3:]) + left_out


def _tail(integrand: sp.Expr, x: sp.Symbol, start: Number, infinity: Number) -> Estimate:
    """The integral over the range between a point and either infinity."""
    f, side = in_mpmath(integrand, x), int(mpmath.sign(infinity))
    waves = [each for each in integrand.atoms(sp.sin, sp.cos, sp.exp) if _frequency(each, x)]
    if not waves or _envelope(f, start, side, _PLACES[0]) < _NEGLIGIBLE * _envelope(f, start, side, 1):
        value, error = _trapezoid(lambda t: _term(f, start, side, t, True))
        if not waves or error < _SETTLED * max(abs(value), _envelope(f, start, side, 1)):
            return value, error
    beyond = mpmath.fadd(start, side, prec=_END_BITS)  # the start itself may be singular
    estimates = [_piece(f, *sorted([start, beyond]))]
    if (amplitudes := _amplitudes(integrand, waves, x)) is None:
        check_it_shrinks(f, beyond, side)
        slowest = min(abs(number(_frequency(each, x))) for each in waves)
        return _total([*estimates, _by_periods(f, sorted([beyond, infinity]), slowest)])
    for frequency, amplitude in amplitudes.items():
        a = in_mpmath(amplitude, x)
        estimates.append(
            _wave(a, number(frequency), beyond, side) if frequency else _tail(amplitude, x, beyond, infinity)
        )
    return _total(estimates)


def _frequency(wave: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The frequency of a sine, a cosine or an exponential; or zero, unless it is real and constant."""
    rate = sp.expand(wave.args[0].diff(x) / (sp.I if isinstance(wave, sp.exp) else 1))
    return rate if rate.is_number and rate.is_real else sp.S.Zero


def _amplitudes(integrand: sp.Expr, waves: list[sp.Expr], x: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """The a(x), by their ω, such that the integrand is Σ a(x) exp(iωx); if it is a polynomial in the waves."""
    marks = [sp.Dummy() for _ in waves]
    masked = integrand.xreplace(dict(zip(waves, marks)))
    if not masked.is_polynomial(*marks):
        return None
    spelled = [DEFINITIONS.get(each.func, sp.exp)(each.args[0]) for each in waves]
    amplitudes: dict[sp.Expr, sp.Expr] = {}
    for powers, coefficient in sp.Poly(masked, *marks, domain="EX").terms():
        for term in sp.Add.make_args(sp.expand(sp.Mul(*(each**power for each, power in zip(spelled, powers))))):
            frequency = sp.expand(term.diff(x) / term / sp.I)
            amplitudes[frequency] = amplitudes.get(frequency, 0) + coefficient * term.subs(x, 0)
    return amplitudes


@cache
def _fourier_nodes(density: int, bits: int) -> list[tuple[mpmath.mpf, mpmath.mpc]]:
    """Nodes and weights for ∫ a(y) exp(iy) over y > 0. Far out they close in on the zeros of the sine or the cosine."""
    scale = mpmath.pi * density
    beta = mpmath.mpf(1) / 4
    alpha = beta / mpmath.sqrt(1 + scale * mpmath.log1p(scale) / (4 * mpmath.pi))
    nodes = []
    for k in range(-20 * density, 12 * density):
        t = mpmath.mpf(k) / (2 * density)
        if k:
            exponent = 2 * t - alpha * mpmath.expm1(-t) + beta * mpmath.expm1(t)
            place = -t / mpmath.expm1(-exponent)
            slope = place * (1 / t - (2 + alpha * mpmath.exp(-t) + beta * mpmath.exp(t)) / mpmath.expm1(exponent))
        else:
            place = 1 / (2 + alpha + beta)
            slope = (1 + (alpha - beta) * place**2) / 2
        weight = mpmath.pi * slope * (mpmath.cos(scale * place) if k % 2 else 1j * mpmath.sin(scale * place))
        nodes += [(scale * place, weight)] if abs(weight) > _NEGLIGIBLE else []
    return nodes


def _wave(amplitude: Function, frequency: Number, start: Number, side: int) -> Estimate:
    """The integral of a(x) exp(iωx) over the range from the start to infinity on one side."""
    check_it_shrinks(amplitude, start, side)
    length = 1 / abs(frequency)

    def sums() -> Iterator[Number]:
        for density in _DENSITIES[:4]:
            nodes = _fourier_nodes(density, mpmath.mp.prec)
            terms = [(weight, amplitude(start + side * length * place)) for place, weight in nodes]
            total = mpmath.fdot(((a, weight) for weight, a in terms), conjugate=side * frequency < 0)
            yield total * length * mpmath.expj(frequency * start)

    return _settled(sums(), length * _envelope(amplitude, start, side, 0), mpmath.mpf(0))


def _by_periods(f: Function, ends: list[Number], frequency: Number) -> Estimate:
    """Any other wave, by mpmath's extrapolation of the integrals over whole periods, of two lengths."""
    with mpmath.workdps(-int(mpmath.log10(_SETTLED))):
        first, second = (mpmath.quadosc(f, ends, omega=frequency / k) for k in (1, 2))
    return first, abs(first - second) + abs(first) * _SETTLED * 1e6


def _envelope(f: Function, start: Number, side: int, distance: int) -> mpmath.mpf:
    return max(abs(f(mpmath.mpf(start) + side * (distance + step))) for step in range(4))


def check_it_shrinks(f: Function, start: Number, side: int) -> None:
    """Refuse a series or a wave that seems to diverge, to which extrapolation would give a value."""
    near, far = (_envelope(f, start, side, place) for place in _PLACES)
    if far * _SHRINKS > near:
        raise Undefined
