"""Section 4.1.1: generators that are not symmetric, and the paper's example of a shear."""

import sympy as sp

from symentropy.derivations import facts
from symentropy.derivations.block_determinants import symmetric, vector
from symentropy.derivations.symbols import tau
from symentropy.derivations.vectors import EVERY_D, NIL, ONE, ORIGIN, column, d, divergence, log_normal, square
from symentropy.proof import Statement, claim, dot, equal, gradient, increasing, symmetric_matrix

a, b = sp.symbols("a b", real=True)
s = sp.Symbol("s", positive=True)
shear = sp.Matrix([[1, a], [0, 1]])
_decay = (-shear * s).exp()
covariance = (2 * _decay * _decay.T).applyfunc(lambda entry: sp.integrate(sp.expand(entry), (s, 0, tau)))


def lyapunov(generator: sp.Matrix) -> sp.Matrix:
    """The stationary covariance, as the solution of linear equations in its entries."""
    unknown = symmetric("sigma", generator.rows)
    equations = generator * unknown + unknown * generator.T - 2 * sp.eye(generator.rows)
    return unknown.subs(sp.solve(list(equations), sorted(unknown.free_symbols, key=str)))


stationary = lyapunov(shear)
sigma = symmetric_matrix("sigma", d, positive=True)


def _residual(generator: sp.MatrixExpr, covariance: sp.MatrixExpr = sigma) -> sp.MatrixExpr:
    """It is zero when the covariance solves the Lyapunov equation."""
    return generator * covariance + covariance * generator.T - 2 * ONE


@claim("Section 4.1.1", scope="every d, any generator")
def lyapunov_equation() -> Statement:
    """A centred normal density is stationary when its covariance solves the Lyapunov equation.

    The rate of change of its logarithm is linear in that equation's residual.
    """
    generator, place = square("A"), column("y")
    slope = gradient(log_normal(place, ORIGIN, sigma), place)
    rate = sp.Trace(generator) + dot(generator * place, slope) + dot(slope, slope) + divergence(slope, place)
    return equal(rate, (sp.Trace(sigma.inv() * _residual(generator)) - dot(slope, _residual(generator) * slope)) / 2)


@claim("Section 4.1.1", scope=EVERY_D, rests_on=[lyapunov_equation])
def equivalent_generators() -> Statement:
    """Every (I + u)σ∞⁻¹ with u skew has the stationary covariance σ∞, and they all have the same trace."""
    generator = (ONE + square("B") - square("B").T) * sigma.inv()
    return equal(generator * sigma + sigma * generator.T, 2 * ONE) & equal(sp.Trace(generator), sp.Trace(sigma.inv()))


@claim("Section 4.1.1", scope=EVERY_D, rests_on=[lyapunov_equation, facts.LYAPUNOV])
def the_symmetric_equivalent_is_unique() -> Statement:
    """Every generator has that form, and a symmetric one is the inverse of its own stationary covariance.

    For u = aσ∞ − I is skew exactly when the Lyapunov equation holds, and a⁻¹ solves that for a symmetric a.
    """
    generator, mirror = square("A"), symmetric_matrix("a", d, positive=True)
    twist = generator * sigma - ONE
    return equal(twist + twist.T, _residual(generator)) & equal(_residual(mirror, mirror.inv()), NIL)


@claim("Section 4.1.1")
def shear_covariance() -> Statement:
    """The example's covariance at time τ."""
    fade = sp.exp(-2 * tau)
    off = -a / 2 * (1 - (1 + 2 * tau) * fade)
    printed = sp.Matrix([[1 - fade + a**2 / 2 * (1 - (1 + 2 * tau + 2 * tau**2) * fade), off], [off, 1 - fade]])
    return equal(covariance, printed)


@claim("Section 4.1.1, equation (44)")
def shear_stationary_covariance() -> Statement:
    """Its limit, which solves the Lyapunov equation, and the inverse of that."""
    printed = sp.Matrix([[1 + a**2 / 2, -a / 2], [-a / 2, 1]])
    return (
        equal(stationary, printed)
        & equal(covariance.applyfunc(lambda entry: sp.limit(entry, tau, sp.oo)), printed)
        & equal(stationary.inv(), sp.Matrix([[1, a / 2], [a / 2, 1 + a**2 / 2]]) / (1 + a**2 / 4))
    )


@claim("Section 4.1.1")
def shear_equivalence_class() -> Statement:
    """The class, its two named members, and its trace of 2."""
    members = (sp.eye(2) + sp.Matrix([[0, -b], [b, 0]])) * stationary.inv()
    printed = sp.Matrix([[1 - a * b / 2, a / 2 - b - a**2 * b / 2], [b + a / 2, 1 + a * b / 2 + a**2 / 2]])
    return (
        equal(members, printed / (1 + a**2 / 4))
        & equal(members.subs(b, -a / 2), shear)
        & equal(members.subs(b, 0), sp.Matrix([[1, a / 2], [a / 2, 1 + a**2 / 2]]) / (1 + a**2 / 4))
        & equal(members.trace(), 2)
    )


@claim("Section 4.2", scope="the shear of section 4.1.1")
def nonconservative_force_is_no_gradient() -> Statement:
    """Without a potential A is not ∇ ln f∞, and g feels the force 2∇ ln f∞ − A in place of A."""
    place = vector("y", 2)
    log_stationary = -place.dot(stationary.inv() * place) / 2
    force, slope = -shear * place, sp.Matrix([log_stationary]).jacobian(place).T
    g = sp.Function("g", positive=True)(*place)
    f = sp.exp(log_stationary) * g
    rate = sum(-(force[i] * f).diff(place[i]) + f.diff(place[i], 2) for i in range(2)) / sp.exp(log_stationary)
    felt = sum((2 * slope - force)[i] * g.diff(place[i]) + g.diff(place[i], 2) for i in range(2))
    gap = (force - slope).subs(dict(zip(place, (1, 0))))
    return equal(rate, felt) & increasing(0, gap.dot(gap), given={a: s})
