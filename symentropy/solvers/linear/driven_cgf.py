"""The cgf of a quadratic functional under any linear equation, from the Riccati equation in its linear form,

    dZ/dτ = (H₀ + λH₁ + λ²H₂)(τ) Z.

On each step the propagator is Dyson's power series in λ, whose terms are found once, by Gauss–Legendre collocation, to
about one rounding. A value of λ then costs only a polynomial for each step, and a join of Feynman–Kac kernels.
A long segment on which nothing changes is crossed by scaling and squaring instead (doubling.py).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.stacked.collocation import Convergence, rule_for
from symentropy.numerics.stacked.number_types import DOUBLE, Numbers, NumberType, SoftwareFloats
from symentropy.numerics.stacked.stacks import embedded, from_blocks, in_use, product_seconds, stack
from symentropy.problem.functional import Functional
from symentropy.progress import forecast
from symentropy.solvers.linear.collocation import (
    check_work,
    step_counts,
    step_seconds,
    steps_a_run,
)
from symentropy.solvers.linear.doubling import PRODUCTS_A_BIT
from symentropy.solvers.linear.driven_problem import DrivenProblem
from symentropy.solvers.linear.forms import DoubledSegment, DrivenForms, RunningForms
from symentropy.solvers.linear.gaussian_kernels import GaussianKernel, Sizes, Tilts, kernel_of, tilted_parts
from symentropy.solvers.linear.knots import multiplied
from symentropy.solvers.linear.support import end_from_the_cgf, end_of_support, is_constrained
from symentropy.solvers.linear.zeros import under_a_protocol

#: The digits of a reference value. The cost grows as about their fourth power.
MAX_DRIVEN_DIGITS = 40
#: Values of λ in one pass, which keeps the memory to some tens of megabytes.
_TILTS_A_PASS = 128
#: Series are kept for later calls, up to so many bytes in all. One has about so many terms.
_KEPT_BYTES, _USUAL_TERMS = 1 << 28, 16
#: Towards an end of the support, a logarithm takes a few times as many steps as it is large. So many are allowed.
_MAX_EXTRA_STEPS = 80_000
#: One set of series serves all λ whose steps agree within a factor of two; but no more than this many doublings of λ.
_MOST_DOUBLINGS = 40
#: Speed only: to join a step's kernel for all the λ of a law takes about as long as to pass so many knots.
_KNOTS_A_STEP = 32
#: A λ is costly if it takes so many times the steps that λ = 0 does, and so many more.
_COSTLY_FACTOR, _COSTLY_STEPS = 4, 200
#: Guesses for forecasts: contours take so many times the steps of λ = 0; a step's series takes as long as so many
#: propagators; and joining its kernel takes as long as so many products.
_STEPS_ON_CONTOURS, _PROPAGATORS_A_SERIES, _PRODUCTS_A_JOIN = 6, 2.5, 20


class _Series(NamedTuple):
    """The propagators of a run of steps, by step and by power of λ/reach."""

    terms: Numbers
    contraction: Numbers
    #: The form that comes before each step.
    cuts: Numbers

    def trimmed(self) -> _Series:
        """The series without the constant coordinate and its momentum, if no term in λ holds them."""
        size = self.cuts.shape[-1]
        constant, kept = [size - 1, 2 * size - 1], [*range(size - 1), *range(size, 2 * size - 1)]
        tilted, cuts = self.terms[:, 1:], np.asarray(self.cuts)
        if any((part != 0).any() for part in (tilted[..., constant], tilted[..., constant, :], cuts[..., -1])):
            return self
        return self._replace(terms=self.terms[..., kept, :][..., kept], cuts=cuts[..., :-1, :-1])


class DrivenCgf:
    """The cgf, as the inversion asks for it (`Cgf`)."""

    tolerance = 2e-11
    max_digits = MAX_DRIVEN_DIGITS

    def __init__(self, problem: DrivenProblem, functional: Functional) -> None:
        self.problem, self.functional = problem, functional
        self._stepped = [segment for segment in problem.within if not problem.is_doubled(segment)]
        self._counts: dict[tuple[float, NumberType], int] = {}
        self._forms: dict[NumberType, DrivenForms] = {}
        self._series: dict[tuple[NumberType, float], list[_Series | DoubledSegment]] = {}
        self._kept_bytes = 0
        self._reaches: dict[tuple[NumberType, int], float] = {}

    @property
    def zeros(self) -> KnownZeros:
        return under_a_protocol(self.problem, self.functional)

    def forms(self, numbers: NumberType) -> DrivenForms:
        """The forms of the functional in one type of number."""
        if numbers not in self._forms:
            self._forms[numbers] = DrivenForms(self.problem, self.functional, numbers)
        return self._forms[numbers]

    def support(self, numbers: NumberType) -> tuple[Number, Number]:
        if not self._stepped and is_constrained(self.problem, self.functional):
            return end_from_the_cgf(self.values, 1, numbers), end_from_the_cgf(self.values, -1, numbers)
        forms = self.forms(numbers)
        with numbers.scope():
            return end_of_support(forms, 1), end_of_support(forms, -1)

    def is_costly(self, lam: float) -> bool:
        return self._count(2.0 ** math.frexp(lam)[1] / 2, DOUBLE) > _COSTLY_FACTOR * self._least_count + _COSTLY_STEPS

    def seconds(self, count: int, numbers: NumberType, on_contours: bool) -> float:
        steps, has_series = self._count(0, numbers), any(key[0] == numbers for key in [*self._series])
        far = _STEPS_ON_CONTOURS * steps if on_contours else steps
        doubled = count * (len(self.problem.within) - len(self._stepped)) * PRODUCTS_A_BIT * numbers.bits
        return self._seconds(0 if has_series else far + steps, count * steps + doubled / _PRODUCTS_A_JOIN, numbers)

    def _seconds(self, series: int, joins: float, numbers: NumberType) -> float:
        """About how long the series of so many steps take, and so many joins of a step's kernel."""
        dimension = self.problem.dimension
        of_series = series * _PROPAGATORS_A_SERIES * step_seconds(dimension, numbers)
        return of_series + joins * _PRODUCTS_A_JOIN * product_seconds(2 * dimension + 2, numbers)

    @cached_property
    def _least_count(self) -> int:
        """The steps that the window takes at λ = 0."""
        return self._count(0, DOUBLE)

    def _count(self, tilt: float, numbers: NumberType) -> int:
        """The steps of all the segments that are stepped, or one if there is none."""
        if self._stepped and (tilt, numbers) not in self._counts:
            counts = (step_counts(self._lengths, sizes, tilt, numbers) for sizes in self._sizes)
            self._counts[tilt, numbers] = int(reduce(np.minimum, counts).sum())
        return self._counts.get((tilt, numbers), 1)

    @cached_property
    def _lengths(self) -> Floats:
        return np.concatenate([segment.lengths for segment in self._stepped])

    @cached_property
    def _sizes(self) -> list[Sizes]:
        """The sizes of all the panels; and the smoothed ones, if there are knots."""
        kinds = [[each.sizes for each in self._stepped], [each.smoothed_sizes for each in self._stepped]]
        has_knots = any(each.knot_count for each in self._stepped)
        return [Sizes(*map(np.concatenate, zip(*sizes))) for sizes in kinds[: 1 + has_knots]]

    def _reach(self, power: int, numbers: NumberType) -> float:
        """The greatest |λ| that shares its series with those of size 2**power."""
        if (numbers, power) not in self._reaches:
            last = power + _MOST_DOUBLINGS - (power + _MOST_DOUBLINGS // 2) % _MOST_DOUBLINGS  # no break near λ = 1
            enough, top = self._steps_of_a_reach(self._count(2.0**power, numbers), numbers), power
            while top < last and self._count(2.0 ** (top + 1), numbers) < enough:
                top += 1
            if self._count(2.0**power, DOUBLE) > _COSTLY_FACTOR * self._least_count + _MAX_EXTRA_STEPS:
                raise AccuracyError(
                    f"so far into this tail, a logarithm needs more than the limit of {_MAX_EXTRA_STEPS} steps of time"
                )
            self._reaches[numbers, power] = 2.0**top
        return self._reaches[numbers, power]

    def _steps_of_a_reach(self, count: int, numbers: NumberType) -> int:
        """The bound on the steps of the series that serves a λ which needs so many.

        Each set of series takes a pass over all the knots, so if those are many the sets are fewer, and further apart.
        """
        least, of_knots = self._count(0, numbers), sum(each.knot_count for each in self._stepped) // _KNOTS_A_STEP
        if of_knots <= least:
            return least << (count // least).bit_length()
        return of_knots << 2 * math.ceil((count // of_knots).bit_length() / 2)

    def values(self, lam: Numbers, numbers: NumberType) -> Numbers:
        with numbers.scope():
            tilts = Tilts(lam, self.problem.dimension, numbers)
            return self.forms(numbers).ends.cgf(tilts, self.window(tilts))

    def window(self, tilts: Tilts) -> GaussianKernel:
        """The kernel of the whole window, without the end terms."""
        numbers, whole = tilts.numbers, self.kernel(tilts)
        if not (isinstance(numbers, SoftwareFloats) and self._stepped):
            return whole
        # The long steps that MPFR takes lose count of the turns of a determinant, which doubles can supply.
        with DOUBLE.scope():
            rough = self.kernel(Tilts(numbers.rough(tilts.lam), tilts.dimension, DOUBLE)).log_mass
        turns = np.round((rough - numbers.rough(whole.log_mass)).imag / math.pi)
        return whole._replace(log_mass=whole.log_mass + numbers.complexes(1j * turns) * numbers.pi)

    def kernel(self, tilts: Tilts) -> GaussianKernel:
        """The kernel of the window, but in MPFR its logarithm may be on another branch."""
        numbers, size = tilts.numbers, tilts.dimension + 1
        powers = np.frexp(np.abs(numbers.rough(tilts.lam)))[1].clip(min=-_MOST_DOUBLINGS)
        reaches = np.array([self._reach(power, numbers) for power in powers.tolist()])
        blank = stack(numbers.complexes(np.zeros((len(reaches), size, size))))
        whole = GaussianKernel(blank, blank.copy(order="K"), blank.copy(order="K"), 0 * tilts.lam)
        for reach in np.unique(reaches).tolist():
            chosen = np.flatnonzero(reaches == reach)
            passes = [chosen[at : at + _TILTS_A_PASS] for at in range(0, len(chosen), _TILTS_A_PASS)]
            for number, series in enumerate(self._series_of(reach, numbers, len(chosen))):
                for some in passes:
                    kernel = _run_kernel(series, tilts.at(some), reach)
                    whole.put(some, tilts.at(some).joined(whole.at(some), kernel) if number else kernel)
        return whole

    def _series_of(self, reach: float, numbers: NumberType, values: int) -> Iterable[_Series | DoubledSegment]:
        key, size = (numbers, reach), self.problem.dimension
        if key not in self._series:
            count = self._count(reach, numbers)
            check_work(count // 2, numbers)  # a reach may double what its smallest λ needs
            forecast(f"{count} steps of time", self._seconds(count, count * values, numbers))
            runs = self._runs(reach, numbers)
            entries = count * _USUAL_TERMS * (2 * size + 2) ** 2
            if self._kept_bytes + entries * np.asarray(numbers.convert(0)).itemsize > _KEPT_BYTES:
                return runs
            self._series[key] = [*runs]
            self._kept_bytes += sum(run.terms.nbytes for run in self._series[key] if isinstance(run, _Series))
        return self._series[key]

    def _runs(self, reach: float, numbers: NumberType) -> Iterator[_Series | DoubledSegment]:
        forms, problem = self.forms(numbers), self.problem
        for is_doubled, indices in groupby(range(len(problem.within)), lambda k: problem.is_doubled(problem.within[k])):
            if is_doubled:
                yield from map(forms.doubled, indices)
            else:
                runs = (run for index in indices for run in _series_along(forms, index, reach))
                yield from map(_Series.trimmed, _gathered(runs, steps_a_run(problem.dimension)))


def _series_along(forms: DrivenForms, index: int, reach: float) -> Iterator[_Series]:
    """The series of one segment."""
    segment = forms.problem.within[index]
    bounds = [segment.sizes, segment.smoothed_sizes][: 1 + bool(segment.knot_count)]
    counts = reduce(np.minimum, (step_counts(segment.lengths, sizes, reach, forms.numbers) for sizes in bounds))
    for number, run in enumerate(forms.running(index, counts)):
        terms = _dyson(run, reach, forms.numbers)
        if run.steps.groups is not None:
            terms = multiplied(terms, run.steps.groups, forms.numbers)
        cuts = np.zeros_like(run.form[0, : len(terms)])
        cuts[0] = 0 if number else forms.cuts[index]
        yield _Series(terms, run.steps.contractions, cuts)


def _gathered(runs: Iterable[_Series], enough: int) -> Iterator[_Series]:
    """Short runs, as many segments give, put end to end so that numpy can work on them at once."""
    waiting: list[_Series] = []
    for run in runs:
        waiting.append(run)
        if sum(len(each.terms) for each in waiting) >= enough:
            yield _end_to_end(waiting)
            waiting = []
    if waiting:
        yield _end_to_end(waiting)


def _end_to_end(runs: Sequence[_Series]) -> _Series:
    most = max(run.terms.shape[1] for run in runs)
    padded = (
        run._replace(terms=np.pad(run.terms, [(0, 0), (0, most - run.terms.shape[1]), (0, 0), (0, 0)])) for run in runs
    )
    return _Series(*map(np.concatenate, zip(*padded)))


def _dyson(run: RunningForms, reach: float, numbers: NumberType) -> Numbers:
    """The terms of Dyson's series, by step and by power of λ/reach.

    A centred problem makes no use of the constant coordinate, and leaving that out saves most of the work.
    """
    free = _about_the_mean(run.steps.free)
    back = _symplectic_inverse(free[:-1]) * run.steps.widths[:, None, None]
    parts = tilted_parts(run.theta, run.field, run.form, run.diffusion)
    used = in_use(free - numbers.convert(np.eye(free.shape[-1])), *parts)
    back, within = stack(back[used]), stack(free[used])
    first, second = (back @ part[used] @ within[:-1] * numbers.convert(reach) ** k for k, part in enumerate(parts, 1))
    terms = (embedded(within[-1] @ each, used, 0 * free[-1, 0]) for each in _interactions(first, second, numbers))
    return np.stack([*map(np.asarray, (free[-1], *terms))], axis=1)


def _interactions(first: Numbers, second: Numbers, numbers: NumberType) -> Iterator[Numbers]:
    """The terms in the interaction picture, in which each power of λ takes one integral."""
    rule, tail, has_second = rule_for(numbers, len(first)), Convergence(numbers), bool((second != 0).any())
    before, last = stack(numbers.convert(np.eye(first.shape[-1]))), stack(rule.integrated(first))
    while not tail.is_negligible(last[-1]):
        yield last[-1]
        rates = first @ last[:-1] + second @ before if has_second else first @ last[:-1]
        before, last = last[:-1], stack(rule.integrated(rates))


def _about_the_mean(free: Numbers) -> Numbers:
    """The propagator at λ = 0, without the entries through which the force's constant part moves the mean."""
    constant, centred = free.shape[-1] // 2 - 1, free.copy(order="K")
    centred[..., :constant, constant] *= 0
    centred[..., -1, constant + 1 : -1] *= 0
    return centred


def _symplectic_inverse(propagator: Numbers) -> Numbers:
    size = propagator.shape[-1] // 2
    x, y = np.s_[:size], np.s_[size:]
    turned = propagator.T
    return from_blocks([[turned[..., y, y], -turned[..., y, x]], [-turned[..., x, y], turned[..., x, x]]])


def _run_kernel(series: _Series | DoubledSegment, tilts: Tilts, reach: float) -> GaussianKernel:
    if isinstance(series, DoubledSegment):
        return series.kernel(tilts)
    numbers, (steps, count, size, _) = tilts.numbers, series.terms.shape
    powers = [numbers.complexes(np.ones(len(tilts.lam)))]
    for _ in range(count - 1):
        powers.append(powers[-1] * (tilts.lam / reach))
    by_power = np.moveaxis(series.terms, 1, -1).reshape(-1, count)
    propagators = (by_power @ np.array(powers)).T.reshape(-1, steps, size, size)
    kernels = kernel_of(propagators, series.contraction, numbers)
    whole = tilts.in_sequence(
        kernels._replace(weight=kernels.weight + stack(tilts.lam[:, None, None, None] * series.cuts))
    )
    return whole if size > 2 * tilts.dimension else whole.with_a_constant_coordinate()
