"""The mgf M(λ) of a functional to a tolerance, as the limit of the Feynman–Kac solver's runs.

The range of the law comes from Chernoff's bound, P(X > s) ≤ M(λ) exp(−λs), and its moments from Cauchy's formula round
a small circle about λ = 0. Neither needs the law itself.
"""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from functools import cached_property, partial

import numpy as np

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Complexes, Floats, Span
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.evaluator import MAX_ERROR
from symentropy.progress import forecast
from symentropy.solvers.feynman_kac.discretisation import Discretisation
from symentropy.solvers.feynman_kac.filon import Frequencies
from symentropy.solvers.feynman_kac.richardson import Extrapolation, Limit, Norm, WorkLimit, cost_of_a_run
from symentropy.solvers.feynman_kac.splitting import TiltedMgf
from symentropy.solvers.feynman_kac.terms import Terms, greatest_gains, times_for_a_gain
from symentropy.solvers.feynman_kac.tilted_problem import TiltedProblem
from symentropy.solvers.feynman_kac.time_grids import diffused_time, step_count
from symentropy.solvers.fokker_planck.spectral_elements.mesh import Mesh

#: Tolerance: the usual error in the cdf. Limits: below the tightest, the solver's own densities and its rounding would
#: show; and beyond the loosest, nothing gets quicker.
DRIVEN_TOLERANCE, _TIGHTEST, _LOOSEST = 1e-6, 1e-8, 0.1
#: Tolerance: the usual error under a noisy log, where each further digit takes several times the work.
NOISY_TOLERANCE = 1e-4
#: Tolerances, at the usual one: the particle is followed down to exp(−_DEPTH), on elements of so many e-foldings.
_DEPTH, _LENGTH = 23, 11
#: Tolerances, likewise: the range has all but exp(−_RANGE_DEPTH) of the law, by the bound at these λ, and a margin.
_RANGE_DEPTH, _CHERNOFF, _MARGIN = 17.5, 2.0 ** np.arange(-14, 28), 0.08
#: Tolerance: a cgf that falls this far below a straight line through two smaller λ does so by more than rounding.
_CONCAVE = 0.1
#: Limit: a law narrower than this, in the functional's unit, is lost in the rounding of its terms.
_NARROWEST = 1e-7
#: Tolerances: moments come from so many points on half of a circle, whose radius is this over the range.
_ON_THE_CIRCLE, _RADIUS = 8, 4
#: Limit: higher cumulants rest on tails beyond the range.
MAX_ORDER = 4
#: Tolerances: the error in the cumulant of order n is measured in σⁿ times these. The aim is a share of the tolerance.
_CUMULANT_UNITS, _SHARE = np.array([1, 2, 24, 240]), 0.3
#: Limits: a law may take the work of so many of its coarsest runs with so many real columns: at least some ten
#: seconds, and at most some five minutes. It is refused at once if that would not pay for the last number of them.
_RUNS, _COLUMNS, _WORK, _GREATEST_WORK, _FEWEST_RUNS = 220, 128, 1.2e9, 5e10, 60
#: Tolerances: a steep rate, like one that jumps, converges only once the steps are short. So runs that miss their aim
#: by the first factor begin again with so many times the steps. Limit: its law may take so many times the least work.
_FAR_SHORT, _STEEP, _FOR_A_RATE = 100, 16, 4
#: Guesses for a forecast: a smooth law takes so many of those runs, and so much work is done in a second.
_USUAL_RUNS, WORK_A_SECOND = 60, 1.5e8
#: A guess for a forecast: a wall, which leaves half powers of the step, or a start with high tails, takes so many.
_SLOW_RUNS = 250
#: Tolerances: an mgf weighs the tails, so it is tried at these depths in turn, each to this share of its tolerance.
_MGF_DEPTHS, _MGF_SHARE = (30, 45, 90), 0.15
#: Limit: a rise so many times less than the law's range is too fine to show in the cdf, or is rounding.
_MOST_TURNS = 1e8
#: Tolerance: in a step of the first level a twisted state grows by at most so many e-foldings, short of Padé's poles.
_GROWTH = 6
TOO_MUCH_WORK = "the protocol is past the limit of the driven solver's work; try a shorter window"
ADVICE = "a kink of the potential moves, the protocol is too long, sudden or noisy, or a current's rate is too steep"


def read_tolerance(given: object, usual: float = DRIVEN_TOLERANCE) -> float:
    """The error that a caller allows in the cdf of a driven law. None stands for the usual one."""
    tolerance = usual if given is None else inputs.to_float(inputs.positive("tolerance", given))
    if not _TIGHTEST <= tolerance <= _LOOSEST:
        raise ParameterError(
            f"the tolerance of this law must be between the limits of {_TIGHTEST:g} and {_LOOSEST:g}, not {tolerance:g}"
        )
    return tolerance


class Transform:
    """A problem's discretisation, and the `span` that holds all of its law but a part `outside`.

    What is cut off, in space and in frequency, follows the `aim`. That is the tolerance, but never a loose one, since
    the estimates of the error rest on what is kept.
    """

    def __init__(self, problem: TiltedProblem, tolerance: float) -> None:
        self.problem, self.tolerance, self.aim = problem, tolerance, min(tolerance, MAX_ERROR)
        deeper = math.log(DRIVEN_TOLERANCE / self.aim)
        self.discretisation = problem.discretised(_DEPTH + deeper, _LENGTH)
        if problem.functional.power and self.discretisation.has_a_moving_kink:
            raise AccuracyError(
                "a kink of the potential moves, so ∂U/∂t jumps inside the solver's elements, and the work is past its "
                "limit; round the kink off, as sqrt(y^2 + 0.01) does abs(y)"
            )
        self.allowed_work = _work_allowed_for(cost_of_a_run(self.discretisation, self.discretisation.mesh, _COLUMNS))
        if problem.functional.rate and not problem.breaks:
            self.allowed_work = max(self.allowed_work, _FOR_A_RATE * _WORK)
        self.outside, self.span = math.exp(-_RANGE_DEPTH - deeper), self._range(_RANGE_DEPTH + deeper)
        self.centre = sum(self.span) / 2

    @cached_property
    def rises(self) -> list[float]:
        """On a closed mesh, the sizes of the rises that twist it, with the one that lasts longest first."""
        mesh, lasting = self.discretisation.mesh, defaultdict[float, float](float)
        for integrand in self.problem.integrands if mesh.is_closed else ():
            first, last = integrand.segment.span
            rise = abs(Terms(integrand, mesh).rise((first + last) / 2))
            if rise * _MOST_TURNS > self.span[1] - self.span[0]:
                lasting[float(f"{rise:.9g}")] += last - first  # rises that differ by rounding are one
        return sorted(lasting, key=lasting.__getitem__, reverse=True)

    def forecast(self, work: str, columns: int) -> None:
        """Say how long some work with so many real columns should take."""
        discretisation = self.discretisation
        ends, walls = discretisation.mesh.elements.span, discretisation.potential.bounds
        is_slow = {*ends} & {*walls} or np.isfinite(discretisation.core).any()
        usual = (_SLOW_RUNS if is_slow else _USUAL_RUNS) * cost_of_a_run(discretisation, discretisation.mesh, columns)
        forecast(work, min(usual, self.allowed_work) / WORK_A_SECOND)

    def limit(
        self, frequencies: Frequencies, centre: float, norm: Norm, share: float, work_limit: WorkLimit
    ) -> Limit | None:
        """E exp(λ(X − centre)), to a share of the tolerance in a norm; or None if the work limit allows too little."""
        run, columns = TiltedMgf(self.problem, self.discretisation, frequencies, centre), 2 * frequencies.values.size
        given, times = (
            (self.discretisation, run, norm, share * self.tolerance),
            self.discretisation.times_for(frequencies.values),
        )
        limit = Extrapolation(*given, columns, work_limit, times).limit()
        if self.problem.functional.rate and limit is not None and limit.error > self.aim * _FAR_SHORT:
            again = Extrapolation(*given, columns, work_limit, _STEEP * times).limit()
            return again if again is not None and again.error < limit.error else limit
        return limit

    def _range(self, depth: float) -> Span:
        """An interval that holds the law, by Chernoff's bound on the coarsest steps, whose law is about the widest."""
        unit = self.discretisation.unit
        frequencies = Frequencies(np.concatenate([[0], -_CHERNOFF, _CHERNOFF]).astype(complex) / unit)
        values, logs = TiltedMgf(self.problem, self.discretisation, frequencies).in_parts(self.discretisation.mesh, 2)
        with np.errstate(all="ignore"):
            cgfs = (np.log(np.abs(values)) + logs.real)[1:].reshape(2, -1)
            below, above = (unit * _chernoff_bound(cgf, depth) for cgf in cgfs)
        if not above + below > _NARROWEST * unit:
            raise AccuracyError(
                f"the driving is so weak that the law is narrower than the limit of {_NARROWEST * unit:.1g}"
            )
        return -below - _MARGIN * (above + below), above + _MARGIN * (above + below)

    def cumulants(self) -> list[float]:
        """The cumulants, from order zero to `MAX_ORDER`."""
        angles = np.pi * (np.arange(_ON_THE_CIRCLE) + 0.5) / _ON_THE_CIRCLE
        circle = _RADIUS / (self.span[1] - self.span[0]) * np.exp(1j * angles)
        self.forecast("The moments of a driven law", 2 * circle.size)
        frequencies, norm = Frequencies(np.append(0, circle)), partial(_change_in_cumulants, circle)
        limit = self.limit(frequencies, self.centre, norm, _SHARE, WorkLimit(self.allowed_work / 2))
        if limit is None:
            raise AccuracyError(TOO_MUCH_WORK)
        if not (error := limit.error + self.problem.inherited) <= self.tolerance:
            doubt = f"the moments are uncertain by {error:.2g} of the law's width"
            if not error < MAX_ERROR:
                raise AccuracyError(f"{doubt}, past the limit of {MAX_ERROR:g}; {ADVICE}")
            warnings.warn(f"{doubt}, and not {self.tolerance:g}; {ADVICE}", stacklevel=2)
        cumulants = _cumulants_on(circle, limit.values)
        cumulants[1] += self.centre
        return [*map(float, cumulants)]

    def cgf(self, points: Complexes, problem: TiltedProblem) -> Complexes | None:
        """ln M for this problem, or for the same with other densities, once two depths agree on it; or else None.

        Each real part is a column too, since that sets the scale of the error.
        """
        tolerance, earlier = max(self.tolerance, DRIVEN_TOLERANCE), np.full(2 * points.size, np.nan)
        frequencies, columns = Frequencies(np.concatenate([[0], points, points.real]).astype(complex)), 4 * points.size
        for depth in _MGF_DEPTHS:
            discretisation = problem.discretised(depth, _LENGTH)
            times = max(1, math.ceil(min(self._growth(points, discretisation) / _GROWTH, _GREATEST_WORK)))
            gains = np.outer(points.real, greatest_gains(problem.integrands, discretisation))
            times = max(times, times_for_a_gain(gains.max()))
            cost = times * cost_of_a_run(discretisation, discretisation.mesh, columns)
            forecast("The mgf", _USUAL_RUNS * cost / WORK_A_SECOND)
            run = partial(_in_logarithms, TiltedMgf(problem, discretisation, frequencies, self.centre))
            work_limit = WorkLimit(max(_WORK / 4, min(_RUNS * cost, _GREATEST_WORK) / 2))
            aim = _MGF_SHARE * tolerance
            limit = Extrapolation(discretisation, run, _greatest, aim, columns, work_limit, times).limit()
            if limit is None or not limit.error < tolerance:
                break
            if _greatest(limit.values - earlier, limit.values) < tolerance:
                ratios, log_sizes = limit.values.reshape(2, -1)
                return np.asarray(np.log(ratios) + log_sizes + points * self.centre)
            earlier = limit.values
        return None

    def _growth(self, points: Complexes, discretisation: Discretisation) -> float:
        """About the most e-foldings that a twist adds to a state in a coarsest step: by drift and free diffusion."""
        if not self.rises:
            return 0.0
        lam, (low, high) = float(np.abs(points).max()), discretisation.mesh.elements.span
        slope = lam * max(self.rises) / (high - low)
        step = sum(map(diffused_time, discretisation.segments)) / step_count(discretisation.time_grids)
        return step * (lam * abs(self.centre) / discretisation.duration + slope * slope)


