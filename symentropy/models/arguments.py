"""A caller's start and times, read into an initial distribution and a window."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple, cast, get_args

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.forces.linear import MAX_DIAGONAL, MAX_FULL
from symentropy.inputs import Exact
from symentropy.laws.state import State
from symentropy.numerics.matrices import is_definite, symmetrised
from symentropy.problem.distributions import Distribution, Normal
from symentropy.problem.functional import Closed, Window


class Start(NamedTuple):
    """An initial distribution, and the parameters by which a label shows it."""

    distribution: Distribution
    shown: Mapping[str, object]


def read_start(y0: object, cov0: object, dimension: int, model_label: str = "", has_mass: bool = False) -> Start:
    """The start that the caller's arguments describe, for a model of this dimension and label.

    A float means its binary value, so for θ = 3 cov0=1/3 is not quite in equilibrium. One of SciPy's distributions
    means its density, so vonmises and wrapcauchy lie on the one turn to which loc and scale move them. The density may
    have jumps, gaps and poles, and be as narrow as 1e-11 of its distance from the origin. A law whose start came from
    make_distribution cannot be pickled, since SciPy's object cannot.

    In one dimension, tails that fall as a power are cut off where 1e-7 of the probability is left, or 2e-6 if they are
    as heavy as those of t(3). So are tails that stay some 10⁴ kT up a static nonlinear potential. Tails that stay some
    10³ kT up a driven potential are refused, and so is a start with more than 1e-10 of its probability beyond a wall.
    """
    try:
        return _start(y0, cov0, dimension, model_label)
    except ParameterError as error:
        if has_mass and "dimension" in str(error):
            raise ParameterError(f"{error}: with a mass, a state lists the positions and then the velocities") from None
        raise


def _start(y0: object, cov0: object, dimension: int, model_label: str) -> Start:
    if cov0 is not None and (_is_scipys(y0) or isinstance(y0, State)):
        raise ParameterError("cov0 goes with a point, and y0 is a distribution that has its own covariance")
    if isinstance(y0, State):
        if dimension != y0.dimension:
            raise ParameterError(f"y0 must match the dimension {dimension}, but this state has {y0.dimension}")
        is_own = model_label == y0._model_label
        return Start(y0._distribution, {"y0": y0._name if is_own else f"{y0._name} under ({y0._model_label})"})
    return _from_scipy(y0, dimension) if _is_scipys(y0) else _normal(y0, cov0, dimension)


def is_a_distribution(y0: object) -> bool:
    """Whether a start is a state, the word for one, or one of SciPy's distributions; and not a point or many."""
    return _is_scipys(y0) or isinstance(y0, State) or means_stationary(y0) or period_in(y0) is not None


def means_stationary(y0: object) -> bool:
    """Whether a start is the word for a model's own stationary state."""
    return isinstance(y0, str) and y0.strip().lower() == "stationary"


def period_in(y0: object) -> str | None:
    """The period, if a start is the words for a model's own periodic state, as in "periodic(2 pi)"."""
    call = re.fullmatch(r"(?is)\s*periodic\s*\((.*)\)\s*", y0) if isinstance(y0, str) else None
    return call[1] if call else None


def read_bath(bath: object, count: int) -> int | None:
    """The number of one of so many baths; or None for all of them, which a single one is."""
    if bath is None:
        return None
    number = inputs.number("bath", bath)
    if number not in range(1, count + 1):
        baths = "one bath, which is bath 1" if count == 1 else f"a bath for each coordinate, numbered from 1 to {count}"
        raise ParameterError(f"there is no bath {float(number):g}: the model has {baths}")
    return int(number) if count > 1 else None


def read_closed(closed: object) -> Closed:
    """The ends of a window at which a jump counts."""
    return "left" if closed is None else cast("Closed", inputs.choice("closed", closed, get_args(Closed)))


def _is_scipys(y0: object) -> bool:
    return any(kind.__module__.startswith("scipy.stats") for kind in type(y0).__mro__)


def _from_scipy(y0: object, dimension: int) -> Start:
    from symentropy.laws.scipy_starts import as_a_start, normal_moments

    if (moments := normal_moments(y0)) is not None:
        return _normal(*moments, dimension)
    if dimension > 1:
        raise ParameterError("in several dimensions, the only one of SciPy's that y0 may be is a normal one")
    distribution, name = as_a_start(y0)
    return Start(distribution, {"y0": name})


def _normal(y0: object, cov0: object, dimension: int) -> Start:
    mean = inputs.vector("y0", y0, dimension)
    if cov0 is None:
        return Start(Normal(mean, np.zeros(dimension)), {"y0": mean})
    covariance = inputs.diagonal_or_square("cov0", cov0, MAX_DIAGONAL, MAX_FULL)
    if len(covariance) not in (1, dimension):
        raise ParameterError(f"cov0 must be a variance, or match the dimension {dimension}, not {len(covariance)}")
    covariance = np.repeat(covariance, dimension) if len(covariance) == 1 else symmetrised("cov0", covariance)
    is_definite(covariance)  # it refuses a negative variance
    return Start(Normal(mean, covariance), {"y0": mean, "cov0": covariance})


def read_time(name: str, t: object, may_be_zero: bool, infinite: bool = False) -> Exact:
    """A time. Entropy needs a density, which a start at a point has not at time zero."""
    time = _time(name, t, infinite)
    if time < 0 or (time == 0 and not may_be_zero):
        allowed = "zero or positive" if may_be_zero else "positive when the start is a point, or cov0 is singular"
        raise ParameterError(f"{name} must be {allowed}, not {inputs.brief(t)}")
    return time


def _time(name: str, given: object, infinite: bool) -> Exact:
    """A number; or a formula for one that has pi or a function in it, such as "2 pi"."""
    if isinstance(given, str) and re.search(r"pi|π|[a-z]\(", given):
        given = _value_of(name, given, {})
    return inputs.number(name, given, infinite=infinite)


def read_period(given: object, values: Mapping[str, Exact]) -> Exact:
    """The length of a cycle: a number, or a formula for one in the parameters."""
    is_a_formula = (isinstance(given, str) and "inf" not in given.lower()) or hasattr(given, "evalf")
    return inputs.positive("period", _value_of("period", given, values) if is_a_formula else given)


def _value_of(name: str, formula: object, values: Mapping[str, Exact]) -> Exact:
    from symentropy.formulas.domains import read_constant
    from symentropy.formulas.typed_linear import exact_value

    return exact_value(read_constant(name, formula, values))


def read_window(t1: object, t2: object, may_begin_at_zero: bool = True) -> Window:
    """The window that the caller's two times describe."""
    first, second = read_time("t1", t1, may_begin_at_zero), _time("t2", t2, True)
    if second <= first:
        raise ParameterError(f"t2 must be later than t1 = {inputs.brief(t1)}, not {inputs.brief(t2)}")
    return Window(first, second)
