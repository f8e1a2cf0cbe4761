"""The report on a solver's errors and their order, and its verdict."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from symentropy.cli import output
from symentropy.reference.convergence import Convergence, Error, SampledConvergence
from symentropy.reference.grid_errors import Figure

#: Whether a check passed, and the line that says so.
_Verdict = tuple[bool, str]


class Run(NamedTuple):
    """One file: its step, its number of points or values, notes on it, and for a grid its figures."""

    path: str
    step: float
    size: int
    notes: Sequence[str]
    figures: Mapping[str, Figure]


class Wanted(NamedTuple):
    """An expected order, with whether each figure has it; and the error that is allowed at the finest step."""

    order: float | None
    has_order: Mapping[str, bool | None]
    atol: float | None = None


def print_errors(label: str, run: Run, notes: Sequence[str], atol: float, style: str) -> int:
    """Print the figures of one file, and give the exit status."""
    passed, verdict = _within(run, atol)
    notes = [*run.notes, *notes]
    if style == "json":
        figures = {name: {"value": each.theirs, **_record(each.error)} for name, each in run.figures.items()}
        output.print_json({"passed": passed, "verdict": verdict, "law": label, "figures": figures, "notes": notes})
        return int(not passed)
    print(label)
    rows = [["figure", "theirs", "error", ""]]
    for name, (error, _, theirs) in run.figures.items():
        value = "" if theirs is None else f"{theirs:.10g}"
        rows.append([name, value, _text(error), error.hidden_by and f"within {error.hidden_by}"])
    output.print_aligned(rows)
    print(*notes, verdict, sep="\n")
    return int(not passed)


def print_orders(
    label: str, runs: Sequence[Run], orders: Mapping[str, Convergence], notes: Sequence[str], wanted: Wanted, style: str
) -> int:
    """Print each figure's errors and order, from the longest step to the shortest, and give the exit status."""
    verdicts = [_as_expected(wanted.order, wanted.has_order)] if wanted.order else []
    verdicts += [] if wanted.atol is None else [_within(runs[-1], wanted.atol)]
    passed, lines = all(each for each, _ in verdicts), [line for _, line in verdicts]
    notes = [*_notes_on(runs), *notes]
    if style == "json":
        files = [{"file": run.path, "step": run.step, "size": run.size, **_mass(run)} for run in runs]
        figures = {name: _order_record(each) for name, each in orders.items()}
        summary = {"passed": passed if verdicts else None, "verdict": "; ".join(lines), "law": label}
        output.print_json({**summary, "files": files, "figures": figures, "notes": notes})
        return int(not passed)
    print(label)
    heading = ["file", "step", "size", *_mass(runs[0])]
    body = ([run.path, f"{run.step:.4g}", str(run.size), *(f"{x:.10g}" for x in _mass(run).values())] for run in runs)
    output.print_aligned([heading, *body])
    print()
    rows = [["error in", *(f"at {run.step:.4g}" for run in runs), "pairwise", "fitted order"]]
    for name, each in orders.items():
        rows.append([name, *map(_text, each.errors), " ".join(map(_order_text, each.pairwise)), _fitted_text(each)])
    output.print_aligned(rows)
    print(*(f"{name}: {each.remark}" for name, each in orders.items() if each.remark), *notes, *lines, sep="\n")
    return int(not passed)


def _mass(run: Run) -> dict[str, float | None]:
    return {"mass": run.figures["mass"].theirs} if "mass" in run.figures else {}


def _notes_on(runs: Sequence[Run]) -> list[str]:
    """A note that holds for every file is given once."""
    common = [note for note in runs[0].notes if all(note in run.notes for run in runs)]
    return common + [f"{run.path}: {note}" for run in runs for note in run.notes if note not in common]


def _within(run: Run, atol: float) -> _Verdict:
    """Whether no value is further off than atol. What the reference's own error could explain is forgiven, aloud."""
    errors = {name: each.error for name, each in run.figures.items() if each.is_judged and not name.endswith("L1")}
    name, worst = max(errors.items(), key=lambda item: abs(item[1].value) - item[1].of_the_reference)
    if abs(worst.value) - worst.of_the_reference > atol:
        return False, f"FAILED: an error of {abs(worst.value):.2g} ({name}) is past atol = {atol:g}"
    doubt = max(error.of_the_reference for error in errors.values())
    caveat = f", as far as a reference that may err by {doubt:.1g} can tell" * (doubt > atol)
    return True, f"passed: every value is within atol = {atol:g}{caveat}"


def _as_expected(expected: float, has_order: Mapping[str, bool | None]) -> _Verdict:
    if lower := [name for name, verdict in has_order.items() if verdict is False]:
        return False, f"FAILED: the order is below {expected:g} in {', '.join(lower)}"
    if shown := [name for name, verdict in has_order.items() if verdict]:
        return True, f"passed: an order of {expected:g} or more is shown in {', '.join(shown)}"
    return False, f"FAILED: the errors are too small beside their uncertainty to show an order of {expected:g}"


def _text(error: Error) -> str:
    if not error.noise:
        return f"{error.value:.2e}"
    if error.noise < 1e-6 or abs(error.value) + error.noise > 10:
        return f"{error.value:.2e} ± {error.noise:.1e}"
    places = 1 - math.floor(math.log10(error.noise))
    return f"{error.value:.{places}f} ± {error.noise:.{places}f}"


def _order_text(order: float | None) -> str:
    return "-" if order is None else f"{order:z.2f}"


def _fitted_text(convergence: Convergence) -> str:
    """A sample's order has its interval, rounded outwards. Without a fitted order, one end may still be known."""
    if not isinstance(convergence, SampledConvergence):
        return _order_text(convergence.order)
    low, high = convergence.interval()
    ends = [
        f"{rounded(100 * end) / 100:z.2f}"
        for rounded, end in [(math.floor, low), (math.ceil, high)]
        if abs(end) < math.inf
    ]
    if not ends:
        return "-"
    span = " to ".join(ends) if len(ends) == 2 else f"{'above' if high == math.inf else 'below'} {ends[0]}"
    return f"{_order_text(convergence.order)} (95%: {span})"


def _record(error: Error) -> dict[str, object]:
    bounds = {"rounding": error.rounding, "reference_error": error.of_the_reference}
    sampled = {"standard_error": error.noise} if error.noise else {}
    return {"error": error.value, **sampled, **bounds, "hidden_by": error.hidden_by or None}


def _order_record(convergence: Convergence) -> dict[str, object]:
    orders = {"pairwise": convergence.pairwise, "order": convergence.order}
    interval = {"interval": convergence.interval()} if isinstance(convergence, SampledConvergence) else {}
    return {"errors": [*map(_record, convergence.errors)], **orders, **interval, "remark": convergence.remark}
