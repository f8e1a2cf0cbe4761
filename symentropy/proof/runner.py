"""Deciding many claims, in worker processes, so that none can stop or stall the others."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait

import sympy as sp

from symentropy.proof.claims import Claim
from symentropy.proof.prover import judge
from symentropy.proof.sampling import Witness
from symentropy.proof.sources import claims_in
from symentropy.proof.statements import Relation

TIME_LIMIT = 60.0


@dataclass(frozen=True)
class Form:
    """A formula, as plain text and as LaTeX."""

    text: str
    latex: str


@dataclass(frozen=True)
class Outcome:
    """What became of a claim. Besides the three verdicts there are "error" and "timeout"."""

    name: str
    where: str
    description: str
    scope: str
    expected: str
    erratum: bool
    verdict: str
    detail: str = ""
    witness: Witness | None = None
    printed: Form | None = None
    corrected: Form | None = None

    @property
    def as_expected(self) -> bool:
        return self.verdict == self.expected


def decide(claim: Claim) -> Outcome:
    """Judge one claim in this process."""
    try:
        statement = claim.statement()
        judgement = judge(statement)
        forms: list[Form] = []
        if judgement.relation and claim.correction:
            index = statement.relations.index(judgement.relation)
            mended = claim.correction.statement().relations
            forms = [_form(judgement.relation), _form(mended[min(index, len(mended) - 1)])]
    except (Exception, SystemExit) as error:
        return _outcome(claim, "error", " ".join(f"{type(error).__name__}: {error}".split()))
    advice = 'no exact proof was found; use Rationals for floats, or declare expect="checked"'
    detail = advice if (judgement.verdict, claim.expected) == ("checked", "proved") else ""
    return _outcome(claim, judgement.verdict, detail, judgement.witness, *forms)


def _outcome(claim: Claim, verdict: str, detail: str, witness: Witness | None = None, *forms: Form) -> Outcome:
    about = claim.name, claim.where, claim.description, claim.scope, claim.expected, claim.erratum
    return Outcome(*about, verdict, detail, witness, *forms)


def _form(relation: Relation) -> Form:
    """The typed side of an equation, or the whole of an inequality."""
    left, right = relation.left, relation.right
    if relation.operator == "~":
        figure = str(sp.Float(right, 15)).rstrip("0")
        return Form(figure, figure)
    if relation.operator == "=":
        return Form(sp.sstr(right), sp.latex(right))
    whole = sp.Rel(left, right, relation.operator, evaluate=False)
    return Form(sp.sstr(whole, full_prec=False), sp.latex(whole))


def run(
    sources: Sequence[str], claims: Sequence[Claim], time_limit: float = TIME_LIMIT, jobs: int | None = None
) -> Iterator[Outcome]:
    """The outcome of each claim of the sources, in order, as soon as it is known."""
    waiting = list(reversed(claims))
    workers = [_Worker(sources) for _ in claims[: jobs or min(os.cpu_count() or 1, 8)]]
    finished: dict[str, Outcome] = {}
    try:
        for claim in claims:
            while claim.name not in finished:
                for worker in workers:
                    if worker.claim is None and waiting:
                        worker.give(waiting.pop(), time_limit)
                wait([worker.pipe for worker in workers if worker.claim], timeout=0.1)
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
        self.pipe.recv()  # loading the sources is not charged to a claim

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def give(self, claim: Claim, time_limit: float) -> None:
        self.claim, self.deadline = claim, time.monotonic() + time_limit
        self.pipe.send(claim.name)

    def collect(self, time_limit: float) -> Outcome | None:
        if self.claim is None or not (self.pipe.poll() or time.monotonic() > self.deadline):
            return None
        claim, self.claim = self.claim, None
        outcome = _outcome(claim, "timeout", f"no verdict within the time limit of {time_limit:g} s")
        if self.pipe.poll():
            try:
                answer: Outcome = self.pipe.recv()
                return answer
            except (EOFError, OSError):
                outcome = _outcome(claim, "error", "the process that ran it died")
        self.stop()
        self.start()
        return outcome


def _serve(sources: Sequence[str], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # a claim's own printing must not reach the report
    claims = {claim.name: claim for claim in claims_in(sources)}
    pipe.send(None)
    parent = multiprocessing.parent_process()
    while parent and pipe in wait([pipe, parent.sentinel]):
        pipe.send(decide(claims[pipe.recv()]))
