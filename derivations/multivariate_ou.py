"""Section 4.1: OU in d dimensions with a symmetric generator.

Every block of Q is a function of the one symmetric matrix a. An identity among such functions holds
in every dimension if it holds for each eigenvalue, so it is proved with θ standing for a. Claims
about determinants of block matrices are proved for the dimensions that they state.
"""

import sympy as sp

from symentropy.derivations import ou, variance_gamma
from symentropy.derivations.calculus import log_gaussian_integral, quadratic_form
from symentropy.derivations.symbols import (
    WINDOW,
    Y0,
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
)
from symentropy.derivations.variance_gamma import a, b, bessel_form, order
from symentropy.proof import Statement, all_of, claim, equal, erratum, misprint

EVERY_D = "every d, one eigenvalue at a time"
s = sp.Symbol("s", positive=True)
d = sp.Symbol("d", positive=True, integer=True)


def symmetric(name: str, size: int) -> sp.Matrix:
    """A symmetric matrix of real symbols."""
    return sp.Matrix(size, size, lambda i, j: sp.Symbol(f"{name}_{min(i, j) + 1}{max(i, j) + 1}", real=True))


def square(name: str, size: int) -> sp.Matrix:
    """A matrix of real symbols."""
    return sp.Matrix(size, size, lambda i, j: sp.Symbol(f"{name}_{i + 1}{j + 1}", real=True))


def vector(name: str, size: int) -> sp.Matrix:
    """A column of real symbols."""
    return sp.Matrix(sp.symbols(f"{name}_1:{size + 1}", real=True))


@claim("Section 4.1, equation (40)", scope="d = 2")
def normal_form_of_the_sde() -> Statement:
    """Y = √(2κ) b⁻¹X has the drift −κaY with κa = b⁻¹a_X b, and the noise √(2κ) dW."""
    a_x, b_x, place = square("a", 2), square("b", 2), vector("X", 2)
    change = sp.sqrt(2 * kappa) * b_x.inv()
    return equal(change * -a_x * place, -(b_x.inv() * a_x * b_x) * (change * place)) & equal(
        change * b_x, sp.sqrt(2 * kappa) * sp.eye(2)
    )


@claim("Section 4.1", scope="d = 2, any generator")
def multivariate_density() -> Statement:
    """A normal density solves Fokker–Planck if its mean moves as −am, and its covariance as 2I − aσ − σaᵀ."""
    generator, place, mean, covariance = square("a", 2), vector("y", 2), vector("m", 2), symmetric("sigma", 2)
    log_f = -(place - mean).dot(covariance.inv() * (place - mean)) / 2 - sp.log(covariance.det()) / 2
    rates = dict(zip(mean, -generator * mean))
    rates |= dict(zip(covariance, 2 * sp.eye(2) - generator * covariance - covariance * generator.T))
    slope = sp.Matrix([log_f.diff(coordinate) for coordinate in place])
    right = generator.trace() + (generator * place).dot(slope) + slope.dot(slope) + slope.jacobian(place).trace()
    return equal(sum(log_f.diff(symbol) * rate for symbol, rate in rates.items()), right)


@erratum("Section 4.1", scope=EVERY_D)
def covariance_integral() -> tuple[Statement, Statement]:
    """The integral for the covariance lacks a factor 2."""
    variance = -1 / ou.log_density(Y0, x, sp.exp(-theta * tau)).diff(x, 2)
    integral = sp.integrate(sp.exp(-theta * s) * sp.exp(-theta * s), (s, 0, tau))
    return misprint(variance, printed=integral, corrected=2 * integral)


@erratum("Section 4.1", scope=EVERY_D)
def second_decay_matrix() -> tuple[Statement, Statement]:
    """q₂ is printed as exp(−2aκτ₂), with a κ too many: τ₂ is already κt₂."""
    variance = -1 / ou.log_density(Y0, x, sp.exp(-theta * tau2)).diff(x, 2)
    return misprint(
        1 - theta * variance, printed=sp.exp(-2 * theta * kappa * tau2), corrected=sp.exp(-2 * theta * tau2)
    )


