"""Statements with known answers, on which the prover once went wrong. Each is a sample of its kind."""

from sympy import (
    Abs,
    Derivative,
    Function,
    I,
    Identity,
    Integral,
    MatrixSymbol,
    Min,
    Rational,
    Sum,
    Symbol,
    Trace,
    acosh,
    atan,
    besseli,
    conjugate,
    cos,
    cosh,
    erf,
    exp,
    factorial,
    gamma,
    log,
    oo,
    pi,
    sign,
    sin,
    sinh,
    sqrt,
    symbols,
    tanh,
)

from symentropy.codegen import log1p, log_cosh
from symentropy.proof import at_most, equal, increasing

x, y = symbols("x y", real=True)
a, b, s, t, u, v = symbols("a b s t u v", positive=True)
z, k, n = Symbol("z"), Symbol("k", integer=True), Symbol("n", integer=True)
N, d = symbols("N d", integer=True, positive=True)
P, Q = symbols("P Q", commutative=False)
A, B, C = (MatrixSymbol(name, d, d) for name in "ABC")
f, R, ONE = Function("f", real=True), Rational, Identity(d)
radial = u / t * (u / v) ** a * exp(-(u**2 + v**2) / (2 * t)) * besseli(a, u * v / t)

#: Never `proved`. `refuted`, or a ParameterError that says why the statement makes no sense.
ILL_POSED = {
    "operators commute": lambda: equal(exp(P + Q), exp(P) * exp(Q)),
    "nan is nan": lambda: equal((sin(x) / x).subs(x, 0), (2 * sin(x) / x).subs(x, 0)),
    "zoo is zoo": lambda: equal((1 / x).subs(x, 0), (-7 / x).subs(x, 0)),
    "a float in given": lambda: equal(sin(x), x, given={x: 1e-9}),
    "given against the assumptions": lambda: equal(sqrt(u**2), u, given={u: -v}),
    "given captures a bound symbol": lambda: equal(
        Integral(x * y, (x, 0, 1)), Integral(x * x, (x, 0, 1)), given={y: x}
    ),
    "complex numbers in order": lambda: at_most(z, z + 1),
}

#: `refuted`, with a true witness.
FALSE = {
    "sign on a half-line": lambda: equal(sign(Abs(x - 5) - (x - 5)) ** 2, 1),
    "sign of an integer": lambda: equal(sign(n) ** 2, 1),
    "conjugate": lambda: equal(conjugate(z), z),
    "log of exp": lambda: equal(log(exp(z)), z),
    "far corner": lambda: equal(Abs(x - 10**9), 10**9 - x),
    "narrow dip": lambda: at_most(0, (x - 20) * (x - 21)),
    "tiny gap": lambda: equal(x + R(1, 10**90), x),
    "small integers": lambda: at_most(N, 12),
    "zero is an integer": lambda: increasing(0, n**2),
    "any function is positive": lambda: increasing(0, f(x)),
    "any function is convex": lambda: at_most(f((x + y) / 2), (f(x) + f(y)) / 2),
    "a parameter above two": lambda: equal(Integral(t * Abs(u - 2), (t, 0, 1)), (2 - u) / 2),
    "matrices commute": lambda: equal(A * B, B * A),
    "inverse in the wrong order": lambda: equal((A * B).inv(), A.inv() * B.inv()),
}

#: Never `refuted`, and no raw exception.
TRUE = {
    "Fermi function": lambda: equal(1 - tanh(1000 * u), 2 / (1 + exp(2000 * u))),
    "softplus bound": lambda: at_most(1 / (1 + exp(x)), log(1 + exp(-x))),
    "Mills' bound": lambda: at_most(u * exp(-(u**2)) / (sqrt(pi) * (u**2 + R(1, 2))), 1 - erf(u)),
    "our own log_cosh": lambda: equal(log_cosh(x), log(cosh(x))),
    "our own log1p": lambda: at_most(exp(-u) / 2, log1p(exp(-u))),
    "a prime": lambda: at_most(2, Symbol("p", prime=True)),
    "an imaginary symbol": lambda: at_most(Symbol("c", imaginary=True) ** 2, 0),
    "a negative function": lambda: increasing(Function("g", negative=True)(x), 0),
    "a far Gaussian": lambda: equal(Integral(exp(-((x - 100) ** 2)), (x, -oo, oo)), sqrt(pi)),
    "an oscillating integral": lambda: equal(Integral(cos(u * x) / (1 + x**2), (x, -oo, oo)), pi * exp(-u)),
    "real in complex dress": lambda: increasing(0, (1 + I * x) * exp(-I * atan(x))),
}

#: `proved`.
PROVABLE = {
    "exp above its tangent": lambda: at_most(1 + x, exp(x)),
    "flux times force": lambda: at_most(0, (a - b) * log(a / b)),
    "Gaussian relative entropy": lambda: at_most(0, log(b / a) + (a**2 + x**2) / (2 * b**2) - R(1, 2)),
    "tanh below the line": lambda: increasing(tanh(u), u),
    "a polynomial with no root": lambda: increasing(0, x**4 - 3 * x + 3),
    "a constant": lambda: increasing(pi, R(22, 7)),
    "Bessel I recurrence": lambda: equal(besseli(a - 1, u) - besseli(a + 1, u), 2 * a / u * besseli(a, u)),
    "Bessel process": lambda: equal(radial.diff(t), -((2 * a + 1) / (2 * u) * radial).diff(u) + radial.diff(u, 2) / 2),
    "a shifted sine": lambda: equal(sin(x + pi / 3), sin(x) / 2 + sqrt(3) * cos(x) / 2),
    "inverse functions": lambda: equal(atan(u) + atan(1 / u), pi / 2),
    "acosh": lambda: equal(acosh(1 + u), log(1 + u + sqrt(u**2 + 2 * u))),
    "factorial": lambda: equal(factorial(N), N * gamma(N)),
    "Metropolis": lambda: equal(Min(1, exp(-x)) / Min(1, exp(x)), exp(-x)),
    "a Gaussian integral": lambda: equal(
        Integral(exp(-a * x**2 + y * x), (x, -oo, oo)), sqrt(pi / a) * exp(y**2 / (4 * a))
    ),
    "an unevaluated derivative": lambda: equal(Derivative(sin(x) ** 2, x), sin(2 * x)),
    "a finite sum": lambda: equal(Sum(k**2, (k, 1, N)), N * (N + 1) * (2 * N + 1) / 6),
    "a partition function": lambda: equal(Sum(exp(-u * (k + R(1, 2))), (k, 0, oo)), 1 / (2 * sinh(u / 2))),
    "matrices distribute": lambda: equal((A + B) * C, A * C + B * C),
    "the trace is cyclic": lambda: equal(Trace(A * B * C), Trace(C * A * B)),
    "push-through": lambda: equal((ONE + A * B).inv() * A, A * (ONE + B * A).inv()),
}
