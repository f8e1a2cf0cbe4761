"""A file of a measured potential: which columns are its points and its energies, and the unit that it names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symentropy.data import column_names as known
from symentropy.data.energy_units import doubtful_remarks, unit_in_title, units_declared, units_in
from symentropy.data.number_table import Doubt
from symentropy.data.tables import NumberTable, listed, read_columns
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: The endings of the files that are read. No formula ends so.
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xvg", ".pmf", ".fes", ".out", ".tab", ".npy", ".npz", ".mat", ".xlsx")
#: A limit on the file, far above the size of the longest table that a potential may have.
_MAX_BYTES = 1 << 24
#: A tolerance: the steps of an even grid differ by this part of a step once its points have been printed.
_EVEN = 0.02
#: A tolerance: a column is the slope of another if its correlation with the differences of that is so near to 1 or −1.
_SLOPE = 0.98
_NAME_THEM = "name the two y and U in a header"


class Profile(NamedTuple):
    """The energies at some points, the unit that the file names for them, and notes on how it was read."""

    positions: Floats
    energies: Floats
    unit: str | None
    notes: list[str]
    #: The units of values that the file states, as in "kT = 4.14 pN nm", if it names none for the energies themselves.
    stated: Sequence[str] = ()


def read_profile(path: str, columns: Sequence[str] | None = None, decimal: str | None = None) -> Profile:
    """The potential in a file, whose columns are found by their names, and failing those by their order.

    The unit is kT, kcal/mol, kJ/mol, pN nm, J or eV; or the file's own text for another; or None if it names none.
    """
    try:
        return profile_in(read_columns(path, columns, decimal, _MAX_BYTES))
    except ParameterError as error:
        raise ParameterError(str(error) if path in str(error) else f"{path}: {error}") from None


@np.errstate(all="ignore")  # any column may hold inf
def profile_in(table: NumberTable) -> Profile:
    """The potential in a table of a file or of a DataFrame."""
    point, energy = _columns(table)
    positions, energies, notes = _finite_part(table.column(point), table.column(energy))
    taken = f"the positions are {table.called(point)}, and the energies {table.called(energy)}"
    is_named = table.named(known.POINT_NAMES, [point]) or table.named(known.ENERGY_NAMES, [energy])
    notes = [taken if is_named else Doubt(taken), *table.notes, *table.ignored([point, energy]), *map(Doubt, notes)]
    title, argument = table.title(energy), "|".join([*known.POINT_NAMES, "s", re.escape(table.names[point])])
    for remark in doubtful_remarks(title, argument):
        notes.append(Doubt(f"{remark!r} is read as a remark; if it is a unit, convert the energies to kT"))
    unit = unit_in_title(title, argument) or _unit_above(table)
    stated = [] if unit else sorted(units_in(table.heading, of_values=True), key=lambda each: each == "kT")
    return Profile(positions, energies, stated[0] if stated else unit, notes, stated)


def _columns(table: NumberTable) -> tuple[int, int]:
    """The columns of the points and of the energies."""
    usable = _usable(table)
    with_units = [k for k in usable if table.header and units_in([table.header[k]])]
    energies = with_units or table.named(known.ENERGY_NAMES, usable)
    points = table.named(known.POINT_NAMES, [k for k in usable if k not in energies])
    if len(usable) == 2 and not len(points) == len(energies) == 1:
        return _in_order(table, usable[0], usable[1], is_hinted=points == usable[1:] or energies == usable[:1])
    if len(points) > 1 and not any(_is_monotone(table.doubles[:, k]) for k in points):
        raise ParameterError(f"a measured potential has one coordinate, but the file has {table.called(*points)}")
    points = points or [k for k in usable if k not in energies]
    points = [k for k in points if _is_monotone(table.doubles[:, k])] if len(points) > 1 else points
    if len(points) != 1:
        raise ParameterError(f"the positions may be any of {table.called(*points or usable)}; {_NAME_THEM}")
    energies = energies or [k for k in usable if k not in points]
    if len(energies) == 2 and _is_its_slope(*table.doubles[:, [*points, *energies]].T):
        return points[0], energies[0]
    if len(energies) != 1:
        raise ParameterError(f"the energies may be any of {table.called(*energies)}; {_NAME_THEM}")
    return points[0], energies[0]


def _usable(table: NumberTable) -> list[int]:
    """The columns of numbers, less those that are surely neither of the two, for as long as two are left."""
    usable = [k for k, name in enumerate(table.names) if k not in table.words and name != "_"]
    if len(usable) < 2 or not table.doubles.size:
        raise ParameterError(f"a potential needs two columns of numbers, y and U, but the file has {len(usable)}")
    named = table.named([f"{known.POINT_NAMES[0]}|{known.ENERGY_NAMES[0]}"], usable)
    derived = [
        k for k in usable if re.fullmatch(known.DERIVED_NAMES, table.names[k]) and "mean_force" not in table.names[k]
    ]
    if len(usable) - len(derived) < 2:
        raise ParameterError(f"{table.called(*derived)} is not a potential or its points; if it is, {_NAME_THEM}")
    counting = [k for k in usable if table.header and re.fullmatch(known.INDEX_NAMES, table.names[k])]
    constant = [k for k in usable if k not in named and np.unique(table.doubles[:, k]).size == 1]
    for extra in (derived, counting, constant):
        rest = [k for k in usable if k not in extra]
        usable = rest if len(rest) >= 2 else usable
    return usable


def _in_order(table: NumberTable, first: int, second: int, is_hinted: bool) -> tuple[int, int]:
    """Two columns that are not both named. They are exchanged only if one name and the numbers both say so."""
    marks = [_is_monotone(column) + _is_even(column) for column in (table.doubles[:, first], table.doubles[:, second])]
    if is_hinted and marks[1] > marks[0]:
        return second, first
    if marks[1] > marks[0] or (is_hinted and marks[1] == marks[0]):
        raise ParameterError(
            f"the positions may be {table.called(first)}, which comes first, or {table.called(second)}, "
            f"which looks more like them; {_NAME_THEM}"
        )
    return first, second


def _is_monotone(values: Floats) -> bool:
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def _is_even(values: Floats) -> bool:
    steps = np.diff(np.sort(values[np.isfinite(values)]))
    return bool(steps.size and np.ptp(steps) < _EVEN * steps.mean())


def _is_its_slope(points: Floats, values: Floats, slopes: Floats) -> bool:
    return points.size > 3 and bool(abs(np.corrcoef(np.gradient(values, points), slopes)[0, 1]) > _SLOPE)


def _finite_part(positions: Floats, energies: Floats) -> tuple[Floats, Floats, list[str]]:
    """The table without the infinite energies at its two ends, which is what a histogram's empty bins give."""
    inside = np.flatnonzero(energies != np.inf)
    kept = slice(inside[0], inside[-1] + 1) if inside.size and _is_monotone(positions) else slice(0, None)
    if (bad := np.flatnonzero(~np.isfinite(positions[kept]) | ~np.isfinite(energies[kept])) + kept.start).size:
        pair = f"y = {positions[bad[0]]:g} and U = {energies[bad[0]]:g}"
        raise ParameterError(f"row {bad[0] + 1} of the data is not two finite numbers, but {pair}")
    count = positions.size - positions[kept].size
    return positions[kept], energies[kept], [f"{count} infinite energies at the ends are left out"] * bool(count)


def _unit_above(table: NumberTable) -> str | None:
    """The unit that the text above the table gives to the energies."""
    units = [*dict.fromkeys([*units_declared(table.heading), *units_in(table.heading)])]
    if len(units) > 1:
        raise ParameterError(f"the file names the units {listed(units)}; put one in the header, as in U ({units[0]})")
    return units[0] if units else None
