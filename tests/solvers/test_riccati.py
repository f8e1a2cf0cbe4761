"""The laws that depend on the whole path, against a table, closed forms and an ODE solver."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import ROOT
from path_cases import system
from scipy import stats

import symentropy as se
from symentropy.inversion.any_cgf.inverted_cgf import InvertedCgf
from symentropy.numerics.stacked.stacks import stack

ROWS = json.loads((ROOT / "tests/data/paths.json").read_text())
BEADS = se.OrnsteinUhlenbeck.from_sde(a=[[2, -1], [-1, 2]], b=[1, 3])


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['name']}: {row['quantity']}")
def test_the_table_holds(row, backend):
    arguments = dict(row["model"])
    model = (se.Diffusion if arguments.pop("class") == "Diffusion" else se.OrnsteinUhlenbeck.from_sde)(**arguments)
    start = model.stationary() if row["start"] == "stationary" else row["start"]["y0"]
    options = {"kind": "path"} if row["quantity"] == "entropy" else {}
    law = getattr(model, row["quantity"])(start, row["t1"], row["t2"], **options)
    ours = [*law.pdf(row["s"]), *law.cdf(row["s"]), law.mean(), law.var()]
    assert ours == close([*row["pdf"], *row["cdf"], row["mean"], row["var"]], 1e-9)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3), st.tuples(*[st.booleans()] * 3), st.sampled_from([0, 0.5]))
def test_the_mgf_is_that_of_the_backward_equation(seed, dimension, features, t1):
    chosen = system(seed, dimension, features[0] and dimension > 1, *features[1:])
    for quantity in ["heat", "entropy", *(["work"] * chosen.has_potential)]:
        law = chosen.law(quantity, t1, t1 + 0.75)
        lam = (0.1 + 0.8j) / max(law.std(), 0.1)
        assert law.mgf(lam) == close(np.exp(chosen.cgf(quantity, lam, t1, t1 + 0.75)), 1e-9)


def vortex_cgf(lam, spin, window):
    """The steady vortex is Lévy's area for an OU process."""
    root = mpmath.sqrt(1 - 4 * spin**2 * lam * (1 + lam))
    fade = mpmath.exp(-2 * root * window)
    return window * (1 - root) - mpmath.log(((1 + root) ** 2 - (1 - root) ** 2 * fade) / (4 * root))


@pytest.mark.parametrize(("spin", "window"), [(3, 1e-6), (3, 1), (3, 1e4), (2**-20, 10)])
def test_a_vortex_has_its_closed_form_in_any_window(spin, window):
    law = se.OrnsteinUhlenbeck([[1, spin], [-spin, 1]]).entropy("stationary", 0, window, kind="path")
    with mpmath.workdps(40):
        for lam in np.array([0.05, -0.3 + 1j, 2j]) / law.std():
            truth = vortex_cgf(mpmath.mpmathify(lam), mpmath.mpf(spin), mpmath.mpf(window))
            assert law.mgf(lam) == close(complex(mpmath.exp(truth)), 1e-12)
    s = law.mean() + law.std() * np.array([0.1, 4, 100, 1e6, 1e18])
    assert law.logpdf(-s) == close(law.logpdf(s) - s, 1e-12)
    assert law.mean() == close(2 * spin**2 * window, 1e-13)


@pytest.mark.slow
def test_a_vortex_has_100_digits():
    reference = se.OrnsteinUhlenbeck([[1, 1], [-1, 1]]).entropy("stationary", 0, 1, kind="path").reference(100)
    with mpmath.workdps(115):
        # On the line of symmetry the mgf is real and even, and the trapezoid rule converges geometrically.
        step = mpmath.mpf(1) / 70
        heights = (step * k for k in range(1, 9500))
        terms = (mpmath.exp(vortex_cgf(mpmath.mpc(-0.5, y), 1, 1)).real * mpmath.cos(y) for y in heights)
        truth = (mpmath.exp(vortex_cgf(mpmath.mpf(-0.5), 1, 1)) / 2 + mpmath.fsum(terms)) * step / mpmath.pi
        assert abs(reference.pdf(1) / (truth * mpmath.exp(0.5)) - 1) < 1e-99


def test_a_driven_law_has_30_digits():
    law = se.Diffusion(potential="(1 + t) (y - t)^2/2").work("stationary", 0, "1/4")
    reference = law.reference(30)
    with mpmath.workdps(40):
        assert abs(reference.mgf(-1) * mpmath.sqrt(1.25) - 1) < 1e-29
        assert abs(reference.support()[0] + mpmath.mpf(61) / 384) < 1e-30
    assert float(law.reference(16).logsf(3)) == close(law.logsf(3), 1e-11)


def test_a_dragged_trap_has_its_normal_law_to_30_digits():
    reference = se.Diffusion(potential="(y - t)^2/2").work("stationary", 0, "1/2").reference(30)
    with mpmath.workdps(40):
        mean = mpmath.exp(-0.5) - 0.5
        assert abs(reference.cdf(-3) / mpmath.ncdf(-3, mean, mpmath.sqrt(2 * mean)) - 1) < 1e-29


