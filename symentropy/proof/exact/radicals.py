"""Rational functions over the rationals, with roots adjoined: exact zero tests and signs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import lcm, prod
from typing import Any

import sympy as sp
from sympy.polys.fields import FracElement, FracField
from sympy.polys.rings import PolyElement

#: Sturm's sequence is found up to this degree; a discriminant in a positive symbol, for up to so many terms.
_STURM_DEGREE, _FEW_TERMS = 64, 12
#: A symbol may have a power up to this. A sum may, and is factored, up to the second figure.
_HIGHEST_POWER, _HIGHEST_DEGREE = 5000, 120
#: A logarithm and a sign ask for the same factors again and again, so this many are kept.
_FACTORINGS_KEPT = 1024


@lru_cache(_FACTORINGS_KEPT)
def _factor_list(polynomial: PolyElement) -> tuple[Any, list[tuple[PolyElement, int]]]:
    """The constant and the factors. SymPy's factoring is dense, so a high degree is given only its monomial part."""
    if max(polynomial.degrees()) <= _HIGHEST_DEGREE:
        constant, factors = polynomial.factor_list()
        return constant, factors
    lowest = polynomial.tail_degrees()
    rest = polynomial.quo_term((lowest, polynomial.LC))
    factors = [(x, power) for x, power in zip(polynomial.ring.gens, lowest) if power]
    return polynomial.LC, factors + ([] if rest == 1 else [(rest, 1)])


