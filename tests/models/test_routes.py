import itertools

import pytest

import symentropy as se
from symentropy.models import routes
from symentropy.models.parts.quantities import Quantity, Window
from symentropy.models.parts.question import Question
from symentropy.models.parts.starts import read_start

LINEAR, LINE, PLANE = se.OrnsteinUhlenbeck(1), se.DryFriction(), se.StudentT(a=[1, 2])
FOUR = se.StudentT(a=[1] * 4)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (
            lambda: FOUR.entropy([0] * 4, 1, 2, cov0=1),
            r"three dimensions from a normal start \(cov0\); it needs a start at a point",
        ),
        (lambda: LINE.entropy(0, 1, 2, cov0=1, density="product"), "density must be 'exact', not"),
        (lambda: LINEAR.entropy(0, 1, 2, density="product"), "for a linear force, density must be 'exact', not"),
        (lambda: LINE.entropy(0, 1, 2, method="inversion"), "method must be 'quadrature' or 'stratified', not"),
        (lambda: FOUR.transition_density(1, [0] * 4, [0] * 4, density="exact"), "dimensions, density must be"),
        (lambda: PLANE.entropy([0, 0], 1, 2, density="exact", method="stratified"), "method must be 'quadrature', not"),
        (
            lambda: se.OrnsteinUhlenbeck([1, 2]).entropy(PLANE.stationary(), 0, 1),
            "needs a start at a point or a normal",
        ),
        (lambda: FOUR.approximation_gap([0] * 4, 1, 2), "needs the exact law"),
        (lambda: LINE.entropy(0, 1, 2, n=100), "n is an option of method='stratified' only"),
        (lambda: LINE.entropy(0, 1, 2, tolerance=0.1), "tolerance is not an option"),
        (lambda: PLANE.entropy([0, 0], 1, 2, method="stratified", tolerance=0.1), "method='quadrature' only"),
        (lambda: se.OrnsteinUhlenbeck("1,2;0,1").entropy([0, 0], 1, 2, method="stratified"), "splits in two"),
    ],
)
def test_a_refusal_says_what_would_do(ask, words):
    with pytest.raises(se.ParameterError, match=words):
        ask()


def test_a_quantity_with_no_row_is_refused_by_its_name():
    class Area(Quantity):
        description = "the area swept"

    question = Question(str, LINEAR._dynamics, read_start(0, None, 1), Area(Window(1.0, 2.0)))
    with pytest.raises(se.ParameterError, match="no method for the area swept under a linear force"):
        routes.answer(question, None, None, {})


def test_no_row_hides_another():
    keys = [
        key
        for route in routes.ROUTES
        for key in itertools.product(
            [route.dynamics], route.starts, route.quantities, route.densities, [route.method.name]
        )
    ]
    assert len(keys) == len({*keys})


@pytest.mark.parametrize(
    "arguments",
    [
        {"drift": "kappa (mu - x)", "volatility": "1", "kappa": 3, "mu": 0},
        {"force": "-kappa y"},
        {"force": "drift - y", "drift": 2},
        {"potential": "y^2 - force y", "force": 1},
    ],
)
def test_a_name_that_is_also_an_argument_is_called_a_clash(arguments):
    with pytest.raises(se.ParameterError, match=r"clashes with the model's own argument .* parameters=\{'"):
        se.Diffusion(**arguments)


def test_such_a_name_takes_its_value_from_parameters_or_from_the_text():
    assert se.Diffusion("-kappa y", parameters={"kappa": 3}).theta == pytest.approx(3, rel=1e-13, abs=0)
    assert se.Diffusion("-kappa y, kappa = 3", kappa=2).theta == pytest.approx(3, rel=1e-13, abs=0)
