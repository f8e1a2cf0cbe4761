"""`symentropy compare`: a table of values graded against reference values, or a sample tested against its law."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping, Sequence
from statistics import median

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.parser import parameters
from symentropy.cli.sample_checks import check_sample
from symentropy.cli.sample_flags import PATH_FLAGS
from symentropy.errors import ParameterError
from symentropy.inputs import MAX_ROWS
from symentropy.points import rounded_points
from symentropy.reference.grading import Graded, Reading, graded_values, read_submission
from symentropy.reference.rows import QUANTITIES


def run(options: Namespace) -> int:
    """Grade or test the file. A flag that is for another kind of file is refused, and not passed over in silence."""
    is_sample = options.samples or options.paths
    kinds = [
        (["rtol", "worst", "inputs"], not is_sample, "a table of values, and not for --samples or --paths"),
        (["level", "plot"], is_sample, "--samples and --paths"),
        (PATH_FLAGS, options.paths, "--paths"),
    ]
    for names, applies, owner in kinds:
        if not applies and (given := [name for name in names if vars(options)[name]]):
            raise ParameterError(f"--{given[0].replace('_', '-')} is for {owner}")
    return check_sample(options) if is_sample else _grade_table(options)


def _grade_table(options: Namespace) -> int:
    """Exit 1 if any value is further than --rtol from the reference."""
    rtol = float(inputs.non_negative("rtol", options.rtol or "1e-12"))
    count = inputs.whole("worst", options.worst or "5", 0, MAX_ROWS)
    as_doubles = None if options.inputs is None else options.inputs == "double"
    reading = Reading(options.columns, options.decimal, as_doubles, options.model, parameters(options))
    submission = read_submission(options.file, reading)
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
