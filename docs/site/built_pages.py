"""The pages that exist only in the site: the API reference, the command-line reference and a copy of the README."""

import argparse
import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import inventory
from docstrings import escaped

from symentropy.cli.parser import _parser

_README = Path(__file__).parents[2] / "README.md"
_ENTRY = """::: {path}
    options:
      toc_label: {label}
      members: [{members}]"""


def _api_page(page: str, title: str) -> str:
    parts = [f"# {title}"]
    for entry in inventory.entries():
        if entry.page == page:
            label = entry.name if inspect.ismodule(entry.value) else entry.name.rpartition(".")[2]
            members = ", ".join(f'"{name}"' for name in inventory.members(entry.value))
            parts.append(_ENTRY.format(path=entry.path, label=label, members=members))
    return "\n\n".join(parts)


def _flag(action: argparse.Action) -> str:
    if action.choices:
        value = "|".join(action.choices)
    else:
        value = "" if action.nargs == 0 else action.metavar or action.dest.upper()
    words = [", ".join(action.option_strings), *([value] if isinstance(value, str) else value)]
    meaning = (action.help or "").replace("%%", "%")
    return f"- `{' '.join(filter(None, words))}`" + f": {escaped(meaning)}" * bool(meaning)


def _subcommands(parser: argparse.ArgumentParser) -> list[argparse.ArgumentParser]:
    choosers = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    return [each for chooser in choosers for each in chooser.choices.values()]


def _flags(parser: argparse.ArgumentParser) -> list[str]:
    left_out = argparse._HelpAction | argparse._SubParsersAction
    return [
        _flag(each) for each in parser._actions if not isinstance(each, left_out) and each.help != argparse.SUPPRESS
    ]


def _command(parser: argparse.ArgumentParser, depth: int, shown: list[str]) -> Iterator[str]:
    """A command and those below it. A flag that all of those take is listed once, above them."""
    below = _subcommands(parser)
    shared = [flag for flag in _flags(below[0]) if all(flag in _flags(each) for each in below)] if below else []
    yield f"{'#' * depth} {parser.prog}"
    yield escaped(parser.description)
    yield "\n".join(flag for flag in dict.fromkeys(_flags(parser) + shared) if flag not in shown)
    yield f"```text\n{parser.epilog}\n```" * bool(parser.epilog)
    for each in below:
        yield from _command(each, depth + 1, shared)


def built_pages() -> dict[str, str]:
    """The Markdown of each page, by its file's name."""
    pages = {page: _api_page(page, title) for page, title in inventory.PAGES.values()}
    pages["commands.md"] = "\n\n".join(_command(_parser(), 1, []))
    pages["readme.md"] = re.sub(r"\]\(docs/", "](", _README.read_text("utf-8"))
    return pages
