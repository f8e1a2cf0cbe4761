"""One term of a generalized chi-square law, which is what every Gaussian model reduces to.

A term is w(Z² − 1) + √v Z, with Z standard normal, plus w times a centred chi-square of df − 1
degrees of freedom. It has mean zero, and w = 0 makes it normal. Otherwise, after adding its
*offset*, it is w times a chi-square with non-centrality v/4w², which starts at zero: its *vertex*.

Each quantity has a form centred on the mean, which is well conditioned for small wλ, and a form
anchored at the vertex, for large wλ.
"""

from collections.abc import Mapping

import sympy as sp

from symentropy.codegen import Definition, kernel, log1p, log1pmx, rewritten
from symentropy.derivations import facts
from symentropy.derivations.calculus import log_normal
from symentropy.derivations.integrals import log_gaussian_integral
from symentropy.derivations.symbols import lam, u1, x
from symentropy.proof import Formula, Statement, claim, equal, plain

w, c, nc = sp.symbols("w c nc", real=True)
df, v, z = sp.symbols("df v z", positive=True)
n = sp.Symbol("n", positive=True, integer=True)

_term = w * (x**2 - 1) + sp.sqrt(v) * x
_one_degree = log_gaussian_integral(log_normal(x, 0, 1) + lam * _term, x)
centred = _one_degree + (df - 1) * _one_degree.subs(v, 0)

_lowest = sp.solve(_term.diff(x), x)[0]
term_offset = sp.expand((df - 1) * w - _term.subs(x, _lowest))
anchored = centred + lam * term_offset
#: The strip, on which 1 − 2wλ is positive.
STRIP = {w: (1 - z) / (2 * lam)}
nth_cumulant = 2 ** (n - 1) * sp.gamma(n) * w ** (n - 2) * (df * w**2 + n * v / 4)


def pair_cgf(weights: Mapping[int, sp.Expr], variances: Mapping[int, sp.Expr]) -> sp.Expr:
    """The cgf of two terms of one degree. On the strip both poles' factors are positive, and share a log."""
    rational = sp.factor(plain(_one_degree).replace(sp.log, lambda _: sp.S.Zero))
    poles = sp.Mul(*(1 - 2 * weight * lam for weight in weights.values()))
    return sum(rational.subs({w: weights[k], v: variances[k]}) for k in weights) - sp.log(poles) / 2


def pair_offset(weights: Mapping[int, sp.Expr], variances: Mapping[int, sp.Expr]) -> sp.Expr:
    """The sum of their offsets."""
    return sum(term_offset.subs({w: weights[k], v: variances[k], df: 1}) for k in weights)


FORMULAS = [
    Formula("term_cgf", sp.collect(sp.expand(plain(centred), multinomial=False), df), "ln M of one chi-square term."),
    Formula("term_cumulant", nth_cumulant, "The n-th cumulant of one chi-square term, for n ≥ 2."),
]


@claim("Beyond the paper")
def term_is_a_noncentral_chi_square() -> Statement:
    """A term plus its offset has the textbook mgf."""
    textbook = -df * sp.log(1 - 2 * w * lam) / 2 + nc * w * lam / (1 - 2 * w * lam)
    return equal(anchored.subs(v, 4 * w**2 * nc), textbook, STRIP)


@claim("Beyond the paper", rests_on=[facts.INDUCTION])
def term_cumulants() -> Statement:
    """The n-th cumulant, by induction on the derivatives of the cgf from n = 2."""
    pole = 1 - 2 * w * lam
    derivative = 2 ** (n - 1) * sp.gamma(n) * w ** (n - 2) * (df * w**2 + n * v / (4 * pole)) / pole**n
    return (
        equal(centred.diff(lam, 2), derivative.subs(n, 2), STRIP)
        & equal(derivative.diff(lam), derivative.subs(n, n + 1), STRIP)
        & equal(derivative.subs(lam, 0), nth_cumulant)
    )


#: At a real point c of the strip. z is passed separately, since 1 − 2wc cancels next to a pole.
ON_STRIP = {w: (1 - z) / (2 * c)}
reach, pull, inverse, slope = sp.symbols("reach pull inverse slope", real=True)
_TILT_STEPS = {reach: c / z, pull: v * reach}  # in this order no product overflows
_tilted_w, _tilted_v = w * c / z, v * c**2 / z**3


@claim("Beyond the paper")
def tilted_term_is_a_term() -> Statement:
    """Seen from a real point c, in units of c, a term is again a term."""
    change = centred.subs(lam, c * (1 + lam)) - centred.subs(lam, c)
    tilted = centred.subs({w: _tilted_w, v: _tilted_v}, simultaneous=True)
    return equal(change, tilted + lam * c * centred.diff(lam).subs(lam, c), ON_STRIP | {lam: (z - u1) / (1 - z)})


@kernel(w, df, v)
def offset() -> sp.Expr:
    """The distance from a term's vertex up to its mean."""
    return term_offset


@kernel(w, nc)
def linear_variance() -> sp.Expr:
    """v, for a term that is w times a chi-square of non-centrality nc."""
    return sp.solve(w * _lowest**2 - w * nc, v)[0]


