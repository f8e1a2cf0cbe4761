"""A checkout runs without its symlinks, and finds the compiled loops of an installed copy of the same sources."""

import pytest
from checkouts import installed_copy, plain_checkout, run_in

import symentropy as se
from symentropy import checkout, native


def test_the_readmes_example_runs_in_a_checkout_without_symlinks(tmp_path):
    script = """
print(f"{se.Diffusion(potential='(y^2 - 1)^2').entropy(y0=1, t1=0.25, t2=0.5).cdf(0):.6f}")
from symentropy import derivations, generated
print(derivations.__file__, generated.__file__)
"""
    (value, *files), _ = run_in(plain_checkout(tmp_path), script)
    assert value == "0.193945"
    assert files == [str(tmp_path / name / "__init__.py") for name in ("derivations", "generated")]


@pytest.mark.skipif(se.backend() != "c", reason="needs a C compiler")
@pytest.mark.parametrize("edited", ["inversion/contour.c", "numerics/vectors.h", "generated/c/chi_square.c"])
def test_an_installed_extension_is_taken_only_if_its_sources_are_the_same(edited, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.path", [str(installed_copy(tmp_path))])
        same = checkout.installed_extension(native.CONTOUR)
        with (tmp_path / "symentropy" / edited).open("a") as source:
            source.write("/* another release */\n")
        other = checkout.installed_extension(native.CONTOUR)
    assert same.__file__.startswith(str(tmp_path)) and callable(same.invert)
    assert other is None
