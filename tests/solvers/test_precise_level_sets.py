import mpmath as mp
import pytest
from known import NONLINEAR

import symentropy as se


def test_a_linear_force_matches_the_ou_reference_to_20_digits():
    window = "0.3", "0.1", "0.4"
    ours = se.Diffusion("-2.5y").entropy(*window, density="product").reference(20)
    truth = se.OrnsteinUhlenbeck("2.5").entropy(*window).reference(30)
    with mp.workdps(30):
        assert abs(ours.cdf("0.1") / truth.cdf("0.1") - 1) < 1e-20
        assert abs(ours.mean() / truth.mean() - 1) < 1e-20


@pytest.mark.parametrize(
    ("model", "case"),
    [(se.DryFriction, NONLINEAR[1]), pytest.param(se.SechPower, NONLINEAR[3], marks=pytest.mark.slow)],
)
def test_the_closed_forms_match_the_table(model, case):
    reference = model().entropy(case["y0"], case["t1"], case["t2"]).reference(5)
    assert float(reference.mean()) == pytest.approx(case["exact"]["mean"], abs=5e-9)
    assert float(reference.sf(0)) == pytest.approx(1 - case["exact"]["cdf"][2], abs=5e-9)


def test_a_solved_density_says_why_it_has_none():
    with pytest.raises(se.AccuracyError, match="no closed form"):
        se.StudentT().entropy(0, 0.5, 1).reference(20)
