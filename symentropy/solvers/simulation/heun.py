"""One step of dY = A dτ + √2 dW by the stochastic Heun scheme, a predictor and corrector of weak order two."""

from __future__ import annotations

import numpy as np

from symentropy.inputs import Floats, Function

#: The force moves a particle by at most so many times the noise of a step. Further, it would overshoot a steep wall.
_LONGEST_MOVE = 4


def heun_step(later_force: Function, y: Floats, force: Floats, step: Floats | float, normals: Floats) -> Floats:
    """Where the particles at y go, if they feel this force now, for these standard normal numbers."""
    noise = np.sqrt(2 * step)
    most, kicked = _LONGEST_MOVE * noise, y + noise * normals
    first = np.clip(step * force, -most, most)
    second = np.clip(step * later_force(kicked + first), -most, most)
    return np.asarray(kicked + (first + second) / 2)
