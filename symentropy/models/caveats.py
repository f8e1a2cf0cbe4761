"""Where a call's name suggests another quantity than it gives: the true label, and a warning that names the other."""

from __future__ import annotations

import inspect
import math
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Functional
from symentropy.problem.protocol import at_a_switch

NO_BALANCE = (
    "this model has no detailed balance, so the default kind='total', which sees only the two ends of a path, "
    'misses the entropy that its steady current produces; kind="path" counts all of it. Name a kind to silence this'
)
_NO_SCALE = (
    "a model that is given by its drift and its noise has no scale of energy, so its heat is the entropy of the "
    "medium, in k; for a heat in kT, give the forces, as Diffusion(force=..., kappa=...).heat(...)"
)
_NO_POTENTIAL = (
    "work counts only what the protocol does, and leaves out the work of the {}; heat(y0, t1, t2) counts that, "
    "and in a steady state has the same mean"
)
_JUMP_AT_THE_END = (
    "the potential jumps at t2, and work leaves that jump out; to count it, end the window just after it, "
    "as work(y0, t1, {:.12g})"
)
#: Just after a time is this part of it later.
_A_MOMENT = Fraction(1, 10**9)
#: Two potentials are compared at these multiples of the distance that a free particle goes, and are the same to this.
_PLACES, _SAME = np.sinh(np.linspace(-6.1, 6.3, 99)), 1e-12


def of_heat(heat: Functional, has_a_scale_of_energy: bool) -> tuple[Functional, str]:
    """The heat under its true name, and any warning."""
    if has_a_scale_of_energy:
        return heat, ""
    return replace(heat, symbol="Δsₘ", remark="entropy of the medium"), _NO_SCALE


def of_work(work: Functional, equation: Equation) -> tuple[Functional, str]:
    """The work with a label that says what it leaves out, and any warning."""
    if equation.rotates or (equation.is_on_a_ring and equation.mapped.potential.tilt):
        force = "curl" if equation.rotates else "tilt of the ring"
        return replace(work, remark=f"work, without that of the {force}"), _NO_POTENTIAL.format(force)
    if _jumps_at(equation, t2 := work.window.t2):
        return replace(work, remark="work, without the jump at t2"), _JUMP_AT_THE_END.format(
            float(t2) * (1 + _A_MOMENT)
        )
    return work, ""


@np.errstate(all="ignore")
def _jumps_at(equation: Equation, t: Exact) -> bool:
    """Whether the potential just after a time differs from that just before it."""
    if equation.protocol is None or t == math.inf:
        return False
    tau = equation.tau(t)
    try:
        *_, before, after = equation.protocol.segments(tau * (1 + _A_MOMENT))
    except ParameterError:  # a protocol need have no value after the window
        return False
    old, new = (each.field.potential(float(after.start)) for each in (before, after))
    if at_a_switch([after], tau) != after.start or old is None or new is None:
        return False
    places = math.sqrt(tau) * np.column_stack([np.roll(_PLACES, 31 * k) for k in range(equation.dimension)])
    if not equation.is_linear:
        potential = equation.mapped.potential
        places = np.clip(potential.wells[0].place + potential.width * _PLACES[:, None], *potential.bounds)
    return bool((np.abs(new(places) - old(places)) > _SAME * (1 + np.abs(old(places)))).any())


def warn(caveat: str) -> None:
    """Give the warning, if there is one, at the caller's own line. Python then shows it once."""
    if not caveat:
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("symentropy."):
        frame, level = frame.f_back, level + 1
    warnings.warn(caveat, stacklevel=level)