class RadicalField:
    """The field that holds some expressions, which are rational in symbols and in roots.

    `radicands` maps each symbol that may carry a fractional exponent to the value that it stands
    for, earliest first. `signs` says which symbols are "above one", "positive" or merely "real".
    """

    def __init__(
        self,
        expressions: Sequence[sp.Expr],
        radicands: Mapping[sp.Symbol, sp.Expr],
        signs: Mapping[sp.Symbol, str],
    ) -> None:
        needed = sp.Tuple(*expressions)
        used = []
        for symbol in reversed(list(radicands)):
            if needed.has(symbol):
                used.append(symbol)
                needed += (radicands[symbol],)
        self.orders = dict.fromkeys(used, 1)
        for power in needed.atoms(sp.Pow):
            if power.base in self.orders:
                self.orders[power.base] = lcm(self.orders[power.base], power.exp.q)
        self.symbols = sorted(needed.free_symbols, key=sp.default_sort_key) or [sp.Dummy()]
        self.field = FracField(self.symbols, sp.QQ)
        self.signs = [signs.get(symbol) for symbol in self.symbols]
        self._elements: dict[sp.Expr, FracElement] = {}
        self.roots = [
            (self.symbols.index(symbol), self.orders[symbol], self.element(radicands[symbol])) for symbol in used
        ]

    def element(self, expression: sp.Expr) -> FracElement:
        """The expression as a quotient of polynomials; the generator of a radicand is its root."""
        if expression not in self._elements:
            self._elements[expression] = self._convert(expression)
        return self._elements[expression]

    def _convert(self, expression: sp.Expr) -> FracElement:
        base, exponent = expression.as_base_exp()
        if expression.is_Rational:
            return self.field(expression.p) / expression.q
        if exponent.is_Rational and abs(exponent) * self.orders.get(base, 1) > (
            _HIGHEST_POWER if base.is_Symbol else _HIGHEST_DEGREE
        ):
            raise OverflowError(expression)
        if base.is_Symbol:
            return self.field.gens[self.symbols.index(base)] ** int(exponent * self.orders.get(base, 1))
        if expression.is_Pow and exponent.is_Integer:
            if exponent < 0 and not self.element(base):
                raise ZeroDivisionError(expression)
            return self.element(base) ** int(exponent)
        if not (expression.is_Add or expression.is_Mul):
            raise TypeError(f"{expression} is not rational")
        parts = [self.element(part) for part in expression.args]
        return self._sum(parts) if expression.is_Add else self._product(parts)

    def _sum(self, parts: Sequence[FracElement]) -> FracElement:
        """Cancelling is what takes the time, so terms that share a denominator are added first."""
        numerators: dict[PolyElement, PolyElement] = defaultdict(lambda: self.field.ring.zero)
        for part in parts:
            numerators[part.denom] += part.numer
        first, *rest = (self.field.zero.new(numerator, denominator) for denominator, numerator in numerators.items())
        return sum(rest, first)

    def _product(self, parts: Sequence[FracElement]) -> FracElement:
        return self.field.zero.new(prod(part.numer for part in parts), prod(part.denom for part in parts))

    def expression(self, polynomial: PolyElement) -> sp.Expr:
        """The inverse of `element`."""
        return polynomial.as_expr(*(s ** sp.Rational(1, self.orders.get(s, 1)) for s in self.symbols))

    def reduce(self, polynomial: PolyElement) -> FracElement:
        """The polynomial with every root's power brought below its order."""
        result = self.field(polynomial)
        for index, order, radicand in self.roots:
            if result.numer.degree(index) < order:
                continue
            by_power: dict[int, dict[tuple[int, ...], object]] = defaultdict(dict)
            for powers, coefficient in result.numer.items():
                whole, rest = divmod(powers[index], order)
                by_power[whole][(*powers[:index], rest, *powers[index + 1 :])] = coefficient
            total = sum(radicand**whole * polynomial.ring(terms) for whole, terms in by_power.items())
            result = total / result.denom
        return result

    def normal(self, expression: sp.Expr) -> FracElement:
        """The expression with numerator and denominator both reduced."""
        return self._normal(self.element(expression))

    def _normal(self, quotient: FracElement) -> FracElement:
        if not any(max(quotient.numer.degree(i), quotient.denom.degree(i)) >= n for i, n, _ in self.roots):
            return quotient
        denominator = self.reduce(quotient.denom)
        if not denominator:
            raise ZeroDivisionError(quotient)
        return self.reduce(quotient.numer) / denominator

    def factors(self, quotient: FracElement) -> tuple[sp.Rational, list[tuple[PolyElement, int]]]:
        """The constant, and the irreducible factors with their exponents."""
        (top, above), (bottom, below) = _factor_list(quotient.numer), _factor_list(quotient.denom)
        return sp.QQ.to_sympy(top / bottom), [*above, *((f, -power) for f, power in below)]

    def sign(self, quotient: FracElement, strict: bool) -> int | None:
        """1 or -1 if a certificate shows that sign everywhere (or zero, unless strict)."""
        if not (quotient := self._normal(quotient)):
            return 0
        constant, factors = self.factors(quotient)
        result = 1 if constant > 0 else -1
        for factor, power in factors:
            if power % 2 == 0 and (power < 0 or not strict) and self.is_real(factor):
                continue
            if (sign := self.factor_sign(factor, strict)) is None:
                return None
            result *= sign ** (power % 2)
        return result

    def is_real(self, polynomial: PolyElement) -> bool:
        """Whether only real symbols appear."""
        return all(sign or not degree for sign, degree in zip(self.signs, polynomial.degrees()))

    def factor_sign(self, polynomial: PolyElement, strict: bool) -> int | None:
        """The sign of a polynomial: by its coefficients, a conjugate root, a discriminant or Sturm's theorem."""
        if not self.is_real(polynomial):
            return None
        ranges = zip(polynomial.ring.gens, self.signs, polynomial.degrees())
        shifts = [(x, x + 1) for x, sign, degree in ranges if sign == "above one" and degree <= _HIGHEST_DEGREE]
        shifted = polynomial.compose(shifts) if shifts else polynomial
        real = [index for index, sign in enumerate(self.signs) if sign == "real"]
        signs = {coefficient > 0 for coefficient in shifted.values()}
        squares_only = all(powers[index] % 2 == 0 for powers in shifted for index in real)
        never_zero = any(not any(powers[index] for index in real) for powers in shifted)
        if len(signs) == 1 and squares_only and (never_zero or not strict):
            return 1 if True in signs else -1
        for index, order, radicand in self.roots:
            if order == 2 and polynomial.degree(index) == 1 and self.signs[index] == "positive":
                plain, rooted = (self.field(polynomial.coeff_wrt(index, power)) for power in (0, 1))
                excess = self.sign(plain**2 - rooted**2 * radicand, strict)
                if excess:
                    return self.sign(plain if excess > 0 else rooted, strict)
                sign = self.sign(plain, strict)
                return sign if sign == self.sign(rooted, False) else None
        return self._sign_without_roots(polynomial, strict)

    def _sign_without_roots(self, polynomial: PolyElement, strict: bool) -> int | None:
        present = [index for index, degree in enumerate(polynomial.degrees()) if degree > 0]
        if len(present) == 1 and polynomial.degree(present[0]) <= _STURM_DEGREE:
            return self._sign_in_one_symbol(polynomial, present[0])
        for index in present:
            if polynomial.degree(index) == 2 and (self.signs[index] == "real" or len(polynomial) <= _FEW_TERMS):
                c, b, a = (self.field(polynomial.coeff_wrt(index, power)) for power in range(3))
                discriminant = self.sign(4 * a * c - b**2, strict)
                if discriminant == 1 or (discriminant == 0 and not strict):
                    return self.sign(a, True)
        return None

    def _sign_in_one_symbol(self, polynomial: PolyElement, index: int) -> int | None:
        """With no root in the symbol's open range, the sign is that of the leading coefficient."""
        single = sp.Poly(polynomial.as_expr(), self.symbols[index])
        low = {"above one": 1, "positive": 0}.get(str(self.signs[index]))
        at_the_end = low is not None and single.eval(low) == 0
        return int(sp.sign(single.LC())) if single.count_roots(low) == int(at_the_end) else None
