"""Importing this before symentropy makes a long double a double, as it is on Windows and on Apple's processors.

It is a plugin too: `pytest -p narrow_long_doubles` runs any test so, with `tests` on PYTHONPATH.
"""

import numpy as np
import scipy.stats  # noqa: F401, since SciPy must see the true types

np.longdouble, np.clongdouble = np.float64, np.complex128
