"""A protocol that holds each potential for a while, and then switches to the next.

A switch does the work U_new(Y) − U_old(Y), and a hold does none. Z is ∫exp(−U), and the free energy is F = −ln Z.
"""

import sympy as sp

from symentropy.derivations import facts
from symentropy.derivations.boundaries import reflecting_wall_condition
from symentropy.derivations.calculus import forward
from symentropy.derivations.symbols import y, y1, y2
from symentropy.proof import Statement, claim, equal

old, new = sp.Function("U_old", real=True), sp.Function("U_new", real=True)
old_mass, new_mass = sp.symbols("Z_old Z_new", positive=True)
pair = sp.Function("G", positive=True)
_SCOPE = "one dimension, any potentials, any number of steps"


def work(place: sp.Expr, before: sp.FunctionClass = old, after: sp.FunctionClass = new) -> sp.Expr:
    """That of one switch."""
    return after(place) - before(place)


def held(start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The most general transition density that has detailed balance in the new potential."""
    return sp.exp(-new(end)) * pair(start + end, start * end)


@claim("Beyond the paper", scope=_SCOPE, rests_on=[reflecting_wall_condition, facts.INDUCTION])
def stepped_jarzynski_equality() -> Statement:
    """From equilibrium, the mean of exp(−W) is exp(−ΔF).

    Weigh each path by exp(−W). If the weighted density is exp(−U)/Z₀ before a switch, it is so for the new potential
    after it, and the hold that follows leaves it alone, with no current at any wall. Its mass ends as Z/Z₀.
    """
    after = sp.exp(-work(y)) * sp.exp(-old(y)) / old_mass
    pull = -new(y).diff(y)
    return (
        equal(after, sp.exp(-new(y)) / old_mass)
        & equal(forward(after, pull, y), 0)
        & equal(pull * after - after.diff(y), 0)
    )


@claim("Beyond the paper", scope=_SCOPE, rests_on=[reflecting_wall_condition, facts.INDUCTION])
def stepped_crooks_relation() -> Statement:
    """A path is exp(W − ΔF) times as likely as its reverse under the reversed protocol, each from its own equilibrium.

    Add one switch at y₁ and one hold from y₁ to y₂. The path gains that transition. Its reverse gains the transition
    back, and starts from the new equilibrium in place of the old. The reverse does the work −W, so
    P(W) = exp(W − ΔF) P_reversed(−W).
    """
    new_start = (sp.exp(-new(y2)) / new_mass) / (sp.exp(-old(y1)) / old_mass)
    free_energy = -sp.log(new_mass) + sp.log(old_mass)
    log_ratio = sp.log(held(y1, y2) / (new_start * held(y2, y1)))
    return equal(log_ratio, work(y1) - free_energy) & equal(work(y1, before=new, after=old), -work(y1))
