"""A log and a record that share the laboratory's clock keep their phase."""

import numpy as np
import pytest

import symentropy as se
from symentropy.cli.main import main


@pytest.mark.parametrize(("lag", "status"), [(0, 0), pytest.param(1, 1, marks=pytest.mark.slow)])
def test_a_log_that_begins_late_is_moved_by_whole_cycles(tmp_path, monkeypatch, lag, status):
    monkeypatch.chdir(tmp_path)
    t = np.arange(10, 8000) / 20
    x = se.Diffusion(potential="(y - 2 sin(pi t))^2").simulate("periodic(2)", t, random_state=0)[0]
    np.savetxt("trace.csv", np.c_[t + 1234, x], delimiter=",", header="t,x")
    np.savetxt("log.csv", np.c_[t + 1234, 2 * np.sin(np.pi * (t - lag))][:41], delimiter=",", header="t,c")
    words = "compare trace.csv --paths --potential (y-c)^2 --parameters c=log.csv --y0 periodic(2) --of position --t2 2"
    assert main(words.split()) == status


def test_a_reference_table_refuses_a_log():
    with pytest.raises(se.ParameterError, match=r"measured|table"):
        se.reference_table(
            "diffusion", {"potential": "y^2", "temperature": ([0, 1], [1, 2]), "y0": 1, "t1": 0, "t2": 1}, 0
        )
