"""The distribution of stochastic entropy production in diffusions.

>>> import symentropy as se
>>> round(float(se.OrnsteinUhlenbeck(theta=1).entropy(y0=1, t1=0.125, t2=0.25).cdf(0)), 12)
0.224894350893
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symentropy.errors import AccuracyError, ParameterError
    from symentropy.laws.plain import GeneralizedChiSquare, VarianceGamma
    from symentropy.models.brownian_motion import Brownian
    from symentropy.models.diffusion import Diffusion
    from symentropy.models.ornstein_uhlenbeck import OrnsteinUhlenbeck
    from symentropy.models.paper_examples import DoubleWell, DryFriction, SechPower, StudentT
    from symentropy.native import backend
    from symentropy.numerics.bessel_k import log_bessel_k
    from symentropy.reference.table_format import read_table
    from symentropy.reference.tables import reference_table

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
    "Brownian": "models.brownian_motion",
    "Diffusion": "models.diffusion",
    "DoubleWell": "models.paper_examples",
    "DryFriction": "models.paper_examples",
    "GeneralizedChiSquare": "laws.plain",
    "OrnsteinUhlenbeck": "models.ornstein_uhlenbeck",
    "ParameterError": "errors",
    "SechPower": "models.paper_examples",
    "StudentT": "models.paper_examples",
    "VarianceGamma": "laws.plain",
    "backend": "native",
    "log_bessel_k": "numerics.bessel_k",
    "read_table": "reference.table_format",
    "reference_table": "reference.tables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symentropy' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"symentropy.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
