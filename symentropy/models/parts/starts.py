"""Where the particle is at time zero."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import ExactArray
from symentropy.methods.quadratic_forms.linear_passage import NormalOrigin
from symentropy.numerics.matrices import symmetrised

#: The most entries on a diagonal, and the most rows of a full matrix.
MAX_DIAGONAL, MAX_FULL = 10_000, 1000
#: For each dimension, an eigenvalue of a correlation matrix is known to a few roundings.
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Start:
    """A distribution, with its mean and its covariance."""

    #: What a refusal calls this kind of start.
    description: ClassVar[str]

    origin: NormalOrigin
    #: Whether it has a density, which lets a window begin at time zero.
    has_density: bool
    #: What a label calls it, if not by its numbers.
    name: str = ""

    @property
    def parameters(self) -> dict[str, object]:
        """What a label shows of it."""
        return {"y0": self.origin.mean}


class PointStart(Start):
    """One point."""

    description = "a start at a point"


class NormalStart(Start):
    """A normal distribution, which may have no spread in some directions."""

    description = "a normal start (cov0)"

    @property
    def parameters(self) -> dict[str, object]:
        return {"y0": self.name} if self.name else {"y0": self.origin.mean, "cov0": self.origin.covariance}


def read_start(y0: object, cov0: object, dimension: int) -> Start:
    """The start that the caller's arguments describe."""
    if type(y0).__module__.startswith("scipy.stats"):
        from symentropy.laws.scipy_bridge import normal_moments

        check_no_covariance(cov0)
        y0, cov0 = normal_moments(y0)
    mean = inputs.vector("y0", y0, dimension)
    if cov0 is None:
        return PointStart(NormalOrigin(mean, np.zeros(dimension)), False)
    covariance = inputs.diagonal_or_square("cov0", cov0, MAX_DIAGONAL, MAX_FULL)
    if len(covariance) not in (1, dimension):
        raise ParameterError(f"cov0 must be a variance, or match the dimension {dimension}, not {len(covariance)}")
    covariance = np.repeat(covariance, dimension) if len(covariance) == 1 else symmetrised("cov0", covariance)
    return NormalStart(NormalOrigin(mean, covariance), _is_definite(covariance))


def check_no_covariance(cov0: object) -> None:
    if cov0 is not None:
        raise ParameterError("cov0 goes with a point, and y0 is a distribution that has its own covariance")


def _is_definite(covariance: ExactArray) -> bool:
    """Whether a covariance is positive in every direction. It is refused if it is negative in any."""
    if covariance.ndim == 1:
        least, noise = float(covariance.min()), 0.0
    else:
        rounded = covariance.astype(float)
        scales = np.sqrt(np.where(rounded.diagonal() > 0, rounded.diagonal(), 1))
        least, noise = np.linalg.eigvalsh(rounded / np.outer(scales, scales))[0], _ROUNDING * len(rounded)
    if least < -noise or not math.isfinite(least):
        raise ParameterError("cov0 must be a covariance, but it has a negative variance in some direction")
    return bool(least > noise)
