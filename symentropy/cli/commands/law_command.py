"""`symentropy law`."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from typing import Any

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.model_flags import model_parameters
from symentropy.cli.parser import parameters
from symentropy.errors import ParameterError
from symentropy.inputs import Exact
from symentropy.laws.model_law import ModelLaw
from symentropy.models.catalogue import MODELS
from symentropy.points import rounded_points
from symentropy.reference.grids import listed

_LABELS = {
    "std": "standard deviation",
    "p_negative": "P(Δs < 0)",
    "mgf_at_minus_one": "M(−1)",
    "mass": "raw mass",
    "error": "error of the cdf, about",
    "below_bins": "probability below the bins",
    "above_bins": "probability above the bins",
    "gap": "largest gap, product to exact cdf",
    "gap_at": "largest gap is at",
}


def run(options: Namespace) -> int:
    """Print a summary of the law, or its values at points."""
    entry = MODELS[options.model]
    given = model_parameters(options)
    points = options.at and [inputs.exact("at", point) for point in listed("at", options.at)]
    if vars(options).get("gap") and given.get("of", "entropy") != "entropy":
        raise ParameterError("--gap is for the entropy, since the paper's approximation gives nothing else")
    if options.digits is not None:
        inputs.whole("digits", options.digits, 1, inputs.MAX_DIGITS)
    if options.plot:
        from symentropy.laws.plots import format_of

        format_of(options.plot)
    law = entry.law(given, **parameters(options, "settings"))
    reference = options.digits and law.reference(options.digits)
    gap = {}
    if vars(options).get("gap"):
        gap = dict(zip(["gap", "gap_at"], entry.model(given).approximation_gap(given["y0"], given["t1"], given["t2"])))
    if points:
        # Remarks go beside a table, but must stay out of CSV and JSON.
        remarks = [f"{_LABELS[name]}: {value:.4g}" for name, value in gap.items()]
        for remark in [law.label, *remarks] if law.density == "product" else remarks:
            print(remark, file=sys.stdout if options.format == "text" else sys.stderr)
        _print_values(law, reference, points, options.format)
    else:
        _print_summary(law, reference, gap, options.format)
    if options.plot:
        law.plot(path=options.plot, log=options.log)
    return 0


def _print_summary(law: ModelLaw, reference: Any, gap: dict[str, float], style: str) -> None:
    readout = law.readout()
    summary = {name: float(value) for name, value in (readout.summary() | gap).items()}
    precise = {name: str(value) for name, value in readout.precise_summary(reference).items()} if reference else {}

    def beside(name: str) -> list[str]:
        return [precise.get(name, "")] if precise else []

    def text(name: str, value: float) -> str:
        return f"{value:.3g}" if name in gap or not math.isfinite(value) else readout.figure_text(name, value)

    if style == "json":
        more = {"reference": precise} if precise else {}
        output.print_json({"law": law.label, "density": law.density, **summary, **more})
    elif style == "csv":
        heading = ["name", "value", "reference"] if precise else ["name", "value"]
        cells = {**summary, "density": law.density}
        output.print_csv([heading, *([name, value, *beside(name)] for name, value in cells.items())])
    else:
        print(law.label)
        labels = {name: _LABELS.get(name, name.replace("_", " ")).replace("Δs", law.symbol) for name in summary}
        if law.density == "product":
            labels["error"] = "error of the cdf, without the approximation's"
        output.print_aligned([[labels[name], text(name, value), *beside(name)] for name, value in summary.items()])


def _print_values(law: ModelLaw, reference: Any, points: list[Exact], style: str) -> None:
    readout, s = law.readout(), rounded_points("at", points)
    columns: dict[str, list[Any]] = {"s": s.tolist()}
    for name in ("pdf", "cdf", "sf"):
        columns[name] = readout.value_texts(name, points) if style == "text" else getattr(law, name)(s).tolist()
        if reference and name in readout.referenced:
            columns[f"{name}_reference"] = [str(value) for value in getattr(reference, name)(points)]
    records = [dict(zip(columns, row)) for row in zip(*columns.values())]
    if style == "json":
        output.print_json(records)
    elif style == "csv":
        output.print_csv([[*columns], *([*record.values()] for record in records)])
    elif reference:
        lines = [
            (f"{r['s']:.15g}", q, r[q], r.get(f"{q}_reference", "")) for r in records for q in ("pdf", "cdf", "sf")
        ]
        output.print_aligned([("s", "", "float64", f"{reference.digits} digits"), *lines])
    else:
        output.print_aligned([[*columns], *([f"{r['s']:.15g}", r["pdf"], r["cdf"], r["sf"]] for r in records)])