@claim("Section 4.1", scope=EVERY_D)
def multivariate_g_and_mgf_integrand() -> Statement:
    """g, and the factor in front of the mgf's double integral, in terms of the covariances."""
    first, second, step, final = ((1 - decay**2) / theta for decay in (r1, r2, r2 / r1, 0))
    g = sp.sqrt(final / first) * sp.exp(-((x - r1 * Y0) ** 2) / (2 * first) + x**2 / (2 * final))
    front = (second / first) ** (lam / 2) / (2 * sp.pi * sp.sqrt(first) * sp.sqrt(step))
    at_origin = ou.exponent.subs(dict.fromkeys(ou.exponent.free_symbols - {r1, r2, theta, lam}, 0))
    return equal(sp.exp(ou.log_g(Y0, x, r1)), g, WINDOW) & equal(sp.exp(at_origin), front, WINDOW)


@erratum("Section 4.1, equation (41)", scope=EVERY_D)
def block_Q11() -> tuple[Statement, Statement]:
    """The block Q₁₁ lacks the term a/(I − q₁). Here θ stands for a."""
    printed = lam * theta * q1 / (1 - q1) + theta * q2 / (q1 - q2)
    return misprint(ou.Q[1, 1], printed=printed, corrected=printed + theta / (1 - q1), given=WINDOW)


@claim("Section 4.1, equation (41)", scope=EVERY_D)
def block_Q_other_entries() -> Statement:
    """The other blocks of Q."""
    printed = {
        (0, 0): (lam + 1) * theta * q1 / (1 - q1) - lam * theta * q2 / (1 - q2),
        (1, 0): -(lam + 1) * theta * r1 / (1 - q1),
        (2, 0): lam * theta * r2 / (1 - q2),
        (2, 1): -theta * r1 * r2 / (q1 - q2),
        (2, 2): -lam * theta * q2 / (1 - q2) + theta * q1 / (q1 - q2),
    }
    return all_of(equal(ou.Q[place], block, WINDOW) for place, block in printed.items())


@claim("Section 4.1", scope="d = 1, and a bordered matrix of any entries")
def double_integral_by_determinants() -> Statement:
    """The Gaussian integral is (2π)^d exp(−Δ_Q/2δ_Q)/√δ_Q, and the block-determinant lemma holds."""
    matrix, place = symmetric("Q", 3), sp.Matrix([1, *vector("y", 2)])
    large, small = matrix.det(), matrix[1:, 1:].det()
    integral = log_gaussian_integral(-place.dot(matrix * place) / 2, *place[1:])
    complement = matrix[0, 0] - (matrix[:1, 1:] * matrix[1:, 1:].inv() * matrix[1:, :1])[0]
    return equal(sp.exp(integral), 2 * sp.pi / sp.sqrt(small) * sp.exp(-large / (2 * small))) & equal(
        large, small * complement
    )


@erratum("Section 4.1, equation (42)", scope=EVERY_D)
def multivariate_mgf() -> tuple[Statement, Statement]:
    """The mgf's denominator has |I − q₁/q₂| for |I − q₂/q₁|."""
    rest = (
        ((1 - q2) / (1 - q1)) ** lam * sp.exp(-(Y0**2) * ou.Delta_Q / ou.delta_Q) / ((1 - q1) * ou.delta_Q / theta**2)
    )
    return misprint(rest / ou.mgf**2, printed=1 - q1 / q2, corrected=1 - q2 / q1, given=WINDOW)


@claim("Section 4.1", scope="d = 2, 3, with blocks that share any axes")
def determinants_factor_over_principal_axes() -> Statement:
    """δ_Q is the product, and Δ_Q/δ_Q the sum, of the one-dimensional results."""
    statements = []
    for size in (2, 3):
        axes = [symmetric(f"Q{k}", 3) for k in range(size)]
        start = vector("Y", size)
        blocks = [[sp.diag(*(axis[i, j] for axis in axes)) for j in range(3)] for i in range(3)]
        sharp = sp.Matrix(sp.BlockMatrix([row[1:] for row in blocks[1:]]))
        border = sp.Matrix([blocks[1][0] * start, blocks[2][0] * start])
        whole = sp.Matrix([[start.dot(blocks[0][0] * start), *border]]).col_join(border.row_join(sharp))
        large, small = (each.det(method="laplace") for each in (whole, sharp))
        statements.append(equal(small, sp.prod(axis[1:, 1:].det() for axis in axes)))
        ratios = (y0**2 * axis.det() / axis[1:, 1:].det() for y0, axis in zip(start, axes))
        statements.append(equal(large, small * sum(ratios)))
    return all_of(statements)


