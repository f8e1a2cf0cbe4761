import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symentropy import ParameterError
from symentropy.formulas.grammar import read

y, y1, y2 = sp.symbols("y y1 y2", real=True)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("y - y^3", [y - y**3]),
        ("−2y + y²", [-2 * y + y**2]),
        ("-y^2 + 2^-y", [-(y**2) + 2**-y]),
        ("y(1 - y)(1 + y)", [y * (1 - y) * (1 + y)]),
        ("-0.1 sgn(y) - |y - 1| · abs(y)", [-sp.sign(y) / 10 - sp.Abs(y - 1) * sp.Abs(y)]),
        ("-2 tanh y + 2e-1 e^Y", [-2 * sp.tanh(y) + sp.exp(y) / 5]),
        ("-gamma*y - lambda*beta, gamma = 2, lambda = 1/4; beta = 2gamma", [-2 * y - 1]),
        ("[-y1, -y₂ + y_1]", [-y1, y1 - y2]),
        ([sp.Symbol("y1") * 0.5, "-y2"], [y1 / 2, -y2]),
    ],
)
def test_formulas_are_read_as_people_mean_them(text, meaning):
    assert read("force", text) == meaning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y +* 2", "at character 4"),
        ("(y + 1", "not closed"),
        ("-k*y", "unknown name 'k'"),
        ("tahn(y)", "the functions are"),
        ("__import__('os').system('true')", "syntax error"),
        ("y.real", "syntax error"),
        ("1/2y", "ambiguous"),
        ("exp y²", "in parentheses"),
        ("-2,5*y", "ambiguous"),
        ("y/0", "divides by zero"),
        ("sqrt(-1) y", "not real"),
        ("9**9**9**9", "power past the limit"),
        ("((y^60)^60)^60", "power past the limit"),
        ("exp(exp(exp(9)))", "number past the limit"),
        ("", "empty"),
    ],
)
def test_bad_formulas_name_their_cause(text, cause):
    with pytest.raises(ParameterError, match=cause):
        read("force", text)


WORDS = [*"yx019ea=+-*/^()|,;²− ", "y1", ".5", "1e9", "pi", "**", "exp", "log", "sqrt", "tanh", "sign", "abs", "erf"]


@settings(max_examples=600)
@given(st.text(max_size=40) | st.lists(st.sampled_from(WORDS), max_size=14).map("".join))
def test_any_text_gives_a_formula_or_a_parameter_error(text):
    try:
        formulas = read("force", text)
    except ParameterError as error:
        assert "\n" not in str(error)
    else:
        assert all(isinstance(formula, sp.Expr) for formula in formulas)
