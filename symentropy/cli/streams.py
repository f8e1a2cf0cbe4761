"""Output on a stream whose encoding lacks Greek, as a Windows pipe's does."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata

_HANDLER = "symentropy.spelled_out"
#: Formats that a program will read, or that will be saved as a file.
_DOCUMENTS = ("csv", "json", "markdown", "latex", "c")
_SIGNS = {
    **{
        "−": "-",
        "–": "-",
        "×": "x",
        "·": "*",
        "⋅": "*",
        "∗": "*",
        "÷": "/",
        "¡": "!",
        "±": "+/-",
        "∓": "-/+",
        "⁄": "/",
        "′": "'",
        "″": "''",
    },
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≪": "<<", "≈": "~", "∝": "~", "→": "->", "▸": ">", "⟨": "<", "⟩": ">"},
    **{"∞": "inf", "√": "sqrt ", "∫": "integral ", "∂": "d", "∇": "grad ", "ᵀ": "^T", "∘": " o "},
}


def prepare_streams(style: str = "text") -> None:
    """A document is always written in UTF-8. Text keeps the stream's encoding, and spells out what that lacks."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_document = stream is sys.stdout and style in _DOCUMENTS
            stream.reconfigure(encoding="utf-8" if is_document else stream.encoding, errors=_HANDLER)


def as_printed(text: str) -> str:
    """Text as stdout will show it, so that its width is known."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text if text.isascii() else text.encode(encoding, _HANDLER).decode(encoding)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    spelled = "".join(map(_spelled, error.object[error.start : error.end]))
    # Δs becomes "Delta s", and θ₁ "theta_1".
    runs_on = spelled[-1:].isalpha() and error.object[error.end : error.end + 1].isalpha()
    return (f"{spelled} " if runs_on else spelled), error.end


def _spelled(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and "LETTER" in name:
        letter = name.partition("LETTER ")[2].split()[0].replace("LAMDA", "LAMBDA")
        return letter.title() if "CAPITAL" in name else letter.lower()
    if unicodedata.combining(character):
        return ""
    parts = unicodedata.normalize("NFKD", character)
    if parts == character:
        return character if character.isascii() else "?"
    position = "_" if "SUBSCRIPT" in name else "^" if "SUPERSCRIPT" in name else ""
    return position + "".join(map(_spelled, parts))