@kernel(w, v)
def noncentrality() -> sp.Expr:
    """The inverse of linear_variance."""
    return _lowest**2


others = sp.Symbol("others", nonnegative=True)


@kernel(x, others, w, df, v)
def draw() -> sp.Expr:
    """A term, from a standard normal x and a chi-square of df - 1 degrees of freedom."""
    return _term + w * (others - (df - 1))


@kernel(n, w, df, v)
def cumulant() -> sp.Expr:
    """The n-th cumulant of a term, for n >= 2."""
    return nth_cumulant


@kernel(w, df, v)
def variance() -> sp.Expr:
    """The variance of a term."""
    return sp.expand(plain(centred).diff(lam, 2).subs(lam, 0))


@kernel(c, z, w, v)
def tilt() -> Definition:
    """The w and v of the term seen from c, in units of c. Here z = 1 - 2 w c."""
    return rewritten(w=(_tilted_w, w * reach), v=(_tilted_v, pull * reach / z), steps=_TILT_STEPS)


@kernel(c, z, w, df, v)
def centred_at() -> Definition:
    """The centred cgf at a real c, and c times its slope. Here z = 1 - 2 w c."""
    return rewritten(
        value=(centred.subs(lam, c), pull * c / 2 - df * log1pmx(-2 * w * c) / 2),
        slope=(c * centred.diff(lam).subs(lam, c), slope * (2 * df * w * c) + pull * reach * (1 + z) / 2),
        steps={**_TILT_STEPS, slope: w * reach},
        given=ON_STRIP,
    )


@kernel(c, z, w, df, v)
def anchored_at() -> Definition:
    """The cgf measured from the vertex at a real c, and c times its slope. Here z = 1 - 2 w c."""
    return rewritten(
        value=(anchored.subs(lam, c), slope - df * sp.log(z) / 2),
        slope=(c * anchored.diff(lam).subs(lam, c), df * w * reach + slope / z),
        steps={**_TILT_STEPS, slope: pull / (4 * w)},
        given=ON_STRIP,
    )


_pole = 1 - 2 * w * lam
_curvature = 2 * df * reach**2 + v * inverse**3


@kernel(lam, w, df, v, complex_arguments=[lam])
def centred_cgf() -> Definition:
    """ln M of a term."""
    emitted = pull * lam / (2 * _pole) - df * log1pmx(-2 * w * lam) / 2
    return rewritten(value=(centred, emitted), steps={pull: v * lam})


@kernel(lam, w, df, v, complex_arguments=[lam])
def anchored_cgf() -> Definition:
    """ln M of a term measured from its vertex."""
    return rewritten(value=(anchored, pull * lam / _pole - df * log1p(-2 * w * lam) / 2), steps={pull: v / (4 * w)})


@kernel(lam, w, df, v, complex_arguments=[lam])
def centred_slopes() -> Definition:
    """The first two derivatives of centred_cgf."""
    first = 2 * df * w * lam * reach + v * lam * inverse * (1 + inverse) / 2
    return rewritten(
        first=(centred.diff(lam), first),
        second=(centred.diff(lam, 2), _curvature),
        steps={inverse: 1 / _pole, reach: w * inverse},
    )


@kernel(lam, w, df, v, complex_arguments=[lam])
def anchored_slopes() -> Definition:
    """The first two derivatives of anchored_cgf."""
    return rewritten(
        first=(anchored.diff(lam), df * reach + pull * inverse**2),
        second=(anchored.diff(lam, 2), _curvature),
        steps={inverse: 1 / _pole, reach: w * inverse, pull: v / (4 * w)},
    )


@kernel(lam, w, df, v, complex_arguments=[lam])
def centred_factors() -> Definition:
    """M = exp(exponent) / root**df, which at high precision is much quicker than a logarithm."""
    exponent = lam * (v * lam / (2 * z) - df * w)
    return rewritten(
        exponent=(centred + df * sp.log(_pole) / 2, exponent),
        root=(sp.sqrt(_pole), sp.sqrt(z)),
        steps={z: _pole},
    )


@kernel(lam, w, df, v, complex_arguments=[lam])
def anchored_factors() -> Definition:
    """The same for a term measured from its vertex."""
    return rewritten(
        exponent=(anchored + df * sp.log(_pole) / 2, pull * lam / z),
        root=(sp.sqrt(_pole), sp.sqrt(z)),
        steps={z: _pole, pull: v / (4 * w)},
    )


_rational_part = v / (8 * w**2) * (1 / _pole - 1)


@claim("Beyond the paper")
def term_at_infinity() -> Statement:
    """From its vertex a term's mgf is a power of 1 − 2wλ times exp(nc/2 (1/(1 − 2wλ) − 1))."""
    return equal(anchored, _rational_part - df * sp.log(_pole) / 2, STRIP)


@kernel(w, df, v)
def log_asymptote() -> sp.Expr:
    """ln of the limit of |lam|**(df/2) |M|, for a term measured from its vertex."""
    return sp.limit(_rational_part.subs(w, u1), lam, sp.oo).subs(u1, w) - df * sp.log(2 * sp.Abs(w)) / 2
