"""The examples in the docstrings of the plain laws, the references, the reports and the Bessel function."""

import doctest

import pytest

from symentropy.laws import plain, precise, sample_reports
from symentropy.numerics import bessel_k


@pytest.mark.parametrize("module", [plain, precise, sample_reports, bessel_k], ids=lambda module: module.__name__)
def test_the_examples_print_what_they_show(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed
