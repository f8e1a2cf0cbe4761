import pytest
from hypothesis import settings

import symentropy as se
from symentropy.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["c", "numpy"])
def backend(request, monkeypatch):
    if request.param == "c" and se.backend() != "c":
        pytest.skip("the C extension is not built")
    monkeypatch.setenv("SYMENTROPY_BACKEND", request.param)
    return request.param


@pytest.fixture(scope="session")
def off_centre():
    return se.OrnsteinUhlenbeck(theta=1).entropy(y0=1, t1=0.125, t2=0.25)


@pytest.fixture
def command(capsys):
    """Run the command line in this process, and give its status, stdout and stderr."""

    def run(*words):
        arguments = [piece for word in words for piece in (word.split() if isinstance(word, str) else word)]
        return main([*map(str, arguments)]), *capsys.readouterr()

    return run
