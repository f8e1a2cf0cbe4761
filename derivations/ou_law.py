"""Propositions 1 and 2: the K₀ density at the origin, and the compound Poisson law away from it."""

import sympy as sp

from symentropy.derivations import facts, ou, variance_gamma
from symentropy.derivations.integrals import half_line_integral, schlafli_integral
from symentropy.derivations.ou import lam_minus, lam_plus
from symentropy.derivations.symbols import WINDOW, Y0, between, half, lam, q1, q2, r2, theta, u1, u2, u3, x
from symentropy.derivations.variance_gamma import a, b
from symentropy.proof import Formula, Statement, all_of, claim, equal, erratum, increasing, misprint, plain

ou_a, ou_b = ou.skew, ou.rate

s, s_star = sp.symbols("s s_star", real=True)
k0_density = plain(variance_gamma.density).subs({variance_gamma.order: 0, x: s - s_star})

# The exponent is μ(M_Z − 1), so μ is minus its value at infinity, and π± come from its residues.
mu = sp.factor(-sp.cancel(ou.displacement.subs(lam, 1 / u1)).subs(u1, 0))
_numerator = sp.factor(ou.displacement * ou.denominator / mu)
pi_plus, pi_minus = (
    _numerator.subs(lam, root) / (1 - root / other) for root, other in [(lam_plus, lam_minus), (lam_minus, lam_plus)]
)

FORMULAS = [
    Formula("a", ou_a, "The skew a of the OU law at the origin."),
    Formula("b", ou_b, "The rate b of the OU law at the origin."),
    Formula("lambda_plus", lam_plus, "The decay rate of the right tail."),
    Formula("lambda_minus", lam_minus, "Minus the decay rate of the left tail."),
    Formula("k0_density", sp.simplify(k0_density), "The OU density at Y₀ = 0, in terms of a, b and Δs*."),
    Formula("mu", mu, "The mean number of jumps in Proposition 2."),
    Formula("pi_plus", pi_plus, "The chance that a jump is upward."),
    Formula("pi_minus", pi_minus, "The chance that a jump is downward."),
]


@claim("Section 3.1.1, equation (22)")
def ou_roots_factor_the_quadratic() -> Statement:
    """λ₊ and λ₋ are the roots; the quadratic is (1 − q₁)/(1 − q₂) at both −1 and 1/q₂."""
    return all_of(
        [
            equal(ou.denominator, (1 - lam / lam_plus) * (1 - lam / lam_minus), WINDOW),
            *(equal(ou.denominator.subs(lam, at), (1 - q1) / (1 - q2), WINDOW) for at in (-1, 1 / q2)),
        ]
    )


@claim("Section 3.1.1")
def ou_roots_are_ordered() -> Statement:
    """λ₋ < −1 < 1 < 1/q₂ < λ₊."""
    return increasing(lam_minus, -1, 1, 1 / q2, lam_plus, given=WINDOW)


@claim("Section 3.1.1")
def ou_right_tail_is_lighter() -> Statement:
    """λ₊ + λ₋ = 1/q₂ − 1 > 0, and as t₂ → ∞ the reciprocals of the roots tend to 0 and −q₁."""
    total = lam_plus + lam_minus
    reciprocals = sp.Poly(lam**2 * ou.denominator.subs({r2: 0, lam: 1 / lam}), lam).as_expr()
    return equal(total, 1 / q2 - 1, WINDOW) & increasing(0, total, given=WINDOW) & equal(reciprocals, lam * (lam + q1))


@claim(
    "Section 3.1.1, Proposition 1, equation (23)",
    rests_on=[ou.ou_mgf, variance_gamma.lemma_1_density, facts.UNIQUE_MGF],
)
def proposition_1_density() -> Statement:
    """At Y₀ = 0 the mgf is that of Lemma 1 with ν = 0, shifted by Δs*, so the density is K₀."""
    lemma = (variance_gamma.mgf**-2).subs(variance_gamma.order, 0)
    printed = sp.sqrt(b**2 - a**2) / sp.pi * sp.exp(a * (s - s_star)) * sp.besselk(0, b * sp.Abs(s - s_star))
    return (
        equal((ou.mgf.subs(Y0, 0) / sp.exp(lam * ou.spike)) ** -2, lemma.subs({a: ou_a, b: ou_b}), ou.STRIP)
        & equal(k0_density, printed, variance_gamma.PARAMETERS)
        & increasing(-ou_b, ou_a, ou_b, given=WINDOW)
    )


@claim("Section 3.1.1, Proposition 1, equation (24)")
def proposition_1_parameters() -> Statement:
    """a and b."""
    printed_b = ((1 - q2) / (q2 * (q1 - q2)) + ((1 - q2) / (2 * q2)) ** 2) ** half
    return equal(-(lam_plus + lam_minus) / 2, -(1 - q2) / (2 * q2), WINDOW) & equal(
        (lam_plus - lam_minus) / 2, printed_b, WINDOW
    )


