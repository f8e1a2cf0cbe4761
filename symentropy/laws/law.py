"""What every law can do. It reads the caller's arguments, and leaves the numbers to its evaluator."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, TypeAlias, overload

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Complexes, Floats, Span
from symentropy.laws import moments as from_cumulants
from symentropy.numerics.atoms import Atom, quantiles_with_atoms
from symentropy.numerics.evaluator import Evaluator
from symentropy.points import ManyPoints, OnePoint, masked_like, of_point, of_probability, rounded_points
from symentropy.progress import watched

if TYPE_CHECKING:
    from symentropy.laws.sample_reports import SampleReport

MAX_SAMPLES = 10**8
#: Elementwise passes over this many numbers stay in cache.
_BLOCK = 1 << 15
#: Beyond this logit a probability rounds to one.
_CERTAIN = 40

Size: TypeAlias = int | np.integer[Any] | Sequence[int]
Seed: TypeAlias = "int | Sequence[int] | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None"


class Law:
    """A distribution on the line, with the methods of a frozen SciPy distribution.

    Points may be arrays of any shape, and a masked array keeps its mask. A NaN point gives NaN,
    and ±inf give the limits. Any number of threads may use one law.

    One point gives a float, and an array gives an array. In float64 the double nearest to a spike counts as the spike,
    and a logarithm below about −1e270 may be −inf. A law can be pickled. A linear model from a normal start gives an
    `ExactLaw`, and any other a `QuadratureLaw`.

    >>> import symentropy as se
    >>> exponential = se.GeneralizedChiSquare(0.5, df=2)
    >>> print(f"{exponential.sf(1):.6f}")
    0.367879
    """

    def __init__(self, evaluator: Evaluator, describe: Callable[[], str]) -> None:
        self._evaluator, self._describe = evaluator, describe

    @cached_property
    def label(self) -> str:
        """What the law is of, with its parameters."""
        return self._describe()

    @property
    def symbol(self) -> str:
        """What stands for its variable on an axis."""
        return "Δs"

    @property
    def axis_label(self) -> str:
        """The quantity's name, with the unit."""
        return "value"

    @property
    def obeys_a_theorem(self) -> bool:
        """Whether a fluctuation theorem speaks of the mean of exp(−S), as it does for an entropy and for the work."""
        return False

    def __repr__(self) -> str:
        return f"<{self.label}>"

    def _repr_html_(self) -> str:
        cells = {"mean": self.mean(), "standard deviation": self.std()} | dict(zip(["spike"], self.spikes))
        cells |= {f"probability of {value:.4g}": chance for value, chance in self.atoms}
        rows = "".join(f"<tr><th>{name}</th><td>{value:.4g}</td></tr>" for name, value in cells.items())
        return f"<table><caption>{html.escape(self.label)}</caption>{rows}</table>"

    @of_point
    def pdf(self, s: object) -> Any:
        """The density, which leaves out any atoms. It is inf at a spike.

        Parameters
        ----------
        s : points of any shape. SciPy's name for them, x, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).pdf(1):.6f}")
        0.367879
        """
        return _elementwise("s", s, self._evaluator.log_density_or_underflow, lambda logs, _: np.exp(logs))

    @of_point
    def logpdf(self, s: object) -> Any:
        """ln of the density.

        Parameters
        ----------
        s : points of any shape. SciPy's name for them, x, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).logpdf(1000):.6f}")
        -1000.000000
        """
        return _elementwise("s", s, self._evaluator.log_density, self._evaluator.resolved_density)

    @of_point
    def cdf(self, s: object) -> Any:
        """P(S ≤ s).

        Parameters
        ----------
        s : points of any shape. SciPy's name for them, x, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).cdf(1):.6f}")
        0.632121
        """
        return _elementwise("s", s, self._for_the_cdf, lambda logit, _: logistic(logit))

    @of_point
    def sf(self, s: object) -> Any:
        """P(S > s).

        Parameters
        ----------
        s : points of any shape. SciPy's name for them, x, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).sf(1):.6f}")
        0.367879
        """
        return _elementwise("s", s, self._for_the_sf, lambda logit, _: logistic(-logit))

    def _for_the_cdf(self, points: Floats) -> Floats:
        return self._evaluator.logit_for_a_tail(points, False)

    def _for_the_sf(self, points: Floats) -> Floats:
        return self._evaluator.logit_for_a_tail(points, True)

    @of_point
    def logcdf(self, s: object) -> Any:
        """ln P(S ≤ s).

        Parameters
        ----------
        s : points of any shape. SciPy's name for them, x, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).logcdf(1e-9):.6f}")
        -20.723266
        """
        return self._from_logit(s, lambda logit, points: self._evaluator.resolved(_log_logistic(logit), points))

    @of_point
    def logsf(self, s: object) -> Any:
        """ln P(S > s).

        Parameters
        ----------
        s : points of any shape. SciPy's name for them, x, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).logsf(1000):.6f}")
        -1000.000000
        """
        return self._from_logit(s, lambda logit, points: self._evaluator.resolved(_log_logistic(-logit), points))

    @of_point
    def logit(self, s: object) -> Any:
        """ln(cdf / sf), which shows both tails at once.

        Parameters
        ----------
        s : points of any shape. SciPy's name for them, x, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).logit(1):.6f}")
        0.541325
        """
        resolved = self._evaluator.resolved
        return self._from_logit(s, lambda logit, points: np.copysign(resolved(-np.abs(logit), points), logit))

    def _from_logit(self, s: object, finish: Callable[[Floats, Floats], Floats]) -> Any:
        return _elementwise("s", s, self._evaluator.logit, finish)

    @of_probability
    def ppf(self, p: object) -> Any:
        """The least point at which the cdf reaches p.

        Parameters
        ----------
        p : probabilities of any shape. SciPy's name for them, q, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).ppf(0.5):.6f}")
        0.693147
        """
        return _elementwise("p", p, lambda flat: self._quantiles(self._logit_of(flat)))

    @of_probability
    def isf(self, p: object) -> Any:
        """The point at which the sf is p.

        Parameters
        ----------
        p : probabilities of any shape. SciPy's name for them, q, may be used too.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).isf(1e-100):.6f}")
        230.258509
        """
        return _elementwise("p", p, lambda flat: self._quantiles(-self._logit_of(flat)))

    def _quantiles(self, logits: Floats) -> Floats:
        return quantiles_with_atoms(self.atoms, self._evaluator.absolute_logit, self._evaluator.quantiles, logits)

    def _logit_of(self, p: Floats) -> Floats:
        check_probabilities("p", p)
        with np.errstate(divide="ignore"):
            return self._evaluator.resolved(np.log(p)) - self._evaluator.resolved(np.log1p(-p))

    def median(self) -> float:
        """The point with half of the probability on each side.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).median():.6f}")
        0.693147
        """
        return float(self.ppf(0.5))

    @overload
    def interval(self, confidence: OnePoint) -> tuple[float, float]: ...
    @overload
    def interval(self, confidence: ManyPoints) -> tuple[Floats, Floats]: ...
    def interval(self, confidence: object) -> tuple[Any, Any]:
        """The interval that holds this probability, and leaves equal tails.

        Parameters
        ----------
        confidence : the probability, or an array of them.

        >>> import symentropy as se
        >>> print("%.4f %.4f" % se.GeneralizedChiSquare(0.5, df=2).interval(0.9))
        0.0513 2.9957
        """
        level = rounded_points("confidence", confidence)
        check_probabilities("confidence", level)
        tails = masked_like(np.asarray((1 - level) / 2), confidence)
        return self.ppf(tails), self.isf(tails)

    def support(self) -> Span:
        """The least and the greatest possible value.

        >>> import symentropy as se
        >>> se.GeneralizedChiSquare(0.5, df=2).support()
        (0.0, inf)
        """
        return self._evaluator.support()

    @property
    def spikes(self) -> tuple[float, ...]:
        """The points at which the density is known to be infinite."""
        return self._evaluator.spikes

    @property
    def atoms(self) -> tuple[Atom, ...]:
        """The values that have a positive probability, as increasing pairs (value, probability).

        The heat has one under a flat stretch of potential, and so has the work of a piston that may not meet the
        particle. `expect`, `ppf`, `rvs`, `observe`, `test`, `to_scipy` and plots all count them. A potential that only
        levels off, as exp(−y) does, gives no atom but a cdf that is all but a step, and those members are right for
        that too.
        """
        return self._evaluator.atoms

    @overload
    def mgf(self, lam: OnePoint) -> float: ...
    @overload
    def mgf(self, lam: complex) -> complex: ...
    @overload
    def mgf(self, lam: ManyPoints) -> Complexes: ...
    def mgf(self, lam: Any) -> Any:
        """The moment generating function E exp(λS), for real or complex λ. It is inf where that diverges.

        For the entropy of a nonlinear force under the exact density, the value at −1 is the fluctuation theorem's own.
        It is no check of that theorem, as `expect` of exp(−s) is.

        Parameters
        ----------
        lam : values of λ, of any shape.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).mgf(0.5):.6f}")
        2.000000
        """
        return _of_lambda(self._evaluator.mgf, lam)

    @overload
    def cgf(self, lam: OnePoint) -> float: ...
    @overload
    def cgf(self, lam: complex) -> complex: ...
    @overload
    def cgf(self, lam: ManyPoints) -> Complexes: ...
    def cgf(self, lam: Any) -> Any:
        """The cumulant generating function ln E exp(λS), for real or complex λ. It is finite where the mgf overflows.

        Off the real axis a linear model's is continuous from λ = 0, and any other's is right up to a multiple of 2πi.

        Parameters
        ----------
        lam : values of λ, of any shape.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).cgf(0.5):.6f}")
        0.693147
        """
        return _of_lambda(self._evaluator.checked_cgf, lam)

    @watched()
    def cumulant(self, n: SupportsIndex) -> float:
        """The n-th cumulant: the mean, the variance, and so on.

        Parameters
        ----------
        n : the order, from 1.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).cumulant(4):.6f}")
        6.000000
        """
        return float(self._evaluator.cumulant(inputs.whole("n", n, 1, inputs.MAX_CUMULANT)))

    def mean(self) -> float:
        """The expected value.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).mean():.6f}")
        1.000000
        """
        return self._evaluator.mean()

    def var(self) -> float:
        """The variance.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).var():.6f}")
        1.000000
        """
        return self.cumulant(2)

    def std(self) -> float:
        """The standard deviation.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).std():.6f}")
        1.000000
        """
        return self._evaluator.std()

    def moment(self, order: SupportsIndex) -> float:
        """E S^order, from the cumulants.

        Parameters
        ----------
        order : the power, from 0.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).moment(3):.6f}")
        6.000000
        """
        return from_cumulants.moment(self._evaluator, order, "raw")

    @overload
    def stats(self, moments: Literal["m", "v", "s", "k"]) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def stats(self, moments: str = "mv") -> tuple[float, ...]: ...
    def stats(self, moments: str = "mv") -> float | tuple[float, ...]:
        """Any of the mean, the variance, the skewness and the excess kurtosis, in that order.

        Parameters
        ----------
        moments : some of the letters m, v, s and k.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).stats('s'):.6f}")
        2.000000
        """
        values = from_cumulants.statistics(self._evaluator, moments)
        return values[0] if len(values) == 1 else values

    @watched()
    def entropy(self) -> float:
        """The differential entropy of this distribution, −∫ pdf ln pdf, as in SciPy. It is not the entropy produced.

        It is −inf if the law has an atom.

        A nonlinear law gives about 5 digits, and refuses if its cdf is all but a step. A law in bins warns if a spike
        is too sharp for two digits.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).entropy():.6f}")
        1.000000
        """
        return -math.inf if self.atoms else float(self._evaluator.differential_entropy())

    @watched()
    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: OnePoint | None = None,
        ub: OnePoint | None = None,
        conditional: bool = False,
    ) -> float:
        """The mean of func(S), with any atoms, over the values between two bounds.

        Parameters
        ----------
        func : a function of one number, which is called only between the bounds. By default it is s itself.
        lb, ub : the bounds, which are inclusive, and by default infinite.
        conditional : whether to divide by the probability between the bounds.

        The result has about 11 digits for a Gaussian law, 8 for a static force on the line, 6 for a driven one, and 2
        for a law in bins. An expectation that diverges, or that rests on tails which the law does not resolve, raises
        AccuracyError. Like any quadrature it can miss a narrow window, so give one as lb and ub. It does not see where
        the pdf has fallen by a factor of 1e300, so use `mgf` for an exponential.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).expect(lb=2, conditional=True):.6f}")
        3.000000
        """
        low, high = _bounds(lb, ub)
        function = from_cumulants.on_arrays(func)
        least, greatest = self.support()
        if least == greatest and low <= least <= high:
            return float(function(np.array([least]))[0])
        if max(low, least) >= min(high, greatest) and not any(low <= value <= high for value, _ in self.atoms):
            return math.nan if conditional else 0.0
        return float(self._evaluator.expectation(function, (low, high), bool(conditional)))

    @overload
    def rvs(self, size: None = None, random_state: Seed = None) -> float: ...
    @overload
    def rvs(self, size: Size, random_state: Seed = None) -> Floats: ...
    def rvs(self, size: Size | None = None, random_state: Seed = None) -> Any:
        """Random draws.

        Parameters
        ----------
        size : the shape of the array, or None for one draw.
        random_state : a seed or a numpy generator.

        >>> import symentropy as se
        >>> se.GeneralizedChiSquare(0.5, df=2).rvs((2, 3), random_state=0).shape
        (2, 3)
        """
        return drawn(self._evaluator.sample, size, random_state)

    @watched()
    def test(self, values: ManyPoints, level: float = 0.001) -> SampleReport:
        """A report on whether independent values come from this law.

        Parameters
        ----------
        values : the sample.
        level : the chance of a false alarm.

        >>> import symentropy as se
        >>> law = se.GeneralizedChiSquare(0.5, df=2)
        >>> law.test(law.rvs(1000, random_state=0)).passed
        True
        """
        from symentropy.laws.sample_reports import tested

        return tested(self, values, level)

    def to_scipy(self) -> Any:
        """The law as a SciPy random variable, from `scipy.stats.make_distribution`.

        The variable has `icdf`, `sample` and arithmetic, but cannot be pickled. SciPy's arithmetic, such as -X or
        abs(X), takes every variable for continuous, and so misplaces an atom in the cdf.

        >>> import symentropy as se
        >>> print(f"{se.GeneralizedChiSquare(0.5, df=2).to_scipy().icdf(0.5):.6f}")
        0.693147
        """
        from symentropy.laws.scipy_bridge import random_variable

        return random_variable(self, self._evaluator)

    def to_c(self, directory: str | Path, name: str) -> tuple[Path, Path]:
        """Write the pdf, cdf, sf and ppf in plain C99, and return the paths of the header and of the source.

        The functions are NAME_pdf, NAME_cdf, NAME_sf and NAME_ppf, each from a double to a double. Their tables are
        compared with this law first, and the header states the errors that were found.

        Parameters
        ----------
        directory : where NAME.h and NAME.c are written, both or neither. It is made if need be.
        name : a C identifier of at most 27 characters, which is no keyword, reserved name or standard header.

        >>> import symentropy as se
        >>> [path.name for path in se.GeneralizedChiSquare(0.5, df=2).to_c("vendor", "waiting")]
        ['waiting.h', 'waiting.c']
        """
        from symentropy.laws.to_c import law_to_c

        return law_to_c(self._evaluator, self.ppf, self.label, directory, name)

    @watched()
    def plot(
        self,
        *others: Law,
        axes: Any = None,
        span: ManyPoints | None = None,
        path: str | Path | None = None,
        label: str | None = None,
        log: bool = False,
    ) -> Any:
        """Draw the pdf beside the logit of the cdf, and return the axes.

        Parameters
        ----------
        others : other laws, to draw over this one.
        axes : a pair of matplotlib axes to draw on, or one for the pdf alone.
        span : the two ends of the horizontal axis.
        path : a PNG, PDF or SVG file to write the figure to. No display is then needed.
        label : this law's entry in the legend.
        log : whether the density has a logarithmic axis.

        The picture is that of the paper's section 2.5. It names the quantity, its unit and the parameters, and marks
        each spike by a dotted line, and each atom by a dot with its probability.

        >>> import symentropy as se
        >>> from matplotlib.figure import Figure
        >>> se.GeneralizedChiSquare(0.5, df=2).plot(axes=Figure().subplots()).get_ylabel()
        'probability density'
        """
        from symentropy.laws.plots import plot

        return plot([self, *others], axes, span, path, label, bool(log))

    def drawn_density(self, points: Floats) -> Floats:
        """The pdf at increasing points, as `plot` shows it."""
        return self._evaluator.drawn_density(points)

    def _absolute_cdf(self, points: Floats) -> Floats:
        """The cdf at a flat array, for a test of a sample, which needs no far tails."""
        with np.errstate(under="ignore"):
            return logistic(self._evaluator.absolute_logit(points))


