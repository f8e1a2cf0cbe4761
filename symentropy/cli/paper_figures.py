"""What is in each of the paper's eleven figures."""

from __future__ import annotations

from dataclasses import dataclass, field

#: The text gives the windows of its first figure only, so these serve wherever it gives none.
WINDOWS = [(2.0**k, 2.0 ** (k + 1)) for k in range(-4, 1)]
_DOUBLING = "The paper does not give its windows; these are the doubling ones of its Figure 1."
_OVERLAID = "Solid: exact density. Dashed: the paper's product approximation.\n" + _DOUBLING


@dataclass(frozen=True)
class Case:
    """One law, by the name and the parameters of its model, and the range of Δs to draw."""

    model: str
    parameters: tuple[tuple[str, object], ...]
    span: tuple[float, float]


@dataclass(frozen=True)
class Panel:
    """Labelled laws, each with the approximation to draw beneath it, if any."""

    title: str
    quantity: str
    curves: list[tuple[str, Case, Case | None]]


@dataclass(frozen=True)
class Figure:
    """Panels, two to a row."""

    name: str
    title: str
    panels: list[Panel] = field(default_factory=list)


def _case(model: str, window: tuple[float, float], span: tuple[float, float], **parameters: object) -> Case:
    return Case(model, tuple({**parameters, "t1": window[0], "t2": window[1]}.items()), span)


def _named(window: tuple[float, float]) -> str:
    return f"[{window[0]:g}, {window[1]:g}]"


def _ou_windows(title: str, windows: list[tuple[float, float]]) -> Panel:
    return Panel(title, "pdf", [(_named(w), _case("ou", w, (-1, 1.75), theta=1, y0=0), None) for w in windows])


def _ou_starts(window: tuple[float, float]) -> Panel:
    curves = [(f"$Y_0$ = {y0}", _case("ou", window, (-2, 3), theta=1, y0=y0), None) for y0 in (0, 1, 2)]
    return Panel(f"t in {_named(window)}", "pdf", [*curves])


def _ou_dimensions(y0: int, window: tuple[float, float]) -> Panel:
    curves = [(f"d = {d}", _case("ou", window, (-2, 5.5), theta=(1,) * d, y0=(y0,) * d), None) for d in (1, 2, 3)]
    return Panel(f"$Y_0$ = ({y0}, …, {y0}), t in {_named(window)}", "pdf", [*curves])


def _over_windows(model: str, y0: object, quantity: str, *densities: str, **parameters: object) -> Panel:
    is_narrow = y0 in (0, 1.5) and (model, y0) != ("double-well", 0)
    span = (-3.0, 5.0) if parameters else (-1.0, 1.5) if is_narrow else (-2.0, 3.0)
    cases = [[_case(model, w, span, y0=y0, density=d, **parameters) for d in densities] for w in WINDOWS]
    curves = [(_named(w), pair[0], pair[1] if pair[1:] else None) for w, pair in zip(WINDOWS, cases)]
    title = f"$Y_0$ = {y0}, {densities[0]} density" if len(densities) == 1 else f"$Y_0$ = {y0}"
    return Panel(title, quantity, curves)


def _dry_friction(quantity: str) -> list[Panel]:
    columns = [("exact",), ("exact", "product")]
    return [_over_windows("dry-friction", y0, quantity, *column) for y0 in (0, 1, 2) for column in columns]


def _overlaid(model: str, *starts: float) -> list[Panel]:
    return [_over_windows(model, y0, q, "exact", "product") for y0 in starts for q in ("pdf", "logit")]


def _student(d: int, *densities: str) -> list[Panel]:
    a = tuple(range(1, d + 1))
    return [_over_windows("student-t", (y0,) * d, q, *densities, a=a) for y0 in (0, 1, 2) for q in ("pdf", "logit")]


_STATIONARY = {
    "dry-friction": "dry friction",
    "sech-power": "sech²",
    "student-t": "Student t₃",
    "double-well": "double well",
}

FIGURES = [
    Figure(
        "ou_origin",
        "OU from the origin",
        [
            _ou_windows("Doubling windows", WINDOWS),
            _ou_windows("From t = 0.0625", [(0.0625, w[1]) for w in WINDOWS]),
        ],
    ),
    Figure("ou_off_centre", "OU from three starting points", [_ou_starts((0.125, 0.25)), _ou_starts((0.5, 1))]),
    Figure(
        "stationary",
        "Stationary densities (the double well with α = (2, −2))",
        [Panel(title, "stationary", [(title, Case(name, (), (-5, 5)), None)]) for name, title in _STATIONARY.items()],
    ),
    Figure("dry_friction", f"Dry friction. {_OVERLAID}", _dry_friction("pdf")),
    Figure("dry_friction_logit", f"Dry friction. {_OVERLAID}", _dry_friction("logit")),
    Figure("sech_squared", f"sech². {_OVERLAID}", _overlaid("sech-power", 0, 1, 2)),
    Figure("student", f"Student t₃. {_OVERLAID}", _overlaid("student-t", 0, 1, 2)),
    Figure("double_well", f"Double well. {_OVERLAID}", _overlaid("double-well", 0, 1.5, 3)),
    Figure(
        "ou_dimensions",
        "OU in one, two and three dimensions",
        [_ou_dimensions(y0, window) for y0 in (0, 1) for window in [(0.0625, 0.125), (0.0625, 2)]],
    ),
    Figure("student_2d", f"Bivariate Student t₃. {_OVERLAID}", _student(2, "exact", "product")),
    Figure("student_3d", f"Trivariate Student t₃, product approximation\n{_DOUBLING}", _student(3, "product")),
]
