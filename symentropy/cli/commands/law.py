"""`symentropy law`."""

from __future__ import annotations

import math
import os
import sys
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.model_files import model_parameters
from symentropy.cli.moments_output import print_moments
from symentropy.cli.parser import parameters
from symentropy.errors import ParameterError
from symentropy.files import csv_text
from symentropy.inputs import Exact
from symentropy.laws.model_law import ModelLaw
from symentropy.laws.position_law import Moments, PositionLaw
from symentropy.models.catalogue import MODELS
from symentropy.models.questions import is_long_time, quantity_in
from symentropy.points import rounded_points

_LABELS = {
    "std": "standard deviation",
    "p_negative": "P(Δs < 0)",
    "mgf_at_minus_one": "M(−1)",
    "atom": "likeliest atom",
    "atom_probability": "its probability",
    "mass": "raw mass",
    "error": "error of the cdf, about",
    "below_bins": "probability below the bins",
    "above_bins": "probability above the bins",
    "gap": "largest gap, product to exact cdf",
    "gap_at": "largest gap is at",
}
#: A figure that a summary has if its M(−1) was not computed from the law.
_FROM_THE_THEOREM = "mgf_at_minus_one_is_from_the_theorem"


def run(options: Namespace) -> int:
    """Print a summary of the law, or its values at points."""
    given = model_parameters(options)
    points, tilts = _points("at", options.at), _points("scgf", options.scgf)
    _check_flags(options, given)
    law = MODELS[options.model].law(given, **parameters(options, "settings"))
    if isinstance(law, Moments):
        if flags := [name for name in ("at", "digits", "plot", "to_c") if vars(options)[name]]:
            raise ParameterError(f"--{flags[0].replace('_', '-')} needs a law on the line, but {law.why_no_law}")
        print_moments(law, options.format)
        return 0
    reference = law.reference(options.digits) if options.digits else None
    if is_long_time(given):
        from symentropy.cli.long_time_output import print_long_time  # it brings in SciPy's optimiser

        asked = {name: each for name, each in [("rate_function", points), ("scgf", tilts)] if each}
        print_long_time(law, reference, asked, options.format)
    else:
        _print_law(law, reference, points, _gap(options, given), options.format)
    if options.plot:
        law.plot(path=options.plot, **({"log": True} if options.log else {}))
    if options.to_c:
        _write_c(law, *os.path.split(options.to_c), options.format)
    return 0


def _write_c(law: ModelLaw | PositionLaw, directory: str, name: str, style: str) -> None:
    from symentropy.laws.to_c import state_to_c

    if isinstance(law, PositionLaw):
        header, source = state_to_c(law._state._distribution, law.ppf, law.label, directory, name)
    else:
        header, source = law.to_c(directory, name)
    print(f"wrote {header} and {source}", file=sys.stdout if style == "text" else sys.stderr)


def _points(name: str, words: list[str] | None) -> list[Exact]:
    return [inputs.exact(name, point) for point in inputs.listed(name, words or [])]


def _check_flags(options: Namespace, given: Mapping[str, object]) -> None:
    """Refuse, before any work, a flag that is wrong or does not apply."""
    has_gap = vars(options).get("gap")
    if has_gap and quantity_in(given) != "entropy":
        raise ParameterError("--gap is for the entropy, since the paper's approximation gives nothing else")
    if has_gap and given.get("kind") in ("medium", "housekeeping"):
        raise ParameterError(f"--gap is for the paper's entropy, and not for the kind {given['kind']}")
    if is_long_time(given) and (has_gap or options.log):
        raise ParameterError(f"--{'gap' if has_gap else 'log'} is for a law over a window, and not for --long-time")
    if options.scgf and not is_long_time(given):
        raise ParameterError("--scgf is for --long-time")
    if options.digits is not None:
        inputs.whole("digits", options.digits, 1, inputs.MAX_DIGITS)
    if options.plot:
        from symentropy.laws.plots import format_of

        format_of(options.plot)
    if options.to_c is not None:
        _check_to_c(options, given)