@pytest.mark.parametrize(
    ("stiffness", "centre"), [("1 + t", "0"), ("1 + 2 min(t, 1)", "max(t - 1, 0)"), ("1 - 4 t + 5 t^2/2", "t/2")]
)
def test_a_protocol_and_its_reverse_obey_crooks_relation(stiffness, centre):
    potential = f"({stiffness}) (y - ({centre}))^2/2"
    forward, back = (
        se.Diffusion(potential=each).work("stationary", 0, 2) for each in (potential, potential.replace("t", "(2 - t)"))
    )
    s = np.array([0.1, 0.6, 3, 40])
    assert forward.logpdf(s) - back.logpdf(-s) == pytest.approx(s - np.log(3) / 2, rel=1e-10, abs=1e-10)


class ChiSquareCgf:
    """Any sum of chi-squares, as a cgf. The engine for finite sums is then an independent check of the inversion."""

    tolerance, max_digits = 2e-13, 50

    def __init__(self, weights, df, nc):
        self.weights, self.df, self.nc = map(np.array, (weights, df, nc))

    def values(self, lam, numbers):
        with numbers.scope():
            tilted = np.outer(numbers.complexes(lam), self.weights)
            return (self.nc * tilted / (1 - 2 * tilted) - self.df * numbers.log(1 - 2 * tilted) / 2).sum(axis=1)

    def support(self, numbers):
        return 0 if (self.weights > 0).all() else -np.inf, 0 if (self.weights < 0).all() else np.inf

    def seconds(self, count, numbers, on_contours):
        return 0

    def is_costly(self, lam):
        return False


@given(
    st.lists(
        st.tuples(st.sampled_from([-1, 1]), st.floats(-5, 0), st.sampled_from([1, 2, 50]), st.sampled_from([0, 1, 80])),
        min_size=3,
        max_size=6,
    )
)
def test_the_hyperbolas_agree_with_the_engine_for_finite_sums(terms):
    signs, powers, df, nc = np.array(terms).T
    ours, law = (
        InvertedCgf(ChiSquareCgf(signs * 10**powers, df, nc)),
        se.GeneralizedChiSquare(signs * 10**powers, df, nc),
    )
    s = np.append(law.mean() + law.std() * np.array([-1e5, -20, -2, -0.6, 0.1, 1, 20, 1e5]), [-1e-4, 1e-4])
    assert ours.logit(s) == pytest.approx(law.logit(s), rel=2e-12, abs=2e-12)
    assert ours.log_density(s) == pytest.approx(law.logpdf(s), rel=2e-12, abs=2e-12)
    assert float(ours.cumulant(6)) == close(law.cumulant(6), 1e-12)


def test_such_a_law_has_all_that_the_others_have(tmp_path):
    law = BEADS.entropy("stationary", 0, 1, kind="path")
    levels, grid = np.array([1e-200, 0.01, 0.5]), np.linspace(-8, 12, 5001)
    assert law.cdf(law.ppf(levels)) == close(levels, 1e-11)
    assert law.logpdf(grid)[::500] == pytest.approx(law.logpdf(grid[::500]), rel=1e-12, abs=1e-12)
    assert stats.kstest(law.rvs(1500, random_state=0), law.cdf).pvalue > 0.01
    assert law.expect(lambda s: (s - law.mean()) ** 3) == close(law.cumulant(3), 1e-10)
    assert float(law.reference(16).ppf("0.3")) == close(law.ppf(0.3), 1e-12)
    assert law.mgf([0, -1, 5]).tolist() == [1, close(1, 1e-13), np.inf]
    assert np.array_equal(law.cdf([-np.inf, np.inf, np.nan]), [0, 1, np.nan], equal_nan=True)
    assert pickle.loads(pickle.dumps(law)).cdf(1) == law.cdf(1)
    axes, _ = BEADS.heat("stationary", 0, 1).plot(path=tmp_path / "heat.png")
    assert axes.get_xlabel() == "entropy of the medium Δsₘ (k)"
    with pytest.raises(se.ParameterError, match="whole path"):
        law.delta_s([0, 0], [1, 1])
    with pytest.raises(se.ParameterError, match="finite sum"):
        law.reference(20).certify(0)


def test_threads_may_share_one():
    def law():
        return se.Diffusion(potential="(1 + t) y^2/2").heat(1, 0, 0.5)

    points, shared = [-2, -1, 0.2, 0.9, 3, 7], law()
    with ThreadPoolExecutor(6) as pool:
        assert [*pool.map(shared.logsf, points)] == close(law().logsf(points), 1e-11)


def test_next_to_the_end_of_the_support_what_underflows_is_zero():
    law = se.Diffusion(potential="(1 + t) (y - 3)^2/2").work("stationary", 0, 0.5)
    assert law.support() == (0, np.inf)
    assert law.cdf([-1, 0, 1e-300, 1e-9]).tolist() == [0, 0, 0, 0]
    # The small-ball law of ½∫Y²dt, for a noise of variance 2 and a start with a density, goes as s exp(−T²/8s).
    assert np.diff(law.logcdf([2e-4, 4e-4])) == pytest.approx(0.5**2 / 8 / 4e-4 + np.log(2), abs=0.02)


def test_large_matrices_of_long_doubles_keep_their_extra_digits():
    left, right = np.random.default_rng(0).normal(size=(2, 3, 16, 16)).astype(np.clongdouble) * (1 + 2j) / 3
    assert np.abs(stack(left) @ stack(right) - left @ right).max() < 50 * np.finfo(np.longdouble).eps
