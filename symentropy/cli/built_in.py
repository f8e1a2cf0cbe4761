"""Where the built-in claims and formulas are found."""

from __future__ import annotations

from collections.abc import Sequence

from symentropy import derivations
from symentropy.proof.claims import Claim, Formula
from symentropy.proof.reports import section, section_order
from symentropy.proof.sources import claims_in, load, members


def claim_sources() -> list[str]:
    """The modules that hold the built-in claims."""
    return [*derivations.sources(), "symentropy.reference.remarks"]


def in_reading_order(sources: Sequence[str]) -> list[Claim]:
    """The claims of the sources, grouped by section. Those that have no numbered section come last."""
    return sorted(
        claims_in(sources),
        key=lambda c: (not section_order(c.where), section_order(c.where), section(c.where)),
    )


def formulas() -> dict[str, Formula]:
    """Every derived formula, by name."""
    return {each.name: each for source in derivations.sources() for each in members(load(source), Formula)}
