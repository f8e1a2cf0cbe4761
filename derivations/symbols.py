"""The paper's symbols, and the domains on which they live.

Derivations use r = √q = exp(−θτ), in which everything is rational.
"""

import sympy as sp

theta, kappa, tau, nu = sp.symbols("theta kappa tau nu", positive=True)
x, y, Y0, y1, y2, lam = sp.symbols("x y Y_0 y_1 y_2 lambda", real=True)
r, r1, r2 = sp.symbols("r r_1 r_2", positive=True)
t1, t2, tau1, tau2, window = sp.symbols("t_1 t_2 tau_1 tau_2 window", positive=True)
q, q1, q2 = r**2, r1**2, r2**2
half = sp.S.Half

#: Free positive numbers, in which the domains are written.
u1, u2, u3 = sp.symbols("u_1 u_2 u_3", positive=True)

#: 0 < r < 1.
ELAPSED = {r: 1 / (1 + u1)}
#: 0 < r₂ < r₁ < 1.
WINDOW = {r1: 1 / (1 + u1), r2: 1 / ((1 + u1) * (1 + u2))}
#: The same, in the times that a kernel takes: window = τ₂ − τ₁.
TIMES = {r1: sp.exp(-theta * tau1), r2: sp.exp(-theta * (tau1 + window))}


def between(low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Any number strictly between these two, in a free symbol of its own."""
    weight = sp.Symbol("u_4", positive=True)
    return (low + weight * high) / (1 + weight)
