import mpmath as mp
import pytest
from known import NONLINEAR
from line_cases import slow

import symentropy as se


@pytest.mark.parametrize("digits", [12, *slow(20)])
def test_a_linear_force_matches_the_ou_reference(digits):
    window = "0.3", "0.1", "0.4"
    ours = se.Diffusion("-2.5y").entropy(*window, density="product").reference(digits)
    truth = se.OrnsteinUhlenbeck("2.5").entropy(*window).reference(30)
    with mp.workdps(30):
        assert abs(ours.cdf("0.1") / truth.cdf("0.1") - 1) < 10.0**-digits
        assert abs(ours.mean() / truth.mean() - 1) < 10.0**-digits


def test_a_closed_form_with_a_kink_matches_quadrature_to_15_digits():
    """Over an infinite window the mean is the relative entropy at t1."""
    ours = se.DryFriction().entropy(0, 2, "inf").reference(15).mean()

    def integrand(y):
        g = 2 * mp.npdf(y, 0, 2) * mp.exp((y - 1) / 2) + mp.ncdf((2 - y) / 2)
        return mp.exp(-y) * g * mp.log(g)

    with mp.workdps(20):
        assert abs(ours / mp.quad(integrand, [0, 5, 10, 30]) - 1) < 1e-15


@pytest.mark.slow
@pytest.mark.parametrize(("model", "case"), [(se.DryFriction, NONLINEAR[1]), (se.SechPower, NONLINEAR[3])])
def test_the_closed_forms_match_the_table(model, case):
    reference = model().entropy(case["y0"], case["t1"], case["t2"]).reference(5)
    assert float(reference.mean()) == pytest.approx(case["exact"]["mean"], abs=5e-9)
    assert float(reference.sf(0)) == pytest.approx(1 - case["exact"]["cdf"][2], abs=5e-9)


@pytest.mark.slow
def test_a_window_too_short_for_a_mesh_falls_back_on_the_closed_form():
    law = se.DryFriction().entropy(1, 1, "1.001")
    assert float(law.reference(2).sf(0)) == pytest.approx(law.sf(0), abs=1e-4)
