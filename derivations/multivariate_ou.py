"""Section 4.1: OU in d dimensions, for every d. After the first two claims the generator a is symmetric."""

from functools import cache

import sympy as sp

from symentropy.derivations import facts, ou, variance_gamma
from symentropy.derivations.calculus import at_origin, quadratic_form
from symentropy.derivations.symbols import (
    Y0,
    between,
    half,
    kappa,
    lam,
    q1,
    q2,
    r1,
    r2,
    t1,
    t2,
    tau,
    tau2,
    theta,
    u1,
    x,
    y1,
    y2,
)
from symentropy.derivations.variance_gamma import bessel_form, order
from symentropy.derivations.vectors import (
    EVERY_D,
    NIL,
    ONE,
    ORIGIN,
    a,
    column,
    curvature,
    d,
    divergence,
    log_det,
    log_gaussian_integral,
    log_normal,
    of_a,
    square,
)
from symentropy.proof import Statement, all_of, claim, dot, equal, erratum, gradient, misprint, symmetric_matrix
from symentropy.proof.any_size.words import eigenvalue_of

start, first, second = PLACES = [*map(column, ("Y_0", "y_1", "y_2"))]
#: The paper's names for the decays, as matrices, and what they stand for.
Q1, Q2, R1, R2 = map(square, ("q_1", "q_2", "r_1", "r_2"))
DECAYS = {Q1: of_a(q1), Q2: of_a(q2), R1: of_a(r1), R2: of_a(r2)}
#: These λ lie in the strip of every axis, by `ou_roots_are_ordered`.
NEAR_ZERO = {lam: between(-1, 1)}


def covariance(decay: sp.MatrixExpr) -> sp.MatrixExpr:
    """After a time in which the mean shrinks by `decay`."""
    return (ONE - decay * decay) * a.inv()


def log_density(origin: sp.MatrixExpr, end: sp.MatrixExpr, decay: sp.MatrixExpr) -> sp.Expr:
    return log_normal(end, decay * origin, covariance(decay))


def log_g(origin: sp.MatrixExpr, end: sp.MatrixExpr, decay: sp.MatrixExpr) -> sp.Expr:
    return log_density(origin, end, decay) - log_density(origin, end, NIL)


delta_s = log_g(start, first, of_a(r1)) - log_g(start, second, of_a(r2))
log_joint = log_density(start, first, of_a(r1)) + log_density(first, second, of_a(r2 / r1))
exponent = log_joint + lam * delta_s


@cache
def block(i: int, j: int) -> sp.MatrixExpr:
    """A block of Q."""
    return curvature(exponent, PLACES[i], PLACES[j])


@cache
def cgf() -> sp.Expr:
    return log_gaussian_integral(log_gaussian_integral(exponent, second), first)


def small() -> sp.MatrixExpr:
    """The blocks commute, so δ_Q is the determinant of this."""
    return block(1, 1) * block(2, 2) - block(1, 2) * block(2, 1)


@cache
def displacement() -> sp.Expr:
    """The part of ln M that depends on Y₀, which is −Δ_Q/2δ_Q."""
    return -dot(start, of_a(sp.factor(eigenvalue_of(curvature(cgf(), start, start), theta))) * start) / 2


def _from_the_origin(expression: sp.Expr) -> sp.Expr:
    return expression.xreplace(dict.fromkeys(PLACES, ORIGIN))


@claim("Section 4.1, equation (40)", scope="every d, any matrices")
def normal_form_of_the_sde() -> Statement:
    """Y = √(2κ) b⁻¹X has the drift −κaY with κa = b⁻¹a_X b, and the noise √(2κ) dW."""
    a_x, b_x, place = square("a_X"), square("b"), column("X")
    change = sp.sqrt(2 * kappa) * b_x.inv()
    return equal(change * -a_x * place, -(b_x.inv() * a_x * b_x) * (change * place)) & equal(
        change * b_x, sp.sqrt(2 * kappa) * ONE
    )


def _covariance_rate(generator: sp.MatrixExpr, sigma: sp.MatrixExpr) -> sp.MatrixExpr:
    return 2 * ONE - generator * sigma - sigma * generator.T


