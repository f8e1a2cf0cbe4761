import numpy as np
import pytest
from matplotlib.figure import Figure

import symentropy as se


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_plot_is_written_without_a_display(command, tmp_path, suffix, magic):
    path = tmp_path / f"law.{suffix}"
    assert command("law brownian --mu 1 --sigma 2 --y0 0 --t1 1 --t2 2 --plot", [path])[0] == 0
    assert path.read_bytes().startswith(magic)


def test_laws_overlay_on_existing_axes_with_their_spikes_marked(off_centre):
    other = se.SechPower().entropy(1, 0.125, 0.25, density="product")
    left, right = off_centre.plot(other, axes=Figure().subplots(1, 2))
    assert [line.get_xdata()[0] for line in left.lines if line.get_marker() == "^"] == [
        off_centre.spike,
        other.spikes[0],
    ]
    s, logit = right.lines[0].get_data()
    assert logit == pytest.approx(off_centre.logit(s), abs=1e-9)
    assert np.isfinite(left.get_ylim()).all()
    assert (left.get_xlabel(), len(right.get_legend().texts)) == ("entropy produced Δs (k)", 2)


def test_a_plot_names_its_quantity_its_unit_and_its_parameters_and_may_have_a_log_axis(tmp_path):
    left, _ = se.OrnsteinUhlenbeck(2).heat(1, 0, 1).plot(path=tmp_path / "heat.png", log=True)
    assert (left.get_xlabel(), left.get_yscale()) == ("heat given off Q (kT)", "log")
    assert "theta = 2, y0 = 1, t in [0, 1]" in left.figure.legends[0].texts[0].get_text()


def test_a_point_mass_can_be_drawn():
    axes = se.OrnsteinUhlenbeck(2).entropy(0, 0, 1, cov0=0.5).plot(axes=Figure().subplots())
    assert axes.lines[-1].get_xdata()[0] == 0


def test_laws_and_claims_display_in_a_notebook():
    from symentropy.derivations.ou import ou_Q11

    html = se.OrnsteinUhlenbeck(1).entropy(1, 0.125, 0.25)._repr_html_()
    assert "<td>0.288</td>" in html
    assert ou_Q11._repr_markdown_().startswith("**refuted**")
