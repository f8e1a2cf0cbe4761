"""Seeded statements whose truth is known by construction."""

import random

import sympy as sp

from symentropy import ParameterError
from symentropy.proof import at_most, equal, increasing, judge
from symentropy.proof.prover import is_proved

x, y = sp.symbols("x y", real=True)
u, n = sp.Symbol("u", positive=True), sp.Symbol("n", integer=True)
d = sp.Symbol("d", integer=True, positive=True)
A, B = sp.MatrixSymbol("A", d, d), sp.MatrixSymbol("B", d, d)

#: Each holds for all real a and b.
IDENTITIES = [
    lambda a, b: (sp.sin(a + b), sp.sin(a) * sp.cos(b) + sp.cos(a) * sp.sin(b)),
    lambda a, b: (sp.tanh(a), 1 - 2 / (1 + sp.exp(2 * a))),
    lambda a, b: ((a + b) ** 3, a**3 + 3 * a * b * (a + b) + b**3),
    lambda a, b: (sp.Max(a, b), (a + b + sp.Abs(a - b)) / 2),
    lambda a, b: (sp.log((1 + a**2) * (2 + b**2)), sp.log(1 + a**2) + sp.log(2 + b**2)),
    lambda a, b: (sp.sqrt(a**2 + 2 * a * b + b**2), sp.Abs(a + b)),
    lambda a, b: (sp.erfc(a) + sp.erfc(-a), sp.cosh(b) ** 2 - sp.sinh(b) ** 2 + 1),
    lambda a, b: (sp.asinh(a), sp.atanh(a / sp.sqrt(1 + a**2))),
]
INEQUALITIES = [
    lambda a, b: (1 + a, sp.exp(a)),
    lambda a, b: (2 * a * b, a**2 + b**2),
    lambda a, b: (sp.Abs(a + b), sp.Abs(a) + sp.Abs(b)),
    lambda a, b: (sp.log(1 + a**2), a**2),
    lambda a, b: (sp.tanh(a) ** 2, a**2),
    lambda a, b: (0, (a - b) * (sp.exp(a) - sp.exp(b))),
]


def real_expression(generator, depth):
    if not depth:
        return generator.choice([x, y, u, n, x - 1, u / 2, -2 * y])
    a, b = real_expression(generator, depth - 1), real_expression(generator, generator.randrange(depth))
    return generator.choice(
        [a + b, a * b, a - 2 * b, sp.sin(a), sp.atan(a), a / (1 + b**2), sp.Abs(a), sp.sqrt(1 + a**2)]
    )


def flaw(generator):
    """Something that is never negative, and is positive somewhere: on a far half-line, an interval or a point."""
    place = sp.Rational(generator.randint(-40, 40), generator.choice([1, 3, 7]))
    return generator.choice(
        [
            sp.Rational(1, 10 ** generator.randint(1, 60)),
            sp.Max(0, y - 10 ** generator.randint(0, 8)),
            sp.Max(0, sp.Rational(1, 10**6) - (x - place) ** 2),
            1 - sp.sign(x - place) ** 2,
            sp.Abs(x) - x,
            sp.Heaviside(n - generator.randint(5, 5000), 0),
        ]
    )


def matrix_statement(generator, is_true):
    first, second = (generator.choice([A, B, A.T, A * B, A + B, B.inv()]) for _ in range(2))
    one = sp.Identity(d)
    if generator.random() < 0.5:
        extra = 0 * one if is_true else A * B - B * A
        return equal((one + first * second).inv() * first, first * (one + second * first).inv() + extra)
    extra = 0 if is_true else sp.Trace(A * B) - sp.Trace(A * B.T)
    return equal(sp.Trace(first * second * A), sp.Trace(second.T * first.T * A.T) + extra)


def statement(seed):
    """A statement, and whether it is true."""
    generator = random.Random(seed)
    is_true, kind = generator.random() < 0.5, generator.random()
    a, b = (real_expression(generator, generator.randrange(2)) for _ in range(2))
    if kind < 0.1:
        return matrix_statement(generator, is_true), is_true
    left, right = generator.choice(IDENTITIES)(a, b)
    if kind < 0.55:
        return equal(left, right if is_true else right + flaw(generator)), is_true
    if kind < 0.65:  # an identity is a weak inequality, and never a strict one
        return (at_most if is_true else increasing)(left, right), is_true
    if is_true:
        return at_most(*generator.choice(INEQUALITIES)(a, b)), True
    return at_most(left + flaw(generator), right), False


def verdict(seed):
    """Whether it is true, and what the prover says. The exact argument is also asked alone, with no search."""
    built, is_true = statement(seed)
    if not is_true and all(map(is_proved, built.relations)):
        return False, "proved"
    try:
        return is_true, judge(built).verdict
    except ParameterError:
        return is_true, "refused"
