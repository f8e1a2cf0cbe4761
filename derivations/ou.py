"""The mgf of entropy production for the scalar Ornstein–Uhlenbeck process, A(y) = −θy."""

import sympy as sp

from symentropy.derivations.calculus import at_origin, determinant, forward, log_normal, quadratic_form
from symentropy.derivations.integrals import log_gaussian_integral
from symentropy.derivations.symbols import (
    ELAPSED,
    WINDOW,
    Y0,
    between,
    half,
    lam,
    q,
    q1,
    q2,
    r,
    r1,
    r2,
    tau,
    theta,
    u1,
    y,
    y1,
    y2,
)
from symentropy.proof import Formula, Statement, at_most, claim, equal, erratum, increasing, misprint


def log_density(start: sp.Expr, end: sp.Expr, decay: sp.Expr) -> sp.Expr:
    """ln of the transition density over a time in which the mean shrinks by `decay`."""
    return log_normal(end, decay * start, (1 - decay**2) / theta)


def log_g(start: sp.Expr, end: sp.Expr, decay: sp.Expr) -> sp.Expr:
    """ln of the density relative to the stationary one."""
    return log_density(start, end, decay) - log_density(start, end, sp.S.Zero)


delta_s = log_g(Y0, y1, r1) - log_g(Y0, y2, r2)
spike = sp.log(sp.factor(sp.exp(2 * at_origin(delta_s, (Y0, y1, y2))))) / 2
delta_s_form = quadratic_form(delta_s, Y0, y1, y2)

exponent = log_density(Y0, y1, r1) + log_density(y1, y2, r2 / r1) + lam * delta_s
Q = quadratic_form(-2 * exponent, Y0, y1, y2)
Delta_Q, delta_Q = determinant(Q), determinant(Q[1:, 1:])
integrated = log_gaussian_integral(exponent, y1, y2)

#: The two parts of the mgf that depend on λ: M = exp(λΔs* + displacement) / √quadratic.
quadratic = sp.Poly(sp.cancel(delta_Q / delta_Q.subs(lam, 0)), lam)
denominator = sp.Add(*(sp.factor(c) * lam**n for (n,), c in quadratic.terms()))
displacement = sp.factor(-(Y0**2) * Delta_Q / (2 * delta_Q.subs(lam, 0))) / denominator
cgf = lam * spike + displacement - sp.log(denominator) / 2
mgf = sp.exp(lam * spike + displacement) / sp.sqrt(denominator)

# Completing the square in the quadratic puts it in the form b² − (λ + a)² of Lemma 1.
_second, _first, _ = quadratic.all_coeffs()
skew = sp.factor(_first / (2 * _second))
rate = sp.sqrt(sp.factor(skew**2 - 1 / _second))
lam_plus, lam_minus = rate - skew, -rate - skew
#: The strip λ₋ < λ < λ₊, on which the mgf's integral converges.
STRIP = WINDOW | {lam: between(lam_minus, lam_plus)}


def cumulant(n: int) -> sp.Expr:
    """The n-th cumulant of Δs."""
    return int(n == 1) * spike + sp.factor((cgf - lam * spike).diff(lam, n).subs(lam, 0))


mean, variance = cumulant(1), cumulant(2)

FORMULAS = [
    Formula("density", sp.exp(log_density(Y0, y, r)), "The OU transition density, with r = √q = exp(−θκt)."),
    Formula("g", sp.exp(log_g(Y0, y, r)), "The OU density relative to the stationary one."),
    Formula("delta_s", spike + (sp.Matrix([[Y0, y1, y2]]) * delta_s_form).dot([Y0, y1, y2]), "Δs for OU."),
    Formula("Q", Q, "The matrix of the exponent in the mgf's double integral."),
    Formula("Delta_Q", Delta_Q, "The determinant of Q."),
    Formula("delta_Q", delta_Q, "The determinant of the lower block of Q."),
    Formula("mgf", mgf, "The mgf of Δs for OU."),
    Formula("spike", spike, "Δs*, at which the OU density is infinite."),
    Formula("mean", mean, "The mean of Δs for OU."),
    Formula("variance", variance, "The variance of Δs for OU."),
    Formula("third_cumulant", cumulant(3), "The third cumulant of Δs for OU."),
]


@claim("Section 3.1, equation (15)")
def ou_density_solves_fokker_planck() -> Statement:
    """The density solves the forward equation, has unit mass, and starts as a point at Y₀."""
    f = sp.exp(log_density(Y0, y, r))
    printed = sp.exp(-((y - r * Y0) ** 2) / (2 * (1 - q) / theta)) / sp.sqrt(2 * sp.pi * (1 - q) / theta)
    position_cgf = log_gaussian_integral(log_density(Y0, y, r) + lam * y, y)
    moments = [sp.cancel(position_cgf.diff(lam, n).subs(lam, 0)).subs(r, 1) for n in (1, 2)]
    return (
        equal(f, printed, ELAPSED)
        & equal(f.subs(r, sp.exp(-theta * tau)).diff(tau), forward(f, -theta * y, y), {r: sp.exp(-theta * tau)})
        & equal(sp.exp(position_cgf.subs(lam, 0)), 1, ELAPSED)
        & equal(sp.Matrix(moments), sp.Matrix([Y0, 0]))
    )


