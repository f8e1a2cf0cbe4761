"""A loop over pieces of work that each take about as long, with a forecast of the whole."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterator
from typing import TypeVar

from symentropy.progress import forecast, report

_Item = TypeVar("_Item")


def paced(items: Collection[_Item], noun: str, seconds_each: float = 0.0) -> Iterator[_Item]:
    """The items, with progress. The forecast begins as a guess, and is measured whenever twice as many are done."""
    began = time.monotonic()
    for done, item in enumerate(items):
        if len(items) > 1 and done.bit_count() <= 1:
            forecast(f"{len(items)} {noun}", len(items) * ((time.monotonic() - began) / done if done else seconds_each))
        report(noun, done, len(items))
        yield item