@claim("Section 4.1", scope="every d, any generator")
def multivariate_density() -> Statement:
    """A normal density solves Fokker–Planck if its mean moves as −am, and its covariance as 2I − aσ − σaᵀ.

    For a symmetric generator, (I − q)/a is the covariance that does so from zero.
    """
    generator, place, mean, sigma = square("A"), column("y"), column("m"), symmetric_matrix("sigma", d, positive=True)
    log_f = log_normal(place, mean, sigma)
    rate = dot(gradient(log_f, mean), -generator * mean) + dot(
        gradient(log_f, sigma), _covariance_rate(generator, sigma)
    )
    slope = gradient(log_f, place)
    right = sp.Trace(generator) + dot(generator * place, slope) + dot(slope, slope) + divergence(slope, place)
    grown = covariance(of_a(sp.exp(-theta * tau)))
    variance = eigenvalue_of(grown, theta)
    return (
        equal(rate, right)
        & equal(of_a(variance.diff(tau)), _covariance_rate(a, grown))
        & equal(variance.subs(tau, 0), 0)
    )


@erratum("Section 4.1", scope=EVERY_D, rests_on=[multivariate_density])
def covariance_integral() -> tuple[Statement, Statement]:
    """The integral for the covariance lacks a factor 2."""
    s = sp.Symbol("s", positive=True)
    integral = of_a(sp.Integral(sp.exp(-theta * s) * sp.exp(-theta * s), (s, 0, tau)))
    return misprint(covariance(of_a(sp.exp(-theta * tau))), printed=integral, corrected=2 * integral)


@erratum("Section 4.1", scope=EVERY_D, rests_on=[multivariate_density])
def second_decay_matrix() -> tuple[Statement, Statement]:
    """q₂ is printed as exp(−2aκτ₂), with a κ too many: τ₂ is already κt₂."""
    left = ONE - a * covariance(of_a(sp.exp(-theta * tau2)))
    return misprint(left, printed=of_a(sp.exp(-2 * theta * kappa * tau2)), corrected=of_a(sp.exp(-2 * theta * tau2)))


@claim("Section 4.1", scope=EVERY_D)
def multivariate_g_and_mgf_integrand() -> Statement:
    """ln g, and ln of the factor in front of the mgf's double integral, in terms of the covariances."""
    early, late, step, final = (ONE - Q1) * a.inv(), (ONE - Q2) * a.inv(), (ONE - Q2 * Q1.inv()) * a.inv(), a.inv()
    distance = first - R1 * start
    squares = dot(first, final.inv() * first) - dot(distance, sp.Inverse(early) * distance)
    front = lam * (log_det(late) - log_det(early)) / 2 - d * sp.log(2 * sp.pi) - (log_det(early) + log_det(step)) / 2
    return equal(log_g(start, first, of_a(r1)), (log_det(final) - log_det(early) + squares) / 2, DECAYS) & equal(
        _from_the_origin(exponent), front, DECAYS
    )


_EARLY, _LATE, _APART = sp.Inverse(ONE - Q1), sp.Inverse(ONE - Q2), sp.Inverse(Q1 - Q2)


@erratum("Section 4.1, equation (41)", scope=EVERY_D)
def block_Q11() -> tuple[Statement, Statement]:
    """The block Q₁₁ lacks the term a/(I − q₁)."""
    printed = lam * a * Q1 * _EARLY + a * Q2 * _APART
    return misprint(block(1, 1), printed=printed, corrected=printed + a * _EARLY, given=DECAYS)


@claim("Section 4.1, equation (41)", scope=EVERY_D)
def block_Q_other_entries() -> Statement:
    """The other blocks of Q."""
    printed = {
        (0, 0): (lam + 1) * a * Q1 * _EARLY - lam * a * Q2 * _LATE,
        (1, 0): -(lam + 1) * a * R1 * _EARLY,
        (2, 0): lam * a * R2 * _LATE,
        (2, 1): -a * R1 * R2 * _APART,
        (2, 2): -lam * a * Q2 * _LATE + a * Q1 * _APART,
    }
    return all_of(equal(block(*place), entry, DECAYS) for place, entry in printed.items())


_BY_AXES = [facts.PRINCIPAL_AXES, facts.TONELLI, facts.ANALYTIC_CONTINUATION]


@erratum("Section 4.1, equation (42)", scope="every d, and |λ| < 1", rests_on=_BY_AXES)
def multivariate_mgf() -> tuple[Statement, Statement]:
    """The mgf's denominator has |I − q₁/q₂| for |I − q₂/q₁|."""
    numerator = lam * (log_det(ONE - Q2) - log_det(ONE - Q1)) / 2 + displacement()
    missing = sp.exp(2 * (numerator - cgf()) - log_det(ONE - Q1) - log_det(small() * a**-2))
    printed, corrected = sp.Determinant(ONE - Q1 * Q2.inv()), sp.Determinant(ONE - Q2 * Q1.inv())
    return misprint(missing, printed=printed, corrected=corrected, given=DECAYS | NEAR_ZERO)


