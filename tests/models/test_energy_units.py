"""Measured potentials in a laboratory's units, at a temperature, and beside a force."""

import numpy as np
import pytest
from scipy import constants

import symentropy as se
from symentropy.models.units import in_kt, read_unit

Y = np.linspace(-3, 3, 13)
JOULES = {
    "kcal/mol": 1000 * constants.calorie / constants.N_A,
    "kJ/mol": 1000 / constants.N_A,
    "pN nm": constants.pico * constants.nano,
    "J": 1,
    "eV": constants.eV,
}


@pytest.mark.parametrize("unit", JOULES)
def test_a_unit_is_converted_with_the_constants_of_the_si(unit):
    assert in_kt(unit, 310) == pytest.approx(JOULES[unit] / (constants.k * 310), rel=1e-15, abs=0)


def test_a_potential_and_a_force_in_another_unit_are_those_in_kt():
    kt = constants.k * 300 / JOULES["pN nm"]
    model = se.Diffusion(potential=(Y, kt * Y**2), force=kt, energy_unit="pN*nm", kelvin=300)
    assert model.stationary_density(1) / model.stationary_density(0.5) == pytest.approx(np.exp(-1 / 4), abs=1e-12)


def test_spellings_are_forgiven_but_other_units_are_not():
    spellings = ["KBT", "kcal mol-1", "kj/mole", "pN·nm", "Joules", "ev"]
    assert [*map(read_unit, spellings)] == ["kT", *JOULES]
    for other in ["pN/nm", "pN nm^-1", "kcal", "meV", "J/mol", 4.1]:
        with pytest.raises(se.ParameterError, match="energy_unit must be one of"):
            read_unit(other)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"potential": (Y, Y**2), "energy_unit": "eV"}, "give the temperature too"),
        ({"potential": (Y, Y**2), "kelvin": 300}, "give that too"),
        ({"potential": (Y, Y**2), "energy_unit": "eV", "kelvin": -4}, "kelvin must be positive"),
        ({"potential": "y^2", "energy_unit": "eV", "kelvin": 300}, "is for a measured potential"),
        ({"potential": (Y, Y**2), "force": "y"}, "force are constant"),
        ({"potential": (Y, Y**2), "temperature": 0}, "temperature must be positive"),
    ],
)
def test_units_that_say_too_little_or_too_much_are_refused(arguments, cause):
    with pytest.raises(se.ParameterError, match=cause):
        se.Diffusion(**arguments)


def test_a_formula_may_have_a_parameter_called_kelvin():
    assert se.Diffusion(potential="y^2/kelvin", kelvin=6).stationary().var() == pytest.approx(3, abs=1e-14)
    warm = se.Diffusion(potential="y^2/2", temperature="kelvin/300", kelvin=600)
    assert warm.stationary().var() == pytest.approx(2, abs=1e-14)


@pytest.mark.parametrize(
    "quantity", ["heat", *(pytest.param(each, marks=pytest.mark.slow) for each in ("work", "entropy"))]
)
def test_a_measured_potential_takes_a_temperature_and_a_force_as_its_formula_does(quantity):
    others = {"temperature": 2, "force": 0.5, "kappa": 0.7}
    models = se.Diffusion(potential=(Y, Y**2), **others), se.Diffusion(potential="y^2", domain=(-3, 3), **others)
    found, expected = (getattr(model, quantity)(1, 0.25, 0.5).cdf(0.1) for model in models)
    assert found == pytest.approx(expected, abs=2e-6)


@pytest.mark.slow
def test_a_force_drives_a_measured_ring_as_it_does_a_typed_one():
    turn, others = np.linspace(0, 2 * np.pi, 201), {"temperature": 2, "force": 1.5, "period": "2 pi"}
    models = se.Diffusion(potential=(turn, np.cos(turn)), **others), se.Diffusion(potential="cos(y)", **others)
    found, expected = (model.work("stationary", 0, 1).mean() for model in models)
    assert found == pytest.approx(expected, abs=1e-6)
