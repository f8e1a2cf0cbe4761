"""The progress of a simulation, with a forecast of its time."""

from __future__ import annotations

import time

from symentropy.progress import forecast, report

#: Guess, in seconds: after so long the pace is known better than it was guessed. It is measured again at each doubling.
_SETTLED = 0.5


class Pace:
    """Work that is guessed to take so many seconds. The guess cannot know how far the steps will have to shrink."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._done, self._began, self._due = seconds, 0.0, time.monotonic(), _SETTLED
        forecast("simulating", seconds)

    def tell(self, part: float, share: float) -> None:
        """Say that a share is done of the current part, which was guessed to take `part` seconds."""
        done, elapsed = (self._done + part * share) / self._seconds, time.monotonic() - self._began
        if elapsed > self._due and done > 0:
            self._due = 2 * elapsed
            forecast("simulating", elapsed / done - elapsed)
        report("per cent", int(100 * done), 100)

    def finish(self, part: float) -> None:
        """Count a part as done."""
        self._done += part
