from concurrent.futures import ThreadPoolExecutor

import pytest

import symentropy as se
from symentropy.formulas import time_limit

#: SymPy compares every pair of these, which takes it minutes.
ENDLESS = "y^2 max({})".format(", ".join(f"sin({k}t + 1)" for k in range(1, 100)))


def test_a_formula_that_sympy_cannot_finish_is_refused_in_any_thread(monkeypatch):
    with monkeypatch.context() as patch, ThreadPoolExecutor(1) as pool:
        patch.setattr(time_limit, "MAX_SECONDS", 0.2)
        for build in (se.Diffusion, lambda **given: pool.submit(se.Diffusion, **given).result()):
            with pytest.raises(se.ParameterError, match="too intricate"):
                build(potential=ENDLESS)
    assert se.Diffusion(potential="y^2").theta == pytest.approx(2, abs=1e-12)


def test_a_tower_of_powers_is_not_multiplied_out():
    model = se.Diffusion("-(((y/2)^60 + 1)^60 + y)^63", domain=(-1, -0.5))
    assert model.stationary_density(-0.75) == pytest.approx(2, abs=1e-12)
