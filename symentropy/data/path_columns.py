"""The columns of each path, in a table whose rows are times.

A name has a field, which says what is measured, and a label, which says of which path: x and 12 in x12, y and nose in
nose_y, and bead and 3 in bead3. Names that differ only in their digits are a family.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from symentropy.data import column_names as known
from symentropy.data import track_roles as roles
from symentropy.data.column_names import plain_name
from symentropy.data.number_table import Doubt
from symentropy.data.tables import NumberTable, listed
from symentropy.data.track_options import TrackOptions
from symentropy.errors import ParameterError

#: A limit: up to so many columns that are no family may be several measurements of one particle, and not several paths.
_FEW = 6
_WITH_AN_AXIS = re.compile(r"(|.*[_\d])([xyz])(|\d+|_.+)")

#: The column of each label, for each field.
_Fields = dict[str, dict[str, int]]


def path_columns(
    table: NumberTable, columns: Sequence[int], options: TrackOptions
) -> tuple[list[list[int]], list[str]]:
    """For each path, its columns in the order of the axes; and a note."""
    if is_one_path(table, columns, options):
        return [roles.coordinates_of(table, columns, options)], []
    if table.header and len({table.header[k] for k in columns}) < len(columns):
        raise ParameterError("two columns have the same name; for coordinates, use names such as x1, y1, x2, y2")
    fields = _fields(table, columns)
    wanted = [*map(plain_name, options.coordinates or ())] or _axes(table, fields, options)
    if not wanted and options.dimension in (None, 1):
        paths = {f"{table.names[k]}_{k}": [k] for k in columns}
    elif wanted and options.dimension in (None, len(wanted)) and {*wanted} <= {*fields}:
        labels = [label for label in fields[wanted[0]] if all(label in fields[each] for each in wanted)]
        paths = {label: [fields[each][label] for each in wanted] for label in labels}
    else:
        paths = {}
    if not paths:
        model = f"the model has dimension {options.dimension}, so each" if options.dimension else "each"
        raise ParameterError(
            f"{model} path needs a column for each coordinate, with names such as x1, y1, x2, y2; "
            f"the file has {table.called(*columns)}; choose among them with --coordinates"
        )
    return _of_one_kind(table, paths, options)


def is_one_path(table: NumberTable, columns: Sequence[int], options: TrackOptions) -> bool:
    """Whether the names, or else the number of the columns, show that they are of a single path."""
    fields, dimension = _fields(table, columns), options.dimension or 1
    if options.coordinates:
        return not all(len(fields.get(plain_name(name), ())) > 1 for name in options.coordinates)
    if any(label.isdigit() for axis in "xyz" for label in fields.get(axis, ())):
        numbered = table.named(known.AXIS_NAMES[1:2], columns)
        is_one_letter = len({*fields} & {*"xyz"}) == 1 and not table.named(known.AXIS_NAMES[:1], columns)
        return is_one_letter and len(numbered) == dimension > 1
    if table.named([known.AXIS_NAMES[0]], columns) or 0 < len(table.named(known.AXIS_NAMES, columns)) == dimension:
        return not any(re.fullmatch(r"(position|pos|value)_?\d+", table.names[k]) for k in columns)
    if len(columns) > _FEW or options.time_along == "rows":
        return False
    return dimension in (len(columns), sum(not roles.is_constant(table.doubles[:, k]) for k in columns))


def has_axes(table: NumberTable, columns: Sequence[int]) -> bool:
    """Whether some column is named as a coordinate of a path, so that time runs down the rows."""
    return bool({*_fields(table, columns)} & {*"xyz"})


def _fields(table: NumberTable, columns: Sequence[int]) -> _Fields:
    fields: _Fields = {}
    for k in columns if table.header else ():
        name = table.names[k]
        if (found := _WITH_AN_AXIS.fullmatch(name)) and not re.fullmatch(known.DERIVED_NAMES, name):
            field, label = found[2], (found[1] + found[3]).strip("_")
        else:
            field, label = _family(name), "_".join(re.findall(r"\d+", name))
        fields.setdefault(field, {})[label] = k
    return fields


def _family(name: str) -> str:
    return re.sub(r"[\d_]+", "_", name).strip("_")


def _axes(table: NumberTable, fields: _Fields, options: TrackOptions) -> list[str]:
    """The axes that most paths have, less any along which none moves."""
    most = max(map(len, fields.values()), default=0)
    axes = [axis for axis in "xyz" if 2 * len(fields.get(axis, ())) > most]
    moving = [
        axis
        for axis in axes
        if not all(roles.is_a_filler(table.doubles[:, k], axis, options) for k in fields[axis].values())
    ]
    return axes if len(axes) == options.dimension else moving or axes


def _of_one_kind(
    table: NumberTable, paths: dict[str, list[int]], options: TrackOptions
) -> tuple[list[list[int]], list[str]]:
    """The paths, less those that stand alone beside a family, or never move. A doubtful set is refused."""
    sizes = Counter(map(_family, paths))
    families = {family: size for family, size in sizes.items() if size > 1}
    if 2 * sum(families.values()) > len(paths):
        paths = {label: columns for label, columns in paths.items() if _family(label) in families}
    elif table.header:
        paths = {
            label: each for label, each in paths.items() if not roles.is_constant(table.doubles[:, each[0]])
        } or paths
    found, firsts = [*paths.values()], [columns[0] for columns in paths.values()]
    if options.time_along or len(found) == 1:
        return found, []
    if len(families) > 1 and len({*families.values()}) == 1 and sum(families.values()) == len(found):
        raise ParameterError(
            f"the columns {listed([*families])} may all be paths, or different measurements of each; "
            f"give --time-along columns for the first, or one of them as in --coordinates {next(iter(families))}"
        )
    if len(found) <= _FEW and not (table.header and families):
        raise ParameterError(
            f"{table.called(*firsts)} may each be a path, or be measurements of one; "
            "give --time-along columns for the first, or choose the position with --coordinates"
        )
    if options.dimension is None and len(found) <= _FEW and len(found[0]) == 1:
        return found, [Doubt(f"{table.called(*firsts)} are read as paths; for the axes of one, give --coordinates")]
    return found, []
