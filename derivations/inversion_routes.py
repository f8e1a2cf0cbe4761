"""Other routes to a generalized chi-square law, and a bound on what a truncated contour leaves out."""

import sympy as sp

from symentropy.codegen import kernel
from symentropy.derivations import chi_square
from symentropy.derivations.calculus import log_normal
from symentropy.derivations.chi_square import df, v, w
from symentropy.derivations.symbols import lam, u1, u2, u3, x
from symentropy.proof import Statement, at_most, claim, equal, increasing, plain

z, b, centre_a, centre_b = sp.symbols("z b centre_a centre_b", real=True)
distance, w_a, w_b = sp.symbols("distance w_a w_b", positive=True)


@kernel(z, df, complex_arguments=[z])
def central_mgf() -> sp.Expr:
    """The mgf of a central term from its vertex, in z = 1 - 2 w lam. Its cut is z < 0."""
    return sp.exp(plain(chi_square.anchored).subs(v, 0).subs(w, (1 - z) / (2 * lam)).simplify())


# In one dimension the distance from the vertex is w_a a² − w_b b², with a and b normal of unit
# variance. Given b, it exceeds a positive distance when |a| is beyond this root.
_root = sp.sqrt((distance + w_b * b**2) / w_a)
_weight = sp.exp(log_normal(b, centre_b, 1))
_beyond = (sp.erfc((_root - centre_a) / sp.sqrt(2)) + sp.erfc((_root + centre_a) / sp.sqrt(2))) / 2
_within = (sp.erfc((centre_a - _root) / sp.sqrt(2)) - sp.erfc((centre_a + _root) / sp.sqrt(2))) / 2
_CONVOLUTION = (b, distance, w_a, w_b, centre_a, centre_b)


@claim("Beyond the paper")
def convolution_integrands() -> Statement:
    """The chance that |a| is beyond a root falls at the rate of a's density there; the two parts add to one."""
    density = sum(sp.exp(log_normal(side * _root, centre_a, 1)) for side in (1, -1)) * _root.diff(distance)
    return equal(_beyond.diff(distance), -density) & equal(_beyond + _within, 1)


@kernel(*_CONVOLUTION)
def convolution_density() -> sp.Expr:
    """Its integral over b is the density at that distance above the vertex."""
    return -_weight * _beyond.diff(distance)


@kernel(*_CONVOLUTION)
def convolution_beyond() -> sp.Expr:
    """Its integral over b is the chance of exceeding that distance."""
    return _weight * _beyond


@kernel(*_CONVOLUTION)
def convolution_within() -> sp.Expr:
    """Its integral over b is the chance of falling short of it, for centre_a >= 0."""
    return _weight * _within


# The remainder of a contour cut off at X + iY, Y > 0. It may be taken straight up, and then sideways
# to where exp(slope λ) decays. By `term_at_infinity`, with z = 1 − 2wλ a term's modulus is
# |z|^(−df/2) exp(nc/2 (Re 1/z − 1)). Going up, Re z stays fixed and |Im z| = 2|w| Im λ grows.
_real_inverse = x / (x**2 + u2**2)  # Re 1/z, for z = x + i u₂
_nc = v / (4 * w**2)


@claim("Beyond the paper")
def modulus_along_the_remainder() -> Statement:
    """Going up, |z| grows, and Re 1/z falls if it is positive and stays negative if not; always Re 1/z ≤ 1/|Im z|."""
    return (
        equal(sp.re(1 / (x + sp.I * u2)), _real_inverse)
        & increasing(0, (x**2 + u2**2).diff(u2))
        & increasing(_real_inverse.diff(u2), 0, given={x: u1})
        & increasing(_real_inverse, 0, given={x: -u1})
        & at_most(_real_inverse, 1 / u2)
    )


count, reach, height = sp.symbols("count reach height", positive=True)
_safe_height = count * (1 + _nc) / (2 * sp.Abs(w)) + reach


@claim("Beyond the paper")
def modulus_above_the_safe_height() -> Statement:
    """There |z| exceeds its value at the cut-off, and all `count` terms' exponents add up to under 1/2."""
    domain = {w: u1, count: 1 + u3}
    return at_most(1 + 2 * w * reach, 2 * w * _safe_height, domain) & at_most(
        _nc / (2 * (2 * w * _safe_height)), 1 / (2 * count), domain
    )


@kernel(w, v, count, reach)
def safe_height() -> sp.Expr:
    """The height of modulus_above_the_safe_height, for a contour cut off at |lam| <= reach."""
    return _safe_height


@kernel(x, height, w, v)
def signed_rise() -> sp.Expr:
    """If this is positive, ln|M| of a term may rise by as much above lam = x + i height; if not, it falls."""
    return -_nc / 2 * _real_inverse.subs({x: 1 - 2 * w * x, u2: 2 * w * height}, simultaneous=True)