@claim("Section 3.1.1, Proposition 1", rests_on=[ou.ou_mgf])
def proposition_1_mean() -> Statement:
    """The mean at Y₀ = 0."""
    return equal(ou.mean.subs(Y0, 0), (sp.log((1 - q2) / (1 - q1)) + (q2 - q1)) / 2, WINDOW)


@claim("Section 3.1.1, Proposition 1", rests_on=[ou.ou_mgf])
def proposition_1_variance() -> Statement:
    """The variance at Y₀ = 0."""
    return equal(ou.variance.subs(Y0, 0), (q1 - q2) * (q1 + q2 - q1 * q2 + q2**2) / (2 * (1 - q2)), WINDOW)


#: ∫ exp(ax) K₀(bx) dx over x > 0; `one_sided_k0_integral` proves it.
one_side = sp.acos(-a / b) / sp.sqrt(b**2 - a**2)


def side_probability(side: int) -> sp.Expr:
    """P(Δs > Δs*) for side = 1, and P(Δs < Δs*) for side = −1."""
    front = k0_density.replace(sp.besselk, lambda *_: sp.S.One).subs(s, s_star)
    return front * one_side.subs(a, side * a)


def conditional_mean(side: int) -> sp.Expr:
    """E[Δs] on one side of the spike: differentiating the integral in a brings down a factor x."""
    integral = one_side.subs(a, side * a)
    return s_star + integral.diff(a) / integral


@claim("Section 3.1.1, Proposition 1", rests_on=[schlafli_integral, facts.TONELLI])
def one_sided_k0_integral() -> Statement:
    """With K₀(z) = ∫ exp(−z cosh t) dt, the integral over x leaves one over t, which is an arctangent.

    That is the arccosine, because the two have the same derivative in a and agree at a = 0.
    """
    t = sp.Symbol("t", positive=True)
    inner = half_line_integral(sp.exp((a - b * sp.cosh(t)) * u3), u3)
    angle = 2 * sp.atan(sp.sqrt((b + a) / (b - a)) * sp.tanh(t / 2))
    swept = angle.subs(t, sp.oo) - angle.subs(t, 0)
    claimed = one_side * sp.sqrt(b**2 - a**2)
    return (
        equal(inner, angle.diff(t) / sp.sqrt(b**2 - a**2), variance_gamma.PARAMETERS)
        & equal(swept.diff(a), claimed.diff(a), variance_gamma.PARAMETERS)
        & equal(swept.subs(a, 0), claimed.subs(a, 0))
    )


@claim("Section 3.1.1, Proposition 1", rests_on=[proposition_1_density, one_sided_k0_integral])
def proposition_1_side_probabilities() -> Statement:
    """The mass on each side of the spike."""
    return all_of(
        equal(side_probability(side), sp.acos(-side * a / b) / sp.pi, variance_gamma.PARAMETERS) for side in (1, -1)
    )


def _conditional_means(shift: sp.Expr, spread: sp.Expr) -> Statement:
    return all_of(
        equal(
            conditional_mean(side),
            shift + a / (b**2 - a**2) + side * spread / sp.acos(-side * a / b),
            variance_gamma.PARAMETERS,
        )
        for side in (1, -1)
    )


@erratum(
    "Section 3.1.1, Proposition 1", rests_on=[proposition_1_density, one_sided_k0_integral, facts.DOMINATED_CONVERGENCE]
)
def proposition_1_conditional_mean_spread() -> tuple[Statement, Statement]:
    """Even measured from Δs*, the conditional means' second term is too small, by a factor 1 − a²/b²."""
    root = sp.sqrt(b**2 - a**2)
    return _conditional_means(s_star, root / b**2), _conditional_means(s_star, 1 / root)


@erratum(
    "Section 3.1.1, Proposition 1", rests_on=[proposition_1_density, one_sided_k0_integral, facts.DOMINATED_CONVERGENCE]
)
def proposition_1_conditional_mean() -> tuple[Statement, Statement]:
    """The conditional means also omit the shift Δs*."""
    root = sp.sqrt(b**2 - a**2)
    return _conditional_means(sp.S.Zero, root / b**2), _conditional_means(s_star, 1 / root)


def _at_distance(side: int) -> sp.Expr:
    return k0_density.subs(s, s_star + side * u3).subs(variance_gamma.PARAMETERS)


@claim("Section 3.1.1, Proposition 1", rests_on=[proposition_1_density])
def proposition_1_logarithmic_spike() -> Statement:
    """Next to Δs* the density grows like −ln|Δs − Δs*|."""
    return all_of(
        equal(sp.limit(_at_distance(side) / -sp.log(u3), u3, 0), sp.sqrt(u1 * u2) / sp.pi) for side in (1, -1)
    )


