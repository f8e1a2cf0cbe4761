"""What is in each of the paper's eleven figures."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from symentropy.inputs import Span

#: The text gives the windows of its first figure only, so these serve wherever it gives none.
WINDOWS = [(2.0**k, 2.0 ** (k + 1)) for k in range(-4, 1)]
#: A figure's panels are lettered as in the paper, in the picture and in the CSV alike.
LETTERS = "abcdef"
_DOUBLING = "The paper gives no windows for this figure; these are from its Figure 1. The CSV holds all five."


@dataclass(frozen=True)
class Case:
    """One law, by the name and the parameters of its model, and the range of Δs to draw."""

    model: str
    parameters: tuple[tuple[str, object], ...]
    span: Span


@dataclass(frozen=True)
class Panel:
    """Laws by their labels: each one exact, and then perhaps its product approximation to compare with it."""

    title: str
    quantity: str
    laws: dict[str, list[Case]]

    @property
    def cases(self) -> list[Case]:
        """Every law in the panel, exact or not."""
        return [case for cases in self.laws.values() for case in cases]

    @property
    def is_compared(self) -> bool:
        """Whether the panel's laws come with approximations."""
        return len(self.cases) > len(self.laws)


@dataclass(frozen=True)
class Figure:
    """Panels, two to a row, and a note to print with the legend."""

    name: str
    title: str
    panels: list[Panel]
    note: str = ""


def _case(model: str, window: Span, span: Span, **parameters: object) -> Case:
    return Case(model, tuple({**parameters, "t1": window[0], "t2": window[1]}.items()), span)


def _named(window: Span) -> str:
    return f"t from {Fraction(window[0])} to {Fraction(window[1])}"


def _ou_windows(title: str, windows: list[Span]) -> Panel:
    return Panel(
        title, "pdf", {f"$t_2$ = {Fraction(w[1])}": [_case("ou", w, (-1, 1.75), theta=1, y0=0)] for w in windows}
    )


def _ou_starts(window: Span) -> Panel:
    laws = {f"$Y_0$ = {y0}": [_case("ou", window, (-2, 3), theta=1, y0=y0)] for y0 in (0, 1, 2)}
    return Panel(_named(window), "pdf", laws)


def _ou_dimensions(y0: int, window: Span) -> Panel:
    laws = {f"d = {d}": [_case("ou", window, (-2, 5.5), theta=(1,) * d, y0=(y0,) * d)] for d in (1, 2, 3)}
    return Panel(f"$Y_0$ = ({y0}, …, {y0}), {_named(window)}", "pdf", laws)


def _over_windows(model: str, y0: object, quantity: str, *densities: str, **parameters: object) -> Panel:
    is_narrow = y0 in (0, 1.5) and (model, y0) != ("double-well", 0)
    span = (-3.0, 5.0) if parameters else (-1.0, 1.5) if is_narrow else (-2.0, 3.0)
    laws = {_named(w): [_case(model, w, span, y0=y0, density=d, **parameters) for d in densities] for w in WINDOWS}
    title = f"$Y_0$ = {y0}, exact only" if len(densities) == 1 else f"$Y_0$ = {y0}"
    return Panel(title, quantity, laws)


def _dry_friction(quantity: str) -> list[Panel]:
    columns = [("exact",), ("exact", "product")]
    return [_over_windows("dry-friction", y0, quantity, *column) for y0 in (0, 1, 2) for column in columns]


def _overlaid(model: str, *starts: object, **parameters: object) -> list[Panel]:
    return [_over_windows(model, y0, q, "exact", "product", **parameters) for y0 in starts for q in ("pdf", "logit")]


def _student(d: int) -> list[Panel]:
    return _overlaid("student-t", *((y0,) * d for y0 in (0, 1, 2)), a=tuple(range(1, d + 1)))


_STATIONARY = {
    "dry-friction": "dry friction",
    "sech-power": "sech²",
    "student-t": "Student t₃",
    "double-well": "double well, α = (2, −2)",
}

FIGURES = [
    Figure(
        "ou_origin",
        "Ornstein–Uhlenbeck process from $Y_0$ = 0",
        [
            _ou_windows("t from $t_2$/2 to $t_2$", WINDOWS),
            _ou_windows("t from 1/16 to $t_2$", [(0.0625, w[1]) for w in WINDOWS]),
        ],
    ),
    Figure(
        "ou_off_centre",
        "Ornstein–Uhlenbeck process from three starts",
        [_ou_starts((0.125, 0.25)), _ou_starts((0.5, 1))],
    ),
    Figure(
        "stationary",
        "Stationary densities",
        [Panel(title, "stationary", {title: [Case(name, (), (-5, 5))]}) for name, title in _STATIONARY.items()],
    ),
    Figure("dry_friction", "Dry friction", _dry_friction("pdf"), _DOUBLING),
    Figure("dry_friction_logit", "Dry friction, on the logit scale", _dry_friction("logit"), _DOUBLING),
    Figure("sech_squared", "The sech² model", _overlaid("sech-power", 0, 1, 2), _DOUBLING),
    Figure("student", "Student t₃", _overlaid("student-t", 0, 1, 2), _DOUBLING),
    Figure("double_well", "Double well", _overlaid("double-well", 0, 1.5, 3), _DOUBLING),
    Figure(
        "ou_dimensions",
        "Ornstein–Uhlenbeck process in one, two and three dimensions",
        [_ou_dimensions(y0, window) for y0 in (0, 1) for window in [(0.0625, 0.125), (0.0625, 2)]],
    ),
    Figure("student_2d", "Student t₃ in two dimensions", _student(2), _DOUBLING),
    Figure("student_3d", "Student t₃ in three dimensions", _student(3), _DOUBLING),
]
