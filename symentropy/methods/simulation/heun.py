"""One step of dY = A dτ + √2 dW by Heun's rule, whose averages err as the square of the step."""

from __future__ import annotations

import math

import numpy as np

from symentropy.inputs import Floats, Function

#: The force moves a particle by at most so many times the noise of a step. Further, it would overshoot a steep wall.
_LONGEST_MOVE = 4


def heun_step(force: Function, y: Floats, step: float, normals: Floats) -> Floats:
    """Where the particles at y go, for these standard normal numbers."""
    noise = math.sqrt(2 * step)
    most, kicked = _LONGEST_MOVE * noise, y + noise * normals
    first = np.clip(step * force(y), -most, most)
    second = np.clip(step * force(kicked + first), -most, most)
    return np.asarray(kicked + (first + second) / 2)
