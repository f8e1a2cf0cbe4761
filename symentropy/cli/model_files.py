"""The parameters of a model that the command line names by a file."""

from __future__ import annotations

import argparse
import re
from collections.abc import Mapping

from symentropy.cli.parser import parameters

#: A potential that ends like this is the name of a file. No formula does.
_TABLE = re.compile(r"(?i).+\.(csv|tsv|txt|dat|npy|npz)")


def model_parameters(options: argparse.Namespace) -> Mapping[str, object]:
    """The model's parameters as text, except that a measured potential has been read from its file."""
    given = parameters(options)
    if not _TABLE.fullmatch(given.get("potential", "")):
        return given
    from symentropy.data.potentials import read_potential

    return {**given, "potential": read_potential(given["potential"])}