@claim("Section 4.1", scope=EVERY_D, rests_on=[multivariate_mgf])
def principal_axis_results() -> Statement:
    """Each axis's 2×2 determinant and its term of the exponent; Δs* is the sum of the axes' shifts."""
    off = -sp.sqrt(q1 * q2) / (q1 - q2)
    determinant = ((lam * q1 + 1) / (1 - q1) + q2 / (q1 - q2)) * (-lam * q2 / (1 - q2) + q1 / (q1 - q2)) - off**2
    term = theta * (q1 - q2) / (1 + (q1 - q2) * lam - q2 * (q1 - q2) / (1 - q2) * lam**2)
    return (
        equal(small() * a**-2, of_a(determinant))
        & equal(displacement(), lam * (lam + 1) / 2 * dot(start, of_a(term) * start))
        & equal(_from_the_origin(delta_s), sp.Trace(of_a(sp.log(1 - q2) / 2 - sp.log(1 - q1) / 2)))
    )


@erratum("Section 4.1", scope=EVERY_D)
def block_row_operation() -> tuple[Statement, Statement]:
    """After the row operation the top row lacks a factor a, which the next display has."""
    top = [start.T * (block(0, j) + R1 * block(1, j) + R2 * block(2, j)) for j in range(3)]

    def row(factor: sp.MatrixExpr) -> Statement:
        printed = [ORIGIN.T, -lam * start.T * factor * R1, lam * start.T * factor * R2]
        return all_of(equal(ours, theirs, DECAYS) for ours, theirs in zip(top, printed))

    return row(ONE), row(a)


@claim("Section 4.1", scope=EVERY_D, rests_on=[multivariate_mgf])
def exponent_by_the_adjugate() -> Statement:
    """−Δ_Q/2δ_Q in terms of the adjugate of the lower block."""
    adjugate = [[block(2, 2), -block(1, 2)], [-block(2, 1), block(1, 1)]]
    product = sum((left * adjugate[i][j] * block(j + 1, 0) for i, left in enumerate([-R1, R2]) for j in (0, 1)), NIL)
    return equal(displacement(), lam / 2 * dot(start, sp.Inverse(small()) * a * product * start), DECAYS)


def summed_over_axes(scalar: sp.Expr) -> sp.Expr:
    """The sum, over the axes of a, of a constant plus a quadratic form in that axis's (Y₀, y₁, y₂)."""
    form = quadratic_form(scalar, Y0, y1, y2)
    pairs = (dot(PLACES[i], of_a(form[i, j]) * PLACES[j]) for i in range(3) for j in range(3))
    return sp.Trace(of_a(at_origin(scalar, (Y0, y1, y2)))) + sum(pairs)


@claim("Section 4.1, Proposition 3", scope=EVERY_D, rests_on=[facts.PRINCIPAL_AXES])
def proposition_3_convolution() -> Statement:
    """Δs and ln of the joint density are both sums over the axes of a, so Δs is a sum of independent scalar parts."""
    return equal(delta_s, summed_over_axes(ou.delta_s)) & equal(log_joint, summed_over_axes(ou.exponent.subs(lam, 0)))


@claim("Section 4.1, Proposition 3", scope=EVERY_D, rests_on=[proposition_3_convolution])
def proposition_3_isotropic_mgf() -> Statement:
    """The d-th power of Proposition 1's mgf is Lemma 1's with ν = (d − 1)/2, and the shift is d Δs*."""
    times = {r1: sp.exp(-theta * kappa * t1), r2: sp.exp(-theta * kappa * t2), t2: t1 + u1}
    shift = d / 2 * sp.log((1 - sp.exp(-2 * theta * kappa * t2)) / (1 - sp.exp(-2 * theta * kappa * t1)))
    lemma = variance_gamma.mgf
    return equal(
        lemma.subs(order, 0) ** d, lemma.subs(order, (d - 1) / 2), variance_gamma.PARAMETERS | variance_gamma.STRIP
    ) & equal(d * ou.spike, shift, times)


@erratum(
    "Section 4.1, Proposition 3, equation (43)", scope=EVERY_D, rests_on=[proposition_3_isotropic_mgf, facts.UNIQUE_MGF]
)
def proposition_3_density() -> tuple[Statement, Statement]:
    """As in Lemma 1, the power is ν, not 2ν. Here x = Δs − Δs*."""
    nu = (d - 1) * half
    printed, corrected = (bessel_form(x, variance_gamma.a, variance_gamma.b, nu, power) for power in (2 * nu, nu))
    density = variance_gamma.density.subs(order, nu)
    return misprint(density, printed=printed, corrected=corrected, given=variance_gamma.PARAMETERS)