def _check_to_c(options: Namespace, given: Mapping[str, object]) -> None:
    from symentropy.laws.to_c import checked_paths

    if is_long_time(given):
        raise ParameterError("--to-c is for a law over a window, and not for --long-time")
    checked_paths(*os.path.split(options.to_c))
    if quantity_in(given) == "position":
        MODELS[options.model].check(given)
        if MODELS[options.model].model(given).dimension > 1:
            raise ParameterError("--to-c needs a law on the line, but the state has several coordinates")


def _gap(options: Namespace, given: Mapping[str, object]) -> dict[str, float]:
    if not vars(options).get("gap"):
        return {}
    question = MODELS[options.model].question(given)
    return dict(zip(["gap", "gap_at"], question.model.approximation_gap(given["y0"], **question.times)))


def _print_law(
    law: ModelLaw | PositionLaw, reference: object, points: list[Exact], gap: dict[str, float], style: str
) -> None:
    if points:
        # Remarks go beside a table, but must stay out of CSV and JSON.
        remarks = [f"{_LABELS[name]}: {value:.4g}" for name, value in gap.items()]
        for remark in [law.label, *remarks] if law.density == "product" else remarks:
            print(remark, file=sys.stdout if style == "text" else sys.stderr)
        _print_values(law, reference, points, style)
    else:
        _print_summary(law, reference, gap, style)


def _print_summary(law: ModelLaw | PositionLaw, reference: object, gap: dict[str, float], style: str) -> None:
    readout = law.readout()
    summary = {name: value if value is True else float(value) for name, value in (readout.summary() | gap).items()}
    precise = {name: str(value) for name, value in readout.precise_summary(reference).items()} if reference else {}
    beside = {name: [precise.get(name, "")] if precise else [] for name in [*summary, "density"]}
    if style == "json":
        more = {"reference": precise} if precise else {}
        output.print_json({"law": law.label, "density": law.density, **summary, **more})
    elif style == "csv":
        heading = ["name", "value", "reference"] if precise else ["name", "value"]
        rows = [[name, value, *beside[name]] for name, value in {**summary, "density": law.density}.items()]
        sys.stdout.write(csv_text([heading, *rows]))
    else:
        if summary.pop(_FROM_THE_THEOREM, False):
            beside["mgf_at_minus_one"].append("(the fluctuation theorem's value, and no check)")
        labels = {name: _LABELS.get(name, name.replace("_", " ")).replace("Δs", law.symbol) for name in summary}
        if law.density == "product":
            labels["error"] = "error of the cdf, without the approximation's"

        def text(name: str, value: float) -> str:
            return f"{value:.3g}" if name in gap or not math.isfinite(value) else readout.figure_text(name, value)

        print(law.label)
        output.print_aligned([labels[name], text(name, value), *beside[name]] for name, value in summary.items())


def _print_values(law: ModelLaw | PositionLaw, reference: Any, points: list[Exact], style: str) -> None:
    readout, s = law.readout(), rounded_points("at", points)
    columns = {"s": s.tolist()}
    for name in ("pdf", "cdf", "sf"):
        columns[name] = readout.value_texts(name, points) if style == "text" else getattr(law, name)(s).tolist()
        if reference and name in readout.referenced:
            columns[f"{name}_reference"] = [str(value) for value in getattr(reference, name)(points)]
    records = [dict(zip(columns, row)) for row in zip(*columns.values())]
    if style == "json":
        output.print_json(records)
    elif style == "csv":
        sys.stdout.write(csv_text([columns, *zip(*columns.values())]))
    elif reference:
        lines = [
            (f"{r['s']:.15g}", q, r[q], r.get(f"{q}_reference", "")) for r in records for q in ("pdf", "cdf", "sf")
        ]
        output.print_aligned([("s", "", "float64", f"{reference.digits} digits"), *lines])
    else:
        output.print_aligned([[*columns], *([f"{r['s']:.15g}", r["pdf"], r["cdf"], r["sf"]] for r in records)])
