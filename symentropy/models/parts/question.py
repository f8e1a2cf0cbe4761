"""A question: a model, a start, a quantity, and the method that is to answer it, with its settings."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import ClassVar, Generic, Literal, NamedTuple, TypeAlias, TypedDict, TypeVar, get_args

from symentropy import inputs
from symentropy.laws.labels import labelled
from symentropy.laws.model_law import OfPairs, Subject
from symentropy.models.parts.dynamics import Dynamics
from symentropy.models.parts.observers import Observer
from symentropy.models.parts.quantities import Quantity
from symentropy.models.parts.starts import Start
from symentropy.points import ManyPoints

DensityName: TypeAlias = Literal["exact", "product"]
PointSequence: TypeAlias = Literal["grid", "diophantine", "sobol"]
#: The double sum takes half a minute for so many points, and its bins then take some tens of megabytes.
MAX_POINTS, MAX_BINS = 200_000, 1_000_000


class Method:
    """A method, as a caller chooses it. A subclass's arguments are its options, which it checks."""

    #: The caller's word for it.
    name: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    #: What a label says of it, if anything.
    remark: ClassVar[str] = ""


class Inversion(Method):
    """The mgf, inverted along a contour."""

    name = "inversion"


class LevelSets(Method):
    """The joint density on the line, integrated up to the level curves of the quantity."""

    name = "quadrature"


class Holding(Method):
    """A protocol as the limit of many short holds, and the characteristic function of its quantity."""

    name = "quadrature"


class Sampling(Method):
    """In several dimensions: whatever brings the cdf within a tolerance. Each row has its own default."""

    name = "quadrature"
    options = ("tolerance",)

    def __init__(self, tolerance: object = None) -> None:
        self.tolerance = None if tolerance is None else float(inputs.positive("tolerance", tolerance))


class DoubleSum(Method):
    """The paper's double sum, with its defaults."""

    name = "stratified"
    options = ("n", "points", "bins", "span", "shift")
    remark = "double sum"

    def __init__(
        self,
        n: object = 10_000,
        points: object = None,
        bins: object = 2000,
        span: object = (-10, 10),
        shift: object = False,
    ) -> None:
        self.n = inputs.whole("n", n, 16, MAX_POINTS)
        self.points = inputs.choice("points", points, get_args(PointSequence)) if points else None
        self.bins = inputs.whole("bins", bins, 1, MAX_BINS)
        self.span = inputs.span("span", span)
        self.shift = inputs.switch("shift", shift)


class DoubleSumOptions(TypedDict, total=False):
    """The same options, for a type checker."""

    n: int
    points: PointSequence
    bins: int
    span: ManyPoints
    shift: bool


_Dynamics = TypeVar("_Dynamics", bound=Dynamics, covariant=True)
_Quantity = TypeVar("_Quantity", bound=Quantity, covariant=True)


class Question(NamedTuple, Generic[_Dynamics, _Quantity]):
    """What law is wanted. `describe_model` gives the model's own label."""

    describe_model: Callable[[], str]
    dynamics: _Dynamics
    start: Start
    quantity: _Quantity

    def subject(self, density: str, method: Method, of_pairs: OfPairs | None) -> Subject:
        """What the law that answers it is told about itself."""
        describe = partial(self._describe, density, method)
        observer = Observer(self.dynamics, self.start, self.quantity, of_pairs)
        return Subject(describe, self.quantity.symbol, density, self.dynamics.dimension, of_pairs, observer)

    def _describe(self, density: str, method: Method) -> str:
        remarks = [self.quantity.label, "product approximation" if density == "product" else "", method.remark]
        return ", ".join([labelled(self.describe_model(), self.start.parameters), *filter(None, remarks)])
