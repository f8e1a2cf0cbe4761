import numpy as np
import pytest
from known import NONLINEAR
from scipy import stats
from space_cases import Trap, order_of

import symentropy as se
from symentropy.solvers.endpoint.double_sum.laws import ProductSamplerND
from symentropy.solvers.endpoint.double_sum.pairs import Pairs, double_sum
from symentropy.solvers.endpoint.end_terms import ProductProblem
from symentropy.solvers.fokker_planck.product_nd import ProductDensityND

SECH = NONLINEAR[2]


def sech_squared(**options):
    return se.SechPower().entropy(SECH["y0"], SECH["t1"], SECH["t2"], method="stratified", **options)


def test_the_papers_defaults_give_the_table():
    law = sech_squared(density="product")
    assert (law.edges[0], law.edges[-1], law.edges.size) == (-10, 10, 2001)
    assert law.cdf(SECH["s"]) == pytest.approx(SECH["product"]["cdf"], abs=5e-5)
    assert (law.mass, law.mean()) == pytest.approx((SECH["product"]["mass"], SECH["product"]["mean"]), abs=1e-6)


@pytest.mark.parametrize("density", ["exact", "product"])
@pytest.mark.parametrize("points", ["grid", "diophantine", "sobol"])
def test_every_sequence_and_density_converges(points, density, backend):
    law = sech_squared(density=density, points=points, n=2047)
    assert law.cdf(SECH["s"]) == pytest.approx(SECH[density]["cdf"], abs=3e-3)
    assert 0 < law.error < 2e-2


def test_on_a_grid_the_error_falls_as_the_power_three_halves():
    model, sizes = se.OrnsteinUhlenbeck(1), [125, 250, 500, 1000, 2000]
    laws = [model.entropy(1, 0.25, 0.5, method="stratified", n=n, bins=200) for n in sizes]
    truth = model.entropy(1, 0.25, 0.5).cdf(edges := laws[0].edges)
    assert order_of(sizes, [np.linalg.norm(law.cdf(edges) - truth) for law in laws]) == pytest.approx(1.5, abs=0.15)


def test_the_inner_loop_gives_numpys_histogram_of_all_pairs(backend):
    generator = np.random.default_rng(0)
    a, b, log_first, log_from, log_to = generator.normal(size=(5, 37))
    sources, targets = generator.normal(size=(2, 37, 2))
    masses, sums = double_sum(Pairs(a, b, log_first, log_from, log_to, sources, targets), (-2, 2), 10)
    table = np.exp(log_from[:, None] + log_to - ((sources[:, None] - targets) ** 2).sum(axis=-1))
    edges = [-np.inf, *np.linspace(-2, 2, 11), np.inf]
    truth, _ = np.histogram(a[:, None] - b, edges, weights=np.exp(log_first)[:, None] * table)
    assert masses == pytest.approx(truth, rel=1e-12, abs=0)
    assert sums == pytest.approx(np.array([b**0, b, b**2, np.exp(b - b.max())]) @ table.T, abs=1e-11)


def test_mass_outside_the_bins_is_reported_and_kept(backend):
    law = sech_squared(density="product", n=1500, span=(-0.5, 0.75), bins=125)
    assert law.outside == pytest.approx((SECH["product"]["cdf"][1], 1 - SECH["product"]["cdf"][4]), abs=1e-3)
    assert law.cdf(0) == pytest.approx(SECH["product"]["cdf"][2], abs=1e-3)
    with pytest.raises(se.AccuracyError, match="outside the bins"):
        law.cdf(1)


def test_the_shift_restores_the_fluctuation_relation():
    plain, shifted = (sech_squared(density="product", n=2000, shift=shift) for shift in (False, True))
    assert plain.mgf(-1) == pytest.approx(se.SechPower().entropy(0, 0.125, 0.25, density="product").mgf(-1), abs=1e-6)
    assert shifted.mean() - plain.mean() == pytest.approx(np.log(plain.mgf(-1)), rel=1e-6, abs=0)
    assert shifted.cdf(plain.epsilon) == pytest.approx(plain.cdf(0), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("model", "y0", "options", "tolerance"),
    [
        (se.OrnsteinUhlenbeck(2.5), 1, {}, 1e-3),
        (se.OrnsteinUhlenbeck.from_sde(2, 3), 1, {"cov0": 0.5}, 1e-3),
        (se.Brownian(1, 2), 1, {"cov0": 0.5}, 1e-3),
        (se.OrnsteinUhlenbeck([[1, 2], [0, 1]]), [1, 1], {"kind": "excess"}, 2e-2),
    ],
)
def test_gaussian_models_agree_with_their_exact_laws(model, y0, options, tolerance, backend):
    law, truth = (
        model.entropy(y0, 0.25, 0.5, method="stratified", n=3000, **options),
        model.entropy(y0, 0.25, 0.5, **options),
    )
    assert law.cdf([-1, 0, 0.5, 2]) == pytest.approx(truth.cdf([-1, 0, 0.5, 2]), abs=tolerance)
    assert (law.mass, law.mean(), law.var()) == pytest.approx((1, truth.mean(), truth.var()), abs=2 * tolerance)


def test_several_dimensions_give_the_table_roughly():
    case = NONLINEAR[-2]
    law = se.StudentT(a=case["a"]).entropy(case["y0"], case["t1"], case["t2"], method="stratified")
    assert law.cdf(case["s"]) == pytest.approx(case["product"]["cdf"], abs=5e-3)


def test_in_several_dimensions_a_pair_in_a_trap_has_the_normal_transition_density():
    trap, y = Trap([[2, 0.5], [0.5, 1]], [0.3, 0]), np.array([[1.0, -1], [0, 0.5]])
    pairs = ProductSamplerND(ProductProblem(ProductDensityND(trap), y[0], 0.25, 0.5)).pairs(y)
    found = pairs.log_from[0] + pairs.log_to - ((pairs.sources[0] - pairs.targets) ** 2).sum(axis=1)
    assert found == pytest.approx(stats.multivariate_normal(*trap.after(y[0], 0, 0.5)).logpdf(y), abs=1e-12)


def test_a_quantile_outside_the_bins_is_refused():
    with pytest.raises(se.AccuracyError, match="outside the bins"):
        se.OrnsteinUhlenbeck(1).entropy(10, 0.25, 0.5, method="stratified", n=500).ppf(0.4)


def test_a_law_narrower_than_the_bins_warns_and_owns_its_error():
    with pytest.warns(UserWarning, match="one bin holds"):
        law = se.OrnsteinUhlenbeck(1).entropy(0, 3, 4, method="stratified", n=500)
    assert abs(law.cdf(0.0016) - se.OrnsteinUhlenbeck(1).entropy(0, 3, 4).cdf(0.0016)) < law.error_at(0.0016)
