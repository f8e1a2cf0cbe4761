"""The flags that describe a model, as the commands which build its law take them."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Sequence

from symentropy.cli.parser import parameters

#: A potential that ends like this is the name of a file. No formula does.
_TABLE = re.compile(r"(?i).+\.(csv|tsv|txt|dat|npy|npz)")


def model_parameters(options: Namespace) -> dict[str, object]:
    """As text, except that a measured potential has been read from its file."""
    given: dict[str, object] = {**parameters(options)}
    if _TABLE.fullmatch(str(given.get("potential"))):
        from symentropy.data.two_columns import read_two_columns

        given["potential"] = read_two_columns(str(given["potential"]))
    return given


def words_of(flag: Sequence[str] | None) -> list[str] | None:
    """Names that were given between spaces or commas."""
    return " ".join(flag).replace(",", " ").split() if flag else None
