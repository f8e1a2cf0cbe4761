"""A formula that a polynomial replaces near one point, with a certain bound on the remainder.

Write the formula as N/D, with both analytic on a wider disc, and the polynomial as P. The relative error is
(N − PD)/PD. The first Taylor coefficients of N − PD, D and P are exact, and Cauchy's estimate bounds the rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import ClassVar

import sympy as sp
from sympy.printing.str import StrPrinter

from symentropy.errors import ParameterError
from symentropy.proof.enclosing.balls import NoValue, RealBall, abs_lower, abs_upper, around, balls, radius
from symentropy.proof.enclosing.evaluation import Evaluation
from symentropy.proof.exact.normal_form import is_zero
from symentropy.proof.functions import DEFINITIONS, IN_PIECES, NOT_SMOOTH, DefinedFunction, rewritten_by, spelled_out
from symentropy.proof.statements import expression

#: The unit roundoff of a double.
_ROUNDOFF = sp.Rational(1, 2**53)
#: Limits on work: the radii of the wider disc over that of the branch, the coefficients that are found, and the bits.
_WIDER, _TERMS, _BITS = (256, 64, 16, 8, 4), 32, 256
#: A limit on work: a disc is covered by squares down to about this fraction of its width.
_FINEST = 64
#: Limits: a formula's cancellation is measured in so many bits, at the edge and so many halvings inside it.
_MEASURING_BITS, _INSIDE_BITS = 16_000, 200
_QUOTIENTS = {function: DEFINITIONS[function] for function in (sp.tan, sp.cot, sp.sec, sp.csc)} | {
    sp.tanh: lambda x: sp.sinh(x) / sp.cosh(x),
    sp.coth: lambda x: sp.cosh(x) / sp.sinh(x),
    sp.csch: lambda x: 1 / sp.sinh(x),
    sp.sinc: lambda x: IN_PIECES[sp.sinc](x).args[-1].expr,
}
_numbers = count(1)


class SeriesBranch(DefinedFunction):
    """A function that is its formula to the prover, and a polynomial near `centre` to a kernel in doubles."""

    #: The polynomial, in the distance from the centre.
    polynomial: ClassVar[sp.Lambda]
    centre: ClassVar[sp.Expr]
    within: ClassVar[sp.Expr]
    #: A bound on the relative remainder.
    remainder: ClassVar[float]
    #: In cancelling, the formula loses about the first figure less the second times log2 of the distance, in bits.
    cancelled: ClassVar[tuple[int, int]]

    def _sympystr(self, printer: StrPrinter) -> str:
        return f"({printer._print(type(self).meaning(*self.args))})"


def series_branch(
    formula: sp.Expr,
    x: sp.Symbol,
    within: object,
    *,
    series: sp.Expr | None = None,
    at: object = 0,
    tolerance: object = _ROUNDOFF,
) -> sp.Expr:
    """A formula that a kernel in doubles replaces by a polynomial where |x − at| < within.

    Parameters
    ----------
    formula : SymPy expression
        A smooth formula in x alone. Use `subs` on the result to put an expression in the place of x.
    x : Symbol
    within, at : number
    series : SymPy expression, optional
        The polynomial. By default it is the shortest Taylor polynomial that will do.
    tolerance : number
        The polynomial is refused unless its relative error is certainly below this.

    The remainder is bounded for certain, by exact coefficients and Cauchy's estimate. The degree may be 15 at most, and
    the formula must be a quotient of functions that are analytic within four times the radius. The mpmath form keeps
    the formula, with extra digits. To the prover the result is the formula.

    Examples
    --------
    >>> x = sp.Symbol("x", real=True)
    >>> series_branch(sp.sin(x) / x, x, within=1e-4).polynomial(x)
    1 - x**2/6
    """
    edge, centre, allowed = (
        _exact(name, value) for name, value in [("within", within), ("at", at), ("tolerance", tolerance)]
    )
    if not isinstance(x, sp.Symbol) or expression(formula).free_symbols != {x} or formula.has(sp.Float, *NOT_SMOOTH):
        raise ParameterError(
            "series_branch takes a smooth formula, with no floats, in one symbol; substitute afterwards"
        )
    if not (edge > 0 and allowed > 0):
        raise ParameterError("within and tolerance must be positive")
    h = sp.Dummy("h", positive=True)
    quotient = _Quotient(formula.subs(x, centre + h), h, edge)
    polynomials = quotient.taylor_polynomials() if series is None else [_polynomial(series, x, centre, h)]
    best = math.inf
    for polynomial in polynomials:
        best = min(best, quotient.remainder(polynomial))
        if best <= float(allowed):
            nested = sp.horner(polynomial, h) if polynomial.degree() > 0 else polynomial.as_expr()
            attributes = {
                "meaning": staticmethod(lambda value: formula.xreplace({x: value})),
                "polynomial": sp.Lambda(h, nested),
                "cancelled": _cancelled(formula.subs(x, centre + h), h, edge),
            }
            attributes |= {"nargs": 1, "centre": centre, "within": edge, "remainder": best}
            return type(f"series_branch_{next(_numbers)}", (SeriesBranch,), attributes)(x)
    found = f"the best bound is {best:.2g}" if best < 1 else "no bound was found"
    raise ParameterError(
        f"the series for {formula} may err by more than {float(allowed):.2g}, relative, within {within} of {at} "
        f"({found}); take more terms or a smaller radius"
    )


def _cancelled(formula: sp.Expr, h: sp.Symbol, edge: sp.Expr) -> tuple[int, int]:
    """The bits that a formula loses, from the radii of its enclosures at the branch's edge and far inside it."""

    def lost(distance: sp.Expr) -> float:
        with balls(_MEASURING_BITS):
            exact = Evaluation({})(distance)
            rounded = around(exact, exact / 2**_MEASURING_BITS, is_complex=False)
            value = Evaluation({h: rounded})(spelled_out(formula))
            return float((radius(value) / abs_upper(value)).log_base(2)) + _MEASURING_BITS if radius(value) > 0 else 0.0

    outer, inner = lost(edge), lost(edge / 2**_INSIDE_BITS)
    order = max(math.ceil((inner - outer) / _INSIDE_BITS), 0) + 1
    return math.ceil(outer + order * (math.log2(edge) + 1)), order


