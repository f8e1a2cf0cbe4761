"""The numerical parts of the Feynman–Kac solver, each alone: Gil-Pelaez's bands, Filon's rule, Richardson's limit."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from symentropy.numerics.panels import between
from symentropy.numerics.stieltjes import CdfQuadrature
from symentropy.solvers.feynman_kac import filon
from symentropy.solvers.feynman_kac.bands import Band, tabulated
from symentropy.solvers.feynman_kac.richardson import Extrapolation, WorkLimit
from symentropy.solvers.feynman_kac.tabulated_cdf import TabulatedCdf


def filled(band, characteristic, count):
    omega = (np.arange(count) + 0.5) * band.step
    return replace(band, terms=characteristic(omega) * np.exp(-1j * omega * band.centre))


def band_on(low, high):
    return Band(((low, high),), high - low, np.empty(0, complex))


def logistic_table(half):
    band = filled(band_on(1 - half, 1 + half), lambda w: np.exp(1j * w) * np.pi * w / np.sinh(np.pi * w), 5 * half)
    return TabulatedCdf(*tabulated([band]))


@pytest.mark.parametrize("half", [4, 8, 12])
def test_gil_pelaez_errs_by_the_probability_a_period_away(half):
    s, truth = np.linspace(-1, 3, 41), stats.logistic(1)
    aliased = sum((-1) ** k * (truth.cdf(s - 2 * half * k) - truth.sf(s + 2 * half * k)) for k in range(1, 6))
    assert logistic_table(half).cdf(s) - truth.cdf(s) == pytest.approx(aliased, rel=1e-3, abs=1e-14)


def test_a_tabulated_cdf_has_the_quantiles_the_averages_and_the_entropy_of_its_law():
    table, logits = logistic_table(30), np.array([-9, -0.3, 0, 2])
    assert table.quantiles(logits) == pytest.approx(1 + logits, abs=1e-10)
    quadrature = CdfQuadrature(lambda s: special.logit(table.cdf(s)), np.arange(-28.0, 31, 3), (), 1e-11, 1e-3)
    assert quadrature.integral(lambda s: np.abs(s - 1), (-40, 40), False) == pytest.approx(math.log(4), abs=1e-9)
    assert table.entropy() == pytest.approx(2, abs=1e-9)


def test_each_band_trebles_the_frequency_at_the_same_cost():
    """The Laplace law has a corner, so its terms fall as ω⁻², and each band must divide the error by nine."""
    s, errors = np.linspace(-0.3, 0.3, 2001), []
    bands = [filled(band_on(-20, 21), laplace := lambda w: 1 / (1 + w * w), 200)]
    for _ in range(3):
        errors.append(np.abs(TabulatedCdf(*tabulated(bands)).cdf(s) - stats.laplace.cdf(s)).max())
        assert errors[-1] < bands[-1].remainder()
        below, above = bands[-1].split(3e-8)
        bands[-1:] = below, filled(above, laplace, math.ceil(3 * below.top / above.step))
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([9, 9], abs=1)
    assert max(band.terms.size for band in bands) == 200


@pytest.mark.parametrize("apart", [14, 18, 22])
def test_two_sharp_places_share_one_short_period(apart):
    def two_corners(omega):
        return (1 + np.exp(1j * omega * apart)) / (2 + 2 * omega**2)

    below, above = filled(band_on(-20, 21 + apart), two_corners, 600).split(3e-8)
    above, s = filled(above, two_corners, math.ceil(3 * below.top / above.step)), np.linspace(-1, apart + 1, 5001)
    truth = (stats.laplace.cdf(s) + stats.laplace.cdf(s - apart)) / 2
    assert above.period < apart / 2
    assert np.abs(TabulatedCdf(*tabulated([below, above])).cdf(s) - truth).max() < above.remainder() < 2e-5


@pytest.mark.parametrize("omega", [1, 30, 1e3, 1e6])
def test_filons_rule_is_as_accurate_at_any_frequency(omega):
    """∫ exp(iωy²) dy from 0 to 1 is Fresnel's integral. Its phase is stationary at zero."""
    frequencies = filon.Frequencies(np.zeros(1, complex), omega, omega, 2)
    panels = filon.resolving_panels(between(0, 1, []), np.ones(1), [], np.square, frequencies)
    weights = np.outer(panels.half, np.polynomial.legendre.leggauss(20)[1]).ravel()
    sums = sum(weights[part] @ each for part, each in filon.factors_of(filon.gauss_points(panels) ** 2, frequencies))
    ends = np.sqrt(2 * omega * np.array([1, 2]) / np.pi)
    sines, cosines = special.fresnel(ends)
    assert sums == pytest.approx([1, *((cosines + 1j * sines) / ends)], abs=1e-11)
    assert len(panels) < 50


@pytest.mark.parametrize(
    ("of_the_step", "most_levels"),
    [(lambda h: np.cos(h / 2), 8), (lambda h: 1 + h**2 + h**2.5 - h**3.5, 12), (lambda h: 1 + h**1.5 - h**3, 12)],
)
def test_richardson_finds_the_powers_of_the_step_and_corrects_for_the_mesh(of_the_step, most_levels):
    meshes, levels = [SimpleNamespace(size=1, error=error) for error in (1e-9, 0)], []

    def run(mesh, level):
        levels.append(level)
        return np.array([of_the_step(1 / level) + mesh.error])

    discretisation = SimpleNamespace(steps=1, finer=meshes.__getitem__, is_averaged=False, is_noisy=False)
    limit = Extrapolation(discretisation, run, lambda change, _: abs(change[0]), 1e-8, 1, WorkLimit(1e9)).limit()
    assert limit.values[0] == pytest.approx(1, abs=1e-11)
    assert 1e-9 * 0.99 < limit.error < 1e-8
    assert max(levels) <= most_levels


def test_states_are_tilted_by_the_exponential_at_every_frequency(backend):
    frequencies = filon.Frequencies(np.array([0, 0.3 + 2j, -900, 5]), 0.25, 7.5, 15)
    generator = np.random.default_rng(0)
    x, states = generator.normal(size=50), generator.normal(size=(50, 38)).view(complex)
    expected = states * np.exp(np.outer(x, frequencies.values) - frequencies.scales(x))
    frequencies.tilt(states, x, frequencies.scales(x))
    np.testing.assert_allclose(states, expected, rtol=1e-11, atol=1e-300)
