"""Which columns or arrays of a file of paths hold the state of a model."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

from symentropy import inputs
from symentropy.data.column_names import plain_name
from symentropy.data.tables import Numbers
from symentropy.data.tracks import TrackOptions, Tracks, tracks_in
from symentropy.errors import ParameterError
from symentropy.models.questions import Question


def tracks_of(file: Numbers, question: Question, options: Namespace) -> Tracks:
    """The paths in a file, read as the flags say."""
    dt = None if options.dt is None else float(inputs.positive("dt", options.dt))
    dimension, coordinates = question.model.dimension, options.coordinates
    if question.has_mass and not coordinates:
        coordinates = state_columns(file, dimension // 2)
    return tracks_in(file, TrackOptions(dimension, dt, coordinates, options.time_along, options.from_first_row))


def state_columns(file: Numbers, count: int) -> list[str] | None:
    """The names of so many positions and then of their velocities; or None if one array holds them along its last axis.

    Without names for the velocities, a second position could be taken for one.
    """
    names = {*map(plain_name, file)} if isinstance(file, dict) else {*file.names}
    for columns in _usual_names(count):
        if {*columns} <= names:
            return columns
    if isinstance(file, dict) and any(array.ndim == 3 for array in file.values()):
        return None
    raise ParameterError(
        f"with a mass the paths need velocities too: name the columns {', '.join(next(_usual_names(count)))}, "
        "or give the positions and then the velocities with --coordinates"
    )


def _usual_names(count: int) -> Iterator[list[str]]:
    numbers, axes = range(1, count + 1), "xyz"[:count]
    if count == 1:
        yield from ([position, velocity] for position in ("x", "y", "position") for velocity in ("v", "velocity"))
    if count == len(axes):
        yield from ([*axes, *(prefix + axis for axis in axes)] for prefix in ("v", "v_"))
    for letter in "yx":
        yield [*(f"{letter}{k}" for k in numbers), *(f"v{k}" for k in numbers)]
