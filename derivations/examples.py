"""Section 3.3: the stationary density, the force and θ of each example."""

import sympy as sp

from symentropy.codegen import Definition, kernel, log_cosh, rewritten
from symentropy.derivations import facts
from symentropy.derivations.integrals import beta_integral, half_line_integral, provisos_of
from symentropy.derivations.symbols import half, kappa, nu, u1, x, y
from symentropy.derivations.transforms import lamperti_force
from symentropy.proof import (
    Formula,
    Statement,
    all_of,
    claim,
    equal,
    erratum,
    increasing,
    misprint,
    plain,
    rounds_to,
)

gamma, delta, beta1, beta2 = sp.symbols("gamma delta beta_1 beta_2", positive=True)
alpha1, alpha2 = sp.symbols("alpha_1 alpha_2", real=True)
t = sp.Symbol("t", positive=True)


def force_of(shape: sp.Expr) -> sp.Expr:
    """A = ∂ ln f∞, for a stationary density known up to its constant."""
    return sp.Add(*(sp.powsimp(part.diff(y) / part) for part in sp.Mul.make_args(shape)))


def _even_integral(integrand: sp.Expr, place: sp.Expr) -> sp.Expr:
    """The integral over the line of an even function, by the substitution y = place(t)."""
    substituted = 2 * integrand.subs(y, place) * place.diff(t)
    return beta_integral(sp.expand_power_base(sp.factor(substituted), force=False), t)


dry_shape = sp.exp(-sp.Abs(y))
dry_mass = 2 * half_line_integral(dry_shape.subs(y, t), t)
dry_theta = 2 * half_line_integral((force_of(dry_shape) ** 2 * dry_shape).subs(y, t), t) / dry_mass

sech_shape = sp.cosh(gamma * y) ** (-delta / gamma**2)
_sech_place = sp.asinh(sp.sqrt(t)) / gamma
sech_mass = _even_integral(sech_shape, _sech_place)
_sech_ratio = _even_integral(force_of(sech_shape) ** 2 * sech_shape, _sech_place) / sech_mass
sech_theta = sp.factor(sp.gammasimp(plain(_sech_ratio))) + provisos_of(_sech_ratio)

student_shape = (1 + y**2 / nu) ** (-(nu + 1) / 2)
student_mass = _even_integral(student_shape, sp.sqrt(nu * t))
student_theta = _even_integral(force_of(student_shape) ** 2 * student_shape, sp.sqrt(nu * t)) / student_mass

well_shape = sp.exp(-(y**2) / 2) * (y**2 + gamma**2) / (((y - alpha1) ** 2 + beta1**2) * ((y - alpha2) ** 2 + beta2**2))
well_force = force_of(well_shape)

FORMULAS = [
    Formula("sech_power_theta", sech_theta, "θ for the sech-power model."),
    Formula("double_well_force", well_force, "The force of the double well."),
]


@claim("Section 3.3.1")
def dry_friction_model() -> Statement:
    """The force, the normalisation and θ."""
    return equal(force_of(dry_shape), -sp.sign(y)) & equal(dry_mass, 2) & equal(dry_theta, 1)


@claim("Section 3.3.2", rests_on=[facts.SUBSTITUTION])
def sech_power_model() -> Statement:
    """The force, the normalisation and θ."""
    return (
        equal(force_of(sech_shape), -delta / gamma * sp.tanh(gamma * y))
        & equal(1 / sech_mass, gamma / sp.beta(delta / (2 * gamma**2), half))
        & equal(sech_theta, delta**2 / (delta + gamma**2))
    )


@claim("Section 3.3.2")
def sech_power_from_local_volatility() -> Statement:
    """γX = sinh γ̂Y is the Lamperti transform, with γ̂ = γσ/√(2κ), and it gives δ̂ = 1 + γ̂²."""
    sigma, hat = sp.Symbol("sigma", positive=True), sp.Symbol("gammahat", positive=True)
    volatility, place = sigma * sp.sqrt(1 + gamma**2 * x**2), sp.sinh(hat * y) / gamma
    scale = {hat: gamma * sigma / sp.sqrt(2 * kappa)}
    return equal(place.diff(y), volatility.subs(x, place) / sp.sqrt(2 * kappa), scale) & equal(
        lamperti_force(-kappa * x, volatility, volatility.diff(x), kappa)[1].subs(x, place),
        -(1 + hat**2) / hat * sp.tanh(hat * y),
        scale,
    )


@claim("Section 3.3.2")
def sech_power_limits() -> Statement:
    """γ̂ → 0 gives OU, and δ̂ = γ̂ → ∞ dry friction."""
    force = force_of(sech_shape)
    steep = force.subs(delta, gamma).rewrite(sp.exp)
    return equal(sp.limit(force, gamma, 0), -delta * y) & all_of(
        equal(sp.limit(steep.subs(y, side * u1), gamma, sp.oo), -side) for side in (1, -1)
    )


@claim("Section 3.3.2")
def sech_squared_case() -> Statement:
    """γ̂ = 1 and δ̂ = 2 give θ = 4/3, and the density sech²(y)/2."""
    case = {gamma: 1, delta: 2}
    return equal(sech_theta.subs(case), sp.Rational(4, 3)) & equal(
        (sech_shape / sech_mass).subs(case), sp.sech(y) ** 2 / 2
    )


