"""Closed forms for a typed model, with their proofs and kernels. docs/derive.md is the guide.

The limits on size and time are the constants `MAX_COORDINATES`, `MAX_PIECES`, `MAX_ORDER`, `MAX_SIZE` and `MAX_SECONDS`
in this folder, and `_SECONDS` in `nonlinear.py`.
"""

from symentropy.symbolic.laws import SymbolicLaw, SymbolicLongTime
from symentropy.symbolic.model import Diffusion
from symentropy.symbolic.refusals import NoClosedForm
from symentropy.symbolic.states import SymbolicState

__all__ = ["Diffusion", "NoClosedForm", "SymbolicLaw", "SymbolicLongTime", "SymbolicState"]
