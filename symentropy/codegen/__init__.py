"""Kernels, and their translation to numpy, mpmath and C. Knows no physics."""

from symentropy.codegen.functions import expm1, log1p, log1pmx, log_cosh, log_erfc, logaddexp
from symentropy.codegen.kernels import Definition, Kernel, kernel, rewritten

__all__ = [
    "Definition",
    "Kernel",
    "expm1",
    "kernel",
    "log1p",
    "log1pmx",
    "log_cosh",
    "log_erfc",
    "logaddexp",
    "rewritten",
]
