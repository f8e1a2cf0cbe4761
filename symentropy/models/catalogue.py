"""Every model by its name, with its parameters: what the command line and the tables share."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

from symentropy.errors import ParameterError
from symentropy.models.questions import Question, check_options, needed_by, quantity_in
from symentropy.models.spellings import BATHS, with_a_list_read

#: The word that stands for a model's own stationary state, as y0.
STATIONARY = "stationary"
FORMULAS = ("force", "potential", "drift", "volatility", "parameters")
#: Parameters that are always kept as text.
TEXTS = (*FORMULAS, "domain", "period", "rate")
#: A start that is a distribution, as text: a name, and its arguments in brackets.
DISTRIBUTION = re.compile(r"\s*([A-Za-z_]\w*)\s*\((.*)\)\s*", re.DOTALL)

_KAPPA = {"kappa": "rate constant (default 1)"}
_WINDOW = {
    "y0": "a point; stationary; that of other parameters, as 'stationary(kappa=2)'; 'periodic(2 pi)'; "
    "or SciPy's, as 'uniform(-1, 2)'",
    "t1": "start of the window: a number, or a formula such as '2 pi'",
    "t2": "end of the window, or the time of the position; may be inf, which for the position needs no y0",
}
_QUESTION = {
    **_WINDOW,
    "cov0": "covariance of a normal start, which allows t1 = 0",
    "of": "entropy (default), heat, work, current or position",
    "kind": "of entropy: total, which sees only the two ends; path, which counts currents; medium, excess or "
    "housekeeping. The default is total for a static force with unit noise and no ring, and otherwise path",
    "bath": "of heat: the number of one coordinate's bath, from 1 (default all)",
    "field": "of a current: g in the integral of g dY + r dt, with an entry for each position, as '-y2, y1'",
    "rate": "of a current: r, as 'y^2'. With a mass, g and r may hold v, or v1, v2, ...",
    "closed": "the ends of the window at which a jump counts: left (default), right, both or neither",
    "long_time": "the limit of long times, per unit of time, in place of a window; y0 is stationary by default",
    "cycle": "for long times: the period of a protocol that repeats, unless y0 is periodic(...)",
}
_NONLINEAR = {
    **_QUESTION,
    "density": "exact (default, where there is one) or product, the paper's approximation",
}

#: How a float64 law is computed. These have no place in a reference table.
SETTINGS = {
    "method": "stratified, for the paper's double sum in place of the model's default",
    "n": "stratified: the number of points (default 10000)",
    "points": "stratified: grid, diophantine or sobol",
    "bins": "stratified: the number of bins (default 2000)",
    "span": "stratified: the ends of the bins (default -10 10)",
    "shift": "stratified: shift the bins so that M(-1) = 1",
    "tolerance": "the error allowed in the cdf: of a driven force or a current (default 1e-6), or in several "
    "dimensions (default 1e-3; for the product 5e-4)",
}
#: The quantities that take a tolerance, for a linear model and for any other.
_WITH_A_TOLERANCE = ("current",), ("entropy", "heat", "work", "current")


@dataclass(frozen=True)
class Entry:
    """A model: where its class is, the parameters of that class, and those of the law that is asked of it."""

    summary: str
    example: str
    constructor: str
    parameters: Mapping[str, str]
    options: Mapping[str, str] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    #: A nonlinear model has more flags and fewer reference values, which must be known before any model is built.
    is_nonlinear: bool = False
    #: A typed force may turn out to be linear, and then has them all.
    may_be_linear: bool = False

    @property
    def names(self) -> dict[str, str]:
        """Every parameter, with a few words on it."""
        return {**self.parameters, **self.options}

    def check(self, given: Mapping[str, object]) -> None:
        """Refuse unknown and missing parameters, and options that do not go together."""
        if unknown := [name for name in given if name not in self.names]:
            raise ParameterError(f"{unknown[0]} is not a parameter here; they are {', '.join(self.names)}")
        needed = [*self.required, *(needed_by(given) if self.options else ())]
        if missing := [name for name in needed if name not in given]:
            raise ParameterError(f"a value is needed for {', '.join(missing)}")
        check_options(given if self.options else {}, {})

    def model(self, given: Mapping[str, object]) -> Any:
        """The object that the constructor's share of these parameters describes."""
        self.check(given)
        own = {name: value for name, value in given.items() if name in self.parameters}
        if "temperature" in self.parameters:
            own |= {name: with_a_list_read(name, own[name]) for name in BATHS if name in own}
        return resolve_name(self.constructor)(**own)

    def question(self, given: Mapping[str, object]) -> Question:
        """The model of a diffusion, and what these parameters ask of it."""
        built, options = self.model(given), {k: v for k, v in given.items() if k in self.options}
        return Question(built, options | ({"y0": self._start(given)} if "y0" in given else {}))

    def law(self, given: Mapping[str, object], **settings: object) -> Any:
        """The law that these parameters describe, or the long-time limit."""
        if not self.options:
            return self.model(given)
        self.check(given)
        check_options(given, settings)
        if "tolerance" in settings and quantity_in(given) not in _WITH_A_TOLERANCE[self.is_nonlinear]:
            raise ParameterError(
                "tolerance is an option of a current, and of a nonlinear force's entropy, heat and work"
            )
        return self.question(given).answer(**settings)

    def _start(self, given: Mapping[str, object]) -> object:
        """y0, where it is the text of a distribution, as that distribution."""
        from symentropy import inputs  # it brings in numpy, which --help does without

        y0 = given["y0"]
        if not (isinstance(y0, str) and (call := DISTRIBUTION.fullmatch(y0))) or call[1].lower() == "periodic":
            return y0
        if call[1].lower() == STATIONARY:
            return self.model(self._changed(given, call[2])).stationary()
        from symentropy.laws.scipy_starts import family_named

        return family_named(call[1], [inputs.number("y0", word) for word in call[2].replace(",", " ").split()])

    def _changed(self, given: Mapping[str, object], text: str) -> dict[str, object]:
        """The parameters, with the changes 'name=value; …'."""
        changes = {}
        for change in filter(str.strip, re.split(r";(?=\s*\w+\s*=)", text)):
            name, sign, value = (part.strip() for part in change.partition("="))
            if not (sign and name in self.parameters):
                raise ParameterError(
                    f"y0: write stationary(name=value; ...), with names among {', '.join(self.parameters)}"
                )
            changes[name] = value
        replaced = _replaced(given, changes)
        changed = {name: value for name, value in given.items() if name not in replaced} | changes
        if "parameters" in given and "parameters" not in changes:
            changed["parameters"] = _values_in_use(given["parameters"], changed)
        return changed


