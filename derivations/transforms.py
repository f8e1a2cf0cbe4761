"""From a potential, or from a drift and a volatility, to a force. Typed models use these as they stand."""

from collections.abc import Callable, Sequence

import sympy as sp


def force_of_potential(
    potential: sp.Expr, variables: Sequence[sp.Symbol], derivative: Callable[[sp.Expr, sp.Symbol], sp.Expr]
) -> list[sp.Expr]:
    """A = −∇ potential."""
    return [-derivative(potential, variable) for variable in variables]


def lamperti_force(drift: sp.Expr, volatility: sp.Expr, slope: sp.Expr, kappa: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """ψ′, and the force on y = ψ(x) as a function of x, given the slope of the volatility."""
    stretch = sp.sqrt(2 * kappa) / volatility
    return stretch, sp.sqrt(2 / kappa) * (drift / volatility - slope / 2)


def stationary_force(drift: sp.Expr, volatility: sp.Expr, slope: sp.Expr) -> sp.Expr:
    """∂ ln f∞ in x itself."""
    return 2 * drift / volatility**2 - 2 * slope / volatility


def unit_noise_in_time(drift: sp.Expr, volatility: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """κ and the force, for a constant volatility. It is then enough to rescale the time, and not the coordinate."""
    kappa = volatility**2 / 2
    return kappa, drift / kappa
