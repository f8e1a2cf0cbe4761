"""What the law of a model's quantity has, beyond any law."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.labels import QUANTITY_LABELS
from symentropy.laws.law import Law
from symentropy.laws.precise import ExactReference, digits_within
from symentropy.laws.readout import Readout
from symentropy.numerics.atoms import onto_atoms
from symentropy.points import ManyPoints, OnePoint, masked_like, position_mask, positions
from symentropy.solvers.simulation.observer import Observer

if TYPE_CHECKING:
    from symentropy.solvers.simulation.records import Windows

#: A tolerance: a sum along a path is right to so many k or kT, so a value that is this near to an atom is on it.
_ROUNDING = 1e-12
#: A tolerance: the terms of such a sum are at most so many times the spread of the law.
_SPREADS = 100
#: A limit: a record that has room for fewer windows cannot be cut at all.
_FEWEST_WINDOWS = 2


class Subject(NamedTuple):
    """What a law is the law of, and by which density and method it was found."""

    describe: Callable[[], str]
    density: str
    method: str
    observer: Observer
    #: The digits to which the start is known.
    start_digits: int


class ModelLaw(Law, ABC):
    """The law of a quantity of a model."""

    _subject: Subject

    @property
    def density(self) -> str:
        """Which transition density it rests on: "exact", or "product" for the paper's approximation."""
        return self._subject.density

    @property
    def dimension(self) -> int:
        """The number of coordinates of a position."""
        return self._subject.observer.problem.equation.dimension

    @property
    def axis_label(self) -> str:
        return QUANTITY_LABELS.get(self.symbol, self._subject.observer.problem.functional.description)

    @property
    def obeys_a_theorem(self) -> bool:
        equation, _, functional = self._subject.observer.problem
        return functional.obeys_fluctuation_theorem or (self.symbol == "W" and equation.has_unit_temperature)

    def _repr_html_(self) -> str:
        caveat = "<p>Its error leaves out that of the product approximation.</p>" if self.density == "product" else ""
        return super()._repr_html_() + caveat

    @property
    def symbol(self) -> str:
        return self._subject.observer.problem.functional.symbol

    @overload
    def delta_s(self, y1: OnePoint, y2: OnePoint) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def delta_s(self, y1: OnePoint | ManyPoints, y2: OnePoint | ManyPoints) -> Floats: ...
    def delta_s(self, y1: object, y2: object) -> Any:
        """The quantity of a path, if its two ends fix it.

        Parameters
        ----------
        y1, y2 : the positions at t1 and at t2, which broadcast.

        On a ring, y2 − y1 counts the turns.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck(1).heat(y0=2, t1=0, t2=1).delta_s(2, 1):.6f}")
        1.500000
        """
        if (of_pairs := self._subject.observer.of_pairs) is None:
            raise ParameterError("this quantity depends on the whole path, and not only on its two ends")
        dimension = self.dimension
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.asarray(of_pairs(*positions(dimension, y1=y1, y2=y2)))
        return masked_like(values, position_mask(dimension, y1), position_mask(dimension, y2))

    def observe(self, times: ManyPoints, paths: ManyPoints | None = None, **options: object) -> Floats:
        """Each path's value of the quantity. It is NaN for a path that lacks a position which the quantity needs.

        A warning comes if leaving out every other time would move the values by a quarter of their spread. A position
        beyond a wall is an error. Paths that stay within one turn of a ring are compared with the model's own steps,
        to tell whether they were wrapped; a few wrapped paths with long steps can look just like true ones.

        Parameters
        ----------
        times : the times since the start, which include t1 and t2. Between those they must be close, if the quantity
            depends on the whole path. In place of the times and the paths, this may be a pandas DataFrame of both,
            such as trackpy's; the values are then in the order of the particles' numbers.
        paths : of the shape (size, len(times)), with a last axis for the coordinates above one dimension.
        options : for a DataFrame, those of `read_paths`, such as dt and coordinates.

        >>> import symentropy as se
        >>> se.OrnsteinUhlenbeck(1).heat(y0=2, t1=0, t2=1).observe([0, 1], [[1, 0], [1, 2]])
        array([ 0.5, -1.5])
        """
        return self._on_atoms(self._subject.observer(*self._times_and_positions(times, paths, options)))

    def observe_series(self, times: ManyPoints, series: ManyPoints | None = None, **options: object) -> Floats:
        """Independent values of the quantity, from windows of one long record.

        The law must start from the stationary or the periodic state; or, in free motion, from a point. Windows are
        parted by four of the model's relaxation times, and by whole cycles of a protocol. One that a gap spoils is left
        out. A position between two samples is drawn from a Brownian bridge, with a fixed seed. A warning comes if the
        steps are so long that a test of these values could fail a right model. In a current's formulas, t runs
        from t1 to t2 in every window.

        Parameters
        ----------
        times : the increasing times of the record. Under a protocol they are on its clock, and may begin in any cycle.
            In place of the times and the series, this may be a pandas DataFrame of both, or a Series indexed by time.
        series : a position for each time, or NaN, with a last axis for the coordinates above one dimension. Several
            records may lie along a first axis.
        options : for a DataFrame or a Series, those of `read_paths`, such as dt and coordinates.

        >>> import numpy as np, symentropy as se
        >>> trap, times = se.OrnsteinUhlenbeck(1), np.arange(5000) / 10
        >>> law = trap.heat("stationary", 0, 1)
        >>> values = law.observe_series(times, trap.simulate("stationary", times, random_state=0)[0])
        >>> values.size, law.test(values).passed
        (100, True)
        """
        return self._windows(*self._times_and_positions(times, series, options), _FEWEST_WINDOWS).values

    def _times_and_positions(
        self, times: object, positions: object, options: Mapping[str, object]
    ) -> tuple[object, object]:
        """The caller's two arguments; or what a DataFrame or a Series holds, if it stands for both."""
        if positions is not None:
            if options:
                raise ParameterError(f"{min(options)} is an option for a DataFrame that is given alone")
            return times, positions
        from symentropy.data.frames import is_a_frame, paths_in_frame

        frame = times.to_frame("x") if hasattr(times, "to_frame") and hasattr(times, "index") else times
        if not is_a_frame(frame):
            raise ParameterError("give the times and then the positions, or one pandas DataFrame that has both")
        if self._subject.observer.problem.equation.has_mass and not options.get("coordinates"):
            raise ParameterError(
                "with a mass, name the columns of the positions and then of the velocities in coordinates"
            )
        return paths_in_frame(frame, self.dimension, **options)

    def _windows(self, times: object, series: object, least: int) -> Windows:
        """The values of at least so many windows of a record, and how it was cut."""
        from symentropy.solvers.simulation.records import observed_windows

        windows = observed_windows(self._subject.observer, times, series, least)
        return windows._replace(values=self._on_atoms(windows.values))

    def _on_atoms(self, values: Floats) -> Floats:
        return onto_atoms(self.atoms, values, lambda value: _ROUNDING * (self._unit + np.abs(value)))

    @property
    def _unit(self) -> float:
        """One k or kT. A current, or an energy at another temperature, may be in units that make it far smaller."""
        equation, _, functional = self._subject.observer.problem
        is_in_kt = equation.has_unit_temperature and not (functional.has_formulas or functional.current)
        return 1.0 if is_in_kt or functional.over_temperature else min(1.0, _SPREADS * self.std() or 1.0)

    @abstractmethod
    def readout(self) -> Readout:
        """The law's figures as the command line prints them, with no more digits than are right."""


