"""`symentropy audit`."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from symentropy.cli import output
from symentropy.cli.built_in import built_in_kernels, kernels_in
from symentropy.codegen.audits.findings import Finding, audit
from symentropy.codegen.kernels import Kernel, UnprovedRewrite
from symentropy.errors import ParameterError
from symentropy.progress import forecast, watched
from symentropy.workers import mapped

#: A guess for the forecast: the seconds that one of our own kernels takes, on average.
_SECONDS_EACH = 0.5


def run(options: Namespace) -> int:
    """Report each kernel's worst error. The status is 1 only if a rewrite is not proved."""
    kernels = _chosen(kernels_in(options.file) if options.file else built_in_kernels(), options.only)
    try:
        with watched():
            forecast("the audit", _SECONDS_EACH * len(kernels))
            findings = dict(zip(kernels, mapped(audit, [*kernels.values()], 1, "kernels")))
    except UnprovedRewrite as error:
        print(f"symentropy: {error}", file=sys.stderr)
        return 1
    if options.format == "json":
        output.print_json({name: [*map(_record, found)] for name, found in findings.items()})
    else:
        for name, found in findings.items():
            _print_findings(name, kernels[name], found)
        blamed = sum(any(each.is_avoidable for each in found) for found in findings.values())
        audited = sum(map(bool, findings.values()))
        print(f"{audited} of {len(kernels)} kernels audited; in {blamed}, the formula is to blame for a large error")
    return 0


def _chosen(groups: Mapping[str, Sequence[Kernel]], wanted: Sequence[str] | None) -> dict[str, Kernel]:
    kernels = {f"{source}.{kernel.name}": kernel for source, group in groups.items() for kernel in group}
    for word in wanted or []:
        if not any(word in name for name in kernels):
            raise ParameterError(f"no kernel has {word!r} in its name")
    return {name: kernel for name, kernel in kernels.items() if not wanted or any(word in name for word in wanted)}


def _print_findings(name: str, kernel: Kernel, findings: Sequence[Finding]) -> None:
    print(name)
    if not findings:
        has_matrices = any(argument.is_Matrix for argument in kernel.arguments)
        print("  not audited:", "it takes matrices" if has_matrices else "it had no value at any input that was tried")
    for finding in findings:
        print(f"  {finding.output}: {described(finding)}")


def described(finding: Finding) -> str:
    """A finding as one line."""
    error = f"{finding.ulps:.2g} ulps" if math.isfinite(finding.ulps) else "no finite value"
    place = ", ".join(f"{name} = {value!r}" for name, value in finding.at.items())
    kind = "ill-conditioned" if finding.is_ill_conditioned else "well conditioned"
    parts = [f"{error}{f' at {place}' if place else ''}", finding.cause]
    parts.append(f"the function is {kind} there (condition number {finding.condition:.2g})")
    return "; ".join(filter(None, [*parts, "the formula is to blame" if finding.is_avoidable else ""]))


def _record(finding: Finding) -> dict[str, object]:
    return asdict(finding) | {"avoidable": finding.is_avoidable, "ill_conditioned": finding.is_ill_conditioned}
