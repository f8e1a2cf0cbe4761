"""Closed forms for the systems that are run most: a dragged trap, a still trap, beads between baths, and a vortex."""

from collections.abc import Sequence

import sympy as sp

from symentropy.codegen import Definition, kernel, rewritten
from symentropy.derivations import facts, ou, thermodynamics, variance_gamma
from symentropy.derivations.block_determinants import symmetric
from symentropy.derivations.calculus import forward, log_normal
from symentropy.derivations.integrals import log_gaussian_integral
from symentropy.derivations.symbols import between, lam, r, tau, theta, x, y, y1, y2
from symentropy.derivations.transforms import unit_noise_in_time
from symentropy.derivations.vectors import ONE, ORIGIN, square
from symentropy.proof import Statement, claim, equal

k, gamma, T1, T2, H, C = sp.symbols("k gamma T_1 T_2 H C", positive=True)
epsilon, mu = sp.symbols("epsilon mu", real=True)


def steady_rate(drift: sp.Matrix, diffusivities: Sequence[sp.Expr]) -> sp.Expr:
    """The mean square of the current in the steady state of dX = −drift X dt + √(2D) dW, for a diagonal D.

    In the frame Y = X/√D that is the trace of (C⁻¹ − θ)C(C⁻¹ − θ)ᵀ. By the Lyapunov equation tr C⁻¹ = tr θ there, and
    so no root and no inverse is left.
    """
    unknown, noise = symmetric("sigma", drift.rows), sp.diag(*diffusivities)
    names = sorted(unknown.free_symbols, key=str)
    (solution,) = sp.linsolve(list(drift * unknown + unknown * drift.T - 2 * noise), names)
    covariance = unknown.xreplace(dict(zip(names, solution)))
    return (noise.inv() * drift * covariance * drift.T).trace() - drift.trace()


@claim(
    "Beyond the paper", scope="every d", rests_on=[thermodynamics.entropy_rate_is_the_squared_current, facts.LYAPUNOV]
)
def steady_rate_needs_no_inverse() -> Statement:
    """For every generator with the steady covariance C, the mean square of the current is tr θCθᵀ − tr θ."""
    covariance, twist = thermodynamics.C, square("B") - square("B").T
    generator = (ONE + twist) * covariance.inv()
    rate = thermodynamics.mean_rate(generator, covariance, ORIGIN)
    return equal(rate, sp.Trace(generator * covariance * generator.T) - sp.Trace(generator))


def chain(count: int) -> sp.Matrix:
    """The stiffness of beads in a row, joined to each other and to two walls by unit springs."""
    return sp.Matrix(count, count, lambda i, j: {0: 2, 1: -1}.get(abs(i - j), 0))


@claim("Beyond the paper", rests_on=[steady_rate_needs_no_inverse])
def two_beads_rate() -> Statement:
    """Two beads of friction γ, on springs of stiffness k, in baths at T₁ and T₂."""
    rate = steady_rate(k * chain(2) / gamma, [T1 / gamma, T2 / gamma])
    return equal(rate, k * (T1 - T2) ** 2 / (4 * gamma * T1 * T2))


@claim("Beyond the paper", rests_on=[steady_rate_needs_no_inverse])
def vortex_rate() -> Statement:
    """A trap of stiffness k, with a rotation ε."""
    return equal(steady_rate(sp.Matrix([[k, epsilon], [-epsilon, k]]), [1, 1]), 2 * epsilon**2 / k)


@claim("Beyond the paper", rests_on=[steady_rate_needs_no_inverse])
def five_beads_rate() -> Statement:
    """Five beads with k = γ = 1, at temperatures that are evenly spaced from H to C."""
    rate = steady_rate(chain(5), [H + (C - H) * sp.Rational(j, 4) for j in range(5)])
    printed = (H - C) ** 2 * (111 * H**2 + 430 * H * C + 111 * C**2) / (495 * H * C * (3 * H + C) * (H + 3 * C))
    return equal(rate, printed)


