"""From a user's table or spline in time to a measured protocol."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sized
from dataclasses import replace
from fractions import Fraction

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.numerics.splines import as_polynomials, inside_interp1d, is_a_spline
from symentropy.problem.measured_protocol import MeasuredProtocol

#: Limit: the intervals of a table, or the pieces of a spline.
MAX_PROTOCOL_POINTS = 100_000
#: Limit: each jump begins a segment of the protocol, whose formulas take about a tenth of a second to compile.
MAX_JUMPS = 500
#: Limit: the loop in C that steps paths takes polynomials of up to this degree.
_MAX_DEGREE = 7
#: Tolerances: a spline's pieces meet if they do to this part of its size; and a piece is level if it is to the second.
_MEET, _LEVEL = 1e-11, 1e-15
#: Tolerance: a first time that is this part of the first step past zero is zero, but for a rounding.
_AT_ZERO = 1e-9
#: Guesses, for a warning. In a table of so many points, a change looks like a jump if it is this part of the range, so
#: many times the changes on either side, and so many times the median one, which noise never is.
_LOGGED, _OF_THE_RANGE, _SUDDEN, _BEYOND_NOISE = 12, 0.1, 5, 10


def is_a_protocol(given: object) -> bool:
    """Whether a value is a spline, a pair of lists of numbers, or rows of numbers; and not a number or a list."""
    if isinstance(given, MeasuredProtocol) or is_a_spline(given) or getattr(given, "ndim", 0) == 2:
        return True
    return isinstance(given, tuple | list) and len(given) > 0 and all(map(_is_a_column, given[:2]))


def _is_a_column(given: object) -> bool:
    if isinstance(given, tuple | list):
        return not any(isinstance(entry, Sized) and not isinstance(entry, str) for entry in given[:1])
    return getattr(given, "ndim", 0) == 1


def read_protocol(name: str, given: object) -> MeasuredProtocol:
    """The protocol of a table (times, values), or of a spline. It must begin by time zero, unless it repeats."""
    if isinstance(given, MeasuredProtocol):
        return given
    if type(given).__name__ == "interp1d":
        given = inside_interp1d(name, given, MAX_PROTOCOL_POINTS)
    protocol = _of_a_spline(name, given) if is_a_spline(given) else _of_a_table(name, *_columns(name, given))
    first, second, last = protocol.knots[[0, 1, -1]]
    if first > _AT_ZERO * (second - first) or last <= 0:
        raise ParameterError(
            f"{name} is known from t = {first:.10g} to {last:.10g}, but a model's time begins at 0; "
            "subtract the time of the start from its times, and from those of any paths"
        )
    if protocol.jumps.size > MAX_JUMPS:
        raise ParameterError(
            f"{name} has {protocol.jumps.size} jumps, past the limit of {MAX_JUMPS}; "
            "a table in which no time is repeated is joined by straight lines, and has none"
        )
    return replace(protocol, knots=np.append(min(first, 0), protocol.knots[1:]))


def _columns(name: str, given: object) -> tuple[Floats, Floats]:
    shape = f"a table of {name} must be a pair (times, values) of two lists of numbers of one length, or rows of two"
    parts = given if isinstance(given, tuple | list) and len(given) == 2 else [given]
    if max(len(part) if isinstance(part, Sized) else 0 for part in parts) > MAX_PROTOCOL_POINTS + 1:
        raise _too_long(name)
    if any(map(inputs.has_mask, parts)):
        raise ParameterError(f"the table of {name} has masked values; leave those points out")
    try:
        arrays = [np.asarray(part) for part in parts]
        if any(array.dtype.kind in "cmM" for array in arrays):
            raise ParameterError(f"the table of {name} must hold real numbers, and not dates or complex numbers")
        table = np.array([array.astype(float) for array in arrays])
    except ParameterError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise ParameterError(shape) from None
    if len(parts) == 1 and table.shape == (1, 2, 2):
        raise ParameterError(f"a table of {name} that is 2 by 2 has two readings; give it as the pair (times, values)")
    if len(parts) == 1:
        table = table[0] if table.shape[1:2] == (2,) else table[0].T
    if table.ndim != 2 or len(table) != 2:
        raise ParameterError(shape)
    if table.shape[1] > MAX_PROTOCOL_POINTS + 1:
        raise _too_long(name)
    return table[0], table[1]


def _too_long(name: str) -> ParameterError:
    return ParameterError(f"the table of {name} is past the limit of {MAX_PROTOCOL_POINTS:,} points; thin it out")


def _of_a_table(name: str, times: Floats, values: Floats) -> MeasuredProtocol:
    """Straight lines between the points. A time that is given twice is that of a jump."""
    if (wrong := np.flatnonzero(~(np.abs([times, values]) < inputs.PARAMETER_RANGE).all(axis=0))).size:
        cause = "is not finite" if not np.isfinite(times[wrong[0]] + values[wrong[0]]) else "is past the limit of 1e150"
        raise ParameterError(f"point {wrong[0] + 1} of the table of {name} {cause}; leave it out")
    steps = np.diff(times)
    if (wrong := np.flatnonzero(steps < 0)).size:
        earlier, later = times[wrong[0] : wrong[0] + 2]
        raise ParameterError(
            f"the times of {name} must not decrease, but {later:.10g} follows {earlier:.10g} at point {wrong[0] + 2}"
        )
    if (wrong := np.flatnonzero((steps[:-1] == 0) & (steps[1:] == 0))).size:
        raise ParameterError(
            f"the table of {name} has three values at t = {times[wrong[0]]:.10g}; a jump has two. "
            "Were the times printed with too few digits?"
        )
    if not steps.any():
        raise ParameterError(f"the table of {name} needs two different times or more")
    _warn_of_a_jump(name, steps, values)
    lines = np.array([values[:-1], values[1:]])[:, steps > 0]
    description = f"a table of {times.size} points to t = {times[-1]:.10g}"
    return MeasuredProtocol(name, np.unique(times), lines, (values[0], values[-1]), description)


def _warn_of_a_jump(name: str, steps: Floats, values: Floats) -> None:
    """Warn of a sudden change over one or two usual steps. A step that is much shorter or longer was meant."""
    if values.size < _LOGGED:
        return
    changes, usual = np.abs(np.diff(values)), np.median(steps)
    least, beside = max(_OF_THE_RANGE * np.ptp(values), _BEYOND_NOISE * np.median(changes)), np.pad(changes, 1)
    for count in (1, 2):
        sizes = np.abs(values[count:] - values[:-count])
        is_usual = np.convolve((steps > usual / 10) & (steps < 3 * usual), np.ones(count), "valid") == count
        is_sudden = sizes > np.maximum(least, _SUDDEN * np.maximum(beside[: -count - 1], beside[count + 1 :]))
        if (found := np.flatnonzero(is_sudden & is_usual)).size:
            k = found[0]
            warnings.warn(
                f"{name} goes from {values[k]:.4g} to {values[k + count]:.4g} just after point {k + 1} of its table, "
                f"which is read as a ramp that lasts {steps[k : k + count].sum():.3g}; if it is a jump, give its time "
                "twice, with the values before and after",
                stacklevel=2,
            )
            return


def _of_a_spline(name: str, given: object) -> MeasuredProtocol:
    spline = as_polynomials(name, given, MAX_PROTOCOL_POINTS)
    if len(spline.c) - 1 > _MAX_DEGREE:
        raise ParameterError(f"the spline of {name} is past the limit of {_MAX_DEGREE} on the degree")
    degree = max(len(spline.c) - 1, 1)
    powers = spline.c[::-1] * np.diff(spline.x) ** np.arange(len(spline.c))[:, None]
    change = [[math.comb(j, k) / math.comb(degree, k) for k in range(len(powers))] for j in range(degree + 1)]
    description = f"a spline of {spline.x.size} knots to t = {spline.x[-1]:.10g}"
    protocol = of_pieces(name, spline.x.astype(float), change @ powers, description)
    if spline.extrapolate != "periodic":
        return protocol
    first, length = protocol.knots[0], protocol.knots[-1] - protocol.knots[0]
    knots = np.unique([0, *np.mod(protocol.knots[:-1], length), length])
    shifts = length * np.floor(((knots[:-1] + knots[1:]) / 2 - first) / length)
    cycle = pieces_on(protocol, knots[:-1] - shifts, knots[1:] - shifts)
    if abs(cycle[-1, -1] - cycle[0, 0]) <= _MEET * np.abs(cycle).max():
        cycle[-1, -1] = cycle[0, 0]
    description = f"a spline of {spline.x.size} knots with the period {length:.10g}"
    return replace(of_pieces(name, knots, cycle, description), period=Fraction(length))


def of_pieces(name: str, knots: Floats, coefficients: Floats, description: str) -> MeasuredProtocol:
    """The protocol of some computed pieces, without the jumps and the slopes that are only their rounding."""
    pieces, size = coefficients.copy(), np.abs(coefficients).max()
    is_level = np.ptp(pieces, axis=0) <= _LEVEL * size
    pieces[:, is_level] = pieces[0, is_level]
    meets = np.flatnonzero(np.abs(pieces[-1, :-1] - pieces[0, 1:]) <= _MEET * size)
    after_a_rest = is_level[meets] & ~is_level[meets + 1]
    pieces[0, meets[after_a_rest] + 1] = pieces[-1, meets[after_a_rest]]
    pieces[-1, meets] = pieces[0, meets + 1]
    return MeasuredProtocol(name, knots, pieces, (pieces[0, 0], pieces[-1, -1]), description)


def pieces_on(protocol: MeasuredProtocol, lows: Floats, highs: Floats) -> Floats:
    """The coefficients of the polynomials that interpolate a protocol on some intervals."""
    degree, parts = protocol.degree, np.linspace(0, 1, protocol.degree + 1)[:, None]
    # An end is taken from the piece that lies inside, also if a knot is off by a rounding.
    pieces = protocol.piece_at(lows + (highs - lows) * parts.clip(1e-6, 1 - 1e-6))
    values = protocol.values(np.where(parts < 1, lows + (highs - lows) * parts, highs), pieces)
    orders = np.arange(degree + 1)
    basis = [math.comb(degree, k) for k in orders] * parts**orders * (1 - parts) ** (degree - orders)
    return np.asarray(np.linalg.solve(basis, values))
