"""A SymPy expression at one point, as a disc or as an array of discs."""

from __future__ import annotations

import math
import operator
import random
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import gmpy2
import numpy as np
import sympy as sp

from symentropy.proof.any_size.matrix_symbols import MatrixFunction
from symentropy.proof.enclosing import elementary, special
from symentropy.proof.enclosing.discs import Disc, OutOfReach, Unclear, Undefined, bits_now
from symentropy.proof.functions import DEFINITIONS, LOGARITHMIC_FORMS, Proviso, RoundedNumber, spelled_out

#: SymPy evaluates its combinatorial functions exactly, for arguments up to this; and a sum of so many terms is done.
_LARGEST_COUNT = 2000
#: A blurred float is uncertain by so many units of its last place, since SymPy has already done arithmetic on it.
_FLOAT_ULPS = 16

_ANYWHERE: dict[object, Callable[..., Disc]] = {
    sp.exp: elementary.exp,
    sp.log: elementary.log,
    sp.Abs: elementary.modulus,
    sp.re: lambda z: z.real,
    sp.im: lambda z: z.imag,
    sp.conjugate: lambda z: z if z.is_real else Disc(z.centre.conjugate(), z.radius),
    sp.arg: lambda z: elementary.log(z).imag,
    sp.sign: elementary.sign,
    sp.erf: special.erf,
    sp.erfc: special.erfc,
    sp.erfi: special.erfi,
    sp.gamma: special.gamma,
    sp.loggamma: special.loggamma,
    sp.besseli: special.bessel_i,
    sp.besselj: special.bessel_j,
    sp.besselk: special.bessel_k,
    sp.Ei: special.exponential_integral,
}
_ON_THE_LINE: dict[object, Callable[..., Disc]] = {
    sp.sin: elementary.real_sin,
    sp.cos: elementary.real_cos,
    sp.tanh: elementary.real_tanh,
    sp.atan: elementary.real_atan,
    sp.asinh: elementary.real_asinh,
    sp.atan2: elementary.angle,
    sp.floor: elementary.floor,
    sp.ceiling: lambda x: -elementary.floor(-x),
    sp.frac: lambda x: x - elementary.floor(x),
    sp.Mod: lambda x, y: x - y * elementary.floor(x / y),
    sp.Heaviside: elementary.heaviside,
    sp.Max: lambda *xs: reduce(lambda x, y: (x + y + elementary.modulus(x - y)) / 2, xs),
    sp.Min: lambda *xs: reduce(lambda x, y: (x + y - elementary.modulus(x - y)) / 2, xs),
    sp.KroneckerDelta: lambda i, j: Disc.exactly(int((i - j).sign() == 0)),
}
_CONSTANTS: dict[object, Callable[[], Disc]] = {
    sp.pi: elementary.pi,
    sp.I: elementary.imaginary_unit,
    sp.E: lambda: elementary.exp(Disc.exactly(1)),
    sp.EulerGamma: lambda: Disc.near(gmpy2.const_euler()),
    sp.Catalan: lambda: Disc.near(gmpy2.const_catalan()),
    sp.GoldenRatio: lambda: (1 + elementary.sqrt(Disc.exactly(5))) / 2,
}
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class NoEnclosure(Undefined):
    """There is no certain bound on this function, integral or sum. The message names it."""


class ProvisoFails(Exception):
    """This condition of a formula is not positive at the point."""


def _refuse(node: sp.Expr, _: Evaluation) -> Disc:
    raise NoEnclosure(type(node).__name__)


