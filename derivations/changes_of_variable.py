"""The changes of variable that take a model, as a user gives it, to the form for which a law is derived."""

import sympy as sp

from symentropy.codegen import Definition, kernel, log1p, rewritten
from symentropy.derivations import examples, ou
from symentropy.derivations.block_determinants import symmetric, vector
from symentropy.derivations.calculus import forward, log_normal
from symentropy.derivations.closed_forms import sech_density
from symentropy.derivations.integrals import log_gaussian_integral
from symentropy.derivations.symbols import ELAPSED, Y0, half, kappa, nu, r, tau, theta, x, y, y1
from symentropy.derivations.transforms import unit_noise_in_time
from symentropy.derivations.vectors import ONE, column, square
from symentropy.proof import Statement, all_of, claim, dot, equal

# A normal start of variance cov0 enters the OU law through e, its departure from equilibrium.
cov0 = sp.Symbol("cov0", positive=True)
e = sp.Symbol("e", real=True)
departure = sp.expand(sp.solve((1 - e) / theta - cov0, e)[0])


@claim("Beyond the paper")
def departure_from_equilibrium_decays() -> Statement:
    """e = 1 − θ cov0 is zero for the stationary variance, and a time later it has become e r²."""
    later = log_gaussian_integral(log_normal(y1, Y0, cov0) + ou.log_density(y1, y, r), y1)
    variance = -1 / later.diff(y, 2)
    return equal(departure, 1 - theta * cov0) & equal(departure.subs(cov0, variance), departure * r**2, ELAPSED)


@kernel(theta, cov0)
def start_departure() -> sp.Expr:
    """e, by which a start of variance cov0 departs from equilibrium."""
    return departure


# The density for A = −2 tanh y serves for any γ, in the units of length and time in which γ = 1.
gamma = examples.gamma
UNIT_GAMMA = {tau: gamma**2 * tau, y: gamma * y, Y0: gamma * Y0}
squared_delta = sp.solve(examples.sech_shape.exp + 2, examples.delta)[0]


@claim("Beyond the paper")
def sech_squared_rescaled() -> Statement:
    """For δ = 2γ² the rescaled density solves the Fokker–Planck equation, and f∞ rescales alike, so g does not."""
    shape, mass = (each.subs(examples.delta, squared_delta) for each in (examples.sech_shape, examples.sech_mass))
    density = gamma * sech_density.subs(UNIT_GAMMA, simultaneous=True)
    return (
        equal(squared_delta, 2 * gamma**2)
        & equal(density.diff(tau), forward(density, examples.force_of(shape), y))
        & equal(shape / mass, gamma * (sp.sech(y) ** 2 / 2).subs(UNIT_GAMMA, simultaneous=True))
    )


@kernel(gamma)
def sech_squared_delta() -> sp.Expr:
    """The delta for which the stationary density is the square of sech(gamma y)."""
    return squared_delta


@kernel(tau, gamma)
def sech_squared_time() -> sp.Expr:
    """A time, in the units in which gamma is one."""
    return UNIT_GAMMA[tau]


@kernel(y, gamma)
def sech_squared_length() -> sp.Expr:
    """A place or a distance, in those units."""
    return UNIT_GAMMA[y]


# On the line, the Student model of any a is that of a = 1 in the coordinate y√a.
stretch = sp.Symbol("a", positive=True)
student_density = sp.sqrt(stretch) * (examples.student_shape / examples.student_mass).subs(y, sp.sqrt(stretch) * y)
student_force = examples.force_of(student_density)


@claim("Beyond the paper")
def student_rescaled() -> Statement:
    """The force for any a is √a times that for a = 1, at y√a; so θ, which is the mean of its square, is a times."""
    unit_force = examples.force_of(examples.student_shape).subs(y, sp.sqrt(stretch) * y)
    return equal(student_force, sp.sqrt(stretch) * unit_force) & equal(
        student_force, -(nu + 1) * stretch * y / (nu + stretch * y**2)
    )


@kernel(y, nu, stretch)
def student_on_the_line() -> Definition:
    """ln of the stationary density, the force and theta."""
    log_mass = sp.loggamma(nu / 2) - sp.loggamma((nu + 1) / 2) + sp.log(nu * sp.pi / stretch) / 2
    return rewritten(
        log_stationary=(sp.log(student_density), -(nu + 1) * log1p(stretch * y**2 / nu) / 2 - log_mass),
        force=(student_force, -(nu + 1) * stretch * y / (nu + stretch * y**2)),
        theta=(stretch * examples.student_theta, stretch * (nu + 1) / (nu + 3)),
    )


