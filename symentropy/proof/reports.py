"""Outcomes as text, JSON, Markdown or LaTeX."""

from __future__ import annotations

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import groupby

from symentropy.proof.outcomes import VERDICTS, Outcome

PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb,graphicx}
\usepackage[margin=2cm]{geometry}
\newsavebox{\content}
\newcommand{\formula}[1]{\sbox{\content}{$\displaystyle #1$}\begin{center}%
\ifdim\wd\content>\linewidth\resizebox{\linewidth}{!}{\usebox{\content}}\else\usebox{\content}\fi\end{center}}
\raggedright"""

_MATHS = {
    "<": "<",
    ">": ">",
    "|": "|",
    "−": "-",
    "±": r"\pm",
    "∓": r"\mp",
    "×": r"\times",
    "→": r"\to",
    "∞": r"\infty",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "√": r"\surd",
    "∫": r"\int",
    "∂": r"\partial",
    "∇": r"\nabla",
    "′": "'",
    "⟨": r"\langle",
    "⟩": r"\rangle",
    "\\": r"\backslash",
    "{": r"\{",
    "}": r"\}",
    "~": r"\sim",
    "^": r"\hat{\ }",
}
_CAPITALS = {"GAMMA", "DELTA", "THETA", "LAMBDA", "XI", "PI", "SIGMA", "PHI", "PSI", "OMEGA"}


def escape(text: str) -> str:
    """The text with every special character spelled out, so that none of it is a command."""
    return "".join(map(_character, " ".join(text.split())))


def _character(character: str) -> str:
    if character in _MATHS:
        return f"${_MATHS[character]}$"
    if character in "#$%&_":
        return "\\" + character
    if character in "[]":
        return f"{{{character}}}"
    if character.isascii() and character.isprintable():
        return character
    form, _, plain = unicodedata.decomposition(character).partition(" ")
    if form in ("<sub>", "<super>"):
        return rf"\text{form[1:-1]}script{{{_character(chr(int(plain.split()[0], 16)))}}}"
    letter = unicodedata.name(character, "?").split()[-1].replace("LAMDA", "LAMBDA")
    if "α" <= character <= "ω" and letter != "OMICRON":
        return f"$\\{letter.lower()}$"
    if "Α" <= character <= "Ω" and letter in _CAPITALS:
        return f"$\\{letter.title()}$"
    unaccented = unicodedata.normalize("NFD", character)[0]
    return unaccented if unaccented.isascii() and unaccented.isalpha() else f"(U+{ord(character):04X})"


def section(where: str) -> str:
    """The part of a claim's place before its first comma."""
    return where.split(",")[0] or "Claims"


def section_order(where: str) -> list[int]:
    """A sort key that puts Section 3.1 before Section 3.1.2 and Section 10."""
    return [int(number) for number in re.findall(r"\d+", section(where))]


def total(outcomes: Sequence[Outcome]) -> str:
    """The one-line summary."""
    counts = Counter(outcome.verdict for outcome in outcomes)
    tally = ", ".join(f"{counts[v]} {v}" for v in (*VERDICTS, "error", "timeout") if v in VERDICTS or counts[v])
    errata = sum(outcome.erratum for outcome in outcomes)
    surprises = sum(not outcome.as_expected for outcome in outcomes)
    ending = f"{surprises} NOT AS EXPECTED" if surprises else "all as expected"
    claims = f"{len(outcomes)} claim{'' if len(outcomes) == 1 else 's'}"
    return f"{claims}: {tally} ({errata} errat{'um' if errata == 1 else 'a'}); {ending}"


def _remarks(outcome: Outcome) -> str:
    remarks = [outcome.where.partition(",")[2].strip(), outcome.scope, "erratum" * outcome.erratum]
    if not outcome.as_expected:
        remarks.append(f"FAILED, expected {outcome.expected}")
    return "; ".join(filter(None, [*remarks, outcome.detail]))


def _support(outcome: Outcome) -> dict[str, str]:
    """What the verdict rests on, by labels."""
    texts = {"rests on": ", ".join(outcome.rests_on), "trusts": "; ".join(outcome.trusts), "tried": outcome.tried}
    return {label: text for label, text in texts.items() if text}


def _in_full(outcome: Outcome) -> str:
    return "; ".join(
        filter(None, [_remarks(outcome), *(f"{label}: {text}" for label, text in _support(outcome).items())])
    )


def text_lines(outcomes: Iterable[Outcome]) -> Iterator[str]:
    """The text report, a line at a time as the outcomes arrive."""
    seen = []
    for heading, group in groupby(outcomes, lambda outcome: section(outcome.where)):
        yield heading
        for outcome in group:
            seen.append(outcome)
            yield f"  {outcome.verdict:8}{outcome.name:54} {_remarks(outcome)}".rstrip()
            if outcome.printed and outcome.corrected:
                yield f"{'':12}{outcome.description}"
                yield f"{'':12}printed:   {outcome.printed.text}"
                yield f"{'':12}corrected: {outcome.corrected.text}"
            if outcome.witness:
                yield f"{'':12}witness:   {outcome.witness}"
            for label, text in _support(outcome).items():
                yield f"{'':12}{label + ':':11}{text}"
    yield total(seen)


def as_text(outcomes: Sequence[Outcome]) -> str:
    """The text report, whole."""
    return "\n".join(text_lines(outcomes)) + "\n"


def as_json(outcomes: Sequence[Outcome]) -> str:
    """A list with one object for each claim."""
    return json.dumps([asdict(outcome) for outcome in outcomes], indent=1) + "\n"


def markdown_escape(text: str) -> str:
    """Text that Markdown shows as it is, also in a table."""
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_|$\[\]#])", r"\\\1", text)


def claim_markdown(outcome: Outcome) -> str:
    """One claim in full, with the printed form, the corrected form and the witness of an erratum."""
    parts = [f"**{outcome.verdict}**: {markdown_escape(f'{outcome.name} ({outcome.where})')}"]
    parts += [markdown_escape(text) for text in (outcome.description, outcome.detail, outcome.tried) if text]
    if outcome.printed and outcome.corrected:
        parts += ["Printed:", f"$$\n{outcome.printed.latex}\n$$"]
        parts += ["Corrected:", f"$$\n{outcome.corrected.latex}\n$$"]
    if outcome.witness:
        parts.append(f"Witness: {markdown_escape(str(outcome.witness))}.")
    return "\n\n".join(parts) + "\n"


def as_markdown(outcomes: Sequence[Outcome]) -> str:
    """A table for each section, followed by its refutations in full."""
    lines = ["# Verification report", "", total(outcomes), ""]
    for heading, grouped in groupby(outcomes, lambda outcome: section(outcome.where)):
        group = list(grouped)
        lines += [f"## {markdown_escape(heading)}", "", "| claim | verdict | remarks |", "| --- | --- | --- |"]
        lines += [f"| {markdown_escape(o.name)} | {o.verdict} | {markdown_escape(_in_full(o))} |" for o in group]
        lines += ["", *(claim_markdown(outcome) for outcome in group if outcome.witness)]
    return "\n".join(lines)


def as_latex(outcomes: Sequence[Outcome]) -> str:
    """A whole document, for pdflatex."""
    lines = [PREAMBLE, r"\begin{document}", r"\section*{Verification report}", escape(total(outcomes))]
    for heading, group in groupby(outcomes, lambda outcome: section(outcome.where)):
        lines += [rf"\subsection*{{{escape(heading)}}}", r"\begin{description}"]
        for outcome in group:
            remarks = f"({escape(_in_full(outcome))})" if _in_full(outcome) else ""
            lines.append(rf"\item[{outcome.verdict}] \texttt{{{escape(outcome.name)}}} {remarks}")
            lines.append(escape(outcome.description) + r"\par")
            if outcome.printed and outcome.corrected:
                lines.append(rf"Printed: \formula{{{outcome.printed.latex}}}")
                lines.append(rf"Corrected: \formula{{{outcome.corrected.latex}}}")
            if outcome.witness:
                lines.append(f"Witness: {escape(str(outcome.witness))}.")
        lines.append(r"\end{description}")
    return "\n".join([*lines, r"\end{document}", ""])
