import pytest
import sympy as sp

from symentropy import ParameterError, proof
from symentropy.proof import Fact, at_most, claim, equal, increasing, judge, provided, rounds_to
from symentropy.proof.outcomes import decide
from symentropy.proof.prover import is_proved

x, y = sp.symbols("x y", real=True)
p, u, theta = sp.symbols("p u theta", positive=True)


@pytest.mark.parametrize(
    "statement",
    [
        equal(sp.sqrt(p**2 + 2 * p + 1), p + 1),
        equal(sp.exp(x / (1 + p)) * sp.exp(p * x / (1 + p)), sp.exp(x)),
        equal(sp.log((1 + p) ** 2 / p), 2 * sp.log(1 + p) - sp.log(p)),
        equal(sp.tanh(2 * x), 2 * sp.tanh(x) / (1 + sp.tanh(x) ** 2)),
        equal(sp.sin(x + y), sp.sin(x) * sp.cos(y) + sp.cos(x) * sp.sin(y)),
        equal(1 / (sp.sqrt(p + 1) - sp.sqrt(p)), sp.sqrt(p + 1) + sp.sqrt(p)),
        equal(sp.gamma(p + 2), p * (p + 1) * sp.gamma(p)),
        equal(sp.besselk(p + 2, u), sp.besselk(p, u) + 2 * (p + 1) / u * sp.besselk(p + 1, u)),
        increasing(p, sp.sqrt(p**2 + 1), p + 1),
        increasing(0, 1 - sp.exp(-theta * p)),
        increasing(p**2, p, given={p: 1 / (1 + u)}),
        at_most(2 * x * y, x**2 + y**2),
    ],
)
def test_true_statements_are_proved(statement):
    assert judge(statement).verdict == "proved"


def test_an_identity_that_holds_only_at_theta_one_is_refuted():
    judgement = judge(equal(theta * (x + 1), theta * x + 1))
    assert judgement.verdict == "refuted"
    assert judgement.witness.point["theta"] != "1"
    assert judgement.witness.left != judgement.witness.right


@pytest.mark.parametrize(
    "statement",
    [
        equal(sp.sqrt(x**2), x),
        equal(sp.Abs(x * y), x * y),
        equal(sp.log(x**2), 2 * sp.log(x)),
        equal(sp.sqrt(x) * sp.sqrt(y), sp.sqrt(x * y)),
        equal(sp.atan(x) + sp.atan(1 / x), sp.pi / 2),
        increasing(0, x**3 + x),
    ],
)
def test_an_identity_that_holds_only_for_positive_values_is_refuted(statement):
    judgement = judge(statement)
    assert judgement.verdict == "refuted"
    assert any(value.startswith("-") for value in judgement.witness.point.values())


def test_agreement_at_points_is_only_checked():
    assert judge(equal(sp.gamma(p) * sp.gamma(1 - p), sp.pi / sp.sin(sp.pi * p))).verdict == "checked"
    assert judge(rounds_to(sp.pi, "3.1416")).verdict == "checked"
    assert judge(rounds_to(sp.pi, "3.1415")).verdict == "refuted"


def test_a_difference_in_the_fortieth_digit_is_refuted():
    assert judge(equal(sp.exp(p), sp.exp(p) * (1 + sp.Rational(1, 10**40)))).verdict == "refuted"


def test_a_failure_at_one_point_is_refuted_there():
    assert judge(increasing(0, (x - sp.Rational(1, 12345)) ** 2)).witness.point == {"x": "1/12345"}


@pytest.mark.parametrize("assumption", ["prime", "odd", "irrational", "imaginary", "negative", "composite"])
def test_a_witness_has_its_symbols_assumptions(assumption):
    symbol = sp.Symbol("s", **{assumption: True})
    value = sp.sympify(judge(equal(symbol**2, 9)).witness.point["s"])
    assert getattr(value, f"is_{assumption}")


