"""The map between the caller's coordinate x and the coordinate y of unit noise."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from symentropy.inputs import Floats
from symentropy.methods.equilibrium.line import Line


class Chart:
    """It increases. This one does nothing."""

    def to_y(self, x: Floats) -> Floats:
        """ψ(x)."""
        return np.asarray(x)

    def to_x(self, y: Floats) -> Floats:
        """Its inverse."""
        return np.asarray(y)

    def log_stretch(self, x: Floats) -> Floats:
        """ln ψ′(x)."""
        return np.zeros_like(x)

    def bend(self, x: Floats) -> Floats:
        """The slope of that."""
        return np.zeros_like(x)


@dataclass(frozen=True)
class Rescaling(Chart):
    """y = stretch × x."""

    stretch: float

    def to_y(self, x: Floats) -> Floats:
        return np.asarray(x * self.stretch)

    def to_x(self, y: Floats) -> Floats:
        return np.asarray(y / self.stretch)

    def log_stretch(self, x: Floats) -> Floats:
        return np.full_like(x, math.log(self.stretch))


class Charted(Line):
    """The line in x whose stationary density is that of one in y, which has no singular end."""

    def __init__(self, line: Line, chart: Chart) -> None:
        self._line, self._chart = line, chart
        low, high = chart.to_x(np.array(line.bounds)).tolist()
        self.bounds, self.breaks = (low, high), tuple(chart.to_x(np.array(line.breaks)).tolist())

    def log_shape(self, y: Floats) -> Floats:
        return self._line.log_shape(self._chart.to_y(y)) + self._chart.log_stretch(y)

    def force(self, y: Floats) -> Floats:
        chart = self._chart
        return np.asarray(self._line.force(chart.to_y(y)) * np.exp(chart.log_stretch(y)) + chart.bend(y))
