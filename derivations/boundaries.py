"""Walls and rings, for any force A = −U′ in one dimension; and a linear force, as one of those."""

import sympy as sp

from symentropy.codegen import Definition, expm1, kernel, logaddexp, rewritten
from symentropy.derivations import facts
from symentropy.derivations.calculus import backward, forward
from symentropy.derivations.symbols import y
from symentropy.proof import Statement, claim, equal

U = sp.Function("U", real=True)(y)
force, weight = -U.diff(y), sp.exp(-U)


def current(f: sp.Expr) -> sp.Expr:
    """The flow of probability to the right."""
    return force * f - f.diff(y)


@claim("Beyond the paper", rests_on=[facts.FUNDAMENTAL_THEOREM])
def reflecting_wall_condition() -> Statement:
    """A wall reflects if no current crosses it, which is to say that g = f exp(U) has no slope there.

    The mass changes only by the currents at the ends. Against any test function h, the Fokker–Planck equation is
    −∫exp(−U) g′h′ and a term at each end that this condition removes, so the solver need not impose it. That form is
    symmetric in g and h: detailed balance holds between walls.
    """
    g, h = (sp.Function(name, real=True)(y) for name in "gh")
    f = weight * g
    return (
        equal(forward(f, force, y), -current(f).diff(y))
        & equal(current(f), -weight * g.diff(y))
        & equal(h * forward(f, force, y) + (h * current(f)).diff(y), -weight * g.diff(y) * h.diff(y))
        & equal(forward(f, force, y), weight * backward(g, force, y))
    )


# On a ring U falls by the tilt in each turn. `ahead` is ∫exp(U) from y to the end of the cell, and `behind` from its
# start to y. Together they give that integral over the turn which follows y.
tilt, log_mass, log_ahead, log_behind, log_shape, pull = sp.symbols(
    "tilt log_mass log_ahead log_behind log_shape pull", real=True
)
ahead, behind = (sp.Function(name, positive=True)(y) for name in ("ahead", "behind"))
_SLOPES = {ahead.diff(y): -sp.exp(U), behind.diff(y): sp.exp(U)}
resistance = ahead + sp.exp(-tilt) * behind
steady_shape = weight * resistance
steady_current = sp.expand(current(steady_shape).subs(_SLOPES))


@claim("Beyond the paper", rests_on=[facts.FUNDAMENTAL_THEOREM])
def ring_steady_state() -> Statement:
    """exp(−U(y)) times the integral of exp(U) over the next turn is steady, periodic, and carries a constant current.

    The mean rate of entropy, ∫J²/f, is J times the tilt, since J/f is the slope of −U − ln f.
    """
    whole, level = sp.Symbol("whole", positive=True), sp.Symbol("level", real=True)
    at_start = steady_shape.subs({U: level, ahead: whole, behind: 0})
    at_end = steady_shape.subs({U: level - tilt, ahead: 0, behind: whole})
    return (
        equal(steady_current, 1 - sp.exp(-tilt))
        & equal(at_end, at_start)
        & equal((-U - sp.log(steady_shape)).diff(y).subs(_SLOPES), steady_current / steady_shape)
    )


@kernel(log_ahead, log_behind, tilt)
def ring_log_resistance() -> Definition:
    """ln of the integral of exp(U) over the turn that follows a point."""
    derived = sp.log(resistance.subs({ahead: sp.exp(log_ahead), behind: sp.exp(log_behind)}))
    return rewritten(value=(derived, logaddexp(log_ahead, log_behind - tilt)))


@kernel(pull, log_shape, tilt)
def ring_log_slope() -> Definition:
    """The slope of ln of the steady density, from the force and ln of that density before it is normalised."""
    derived = pull - steady_current * sp.exp(-log_shape)
    return rewritten(value=(derived, pull - sp.exp(-log_shape) + sp.exp(-tilt - log_shape)))


@kernel(tilt, log_mass)
def ring_entropy_rate() -> Definition:
    """The steady rate of entropy, from ln of the mass of that density."""
    size = sp.Abs(tilt)
    derived = tilt * steady_current * sp.exp(-log_mass)
    return rewritten(value=(derived, -size * expm1(-size) * sp.exp(sp.Max(0, -tilt) - log_mass)))


stiffness, centre = sp.symbols("stiffness centre", real=True)


@kernel(y, pull, stiffness, centre)
def linear_line() -> dict[str, sp.Expr]:
    """-U and the force, for a force that is linear, and is `pull` at the centre."""
    potential = stiffness * (y - centre) ** 2 / 2 - pull * (y - centre)
    return {"log_shape": -potential, "force": sp.collect(-potential.diff(y), stiffness, sp.factor)}
