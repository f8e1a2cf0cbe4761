"""For the table reader: headers that are more than one line of names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import accumulate

#: How PLUMED names its columns, and how Grace, whose .xvg files GROMACS writes, labels its axes and its curves.
_FIELDS = re.compile(r"\W*FIELDS[\s,;]+(.*)")
_LABEL = re.compile(r'[\s"]*@\s*(?:([xy])axis\W+label|s(\d{1,6})\W+legend|legend\W+string\W+(\d{1,6}))\W*?"+([^"]*)"')
_NAME_AND_UNIT = re.compile(r"[^\s(\[]+(?:\s*[(\[][^()\[\]]*[)\]])?")


def declared_names(comments: Sequence[str], width: int) -> list[str]:
    """The names that PLUMED's or Grace's directives give to so many columns, if there are any."""
    for found in filter(None, map(_FIELDS.match, comments)):
        if len(fields := re.findall(r'[^\s,;"]+', found[1])) == width:
            return fields
    labels = {found[1] or found[2] or found[3]: found[4] for found in filter(None, map(_LABEL.match, comments))}
    if not labels:
        return []
    if width == 2 or any(re.search(r"(?i)@\s*type\W+xydy", comment) for comment in comments):
        curve = labels.get("0") or labels.get("y", "")
        return [labels.get("x", ""), curve, *["error"] * (width - 2)][:width]
    return [labels.get("x", ""), *(labels.get(str(k)) or f"s{k}" for k in range(width - 1))]


def joined_levels(levels: Sequence[Sequence[str]]) -> list[str]:
    """One name for each column under several rows of names, as of a body part above its x and y.

    A row that has one name throughout tells no columns apart, and an empty cell is merged with the one to its left.
    """
    *upper, last = levels
    filled = [[*accumulate(level, _merged)] for level in upper]
    telling = [level for level in filled if len({*level[1:]}) > 1]
    return [" ".join(filter(None, cells)) for cells in zip(*telling, last)]


def _merged(left: str, cell: str) -> str:
    return cell or left


def spaced_names(line: str, width: int) -> list[str]:
    """So many names that may hold spaces, if wider gaps part them, or if each space within one is before its unit."""
    splits = re.split(r"\s*\t\s*|\s{2,}", line.strip()), _NAME_AND_UNIT.findall(line)
    return next((names for names in splits if len(names) == width), [])
