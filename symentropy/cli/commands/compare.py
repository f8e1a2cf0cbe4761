"""`symentropy compare`: a table of values, a solver's grids, or samples, graded against a law."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping, Sequence
from statistics import median

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.parser import parameters
from symentropy.cli.sample_checks import check_sample
from symentropy.cli.sample_flags import PATH_FLAGS
from symentropy.cli.solver_grading import absolute_errors, grade_grids, grade_samples, position_asked
from symentropy.errors import ParameterError
from symentropy.inputs import MAX_ROWS
from symentropy.points import rounded_points
from symentropy.reference.grading import Graded, Reading, Submission, graded_values, read_submission
from symentropy.reference.rows import QUANTITIES
from symentropy.reference.solver_files import FUNCTIONS, LEAST_POINTS

_TABLE_FLAGS = ("rtol", "worst", "inputs")


def run(options: Namespace) -> int:
    """Grade or test the files. A flag that is for another kind of file is refused, and not passed over in silence."""
    is_sample, are_several = options.samples or options.paths, len(options.files) > 1
    may_be_a_grid = not is_sample and parameters(options).get("of") == "position"
    is_a_grid = may_be_a_grid and bool(are_several or options.atol or options.cell_averages)
    kinds = [
        (_TABLE_FLAGS, not is_sample, "a table of values, and not for --samples or --paths"),
        (_TABLE_FLAGS, not is_a_grid, "one table of values; a solver's grids take --atol and --order"),
        (["atol", "cell_averages"], may_be_a_grid, "a solver's grid, with --of position"),
        (["steps", "order"], are_several, "several files, at several steps"),
        (["level", "plot"], is_sample, "--samples and --paths"),
        (["plot"], not are_several, "one file"),
        (PATH_FLAGS, options.paths, "--paths"),
    ]
    for names, applies, owner in kinds:
        if not applies and (given := [name for name in names if vars(options)[name]]):
            raise ParameterError(f"--{given[0].replace('_', '-')} is for {owner}")
    if is_sample:
        return grade_samples(options) if are_several else check_sample(options)
    if are_several and not is_a_grid:
        raise ParameterError("several files need --of position, --samples or --paths; a table of values is one file")
    if is_a_grid:
        return grade_grids(options, position_asked(options))
    if may_be_a_grid and not any(vars(options)[name] for name in _TABLE_FLAGS):
        return _grade_a_position(options)
    return _grade_table(options, _submission(options))


def _grade_a_position(options: Namespace) -> int:
    """Grade one file as a solver's grid, unless it is a table of values that has more, or whose position is normal."""
    try:
        law = position_asked(options)
    except ParameterError:  # the file's columns may hold the other parameters
        return _grade_table(options, _submission(options))
    try:
        submission = None if options.file == "-" and not law.is_normal else _submission(options)
    except ParameterError:
        if options.file == "-":
            raise
        submission = None
    if submission is None or _is_a_solvers_file(submission, parameters(options), law.is_normal):
        return grade_grids(options, law)
    if options.file != "-":
        submission.notes.extend(absolute_errors(options, law))
    return _grade_table(options, submission)


def _is_a_solvers_file(submission: Submission, flags: Mapping[str, str], is_normal: bool) -> bool:
    """Whether a table holds only moments; or only one grid or cumulants, of a position that is not normal."""
    rows = [item.row for item in submission.items]
    has_only_flags = all(dict(row.parameters).keys() <= flags.keys() for row in rows)
    names = {name for row in rows for name in row.quantities}
    if names <= {"moment", "cumulant"}:
        return has_only_flags and ("moment" in names or not is_normal)
    return has_only_flags and not is_normal and names <= {*FUNCTIONS} and len(rows) >= LEAST_POINTS


def _submission(options: Namespace) -> Submission:
    as_doubles = None if options.inputs is None else options.inputs == "double"
    reading = Reading(options.columns, options.decimal, as_doubles, options.model, parameters(options))
    return read_submission(options.file, reading)


def _grade_table(options: Namespace, submission: Submission) -> int:
    """Exit 1 if any value is further than --rtol from the reference."""
    rtol = float(inputs.non_negative("rtol", options.rtol or "1e-12"))
    count = inputs.whole("worst", options.worst or "5", 0, MAX_ROWS)
    results = graded_values(submission, rtol, options.jobs)

    failed = sum(result.error > rtol for result in results)
    summary = _summary(results, rtol)
    worst = [_described(each, options.format) for each in sorted(results, key=lambda each: -each.error)[:count]]
    if options.format == "json":
        output.print_json(
            {"passed": not failed, "rtol": rtol, "quantities": summary, "worst": worst, "notes": submission.notes}
        )
    else:
        _print_records([{"quantity": name, **figures} for name, figures in summary.items()])
        _print_records(worst)
        total = f"{len(results)} values are"
        verdict = f"FAILED: {failed} of {total} past" if failed else f"passed: all {total} within"
        print(*submission.notes, f"{verdict} rtol = {rtol:g}", sep="\n")
    return 1 if failed else 0


def _summary(results: Sequence[Graded], rtol: float) -> dict[str, dict[str, float]]:
    summary = {}
    for quantity in QUANTITIES:
        if grades := [result for result in results if result.quantity == quantity]:
            summary[quantity] = {
                "rows": len(grades),
                "failed": sum(each.error > rtol for each in grades),
                "least_digits": round(min(each.digits for each in grades), 1),
                "median_digits": round(median(each.digits for each in grades), 1),
                "median_ulps": float(f"{median(each.ulps for each in grades):.3g}"),
                "most_ulps": float(f"{max(each.ulps for each in grades):.3g}"),
            }
    return summary


def _described(result: Graded, style: str) -> dict[str, object]:
    return {
        "line": result.line,
        "quantity": result.quantity,
        "at": result.at if style == "json" else f"{rounded_points('at', result.at):.15g}",
        "theirs": result.theirs,
        "reference": str(result.ours),
        "relative_error": float(f"{result.error:.2g}"),
    }


def _print_records(records: Sequence[Mapping[str, object]]) -> None:
    if records:
        heading = [name.replace("_", " ") for name in records[0]]
        lines = ([f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in each.values()] for each in records)
        output.print_aligned([heading, *lines])
        print()
