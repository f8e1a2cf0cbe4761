"""The verdict on a statement: proved, checked or refuted."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import sympy as sp

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.progress import report, watched
from symentropy.proof.admission import Admitted, admit
from symentropy.proof.any_size.matrix_identities import is_matrix_identity
from symentropy.proof.any_size.words import TooManyWords
from symentropy.proof.exact.identities import is_identity
from symentropy.proof.exact.inequalities import is_above_zero
from symentropy.proof.exact.regularity import is_real
from symentropy.proof.functions import Proviso, RoundedNumber, plain
from symentropy.proof.limits.admission import WithLimits, admit_limits, has_limits
from symentropy.proof.limits.cases import at_points, covering
from symentropy.proof.limits.coefficients import Undecided
from symentropy.proof.limits.elimination import Eliminated, eliminated
from symentropy.proof.search.witnesses import Witness, WitnessSearch, what_was_tried
from symentropy.proof.statements import Relation, Statement
from symentropy.time_limits import within_seconds, within_share

#: The default limit on one statement, in seconds of processor time: over ten times what the slowest of ours takes.
TIME_LIMIT = 20.0
#: A limit, in the same seconds, on a proof after which no check can follow.
_PROOF_ALONE = 60.0
#: A limit: a proof is sought for this share of the time that is left, so that a numerical check can follow.
_PROOF_SHARE = 1 / 2
_TOO_LATE = "no verdict within {:g} s of processor time; raise the time limit, or state the argument in smaller steps"
#: SymPy raises all of these on expressions that it cannot handle.
_SYMPY_GIVES_UP = (
    *(ArithmeticError, AttributeError, LookupError, NotImplementedError, RecursionError, TypeError, ValueError),
    sp.polys.polyerrors.BasePolynomialError,
)
#: mpmath has one precision for the process, and some platforms one clock, so threads take turns.
_turn = threading.RLock()


class OutOfTime(ParameterError):
    """The limit of time passed before a statement could be proved, or compared at even one point."""


@dataclass(frozen=True)
class Judgement:
    """A verdict. A refutation carries the relation that fails and a witness to it; a check, what was tried."""

    verdict: str
    relation: Relation | None = None
    witness: Witness | None = None
    tried: str = ""


def judge(statement: Statement, time_limit: float = TIME_LIMIT) -> Judgement:
    """Decide a statement, or raise a ParameterError that says why it cannot be decided.

    "proved": an exact argument ran for every relation. "refuted": exact arithmetic or enclosures separate the sides
    of one at a point. "checked": neither, after a search for such a point.

    Parameters
    ----------
    statement : Statement
        What `equal`, `at_most`, `increasing` or `rounds_to` returns, or several of those joined by `&`.
    time_limit : float
        Seconds of processor time. A proof that outruns its share of them is given up, and the statement is checked.

    Refusals
    --------
    - NaN, `zoo`, or an infinity anywhere but as the end of a range, the point of a limit, or a whole side.
    - A symbol that does not commute; use a `MatrixSymbol`. An order between complex numbers or matrices.
    - A `given` that breaks a symbol's assumptions, captures the variable of an integral, a sum or a derivative, or runs
      in a circle.
    - An indefinite integral, `DiracDelta`, and a `Sum` that runs from ∞ or to −∞.
    - A `Derivative` of a kink, of an improper integral, of an integral whose integrand may jump at a point that moves,
      by an indexed variable, or of a symbolic order. A `Derivative`, an `Integral` or a `Sum` with matrices inside it.
    - The limits and order terms that `symentropy.proof.limits` lists.
    - Sides that differ by no more than the rounding of their floats, that differ only by an estimate, or that have no
      value at any point.
    - More than 50,000 distinct parts, 100 levels of nesting, or a fixed size of matrix above 12.

    Time
    ----
    The limit holds in any thread. A closed form for an integral or a sum may take a quarter of the time that is left,
    and a proof or a search for a witness half of it. A step that runs out is given up, the next one follows, and the
    report says that time ran out. If no point could be compared, the statement is refused. Where a thread's clock
    cannot be read from another, as on Windows and macOS, the time is that of the whole process.

    One call into compiled code cannot be interrupted. The prover therefore expands no polynomial of more than two
    million terms, but a greatest common divisor or a factoring in FLINT can still overrun. `symentropy verify` ends
    such a worker after at most five times its limit on the wall clock. It also gives a timeout to a claim that sleeps
    through its whole limit.

    Examples
    --------
    >>> from symentropy.proof import at_most
    >>> x = sp.Symbol("x", real=True)
    >>> print(judge(at_most(0, (x - 20) * (x - 21))).witness)
    at x = 41/2: left side 0, right side -0.25
    """
    if not isinstance(statement, Statement) or not statement.relations:
        raise ParameterError("a claim must return a statement, such as equal(left, right)")
    seconds = float(inputs.positive("time_limit", time_limit))
    with _turn, _understood(), watched():
        report(f"relations, in at most {seconds:g} s of processor time", 0, len(statement.relations))
        judgement = within_seconds(seconds, lambda: _judgement(statement, seconds), None)
    if judgement is None:
        raise OutOfTime(_TOO_LATE.format(seconds))
    return judgement


def _judgement(statement: Statement, seconds: float) -> Judgement:
    plain_relations = ((each, admit(each)) for each in statement.relations if not has_limits(each))
    judgements = [_without_limits(plain_relations, seconds)]
    for relation in filter(has_limits, statement.relations):
        if judgements[-1].verdict != "refuted":
            judgements.append(_with_limits(relation, seconds))
    if judgements[-1].verdict == "refuted":
        return judgements[-1]
    tried = "; ".join(dict.fromkeys(each.tried for each in judgements if each.verdict == "checked"))
    return Judgement("checked", tried=tried) if tried else Judgement("proved")


def _without_limits(relations: Iterable[tuple[Relation, Admitted]], seconds: float) -> Judgement:
    cases = []
    for relation, admitted in relations:
        search = WitnessSearch(admitted.relation, admitted.shown)
        if witness := search.quickly():
            return Judgement("refuted", relation, witness)
        cases.append((relation, admitted, search))
    unproved = []
    for done, (relation, admitted, search) in enumerate(cases):
        report(f"relations, in at most {seconds:g} s of processor time", done, len(cases))
        # A longer argument is sought only once the search has failed: on a false statement it would be wasted.
        is_exact = search.has_values and _proof_in_time(admitted, is_brief=True)
        if not is_exact and (witness := search.thoroughly()):
            return Judgement("refuted", relation, witness)
        if is_exact is False and not search.doubt:
            is_exact = _proof_in_time(admitted, is_brief=False)
        if not is_exact and search.is_cut_short and not search.held.total() and (witness := search.patiently()):
            return Judgement("refuted", relation, witness)
        _check_evidence(search, bool(is_exact), seconds)
        unproved += [] if is_exact else [(search, is_exact is None)]
    if not unproved:
        return Judgement("proved")
    given_up = "; a proof was given up at the limit of time" if any(is_late for _, is_late in unproved) else ""
    return Judgement("checked", tried=what_was_tried([search for search, _ in unproved]) + given_up)


def _with_limits(relation: Relation, seconds: float) -> Judgement:
    statement = admit_limits(relation)
    try:
        return _by_its_values(relation, eliminated(statement), seconds)
    except Undecided as undecided:
        return _point_by_point(relation, statement, undecided, seconds)


def _by_its_values(relation: Relation, found: Eliminated, seconds: float) -> Judgement:
    """The verdict on a relation whose limits have been found."""
    judgement = _without_limits([(relation, found.admitted)], seconds)
    if judgement.witness and found.words:
        return replace(judgement, witness=Witness(judgement.witness.point, *found.words))
    return judgement


def _point_by_point(relation: Relation, statement: WithLimits, undecided: Undecided, seconds: float) -> Judgement:
    """The verdict if no one expansion serves the whole domain. A point with no exact limit forbids even "checked"."""
    held, failures = 0, []
    for part in at_points(statement, undecided.obstacle):
        try:
            judgement = _by_its_values(relation, eliminated(part), seconds)
        except Undecided as failure:
            place = ", ".join(f"{name} = {value}" for name, value in part.shown.items())
            failures.append(f"at {place}, {failure}")
            continue
        if judgement.verdict == "refuted":
            return judgement
        held += 1
    if failures or not held:
        subject = "no limit was found, and there may be none" if statement.order is None else "no order was found"
        raise ParameterError(f"{subject}: {failures[0] if failures else undecided}")
    if within_share(_PROOF_SHARE, lambda: _has_a_proof_by_cases(statement), False):
        return Judgement("proved")
    return Judgement("checked", tried=f"it held at {held} points, by an exact expansion at each; elsewhere {undecided}")


def _has_a_proof_by_cases(statement: WithLimits) -> bool:
    try:
        cases = covering(statement)
    except (Undecided, ParameterError, *_SYMPY_GIVES_UP):
        return False
    return bool(cases) and all(map(_has_a_proof, cases))


def _proof_in_time(admitted: Admitted, is_brief: bool) -> bool | None:
    """Whether an exact argument is found, or None if the search for one outruns its share of the time."""
    return within_share(_PROOF_SHARE, lambda: _has_a_proof(admitted, is_brief), None)


def is_proved(relation: Relation) -> bool:
    """Whether an exact argument establishes the relation within a minute of processor time. No point is tried."""
    with _turn, _understood():
        if has_limits(relation):
            return within_seconds(_PROOF_ALONE, lambda: _has_a_proof_by_cases(admit_limits(relation)), False)
        return within_seconds(_PROOF_ALONE, lambda: _has_a_proof(admit(relation)), False)


@contextmanager
def _understood() -> Iterator[None]:
    try:
        yield
    except ParameterError:
        raise
    except _SYMPY_GIVES_UP as error:
        raise ParameterError(
            f"the prover does not understand this statement ({type(error).__name__}: {error})"
        ) from error


def _check_evidence(search: WitnessSearch, is_exact: bool, seconds: float) -> None:
    if search.doubt:
        raise ParameterError(search.doubt)
    if search.is_cut_short and not (search.has_values if is_exact else search.held.total()):
        raise OutOfTime(_TOO_LATE.format(seconds))
    if not search.has_values:
        raise ParameterError("the two sides have no finite value at any point that was tried")
    if not is_exact and not search.held.total():
        raise ParameterError(
            "no exact proof was found, and at no point could the sides be found well enough to compare"
            + (f"; its {search.estimate} may diverge" if search.estimate in ("Integral", "Sum") else "")
        )


def _has_a_proof(admitted: Admitted, is_brief: bool = False) -> bool:
    """Whether an exact argument is found. A brief one is the normal form, or one certificate of a sign."""
    relation = admitted.relation
    if relation.operator == "~" or relation.sides.has(RoundedNumber):
        return False
    conditions = [plain(each) for proviso in relation.sides.atoms(Proviso) for each in proviso.args]
    try:
        converges = all(is_real(each) and is_above_zero(each, strict=True) for each in conditions)
        attempts = filter(None, [admitted.wider, relation.sides])
        return converges and any(
            _holds(plain(left), relation.operator, plain(right), is_brief) for left, right in attempts
        )
    except (*_SYMPY_GIVES_UP, TooManyWords):
        return False


def _holds(left: sp.Expr, operator: str, right: sp.Expr, is_brief: bool) -> bool:
    if sp.Tuple(left, right).has(sp.MatrixExpr):
        return operator != "<" and (operator == "=" or is_real(left)) and is_matrix_identity(left, right)
    if operator == "=":
        return is_identity(right - left, 0) if is_brief else is_identity(right - left)
    return is_real(left) and is_real(right) and is_above_zero(right - left, operator == "<", is_brief)
