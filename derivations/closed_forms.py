"""The forces whose transition densities are known: dry friction, A = −2 tanh y, and any linear one."""

import sympy as sp

from symentropy.codegen import Definition, expm1, kernel, log1p, log_cosh, log_erfc, logaddexp, rewritten
from symentropy.derivations import ou
from symentropy.derivations.calculus import forward, log_normal
from symentropy.derivations.symbols import Y0, tau, theta, u1, u2, y
from symentropy.proof import Formula, Statement, all_of, claim, equal

heat = sp.exp(log_normal(y, Y0, 2 * tau))


def _phi(x: sp.Expr) -> sp.Expr:
    return sp.erfc(-x / sp.sqrt(2)) / 2


#: Each density is a free part, which carries the initial delta function, plus a part that builds up f∞.
_gaussian = sp.exp(-((y - Y0) ** 2) / (4 * tau)) / sp.sqrt(4 * sp.pi * tau)
dry_free = _gaussian * sp.exp(-tau / 4) * sp.exp((sp.Abs(Y0) - sp.Abs(y)) / 2)
dry_bound = sp.exp(-sp.Abs(y)) / 2 * _phi((tau - sp.Abs(y) - sp.Abs(Y0)) / sp.sqrt(2 * tau))
dry_density = dry_free + dry_bound

_spread = (y - Y0) / (2 * sp.sqrt(tau))
sech_free = sp.cosh(Y0) / sp.cosh(y) * sp.exp(-tau) * heat
sech_bound = (sp.erf(sp.sqrt(tau) + _spread) + sp.erf(sp.sqrt(tau) - _spread)) / (4 * sp.cosh(y) ** 2)
sech_density = sech_free + sech_bound

FORMULAS = [
    Formula("dry_friction_density", dry_density, "The exact transition density for A = −sgn y."),
    Formula("sech_squared_density", sech_density, "The exact transition density for A = −2 tanh y."),
]


def _on_side(side: int) -> sp.Expr:
    return dry_density.subs(sp.Abs(y), side * y)


@claim("Section 3.3.1")
def dry_friction_density_solves_fokker_planck() -> Statement:
    """It does so on each side of the origin, and its flux is continuous across it."""
    fluxes = {side: (-side * _on_side(side) - _on_side(side).diff(y)).subs(y, 0) for side in (1, -1)}
    return all_of(
        equal(_on_side(side).diff(tau), forward(_on_side(side), sp.Integer(-side), y)) for side in (1, -1)
    ) & equal(fluxes[1], fluxes[-1])


def _limits(part: sp.Expr, distance: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The limit in τ of a part whose only dependence on τ is through error functions."""
    return part.subs(distance).replace(
        lambda node: isinstance(node, sp.erf | sp.erfc),
        lambda node: node.func(sp.limit(node.args[0], tau, end)),
    )


def _starts_as_the_heat_kernel(free_part: sp.Expr, profile: sp.Expr) -> Statement:
    """At every y, the free part over the heat kernel tends to a profile that is one at Y₀; in the end it vanishes."""
    ratio = sp.powsimp(sp.expand_mul(free_part / heat))
    return (
        equal(sp.limit(sp.simplify(ratio), tau, 0), profile)
        & equal(profile.subs(y, Y0), 1)
        & equal(sp.limit(free_part, tau, sp.oo), 0)
    )


@claim("Section 3.3.1")
def dry_friction_density_at_both_ends_of_time() -> Statement:
    """It starts as the heat kernel at Y₀, and ends as exp(−|y|)/2."""
    apart = {sp.Abs(y): u1, sp.Abs(Y0): u2}
    return (
        _starts_as_the_heat_kernel(dry_free, sp.exp((sp.Abs(Y0) - sp.Abs(y)) / 2))
        & equal(_limits(dry_bound, apart, sp.S.Zero), 0)
        & equal(_limits(dry_bound, apart, sp.oo), sp.exp(-u1) / 2)
    )


@claim("Beyond the paper")
def sech_squared_density_solves_fokker_planck() -> Statement:
    """The exact density for the paper's sech² example, which it only approximates."""
    return equal(sech_density.diff(tau), forward(sech_density, -2 * sp.tanh(y), y))


@claim("Beyond the paper")
def sech_squared_density_at_both_ends_of_time() -> Statement:
    """It starts as the heat kernel at Y₀, and ends as sech²(y)/2."""
    return (
        _starts_as_the_heat_kernel(sech_free, sp.cosh(Y0) / sp.cosh(y))
        & all_of(equal(_limits(sech_bound, {y: Y0 + side * u1}, sp.S.Zero), 0) for side in (1, -1))
        & equal(_limits(sech_bound, {}, sp.oo), 1 / (2 * sp.cosh(y) ** 2))
    )


free, bound, distance, near, far, behind = sp.symbols("free bound distance near far behind", real=True)
_log_heat = -((y - Y0) ** 2) / (4 * tau) - sp.log(4 * sp.pi * tau) / 2


@kernel(tau, y, Y0)
def dry_friction_log_g() -> Definition:
    """ln of the exact transition density over the stationary one, for A = -sgn y."""
    steps = {
        distance: sp.Abs(y) + sp.Abs(Y0),
        free: _log_heat - tau / 4 + distance / 2 + sp.log(2),
        bound: log_erfc((distance - tau) / (2 * sp.sqrt(tau))) - sp.log(2),
    }
    # At long times g is one less a small number, which must not be rounded away.
    late = log1p(sp.exp(free) - sp.erfc((tau - distance) / (2 * sp.sqrt(tau))) / 2)
    emitted = sp.Piecewise((late, (tau > distance) & (free < 0)), (logaddexp(free, bound), True))
    return rewritten(value=(sp.log(dry_density / (sp.exp(-sp.Abs(y)) / 2)), emitted), steps=steps)


@kernel(tau, distance, y, Y0)
def sech_squared_log_g() -> Definition:
    """The same for A = -2 tanh y. Here distance = |y - Y_0|."""
    steps = {
        near: distance / (2 * sp.sqrt(tau)) - sp.sqrt(tau),
        far: distance / (2 * sp.sqrt(tau)) + sp.sqrt(tau),
        behind: -near,  # a step of its own, or SymPy would write erfc(−near) as 2 − erfc(near), which cancels
        free: log_cosh(y) + log_cosh(Y0) - tau - distance**2 / (4 * tau) - sp.log(sp.pi * tau) / 2,
    }
    late = log1p(sp.exp(free) - (sp.erfc(behind) + sp.erfc(far)) / 2)
    # Far apart, the two error functions cancel: factor out the larger complement.
    early = free + log1p((sp.exp(log_erfc(near) - free) - sp.exp(log_erfc(far) - free)) / 2)
    emitted = sp.Piecewise((late, (near < 0) & (free < 0)), (early, True))
    derived = sp.log(2 * sech_density * sp.cosh(y) ** 2)
    return rewritten(value=(derived, emitted), steps=steps, given={distance: sp.Abs(y - Y0)})


@kernel(theta, tau, y, Y0)
def linear_log_g() -> Definition:
    """The same for A = -theta y."""
    decay, spread = sp.exp(-theta * tau), -expm1(-2 * theta * tau)
    emitted = theta * decay * (2 * y * Y0 / (1 + decay) - decay * (y - Y0) ** 2 / spread) / 2 - sp.log(spread) / 2
    return rewritten(value=(ou.log_g(Y0, y, decay), emitted))