def _exact(name: str, value: object) -> sp.Expr:
    number = expression(value)
    if not (number.is_Rational or number.is_Float):
        raise ParameterError(f"{name} must be a rational number or a float, not {value}")
    return sp.Rational(str(value)) if isinstance(value, float) else sp.Rational(number)


def _polynomial(series: sp.Expr, x: sp.Symbol, centre: sp.Expr, h: sp.Symbol) -> sp.Poly:
    series = expression(series).removeO()
    series = series.xreplace({number: sp.Rational(number) for number in series.atoms(sp.Float)})
    if not (series.free_symbols <= {x} and series.is_polynomial(x) and sp.degree(series, x) < _TERMS // 2):
        raise ParameterError(f"the series must be a polynomial in {x}, within the limit of degree {_TERMS // 2 - 1}")
    return sp.Poly(series.subs(x, centre + h), h)


class _Quotient:
    """The formula as N/D, with the Taylor polynomials of both."""

    def __init__(self, formula: sp.Expr, h: sp.Symbol, radius: sp.Expr) -> None:
        self.h, self.radius = h, radius
        self.top, self.bottom = sp.fraction(sp.together(rewritten_by(_QUOTIENTS, spelled_out(formula))))
        with balls(_BITS):
            sizes = {radius * k: self._sizes_on_a_disc(radius * k, sp.S.Zero, radius * k) for k in _WIDER}
        #: For each wider radius within which N and D are analytic, a bound on each of them there.
        self.sizes = {wider: found for wider, found in sizes.items() if found}
        if not self.sizes:
            raise ParameterError(
                f"the formula must be a quotient of functions that are analytic within {_WIDER[-1]} times the radius"
            )
        self.above, self.below = (
            sp.Poly(sp.series(part, h, 0, _TERMS).removeO(), h) for part in (self.top, self.bottom)
        )
        if not self.order_of(self.below) <= self.order_of(self.above) < _TERMS // 2:
            raise ParameterError(
                "the formula must have a finite limit at the centre, and not vanish there to a high order"
            )

    def _sizes_on_a_disc(self, disc: sp.Expr, centre: sp.Expr, half: sp.Expr) -> list[RealBall] | None:
        """Bounds on N and D where a square meets a disc about zero; or None if one may not be analytic there.

        Arb's complex balls are rectangles, so a square that fails is split in four, to leave out its far corners.
        """
        if sum(max(abs(part) - half, 0) ** 2 for part in centre.as_real_imag()) > disc**2:
            return [abs_upper(0)] * 2
        with suppress(NoValue):
            value = Evaluation({self.h: around(Evaluation({})(centre), Evaluation({})(half), is_complex=True)})
            return [abs_upper(value(part)) for part in (self.top, self.bottom)]
        if half < disc / _FINEST:
            return None
        quarters = []
        for corner in (1 + sp.I, 1 - sp.I, -1 + sp.I, -1 - sp.I):
            if (sizes := self._sizes_on_a_disc(disc, centre + corner * (half / 2), half / 2)) is None:
                return None
            quarters.append(sizes)
        return [*map(max, zip(*quarters))]

    def order_of(self, polynomial: sp.Poly) -> int:
        return next((k for k in range(_TERMS) if not is_zero(polynomial.nth(k))), _TERMS)

    def taylor_polynomials(self) -> Iterator[sp.Poly]:
        shift, coefficients = self.order_of(self.below), list[sp.Expr]()
        for k in range(_TERMS // 2):
            known = sum(coefficients[j] * self.below.nth(shift + k - j) for j in range(k))
            coefficients.append(sp.expand((self.above.nth(shift + k) - known) / self.below.nth(shift)))
            if coefficients[-1] != 0:
                yield sp.Poly(coefficients[::-1], self.h)

    def remainder(self, polynomial: sp.Poly) -> float:
        """A bound on the polynomial's relative error within the radius."""
        residual, product = self.above - polynomial * self.below, polynomial * self.below
        order = self.order_of(product)
        if self.order_of(residual) < order or order == _TERMS:
            return math.inf
        with balls(_BITS):
            value = Evaluation({})
            tail = min(self._tail(polynomial, wider) for wider in self.sizes) / value(self.radius**order)
            above, below = (
                [abs_upper(value(each.nth(k) * self.radius ** (k - order))) for k in range(order, _TERMS)]
                for each in (residual, product)
            )
            least = abs_lower(value(product.nth(order))) - sum(below[1:]) - tail
            bound = abs_upper((sum(above) + tail) / least)
            return float(bound * (1 + 2.0**-50)) if least > 0 else math.inf  # rounded up

    def _tail(self, polynomial: sp.Poly, wider: sp.Expr) -> RealBall:
        """Cauchy's bound, from one wider disc, on the Taylor series of N − PD and of PD past their known terms."""
        value, ratio, (top, bottom) = Evaluation({}), self.radius / wider, self.sizes[wider]
        size = top + bottom * sum(abs_upper(value(c * wider**k)) for (k,), c in polynomial.terms())
        return abs_upper(size * value(ratio**_TERMS / (1 - ratio)))
