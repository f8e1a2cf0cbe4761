"""The normal form and its certificates of sign, asked alone: no search for a witness covers for them here."""

import pytest
import sympy as sp

from symentropy.proof.exact.normal_form import is_zero, sign_of

x, y = sp.symbols("x y", real=True)
p, q = sp.symbols("p q", positive=True)
R = sp.Rational
ROOT = sp.sqrt((2 + p) / (3 + 2 * q))
NESTED = sp.sqrt(1 + sp.sqrt(2 + p))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (1 / (2 * x + 1) + 1 / (3 * y), (2 * x + 3 * y + 1) / (6 * x * y + 3 * y)),
        ((1 + ROOT) ** 3, 1 + 3 * (2 + p) / (3 + 2 * q) + ROOT * (11 + 6 * q + p) / (3 + 2 * q)),
        ((1 + NESTED) ** 2 * (1 - NESTED) ** 2, 2 + p),
        ((1 + sp.sqrt(x / y)) ** 3, 1 + 3 * x / y + sp.sqrt(x / y) * (3 + x / y)),
        (1 / (sp.cbrt(2) - 1), 1 + sp.cbrt(2) + sp.cbrt(4)),
        (sp.exp(x / (2 + q)) ** 2 * sp.exp(y / 3 + q * x / (2 + q)), sp.exp(x) * sp.cbrt(sp.exp(y))),
        (sp.log((6 * p + 4 * q) / 9), sp.log(3 * p + 2 * q) + sp.log(2) - 2 * sp.log(3)),
        (sp.log(2 * p**201 * q + 2 * q**2), sp.log(p**201 + q) + sp.log(2 * q)),
    ],
    ids=range(8),
)
def test_an_identity_is_proved_and_its_neighbours_are_not(left, right):
    assert is_zero(left - right)
    assert not any(is_zero(left - factor * right) for factor in (-1, R(1001, 1000), 1 + p))


@pytest.mark.parametrize(
    ("expression", "strict", "weak"),
    [
        (-(p + 2 * q) / (1 + x**2), -1, -1),
        ((x - y) ** 2, None, 1),
        (x**2 - x * y + y**2 + 1, 1, 1),
        (x**2 - 3 * x * y + y**2 + 1, None, None),
        (x**4 - 3 * x + 3, 1, 1),
        (x**4 - 3 * x + 2, None, None),
        (p**3 - p + 1, 1, 1),
        (x**3 - x + 1, None, None),
        (1 - sp.exp(p), -1, -1),
        (sp.exp(p) - 2, None, None),
        (q + 1 - sp.sqrt(q**2 + 1), 1, 1),
        (1 - sp.sqrt((q + 2) / (q + 3)), 1, 1),
        (1 - sp.sqrt((3 * q + 2) / (q + 3)), None, None),
        (1 - 3 * p**201 * q, None, None),
        (-q - 3 * p**201 * q, -1, -1),
    ],
    ids=str,
)
def test_a_sign_is_certified_only_where_it_holds(expression, strict, weak):
    assert (sign_of(expression), sign_of(expression, strict=False)) == (strict, weak)
