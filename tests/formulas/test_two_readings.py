import re

import pytest
import sympy as sp

from symentropy import ParameterError
from symentropy.formulas.grammar import read

y, t = sp.symbols("y t", real=True)
VALUES = {"k": 3, "v": 5}


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("1/y^2 (1 + y)", (1 + y) / y**2, 1 / (y**2 * (1 + y))),
        ("1/k^2 y", y / 9, 1 / (9 * y)),
        ("1/(1 + y)**2 t", t / (1 + y) ** 2, 1 / (t * (1 + y) ** 2)),
        ("1/2y", y / 2, 1 / (2 * y)),
        ("k/v y", 3 * y / 5, 3 / (5 * y)),
        ("y^2/2 k^2", 9 * y**2 / 2, y**2 / 18),
        ("t/2 pi", sp.pi * t / 2, t / (2 * sp.pi)),
        ("e^-2t", t * sp.exp(-2), sp.exp(-2 * t)),
        ("e^-k t", t * sp.exp(-3), sp.exp(-3 * t)),
        ("e^-y^2/2", sp.exp(-(y**2)) / 2, sp.exp(-(y**2) / 2)),
        ("y^1/2", y / 2, sp.sqrt(y)),
        ("y^2k", 3 * y**2, y**6),
        ("sin y/2", sp.sin(y) / 2, sp.sin(y / 2)),
        ("cos k*y", y * sp.cos(3), sp.cos(3 * y)),
        ("sin 2y", y * sp.sin(2), sp.sin(2 * y)),
        ("sin y²", sp.sin(y) ** 2, sp.sin(y**2)),
        ("|t - 2|y| - 1|", y * abs(t - 2), abs(t - 2 * abs(y) - 1)),
        ("y(t)", y, y * t),
    ],
)
def test_a_text_with_two_readings_is_refused_and_each_is_shown_in_a_form_that_is_accepted(text, first, second):
    with pytest.raises(ParameterError, match="ambiguous") as refusal:
        read("force", text, VALUES)
    shown = re.search(r"write '(.*?)' or '(.*?)'", str(refusal.value)).groups()
    assert [read("force", each, VALUES) for each in shown] == [[first], [second]]


def test_a_comma_between_digits_is_shown_as_a_point_and_as_a_separator():
    with pytest.raises(ParameterError, match=r"'2\.55' for a decimal, or '2, 55'"):
        read("force", "-2,55 y")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("(2 + sin(t)) y^2/2", (2 + sp.sin(t)) * y**2 / 2),
        ("k (y - v t)^2/2", 3 * (y - 5 * t) ** 2 / 2),
        ("6 y min(max(0, t - 1)/10, 12 - t)", 6 * y * sp.Min(sp.Max(0, t - 1) / 10, 12 - t)),
        ("1/2 k y^2 + k/4 y^4", 3 * y**2 / 2 + 3 * y**4 / 4),
        ("k/2 v^2 y^2", 75 * y**2 / 2),
        ("y^2/2 (1 + t)", y**2 / 2 * (1 + t)),
        ("1/10^3 y + 3/2 pi", y / 1000 + 3 * sp.pi / 2),
        ("y/k/2 + y/k*t", y / 6 + y * t / 3),
        ("y^2(1 + y) + k^2y + y^3/2", y**2 * (1 + y) + 9 * y + y**3 / 2),
        ("e^y/(1 + e^y) + e^-t y + e**y/2", sp.exp(y) / (1 + sp.exp(y)) + sp.exp(-t) * y + sp.exp(y) / 2),
        ("e^(-t)/2 + e^(2) y", sp.exp(-t) / 2 + sp.exp(2) * y),
        ("sin y/y + sin y*cos y", sp.sin(y) / y + sp.sin(y) * sp.cos(y)),
        ("|y|y + 2|y - 1| - |t|", abs(y) * y + 2 * abs(y - 1) - abs(t)),
        ("|y| + 2|y| - |t|", 3 * abs(y) - abs(t)),
        ("||y| - 1| + |t|", abs(abs(y) - 1) + abs(t)),
        ("|y|y|y| - |t|", y**3 - abs(t)),
    ],
)
def test_a_text_with_one_sensible_reading_has_it(text, meaning):
    assert read("force", text, VALUES) == [meaning]
