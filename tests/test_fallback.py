"""A checkout beside an installed package runs on its C loops, and never falls back to numpy in silence."""

import pytest
from checkouts import installed_copy, plain_checkout, run_in

import symentropy as se

SCRIPT = 'print(f"{se.OrnsteinUhlenbeck(1).entropy(1, 0.125, 0.25).cdf(0):.12f}", se.backend())'


@pytest.mark.skipif(se.backend() != "c", reason="needs a C compiler")
def test_a_checkout_runs_on_the_installed_loops_or_says_once_that_it_cannot(tmp_path):
    clone, site = plain_checkout(tmp_path / "clone"), installed_copy(tmp_path / "site")
    assert run_in(clone, SCRIPT, [site]) == (["0.224894350893", "c"], "")
    printed, warned = run_in(clone, SCRIPT)
    assert printed == ["0.224894350893", "numpy"]
    assert warned.count("UserWarning: the C loops are not compiled") == 1