def _cumulants_on(circle: Complexes, values: Complexes) -> Floats:
    """From the mgf at zero and on the upper half of a circle, the cumulants, by Cauchy's formula."""
    orders = np.arange(MAX_ORDER + 1)
    moments = (values[1:] * circle ** -orders[:, None]).real.mean(axis=1) * np.cumprod(np.maximum(orders, 1))
    return np.array(cumulants_from([*moments / moments[0]]), float)


@np.errstate(all="ignore")
def _change_in_cumulants(circle: Complexes, change: Complexes, values: Complexes) -> float:
    now, before = _cumulants_on(circle, values), _cumulants_on(circle, values - change)
    return float((np.abs(now - before)[1:] / (_CUMULANT_UNITS * np.sqrt(now[2]) ** np.arange(1, now.size))).max())


def _work_allowed_for(cost: float) -> float:
    if _FEWEST_RUNS * cost > _GREATEST_WORK:
        raise AccuracyError(TOO_MUCH_WORK)
    return min(max(_RUNS * cost, _WORK), _GREATEST_WORK)


@np.errstate(all="ignore")
def _in_logarithms(run: TiltedMgf, mesh: Mesh, level: int) -> Complexes:
    """From columns at some λ and then at their real parts: M(λ)/M(Re λ), and then ln M(Re λ). Neither overflows."""
    (values, sizes), (logs, log_sizes) = (each[1:].reshape(2, -1) for each in run.in_parts(mesh, level))
    return np.append(values / np.abs(sizes) * np.exp(logs - log_sizes), np.log(np.abs(sizes)) + log_sizes)


def _greatest(change: Complexes, values: Complexes) -> float:
    return float(np.abs(change).reshape(2, -1).sum(axis=0).max())


def _chernoff_bound(cgf: Floats, depth: float) -> float:
    """The first local minimum of the bounds, since a greater λ is not resolved. Nor is one where the cgf is concave."""
    bounds = (cgf + depth) / _CHERNOFF
    is_convex = np.append(True, cgf[2:] - 3 * cgf[1:-1] + 2 * cgf[:-2] > -_CONCAVE)
    return float(bounds[np.argmin(np.append((np.diff(bounds) < 0) & np.isfinite(bounds[1:]) & is_convex, False))])