@claim("Section 4.1", scope=EVERY_D)
def principal_axis_results() -> Statement:
    """Each axis's 2×2 determinant and its term of the exponent; Δs* is the sum of the axes' shifts."""
    off = -sp.sqrt(q1 * q2) / (q1 - q2)
    block = sp.Matrix([[(lam * q1 + 1) / (1 - q1) + q2 / (q1 - q2), off], [off, -lam * q2 / (1 - q2) + q1 / (q1 - q2)]])
    term = theta * Y0**2 * (q1 - q2) / (1 + (q1 - q2) * lam - q2 * (q1 - q2) / (1 - q2) * lam**2)
    return (
        equal(ou.delta_Q / theta**2, block[0, 0] * block[1, 1] - off**2, WINDOW)
        & equal(ou.displacement, lam * (lam + 1) / 2 * term, WINDOW)
        & equal(ou.spike, sp.log(1 - q2) / 2 - sp.log(1 - q1) / 2, WINDOW)
    )


@erratum("Section 4.1", scope=EVERY_D)
def block_row_operation() -> tuple[Statement, Statement]:
    """After the row operation the top row lacks a factor a, which the next display has."""
    top = Y0 * sp.Matrix([[1, r1, r2]]) * ou.Q * sp.diag(Y0, 1, 1)
    printed = sp.Matrix([[0, -lam * Y0 * r1, lam * Y0 * r2]])
    return misprint(top, printed=printed, corrected=theta * printed, given=WINDOW)


@claim("Section 4.1", scope=EVERY_D)
def exponent_by_the_adjugate() -> Statement:
    """−Δ_Q/2δ_Q in terms of the adjugate of the lower block."""
    product = (sp.Matrix([[-r1, r2]]) * ou.Q[1:, 1:].adjugate() * ou.Q[1:, :1])[0]
    return equal(ou.displacement, lam * Y0 / (2 * ou.delta_Q) * theta * product * Y0, WINDOW)


@claim("Section 4.1, Proposition 3", scope="d = 2, a generator of any orientation")
def proposition_3_convolution() -> Statement:
    """The quadratic form of every normal density splits along the axes of a, so Δs is a sum of independent parts."""
    turn = sp.Matrix([[1 - u1**2, -2 * u1], [2 * u1, 1 - u1**2]]) / (1 + u1**2)
    rates, decays = sp.symbols("epsilon_1:3", positive=True), sp.symbols("rho_1:3", positive=True)
    generator, decay = (turn * sp.diag(*values) * turn.T for values in (rates, decays))
    end, start = vector("y", 2), vector("Y", 2)
    precision = generator * (sp.eye(2) - decay**2).applyfunc(sp.cancel).inv()
    whole = -(end - decay * start).dot(precision * (end - decay * start)) / 2
    axes = zip(turn.T * start, turn.T * end, decays, rates)
    parts = sum(ou.log_density(*axis).subs(theta, rate) for *axis, rate in axes)
    return equal(quadratic_form(whole, *end, *start), quadratic_form(parts, *end, *start))


@claim("Section 4.1, Proposition 3", scope="every d")
def proposition_3_isotropic_mgf() -> Statement:
    """The d-th power of Proposition 1's mgf is Lemma 1's with ν = (d − 1)/2, and the shift is d Δs*."""
    inside = sp.Symbol("u_4", positive=True)
    strip = {lam: b * (inside - 1) / (inside + 1) - a}
    times = {r1: sp.exp(-theta * kappa * t1), r2: sp.exp(-theta * kappa * t2), t2: t1 + u1}
    shift = d / 2 * sp.log((1 - sp.exp(-2 * theta * kappa * t2)) / (1 - sp.exp(-2 * theta * kappa * t1)))
    lemma = variance_gamma.mgf
    return equal(lemma.subs(order, 0) ** d, lemma.subs(order, (d - 1) / 2), variance_gamma.PARAMETERS | strip) & equal(
        d * ou.spike, shift, times
    )


@erratum("Section 4.1, Proposition 3, equation (43)", scope="every d")
def proposition_3_density() -> tuple[Statement, Statement]:
    """As in Lemma 1, the power is ν, not 2ν. Here x = Δs − Δs*."""
    nu = (d - 1) * half
    printed, corrected = (bessel_form(x, a, b, nu, power) for power in (2 * nu, nu))
    density = variance_gamma.density.subs(order, nu)
    return misprint(density, printed=printed, corrected=corrected, given=variance_gamma.PARAMETERS)
