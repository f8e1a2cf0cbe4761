"""Any law, or a state in one dimension, as a header and a source file of plain C."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from symentropy.errors import ParameterError
from symentropy.files import check_writable, write_together
from symentropy.inputs import Floats, Function
from symentropy.inversion.chi_square_sum import ChiSquareSum
from symentropy.inversion.embedding.c_names import check_name
from symentropy.inversion.embedding.law_source import law_source
from symentropy.inversion.embedding.law_table import Original, tabulated
from symentropy.inversion.embedding.verification import verified
from symentropy.numerics.evaluator import Estimate, Evaluator
from symentropy.problem.distributions import Distribution
from symentropy.progress import watched
from symentropy.solvers.endpoint.convolution import Convolved
from symentropy.solvers.endpoint.histogram import Histogram
from symentropy.solvers.endpoint.level_sets.estimate import LevelSetEstimate

#: Limit: for a longer list of points than this, an estimate may answer from a surrogate, or spare its far tails.
_FEW_POINTS = 100
#: Limit: an estimate is followed at least down to this probability, far below the tolerance of its tables.
_LEAST_FOLLOWED = 1e-12
#: Limits: the tails of a state that is not normal end at about the first, and its cdf has the second for its rounding.
_LEAST_OF_A_STATE, _STATE_ROUNDING = 1e-15, 1e-16
#: Limit: nearer to a vertex at zero than this part of its spread, a chi-square sum loses its digits to underflow.
_NEAREST = 1e-290
#: Tolerances: rounding acts as if it moved a point by these parts of the law's size, on a contour and in an estimate.
#: These and the next are about a hundred times what was measured, since a fit keeps well within what is allowed.
_CONTOUR_ROUNDING, _ROUNDING = 1e-14, 1e-13
#: Tolerances: the pdf by level sets divides by a slope that vanishes at a singular point. It has this rounding, and
#: this singular noise.
_LEVEL_SET_ROUNDING, _LEVEL_SET_NOISE = 3e-9, 1e-8
#: Limit: the most atoms that a header lists.
_MOST_LISTED = 10


def checked_paths(directory: str | Path, name: str) -> tuple[Path, Path]:
    """The paths of the header and of the source, unless the name is bad or they cannot be written."""
    check_name(name)
    if not isinstance(directory, str | os.PathLike):
        raise ParameterError(f"directory must be a path, not {type(directory).__name__}")
    paths = Path(directory, f"{name}.h"), Path(directory, f"{name}.c")
    for path in paths:
        check_writable(path)
    return paths


def law_to_c(evaluator: Evaluator, ppf: Function, label: str, directory: str | Path, name: str) -> tuple[Path, Path]:
    """Write the law that an evaluator gives."""
    paths, about = checked_paths(directory, name), [f"Law: {label}."]
    if atoms := evaluator.atoms:
        likeliest = sorted(sorted(atoms, key=lambda atom: -atom.probability)[:_MOST_LISTED])
        listed = ", ".join(f"{value!r} (probability {chance:.6g})" for value, chance in likeliest)
        about = [*about, f"Atoms: {listed}{', and others' * (len(atoms) > _MOST_LISTED)}."]
    return _written(_of_a_law(evaluator, ppf), about, paths)


def state_to_c(
    distribution: Distribution, ppf: Function, label: str, directory: str | Path, name: str
) -> tuple[Path, Path]:
    """Write the distribution of a position."""
    paths = checked_paths(directory, name)
    if distribution.dimension > 1 or not distribution.has_density:
        raise ParameterError("a state can be written in C only if it has one coordinate, and a density")
    return _written(_of_a_state(distribution, ppf), [f"Law: {label}."], paths)


@watched()
def _written(law: Original, about: Sequence[str], paths: tuple[Path, Path]) -> tuple[Path, Path]:
    law, table = tabulated(law)
    texts = law_source(paths[0].stem, [*about], law, table, verified(law, table))
    write_together({path: texts[path.name] for path in paths})
    return paths


def _of_a_law(evaluator: Evaluator, ppf: Function) -> Original:
    functions = evaluator.log_density_or_underflow, evaluator.logit_or_underflow, ppf
    law = Original(*functions, evaluator.support(), evaluator.atoms)
    if isinstance(evaluator, Estimate):
        return _of_an_estimate(evaluator, law)
    if isinstance(evaluator, ChiSquareSum):
        return law if evaluator.is_point else _of_a_chi_square_sum(evaluator, law)
    return replace(law, rounding=(_CONTOUR_ROUNDING, _CONTOUR_ROUNDING))


def _of_a_chi_square_sum(evaluator: ChiSquareSum, law: Original) -> Original:
    terms, nearest = evaluator.terms, _NEAREST * evaluator.std()
    law = replace(law, singular_points=[*terms.unscaled(terms.centres[0, [terms.sharpest_centre, -1]])])
    if terms.vertex or not terms.has_vertex or not nearest:
        return law
    return replace(
        law,
        log_density=partial(_continued_to_zero, law.log_density, nearest),
        logit=partial(_continued_to_zero, law.logit, nearest),
        remarks=[f"Between 0 and a distance of {nearest:.0e}, the law is continued as a power of the distance."],
    )


def _continued_to_zero(logarithm: Function, nearest: float, points: Floats) -> Floats:
    """A logarithm, which next to zero is replaced by a straight line in that of the distance."""
    is_near = (np.abs(points) < nearest) & (points != 0)
    values = np.empty(points.size)
    values[~is_near] = logarithm(points[~is_near])
    for side in np.unique(np.sign(points[is_near])):
        chosen, (first, second) = is_near & (side * points > 0), logarithm(side * nearest * np.array([1, math.e]))
        slope = second - first if math.isfinite(first) else 0
        values[chosen] = first + slope * np.log(side * points[chosen] / nearest)
    return values


def _of_an_estimate(estimate: Estimate, law: Original) -> Original:
    law = replace(
        law,
        least=min(estimate.floor, _LEAST_FOLLOWED),
        error_at=partial(_own_error, estimate),
        remarks=[f"Python's cdf is itself uncertain by about {estimate.error:.0e}, for the density that was chosen."],
    )
    if isinstance(estimate, Histogram):
        return replace(law, breaks=estimate.edges.tolist(), span=(float(estimate.edges[0]), float(estimate.edges[-1])))
    values = [atom.value for atom in law.atoms]
    law = replace(
        law,
        log_density=partial(_few_at_a_time, estimate.log_density),
        logit=partial(_few_at_a_time, estimate.logit),
        rounding=(_ROUNDING, _ROUNDING),
    )
    if isinstance(estimate, LevelSetEstimate):
        law = replace(law, rounding=(_LEVEL_SET_ROUNDING, _ROUNDING), singular_noise=_LEVEL_SET_NOISE)
    if isinstance(estimate, Convolved):  # its panels already close in on its singular points
        return replace(law, breaks=[*estimate.edges, *values])
    points = [*estimate.spikes, *estimate.singular_points, *values]
    return replace(law, singular_points=points, breaks=np.ravel(estimate.interpolated).tolist())


def _few_at_a_time(function: Function, points: Floats) -> Floats:
    return np.concatenate([function(part) for part in np.array_split(points, points.size // _FEW_POINTS + 1)])


def _own_error(estimate: Estimate, point: float) -> float:
    """The error in the smaller tail. Where that has significant digits, it is a tenth of the last."""
    if (digits := estimate.digits_in_the_tail(point)) > 0:
        return float(10.0 ** -(digits + 1) * np.exp(-np.logaddexp(0, abs(estimate.logit(np.array([point]))[0]))))
    return estimate.error_at(point)


def _of_a_state(distribution: Distribution, ppf: Function) -> Original:
    density, history = distribution.on_the_line, distribution.history

    def log_density(points: Floats) -> Floats:
        return distribution.log_density(points[:, None], True)

    law = Original(log_density, distribution.logit, ppf, density.true_support)
    if distribution.normal is not None:
        return law
    is_stationary = history is not None and history.time == math.inf and history.initial is None
    equation, error = history.equation if history else None, max(density.error, _STATE_ROUNDING)
    return replace(
        law,
        singular_points=density.poles,
        breaks=density.marks,
        least=_LEAST_OF_A_STATE,
        error_at=lambda _: error,
        rounding=(0 if is_stationary else _ROUNDING, _ROUNDING),
        has_exact_density=is_stationary,
        period=equation.mapped.period if equation and equation.is_on_a_ring else math.inf,
    )
