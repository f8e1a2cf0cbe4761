"""`symentropy compare` for a solver: the errors on its grid, and the order that several grids or samples show."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise

from symentropy import inputs
from symentropy.cli.convergence_output import Run, Wanted, print_errors, print_orders
from symentropy.cli.model_files import model_parameters
from symentropy.cli.sample_checks import law_and_sample
from symentropy.data.tables import read_numbers
from symentropy.errors import ParameterError
from symentropy.laws.position_law import Moments, PositionLaw
from symentropy.models.catalogue import MODELS, Entry, model_fitting
from symentropy.models.questions import is_long_time, with_defaults
from symentropy.progress import watched
from symentropy.reference.convergence import Convergence, SampledConvergence
from symentropy.reference.grid_errors import GridGrader
from symentropy.reference.sample_errors import checked_sample, sample_errors
from symentropy.reference.solver_files import Grid, Moment, solution_in

#: A tolerance: steps that differ by less than this factor are too alike to show an order.
_DISTINCT = 1.05
#: A limit on an expected order, which is past that of any scheme with a fixed one.
_HIGHEST_ORDER = 100


def position_asked(options: Namespace) -> PositionLaw:
    """The law of the position that the flags describe."""
    entry, given = _entry(options)
    law = entry.law(given)
    if isinstance(law, Moments):
        raise ParameterError(f"a grid is graded against a law on the line, but {law.why_no_law}")
    assert isinstance(law, PositionLaw)
    return law


def _entry(options: Namespace) -> tuple[Entry, Mapping[str, object]]:
    given = with_defaults(model_parameters(options))
    entry = MODELS[options.model or model_fitting(given)]
    entry.check(given)
    return entry, given


@contextmanager
def _naming(path: str) -> Iterator[None]:
    """Make a refusal name its file."""
    try:
        yield
    except ParameterError as error:
        raise ParameterError(str(error) if path in str(error) else f"{path}: {error}") from None


@watched()
def grade_grids(options: Namespace, law: PositionLaw) -> int:
    """Exit 1 if the order is not as expected, or if the error at the finest step is past --atol."""
    paths, expected = options.files, _expected_order(options)
    steps = _given_steps(options)
    atol = float(inputs.non_negative("atol", options.atol or "1e-12")) if options.atol or len(paths) == 1 else None
    solutions, notes, grader, figures = [], [], GridGrader(law, options.cell_averages), []
    for path in paths:
        with _naming(path):
            solutions.append(solution_in(read_numbers(path, options.columns, options.decimal), law.time))
    source = "--steps" if steps else "the mean spacing of each grid"
    steps = steps or _spacings([solution for solution, _ in solutions])
    for path, (solution, on_reading) in zip(paths, solutions):
        with _naming(path):
            found, on_grading = grader.graded(solution)
        figures.append(found)
        notes.append(on_reading + on_grading)
    sizes = [len(each.points if isinstance(each, Grid) else each) for each, _ in solutions]
    runs = [Run(*each) for each in zip(paths, steps, sizes, notes, figures)]
    if len(runs) == 1:
        assert atol is not None
        return print_errors(law.label, runs[0], grader.notes, atol, options.format)
    runs.sort(key=lambda run: -run.step)
    for run in runs:
        if run.figures.keys() != runs[0].figures.keys():
            odd = min(run.figures.keys() ^ runs[0].figures.keys())
            raise ParameterError(f"the files must hold the same, but one of {runs[0].path} and {run.path} has no {odd}")
    orders = {
        name: Convergence([run.step for run in runs], [run.figures[name].error for run in runs])
        for name in runs[0].figures
    }
    judged = [name for name, figure in runs[0].figures.items() if figure.is_judged]
    verdicts = {name: orders[name].has_order(expected, 0) for name in judged} if expected else {}
    common = [f"the steps are from {source}", *grader.notes]
    return print_orders(law.label, runs, orders, common, Wanted(expected, verdicts, atol), options.format)


def absolute_errors(options: Namespace, law: PositionLaw) -> list[str]:
    """A note on a table of values, if it can also be read as a solver's file."""
    try:
        solution, _ = solution_in(read_numbers(options.file, options.columns, options.decimal), law.time)
        figures, _ = GridGrader(law, False).graded(solution)
    except ParameterError:
        return []
    errors = ", ".join(f"{name} {figure.error.value:.2e}" for name, figure in figures.items())
    return [f"absolute errors, by which --atol would judge it as a solver's file: {errors}"]


@watched()
def grade_samples(options: Namespace) -> int:
    """Exit 1 if the weak order is not as expected."""
    expected, steps = _expected_order(options), _given_steps(options)
    if not steps:
        raise ParameterError("give the integrator's step in each file with --steps, since a sample does not show it")
    level = float(inputs.positive("level", options.level or "0.001"))
    if level >= 1:
        raise ParameterError(f"level is the chance of a false alarm, so it must be below 1, not {level:g}")
    entry, given = _entry(options)
    if is_long_time(given) or (options.paths and not entry.options):
        raise ParameterError("samples and paths need a law over a window of time, or the position at one time")
    runs, samples = [], []
    for step, path in sorted(zip(steps, options.files), reverse=True):
        with _naming(path):
            law, values, notes = law_and_sample(entry, given, options, path)
            samples.append(checked_sample(values))
        runs.append(Run(path, step, values.size, notes, {}))
    errors, left_out = sample_errors(law, samples)
    orders = {name: SampledConvergence([run.step for run in runs], each) for name, each in errors.items()}
    verdicts = {name: each.has_order(expected, level / len(orders)) for name, each in orders.items() if expected}
    common = ["the steps are from --steps", *left_out]
    return print_orders(law.label, runs, orders, common, Wanted(expected, verdicts), options.format)


def _expected_order(options: Namespace) -> float | None:
    if options.order is None:
        return None
    if (order := float(inputs.positive("order", options.order))) > _HIGHEST_ORDER:
        raise ParameterError(f"order must be at most {_HIGHEST_ORDER}, not {order:g}")
    return order


def _given_steps(options: Namespace) -> list[float]:
    steps = [float(inputs.positive("steps", word)) for word in options.steps or []]
    if steps and len(steps) != len(options.files):
        raise ParameterError(f"--steps needs one step for each of the {len(options.files)} files, not {len(steps)}")
    if not _are_distinct(steps):
        raise ParameterError(f"the steps must differ from each other by at least {_DISTINCT - 1:.0%}")
    return steps


def _spacings(solutions: Sequence[Grid | Sequence[Moment]]) -> list[float]:
    """The mean spacing of each grid. One file alone needs no step."""
    spacings = [each.spacing if isinstance(each, Grid) else 0.0 for each in solutions]
    if len(solutions) > 1 and not (all(spacings) and _are_distinct(spacings)):
        cause = "two grids have the same spacing" if all(spacings) else "a list of moments has no grid"
        raise ParameterError(f"give the step of each file with --steps, since {cause}")
    return spacings


def _are_distinct(steps: Sequence[float]) -> bool:
    return all(longer >= _DISTINCT * shorter for shorter, longer in pairwise(sorted(steps)))
