"""`symentropy law`."""

from __future__ import annotations

import math
from argparse import Namespace
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.parser import parameters
from symentropy.models.catalogue import MODELS
from symentropy.models.tables import listed

_LEVELS = ("0.01", "0.05", "0.25", "0.5", "0.75", "0.95", "0.99")
_LABELS = {"std": "standard deviation", "p_negative": "P(Δs < 0)", "mgf_at_minus_one": "M(−1)"}


def run(options: Namespace) -> int:
    """Print a summary of the law, or its values at points."""
    given = parameters(options)
    points = options.at and [inputs.exact("at", point) for point in listed("at", options.at)]
    if options.digits:
        inputs.whole("digits", options.digits, 1, inputs.MAX_DIGITS)
    law = MODELS[options.model].law(given)
    reference = options.digits and law.reference(options.digits)
    if points:
        _print_values(law, reference, points, options.format)
    else:
        _print_summary(law, reference, options.format)
    return 0


def _summary(law: Any) -> dict[str, Any]:
    summary = {"mean": law.mean(), "std": law.std(), "spike": law.spike}
    is_point = law.support()[0] == law.support()[1]
    summary |= {"p_negative": 0.0 if is_point else law.cdf(0), "mgf_at_minus_one": law.mgf(-1)}
    return summary | {f"quantile_{level}": x for level, x in zip(_LEVELS, law.ppf(_LEVELS))}


def _print_summary(law: Any, reference: Any, style: str) -> None:
    summary = {name: float(value) for name, value in _summary(law).items()}
    precise = {name: str(value) for name, value in _summary(reference).items()} if reference else {}
    if style == "json":
        output.print_json({"law": law.label, **summary, **({"reference": precise} if precise else {})})
        return
    extra = {name: [precise[name]] if precise else [] for name in summary}
    if style == "csv":
        heading = ["name", "value", *["reference"] * bool(precise)]
        output.print_csv([heading, *([name, value, *extra[name]] for name, value in summary.items())])
        return
    print(law.label)
    rows = []
    for name, value in summary.items():
        # A quantile is right relative to the spread of the law, not to its own size.
        lost = math.log10(max(1, summary["std"] / abs(value))) if name.startswith("quantile") and value else 0
        rows.append([_LABELS.get(name, name.replace("_", " ")), f"{value:.{max(1, 12 - int(lost))}g}", *extra[name]])
    output.print_aligned(rows)


def _print_values(law: Any, reference: Any, points: list[inputs.Exact], style: str) -> None:
    s = inputs.points("at", points)
    columns: dict[str, list[Any]] = {"s": s.tolist()}
    for name in ("pdf", "cdf", "sf"):
        columns[name] = _correct_digits(law, name, s) if style == "text" else getattr(law, name)(s).tolist()
        if reference:
            columns[f"{name}_reference"] = [str(value) for value in getattr(reference, name)(points)]
    rows = [*zip(*columns.values())]
    if style == "json":
        output.print_json([dict(zip(columns, row)) for row in rows])
    elif style == "csv":
        output.print_csv([[*columns], *rows])
    elif reference:
        pairs = [(f"{r[0]:.15g}", name, r[i], r[i + 1]) for r in rows for i, name in enumerate(columns) if i % 2]
        output.print_aligned([("s", "", "float64", f"{reference.digits} digits"), *pairs])
    else:
        output.print_aligned([[*columns], *([f"{row[0]:.15g}", *row[1:]] for row in rows)])


def _correct_digits(law: Any, name: str, s: inputs.Floats) -> list[str]:
    """Values from their logarithms, so that none underflows, and with no more digits than are right."""
    texts = []
    for logarithm in getattr(law, f"log{name}")(s):
        if not np.isfinite(logarithm):
            texts.append(f"{np.exp(logarithm):g}")
        elif (digits := 13 - int(math.log10(max(1, abs(logarithm))))) < 2:
            texts.append(f"exp({logarithm:.12g})")
        elif abs(logarithm) < 700:
            texts.append(f"{math.exp(logarithm):.{digits}g}")
        else:
            power, rest = divmod(logarithm / math.log(10), 1)
            texts.append(f"{10**rest:.{digits - 1}g}e{power:.0f}")
    return texts