# dX = −aX dt + b dW becomes dY = −κθY dt + √(2κ) dW in the frame Y = b⁻¹X. No root is taken, so nothing is rounded.
a, b, frame, C = map(square, ("a", "b", "frame", "C"))
m = column("m")
frame_kappa = sp.solve(sp.sqrt(2 * kappa) - 1, kappa)[0]
frame_theta = frame * a * b / frame_kappa
frame_mean, frame_covariance = frame * m, frame * C * frame.T

#: For a diagonal b the same are found entry by entry.
entry, b_i, b_j = sp.symbols("entry b_i b_j", real=True)
entry_theta = entry * b_j / (b_i * frame_kappa)
entry_mean, entry_covariance = entry / b_i, entry / (b_i * b_j)


FRAME = {frame: b.inv()}


@claim("Beyond the paper", scope="every d, any matrices")
def sde_frame_has_unit_noise() -> Statement:
    """In Y = b⁻¹X the drift is −κθY and the noise has the covariance 2κ, with κ = 1/2. If b = xI, θ = 2a."""
    place = column("X")
    return (
        equal(frame * -a * place, -frame_kappa * frame_theta * frame * place, FRAME)
        & equal((frame * b) * (frame * b).T, 2 * frame_kappa * ONE, FRAME)
        & equal(frame_kappa, half)
        & equal(frame_theta, a / frame_kappa, FRAME | {b: x * ONE})
    )


@claim("Beyond the paper", scope="every d, any matrices")
def sde_frame_moves_a_normal_start() -> Statement:
    """The cgf of Y at k is that of X at b⁻ᵀk, and so is that of the moved mean and covariance."""
    k = column("k")

    def cgf(at: sp.MatrixExpr, mean: sp.MatrixExpr, covariance: sp.MatrixExpr) -> sp.Expr:
        return dot(at, mean) + dot(at, covariance * at) / 2

    return equal(cgf(k, frame_mean, frame_covariance), cgf(b.inv().T * k, m, C), FRAME)


def _written_out(expression: sp.MatrixExpr, noise: sp.Matrix) -> sp.Matrix:
    generator = sp.Matrix(2, 2, sp.symbols("a_1:5", real=True))
    values = {a: generator, b: noise, frame: noise.inv(), m: vector("m", 2), C: symmetric("C", 2)}
    return sp.Matrix(expression.xreplace({name: sp.ImmutableMatrix(value) for name, value in values.items()}).doit())


@claim("Beyond the paper", scope="d = 2, any diagonal b")
def sde_frame_by_entries() -> Statement:
    """For a diagonal b the frame acts on each entry by itself."""
    widths = vector("b", 2)

    def by_entries(formula: sp.Expr, matrix: sp.Matrix) -> sp.Matrix:
        return sp.Matrix(
            *matrix.shape, lambda i, j: formula.subs({entry: matrix[i, j], b_i: widths[i], b_j: widths[j]})
        )

    cases = [(frame_theta, entry_theta, a), (frame_mean, entry_mean, m), (frame_covariance, entry_covariance, C)]
    noise = sp.diag(*widths)
    return all_of(
        equal(_written_out(whole, noise), by_entries(formula, _written_out(given, noise)))
        for whole, formula, given in cases
    )


@kernel(sp.Symbol("drift", real=True), sp.Symbol("volatility", positive=True))
def unit_noise_by_time() -> dict[str, sp.Expr]:
    """kappa and the force, for a constant drift and volatility."""
    rate, force = unit_noise_in_time(sp.Symbol("drift", real=True), sp.Symbol("volatility", positive=True))
    return {"kappa": rate, "force": force}


@kernel()
def sde_kappa() -> sp.Expr:
    """kappa in the frame Y = X / b."""
    return frame_kappa


@kernel(a, b, frame)
def sde_theta() -> sp.MatrixExpr:
    """theta in that frame, given frame, the inverse of b."""
    return frame_theta


@kernel(a)
def sde_theta_if_b_commutes() -> sp.MatrixExpr:
    """The same if b commutes with a."""
    return a / frame_kappa


@kernel(entry, b_i, b_j)
def sde_theta_entry() -> sp.Expr:
    """Entry (i, j) of theta from that of a, for a diagonal b."""
    return entry_theta


@kernel(m, frame)
def sde_mean() -> sp.MatrixExpr:
    """A start's mean, in that frame."""
    return frame_mean


@kernel(C, frame)
def sde_covariance() -> sp.MatrixExpr:
    """Its covariance."""
    return frame_covariance


@kernel(entry, b_i)
def sde_mean_entry() -> sp.Expr:
    """Entry i of the mean, for a diagonal b."""
    return entry_mean


@kernel(entry, b_i, b_j)
def sde_covariance_entry() -> sp.Expr:
    """Entry (i, j) of the covariance, for a diagonal b."""
    return entry_covariance
