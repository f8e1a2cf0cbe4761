"""Arithmetic Brownian motion, dY = μ dt + σ dW: as the limit θ → 0 of OU, and directly."""

import sympy as sp

from symentropy.codegen import Definition, kernel, log1p, rewritten
from symentropy.derivations import chi_square, ou, variance_gamma
from symentropy.derivations.calculus import log_normal
from symentropy.derivations.integrals import log_gaussian_integral
from symentropy.derivations.symbols import Y0, between, half, kappa, lam, r1, r2, t1, t2, theta, window, x, y, y1, y2
from symentropy.proof import Formula, Statement, claim, equal

mu, y_inf, z1, z2 = sp.symbols("mu y_infinity Z_1 Z_2", real=True)
sigma, cov0 = sp.symbols("sigma cov0", positive=True)
LATER = {t2: t1 + window}


def log_density(start: sp.Expr, end: sp.Expr, time: sp.Expr) -> sp.Expr:
    """ln of the transition density."""
    return log_normal(end, start + mu * time, sigma**2 * time)


_joint = log_density(Y0, y1, t1) + log_density(y1, y2, t2 - t1)
delta_s = _joint - log_density(Y0, y2, t2) - log_density(y2, y1, t2 - t1)
_CENTRED = {y1: Y0 + mu * t1 + z1, y2: Y0 + mu * t2 + z2}
cgf = log_gaussian_integral((_joint + lam * delta_s).subs(_CENTRED), z1, z2)
mean = cgf.diff(lam).subs(lam, 0)

spike = sp.log(t2 / t1) / 2
work = 2 * mu**2 * (t2 - t1) / sigma**2
weights = {side: side * sp.sqrt(1 - t1 / t2) / 2 for side in (1, -1)}
variances = {side: work * (1 + 2 * weights[side]) for side in (1, -1)}
#: The strip between the poles of the two terms, on which the mgf's integral converges.
STRIP = LATER | {lam: between(1 / (2 * weights[-1]), 1 / (2 * weights[1]))}


def printed_mgf(rate: sp.Expr) -> sp.Expr:
    """The form that the paper gives three times, with different rates of entropy production."""
    below = 1 - (1 - t1 / t2) * lam**2
    return (t2 / t1) ** (lam / 2) * below**-half * sp.exp(lam * (lam + 1) * rate * (t2 - t1) / below)


FORMULAS = [Formula("brownian_mgf", printed_mgf(work / (t2 - t1)), "The mgf of Δs for Brownian motion.")]


def _without_reversion(start: sp.Expr) -> sp.Expr:
    """The limit of the OU mgf as θ → 0, from a start that may depend on θ."""
    decays = {r1: sp.exp(-theta * kappa * t1), r2: sp.exp(-theta * kappa * t2), Y0: start}

    def limit(part: sp.Expr) -> sp.Expr:
        return sp.limit(sp.factor(part.subs(decays).as_leading_term(theta)), theta, 0)

    below = sum(limit(c) * lam**n for (n,), c in ou.quadratic.terms())
    above = limit(sp.factor(ou.displacement * ou.denominator))
    return limit(sp.exp(2 * ou.spike)) ** (lam / 2) * sp.exp(above / below) / sp.sqrt(below)


@claim("Section 3.1.3", rests_on=[ou.ou_mgf])
def weak_reversion_mgf() -> Statement:
    """The mgf for θ ≪ 1 with θY₀ fixed, in terms of κ and in terms of σ = √(2κ)."""
    force = sp.Symbol("A_0", real=True)
    limit = _without_reversion(force / theta)
    shifted = printed_mgf(sigma**2 * theta**2 * y_inf**2 / 2)
    return equal(limit.subs(force, theta * Y0), printed_mgf(theta**2 * Y0**2 * kappa), LATER) & equal(
        limit.subs({force: -theta * y_inf, kappa: sigma**2 / 2}), shifted, LATER
    )


@claim("Section 3.1.3, equation (32), equation (33)", rests_on=[ou.ou_mgf])
def brownian_mgf_as_a_limit() -> Statement:
    """With θy∞ = 2μ/σ² fixed, the drift tends to μ and the mgf to the printed one."""
    level = 2 * mu / (sigma**2 * theta)
    drift = sp.limit(-theta * sigma**2 / 2 * (y - level), theta, 0)
    limit = _without_reversion(-level).subs(kappa, sigma**2 / 2)
    return equal(drift, mu) & equal(limit, printed_mgf(2 * mu**2 / sigma**2), LATER)


@claim("Section 3.1.3, equation (33)")
def brownian_mgf_directly() -> Statement:
    """The same mgf from the definition of Δs, on its strip, and M(−1) = 1."""
    return equal(sp.exp(cgf), printed_mgf(2 * mu**2 / sigma**2), STRIP) & equal(sp.exp(cgf.subs(lam, -1)), 1, LATER)


