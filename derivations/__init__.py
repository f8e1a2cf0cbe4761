"""The mathematics of "Stochastic entropy production in diffusive systems", by Martin and Ford.

One topic a file. In a claim the left side is computed and the right side typed in, as printed.
"""

import pkgutil


def sources() -> list[str]:
    """The name of every derivation module."""
    return sorted(f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__))
