"""The pages of the manual that are generated from the derivations."""

from __future__ import annotations

import re

import sympy as sp

from symentropy.cli.built_in import claim_sources, formulas, in_reading_order
from symentropy.codegen.tree import MARK
from symentropy.derivations import contents
from symentropy.progress import forecast, watched
from symentropy.proof.claims import Claim
from symentropy.proof.outcomes import Assertion, Fact, decide, grounds
from symentropy.proof.reports import claim_markdown, markdown_escape

#: A guess for the forecast: the seconds to state a claim and, if it is an erratum, to judge it, on average.
_SECONDS_EACH = 0.12
_BANNER = f"<!-- {MARK}. Do not edit. -->"
_TRUSTED = """Every claim trusts [the prover's own rules](proofs.md#what-proved-rests-on), and the SymPy that computes
its sides: `diff`, `subs`, `factor`, `solve`, `series`, `limit`, `integrate`, and the algebra of explicit matrices.
Some also need one of these theorems or definitions, to get from their statement to their words."""


def generated_pages() -> dict[str, str]:
    """The text of each page, by its name."""
    claims = in_reading_order(claim_sources())
    with watched():
        forecast("the pages of the manual", _SECONDS_EACH * len(claims))
        pages = {"errata.md": _errata(claims), "formulas.md": _formulas(), "claims.md": _map(claims)}
    return {name: "\n\n".join([_BANNER, *parts]) + "\n" for name, parts in pages.items()}


def _errata(claims: list[Claim]) -> list[str]:
    parts = [
        "# Errata",
        f"Misprints in {contents.CITATION}. They refer to the authors' LaTeX text that we worked from;\n"
        "the journal's version may differ, in its errors and in its numbering.\n"
        "In the formulas, r = √q. Each witness compares the derived value (left) with the printed one (right).\n"
        "`symentropy verify` refutes each printed form, and verifies its correction.",
    ]
    for number, claim in enumerate((claim for claim in claims if claim.erratum), 1):
        parts += [f"## {number}. {claim.where}", claim_markdown(decide(claim)).strip()]
    return [
        *parts,
        "## Slips of notation",
        "These cannot be put as statements, so they have no claim.",
        "\n".join(f"- {slip}" for slip in contents.SLIPS),
    ]


def _formulas() -> list[str]:
    parts = [
        "# Formulas",
        "Each is computed in `derivations/`, and `symentropy show NAME` prints it. Here r = √q = exp(−θκt).",
    ]
    for name, formula in formulas().items():
        parts += [
            f"## `{name}`",
            markdown_escape(formula.description),
            f"$$\n{sp.latex(formula.expression)}\n$$",
        ]
    return parts


def _named(ground: Assertion | Fact) -> str:
    return markdown_escape(ground.name) if isinstance(ground, Fact) else f"`{ground.name}`"


def _map(claims: list[Claim]) -> list[str]:
    numbered = ["| in the paper | claims, or why there is none |", "| --- | --- |"]
    for item in contents.NUMBERED:
        names = [f"`{c.name}`" for c in claims if re.search(rf"{re.escape(item)}(?!\d)", c.where)]
        numbered.append(f"| {item} | {', '.join(names) or contents.WITHOUT_CLAIM[item]} |")
    listing = ["| claim | place | verdict | what it says | what it rests on |", "| --- | --- | --- | --- | --- |"]
    rests_on = {claim: grounds(claim) for claim in claims}
    for claim in claims:
        says = markdown_escape(claim.description + (f" Scope: {claim.scope}." if claim.scope else ""))
        support = ", ".join(map(_named, rests_on[claim]))
        listing.append(f"| `{claim.name}` | {claim.where} | {claim.expected} | {says} | {support} |")
    facts = sorted(
        {each for found in rests_on.values() for each in found if isinstance(each, Fact)}, key=lambda f: f.name.lower()
    )
    trusted = [f"- **{markdown_escape(fact.name)}.** {markdown_escape(fact.text)}" for fact in facts]
    introduction = f"What `symentropy verify` establishes about {contents.CITATION}."
    return [
        "# Claims",
        introduction,
        "## Facts that are trusted without proof",
        _TRUSTED,
        "\n".join(trusted),
        "## By number",
        "\n".join(numbered),
        "## Every claim",
        "\n".join(listing),
    ]
