"""`symentropy verify`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, redirect_stdout
from difflib import get_close_matches

from symentropy import inputs
from symentropy.cli.built_in import claim_sources, in_reading_order
from symentropy.errors import ParameterError
from symentropy.progress import forecast, report, watched
from symentropy.proof import reports, runner
from symentropy.proof.claims import Claim
from symentropy.proof.outcomes import Outcome
from symentropy.workers import MAX_JOBS, usual_jobs

#: A guess for the forecast: the seconds of processor time that one of our own claims takes, on average.
_SECONDS_EACH = 0.25


def run(options: Namespace) -> int:
    """Exit 0 if every claim has its expected verdict."""
    time_limit = float(inputs.positive("time-limit", options.time_limit))
    jobs = options.jobs and inputs.whole("jobs", options.jobs, 1, MAX_JOBS)
    sources = [name for name in options.names if name.endswith(".py")] or claim_sources()
    with redirect_stdout(sys.stderr):  # what a user's module prints is no part of the report
        claims = _chosen(in_reading_order(sources), [name for name in options.names if not name.endswith(".py")])
    if not claims:
        raise ParameterError(f"there are no claims in {', '.join(sources)}; declare one with @claim(...)")
    outcomes: list[Outcome] = []

    def arriving() -> Iterator[Outcome]:
        """The outcomes. The line of progress is cleared before each, since the report may share its terminal."""
        with closing(runner.run(sources, claims, time_limit, jobs)) as decided:
            for done in range(len(claims)):
                seconds = _SECONDS_EACH * (len(claims) - done) / min(jobs or usual_jobs(), usual_jobs())
                with watched():
                    report("claims", done, len(claims))
                    forecast("the claims that are left", seconds)
                    outcomes.append(next(decided))
                yield outcomes[-1]

    if options.format == "text" and sys.stdout.isatty():
        for line in reports.text_lines(arriving()):
            print(line, flush=True)
    else:
        with watched(patience=0):
            decided = [*arriving()]
        sys.stdout.write(getattr(reports, f"as_{options.format}")(decided))
    return 0 if all(outcome.as_expected for outcome in outcomes) else 1


def _chosen(claims: list[Claim], wanted: list[str]) -> list[Claim]:
    names = [claim.name for claim in claims]
    chosen: set[str] = set()
    for word in wanted:
        matches = [word] if word in names else [name for name in names if word.lower() in name.lower()]
        if not matches:
            hint = "".join(f"; did you mean {name}?" for name in get_close_matches(word, names, 1))
            raise ParameterError(f"no claim has {inputs.brief(word)} in its name{hint}")
        chosen.update(matches)
    return [claim for claim in claims if claim.name in chosen or not wanted]
