"""One law may be used from many threads, and gives each the values that it would give alone."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import flint
import mpmath
import numpy as np
import pytest

import symentropy as se
from symentropy.numerics.multiprecision import quadrature
from symentropy.numerics.multiprecision.arithmetic import precision, to_mpmath


@pytest.fixture(autouse=True)
def frequent_switches():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def in_threads(tasks):
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(lambda task: task(), tasks))


@pytest.mark.parametrize(
    "model",
    [se.Diffusion(drift="-x", volatility="sqrt(1+x^2)/2"), se.Diffusion("-y/sqrt(1 + y^2) - atan(y)")],
    ids=repr,
)
def test_a_tabulated_integral_that_grows_in_many_threads_gives_the_serial_values(model):
    frozen, places = pickle.dumps(model.entropy(1, 0.25, 0.5, density="product")), np.geomspace(1e4, 3e7, 8)
    alone = [pickle.loads(frozen).delta_s(x, -x / 3) for x in places]
    for _ in range(10):
        law = pickle.loads(frozen)
        assert in_threads([lambda law=law, x=x: law.delta_s(x, -x / 3) for x in places]) == alone
    assert [law.delta_s(x, -x / 3) for x in places] == alone


@pytest.mark.parametrize(
    "build",
    [
        lambda: se.OrnsteinUhlenbeck([[1, 2], [0, 1]]).entropy([1, 1], 0.25, 0.5),
        lambda: se.DryFriction().entropy(1, 0.25, 0.5),
        lambda: se.SechPower().entropy(1, 0.25, 0.5, method="stratified", n=500),
    ],
)
def test_every_kind_of_call_at_once_gives_the_serial_values(build):
    def calls(law):
        return [
            lambda: law.cdf(np.linspace(-1, 1, 500)).tolist(),
            lambda: law.pdf([0, 1]).tolist(),
            lambda: law.mgf([-1, -0.5]).tolist(),
            lambda: law.rvs(5, random_state=0).tolist(),
            lambda: (law.median(), law.stats("mvs"), law.label),
        ]

    assert in_threads(2 * calls(build())) == 2 * [call() for call in calls(build())]


def test_threads_share_python_flints_one_precision_and_put_it_back():
    def moment(bits, count):
        with precision(bits):
            return to_mpmath(quadrature.integral(lambda x: 3 * x * x, (0, 1), count) - 1, mpmath.mp) * 2**bits

    before = flint.ctx.prec
    quadrature._rule.cache_clear()
    errors = in_threads([partial(moment, bits, count) for count in range(40, 64, 4) for bits in (64, 900, 300)])
    assert max(map(abs, errors)) < 16
    assert flint.ctx.prec == before