@claim("Section 3.1, equation (16)")
def ou_relative_density() -> Statement:
    """g is the density divided by its long-time limit."""
    printed = sp.exp(-(q * y**2 - 2 * r * y * Y0 + q * Y0**2) / (2 * (1 - q) / theta)) / sp.sqrt(1 - q)
    return equal(sp.exp(log_g(Y0, y, r)), printed, ELAPSED)


@claim("Section 3.1, equation (17)")
def ou_entropy_is_a_quadratic_form() -> Statement:
    """Δs is a constant plus a quadratic form in (Y₀, Y₁, Y₂)."""
    matrix = sp.Matrix(
        [
            [q1 / (1 - q1) - q2 / (1 - q2), -r1 / (1 - q1), r2 / (1 - q2)],
            [-r1 / (1 - q1), q1 / (1 - q1), 0],
            [r2 / (1 - q2), 0, -q2 / (1 - q2)],
        ]
    )
    triplet = sp.Matrix([Y0, y1, y2])
    return equal(delta_s, sp.log((1 - q2) / (1 - q1)) / 2 - theta / 2 * triplet.dot(matrix * triplet), WINDOW)


@claim("Section 3.1, equation (19)")
def ou_mgf_integrand() -> Statement:
    """The factor in front of the double integral."""
    triplet = sp.Matrix([Y0, y1, y2])
    front = ((1 - q2) / (1 - q1)) ** (lam / 2) * theta / (2 * sp.pi * sp.sqrt(1 - q1) * sp.sqrt(1 - q2 / q1))
    return equal(sp.exp(exponent), front * sp.exp(-triplet.dot(Q * triplet) / 2), WINDOW)


@erratum("Section 3.1, equation (19)")
def ou_Q11() -> tuple[Statement, Statement]:
    """The entry Q₁₁ lacks a factor θ on its 1, so it is right only for θ = 1."""
    rest = theta * q2 / (q1 - q2)
    printed, corrected = (theta * lam * q1 + 1) / (1 - q1), theta * (lam * q1 + 1) / (1 - q1)
    return misprint(Q[1, 1], printed=printed + rest, corrected=corrected + rest, given=WINDOW)


@claim("Section 3.1, equation (19)")
def ou_Q_other_entries() -> Statement:
    """The other entries of Q."""
    printed = {
        (0, 0): theta * (lam + 1) * q1 / (1 - q1) - theta * lam * q2 / (1 - q2),
        (0, 1): -theta * (lam + 1) * r1 / (1 - q1),
        (0, 2): theta * lam * r2 / (1 - q2),
        (1, 2): -theta * sp.sqrt(q1 * q2) / (q1 - q2),
        (2, 2): -theta * lam * q2 / (1 - q2) + theta * q1 / (q1 - q2),
    }
    return equal(sp.Matrix([Q[place] for place in printed]), sp.Matrix([*printed.values()]), WINDOW)


@claim("Section 3.1, equation (20)")
def ou_mgf() -> Statement:
    """On the strip λ₋ < λ < λ₊: the double integral, and the mgf in terms of the two determinants."""
    triplet = sp.Matrix([Y0, y1, y2])
    double_integral = sp.exp(log_gaussian_integral(-triplet.dot(Q * triplet) / 2, y1, y2))
    numerator = sp.exp(-(Y0**2) * Delta_Q / (2 * delta_Q))
    root = ((1 - q1) * (1 - q2 / q1) * delta_Q / theta**2) ** half
    return (
        equal(double_integral, 2 * sp.pi / delta_Q**half * numerator, STRIP)
        & equal(sp.exp(integrated), ((1 - q2) / (1 - q1)) ** (lam / 2) * numerator / root, STRIP)
        & equal(integrated, cgf, STRIP)
    )


@claim("Section 3.1, equation (18)", rests_on=[ou_mgf])
def ou_mean() -> Statement:
    """The mean entropy production."""
    return equal(mean, sp.log((1 - q2) / (1 - q1)) / 2 + (q1 - q2) / 2 * (theta * Y0**2 - 1), WINDOW)


@claim("Section 3.1, equation (18), Proposition 1", rests_on=[ou_mgf])
def ou_mean_is_positive() -> Statement:
    """The mean is zero for an empty window and grows with t₂, because ln x − x increases on (0, 1)."""
    return (
        equal(mean.subs(r2, r1), 0)
        & increasing(mean.diff(r2), 0, given=WINDOW)
        & increasing(0, (sp.log(r) - r).diff(r), given=ELAPSED)
    )


@claim("Section 3.1, equation (20)")
def ou_mgf_is_one_at_zero() -> Statement:
    """M(0) = 1 for all θ, Y₀, t₁ and t₂."""
    return equal(mgf.subs(lam, 0), 1, WINDOW) & equal(sp.exp(integrated.subs(lam, 0)), 1, WINDOW)


