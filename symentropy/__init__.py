"""The distribution of stochastic entropy production in diffusions.

>>> import symentropy as se
>>> round(float(se.OrnsteinUhlenbeck(theta=1).entropy(y0=1, t1=0.125, t2=0.25).cdf(0)), 12)
0.224894350893
"""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING

from symentropy.version import __version__ as __version__

if not os.path.isdir(os.path.join(__path__[0], "generated")):  # a checkout without symlinks
    from symentropy.checkout import LinkedFolders

    sys.meta_path.insert(0, LinkedFolders)

if TYPE_CHECKING:
    from symentropy import symbolic as symbolic
    from symentropy.data.paths import read_paths
    from symentropy.errors import AccuracyError, ParameterError
    from symentropy.laws.approximate import DoubleSumLaw, QuadratureLaw
    from symentropy.laws.gaussian import GaussianLaw, GeneralizedChiSquare, VarianceGamma
    from symentropy.laws.law import Law
    from symentropy.laws.long_time import LongTime
    from symentropy.laws.model_law import ExactLaw
    from symentropy.laws.sample_reports import SampleReport
    from symentropy.laws.state import State, StationaryState
    from symentropy.models.diffusion import Diffusion
    from symentropy.models.linear_models import Brownian, OrnsteinUhlenbeck
    from symentropy.models.paper_examples import DoubleWell, DryFriction, SechPower, StudentT
    from symentropy.native import backend
    from symentropy.numerics.bessel_k import log_bessel_k
    from symentropy.reference.table_reader import read_table
    from symentropy.reference.tables import reference_table

__all__ = [
    "AccuracyError",
    "Brownian",
    "Diffusion",
    "DoubleSumLaw",
    "DoubleWell",
    "DryFriction",
    "ExactLaw",
    "GaussianLaw",
    "GeneralizedChiSquare",
    "Law",
    "LongTime",
    "OrnsteinUhlenbeck",
    "ParameterError",
    "QuadratureLaw",
    "SampleReport",
    "SechPower",
    "State",
    "StationaryState",
    "StudentT",
    "VarianceGamma",
    "backend",
    "log_bessel_k",
    "read_paths",
    "read_table",
    "reference_table",
]

# Exports are lazy, so that the generator runs without its own output, and a law without SymPy.
_HOMES = {
    "AccuracyError": "symentropy.errors",
    "Brownian": "symentropy.models.linear_models",
    "Diffusion": "symentropy.models.diffusion",
    "DoubleSumLaw": "symentropy.laws.approximate",
    "DoubleWell": "symentropy.models.paper_examples",
    "DryFriction": "symentropy.models.paper_examples",
    "ExactLaw": "symentropy.laws.model_law",
    "GaussianLaw": "symentropy.laws.gaussian",
    "GeneralizedChiSquare": "symentropy.laws.gaussian",
    "Law": "symentropy.laws.law",
    "LongTime": "symentropy.laws.long_time",
    "OrnsteinUhlenbeck": "symentropy.models.linear_models",
    "ParameterError": "symentropy.errors",
    "QuadratureLaw": "symentropy.laws.approximate",
    "SampleReport": "symentropy.laws.sample_reports",
    "SechPower": "symentropy.models.paper_examples",
    "State": "symentropy.laws.state",
    "StationaryState": "symentropy.laws.state",
    "StudentT": "symentropy.models.paper_examples",
    "VarianceGamma": "symentropy.laws.gaussian",
    "backend": "symentropy.native",
    "log_bessel_k": "symentropy.numerics.bessel_k",
    "read_paths": "symentropy.data.paths",
    "read_table": "symentropy.reference.table_reader",
    "reference_table": "symentropy.reference.tables",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name == "symbolic":
            return import_module("symentropy.symbolic")
        if name not in _HOMES:
            raise AttributeError(f"module 'symentropy' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(_HOMES[name]), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "symbolic", "__version__"]
