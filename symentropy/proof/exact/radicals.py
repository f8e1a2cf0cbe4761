"""Rational functions over the rationals, with roots adjoined: the field in which the normal form is found.

Polynomial arithmetic, greatest common divisors and factoring are FLINT's. A sign is shown by a certificate: the signs
of the coefficients, a conjugate root, a discriminant, or Sturm's theorem.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from math import comb, lcm, prod
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from symentropy.proof.enclosing.balls import as_sympy

#: Limits on work: Sturm's theorem is used up to this degree; a discriminant in a positive symbol, up to so many terms.
_STURM_DEGREE, _FEW_TERMS = 64, 12
#: Limits on work: the highest power of a symbol; and that of a sum, which is also the highest degree that is factored.
_HIGHEST_POWER, _HIGHEST_DEGREE = 5000, 120
#: A limit on work, since no limit of time can stop FLINT: the terms that a product or a power may have.
_MOST_TERMS = 2_000_000


class Quotient(NamedTuple):
    """A rational function in lowest terms, whose denominator is monic."""

    top: fmpq_mpoly
    bottom: fmpq_mpoly


def _cancelled(top: fmpq_mpoly, bottom: fmpq_mpoly) -> Quotient:
    if bottom.is_zero():
        raise ZeroDivisionError
    common = top.gcd(bottom) * bottom.leading_coefficient()
    return Quotient(top / common, bottom / common)


def _product(*factors: fmpq_mpoly) -> fmpq_mpoly:
    result, *rest = factors
    for factor in rest:
        _check_size(len(result) * len(factor), map(sum, zip(result.degrees(), factor.degrees())))
        result *= factor
    return result


def _power(base: fmpq_mpoly, exponent: int) -> fmpq_mpoly:
    _check_size(comb(max(len(base), 1) + exponent - 1, exponent), (exponent * degree for degree in base.degrees()))
    return base**exponent


def _check_size(terms: int, degrees: Iterable[int]) -> None:
    """A polynomial has at most so many terms, and at most as many as its degrees allow."""
    if terms > _MOST_TERMS and prod(degree + 1 for degree in degrees) > _MOST_TERMS:
        raise OverflowError("the polynomial is too long")


def _over_one_denominator(quotients: Sequence[Quotient]) -> tuple[list[fmpq_mpoly], fmpq_mpoly]:
    common = reduce(
        lambda first, second: _product(first, second / first.gcd(second)), (each.bottom for each in quotients)
    )
    return [_product(each.top, common / each.bottom) for each in quotients], common


def _coefficients(polynomial: fmpq_mpoly, index: int) -> list[fmpq_mpoly]:
    """The coefficients of the powers of one generator, lowest first."""
    terms: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for powers, coefficient in polynomial.terms():
        terms[int(powers[index])][*powers[:index], 0, *powers[index + 1 :]] = coefficient
    return [polynomial.context().from_dict(terms[power]) for power in range(max(terms) + 1)]


def _factored(polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """The constant and the factors. A polynomial of a high degree gives up only its monomial part."""
    if max(polynomial.degrees()) <= _HIGHEST_DEGREE:
        constant, factors = polynomial.factor()
        return constant, factors
    constant, monomial = polynomial.leading_coefficient(), polynomial.term_content()
    rest = polynomial / (constant * monomial)
    return constant, monomial.factor()[1] + ([] if rest.is_one() else [(rest, 1)])


class RadicalField:
    """The field that holds some expressions, which are rational in symbols and in roots.

    `radicands` maps each symbol that may carry a fractional exponent to the value that it stands
    for, earliest first. `signs` says which symbols are "above one", "positive" or merely "real".
    """

    def __init__(
        self, expressions: Sequence[sp.Expr], radicands: Mapping[sp.Symbol, sp.Expr], signs: Mapping[sp.Symbol, str]
    ) -> None:
        needed = sp.Tuple(*expressions)
        symbols, self.orders = needed.free_symbols, {}
        for symbol in reversed(list(radicands)):
            if symbol in symbols:
                self.orders[symbol] = 1
                needed += (radicands[symbol],)
                symbols |= radicands[symbol].free_symbols
        for power in needed.atoms(sp.Pow) if self.orders else ():
            if power.base in self.orders:
                self.orders[power.base] = lcm(self.orders[power.base], power.exp.q)
        self.symbols = sorted(symbols, key=lambda symbol: symbol.name) or [sp.Dummy()]
        self.ring = fmpq_mpoly_ctx.get(("x", len(self.symbols)), "lex")
        self.one = self.ring.constant(1)
        self.signs = [signs.get(symbol) for symbol in self.symbols]
        self._elements: dict[sp.Expr, Quotient] = {}
        #: Latest first: each root's place among the generators, its order, and its radicand.
        self.roots = [(self.symbols.index(x), order, self._element(radicands[x])) for x, order in self.orders.items()]

    def _element(self, expression: sp.Expr) -> Quotient:
        """The expression as a quotient of polynomials; the generator of a radicand is its root."""
        if expression not in self._elements:
            self._elements[expression] = self._converted(expression)
        return self._elements[expression]

    def _converted(self, expression: sp.Expr) -> Quotient:
        if expression.is_Rational:
            return Quotient(self.one * fmpq(expression.p, expression.q), self.one)
        if expression.is_Add:
            tops, bottom = _over_one_denominator([*map(self._element, expression.args)])
            return _cancelled(sum(tops), bottom)
        if expression.is_Mul:
            return _cancelled(*map(_product, *map(self._element, expression.args)))
        base, exponent = expression.as_base_exp()
        power = exponent * self.orders.get(base, 1)
        if not (power.is_Integer and (base.is_Symbol or expression.is_Pow)):
            raise TypeError(f"{expression} is not rational")
        if abs(power) > (_HIGHEST_POWER if base.is_Symbol else _HIGHEST_DEGREE):
            raise OverflowError(expression)
        parts = (self.ring.gen(self.symbols.index(base)), self.one) if base.is_Symbol else self._element(base)
        top, bottom = (_power(part, abs(int(power))) for part in parts)
        return _cancelled(bottom, top) if power < 0 else Quotient(top, bottom)

    def expression(self, polynomial: fmpq_mpoly) -> sp.Expr:
        """A polynomial in the generators, as a SymPy expression in the symbols and their roots."""
        terms = []
        for powers, coefficient in polynomial.terms():
            factors = (x ** sp.Rational(int(k), self.orders.get(x, 1)) for x, k in zip(self.symbols, powers) if k)
            terms.append(sp.Mul(as_sympy(coefficient), *factors))
        return sp.Add(*terms)

    def normal(self, expression: sp.Expr) -> Quotient:
        """The normal form of an expression. The expression is zero if the numerator of this is."""
        return self._normal(self._element(expression))

    def _normal(self, quotient: Quotient) -> Quotient:
        above, below = map(self._reduced, quotient)
        return _cancelled(_product(above.top, below.bottom), _product(above.bottom, below.top))

    def _reduced(self, polynomial: fmpq_mpoly) -> Quotient:
        """The polynomial with every root's power brought below its order."""
        top, bottom = polynomial, self.one
        for index, order, radicand in self.roots:
            if (most := int(top.degrees()[index]) // order) > 0:
                total = 0
                for power, coefficient in enumerate(_coefficients(top, index)):
                    whole, rest = divmod(power, order)
                    scale = _product(_power(radicand.top, whole), _power(radicand.bottom, most - whole))
                    total += _product(coefficient, self.ring.gen(index) ** rest, scale)
                top, bottom = _cancelled(total, bottom * radicand.bottom**most)
        return Quotient(top, bottom)

    def combination(self, basis: Sequence[sp.Expr], target: sp.Expr) -> list[sp.Rational] | None:
        """Rational coefficients that write a nonzero target in the expressions of the basis, if there are any."""
        columns = [each.to_dict() for each in _over_one_denominator([*map(self.normal, [*basis, target])])[0]]
        rows = [[column.get(monomial, 0) for column in columns] for monomial in set().union(*columns)]
        echelon, rank = fmpq_mat(rows).rref()
        found = {row.index(1): as_sympy(row[-1]) for row in echelon.tolist()[:rank]}
        return None if len(basis) in found else [found.get(k, sp.S.Zero) for k in range(len(basis))]

    def factors(self, quotient: Quotient) -> tuple[sp.Rational, list[tuple[fmpq_mpoly, int]]]:
        """The constant of a nonzero quotient, and its irreducible factors with their exponents."""
        (top, above), (bottom, below) = map(_factored, quotient)
        return as_sympy(top / bottom), [*((f, int(k)) for f, k in above), *((f, -int(k)) for f, k in below)]

    def sign(self, value: Quotient | fmpq_mpoly, strict: bool) -> int | None:
        """1 or -1 if a certificate shows that sign everywhere (or zero, unless strict); 0 for zero itself."""
        quotient = self._normal(value if isinstance(value, Quotient) else Quotient(value, self.one))
        if quotient.top.is_zero():
            return 0
        constant, factors = self.factors(quotient)
        result = 1 if constant > 0 else -1
        for factor, power in factors:
            if power % 2 == 0 and (power < 0 or not strict) and self._is_real(factor):
                continue
            if (sign := self.factor_sign(factor, strict)) is None:
                return None
            result *= sign ** (power % 2)
        return result

    def _is_real(self, polynomial: fmpq_mpoly) -> bool:
        return all(sign or not degree for sign, degree in zip(self.signs, polynomial.degrees()))

    def factor_sign(self, polynomial: fmpq_mpoly, strict: bool) -> int | None:
        """The sign of an irreducible polynomial, if a certificate shows it."""
        if not self._is_real(polynomial):
            return None
        ranges = zip(self.ring.gens(), self.signs, polynomial.degrees())
        shifted = polynomial.compose(*(x + int(sign == "above one" and k <= _HIGHEST_DEGREE) for x, sign, k in ranges))
        real = [index for index, sign in enumerate(self.signs) if sign == "real"]
        signs = {coefficient > 0 for coefficient in shifted.coeffs()}
        squares_only = all(powers[index] % 2 == 0 for powers in shifted.monoms() for index in real)
        never_zero = any(not any(powers[index] for index in real) for powers in shifted.monoms())
        if len(signs) == 1 and squares_only and (never_zero or not strict):
            return 1 if True in signs else -1
        for index, order, radicand in self.roots:
            if order == 2 and polynomial.degrees()[index] == 1 and self.signs[index] == "positive":
                plain, rooted = _coefficients(polynomial, index)
                norm = _cancelled(plain**2 * radicand.bottom - rooted**2 * radicand.top, radicand.bottom)
                if excess := self.sign(norm, strict):
                    return self.sign(plain if excess > 0 else rooted, strict)
                sign = self.sign(plain, strict)
                return sign if sign == self.sign(rooted, False) else None
        return self._sign_without_roots(polynomial, strict)

    def _sign_without_roots(self, polynomial: fmpq_mpoly, strict: bool) -> int | None:
        degrees = {index: degree for index, degree in enumerate(polynomial.degrees()) if degree > 0}
        if len(degrees) == 1 and max(degrees.values()) <= _STURM_DEGREE:
            return self._sign_in_one_symbol(polynomial, *degrees)
        for index, degree in degrees.items():
            if degree == 2 and (self.signs[index] == "real" or len(polynomial) <= _FEW_TERMS):
                c, b, a = _coefficients(polynomial, index)
                discriminant = self.sign(4 * a * c - b**2, strict)
                if discriminant == 1 or (discriminant == 0 and not strict):
                    return self.sign(a, True)
        return None

    def _sign_in_one_symbol(self, polynomial: fmpq_mpoly, index: int) -> int | None:
        """The sign of the leading coefficient, if Sturm's theorem finds no root in the symbol's open range."""
        single = sp.Poly({int(powers[index]): as_sympy(c) for powers, c in polynomial.terms()}, self.symbols[index])
        low = {"above one": 1, "positive": 0}.get(str(self.signs[index]))
        at_the_end = low is not None and single.eval(low) == 0
        return int(sp.sign(single.LC())) if single.count_roots(low) == int(at_the_end) else None
