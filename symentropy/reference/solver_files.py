"""What a Fokker–Planck solver saved: the position's density or cdf on a grid, or a list of its moments."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from symentropy.data.column_names import plain_name
from symentropy.data.tables import Numbers, NumberTable, listed
from symentropy.errors import ParameterError
from symentropy.inputs import Floats

#: What people call each column, once the name is plain. Of two columns that fit, the earlier pattern wins.
_COLUMNS = {
    "position": (r"x|y|position|pos", r"s|at|z|r|theta|phi|angle|grid|nodes?|(cell_)?cent(er|re)s?|[xy]_?(c|i|mid)"),
    "left": (r"([xy]_?)?(left|low|lower|lo)(_edge)?",),
    "right": (r"([xy]_?)?(right|high|upper|hi)(_edge)?",),
    "pdf": (r"pdf|(probability_)?density", r"p|f|u|rho|ρ|values?|solution|(cell_)?averages?"),
    "cdf": (r"cdf",),
    "sf": (r"sf|ccdf",),
    "time": (r"t|time",),
    "order": (r"n|k|order",),
    "moment": (r"(raw_)?moments?",),
    "cumulant": (r"cumulants?",),
}
FUNCTIONS = ("pdf", "cdf", "sf")
_NAMED_MOMENTS = {"mean": ("moment", 1), "var": ("cumulant", 2), "variance": ("cumulant", 2), "std": ("std", 2)}
_NUMBERED_MOMENT = re.compile(r"(m|moment|cumulant)_?([1-9]\d?)")
#: A limit: higher moments rest on tails that the doubles leave out.
MAX_ORDER = 8
#: A limit: fewer points make no rule of quadrature.
LEAST_POINTS = 3
#: A tolerance: a row's time is the one asked for to within this part of it, as a sum of steps or six digits are.
_SAME_TIME = 1e-5
#: Tolerances: so many distinct numbers show how they were printed; fewer are taken to have at least C's six digits.
_ENOUGH, _USUAL_DIGITS = 10, 6
#: A guess that only affects speed: the digits of a column are counted in about so many of its numbers.
_COUNTED = 200


class Grid(NamedTuple):
    """Increasing points, the values of some of FUNCTIONS at them, and each cell's two edges if the file has them."""

    points: Floats
    values: dict[str, Floats]
    edges: tuple[Floats, Floats] | None

    @property
    def spacing(self) -> float:
        """The mean width of a cell, or distance between points."""
        return float(np.mean(self.edges[1] - self.edges[0] if self.edges else np.diff(self.points)))


class Moment(NamedTuple):
    """A "moment" about zero, a "cumulant" or the "std", of an order, as a file gives it."""

    kind: str
    order: int
    value: float

    @property
    def name(self) -> str:
        """What a report calls it."""
        if self.order == 1 or self.kind == "std":
            return "mean" if self.order == 1 else "std"
        return "variance" if (self.kind, self.order) == ("cumulant", 2) else f"{self.kind} {self.order}"


def solution_in(file: Numbers, time: float) -> tuple[Grid | list[Moment], list[str]]:
    """The grid or the moments in a file, at a time if it has several; and notes on what was left aside."""
    table = _as_a_table(file)
    if not table.values.size:
        raise ParameterError("the file has no rows")
    if table.values.shape[1] == 2 and any(_moment_named(plain_name(word)) for word in table.words.get(0, ())):
        table = _turned(table)
    notes = [*table.notes]
    if table.header is None:
        table = _with_usual_names(table)
        notes.append("the columns have no names, and are read as the position and the pdf; --columns names them")
    places = _places(table)
    rows = _rows_at(table.values, places["time"], time) if "time" in places else table.values
    notes += [f"{len(table.values) - len(rows)} rows at other times are left aside"] * (len(rows) < len(table.values))
    if {*FUNCTIONS} & {*places} and ("position" in places or {"left", "right"} <= {*places}):
        used = {role: k for role, k in places.items() if role not in ("order", "moment", "cumulant")}
        return _grid({role: rows[:, k] for role, k in used.items()}), notes + table.ignored(used.values())
    moments, columns = _moments(table, rows, places)
    return moments, notes + table.ignored([*columns, *(k for role, k in places.items() if role == "time")])


def _as_a_table(file: Numbers) -> NumberTable:
    """A matrix has its columns along its shorter axis. An array named edges has one entry more than the others."""
    if not isinstance(file, dict):
        return file
    first, *others = file.values() if file else [np.empty(0)]
    if not others and first.ndim == 2:
        return NumberTable(None, first if first.shape[0] >= first.shape[1] else first.T)
    columns = {name: array for name, array in file.items() if name != "edges"}
    if "edges" in file:
        columns |= {"left": file["edges"][:-1], "right": file["edges"][1:]}
    if len({array.shape for array in columns.values()}) != 1 or any(array.ndim != 1 for array in columns.values()):
        shapes = listed([f"{name} {array.shape}" for name, array in file.items()]) or "only single numbers"
        raise ParameterError(f"the arrays must be lists of one length, but the file has {shapes}")
    return NumberTable([*columns], np.column_stack([*columns.values()]))


def _turned(table: NumberTable) -> NumberTable:
    """Lines that each have a name and a value, as one row under a header."""
    if [*table.words] != [0] or len(names := [*table.words[0]]) != len(table.values):
        raise ParameterError("a list of moments must have one line for each, with its name and then its value")
    return NumberTable(names, table.values[None, :, 1], notes=table.notes)


