"""Certain bounds on integrals and on infinite sums.

A panel takes the Clenshaw–Curtis rule, whose error is bounded by the integrand's size on a disc in which it is
analytic. A panel on which it is not is halved, and in the end bounded by its width times the integrand's size. An
endless tail is bounded once the normal form shows that the integrand falls faster than a power.
"""

from __future__ import annotations

import heapq
from functools import cache
from itertools import count

import sympy as sp
from gmpy2 import mpc, mpfr

from symentropy.proof.enclosing import elementary
from symentropy.proof.enclosing.discs import Disc, Unclear, Undefined, bits_now
from symentropy.proof.enclosing.evaluation import Evaluation, NoEnclosure, as_sympy
from symentropy.proof.exact.normal_form import sign_of
from symentropy.proof.exact.regularity import is_analytic, is_real
from symentropy.proof.functions import NOT_SMOOTH

#: The rule has one node more than this. Its bound needs a disc of this many half-widths about a panel, which holds
#: the Bernstein ellipse of the third figure.
_ORDER, _REACH, _ELLIPSE = 24, 2.2, 4
#: Panels are halved until the error is this part of the whole, or until there are so many.
_AIM, _MOST_PANELS = 1e-13, 160
#: A tail is tried from each of these points on, and must fall at least as this power.
_TAIL_STARTS, _TAIL_POWER = (2**4, 2**7, 2**10, 2**20, 2**40), sp.Rational(5, 4)
#: So many terms of an infinite sum are added.
_MOST_TERMS = 2**10


def enclosed(node: sp.Expr, at: Evaluation) -> Disc:
    """What an Evaluation should do with a node that it has no rule for, if the result must be certain."""
    if not isinstance(node, sp.Integral | sp.Sum) or len(node.limits) > 1 or node.function.has(sp.Integral):
        raise NoEnclosure(type(node).__name__)
    ((x, low, high),) = node.limits
    if isinstance(node, sp.Sum):
        return _infinite_sum(node.function, x, low, high, at)
    if low is sp.oo or high is -sp.oo:
        return -enclosed(sp.Integral(node.function, (x, high, low)), at)
    tails = Disc.exactly(0)
    if high is sp.oo:
        high, tail = _tail(node.function, x, at, None if low is -sp.oo else at(low), _TAIL_STARTS)
        tails += tail
    if low is -sp.oo:
        minus_low, tail = _tail(node.function.xreplace({x: -x}), x, at, -at(high), _TAIL_STARTS)
        low, tails = -minus_low, tails + tail
    return _between(node.function, x, at(low), at(high), at) + tails


def _infinite_sum(term: sp.Expr, k: sp.Symbol, low: sp.Expr, high: sp.Expr, at: Evaluation) -> Disc:
    if high is not sp.oo or low is -sp.oo or abs(at.whole(low)) > _MOST_TERMS / 2:
        raise NoEnclosure("Sum")
    last, tail = _tail(term, k, at, at(low), tuple(start for start in _TAIL_STARTS if start <= _MOST_TERMS))
    return tail + sum(at.extended({k: Disc.exactly(n)})(term) for n in range(at.whole(low), last + 1))


def _tail(
    f: sp.Expr, x: sp.Symbol, at: Evaluation, beyond: Disc | None, starts: tuple[int, ...]
) -> tuple[sp.Expr, Disc]:
    """A point, and a disc about zero that holds what lies past it. If xᵖ|f| falls, that is under R|f(R)|/(p − 1)."""
    envelope = _envelope(f, x).xreplace({symbol: _exact(symbol, at) for symbol in f.free_symbols - {x}})
    best = None
    for start in starts:
        if (beyond is None or beyond.ends[1] < start) and _falls_from(envelope, x, start):
            size = (Evaluation({x: Disc.exactly(start)})(envelope * x / (_TAIL_POWER - 1))).greatest
            best = sp.Integer(start), Disc(mpfr(0), size)
            if size < _AIM**2:
                break
    if best is None:
        raise NoEnclosure("an endless integral or sum")
    return best


def _exact(symbol: sp.Symbol, at: Evaluation) -> sp.Expr:
    if not at(symbol).is_exact:
        raise NoEnclosure("an endless integral or sum")
    return as_sympy(at(symbol))


