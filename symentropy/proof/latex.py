"""Plain text made safe for pdflatex."""

import unicodedata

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
