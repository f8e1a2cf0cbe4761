"""`symentropy show`."""

from __future__ import annotations

from argparse import Namespace

import sympy as sp

from symentropy import inputs
from symentropy.cli.built_in import formulas
from symentropy.cli.output import print_aligned
from symentropy.errors import ParameterError


def run(options: Namespace) -> int:
    """Print one formula, or list them all."""
    known = formulas()
    if options.name is None:
        print_aligned([(name, formula.description) for name, formula in known.items()])
    elif options.name not in known:
        raise ParameterError(f"there is no formula {inputs.brief(options.name)}; 'symentropy show' lists them")
    else:
        expression = known[options.name].expression
        print(sp.latex(expression) if options.latex else str(expression).replace("], [", "],\n        ["))
    return 0