def _values_in_use(values: Any, given: Mapping[str, object]) -> Mapping[str, object]:
    """The values of names that the formulas still use, and do not set for themselves."""
    from symentropy.formulas.equations import read_values
    from symentropy.formulas.grammar import is_set_in, names_in

    formulas = [given[name] for name in (*TEXTS, *BATHS) if name in given and name != "parameters"]
    used = names_in(formulas)
    return {name: x for name, x in read_values(values, {}).items() if name in used and not is_set_in(name, formulas)}


def _replaced(given: Mapping[str, object], changes: Mapping[str, str]) -> list[str]:
    """The parameters that the changes do away with.

    A new formula takes the place of all the old ones; but of a potential with a force beside it, either may change
    alone. A temperature or a mass that was only a name in the old ones goes with them.
    """
    forces = {"force", "potential"}
    is_new = bool(forces & {*changes} and not forces <= {*given}) or {"drift", "volatility"} <= {*changes}
    names = {word for name in FORMULAS for word in re.findall(r"[A-Za-z_]\w*", str(given.get(name, "")))}
    replaced = [*FORMULAS, *(names & {"temperature", "mass"})] if is_new else []
    replaced += ["energy_unit", "kelvin"] if is_new or "potential" in changes else []
    return replaced + (["domain", "period"] if {"domain", "period"} & {*changes} else [])


