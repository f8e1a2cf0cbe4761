"""The closed forms of a quantity, as users get them: over a window, and for long times."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import sympy as sp

from symentropy import inputs
from symentropy.derivations.explicit_models import quadratic_parts
from symentropy.errors import ParameterError
from symentropy.files import write_whole
from symentropy.formulas import grammar
from symentropy.formulas.ingredients import TIME
from symentropy.proof.statements import expression
from symentropy.symbolic import finite_times, writing
from symentropy.symbolic.algebra import tidy
from symentropy.symbolic.integrals import NoPrimitive
from symentropy.symbolic.long_times import SteadyState
from symentropy.symbolic.printing import cgf_of, latex_of, size_of
from symentropy.symbolic.problem import LAM, MAX_COORDINATES_IN_A_WINDOW, SymbolicProblem
from symentropy.symbolic.refusals import NoClosedForm
from symentropy.symbolic.strips import strip_of
from symentropy.time_limits import within_seconds

_Result = TypeVar("_Result")

#: Limit, in seconds of processor time, on one derivation. Most take less than one.
MAX_SECONDS = 18.0
#: Limit: a cumulant of a higher order fills pages.
MAX_ORDER = 8
#: Limit: a result of more parts than this is not shown or written, as no one would read it, nor the prover finish it.
MAX_SIZE = 30_000


class ClosedForms(ABC):
    """What every symbolic law has. A formula is derived when it is first asked for, and is then kept."""

    def __init__(self, label: str, symbol: str, equations: Callable[[], Sequence[sp.Eq]], numerical_call: str) -> None:
        #: The model, the start and the quantity; and what stands for the quantity.
        self.label, self.symbol = label, symbol
        self._equations, self._numerical_call = equations, numerical_call
        self._cumulants: dict[int, sp.Expr] = {}

    def __repr__(self) -> str:
        return f"<{self.label}>"

    def _refusal(self, cause: str) -> NoClosedForm:
        return NoClosedForm(cause, self._equations(), self._numerical_call)

    def _derived(self, derive: Callable[[], _Result]) -> _Result:
        try:
            results = within_seconds(MAX_SECONDS, lambda: [derive()], None)
        except NoPrimitive as cause:
            raise self._refusal(str(cause)) from None
        if results is None:
            raise self._refusal(f"none was found within the limit of {MAX_SECONDS:g} s of processor time")
        return results[0]

    @abstractmethod
    def _cumulant(self, n: int) -> sp.Expr: ...

    def cumulant(self, n: int) -> sp.Expr:
        """The n-th cumulant; for long times, per unit of time.

        Parameters
        ----------
        n : the order, from 1 to 8.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k y^2/2").long_time("current", rate="y^2").cumulant(3)
        12/k**5
        """
        if (order := inputs.whole("n", n, 1, MAX_ORDER)) not in self._cumulants:
            self._cumulants[order] = self._derived(lambda: self._cumulant(order))
        return self._cumulants[order]

    def mean(self) -> sp.Expr:
        """The mean; for long times, per unit of time.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k (y - v t)^2/2", kappa="mu").long_time("work").mean()
        v**2/mu
        """
        return self.cumulant(1)

    def var(self) -> sp.Expr:
        """The variance; for long times, per unit of time.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k (y - v t)^2/2", temperature="T").long_time("work").var()
        2*T*v**2
        """
        return self.cumulant(2)

    @abstractmethod
    def _generating_function(self) -> tuple[str, sp.Expr]:
        """The name of the cgf, and its formula."""

    @abstractmethod
    def _text(self) -> str:
        """The derivation file."""

    def results(self) -> dict[str, sp.Expr]:
        """The generating function, in a symbol named lambda, if it has a closed form; and the mean and the variance.

        A variance that would fill many pages is left out.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k (y - v t)^2/2").long_time("work").results()
        {'scgf': lambda*v**2*(lambda + 1), 'mean': v**2, 'variance': 2*v**2}
        """
        found = self._results
        taken = {each.name for each in sp.Tuple(*found.values()).free_symbols - {LAM}}
        lam = sp.Symbol("lambda_" if "lambda" in taken else "lambda", real=True)
        return {name: formula.xreplace({LAM: lam}) for name, formula in found.items()}

    @cached_property
    def _results(self) -> dict[str, sp.Expr]:
        moments = {"mean": self.mean()} | ({"variance": self.var()} if size_of(self.var()) <= MAX_SIZE else {})
        try:
            return dict([self._generating_function()]) | moments
        except NoClosedForm:
            return moments

    def _repr_latex_(self) -> str:
        return latex_of({rf"\mathrm{{{name}}}": formula for name, formula in self._results.items()})

    def write(self, path: str | Path) -> None:
        """Write a derivation file, which `symentropy verify` proves and `symentropy generate` turns into kernels.

        Parameters
        ----------
        path : the file, whose name ends in .py. It is written whole or not at all.

        There is no such file for a position, or where only a mean is derived.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k (y - v t)^2/2").work("stationary", 0, "tau").write("dragged.py")
        """
        if not (isinstance(path, str | Path) and Path(path).suffix == ".py"):
            raise ParameterError("a derivation is a Python file, so its name must end in .py")
        write_whole(path, self._text().encode())


def _at(formula: sp.Expr, lam: object) -> sp.Expr:
    """A generating function at a number, a SymPy expression, or text. A new name in that is real."""
    if isinstance(lam, str):
        own = {symbol.name: symbol for symbol in formula.free_symbols - {LAM}}
        typed = sp.Symbol(lam, real=True) if lam.isidentifier() else grammar.read("lam", lam, free=True)[0]
        lam = typed.xreplace({symbol: own.get(symbol.name, symbol) for symbol in typed.free_symbols})
    if not (value := formula.xreplace({LAM: expression(lam)})).has(sp.nan, sp.zoo):
        return value
    # Where a square root vanishes, the formula is 0/0.
    place = sp.nsimplify(lam, rational=True)
    return within_seconds(MAX_SECONDS, lambda: sp.limit(formula, LAM, place, "+" if place.is_negative else "-"), value)


class SymbolicLaw(ClosedForms):
    """The closed forms of a quantity over a window of time, as SymPy expressions.

    The file that `write` makes claims that each normal state solves the equations of its mean and covariance; that the
    mgf from a given state and time solves its backward equation, and meets its end condition; and that the results are
    its averages over the start. Without a cgf, all this is claimed to second order in λ. The file trusts the
    Feynman–Kac formula, and the definitions of the generator, the heat, the work and the entropy in
    `derivations/explicit_models.py`. `SymbolicLongTime` has the claims for long times.

    >>> import symentropy as se
    >>> se.symbolic.Diffusion(potential="k (y - v t)^2/2").work("stationary", 0, "tau").cgf("lambda")
    lambda*v**2*(lambda + 1)*(k*tau - 1 + exp(-k*tau))/k
    """

    def __init__(
        self, problem: SymbolicProblem, label: str, equations: Callable[[], Sequence[sp.Eq]], numerical_call: str
    ) -> None:
        super().__init__(label, problem.functional.symbol, equations, numerical_call)
        self._problem = problem
        self._orders: list[list[sp.Expr]] = []
        if any(tidy(piece.motion.theta).has(TIME) for piece in (*problem.before, *problem.within)):
            raise self._refusal("the stiffness changes in time, other than by jumps")
        if len(problem.motion.state) > MAX_COORDINATES_IN_A_WINDOW:
            raise self._refusal("over a window a state may have two coordinates at most; long_time(...) allows four")
        self._derived(lambda: (problem.integrands, problem.terms_at_cuts))

    def _orders_to(self, n: int) -> list[list[sp.Expr]]:
        while len(self._orders) < n:
            self._orders.append(finite_times.next_order(self._abridged[0], self._orders))
        return self._orders[:n]

    @cached_property
    def _abridged(self) -> tuple[SymbolicProblem, dict[sp.Symbol, sp.Expr]]:
        return self._problem.abridged()

    def _two_orders(self) -> list[list[sp.Expr]]:
        """The first two orders in λ of ln u, at the time t of each piece."""
        pieces, meanings = self._problem.within, self._abridged[1]
        return [
            [finite_times.in_time(*each).xreplace(meanings) for each in zip(order, pieces)]
            for order in self._orders_to(2)
        ]

    def _cumulant(self, n: int) -> sp.Expr:
        if n == 1:
            plain = self._problem.mean_without_ln_f()
            return finite_times.cumulant_of(plain, [finite_times.next_order(plain, [])]) + self._problem.constant
        problem, meanings = self._abridged
        return finite_times.cumulant_of(problem, self._orders_to(n)).xreplace(meanings)

    @cached_property
    def _solution(self) -> writing.Solution:
        """For one coordinate, the whole of ln u. For two, its two orders, if it is linear in the state."""
        return self._derived(self._of_one_coordinate if len(self._problem.motion.state) == 1 else self._of_a_normal_law)

    def _of_one_coordinate(self) -> writing.Solution:
        weights, whole, roots = finite_times.weights(self._problem)
        cgf, denominator = cgf_of(*whole, roots)
        return writing.Solution(weights, cgf + LAM * self._problem.constant, denominator)

    def _of_a_normal_law(self) -> writing.Solution:
        problem, (first,) = self._problem, self._orders_to(1)
        fields = [each.field.jacobian(problem.motion.state) for each in problem.integrands]
        bends = [quadratic_parts(each, problem.motion.state, [0, 0])[0] for each in (*first, problem.terms_at_cuts[0])]
        if any(any(tidy(matrix)) for matrix in (*fields, *bends)):
            raise NoPrimitive(
                "with a mass or with two coordinates, only a normal law has its cgf derived; mean() and var() are"
            )
        weights = [finite_times.Weight(LAM * one + LAM**2 * two) for one, two in zip(*self._two_orders())]
        return writing.Solution(weights, tidy(LAM * self.mean() + LAM**2 * self.var() / 2), sp.S.One)

    def _generating_function(self) -> tuple[str, sp.Expr]:
        return "cgf", self._solution.cgf

    def _text(self) -> str:
        results = self._results
        if "variance" not in results:
            raise ParameterError(f"the variance is past the limit of {MAX_SIZE} parts for a file; var() still gives it")
        if "cgf" in results:
            return writing.of_a_cgf(self._problem, self._solution, results, self.label)
        return writing.of_moments(self._problem, self._two_orders(), results, self.label)

    def cgf(self, lam: object) -> sp.Expr:
        """The cumulant generating function ln E exp(λX), for λ within `strip`.

        Parameters
        ----------
        lam : a SymPy expression, a number, or text such as "s" or "-1/T". A new name in it is real.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k y^2/2").heat("stationary", 0, "tau").cgf("s")
        -log(-s**2*(1 - exp(-2*k*tau)) + 1)/2
        """
        return _at(self._solution.cgf, lam)

    def mgf(self, lam: object) -> sp.Expr:
        """The moment generating function E exp(λX), for λ within `strip`.

        Parameters
        ----------
        lam : a SymPy expression, a number, or text such as "s" or "-1/T". A new name in it is real.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k y^2/2").heat("stationary", 0, "tau").mgf(1)
        exp(k*tau)
        """
        return sp.exp(self.cgf(lam))

    @cached_property
    def strip(self) -> tuple[sp.Expr, sp.Expr]:
        """The two ends of the open interval of λ on which the mgf is finite."""
        return self._derived(lambda: strip_of(self._solution.denominator))


class SymbolicLongTime(ClosedForms):
    """The closed forms of a quantity over a very long time, as SymPy expressions. They hold if the trap is stable.

    The file that `write` makes claims that the state is steady; that the mean and the variance solve the first two
    orders in λ of the eigenvalue problem; and that the scgf follows from the exponents of the Hamiltonian matrix. It
    trusts Lyapunov's theorem, that the scgf is the principal eigenvalue, its formula from the algebraic Riccati
    equation, and the definitions in `derivations/explicit_models.py`.

    >>> import symentropy as se
    >>> se.symbolic.Diffusion(potential="k (y1^2 + y2^2)/2", force="-w y2, w y1").long_time("work").mean()
    2*w**2/k
    """

    def __init__(
        self,
        problem: SymbolicProblem,
        steady: SteadyState,
        label: str,
        equations: Callable[[], Sequence[sp.Eq]],
        numerical_call: str,
    ) -> None:
        super().__init__(label, problem.functional.symbol, equations, numerical_call)
        self._problem, self._steady = problem, steady

    def _cumulant(self, n: int) -> sp.Expr:
        return self._steady.cumulant(n)

    def _generating_function(self) -> tuple[str, sp.Expr]:
        if len(self._problem.motion.state) > 2:
            raise self._refusal(
                "the scgf of more than two coordinates needs the roots of a cubic or worse; cumulant(n) does not"
            )
        return "scgf", self._derived(lambda: self._steady.scgf)

    def _text(self) -> str:
        return writing.of_long_times(self._problem, self._steady, self._results, self.label)

    def scgf(self, lam: object) -> sp.Expr:
        """The scaled cumulant generating function, the limit of ln E exp(λX) / t, for λ within the strip.

        Parameters
        ----------
        lam : a SymPy expression, a number, or text such as "s" or "-1/T". A new name in it is real.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k y^2/2").long_time("current", rate="y^2").scgf("s")
        k*(1 - sqrt(1 - 4*s/k**2))/2
        """
        return _at(self._generating_function()[1], lam)

    @cached_property
    def strip(self) -> tuple[sp.Expr, sp.Expr]:
        """For one coordinate, the two ends of the interval of λ on which the scgf is finite."""
        if (denominator := self._steady.narrowing(self._problem)) is None:
            raise self._refusal("here the terms at the two ends narrow the strip by conditions that hold roots")
        return strip_of(denominator)