def _with_usual_names(table: NumberTable) -> NumberTable:
    first = table.values[:, 0]
    may_be_orders = first.size <= MAX_ORDER and first[0] in (0, 1) and (np.diff(first) == 1).all()
    if table.values.shape[1] != 2 or may_be_orders:
        raise ParameterError("the file does not name its columns; name them, as in --columns y pdf, or n moment")
    return NumberTable(["y", "pdf"], table.values)


def _places(table: NumberTable) -> dict[str, int]:
    """The column that plays each part."""
    places = {}
    for role, patterns in _COLUMNS.items():
        fits = ([k for k, name in enumerate(table.names) if re.fullmatch(each, name)] for each in patterns)
        if len(found := next(filter(None, fits), [])) > 1:
            names = " and ".join((table.header or [])[k] for k in found[:2])
            raise ParameterError(f"{names} may both be the {role}; name the columns with --columns, and _ ignores one")
        if found:
            places[role] = found[0]
    if words := [table.names[k] for k in table.words if k in places.values() or _moment_named(table.names[k])]:
        raise ParameterError(f"the column {words[0]} holds words, and not numbers")
    return places


def _rows_at(rows: Floats, column: int, time: float) -> Floats:
    """The rows at a time. The stationary state is compared with the latest."""
    times = rows[:, column]
    if not np.isfinite(times).all():
        raise ParameterError("a time is missing, or is not finite")
    nearest = times.max() if time == np.inf else times[np.abs(times - time).argmin()]
    if abs(nearest - time) > _SAME_TIME * time:
        raise ParameterError(f"the file has no row at t2 = {time:g}; its nearest time is {nearest:g}")
    return np.asarray(rows[times == nearest])


def _grid(columns: dict[str, Floats]) -> Grid:
    has_edges = {"left", "right"} <= {*columns}
    points = columns["position"] if "position" in columns else (columns["left"] + columns["right"]) / 2
    if not np.isfinite([points, *(columns[side] for side in ("left", "right") if has_edges)]).all():
        raise ParameterError("a position is missing, or is not finite")
    if points.size < LEAST_POINTS:
        raise ParameterError(f"a grid needs at least {LEAST_POINTS} points, not {points.size}; --rtol grades a table")
    order = np.argsort(points)
    if (twice := points[order][1:][np.diff(points[order]) == 0]).size:
        raise ParameterError(f"the position {twice[0]:g} has two rows, but a file must hold one grid")
    values = {name: columns[name][order] for name in FUNCTIONS if name in columns}
    return Grid(points[order], values, (columns["left"][order], columns["right"][order]) if has_edges else None)


def _moments(table: NumberTable, rows: Floats, places: dict[str, int]) -> tuple[list[Moment], list[int]]:
    """The moments, in a row under their names or in a column beside their orders; and the columns that they use."""
    found: list[tuple[str, float, float]]
    if "order" in places and (kinds := [kind for kind in ("moment", "cumulant") if kind in places]):
        used = [places[role] for role in ("order", *kinds)]
        found = [(kind, row[places["order"]], row[places[kind]]) for kind in kinds for row in rows.tolist()]
    else:
        named = {k: meaning for k, name in enumerate(table.names) if (meaning := _moment_named(name))}
        if not named:
            raise ParameterError(
                f"the file has the columns {listed(table.header or [])}, but needs y with pdf or cdf; n with moment; "
                "or mean, variance, m3 and so on. --columns names them, and --rtol grades a table of other values"
            )
        if len(rows) > 1:
            raise ParameterError(f"the file has {len(rows)} rows of moments; give one row, or a column t")
        used, found = [*named], [(*meaning, float(rows[0, k])) for k, meaning in named.items()]
    for kind, order, value in found:
        if order not in range(kind != "moment", MAX_ORDER + 1):
            raise ParameterError(f"the order of a {kind} must be a whole number up to {MAX_ORDER}, not {order:g}")
        if not np.isfinite(value):
            raise ParameterError(f"the {kind} of order {order:g} is {value}")
    if not any(order for _, order, _ in found):
        raise ParameterError("the file has no moment but that of order 0")
    moments = [*dict.fromkeys(Moment(kind if order != 1 else "moment", int(order), x) for kind, order, x in found)]
    if twice := [each.name for each in moments if sum(other.name == each.name for other in moments) > 1]:
        raise ParameterError(f"the file gives two values of the {twice[0]}")
    return moments, used


def _moment_named(name: str) -> tuple[str, int] | None:
    if numbered := _NUMBERED_MOMENT.fullmatch(name):
        return ("cumulant" if numbered[1] == "cumulant" else "moment"), int(numbered[2])
    return _NAMED_MOMENTS.get(name)


@np.errstate(divide="ignore", over="ignore")
def printing_error(numbers: Floats | Sequence[float]) -> Floats:
    """How far each finite number may have been rounded: to the digits or decimals that any has, or to single floats."""
    values = np.asarray(numbers, float)
    distinct = np.unique(np.abs(values[values != 0]))
    counted = distinct[:: distinct.size // _COUNTED + 1].tolist() or [1.0]
    texts = [Decimal(repr(each)).normalize().as_tuple() for each in counted]
    digits, last_place = max(len(text.digits) for text in texts), min(int(text.exponent) for text in texts)
    if distinct.size < _ENOUGH:
        return np.asarray(10 ** (np.floor(np.log10(np.abs(values))) + 1 - max(digits, _USUAL_DIGITS)) / 2)
    printed = 10 ** np.maximum(np.floor(np.log10(np.abs(values))) + 1 - digits, last_place) / 2
    is_single = (values.astype(np.float32) == values).all()
    return np.asarray(np.maximum(printed, is_single * np.abs(values) * float(np.finfo(np.float32).eps)))
