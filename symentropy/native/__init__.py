"""The hand-written C loops around the generated kernels, and the choice of back end."""

import importlib
import os
from types import ModuleType

from symentropy.errors import ParameterError

try:
    _compiled: ModuleType | None = importlib.import_module("symentropy.native._loops")
except ImportError:
    _compiled = None


def loops() -> ModuleType | None:
    """The compiled module, or None if the numpy code is to run."""
    wanted = os.environ.get("SYMENTROPY_BACKEND", "").lower()
    if wanted not in ("", "c", "numpy"):
        raise ParameterError(f"SYMENTROPY_BACKEND must be 'c' or 'numpy', not {wanted!r}")
    if wanted == "c" and _compiled is None:
        raise ParameterError("SYMENTROPY_BACKEND is 'c', but the package was installed without a C compiler")
    return None if wanted == "numpy" else _compiled


def backend() -> str:
    """Which code evaluates laws: "c" or "numpy". SYMENTROPY_BACKEND=numpy forces the second."""
    return "c" if loops() else "numpy"
