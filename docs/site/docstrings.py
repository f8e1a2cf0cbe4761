"""From a docstring to Markdown. Ours have NumPy's headings, but put a parameter's meaning where NumPy puts its type."""

import re
import textwrap

_HEADING = re.compile(r"(.+)\n-{3,}\n")


def escaped(text: str) -> str:
    """Prose in which *, _, [ and < stand for themselves, as they do in a formula. Code in backticks is left alone."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [re.sub(r"([\\*_\[\]])", r"\\\1", each).replace("<", "&lt;") for each in parts[::2]]
    return "".join(parts)


def _parameter(item: str) -> str:
    """One item of a list, from "names : meaning" or "names : type", and the indented lines that follow."""
    first, *rest = (line.strip() for line in item.splitlines())
    names, _, after = first.partition(" : ")
    is_a_type = after and rest and rest[0][0].isupper() and not re.search(r"[.,;]( |$)", after.replace(", ", " "))
    meaning = " ".join([f"({after})" if is_a_type else after, *rest]).strip()
    return f"- `{names}`" + f": {escaped(meaning)}" * bool(meaning)


def _paragraph(text: str) -> str:
    if heading := _HEADING.match(text):
        body = text[heading.end() :]
        if heading[1] == "Parameters":
            return "**Parameters**\n\n" + "\n".join(map(_parameter, re.split(r"\n(?=\S)", body)))
        return f"**{heading[1]}**\n\n{_paragraph(body)}"
    if text.startswith(">>>"):
        return f"```pycon\n{text}\n```"
    if text.startswith("    "):
        return f"```text\n{textwrap.dedent(text)}\n```"
    return escaped(text)


def markdown(docstring: str) -> str:
    return "\n\n".join(map(_paragraph, re.split(r"\n{2,}", docstring)))
