"""A line of text, cut into cells. Python's csv module refuses long cells, and knows nothing of lists."""

from __future__ import annotations

import re
from functools import cache

#: In the order in which they are tried. A space stands for any run of blanks.
SEPARATORS = ("\t", ";", ",", "|", " ")

_QUOTED = r'"(?:[^"]|"")*+"'
#: A list, or a list of lists.
_LIST = r"\[(?:[^\[\]]|\[[^\[\]]*+\])*+\]"


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    if separator == " ":
        return re.compile(rf"({_QUOTED}|{_LIST}|\S+)")
    mark = re.escape(separator)
    return re.compile(rf"(?:^|{mark}) *+((?:{_QUOTED}|{_LIST})?+[^{mark}]*+)")


def split_cells(line: str, separator: str) -> list[str]:
    """The cells, without their padding and quotes. A separator within quotes or square brackets parts nothing."""
    if separator == "|":  # Markdown has one at each end too
        line = line.strip().removeprefix("|").removesuffix("|")
    if line.startswith(separator) and separator != " ":
        line = f" {line}"  # or the empty first cell would take its neighbour's separator
    return [_unquoted(cell.strip()) for cell in _cell_pattern(separator).findall(line)]


def _unquoted(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        cell = cell[1:-1].replace('""', '"')
    if cell.startswith('="') and cell.endswith('"'):  # how a spreadsheet is told to keep a number as text
        cell = cell[2:-1]
    return cell.strip().strip("'").strip()
