"""Deciding many claims, in worker processes, so that none can stop or stall the others.

A claim is charged for its processor time, which its worker reports as it goes, so a busy machine changes no verdict.
"""

from __future__ import annotations

import multiprocessing
import sys
import threading
import time
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from symentropy.errors import WorkerLost
from symentropy.proof.claims import Claim
from symentropy.proof.outcomes import Outcome, decide, outcome_of
from symentropy.proof.sources import claims_in
from symentropy.workers import follow_parent, most_jobs, usual_jobs

#: The default limit on one claim, in seconds of processor time: several times what the slowest of ours takes.
TIME_LIMIT = 60.0
#: A limit: the prover gets this share of a claim's time, so that it can end with a check before its worker is stopped.
_PROVERS_SHARE = 0.9
#: The seconds between two reports of a worker's time, which only affect how promptly a limit is enforced.
_TICK = 0.1
#: A limit: a claim that uses less processor time than this, in seconds, while its whole limit passes is asleep.
_ASLEEP = 0.002
#: A limit: in one long call of compiled code a worker cannot report. It is taken to get this share of a processor.
_SILENT_SHARE = 1 / 5


def run(
    sources: Sequence[str], claims: Sequence[Claim], time_limit: float = TIME_LIMIT, jobs: int | None = None
) -> Generator[Outcome, None, None]:
    """The outcome of each claim of the sources, in order, as soon as it is known."""
    waiting = list(reversed(claims))
    workers = [_Worker(sources, time_limit) for _ in claims[: min(jobs or usual_jobs(), most_jobs())]]
    finished: dict[str, Outcome] = {}
    try:
        for claim in claims:
            while claim.name not in finished:
                for worker in workers:
                    if worker.is_idle and waiting:
                        worker.give(waiting.pop())
                wait([worker.pipe for worker in workers if not worker.is_idle], timeout=_TICK)
                for worker in workers:
                    if outcome := worker.collect():
                        finished[outcome.name] = outcome
            yield finished[claim.name]
    finally:
        for worker in workers:
            worker.stop()


class _Meter:
    """The processor time of one claim, from its worker's reports."""

    def __init__(self) -> None:
        self.used = self.used_when_awake = 0.0
        self.began = self.last_heard = self.last_awake = time.monotonic()

    def note(self, used: float) -> None:
        self.used, self.last_heard = used, time.monotonic()
        if used > self.used_when_awake + _ASLEEP:
            self.used_when_awake, self.last_awake = used, self.last_heard

    def is_past(self, limit: float) -> bool:
        """Whether the claim has worked, or slept, for that long. Work in many threads at once counts only once."""
        now = time.monotonic()
        worked = min(self.used + _SILENT_SHARE * (now - self.last_heard), now - self.began)
        return max(worked, self.last_heard - self.last_awake) > limit


class _Worker:
    """A process that decides one claim at a time, and is replaced if it overruns or dies."""

    def __init__(self, sources: Sequence[str], time_limit: float) -> None:
        self.sources, self.time_limit = sources, time_limit
        self.claim: Claim | None = None
        self.meter = _Meter()
        self.start()

    def start(self) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        arguments = self.sources, self.time_limit, theirs
        self.process = multiprocessing.Process(target=_serve, args=arguments, daemon=True)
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

    def give(self, claim: Claim) -> None:
        self.claim, self.meter = claim, _Meter()
        with suppress(ConnectionError):  # if it has died, `collect` will say so
            self.pipe.send(claim.name)

    def collect(self) -> Outcome | None:
        if self.is_loading and self.pipe.poll():
            self._greet()
        if (claim := self.claim) is None:
            return None
        try:
            while self.pipe.poll():
                if isinstance(message := self.pipe.recv(), Outcome):
                    self.claim = None
                    return message
                self.meter.note(message)
        except (EOFError, OSError):
            return self._replaced(outcome_of(claim, "error", "the process that ran it died"))
        if not self.meter.is_past(self.time_limit):
            return None
        return self._replaced(
            outcome_of(claim, "timeout", f"no verdict within the time limit of {self.time_limit:g} s")
        )

    def _replaced(self, outcome: Outcome) -> Outcome:
        self.claim = None
        self.stop()
        self.start()
        return outcome

    def _greet(self) -> None:
        try:
            self.pipe.recv()
        except (EOFError, OSError):
            raise WorkerLost("a worker process died while it was loading the claims") from None
        self.is_loading = False


def _serve(sources: Sequence[str], time_limit: float, pipe: Connection) -> None:
    follow_parent()
    sys.stdout = sys.stderr  # a claim's own printing must not reach the report
    claims = {claim.name: claim for claim in claims_in(sources)}
    pipe.send(None)
    with suppress(EOFError, ConnectionError):  # the parent has gone
        while True:
            claim, is_decided = claims[pipe.recv()], threading.Event()
            reporter = threading.Thread(target=_report_time, args=(pipe, is_decided), daemon=True)
            reporter.start()
            outcome = decide(claim, _PROVERS_SHARE * time_limit)
            is_decided.set()
            reporter.join()
            pipe.send(outcome)


def _report_time(pipe: Connection, is_decided: threading.Event) -> None:
    """Send the processor time that the other threads have used since this one began, until the claim is decided."""
    start = time.process_time() - time.thread_time()
    with suppress(ConnectionError):
        while not is_decided.wait(_TICK):
            pipe.send(time.process_time() - time.thread_time() - start)
