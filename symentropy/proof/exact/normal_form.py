"""Exact decisions by normal form.

Every exponential, logarithm, root and special function is replaced by a generator of a field of
rational functions, after all rational relations between exponents have been found. An identity is
proved when the difference of its sides is the zero of that field. Each step is an identity wherever
the expression is defined, so a proof is sound; failing to find one shows nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import sympy as sp

from symentropy.proof.exact.radicals import RadicalField
from symentropy.proof.functions import DEFINITIONS

Answer = TypeVar("Answer")

#: A limit on work: a tower of field extensions is started again, with a finer generator, at most so many times.
_RESTARTS = 64
#: Limits on work: the largest prime factor that is sought, and the operations in an exponent whose sign is.
_LARGEST_PRIME, _SHORT_EXPONENT = 10**4, 40
#: A limit on work: a recurrence is followed for at most so many steps.
_MOST_STEPS = 64
#: For each Bessel function, the signs in C(ν + 1) = ± C(ν − 1) ± 2ν/x C(ν).
_RECURRENCES = {sp.besselk: (1, 1), sp.besseli: (1, -1), sp.besselj: (-1, 1)}
#: Each Bessel function of the orders 1/2 and −1/2, over √(2/πx).
_HALF_ORDERS = {
    sp.besselk: (lambda x: sp.pi * sp.exp(-x) / 2,) * 2,
    sp.besseli: (sp.sinh, sp.cosh),
    sp.besselj: (sp.sin, sp.cos),
}
#: Functions that are odd, and real on the real line.
_ODD = (sp.erf, sp.atan)


@lru_cache(maxsize=1024)
def is_zero(expression: sp.Expr) -> bool:
    """Whether an exact argument shows that the expression vanishes identically."""
    return bool(_in_tower(expression, _Tower.vanishes))


@lru_cache(maxsize=1024)
def sign_of(expression: sp.Expr, strict: bool = True) -> int | None:
    """The sign that the expression provably has everywhere; unless strict, it may also touch zero."""
    if isinstance(expression, sp.log):
        positive = sign_of(expression.args[0]) == 1
        return sign_of(expression.args[0] - 1, strict) if positive else None
    sign = _in_tower(expression, lambda tower, lowered: tower.sign(lowered, strict))
    if sign is None and (expression.is_Add or expression.is_Mul):
        signs = [sign_of(part, strict) for part in expression.args]
        if expression.is_Add and any(signs):  # one strict term is enough
            signs = [sign or sign_of(part, strict=False) for sign, part in zip(signs, expression.args)]
        if None not in signs and (expression.is_Mul or len(set(signs)) == 1):
            return int(sp.prod(signs)) if expression.is_Mul else signs[0]
    return sign


def _in_tower(expression: sp.Expr, question: Callable[[_Tower, sp.Expr], Answer]) -> Answer | None:
    subdivisions: dict[int, int] = {}
    for _ in range(_RESTARTS):
        try:
            tower = _Tower(subdivisions)
            tower.prepare(expression)
            return question(tower, tower.lower(expression))
        except _TooCoarse as coarse:
            index, factor = coarse.args
            subdivisions[index] = subdivisions.get(index, 1) * factor
        except (ZeroDivisionError, OverflowError):
            break
    return None


class _TooCoarse(Exception):
    """A root of an exponential generator is needed: start again with that root as the generator."""


@dataclass(frozen=True)
class _Base:
    """value = exp(logarithm). Fractional powers are powers of `radicand`, if it has one."""

    value: sp.Expr
    logarithm: sp.Expr
    radicand: sp.Symbol | None


class _Tower:
    """The generators met so far, and the relations among them."""

    def __init__(self, subdivisions: dict[int, int]) -> None:
        self.subdivisions = subdivisions
        self.bases: list[_Base] = []
        self.radicands: dict[sp.Symbol, sp.Expr] = {}
        self.signs: dict[sp.Symbol, str] = {}
        self.calls: list[tuple[object, tuple[sp.Expr, ...], sp.Symbol]] = []
        self.lowered: dict[sp.Expr, sp.Expr] = {}
        self.count = 0
        #: Whether a logarithm was taken of something that may vanish. Nothing is then strictly signed.
        self.may_vanish = False

    def prepare(self, expression: sp.Expr) -> None:
        """Choose generators for positive symbols that keep the polynomials sparse, and free of roots."""
        sums = expression.atoms(sp.Add)
        rooted = {power.base for power in expression.atoms(sp.Pow) if power.exp.is_Rational and power.exp.q == 2}
        for symbol in [*sorted(expression.free_symbols, key=str), sp.pi]:
            if symbol.is_positive and 1 + symbol in sums:  # as domains are written
                self.lowered[symbol] = self.generator("above one") - 1
            elif symbol.is_positive and symbol in rooted:
                self.lowered[symbol] = self.generator("positive") ** 2

    def field(self, *expressions: sp.Expr) -> RadicalField:
        return RadicalField(expressions, self.radicands, self.signs)

    def vanishes(self, lowered: sp.Expr) -> bool:
        return bool(self.field(lowered).normal(lowered).top.is_zero())

    def same(self, first: sp.Expr, second: sp.Expr) -> bool:
        """Whether two irreducible forms agree. A miss costs a proof, never its soundness."""
        return bool(first == second or (first.free_symbols == second.free_symbols and self.vanishes(first - second)))

    def sign(self, lowered: sp.Expr, strict: bool = True) -> int | None:
        field = self.field(lowered)
        return None if strict and self.may_vanish else field.sign(field.normal(lowered), strict)

    def is_real(self, lowered: sp.Expr) -> bool:
        return all(symbol in self.signs for symbol in lowered.free_symbols)

    def generator(self, sign: str | None) -> sp.Symbol:
        self.count += 1
        symbol = sp.Symbol(f"x{self.count:04}", positive=True)  # so that SymPy merges its powers
        if sign:
            self.signs[symbol] = sign
        return symbol

    def lower(self, expression: sp.Expr) -> sp.Expr:
        """The expression as a rational function of generators and their roots."""
        if expression not in self.lowered:
            self.lowered[expression] = self._lower(expression)
        return self.lowered[expression]

    def _lower(self, node: sp.Expr) -> sp.Expr:
        if node.is_Rational:
            return node
        if node in (sp.nan, sp.zoo) or node.is_infinite:
            raise ZeroDivisionError(node)
        if node.is_Add or node.is_Mul:
            return node.func(*map(self.lower, node.args))
        if node is sp.I:
            return self.raised(self.base(sp.S.NegativeOne, False), sp.S.Half)
        if isinstance(node, sp.exp) and (turned := _with_its_root_of_unity(node.args[0])) is not None:
            return self.lower(turned[0]) * self.exponential(self.lower(turned[1]))
        if node is sp.E or isinstance(node, sp.exp):
            return self.exponential(self.lower(node.as_base_exp()[1]))
        if node.is_Pow:
            if node.exp.is_Integer:
                return self.defined(self.lower(node.base) ** node.exp)
            return self.exponential(self.lower(node.exp) * self.logarithm(self.lower(node.base)))
        if isinstance(node, sp.log):
            return self.logarithm(self.lower(node.args[0]))
        if isinstance(node, sp.Abs) and self.is_real(inner := self.lower(node.args[0])):
            return self.exponential(self.logarithm(inner**2) / 2)
        if (simpler := _simpler(node)) is not None:
            return self.lower(simpler)
        if isinstance(node, sp.Function) and all(isinstance(arg, sp.Expr) for arg in node.args):
            return self.call(node)
        return self.opaque(node, bool(node.is_real))

    def opaque(self, node: sp.Expr, is_real: bool) -> sp.Expr:
        """A new generator, for something of which no more is known than its sign."""
        if node.is_positive or node.is_negative:
            return self.generator("positive") * (1 if node.is_positive else -1)
        if node.is_Function and node.is_nonnegative:
            return self.generator("real") ** 2
        return self.generator("real" if is_real else None)

    @staticmethod
    def defined(lowered: sp.Expr) -> sp.Expr:
        if lowered.has(sp.zoo, sp.nan):
            raise ZeroDivisionError(lowered)
        return lowered

    def call(self, node: sp.Expr) -> sp.Expr:
        """One generator for all calls of a function at provably equal arguments."""
        arguments = tuple(map(self.lower, node.args))
        for function, known, symbol in self.calls:
            if function == node.func and len(known) == len(arguments):
                if all(self.vanishes(ours - theirs) for ours, theirs in zip(arguments, known)):
                    return symbol
                if function in _ODD and self.vanishes(arguments[0] + known[0]):
                    return -symbol
        real = node.is_real or (node.func in _ODD and self.is_real(arguments[0]))
        self.calls.append((node.func, arguments, self.opaque(node, real)))
        return self.calls[-1][2]

    def logarithm(self, lowered: sp.Expr) -> sp.Expr:
        """Split off the factors of known sign; the others too, if the whole argument is positive."""
        field = self.field(lowered)
        quotient = field.normal(lowered)
        if quotient.top.is_zero():
            raise ZeroDivisionError(lowered)
        constant, factors = field.factors(quotient)
        positive = field.sign(quotient, strict=False) == 1
        total, rest = sp.S.Zero, sp.sign(constant)
        self.may_vanish |= field.sign(quotient, strict=True) is None
        for prime, power in sp.factorrat(abs(constant), limit=_LARGEST_PRIME).items():
            total += power * self.base(sp.Integer(prime), True).logarithm
        for factor, power in factors:
            value, sign = field.expression(factor), field.factor_sign(factor, strict=False)
            radicand, order = value.as_base_exp()
            if sign and radicand in self.radicands:
                total += power * order * next(b.logarithm for b in self.bases if b.radicand == radicand)
            elif sign:
                total += power * self.base(sign * value, True).logarithm
                rest *= sp.Integer(sign) ** power
            elif positive:
                total += power * self.base(value**2, True).logarithm / 2
            else:
                rest *= value**power
        return total if positive else total + self.base(rest, False).logarithm

    def base(self, value: sp.Expr, positive: bool) -> _Base:
        for base in self.bases:
            # Only a real exponent is sure to be the principal logarithm of its exponential.
            principal = base.radicand is not None or self.is_real(base.logarithm)
            if principal and self.same(base.value, value):
                return base
        radicand = self.generator("positive" if positive else None)
        self.radicands[radicand] = value
        self.bases.append(_Base(value, self.generator("real" if positive else None), radicand))
        return self.bases[-1]

    def raised(self, base: _Base, power: sp.Rational) -> sp.Expr:
        if power.is_Integer:
            return base.value**power
        if base.radicand is None:
            raise _TooCoarse(self.bases.index(base), power.q)
        return base.value ** sp.floor(power) * base.radicand ** (power % 1)

    def exponential(self, exponent: sp.Expr) -> sp.Expr:
        field = self.field(exponent)
        quotient = field.normal(exponent)
        if quotient.top.is_zero():
            return sp.S.One
        numerator, denominator = map(field.expression, quotient)
        # Over a monomial the terms are independent, and taking them apart keeps their signs visible.
        terms = sp.Add.make_args(numerator) if len(quotient.bottom) == 1 else [numerator]
        return sp.Mul(*(self.exponential_of_term(term / denominator) for term in terms))

    def exponential_of_term(self, exponent: sp.Expr) -> sp.Expr:
        logarithms = [base.logarithm for base in self.bases]
        if (powers := self.field(*logarithms, exponent).combination(logarithms, exponent)) is not None:
            return sp.Mul(*(self.raised(base, power) for base, power in zip(self.bases, powers)))
        sign = self.sign(exponent) if sp.count_ops(exponent) < _SHORT_EXPONENT else None
        parts = self.subdivisions.get(len(self.bases), 1) * (sign or 1)
        value = self.generator("above one" if sign else "positive" if self.is_real(exponent) else None)
        self.bases.append(_Base(value, exponent / parts, None))
        return value**parts


def _with_its_root_of_unity(exponent: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """exp(iπr) in radicals, and the rest of the exponent; if it has such a term, and SymPy knows the radicals."""
    if not (exponent.has(sp.pi) and exponent.has(sp.I)):
        return None
    terms = sp.Add.make_args(sp.expand_mul(exponent))
    angle = sp.Add(*(term / sp.I for term in terms if (term / (sp.I * sp.pi)).is_Rational))
    unit = sp.cos(angle) + sp.I * sp.sin(angle)
    return None if not angle or unit.has(sp.cos, sp.sin) else (unit, sp.Add(*terms) - sp.I * angle)


def _simpler(node: sp.Expr) -> sp.Expr | None:
    """The function in more basic ones, by its definition or recurrence."""
    if node.func in DEFINITIONS:
        return DEFINITIONS[node.func](*node.args)
    if isinstance(node, sp.loggamma) and node.args[0].is_positive:
        return sp.log(sp.gamma(node.args[0]))
    if isinstance(node, sp.binomial):
        n, k = node.args
        has_no_pole = all((each + 1).is_positive for each in (n, k, n - k))
        return sp.factorial(n) / (sp.factorial(k) * sp.factorial(n - k)) if has_no_pole else None
    if isinstance(node, sp.gamma) or node.func in _RECURRENCES:
        order = sp.expand(node.args[0])
        steps = sp.floor(order.as_coeff_Add()[0])
        if abs(steps) > _MOST_STEPS:
            return None
        if isinstance(node, sp.gamma):
            return sp.rf(order - steps, steps) * sp.gamma(order - steps) if steps else None
        return _bessel_from_lower_orders(node.func, order, node.args[1], steps)
    return None


def _bessel_from_lower_orders(function: sp.FunctionClass, order: sp.Expr, x: sp.Expr, steps: int) -> sp.Expr | None:
    """A Bessel function by the two orders whose whole parts are 0 and 1; or, at ±1/2, by elementary functions."""
    if abs(order) == sp.S.Half and x.is_positive:
        return _HALF_ORDERS[function][int(bool(order < 0))](x) * sp.sqrt(2 / (sp.pi * x))
    if steps in (0, 1) and not (order == sp.Rational(3, 2) and x.is_positive):
        return None
    outer, inner = _RECURRENCES[function]
    if steps > 0:
        return outer * function(order - 2, x) + inner * 2 * (order - 1) / x * function(order - 1, x)
    return outer * (function(order + 2, x) - inner * 2 * (order + 1) / x * function(order + 1, x))
