"""The mean of a function under a cdf, as the Stieltjes integral ∫ f dF, by adaptive Chebyshev quadrature.

On each panel f and F are replaced by polynomials of degree 16, and ∫ f dF is then exact. F is taken at both ends of a
panel, so no probability is lost, however sharp a spike or a step may be. By parts, the error on a panel is at most the
range of f times the error of F, plus the error of f times the probability.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.atoms import Atom, probability_up_to
from symentropy.numerics.expectation import NO_CONVERGENCE, PAST_THE_TAILS, not_finite
from symentropy.numerics.panels import Assessment, Panels, between, bisect, chebyshev_rule

#: The nodes of the cdf include the ends of a panel. Those of the function are drawn in, since it may have a pole there.
_NODES, _TRANSFORM, _ = chebyshev_rule(chebyshev.chebpts2(17))
_INNER_NODES, _INNER_TRANSFORM, _ = chebyshev_rule(_NODES * (1 - 1e-6))
#: Tolerance: the error of one panel, as a part of the mean of |f|; and of all, if some are too narrow to halve.
_PANEL_ERROR, _WORST_ERROR = 1e-10, 1e-5
#: Limits: a panel of this part of its place is not halved; and so many panels allow some hundreds of jumps.
_NARROWEST, _MAX_PANELS = 1e-15, 20_000
#: Tolerance: the range ends where a tail has fallen to this part of the least probability that is resolved.
_BEYOND_THE_LEAST = 1e-8
#: The columns of what `_rule` gives.
_VALUE, _SIZE, _UNRESOLVED, _ERROR = range(4)


def _weights_of_the_cdf() -> Floats:
    """The matrix that takes a row of values of F to the weights of the values of f."""
    x, weights = legendre.leggauss(_NODES.size)
    slopes = chebyshev.chebval(x, chebyshev.chebder(_TRANSFORM.T))
    return np.asarray(slopes * weights @ chebyshev.chebval(x, _INNER_TRANSFORM.T).T)


_WEIGHTS = _weights_of_the_cdf()


@dataclass(frozen=True)
class CdfQuadrature:
    """A law, as the function that gives its logit; increasing `cuts`, a few e-foldings apart, that enclose it; and its
    atoms. An average is refused if more than the part `doubtful` of it comes from tails below the `least` probability.
    """

    logit: Callable[[Floats], Floats]
    cuts: Floats
    atoms: Sequence[Atom]
    least: float
    doubtful: float
    #: Whether there is no better cdf, so that a probability is given even if it is right only in absolute terms.
    is_final: bool = True

    def integral(self, function: Function, bounds: Span, conditional: bool) -> float:
        """The integral of a function between two bounds, inclusive; if `conditional`, over their probability."""
        if not conditional:
            return self._integral(function, bounds)
        self.check_probability(probability := self._integral(np.ones_like, bounds))
        return self._integral(function, bounds) / probability

    def check_probability(self, probability: float) -> None:
        """Refuse a condition that is too rare to divide by."""
        if not probability > self.least / self.doubtful:
            raise AccuracyError("the probability between the bounds is past the limit of what the law resolves")

    @np.errstate(all="ignore")
    def _integral(self, function: Function, bounds: Span) -> float:
        values, chances = np.reshape([atom for atom in self.atoms if bounds[0] <= atom.value <= bounds[1]], (-1, 2)).T
        of_atoms = chances * function(values)
        if (wrong := values[~np.isfinite(of_atoms)]).size:
            raise not_finite(wrong[0])
        low, high = self._range(bounds)
        if not low < high:
            return float(of_atoms.sum())
        first = between(low, high, [*self.cuts, *values])
        rough = self._rule(function, first)
        size = float(np.abs(of_atoms).sum() + rough[:, _SIZE].sum()) or float(np.abs(rough[:, _VALUE]).sum())
        # A caller's bound in a far tail leaves a small result, which is still right in absolute terms.
        is_open = (bounds[0] < first.low[0] or low == self.cuts[0], first.high[-1] < bounds[1] or high == self.cuts[-1])
        if any(is_open) and rough[:, _UNRESOLVED].sum() > self.doubtful * size:
            if not (self.is_final and np.isin(function(first.nodes.ravel()), [0, 1]).all()):
                raise AccuracyError(PAST_THE_TAILS)
            size = max(size, self.least / self.doubtful)

        def assess(panels: Panels) -> Assessment:
            sums = rough if panels is first else self._rule(function, panels)
            can_be_halved = panels.half > _NARROWEST * (np.abs(panels.low) + np.median(np.diff(self.cuts)))
            is_rough = (sums[:, _ERROR] > _PANEL_ERROR * size) & can_be_halved
            return ~is_rough, is_rough, sums

        sums = bisect(first, assess, _MAX_PANELS, f"the function is too rough for {_MAX_PANELS} panels")[1].sum(axis=0)
        if not sums[_ERROR] <= _WORST_ERROR * size:
            raise AccuracyError(NO_CONVERGENCE)
        return float(sums[_VALUE] + of_atoms.sum())

    def _range(self, bounds: Span) -> Span:
        """The part of the bounds outside which there is too little probability to resolve."""
        logits = np.maximum.accumulate(self.logit(self.cuts))
        depth = -math.log(_BEYOND_THE_LEAST * self.least)
        first, last = np.searchsorted(logits, [-depth, depth]) - [1, 0]
        return max(bounds[0], self.cuts[max(first, 0)]), min(bounds[1], self.cuts[min(last, self.cuts.size - 1)])

    def _rule(self, function: Function, panels: Panels) -> Floats:
        """For each panel: the integral, a lower sum for that of |f|, the unresolved part of that, and the error."""
        nodes = np.column_stack([panels.points(_NODES[:-1]), panels.high])
        logits = self.logit(nodes.ravel()).reshape(nodes.shape)
        sides = np.where(logits[:, [_NODES.size // 2]] < 0, 1, -1)  # the cdf, or minus the sf, whichever is smaller
        rises = sides / (1 + np.exp(-sides * logits)) - probability_up_to(self.atoms, nodes)
        rises -= rises[:, :1]
        values, has_probability = np.zeros(nodes.shape), rises.any(axis=1)
        places = panels.points(_INNER_NODES)[has_probability]
        values[has_probability] = function(places.ravel()).reshape(places.shape)
        if (wrong := places[~np.isfinite(values[has_probability])]).size:
            raise not_finite(wrong[0])
        sizes = np.minimum(np.abs(values[:, 1:]), np.abs(values[:, :-1])) * np.abs(np.diff(rises))
        is_unresolved = np.minimum(np.abs(logits[:, 1:]), np.abs(logits[:, :-1])) > -math.log(self.least)
        of_the_cdf = np.ptp(values, axis=1) * np.abs(rises @ _TRANSFORM[:, -2:]).sum(axis=1)
        of_the_function = np.ptp(rises, axis=1) * np.abs(values @ _INNER_TRANSFORM[:, -2:]).sum(axis=1)
        sums = (rises @ _WEIGHTS * values, sizes, sizes * is_unresolved)
        return np.column_stack([*(each.sum(axis=1) for each in sums), of_the_cdf + of_the_function])