@claim("Section 3.3.3", rests_on=[facts.SUBSTITUTION])
def student_model() -> Statement:
    """The force, which decays to zero, the normalisation and θ."""
    return (
        equal(force_of(student_shape), -(nu + 1) / nu * y / (1 + y**2 / nu))
        & equal(sp.limit(force_of(student_shape), y, sp.oo), 0)
        & equal(student_mass, sp.sqrt(nu) * sp.beta(nu / 2, half))
        & equal(student_theta, (nu + 1) / (nu + 3))
    )


@claim("Section 3.3.4")
def double_well_model() -> Statement:
    """The force; and as γ → 0 the density vanishes at the origin, which parts the wells."""
    printed = (
        -y
        + 2 * y / (y**2 + gamma**2)
        - 2 * (y - alpha1) / ((y - alpha1) ** 2 + beta1**2)
        - 2 * (y - alpha2) / ((y - alpha2) ** 2 + beta2**2)
    )
    return equal(well_force, printed) & equal(well_shape.subs({gamma: 0, y: 0}), 0)


def paper_well(second_alpha: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    """The paper's parameters, with α₂ = 2 as printed or −2 as corrected."""
    return {alpha1: 2, alpha2: second_alpha, beta1: 1, beta2: 1, gamma: 1 / sp.sqrt(2)}


def _wells(second_alpha: int) -> sp.Expr:
    """The number of wells: the force's real roots, counted by Sturm's theorem, alternate from a well."""
    roots = sp.Poly(sp.numer(sp.cancel(well_force.subs(paper_well(second_alpha)))), y).count_roots()
    return sp.Integer(roots + 1) / 2


def _well_theta(second_alpha: int) -> sp.Expr:
    shape, force = (each.subs(paper_well(second_alpha)) for each in (well_shape, well_force))
    integrals = [sum(sp.Integral(f, (y, k, k + 4)) for k in range(-12, 12, 4)) for f in (force**2 * shape, shape)]
    return integrals[0] / integrals[1]  # beyond ±12 lies less than 1e-30 of either


@claim("Section 3.3.4")
def double_well_counts() -> Statement:
    """There is one well with α₂ = 2, and there are two with α₂ = −2."""
    return equal(_wells(2), 1) & equal(_wells(-2), 2)


@erratum("Section 3.3.4", rests_on=[double_well_counts])
def double_well_alpha() -> tuple[Statement, Statement]:
    """α₂ must be −2 for the two wells to be mirror images. With α₂ = 2 there is one well."""
    shape = well_shape.subs(paper_well(alpha2))
    asymmetry = sp.Poly(sp.numer(sp.cancel(shape / shape.subs(y, -y) - 1)), y)
    ((only,),) = sp.solve(asymmetry.coeffs(), [alpha2], set=True)[1]
    printed, corrected = misprint(only, printed=sp.Integer(2), corrected=sp.Integer(-2))
    force = well_force.subs(paper_well(only))
    return printed, corrected & equal(force.subs(y, -y), -force)


@claim("Section 3.3.4")
def double_well_origin_is_unstable() -> Statement:
    """With α₂ = −2 the force vanishes at the origin, and pushes away from it."""
    force = well_force.subs(paper_well(-2))
    return equal(force.subs(y, 0), 0) & increasing(0, force.diff(y).subs(y, 0))


@erratum("Section 3.3.4", expect="checked")
def double_well_theta() -> tuple[Statement, Statement]:
    """θ is not 1.557: it is 1.50238 with α₂ = −2, and 3.4874 with α₂ = 2."""
    return rounds_to(_well_theta(-2), "1.557"), rounds_to(_well_theta(-2), "1.50238") & rounds_to(
        _well_theta(2), "3.4874"
    )


@kernel(y)
def dry_friction() -> Definition:
    """ln of the stationary density, the force and theta."""
    return rewritten(
        log_stationary=(sp.log(dry_shape / dry_mass), -sp.Abs(y) - sp.log(dry_mass)),
        force=(force_of(dry_shape), -sp.sign(y)),
        theta=(dry_theta, dry_theta),
    )


@kernel(y, gamma, delta)
def sech_power() -> Definition:
    """ln of the stationary density, the force and theta."""
    power = delta / (2 * gamma**2)
    log_mass = sp.loggamma(power) + sp.log(sp.pi) / 2 - sp.loggamma(power + half) - sp.log(gamma)
    return rewritten(
        log_stationary=(sp.log(sech_shape / sech_mass), -2 * power * log_cosh(gamma * y) - log_mass),
        force=(force_of(sech_shape), -delta / gamma * sp.tanh(gamma * y)),
        theta=(sech_theta, delta**2 / (delta + gamma**2)),
    )


@kernel(y, alpha1, alpha2, beta1, beta2, gamma)
def double_well() -> Definition:
    """ln of the stationary density, up to its constant, and the force."""
    logarithm = sp.log(well_shape / sp.exp(-(y**2) / 2)) - y**2 / 2
    return rewritten(log_shape=(sp.log(well_shape), logarithm), force=(well_force, well_force))
