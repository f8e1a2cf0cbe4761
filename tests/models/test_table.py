import random

import numpy as np
import pytest

import symentropy as se
from symentropy.models import table
from symentropy.problem.functional import Formula, Functional, Window
from symentropy.problem.problem import Trait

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


def test_a_functional_with_no_solver_is_refused_by_its_name():
    trap = se.OrnsteinUhlenbeck([1, 2])
    area = Functional(Window(1.0, 2.0), field=Formula(np.add), description="the area swept")
    with pytest.raises(se.ParameterError, match="no method for the area swept under a linear force; there is for the"):
        trap._law(trap._start([0, 0], None), area)


@pytest.mark.parametrize("rows", [table.LAW_SOLVERS, table.STATE_SOLVERS, table.PATH_SOLVERS])
def test_the_order_of_the_rows_does_not_matter(rows):
    generator = random.Random(0)
    for _ in range(300):
        traits = frozenset(generator.sample([*Trait], generator.randint(10, len(Trait))))
        shuffled = generator.sample(rows, len(rows))
        assert [row.place for row in table.fitting(shuffled, traits)] == [
            row.place for row in table.fitting(rows, traits)
        ]


@pytest.mark.parametrize(
    ("typed", "theta", "y0"),
    [
        ({"force": "-y"}, 1, 1),
        ({"potential": "y1^2/2 + y2^2"}, [1, 2], [1, 0]),
        ({"potential": "y1^2 + y2^2 - y1 y2"}, [[2, -1], [-1, 2]], [1, 0]),
    ],
)
def test_a_typed_trap_gets_the_exact_law_and_keeps_the_members_of_a_quadrature(typed, theta, y0):
    law, exact = se.Diffusion(**typed).entropy(y0, 0.25, 0.5), se.OrnsteinUhlenbeck(theta).entropy(y0, 0.25, 0.5)
    assert isinstance(law, se.GaussianLaw) and isinstance(law, se.QuadratureLaw)
    assert law.logsf(300) == pytest.approx(exact.logsf(300), rel=1e-13, abs=0)
    assert str(law.reference(40).cdf(0)) == str(exact.reference(40).cdf(0))
    assert (law.mass, law.singular_points, law.error) == (1, (exact.spike,), 1e-10)
    assert law.mean_from_marginals() == pytest.approx(exact.mean(), rel=1e-14, abs=0)
    assert np.diff(law.cdf(law.edges)).sum() + sum(law.outside) == pytest.approx(1, abs=1e-14)
    assert {"mass", "error"} <= law.readout().summary().keys()


def test_a_named_method_or_an_option_still_gets_the_solver_that_has_it():
    by_name = se.Diffusion("-y").entropy(1, 0.25, 0.5, method="quadrature")
    by_option = se.Diffusion(potential="y1^2/2 + y2^2").entropy([1, 0], 0.25, 0.5, tolerance=1e-4)
    assert not isinstance(by_name, se.ExactLaw) and not isinstance(by_option, se.ExactLaw)
    assert by_name.cdf(0) == pytest.approx(LINEAR.entropy(1, 0.25, 0.5).cdf(0), abs=1e-8)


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
