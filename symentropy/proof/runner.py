"""Deciding many claims, in worker processes, so that none can stop or stall the others."""

from __future__ import annotations

import multiprocessing
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from symentropy.errors import WorkerLost
from symentropy.proof.claims import Claim
from symentropy.proof.outcomes import Outcome, decide, outcome_of
from symentropy.proof.sources import claims_in
from symentropy.workers import follow_parent, usual_jobs

#: The default limit on one claim, in seconds: many times what the slowest of ours takes.
TIME_LIMIT = 60.0
#: The seconds between two looks at the deadlines, which only affect how promptly one is enforced.
_TICK = 0.1


def run(
    sources: Sequence[str], claims: Sequence[Claim], time_limit: float = TIME_LIMIT, jobs: int | None = None
) -> Iterator[Outcome]:
    """The outcome of each claim of the sources, in order, as soon as it is known."""
    waiting = list(reversed(claims))
    workers = [_Worker(sources) for _ in claims[: jobs or usual_jobs()]]
    finished: dict[str, Outcome] = {}
    try:
        for claim in claims:
            while claim.name not in finished:
                for worker in workers:
                    if worker.is_idle and waiting:
                        worker.give(waiting.pop(), time_limit)
                wait([worker.pipe for worker in workers if not worker.is_idle], timeout=_TICK)
                for worker in workers:
                    if outcome := worker.collect(time_limit):
                        finished[outcome.name] = outcome
            yield finished[claim.name]
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process that decides one claim at a time, and is replaced if it overruns or dies."""

    def __init__(self, sources: Sequence[str]) -> None:
        self.sources = sources
        self.claim: Claim | None = None
        self.deadline = 0.0
        self.start()

    def start(self) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=_serve, args=(self.sources, theirs), daemon=True)
        self.process.start()
        theirs.close()
        #: True until the worker says that it is ready. Workers load together, and no claim is charged for that.
        self.is_loading = True

    @property
    def is_idle(self) -> bool:
        return self.claim is None and not self.is_loading

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def give(self, claim: Claim, time_limit: float) -> None:
        self.claim, self.deadline = claim, time.monotonic() + time_limit
        with suppress(ConnectionError):  # if it has died, `collect` will say so
            self.pipe.send(claim.name)

    def collect(self, time_limit: float) -> Outcome | None:
        if self.is_loading and self.pipe.poll():
            self._greet()
        if self.claim is None or not (self.pipe.poll() or time.monotonic() > self.deadline):
            return None
        claim, self.claim = self.claim, None
        outcome = outcome_of(claim, "timeout", f"no verdict within the time limit of {time_limit:g} s")
        if self.pipe.poll():
            try:
                answer: Outcome = self.pipe.recv()
                return answer
            except (EOFError, OSError):
                outcome = outcome_of(claim, "error", "the process that ran it died")
        self.stop()
        self.start()
        return outcome

    def _greet(self) -> None:
        try:
            self.pipe.recv()
        except (EOFError, OSError):
            raise WorkerLost("a worker process died while it was loading the claims") from None
        self.is_loading = False


def _serve(sources: Sequence[str], pipe: Connection) -> None:
    follow_parent()
    sys.stdout = sys.stderr  # a claim's own printing must not reach the report
    claims = {claim.name: claim for claim in claims_in(sources)}
    pipe.send(None)
    with suppress(EOFError, ConnectionError):  # the parent has gone
        while True:
            pipe.send(decide(claims[pipe.recv()]))