class ExactLaw(ModelLaw):
    """The law of a quantity of a linear model. It is right in relative terms, however far out.

    The cost grows with the number of relaxation times up to t2 in which the model is changing, and hardly depends on
    the rest. With 64 coupled coordinates a law takes about 15 s. Such a law meets any `tolerance` down to 1e-10, and
    computes M(−1) as it does any other value of the mgf.

    Accuracy
    --------
    - Next to an end of its support, a driven law's logarithms cost more the larger they are, and go down to about
      −10000. `cdf` and `pdf` skip what would underflow, and stay quick.
    - A driven entropy whose spread is below 1e-50, as long after a ramp has ended, counts as zero.
    - The mean of a driven heat or work is right only to 1e-10 of its spread, where it is smaller than that.
    - A protocol with an infinite slope, such as √t, has a law in float64, but its reference values take minutes and may
      be refused.
    - If a coordinate has no noise, or a current under a mass has a rate, `support()` of a driven law may be wider than
      the true one.
    - Above 64 dimensions a full symmetric matrix is turned to its axes in float64. The law is then exact for a matrix
      within rounding of yours.

    Limits
    ------
    For `OrnsteinUhlenbeck`, t1 may be 1e8 relaxation times of the slowest axis, or about 1400 if the axes are coupled.
    A protocol may need 100000 panels of time. The spread of a quantity of a trap that only moves or jumps may be 1e60.

    >>> import symentropy as se
    >>> se.OrnsteinUhlenbeck(1).heat(y0=2, t1=0, t2=1).error
    1e-10
    """

    #: A bound on the error of its cdf, for a caller who does not know which method a law came from.
    error: float = 1e-10

    def error_at(self, s: OnePoint) -> float:
        """A bound on the error of the cdf at one point, which is `error` everywhere.

        Parameters
        ----------
        s : the point.

        >>> import symentropy as se
        >>> se.OrnsteinUhlenbeck(1).heat(y0=2, t1=0, t2=1).error_at(0)
        1e-10
        """
        return self.error

    @abstractmethod
    def reference(self, digits: int | None = None) -> ExactReference:
        """The law in high precision, with mpmath numbers for its values.

        Parameters
        ----------
        digits : the number of correct significant digits. By default it is 50, or 30 for a driven law,
            or as many as a computed start has.

        >>> import symentropy as se
        >>> print(se.OrnsteinUhlenbeck(1).heat(y0=2, t1=0, t2=1).reference(20).mean())
        1.2969970751450809622
        """

    def _digits_within_the_start(self, digits: int | None, most: int) -> int:
        """The digits of a reference, for a method that has at most so many. A computed start may have fewer."""
        return digits_within(digits, most, self._subject.start_digits)
