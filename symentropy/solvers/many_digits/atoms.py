"""On which side of an atom a point lies, when a run's own rounding cannot tell.

An atom comes from two stretches on which the field vanishes, or from a start at a point and one such stretch. Its place
is an integral of the field, which is cheap to many more digits than a run has.
"""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import groupby, product

import gmpy2
from gmpy2 import mpfr

from symentropy.inputs import Exact
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.solvers.many_digits import spans
from symentropy.solvers.many_digits.mesh import LN_10, Mesh, mesh_of_the_coefficients, working_precision
from symentropy.solvers.many_digits.windows import ABOVE_THE_NOISE, WindowRun

#: Tolerance: a point is on an atom if they agree to so many digits beyond those of the run and of the point itself.
_FURTHER_DIGITS = 40


def side_of_an_atom(run: WindowRun, start: Number, turns: range, s: Exact) -> Number:
    """What to add to s, for it to be clear of an atom on the right side: zero if there is none near, or NaN."""
    mesh, terms = run.mesh, run.mesh.problem.terms
    if terms.field is None or not (stretches := _flat_stretches(mesh)):
        return 0
    nudge = ABOVE_THE_NOISE * gmpy2.exp10(-run.digits) * abs(mesh.potential_of_the_field).max()
    near = [k for k, gap in enumerate(_gaps(mesh, start, stretches, turns, s)) if abs(gap) < 2 * nudge]
    if not near:
        return 0
    digits = run.digits + _FURTHER_DIGITS + min(len(str(Fraction(s).denominator)), 2 * _FURTHER_DIGITS)
    with precision(working_precision(digits)):
        start = None if start is None else spans.start_of(mesh.problem, mesh.coordinate, run.digits * LN_10)
        gaps = _gaps(mesh_of_the_coefficients(mesh, digits, start), start, stretches, turns, s)
        counts = {gaps[k] <= nudge * gmpy2.exp10(run.digits + 3 - digits) for k in near}
    return math.nan if len(counts) > 1 else 3 * nudge * (1 if counts.pop() else -1)


def _flat_stretches(mesh: Mesh) -> list[Number]:
    """A point within each run of elements on which the field is exactly zero."""
    is_flat = (mesh.field == 0).all(axis=1)
    middles = mesh.elements.lows + mesh.elements.half[:, 0]
    return [next(group)[1] for flag, group in groupby(zip(is_flat, middles), lambda pair: pair[0]) if flag]


def _gaps(mesh: Mesh, start: Number, stretches: list[Number], turns: range, s: Exact) -> list[Number]:
    """The place of each atom, less s."""
    potential = mesh.elements.interpolant(mesh.potential_of_the_field)
    levels, rise = [*map(potential, stretches)], mesh.rise_in_a_turn(mesh.potential_of_the_field)
    firsts = [potential(start)] if mesh.problem.opens_at_a_point else levels
    return [second + n * rise - first - mpfr(s) for first, second, n in product(firsts, levels, turns)]