@claim("Section 3.1, equation (20)")
def ou_mgf_is_one_at_minus_one() -> Statement:
    """The integral fluctuation relation, M(−1) = 1, for all θ, Y₀, t₁ and t₂."""
    return equal(mgf.subs(lam, -1), 1, WINDOW) & equal(sp.exp(integrated.subs(lam, -1)), 1, WINDOW)


@claim("Section 3.1, equation (21)")
def ou_spike() -> Statement:
    """Δs*, and that it is positive."""
    return equal(spike, sp.log((1 - q2) / (1 - q1)) / 2, WINDOW) & increasing(0, spike, given=WINDOW)


@claim("Section 3.1.1, equation (22)")
def ou_small_determinant() -> Statement:
    """δ_Q is a quadratic in λ, which gives the mgf at Y₀ = 0."""
    printed = 1 + (q1 - q2) * lam - q2 * (q1 - q2) / (1 - q2) * lam**2
    return equal(delta_Q, theta**2 * printed / ((1 - q1) * (1 - q2 / q1)), WINDOW) & equal(
        mgf.subs(Y0, 0), ((1 - q2) / (1 - q1)) ** (lam / 2) * printed**-half, WINDOW
    )


@claim("Section 3.1.1")
def ou_infinite_window() -> Statement:
    """As t₂ → ∞ from the origin, Δs = Δs* − q₁Ξ/2, with Ξ a chi-square of one degree of freedom."""
    standard = y * sp.sqrt((1 - q1) / theta)  # Y₁, with y a standard normal
    late = {r2: 0, Y0: 0}
    return equal(delta_s.subs(late).subs(y1, standard), sp.log(1 / (1 - q1)) / 2 - q1 * y**2 / 2, WINDOW) & equal(
        sp.solve(denominator.subs(late), lam)[0], -1 / q1
    )


@claim("Section 3.1.2, equation (26)")
def ou_large_determinant() -> Statement:
    """Δ_Q has no cubic term, because the form of Δs is singular, and it vanishes at λ = 0 and −1."""
    return equal(Delta_Q, -q1 * theta**3 / (1 - q1) * lam * (lam + 1), WINDOW) & equal(
        delta_s_form.det(method="berkowitz"), 0, WINDOW
    )


@claim("Section 3.1.2, equation (27)")
def ou_row_and_column_operations() -> Statement:
    """The elementary operations that make Δ_Q visible."""
    rows = sp.Matrix([[1, r1, r2], [0, 1, 0], [0, 0, 1]])
    columns = sp.Matrix([[1, 0, r2], [0, 1, sp.sqrt(q2 / q1)], [0, 0, 1]])
    printed = sp.Matrix(
        [
            [0, -lam * r1, 0],
            [-(lam + 1) * r1 / (1 - q1), (lam * q1 + 1) / (1 - q1) + q2 / (q1 - q2), 0],
            [lam * r2 / (1 - q2), -sp.sqrt(q1 * q2) / (q1 - q2), 1],
        ]
    )
    return equal(rows * Q * columns, theta * printed, WINDOW)


@claim("Section 3.1.2, equation (28)")
def ou_exponent_is_a_ratio_of_quadratics() -> Statement:
    """The part of ln M that depends on Y₀."""
    below = 1 + (q1 - q2) * lam - q2 * (q1 - q2) / (1 - q2) * lam**2
    printed = (q1 - q2) * lam * (lam + 1) * theta * Y0**2 / 2 / below
    return equal(-(Y0**2) * Delta_Q / (2 * delta_Q), printed, WINDOW)


@claim("Section 3.1.2", rests_on=[ou_mgf])
def ou_extra_mean_from_the_start() -> Statement:
    """Starting away from the origin adds (q₁ − q₂)θY₀²/2 to the mean, which is not negative."""
    extra = mean - mean.subs(Y0, 0)
    return equal(extra, (q1 - q2) * theta * Y0**2 / 2, WINDOW) & at_most(0, extra, WINDOW)


@claim("Section 3.1.2", rests_on=[ou_mgf])
def ou_variance() -> Statement:
    """The variance for any Y₀, which the paper gives only for Y₀ = 0."""
    central = (q1 - q2) ** 2 / 2 + q2 * (q1 - q2) / (1 - q2)
    return equal(variance, central + (q1 - q2) * (1 - q1 + q2) * theta * Y0**2, WINDOW)


@claim("Section 3.1.2", rests_on=[ou_mgf])
def ou_spike_does_not_move() -> Statement:
    """The term in Y₀ tends to a constant as λ → i∞, and has no pole but those of the central law."""
    limit = sp.cancel(displacement.subs(lam, sp.I / u1)).subs(u1, 0)
    poles = sp.cancel(displacement * denominator).diff(lam, 3)
    return equal(limit, -(1 - q2) * theta * Y0**2 / (2 * q2), WINDOW) & equal(poles, 0)
