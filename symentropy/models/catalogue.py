"""Every model by its name, with its parameters: what the command line and the tables share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import symentropy
from symentropy.errors import ParameterError

#: Parameters that are words or formulas. All others are numbers, vectors or matrices.
WORDS = {"kind": ("total", "excess")}

_KAPPA = {"kappa": "rate constant (default 1)"}
_WINDOW = {"y0": "starting point", "t1": "start of the window", "t2": "end of the window; may be inf"}
_GAUSSIAN = {
    **_WINDOW,
    "cov0": "covariance of a normal start, which allows t1 = 0",
    "kind": "total (default) or excess; they differ only without detailed balance",
}


@dataclass(frozen=True)
class Entry:
    """A model: its class, the parameters of that class, and those of its `entropy` method."""

    summary: str
    example: str
    constructor: str
    parameters: Mapping[str, str]
    options: Mapping[str, str] = field(default_factory=dict)
    required: tuple[str, ...] = ()

    @property
    def names(self) -> dict[str, str]:
        """Every parameter, with a few words on it."""
        return {**self.parameters, **self.options}

    def check(self, given: Mapping[str, object]) -> None:
        """Refuse unknown and missing parameters."""
        if unknown := [name for name in given if name not in self.names]:
            raise ParameterError(f"{unknown[0]} is not a parameter here; they are {', '.join(self.names)}")
        needed = [*self.required, *(name for name in _WINDOW if name in self.options)]
        if missing := [name for name in needed if name not in given]:
            raise ParameterError(f"a value is needed for {', '.join(missing)}")

    def law(self, given: Mapping[str, object]) -> Any:
        """The law that these parameters describe."""
        self.check(given)
        built = getattr(symentropy, self.constructor)(**{k: v for k, v in given.items() if k in self.parameters})
        return built.entropy(**{k: v for k, v in given.items() if k in self.options}) if self.options else built


MODELS = {
    "ou": Entry(
        "Ornstein-Uhlenbeck process, A(y) = -theta y",
        "--theta 1 --y0 1 --t1 0.125 --t2 0.25",
        "OrnsteinUhlenbeck",
        {"theta": "a rate, a list of rates such as 1,2,3, or a matrix such as '1,2;0,1'", **_KAPPA},
        _GAUSSIAN,
        ("theta",),
    ),
    "brownian": Entry(
        "Brownian motion with drift",
        "--mu 1 --sigma 2 --y0 0 --t1 1 --t2 2",
        "Brownian",
        {"mu": "drift", "sigma": "volatility"},
        _GAUSSIAN,
        ("mu", "sigma"),
    ),
    "chi-square": Entry(
        "generalized chi-square law",
        "--weights 1,-2 --df 1,3 --nc 0.5,0",
        "GeneralizedChiSquare",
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
        "VarianceGamma",
        {"a": "skew, with |a| < b", "b": "rate", "nu": "order, above -1/2", "shift": "added constant (default 0)"},
        required=("a", "b", "nu"),
    ),
    "bessel-k": Entry("Bessel function K", "--nu 2.5", "log_bessel_k", {"nu": "order"}, required=("nu",)),
}


def entry(model: str) -> Entry:
    """The entry of a model's name."""
    if model not in MODELS:
        raise ParameterError(f"model must be one of {', '.join(MODELS)}, not {str(model)[:40]!r}")
    return MODELS[model]