@claim("Section 3.1.1, Proposition 1, equation (25)", rests_on=[proposition_1_density])
def proposition_1_tails() -> Statement:
    """The tails are |Δs|^(−1/2) exp(−λ±Δs), with λ± = ±b − a."""
    rates = {side: (side * b - a).subs(variance_gamma.PARAMETERS) for side in (1, -1)}
    z = sp.Symbol("z", positive=True)
    leading = sp.limit(sp.besselk(0, z) * sp.sqrt(z) * sp.exp(z), z, sp.oo) * sp.exp(-z) / sp.sqrt(z)
    return all_of(
        equal(
            _at_distance(side).replace(sp.besselk, lambda _, argument: leading.subs(z, argument)),
            sp.sqrt(u1 * u2 / (sp.pi * (u1 + u2))) * u3**-half * sp.exp(-rate * side * u3),
        )
        for side, rate in rates.items()
    )


@claim("Section 3.1.1, Proposition 1")
def proposition_1_difference_of_chi_squares() -> Statement:
    """In whitened coordinates the form of Δs has the eigenvalues 1/2λ₊ > 0 > 1/2λ₋."""
    covariance = ou.Q[1:, 1:].subs(lam, 0).inv()
    whitened = ou.delta_s_form[1:, 1:] * covariance
    plus, minus = 1 / (2 * lam_plus), 1 / (2 * lam_minus)
    return (
        equal(whitened.trace(), plus + minus, WINDOW)
        & equal(whitened.det(method="berkowitz"), plus * minus, WINDOW)
        & increasing(minus, 0, plus, given=WINDOW)
    )


up, down = sp.symbols("pi_plus pi_minus", positive=True)
rate_up, rate_down = sp.Symbol("lambda_plus", positive=True), sp.Symbol("lambda_minus", negative=True)
#: The density of a jump, at x = u₃ and at x = −u₃.
jump_sides = {1: up * rate_up * sp.exp(-rate_up * u3), -1: -down * rate_down * sp.exp(rate_down * u3)}
jump_mgf = sp.Add(*(half_line_integral(f * sp.exp(side * lam * u3), u3) for side, f in jump_sides.items()))


@claim("Section 3.1.2, equation (29), equation (30)")
def jump_mgf_is_two_simple_poles() -> Statement:
    """The mgf of the double-exponential law, on its strip."""
    return equal(jump_mgf, up / (1 - lam / rate_up) + down / (1 - lam / rate_down), {lam: between(rate_down, rate_up)})


@erratum("Section 3.1.2, equation (29)")
def jump_means() -> tuple[Statement, Statement]:
    """The text gives the jumps' exponentials the means λ₊ and −λ₋; those are their rates."""
    masses = {side: half_line_integral(f, u3) for side, f in jump_sides.items()}
    means = sp.Matrix([half_line_integral(u3 * f, u3) / masses[side] for side, f in jump_sides.items()])
    printed = sp.Matrix([rate_up, -rate_down])
    return misprint(means, printed=printed, corrected=printed.applyfunc(lambda rate: 1 / rate))


@claim("Section 3.1.2")
def compound_poisson_mgf() -> Statement:
    """Conditioning on the number of jumps gives exp(μM_Z − μ)."""
    n = sp.Symbol("n", integer=True, nonnegative=True)
    m, m_z = sp.symbols("mu M_Z", positive=True)
    return equal(sp.Sum(sp.exp(-m) * (m * m_z) ** n / sp.factorial(n), (n, 0, sp.oo)), sp.exp(m * m_z - m))


@claim("Section 3.1.2, Proposition 2", rests_on=[ou.ou_mgf, compound_poisson_mgf])
def proposition_2() -> Statement:
    """On its strip the mgf is that at Y₀ = 0 times that of a compound Poisson law."""
    jumps = jump_mgf.subs({up: pi_plus, down: pi_minus, rate_up: lam_plus, rate_down: lam_minus})
    return equal(ou.cgf - ou.cgf.subs(Y0, 0), mu * jumps - mu, ou.STRIP)


@claim("Section 3.1.2, Proposition 2, equation (31)")
def proposition_2_parameters() -> Statement:
    """π₊, π₋ and μ."""
    return (
        equal(pi_plus, (lam_plus + 1) / (lam_plus - lam_minus), WINDOW)
        & equal(pi_minus, -(lam_minus + 1) / (lam_plus - lam_minus), WINDOW)
        & equal(mu, (1 - q2) / q2 * theta * Y0**2 / 2, WINDOW)
    )


@claim("Section 3.1.2, Proposition 2")
def proposition_2_probabilities() -> Statement:
    """π₊ and π₋ are positive, and add up to one."""
    return (
        increasing(0, pi_plus, given=WINDOW)
        & increasing(0, pi_minus, given=WINDOW)
        & equal(pi_plus + pi_minus, 1, WINDOW)
    )