@watched()
def drawn(
    sample: Callable[[int, np.random.Generator], Floats],
    size: Size | None,
    random_state: Seed,
    each: tuple[int, ...] = (),
) -> Any:
    """Draws from a sampler, in the shape and from the generator that the caller asked for. One has the shape `each`."""
    lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
    shape = tuple(inputs.whole("size", length, 0, MAX_SAMPLES) for length in lengths)
    inputs.whole("size", math.prod(shape + each), 0, MAX_SAMPLES)
    seed = random_state.randint(2**31, size=4) if isinstance(random_state, np.random.RandomState) else random_state
    try:
        generator = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ParameterError("random_state must be a non-negative integer or a numpy generator") from None
    return sample(math.prod(shape), generator).reshape(shape + each)[()]


def _elementwise(
    name: str,
    given: object,
    evaluate: Callable[[Floats], Floats],
    finish: Callable[[Floats, Floats], Floats] = lambda values, _: values,
) -> Any:
    points = rounded_points(name, given)
    flat = np.ascontiguousarray(points).ravel()
    values = evaluate(flat)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        for start in range(0, values.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            values[block] = finish(values[block], flat[block])
    return masked_like(values.reshape(points.shape), given)


@watched()
def _of_lambda(evaluate: Callable[[Complexes], Complexes], lam: Any) -> Any:
    points = np.ma.filled(np.ma.asarray(lam), np.nan) if np.iscomplexobj(lam) else rounded_points("lam", lam)
    return masked_like(evaluate(points.ravel()).reshape(points.shape), lam)


def check_probabilities(name: str, p: Floats) -> None:
    """Refuse a probability outside [0, 1]."""
    if (wrong := p[(p < 0) | (p > 1)]).size:
        raise ParameterError(f"{name} must lie in [0, 1], not {wrong[0]}")


def _bounds(lb: object, ub: object) -> Span:
    low = -math.inf if lb is None else inputs.to_float(inputs.exact("lb", lb))
    high = math.inf if ub is None else inputs.to_float(inputs.exact("ub", ub))
    if not low <= high:
        raise ParameterError(f"lb must be at most ub, but they are {low:g} and {high:g}")
    return low, high


def logistic(logit: Floats) -> Floats:
    """The probability that has this logit."""
    odds = np.exp(np.minimum(logit, _CERTAIN))
    return np.asarray(odds / (1 + odds))


def _log_logistic(logit: Floats) -> Floats:
    return np.asarray(np.minimum(logit, 0) - np.log1p(np.exp(-np.abs(logit))))
