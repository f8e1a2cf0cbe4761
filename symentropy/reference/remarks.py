"""The paper's numerical remarks, as claims.

They are about its figures, so they need the numeric layer and cannot live in derivations/. The
values are float64 with errors near 1e-8, far below the margins compared; none of this is a proof.
"""

from collections.abc import Callable

import sympy as sp

from symentropy.laws.approximate import knowing_the_product
from symentropy.models.paper_examples import DoubleWell, DryFriction, SechPower
from symentropy.proof import Statement, all_of, claim, erratum, increasing

_STARTS = (0.0625, 0.25, 1.0)
_SCOPE = "float64, on the windows [t, 2t] for t = 1/16, 1/4, 1"


@knowing_the_product()
def _rising(measure: Callable[[float, float], float], *starts: float, times: tuple[float, ...] = _STARTS) -> Statement:
    """The measure of (y0, t) rises along these starting points, in each window."""
    return all_of(increasing(*(sp.Float(f"{measure(y0, t):.4g}", 4) for y0 in starts)) for t in times)


@claim("Section 3.3.2", expect="checked", scope=_SCOPE)
def sech_spike_moves_right() -> Statement:
    """In the sech² model the spike moves to the right as Y₀ goes from 0 to 1 and 2."""
    model = SechPower()
    return _rising(lambda y0, t: model.entropy(y0, t, 2 * t, density="product").spikes[0], 0, 1, 2)


@claim("Section 3.3.4", expect="checked", scope=_SCOPE)
def unstable_start_makes_more_entropy() -> Statement:
    """Under the product density, as in the paper's figure, the mean is greater from Y₀ = 0 than from a well."""
    model = DoubleWell()
    return _rising(lambda y0, t: model.entropy(y0, t, 2 * t, density="product").mean(), 1.5, 0)


@erratum("Section 3.3.4", expect="checked", scope="float64, on the windows [t, 2t] for t = 1/4 and 1")
def unstable_start_in_any_window() -> tuple[Statement, Statement]:
    """Under the exact density that holds early, but not 'for any time period': on [1, 2] the well makes more."""
    model = DoubleWell()

    def mean(y0: float, t: float) -> float:
        return float(model.entropy(y0, t, 2 * t).mean())

    corrected = _rising(mean, 0, 1.5, times=(1.0,)) & _rising(mean, 1.5, 0, times=(0.25,))
    return _rising(mean, 1.5, 0, times=(1.0,)), corrected


@erratum("Section 3.3.1", expect="checked", scope="float64, on the windows [t, 2t] for t = 1/8 and 1/2")
def dry_friction_fit_near_equilibrium() -> tuple[Statement, Statement]:
    """The approximation is said to be best near equilibrium, but its cdf errs more from Y₀ = 0 than from 2."""
    model = DryFriction()
    gaps = {(y0, t): model.approximation_gap(y0, t, 2 * t)[0] for y0 in (0.0, 2.0) for t in (0.125, 0.5)}
    printed, corrected = (_rising(lambda *case: gaps[case], *order, times=(0.125, 0.5)) for order in [(0, 2), (2, 0)])
    return printed, corrected
