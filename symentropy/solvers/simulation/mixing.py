"""Which stretches of one long record are like a law's window, and how far apart they must be to be independent.

The process must look the same after a shift of its clock: by any time if it is stationary, and by whole cycles if it is
periodic. A trap that is dragged at a constant speed is stationary as seen from the trap. Along a direction in which the
motion is free, each stretch is moved so that it begins where the law does.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import linalg

from symentropy.inputs import Exact, Floats
from symentropy.numerics.matrices import dense
from symentropy.numerics.stacked.number_types import DOUBLE
from symentropy.problem.distributions import Distribution, History, Normal
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Functional, Window
from symentropy.problem.protocol import AT_A_CUT
from symentropy.solvers.linear import states as linear_states
from symentropy.solvers.linear.cycles import cycle_transition
from symentropy.solvers.linear.driven_problem import DrivenProblem, segment_at
from symentropy.solvers.simulation.observer import NoWindows

#: Tolerance: windows are parted by so many relaxation times. No two values are then correlated by more than exp(−4),
#: which adds at most 2% to the standard error of a mean.
_RELAXATIONS = 4
#: Tolerance: a start is the steady state if it is to this part of its spread, which a million windows could just see.
_SAME_STATE = 1e-3
#: Tolerances: two densities are compared at so many places; and a periodic state's span leaves out exp(−_DEPTH).
_PLACES, _DEPTH = 64, 14
#: Tolerance: a singular value, a variance, or a departure from one is a rounding if it is below this part of the whole.
_ROUNDING = 1e-13
#: Tolerance: a pause is found to this part of itself, and the correlation that it leaves may be that much too great.
_SLACK = 1 / 16

_NOT_STEADY = "a record can be cut into windows only if the law's start is the state that the model keeps"
_GIVE_STATIONARY = f'{_NOT_STEADY}; give y0 as "stationary"'
_GIVE_PERIODIC = (
    f'{_NOT_STEADY}; if the protocol repeats with the period P, give y0 as "periodic(P)". Under one that does not, no '
    "two windows are alike, so a test needs a path from each of many runs"
)


class Mixing(NamedTuple):
    """How a process forgets. Times are the caller's."""

    #: The time in which its slowest mode falls by e, and the time that must part two windows.
    relaxation: float
    pause: float
    #: The clock may be shifted only by multiples of the period, unless that is zero.
    period: float = 0.0
    #: The velocity of a trap that is dragged.
    velocity: Floats | None = None
    #: The directions in which the motion is free, as orthonormal columns.
    free: Floats | None = None


def mixing_of(equation: Equation, initial: Distribution, t1: Exact) -> Mixing:
    """The mixing of a process, which is refused unless its start makes every window from t1 like the first."""
    history = initial.history
    if history is not None and history.equation is not equation and history.equation.general is equation:
        equation = history.equation  # a linear force, in the form that its state was found in
    is_a_cycle = equation.is_driven and history is not None and history.initial is None and history.time < math.inf
    if history is not None and is_a_cycle:
        found = _of_a_cycle(equation, initial, history)
    elif equation.is_linear and initial.normal is not None:
        found = _of_a_linear_force(equation, initial.normal, t1)
    else:
        found = _of_a_static_force(equation.general, initial)
    if found.pause == math.inf:
        raise NoWindows("no record is long enough to be cut into windows: a barrier is all but never crossed")
    return found


def _is_own(equation: Equation, initial: Distribution) -> bool:
    """Whether a start was made as the stationary or the periodic state of this very equation."""
    return initial.history is not None and initial.history.equation is equation and initial.history.initial is None


