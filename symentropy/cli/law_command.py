"""`symentropy law`."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.parser import parameters
from symentropy.laws import plots
from symentropy.methods.estimate import ApproximateLaw
from symentropy.models.catalogue import MODELS
from symentropy.reference.tables import listed

#: No approximate value is printed more finely than this error allows.
_FINEST = 5e-10
_LEVELS = ("0.01", "0.05", "0.25", "0.5", "0.75", "0.95", "0.99")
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
    entry, given = MODELS[options.model], parameters(options)
    points = options.at and [inputs.exact("at", point) for point in listed("at", options.at)]
    if options.digits is not None:
        inputs.whole("digits", options.digits, 1, inputs.MAX_DIGITS)
    if options.plot:
        plots.format_of(options.plot)
    law = entry.law(given, **parameters(options, "settings"))
    reference = options.digits and law.reference(options.digits)
    gap = {}
    if vars(options).get("gap"):
        gap = dict(zip(["gap", "gap_at"], entry.model(given).approximation_gap(given["y0"], given["t1"], given["t2"])))
    if points:
        # Remarks go beside a table, but must stay out of CSV and JSON.
        remarks = [f"{_LABELS[name]}: {value:.4g}" for name, value in gap.items()]
        for remark in [law.label] * (law.density == "product") + remarks:
            print(remark, file=sys.stdout if options.format == "text" else sys.stderr)
        _print_values(law, reference, points, options.format)
    else:
        _print_summary(law, reference, gap, options.format)
    if options.plot:
        law.plot(path=options.plot)
    return 0


def _summary(law: Any, approximate: bool) -> dict[str, Any]:
    summary = {"mean": law.mean(), "std": law.std()}
    summary |= dict(zip(["spike"], law.spikes)) if approximate else {"spike": law.spike}
    is_point = law.support()[0] == law.support()[1]
    summary |= {"p_negative": 0.0 if is_point else law.cdf(0), "mgf_at_minus_one": law.mgf(-1)}
    summary |= {f"quantile_{level}": x for level, x in zip(_LEVELS, law.ppf(_LEVELS))}
    if approximate:
        summary |= {"mass": law.mass, "error": law.error}
        summary |= dict(zip(["below_bins", "above_bins"], law.outside if hasattr(law, "epsilon") else ()))
    return summary


def _print_summary(law: Any, reference: Any, gap: dict[str, float], style: str) -> None:
    approximate = isinstance(law, ApproximateLaw)
    summary = {name: float(value) for name, value in (_summary(law, approximate) | gap).items()}
    precise: dict[str, Any] = {}
    if reference:
        precise = (
            {"mean": reference.mean(), "p_negative": reference.cdf(0)} if approximate else _summary(reference, False)
        )
    extra = {name: [str(precise.get(name, ""))] * bool(precise) for name in summary}
    if style == "json":
        more = {"reference": {name: str(value) for name, value in precise.items()}} if precise else {}
        output.print_json({"law": law.label, "density": law.density, **summary, **more})
    elif style == "csv":
        rows = [[name, value, *extra[name]] for name, value in summary.items()]
        output.print_csv(
            [
                ["name", "value", *["reference"] * bool(precise)],
                *rows,
                ["density", law.density, *[""] * bool(precise)],
            ]
        )
    else:
        print(law.label)
        labels = {name: _LABELS.get(name, name.replace("_", " ")) for name in summary}
        output.print_aligned(
            [[labels[name], _shown(law, name, value), *extra[name]] for name, value in summary.items()]
        )


def _within(value: float, error: float) -> str:
    """A value to as many decimals as its error leaves right."""
    if not math.isfinite(value):
        return str(value)
    places = math.floor(-math.log10(2 * error)) if 0 < error < math.inf else 0
    return f"{value:.{places}f}" if places > 0 or (error < 0.5 and value > 10) else f"{value:.3g}±{error:.1g}"


def _shown(law: Any, name: str, value: float) -> str:
    if name in ("error", "below_bins", "above_bins", "gap", "gap_at") or not math.isfinite(value):
        return f"{value:.{1 if name == 'error' else 3}g}"
    if not isinstance(law, ApproximateLaw):
        # A quantile is right relative to the spread of the law, and a subnormal has fewer digits.
        grain = max(math.ulp(0), 1e-12 * law.std() * name.startswith("quantile"))
        return f"{value:.{max(1, min(12, int(math.log10(abs(value)) - math.log10(grain) + 0.99))) if value else 1}g}"
    if name.startswith("quantile"):
        return _within(value, max(law.error_at(value), _FINEST) * max(1 / max(law.pdf(value), 1e-300), law.std() / 10))
    sizes = {"mean": law.std(), "std": 3 * law.std(), "spike": law.std(), "mgf_at_minus_one": 10}
    return _within(value, max(law.error_at(0) if name == "p_negative" else law.error, _FINEST) * sizes.get(name, 1))


def _print_values(law: Any, reference: Any, points: list[inputs.Exact], style: str) -> None:
    s = inputs.points("at", points)
    columns: dict[str, list[Any]] = {"s": s.tolist()}
    for name in ("pdf", "cdf", "sf"):
        columns[name] = _correct_digits(law, name, points) if style == "text" else getattr(law, name)(s).tolist()
        if reference and not (name == "pdf" and isinstance(law, ApproximateLaw)):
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


def _correct_digits(law: Any, name: str, points: list[inputs.Exact]) -> list[str]:
    """No more digits than are right. A Gaussian law's come from logarithms, so that none underflows."""
    s = inputs.points("at", points)
    if isinstance(law, ApproximateLaw):
        error = law._pdf_error_at if name == "pdf" else law.error_at
        errors = (max(error(x), _FINEST) if math.isfinite(x) else _FINEST for x in s)
        return [*map(_within, getattr(law, name)(s), errors)]
    function, texts = getattr(law, f"log{name}"), []
    logarithms = function(s)
    # Next to a spike it matters that a typed point is not a double.
    typed = np.array([point != x for point, x in zip(points, s.tolist())])
    with np.errstate(invalid="ignore"):
        blurs = np.fmax(
            *(np.abs(function(np.where(typed, np.nextafter(s, end), s)) - logarithms) for end in (-np.inf, np.inf))
        )
    for point, logarithm, blur in zip(points, logarithms, np.nan_to_num(blurs)):
        if blur > 1e-13 * max(1, abs(logarithm)) or (blur and np.isinf(logarithm)):
            logarithm = float(getattr(law.reference(17), f"log{name}")(point))
        if not np.isfinite(logarithm):
            texts.append(f"{np.exp(logarithm):g}")
        elif (digits := 13 - int(math.log10(max(1, abs(logarithm))))) < 3:
            texts.append(f"exp({logarithm:.12g})")
        elif abs(logarithm) < 700:
            texts.append(f"{math.exp(logarithm):.{digits}g}")
        else:
            power, rest = divmod(logarithm / math.log(10), 1)
            texts.append(f"{10**rest:.{digits - 1}g}e{power:.0f}")
    return texts
