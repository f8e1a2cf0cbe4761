"""The distribution of stochastic entropy production in diffusions.

>>> import symentropy as se
>>> round(float(se.OrnsteinUhlenbeck(theta=1).entropy(y0=1, t1=0.125, t2=0.25).cdf(0)), 12)
0.224894350893
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symentropy.errors import AccuracyError, ParameterError
    from symentropy.models.bessel import log_bessel_k
    from symentropy.models.brownian import Brownian
    from symentropy.models.diffusion import Diffusion
    from symentropy.models.examples import DoubleWell, DryFriction, SechPower, StudentT
    from symentropy.models.ornstein_uhlenbeck import OrnsteinUhlenbeck
    from symentropy.models.plain_laws import GeneralizedChiSquare, VarianceGamma
    from symentropy.models.tables import reference_table
    from symentropy.native import backend
    from symentropy.precise.table_format import read_table

__version__ = "0.1.0"
__all__ = [
    "AccuracyError",
    "Brownian",
    "Diffusion",
    "DoubleWell",
    "DryFriction",
    "GeneralizedChiSquare",
    "OrnsteinUhlenbeck",
    "ParameterError",
    "SechPower",
    "StudentT",
    "VarianceGamma",
    "backend",
    "log_bessel_k",
    "read_table",
    "reference_table",
]

# Exports are lazy, so that the generator runs without its own output, and a law without SymPy.
_HOMES = {
    "AccuracyError": "errors",
    "Brownian": "models.brownian",
    "Diffusion": "models.diffusion",
    "DoubleWell": "models.examples",
    "DryFriction": "models.examples",
    "GeneralizedChiSquare": "models.plain_laws",
    "OrnsteinUhlenbeck": "models.ornstein_uhlenbeck",
    "ParameterError": "errors",
    "SechPower": "models.examples",
    "StudentT": "models.examples",
    "VarianceGamma": "models.plain_laws",
    "backend": "native",
    "log_bessel_k": "models.bessel",
    "read_table": "precise.table_format",
    "reference_table": "models.tables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symentropy' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"symentropy.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