def _check_alike(initial: Distribution, steady: Distribution, refusal: str) -> None:
    """Refuse a start whose density is not that of the steady state."""
    if not initial.has_density:
        raise NoWindows(refusal)
    places = steady.sample(_PLACES, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        if not np.abs(initial.log_density(places, True) - steady.log_density(places, True)).mean() < _SAME_STATE:
            raise NoWindows(refusal)


def _of_a_static_force(equation: Equation, initial: Distribution) -> Mixing:
    from symentropy.solvers.fokker_planck import states_1d, states_nd
    from symentropy.solvers.fokker_planck.spectral_gap import spectral_gap

    if equation.is_driven:
        raise NoWindows(_GIVE_PERIODIC)
    if equation.dimension == 1 and not equation.mapped.steady.confines:
        raise NoWindows(f"{_NOT_STEADY}, and this force keeps none, since it does not confine")
    if not _is_own(equation, initial):
        steady = (states_1d if equation.dimension == 1 else states_nd).stationary(equation)
        _check_alike(initial, steady, _GIVE_STATIONARY)
    relaxation = 1 / gap if (gap := spectral_gap(equation)) else math.inf
    return Mixing(relaxation, _RELAXATIONS * relaxation)


def _of_a_cycle(equation: Equation, initial: Distribution, history: History) -> Mixing:
    """The pause is of whole cycles, since a protocol may do all its damping in one part of each."""
    if not equation.is_linear:
        return _of_a_nonlinear_cycle(equation, initial, history.time)
    if not _is_own(equation, initial):
        _check_alike(initial, linear_states.periodic(equation, history.time), _GIVE_PERIODIC)
    origin, period = Normal(*np.zeros((2, equation.dimension))), float(history.time)
    with AT_A_CUT.scope():
        cycle = cycle_transition(DrivenProblem.of(equation, origin, Window(0.0, history.time)).within, DOUBLE)
    decay = dense(cycle.rounded().decay)
    relaxation = _cycles_to_relax(float(np.abs(np.linalg.eigvals(decay)).max()))
    cycles = _lengthened(
        lambda count: np.linalg.matrix_power(decay, math.ceil(count)),
        _cycles_of_a_pause(relaxation),
        dense(initial.covariance_matrix()),
    )
    return Mixing(relaxation * period, math.ceil(cycles) * period, period)


def _of_a_nonlinear_cycle(equation: Equation, initial: Distribution, length: Exact) -> Mixing:
    from symentropy.solvers.fokker_planck import states_1d
    from symentropy.solvers.fokker_planck.spectral_gap import floquet_multiplier

    if not _is_own(equation, initial):
        _check_alike(initial, states_1d.periodic(equation, length), _GIVE_PERIODIC)
    low, high = equation.mapped.to_y(np.array(initial.on_the_line.span(_DEPTH))).tolist()
    period = float(length)
    relaxation = _cycles_to_relax(floquet_multiplier(equation, period, (low, high)))
    return Mixing(relaxation * period, _cycles_of_a_pause(relaxation) * period, period)


def _cycles_of_a_pause(relaxation: float) -> float:
    """The whole cycles in enough relaxation times. With the slack, a rounding does not add one."""
    return float(max(np.ceil((_RELAXATIONS - math.log1p(_SLACK)) * relaxation), 1))


def _cycles_to_relax(multiplier: float) -> float:
    """The cycles in which a mode falls by e. A multiplier that is lost in rounding gives only a bound."""
    return math.inf if multiplier > 1 - _ROUNDING else -1 / math.log(max(multiplier, _ROUNDING))


def _of_a_linear_force(equation: Equation, initial: Normal, t1: Exact) -> Mixing:
    """The state is split into free directions, and the rest, which is an Ornstein–Uhlenbeck process by itself."""
    kappa, is_stationary = float(equation.mobility), _is_own(equation, initial) and not equation.is_driven
    if is_stationary and equation.linear is not None and not equation.rotates:
        relaxation = 1 / (kappa * equation.linear.slowest)
        return Mixing(relaxation, _RELAXATIONS * relaxation)
    if equation.is_driven and not equation.system.is_steady(Functional(Window(0.0, 1.0))):
        raise NoWindows(_GIVE_PERIODIC)
    theta, pull, growth, diffusion = _coefficients(equation)
    if is_stationary:
        return _of_a_trap(theta, dense(initial.covariance_matrix()))
    free = linalg.null_space(theta, _ROUNDING)
    held = linalg.null_space(free.T) if free.size else np.eye(len(theta))
    trap = held.T @ theta @ held
    if trap.size and not np.linalg.eigvals(trap).real.min() > _ROUNDING * np.abs(trap).max():
        raise NoWindows(f"{_NOT_STEADY}, and this force keeps none, since it does not damp every mode")
    velocity = held @ np.linalg.solve(trap, held.T @ growth)
    if np.abs(growth - theta @ velocity).max() > _SAME_STATE * np.abs(growth).max():
        raise NoWindows(f"{_NOT_STEADY}, and this force keeps none, since it grows with time")
    own_mean = initial.mean_vector()
    mean = held @ np.linalg.solve(trap, held.T @ (pull - velocity)) + free @ free.T @ own_mean
    spread = linalg.solve_continuous_lyapunov(trap, 2 * held.T @ diffusion @ held) if trap.size else trap
    time = 0.0 if free.size else t1
    state = linear_states.state(equation, initial, time) if time else initial
    covariance = held @ spread @ held.T
    if not _has_moments(state, mean + velocity * float(time), covariance):
        is_plain = not (free.size or equation.is_driven)
        raise NoWindows(_GIVE_STATIONARY if is_plain else f"{_NOT_STEADY}; give {_as_a_start(mean, covariance)}")
    found = _of_a_trap(trap, spread) if trap.size else Mixing(0.0, 0.0)
    return found._replace(velocity=velocity if velocity.any() else None, free=free if free.size else None)


def _coefficients(equation: Equation) -> tuple[Floats, Floats, Floats, Floats]:
    """θ, b, b′ and D of dz = (b + b′t − θz) dt + √(2D) dW, in the caller's time."""
    kappa, origin = float(equation.mobility), np.zeros(equation.dimension)
    first, second = (segment_at(equation, tau).terms_at(tau, origin) for tau in (Fraction(1), Fraction(2)))
    with AT_A_CUT.scope():
        growth = second.pull - first.pull
        parts = first.theta, (first.pull - growth)[:, 0], growth[:, 0], first.diffusion
    theta, pull, growth, diffusion = (kappa * np.asarray(part, float) for part in parts)
    return theta, pull, kappa * growth, diffusion


def _has_moments(state: Normal, mean: Floats, covariance: Floats) -> bool:
    widths = np.sqrt(np.abs(covariance.diagonal()))
    has_the_mean = np.abs(state.mean_vector() - mean) <= _SAME_STATE * widths + _ROUNDING * np.abs(mean).max()
    allowed = _SAME_STATE * np.outer(widths, widths) + _ROUNDING * widths.max() ** 2
    return bool(has_the_mean.all() and (np.abs(dense(state.covariance_matrix()) - covariance) <= allowed).all())


def _as_a_start(mean: Floats, covariance: Floats) -> str:
    """The arguments that give a normal distribution."""

    def text(values: Floats) -> str:
        rounded = np.where(np.abs(values) > _ROUNDING * np.abs(values).max(), values, 0)
        rows = [",".join(f"{each:.10g}" for each in row) for row in np.atleast_2d(rounded)]
        return (
            rows[0]
            if values.size == 1
            else "[" + ",".join(rows if values.ndim == 1 else map("[{}]".format, rows)) + "]"
        )

    return f"y0 = {text(mean)} and " + (f"cov0 = {text(covariance)}" if covariance.any() else "no cov0")


def _of_a_trap(theta: Floats, covariance: Floats) -> Mixing:
    relaxation = 1 / float(np.linalg.eigvals(theta).real.min())
    return Mixing(relaxation, _lengthened(lambda t: linalg.expm(-t * theta), _RELAXATIONS * relaxation, covariance))


def _lengthened(decay: Callable[[float], Floats], pause: float, covariance: Floats) -> float:
    """A pause, made longer until the greatest canonical correlation across it is small.

    Where two modes all but coincide, as at critical damping, that falls more slowly than the slowest of them.
    """
    widths = np.sqrt(np.abs(covariance.diagonal()))
    widths[widths == 0] = 1
    variances, directions = np.linalg.eigh(covariance / np.outer(widths, widths))
    is_spread = variances > _ROUNDING * variances.max()
    directions, deviations = directions[:, is_spread], np.sqrt(variances[is_spread])
    colouring, whitening = widths[:, None] * directions * deviations, (directions / deviations).T / widths
    most = math.exp(-_RELAXATIONS) * (1 + _SLACK)
    while is_spread.any() and np.linalg.norm(whitening @ decay(pause) @ colouring, 2) > most:
        pause *= 1 + _SLACK
    return pause
