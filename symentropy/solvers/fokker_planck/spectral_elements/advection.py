"""Steep walls that a particle only slides down, as it does from the tails of a wide start.

A transition density is smooth in its start there, since it depends on little but the time of the slide. So elements
may be far longer than the stationary density would allow. They take a gentle slope for their weight, and the rest of
the force as a plain drift.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Mask, Span
from symentropy.numerics.panels import Panels, tail

#: A slide ends this far, in kT, above all the places at which the particle is found at the end of the window.
_CLEARANCE = 8
#: It takes at least so many times 1/A² of the window, where A is the force at its foot; or else diffusion rules.
_LONG_ENOUGH = 50
#: The time to slide across an element, in units of 1/A², is at most this part of the e-foldings of an ordinary one.
_TIME_PER_LENGTH = 0.5
#: On an element, the force varies by less than this factor, and a polynomial follows it to this part.
_STEADY, _FORCE_ERROR = 2, 1e-9
#: The rise of its weight.
_GENTLE = 6
#: A jump belongs to neither neighbour, so each element takes the force from this far inside itself.
_INSIDE = 1e-12


@dataclass(frozen=True)
class AdvectionRegions:
    """Beyond each of two feet, wherever the force is at least as strong as there."""

    potential: Potential1D
    feet: Span = (-math.inf, math.inf)

    @classmethod
    def above(cls, potential: Potential1D, arrivals: Span, tau: float) -> AdvectionRegions:
        """For a window that ends within a span."""
        if potential.period < math.inf:
            return cls(potential)
        feet = np.array(potential.reach(tau, *arrivals, _CLEARANCE))
        with np.errstate(all="ignore"):
            pulls = potential.force(feet) * [1, -1]
        is_steep = (pulls > 0) & (pulls**2 * tau > _LONG_ENOUGH) & ~np.isin(feet, potential.bounds)
        low, high = np.where(is_steep, feet, [-math.inf, math.inf]).tolist()
        return cls(potential, (low, high))

    def _pulls(self, elements: Panels) -> tuple[Floats, Floats]:
        """The inward force at the nodes; and at the foot below each element, or inf if it is above none."""
        at_the_feet = np.full(len(elements), math.inf)
        inwards = np.where(elements.middle < self.feet[0], 1, -1)
        for foot, is_above in zip(self.feet, (elements.middle < self.feet[0], elements.middle > self.feet[1])):
            if is_above.any():
                at_the_feet[is_above] = abs(self.potential.force(np.array(foot)))
        return self.potential.force(elements.nodes) * inwards[:, None], at_the_feet

    def hold(self, elements: Panels) -> Mask:
        """Which elements lie on one. Those next to a singular end do not."""
        if not np.isfinite(self.feet).any():
            return np.full(len(elements), False)
        pulls, at_the_feet = self._pulls(elements)
        is_at_an_end = np.isin([elements.low, elements.high], [end.place for end in self.potential.singular_ends]).any(
            axis=0
        )
        return np.asarray((pulls.min(axis=1) >= at_the_feet * (1 - _FORCE_ERROR)) & ~is_at_an_end)

    def are_too_long(self, elements: Panels, length: float) -> Mask:
        """For elements that lie on one."""
        pulls, at_the_feet = self._pulls(elements)
        least = pulls.min(axis=1)
        is_slow = 2 * elements.half / least * at_the_feet**2 > _TIME_PER_LENGTH * length
        return np.asarray(is_slow | (pulls.max(axis=1) > _STEADY * least) | (tail(pulls) > _FORCE_ERROR * least))

    def eased(self, elements: Panels, places: Floats, logs: Floats) -> tuple[Floats, Floats]:
        """ln of the weight at the nodes, which is still ln f∞ between the feet; and the drift that makes up for it."""
        drifts, is_a_slide = np.zeros_like(logs), self.hold(elements)
        if not is_a_slide.any():
            return logs, drifts
        shares = np.where(is_a_slide, _GENTLE / np.maximum(np.ptp(logs, axis=1), _GENTLE), 1)[:, None]
        inner = places[is_a_slide] + (elements.middle[is_a_slide, None] - places[is_a_slide]) * _INSIDE
        drifts[is_a_slide] = (1 - shares[is_a_slide]) * self.potential.force(inner)
        removed = (1 - shares) * (logs - logs[:, :1])
        so_far = np.append(0, np.cumsum(removed[:-1, -1]))
        anchor = so_far[np.searchsorted(elements.middle, self.feet[0])]
        return logs - removed - (so_far - anchor)[:, None], drifts