MODELS = {
    "ou": Entry(
        "Ornstein-Uhlenbeck process, A(y) = -theta y",
        "--theta 1 --y0 1 --t1 0.125 --t2 0.25",
        "symentropy.models.linear_models:OrnsteinUhlenbeck",
        {"theta": "a rate, a list of rates such as 1,2,3, or a matrix such as '1,2;0,1'", **_KAPPA},
        _QUESTION,
        ("theta",),
    ),
    "linear-sde": Entry(
        "dX = -a X dt + b dW, as for beads at several temperatures",
        "--a '2,-1;-1,2' --b 1,3 --y0 stationary --t1 0 --t2 1 --kind path",
        "symentropy.models.linear_models:OrnsteinUhlenbeck.from_sde",
        {"a": "a stable matrix, such as '2,-1;-1,2'", "b": "an invertible matrix, or its diagonal"},
        _QUESTION,
        ("a", "b"),
    ),
    "brownian": Entry(
        "Brownian motion with drift",
        "--mu 1 --sigma 2 --y0 0 --t1 1 --t2 2",
        "symentropy.models.linear_models:Brownian",
        {"mu": "drift: a number, or a vector such as 1,-2", "sigma": "volatility: a number, a vector or a matrix"},
        _QUESTION,
        ("mu", "sigma"),
    ),
    "dry-friction": Entry(
        "A(y) = -sgn y",
        "--y0 2 --t1 0.5 --t2 1",
        "symentropy.models.paper_examples:DryFriction",
        _KAPPA,
        _NONLINEAR,
        is_nonlinear=True,
    ),
    "sech-power": Entry(
        "A(y) = -(delta/gamma) tanh(gamma y)",
        "--y0 2 --t1 0.5 --t2 1 --density product",
        "symentropy.models.paper_examples:SechPower",
        {"gamma": "inverse width (default 1)", "delta": "stiffness at the origin (default 2)", **_KAPPA},
        _NONLINEAR,
        is_nonlinear=True,
    ),
    "student-t": Entry(
        "Student t stationary density, in any dimension",
        "--nu 3 --y0 2 --t1 0.5 --t2 1 --density product",
        "symentropy.models.paper_examples:StudentT",
        {
            "nu": "degrees of freedom (default 3)",
            "a": "a number, a list or a symmetric matrix (default 1)",
            **_KAPPA,
        },
        _NONLINEAR,
        is_nonlinear=True,
    ),
    "double-well": Entry(
        "the paper's double well",
        "--y0 1.5 --t1 0.5 --t2 1 --density product",
        "symentropy.models.paper_examples:DoubleWell",
        {
            "alpha": "the two places (default 2,-2)",
            "beta": "the two widths (default 1,1)",
            "gamma": "the height of the pass (default 0.7071...)",
            **_KAPPA,
        },
        _NONLINEAR,
        is_nonlinear=True,
    ),
    "diffusion": Entry(
        "any force, potential, or drift and volatility",
        "--force 'y - y^3' --y0 1 --t1 0.25 --t2 0.5 --density product",
        "symentropy.models.diffusion:Diffusion",
        {
            "force": "F, in y; or its components in y1, y2, ..., between commas. It may stand beside a potential",
            "potential": "U in kT, with A = F - grad U; it may hold the time t. For law, also a file of y and U",
            "drift": "in x, for dX = drift dt + volatility dW",
            "volatility": "in x",
            "parameters": "values of the formula's own names, as a=2 b=1/3. For law and compare, also logs in time, "
            "as k=stiffness.csv, or with a column's name or number, as k=log.csv:stiffness",
            "kappa": "mobility (default 1): one, or one for each coordinate, as 1,0.5; or a formula in y",
            "temperature": "one (default 1), or one for each coordinate; it may hold t, or be a log, as log.csv:T",
            "mass": "for a linear force: one, or one for each coordinate. A state is then positions and velocities",
            "domain": "two ends, as 0 inf; a finite end reflects",
            "period": "the length of a ring, as '2 pi'",
            "energy_unit": "of a potential in a file: kT (default), kcal/mol, kJ/mol, pN nm, J or eV",
            "kelvin": "the temperature that converts that unit to kT, as 300; and a log of the temperature in degrees",
        },
        {**_WINDOW, "density": _NONLINEAR["density"], **_QUESTION},
        is_nonlinear=True,
        may_be_linear=True,
    ),
    "chi-square": Entry(
        "generalized chi-square law",
        "--weights 1,-2 --df 1,3 --nc 0.5,0",
        "symentropy.laws.gaussian:GeneralizedChiSquare",
        {
            "weights": "list of weights, of any signs",
            "df": "degrees of freedom (default 1)",
            "nc": "non-centralities (default 0)",
            "sigma": "standard deviation of a normal term (default 0)",
            "shift": "added constant (default 0)",
        },
        required=("weights",),
    ),
    "variance-gamma": Entry(
        "K, or Variance-Gamma, law",
        "--a -0.5 --b 2 --nu 0.5",
        "symentropy.laws.gaussian:VarianceGamma",
        {
            "a": "skew, with |a| < b",
            "b": "rate",
            "nu": "order, above -1/2",
            "shift": "added constant (default 0)",
        },
        required=("a", "b", "nu"),
    ),
    "bessel-k": Entry(
        "Bessel function K", "--nu 2.5", "symentropy.numerics.bessel_k:log_bessel_k", {"nu": "order"}, required=("nu",)
    ),
}


def entry(model: str) -> Entry:
    """The entry of a model's name."""
    if model not in MODELS:
        raise ParameterError(f"model must be one of {', '.join(MODELS)}, not {str(model)[:40]!r}")
    return MODELS[model]


def model_fitting(given: Mapping[str, object]) -> str:
    """The name of the one model that takes these parameters."""
    fitting = [
        name
        for name, entry in MODELS.items()
        if {*entry.required} <= {*given} <= {*entry.names}
        and bool(entry.options) == bool({"y0", "t2", "long_time"} & {*given})
    ]
    if len(fitting) != 1:
        raise ParameterError("the parameters do not single out a model: some may be missing, or else use --model")
    return fitting[0]
