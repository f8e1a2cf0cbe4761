"""The paths in a pandas DataFrame, for a law that observes them."""

from __future__ import annotations

from typing import Any

from symentropy.data.dataframes import is_a_frame as is_a_frame
from symentropy.data.paths import read_paths
from symentropy.inputs import Floats


def paths_in_frame(frame: object, dimension: int, **options: Any) -> tuple[Floats, Floats]:
    """The times and the paths of a frame, for a model of this dimension. The options are those of `read_paths`."""
    return read_paths(frame, dimension=dimension, **options)