def test_a_check_says_what_was_tried():
    tried = judge(equal(sp.floor(x) + sp.floor(x + sp.S.Half), sp.floor(2 * x))).tried
    assert all(words in tried for words in ("30 digits", "roots and kinks", "many scales", "enclosures"))


def test_no_step_of_a_proof_changes_what_a_variable_or_a_derivative_means():
    first, second = sp.Dummy("t", real=True), sp.Dummy("t", real=True)
    f, g, z = sp.Function("f", real=True)(x), sp.Function("g", real=True)(x), sp.Symbol("z")
    false = [
        equal(*(sp.Integral(sp.exp(sp.sin(first)) * t, (first, 0, 1), (second, 0, 1)) for t in (first, second))),
        equal(sp.Integral(sp.Abs(z) ** 2, (z, 0, sp.I)), sp.Integral(z**2, (z, 0, sp.I))),
        equal(sp.Integral(sp.exp(-(y**2) / p**2), (y, -sp.oo, sp.oo), (p, -1, 1)), 0),
        equal((1 - sp.sign(f) ** 2) * (1 - sp.sign(g) ** 2) * (f - g).diff(x), 0),
    ]
    assert not any(is_proved(statement.relations[0]) for statement in false)


def test_a_proof_meets_the_expectation_of_a_check():
    assert decide(claim(expect="checked")(lambda: equal(sp.atan(p) + sp.atan(1 / p), sp.pi / 2))).as_expected


def test_an_estimate_never_refutes():
    with pytest.raises(ParameterError, match="no certain bound on LambertW"):
        judge(equal(sp.LambertW(p), sp.log(1 + p)))


def test_a_verdict_is_no_stronger_than_those_that_it_rests_on():
    fact = Fact("a theorem", "Its words.")
    figure = claim(expect="checked", rests_on=[fact])(lambda: rounds_to(sp.pi, "3.14"))
    wrong = claim()(lambda: equal(x, 1))
    declared = decide(claim(rests_on=[figure])(lambda: equal(x, x)))
    carried = decide(claim()(lambda: equal(p + provided(p, by=figure), p)))
    for outcome in (declared, carried):
        assert (outcome.verdict, outcome.rests_on, outcome.trusts) == ("checked", ("<lambda>",), ("a theorem",))
    assert decide(claim(rests_on=[wrong])(lambda: equal(x, x))).verdict == "error"


def test_an_arbitrary_function_gets_a_particular_witness():
    f = sp.Function("f", positive=True)(x)
    assert "Lambda" in judge(equal((f**2).diff(x), 2 * f)).witness.point["f"]


def test_text_is_not_taken_for_an_expression():
    with pytest.raises(ParameterError, match="SymPy expression"):
        equal("__import__('os')", x)


@pytest.mark.parametrize("text", ["print(1) or 2", ("print(1) or 2",), {"print(1) or 2"}], ids=repr)
def test_the_matrix_helpers_never_execute_text(text, capsys):
    column = sp.MatrixSymbol("v", 2, 1)
    calls = [(proof.symmetric_matrix, "S", text), (proof.gradient, x, text)]
    calls += [(helper, text, column) for helper in (proof.gradient, proof.jacobian, proof.dot)]
    calls += [(helper, column, text) for helper in (proof.jacobian, proof.dot)]
    for helper, first, second in calls:
        with pytest.raises(ParameterError, match="expected a SymPy"):
            helper(first, second)
    assert not capsys.readouterr().out


@pytest.mark.parametrize("size", [sp.Abs(x), sp.Abs(p - 1), sp.sqrt(x**2 + y**2), sp.exp(sp.Abs(x)) - 1, x**2])
def test_a_strict_inequality_that_fails_only_at_a_tie_is_refuted(size):
    assert judge(increasing(0, size)).verdict == "refuted"
    assert judge(increasing(0, size.subs({x: x - 5, p: p / 3}))).verdict == "refuted"


def test_the_sign_of_zero_is_not_forgotten():
    assert judge(equal(sp.sign(x) ** 2, 1)).verdict == "refuted"