def _envelope(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The product without its factors that are at most one in size."""

    def is_a_wave(factor: sp.Expr) -> bool:
        base, power = factor.as_base_exp()
        if base == -1:
            return bool(is_real(power))
        return isinstance(base, sp.sin | sp.cos) and is_real(base) and bool(power.is_positive)

    return sp.Mul(*(factor for factor in sp.Mul.make_args(f) if not is_a_wave(factor)))


def _falls_from(f: sp.Expr, x: sp.Symbol, start: int) -> bool:
    u = sp.Dummy(positive=True)
    rate = _TAIL_POWER / (start + u)
    for factor in sp.Mul.make_args(f.subs(x, start + u)):
        base, power = factor.as_base_exp()
        if not factor.has(u):
            continue
        if not (is_real(power) and is_analytic(factor, u)) or sign_of(base) not in (
            (1, -1) if power.is_Integer else (1,)
        ):
            return False
        rate += power * base.diff(u) / base + (power.diff(u) * sp.log(base) if power.has(u) else 0)
    return sign_of(rate, strict=False) == -1


def _between(f: sp.Expr, x: sp.Symbol, low: Disc, high: Disc, at: Evaluation) -> Disc:
    if not (low.is_real and high.is_real):
        raise NoEnclosure("an integral between complex limits")
    order = count()

    def panel(start: Disc, end: Disc) -> tuple[float, int, Disc, Disc, Disc | None]:
        value = _on_a_panel(f, x, start, end, at)
        return -float(value.radius) if value else -float("inf"), next(order), start, end, value

    panels = [panel(low, high)]
    while len(panels) < _MOST_PANELS and -panels[0][0] > _AIM * abs(
        sum(each[-1].centre for each in panels if each[-1])
    ):
        _, _, start, end, _ = heapq.heappop(panels)
        middle = _cut(start, end)
        heapq.heappush(panels, panel(start, middle))
        heapq.heappush(panels, panel(middle, end))
    values = [value for *_, value in panels if value]
    if len(values) < len(panels):
        raise NoEnclosure("an integral of an unbounded function")
    return sum(values, Disc.exactly(0))


def _cut(start: Disc, end: Disc) -> Disc:
    """The middle; or, for a panel that spans many scales, a point far nearer to its smaller end."""
    near, far = sorted([start, end], key=lambda each: each.greatest)
    if far.least > 16 * (near.greatest + 1):
        return Disc.exactly(far.sign() * int(((near.greatest + 1) * far.least) ** 0.5))
    return (start + end) / 2


def _on_a_panel(f: sp.Expr, x: sp.Symbol, start: Disc, end: Disc, at: Evaluation) -> Disc | None:
    middle, half = ((start + end) / 2).rounded(), (end - start) / 2
    on_the_line = at.extended({x: middle.widened(half.greatest)})
    try:
        crude: Disc = 2 * half * on_the_line(f)
    except NoEnclosure:
        raise
    except (Unclear, Undefined):
        return None
    try:
        smooth = _with_its_branches_fixed(f, x, on_the_line)
        size = at.extended({x: Disc(mpc(middle.centre), middle.radius + _REACH * half.greatest)})(smooth).greatest
        total = sum((weight * at.extended({x: middle + half * node})(smooth) for node, weight in _rule(bits_now())), 0)
    except (Unclear, Undefined):
        return crude
    # Trefethen, "Approximation Theory and Approximation Practice", theorem 19.3.
    error = half.greatest * size * 64 / (15 * (_ELLIPSE**2 - 1) * _ELLIPSE ** (_ORDER - 1))
    fine: Disc = (half * total).widened(error)
    return fine if fine.radius < crude.radius else crude


def _with_its_branches_fixed(node: sp.Expr, x: sp.Symbol, at: Evaluation) -> sp.Expr:
    """An analytic formula that agrees with this one all along a panel."""
    if not node.has(x) or not node.has(*NOT_SMOOTH):
        return node
    if isinstance(node, sp.Piecewise):
        return _with_its_branches_fixed(at.branch(node), x, at)
    parts = [_with_its_branches_fixed(each, x, at) for each in node.args]
    if isinstance(node, sp.Abs):
        return at(node.args[0]).sign() * parts[0]
    if isinstance(node, sp.Max | sp.Min) and len(parts) == 2:
        return parts[int((at(node.args[0] - node.args[1]).sign() < 0) == isinstance(node, sp.Max))]
    if isinstance(node, NOT_SMOOTH):
        if not at(node).is_exact:
            raise Unclear
        return as_sympy(at(node))
    return node.func(*parts)


@cache
def _rule(_: int) -> list[tuple[Disc, Disc]]:
    """Nodes and weights on [−1, 1], in the present precision."""
    cosines = [elementary.real_cos(elementary.pi() * j / _ORDER) for j in range(2 * _ORDER)]
    rule = []
    for j in range(_ORDER + 1):
        waves = (
            cosines[2 * k * j % (2 * _ORDER)] * (1 if 2 * k == _ORDER else 2) / (4 * k * k - 1)
            for k in range(1, _ORDER // 2 + 1)
        )
        rule.append((cosines[j], (1 - sum(waves, Disc.exactly(0))) * (1 if j in (0, _ORDER) else 2) / _ORDER))
    return rule