@claim("Section 3.1.3")
def brownian_entropy_and_joint_density() -> Statement:
    """Δs and the joint density, in Z = Y − Y₀ − μt."""
    printed = (
        sp.log(t2 / t1) / 2
        + 2 * mu**2 * (t2 - t1) / sigma**2
        + z2**2 / (2 * sigma**2 * t2)
        - z1**2 / (2 * sigma**2 * t1)
        + 2 * mu * (z2 - z1) / sigma**2
    )
    joint = sp.exp(-(z1**2) / (2 * sigma**2 * t1) - (z2 - z1) ** 2 / (2 * sigma**2 * (t2 - t1)))
    return equal(delta_s.subs(_CENTRED), printed, LATER) & equal(
        sp.exp(_joint.subs(_CENTRED)), joint / (2 * sp.pi * sigma**2 * sp.sqrt(t1 * (t2 - t1))), LATER
    )


@claim("Section 3.1.3")
def brownian_mean() -> Statement:
    """The mean: broadening, plus dissipation at the rate 2μ²/σ²."""
    return equal(mean, sp.log(t2 / t1) / 2 + 2 * mu**2 / sigma**2 * (t2 - t1), LATER)


@claim("Section 3.1.3")
def driftless_law() -> Statement:
    """With no drift the law is Lemma 1's with ν = a = 0, centred on Δs*, and of variance 1 − t₁/t₂."""
    b = (1 - t1 / t2) ** -half
    lemma = {variance_gamma.order: 0, variance_gamma.a: 0, variance_gamma.b: b}
    centred = cgf.subs(mu, 0) - lam * sp.log(t2 / t1) / 2
    return (
        equal(sp.exp(-2 * centred), variance_gamma.mgf.subs(lemma) ** -2, STRIP)
        & equal(variance_gamma.density.subs(lemma), b * sp.besselk(0, b * sp.Abs(x)) / sp.pi, LATER)
        & equal(centred.diff(lam, 2).subs(lam, 0), 1 - t1 / t2, LATER)
    )


@claim("Beyond the paper")
def brownian_is_two_chi_square_terms() -> Statement:
    """The cgf is that of two terms, whose vertex is Δs*."""
    return equal(cgf, lam * (spike + work) + chi_square.pair_cgf(weights, variances), STRIP) & equal(
        mean - chi_square.pair_offset(weights, variances), spike, LATER
    )


# A normal start of variance cov0 is a point start that was made earlier, by cov0/σ².
age, root = sp.symbols("age root", positive=True)
start, begun = sp.symbols("y0 t1", real=True)
_NORMAL_START = {t1: age, t2: age + window}
head_start = cov0 / sigma**2


@claim("Beyond the paper")
def brownian_normal_start() -> Statement:
    """A normal start is a point start made cov0/σ² earlier."""
    mixed = log_gaussian_integral(log_normal(y1, Y0, cov0) + log_density(y1, y, t1), y1)
    return equal(mixed, log_density(Y0 - mu * head_start, y, t1 + head_start))


@kernel(t1, cov0, sigma)
def brownian_age() -> sp.Expr:
    """The time since the point start that stands for a normal start of variance cov0."""
    return t1 + head_start


@kernel(mu, sigma, age, window)
def brownian_terms() -> Definition:
    """The law of entropy production as two chi-square terms. Here age = t1 + cov0 / sigma**2."""
    _spike, _work = sp.symbols("spike work", real=True)
    return rewritten(
        spike=(spike, _spike),
        mean=(mean, _spike + _work),
        w_plus=(weights[1], root / 2),
        v_plus=(variances[1], _work * (1 + root)),
        w_minus=(weights[-1], -root / 2),
        v_minus=(variances[-1], _work * age / ((age + window) * (1 + root))),
        steps={
            _spike: log1p(window / age) / 2,
            _work: 2 * mu**2 * window / sigma**2,
            root: sp.sqrt(window / (age + window)),
        },
        given=_NORMAL_START,
    )


@kernel(y1, y2, start, begun, mu, sigma, age, window)
def brownian_delta_s() -> Definition:
    """The entropy produced by a passage from y_1 to y_2, after a start of mean y0."""
    first, second = y1 - start - mu * begun, y2 - start - mu * (begun + window)
    squares = second**2 / (age + window) - first**2 / age
    emitted = log1p(window / age) / 2 + (squares / 2 + 2 * mu * (y2 - y1)) / sigma**2
    return rewritten(value=(delta_s, emitted), given=_NORMAL_START | {Y0: start - mu * (age - begun)})


@kernel(mu, sigma, begun, age)
def brownian_step() -> dict[str, sp.Expr]:
    """How far the mean moves in a time t1, and the variance at an age."""
    moved = sp.solve(log_density(0, y, begun).diff(y), y)[0]
    return {"shift": moved, "variance": -1 / log_density(0, y, age).diff(y, 2)}
