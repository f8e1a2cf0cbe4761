"""Where claims, formulas and kernels are found: the built-in ones, and those of a user's file."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from symentropy import derivations
from symentropy.codegen.kernels import Kernel
from symentropy.errors import ParameterError
from symentropy.proof.claims import Claim, Formula
from symentropy.proof.reports import section, section_order
from symentropy.proof.sources import claims_in, load, members


def claim_sources() -> list[str]:
    """The modules that hold the built-in claims."""
    return [*derivations.sources(), "symentropy.reference.remarks"]


def in_reading_order(sources: Sequence[str]) -> list[Claim]:
    """The claims of the sources, grouped by section. Those that have no numbered section come last."""
    return sorted(
        claims_in(sources), key=lambda c: (not section_order(c.where), section_order(c.where), section(c.where))
    )


def formulas() -> dict[str, Formula]:
    """Every derived formula, by name."""
    return {each.name: each for source in derivations.sources() for each in members(load(source), Formula)}


def built_in_kernels() -> dict[str, list[Kernel]]:
    """The built-in kernels, by the name of their derivation."""
    groups = {source.rpartition(".")[2]: members(load(source), Kernel) for source in derivations.sources()}
    return {name: group for name, group in groups.items() if group}


def kernels_in(file: str) -> dict[str, list[Kernel]]:
    """The kernels of a user's file, which is run, under the file's name."""
    if not file.endswith(".py"):
        raise ParameterError(f"a derivation is a Python file, whose name ends in .py, unlike {file}")
    with redirect_stdout(sys.stderr):
        kernels = members(load(file), Kernel)
    if not kernels:
        raise ParameterError(f"there are no kernels in {file}; declare one with @kernel(...)")
    return {Path(file).stem: kernels}