class Evaluation:
    """The values of expressions, where each symbol has the value that `point` gives it. Use it under `working_bits`.

    `otherwise` is asked for what has no rule here, such as an integral. If `blurs`, a float stands for every number
    that might have been rounded to it.
    """

    def __init__(
        self,
        point: Mapping[sp.Basic, Any],
        otherwise: Callable[[sp.Expr, Evaluation], Disc] = _refuse,
        blurs: bool = False,
    ) -> None:
        self.point, self.otherwise, self.blurs = point, otherwise, blurs
        self.known: dict[sp.Basic, Any] = {}

    def extended(self, more: Mapping[sp.Basic, Any]) -> Evaluation:
        """The same, with values for some more symbols."""
        return Evaluation({**self.point, **more}, self.otherwise, self.blurs)

    def __call__(self, node: sp.Basic) -> Any:
        if node not in self.known:
            if node in self.point:
                value = self.point[node]
                self.known[node] = self(value) if isinstance(value, sp.Basic) else value
            else:
                self.known[node] = self._matrix(node) if node.is_Matrix else self._scalar(node)
        return self.known[node]

    def _scalar(self, node: sp.Expr) -> Any:
        if node.is_Rational:
            return Disc.exactly(node.p, node.q)
        if node.is_Float:
            return self(sp.Rational(node))
        if node.is_Add or node.is_Mul:
            return reduce(operator.add if node.is_Add else operator.mul, map(self, node.args))
        if node.is_Pow:
            return elementary.power(self(node.base), self(node.exp))
        if node in _CONSTANTS:
            return _CONSTANTS[node]()
        if node in (sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise Undefined
        if isinstance(node, sp.Piecewise):
            return self(self.branch(node))
        if isinstance(node, sp.Sum | sp.Product) and not any(limit.has(sp.oo, -sp.oo) for limit in node.limits):
            return self._finite_series(node)
        if isinstance(node, sp.Trace | sp.Determinant | sp.matrices.expressions.matexpr.MatrixElement):
            return self._of_a_matrix(node)
        if isinstance(node, Proviso | RoundedNumber):
            return self._marked(node)
        if node.args and node.is_Function and all(isinstance(each, sp.Expr) for each in node.args):
            return self._function(node)
        return self.otherwise(node, self)

    def _marked(self, node: sp.Expr) -> Disc:
        values: list[Disc] = [*map(self, node.args)]
        if isinstance(node, RoundedNumber):
            return values[0].widened(self.blurs and values[0].greatest * _FLOAT_ULPS / 2 ** int(node.args[1]))
        for condition, value in zip(node.args, values):
            if value.imag.least > 0 or value.real.sign() <= 0:
                raise ProvisoFails(condition)
        return Disc.exactly(0)

    def _function(self, node: sp.Expr) -> Any:
        values = [*map(self, node.args)]
        try:
            return self._by_a_rule(node, values)
        except NotImplementedError:
            if all(value.is_exact and abs(value.centre) <= _LARGEST_COUNT for value in values):
                exact = node.func(*(as_sympy(value) for value in values))
                if not exact.has(node.func):
                    return self(exact)
            return self.otherwise(node, self)

    def _by_a_rule(self, node: sp.Expr, values: list[Disc]) -> Any:
        function, are_real = node.func, all(value.is_real for value in values)
        if function in _ANYWHERE:
            return _ANYWHERE[function](*values)
        if function in _ON_THE_LINE and are_real:
            return _ON_THE_LINE[function](*values)
        if function is sp.asin and are_real and (1 - values[0] * values[0]).sign() >= 0:
            return elementary.real_asin(values[0])
        if function is sp.zeta and len(values) == 1:
            return special.zeta(values[0])
        if function is sp.polygamma and values[0].is_zero:
            return special.digamma(values[1])
        if (meaning := _meaning(function, len(values))) is not None:
            return Evaluation(dict(zip(meaning.variables, values)), self.otherwise)(meaning.expr)
        if function in _ON_THE_LINE:
            raise Undefined if any(value.imag.least > 0 for value in values) else Unclear
        raise NotImplementedError

    def branch(self, piecewise: sp.Piecewise) -> sp.Expr:
        """The formula that applies at this point."""
        for formula, condition in piecewise.args:
            if self._holds(condition):
                return formula
        raise Undefined

    def _holds(self, condition: sp.Basic) -> bool:
        if not condition.is_Relational:
            return bool(condition.func(*map(self._holds, condition.args)) if condition.args else condition)
        gap = self(condition.lhs) - self(condition.rhs)
        if condition.rel_op in _RELATIONS:
            return bool(_RELATIONS[condition.rel_op](gap.sign(), 0))
        differs = gap.least > 0 or gap.sign() != 0
        return bool(differs == (condition.rel_op == "!="))

    def whole(self, node: sp.Expr) -> int:
        """The value of a size or of a limit."""
        value = self(node)
        if not value.is_whole:
            raise Undefined
        return int(value.centre)

    def _finite_series(self, node: sp.Expr) -> Any:
        """A range that runs backwards has no value here, since conventions differ."""
        *inner, (index, low, high) = node.limits
        term = node.func(node.function, *inner) if inner else node.function
        first, last = self.whole(low), self.whole(high)
        if not -1 <= last - first < _LARGEST_COUNT:
            raise OutOfReach
        terms = (self.extended({index: Disc.exactly(k)})(term) for k in range(first, last + 1))
        return sum(terms, Disc.exactly(0)) if isinstance(node, sp.Sum) else math.prod(terms, start=Disc.exactly(1))

    def _of_a_matrix(self, node: sp.Expr) -> Any:
        matrix = self(node.args[0])
        if isinstance(node, sp.Trace):
            return np.trace(matrix)
        if isinstance(node, sp.Determinant):
            return _eliminated(matrix)[0]
        row, column = map(self.whole, node.args[1:])
        if not (0 <= row < matrix.shape[0] and 0 <= column < matrix.shape[1]):
            raise Undefined
        return matrix[row, column]

    def _matrix(self, node: sp.MatrixExpr) -> Any:
        if isinstance(node, sp.MatrixBase):
            return np.array([[*map(self, row)] for row in node.tolist()], object)
        if isinstance(node, sp.Identity | sp.ZeroMatrix):
            shape = [*map(self.whole, node.shape)]
            return self(sp.ImmutableMatrix(sp.eye(*shape) * int(isinstance(node, sp.Identity))))
        if isinstance(node, sp.MatAdd):
            return reduce(operator.add, map(self, node.args))
        if isinstance(node, sp.MatMul):
            scalars = math.prod((self(each) for each in node.args if not each.is_Matrix), start=Disc.exactly(1))
            return reduce(operator.matmul, (self(each) for each in node.args if each.is_Matrix)) * scalars
        if isinstance(node, sp.Transpose):
            return self(node.arg).T
        if isinstance(node, MatrixFunction):
            return self._spectral(node)
        count, base = self.whole(node.exp), self(node.base)
        if abs(count) > _LARGEST_COUNT:
            raise OutOfReach
        one = self(sp.ImmutableMatrix(sp.eye(len(base))))
        return reduce(operator.matmul, [_inverse(base) if count < 0 else base] * abs(count), one)

    def _spectral(self, node: MatrixFunction) -> Any:
        axes = self(trial_axes(node.matrix.name, self.whole(node.rows)))
        eigenvalues = np.diagonal(axes.T @ self(node.matrix) @ axes)
        values = [self.extended({node.function.variables[0]: each})(node.function.expr) for each in eigenvalues]
        return axes * np.array(values, object) @ axes.T


@cache
def trial_axes(name: str, size: int) -> sp.ImmutableMatrix:
    """The rational rotation along whose axes a symmetric matrix of this name is tried, by Cayley's transform."""
    generator = random.Random(name)
    entries = sp.Matrix(size, size, lambda i, j: generator.randint(2, 4) if i < j else 0)
    return sp.ImmutableMatrix((sp.eye(size) - entries + entries.T) * (sp.eye(size) + entries - entries.T).inv())


@cache
def _meaning(function: Any, count: int) -> sp.Lambda | None:
    variables = tuple(sp.Dummy() for _ in range(count))
    if definition := (DEFINITIONS | LOGARITHMIC_FORMS).get(function):
        return sp.Lambda(variables, definition(*variables))
    formula = spelled_out(function(*variables))
    return None if formula.has(function) else sp.Lambda(variables, formula)


def _eliminated(matrix: Any) -> tuple[Disc, Any]:
    """The determinant and the inverse, by Gauss and Jordan. A matrix that is exactly singular has no inverse."""
    size = len(matrix)
    rows = np.hstack([matrix, np.eye(size, dtype=int).astype(object) * Disc.exactly(1)])
    determinant = Disc.exactly(1)
    for k in range(size):
        best = max(range(k, size), key=lambda row: (not rows[row, k].is_zero, rows[row, k].least))
        if rows[best, k].is_zero:
            return Disc.exactly(0), None
        rows[[k, best]] = rows[[best, k]]
        determinant *= rows[k, k] * (1 if best == k else -1)
        rows[k] = rows[k] * rows[k, k].inverse()
        for row in {*range(size)} - {k}:
            rows[row] = rows[row] - rows[k] * rows[row, k]
    return determinant, rows[:, size:]


def _inverse(matrix: Any) -> Any:
    if (inverse := _eliminated(matrix)[1]) is None:
        raise Undefined
    return inverse


def as_sympy(value: Disc) -> sp.Expr:
    """The centre of a disc: a Rational if it is exact."""
    if value.is_exact:
        return sp.Rational(int(value.centre.numerator), int(value.centre.denominator))
    if not value.is_real:
        return as_sympy(value.real) + sp.I * as_sympy(value.imag)
    mantissa, exponent = map(int, value.rounded().centre.as_mantissa_exp())
    return sp.Integer(mantissa).evalf(bits_now() // 3 + 1) * sp.Float(2, precision=bits_now()) ** exponent