@claim(
    "Beyond the paper", scope="one dimension, any motion of the trap", rests_on=[facts.FEYNMAN_KAC, facts.UNIQUE_MGF]
)
def dragged_trap_work_is_normal() -> Statement:
    """From equilibrium, the work of a trap that is only moved is normal, with a variance of twice its mean.

    Let the particle's mean lag behind the trap's centre c. The density weighted by exp(λW) is a normal one, whose mean
    lags by 1 + λ times as much, and whose mass is exp(λ(1 + λ)w). So the cgf of W is λw + λ²w.
    """
    c, lag, w = (sp.Function(name, real=True)(tau) for name in ("c", "lag", "w"))
    potential = theta * (y - c) ** 2 / 2
    log_weighted = lam * (1 + lam) * w + log_normal(y, c - (1 + lam) * lag, 1 / theta)
    rates = {lag.diff(tau): c.diff(tau) - theta * lag, w.diff(tau): theta * lag * c.diff(tau)}
    slope = log_weighted.diff(y)
    current = -potential.diff(y) - slope
    cgf = log_gaussian_integral(log_weighted, y)
    return (
        equal(log_weighted.diff(tau).subs(rates), -current.diff(y) - current * slope + lam * potential.diff(tau))
        & equal(log_weighted.subs({lag: 0, w: 0}), log_normal(y, c, 1 / theta))
        & equal(cgf, lam * w + lam**2 * (2 * w) / 2)
    )


heat = sp.integrate(-theta * y, (y, y1, y2))


@kernel(y1, y2, theta)
def still_trap_heat() -> Definition:
    """The heat given off on the way from y1 to y2."""
    return rewritten(heat=(heat, theta * (y1 - y2) * (y1 + y2) / 2))


@claim(
    "Beyond the paper",
    scope="one dimension",
    rests_on=[thermodynamics.first_law, variance_gamma.lemma_1_mgf, facts.UNIQUE_MGF],
)
def still_trap_heat_is_k0() -> Statement:
    """In equilibrium the heat has the mgf of Lemma 1 at order zero.

    So its density is b K₀(b|Q|)/π, for b = 1/√(1 − r²).
    """
    width = sp.Symbol("w", positive=True)
    cgf = log_gaussian_integral(log_normal(y1, 0, 1 / theta) + ou.log_density(y1, y2, r) + lam * heat, y1, y2)
    b = (1 + width**2) / (2 * width)
    lemma = {variance_gamma.a: 0, variance_gamma.b: b, variance_gamma.order: 0}
    u = sp.Symbol("u", positive=True)
    domain = {r: (1 - width**2) / (1 + width**2), lam: between(-b, b), width: 1 / (1 + u)}
    return (
        equal(sp.exp(2 * cgf), variance_gamma.mgf.subs(lemma) ** 2, domain)
        & equal(b**2 * (1 - r**2), 1, domain)
        & equal(variance_gamma.density.subs(lemma), b * sp.besselk(0, b * sp.Abs(x)) / sp.pi, domain)
    )


# dY = μ dt + σ dW has unit noise in the time κt, and there the force μ/κ.
sigma, age, window = sp.symbols("sigma age window", positive=True)
free_kappa, free_force = unit_noise_in_time(mu, sigma)


@claim("Beyond the paper")
def constant_noise_only_rescales_time() -> Statement:
    """The Fokker–Planck operator of a drift with a constant volatility is κ times that of the force."""
    f, drift = sp.Function("f", real=True)(y), sp.Function("mu", real=True)(y)
    kappa, force = unit_noise_in_time(drift, sigma)
    return equal(kappa * forward(f, force, y), -(drift * f).diff(y) + sigma**2 * f.diff(y, 2) / 2)


@kernel(mu, sigma, window)
def free_heat() -> dict[str, sp.Expr]:
    """The heat of Brownian motion is the force times the distance moved, and so is normal."""
    return {"force": free_force, "mean": free_force * mu * window, "variance": free_force**2 * sigma**2 * window}


_free_velocity = free_force - log_normal(y, 0, sigma**2 * age).diff(y)
_free_rate = sp.expand(free_kappa * _free_velocity**2).subs(y**2, sigma**2 * age).subs(y, 0)


@kernel(mu, sigma, age)
def free_entropy_rate() -> sp.Expr:
    """The mean square of its current, a time `age` after a start at a point."""
    return _free_rate


variance = sp.Symbol("variance", positive=True)


@kernel(y, variance)
def log_normal_density() -> sp.Expr:
    """ln of the density of one normal coordinate, at a distance y from its mean."""
    return log_normal(y, 0, variance)
