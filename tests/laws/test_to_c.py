"""Laws are written in C, compiled, and run."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from exported import STRICT, assert_agrees, compiled, write
from hypothesis import given, settings
from hypothesis import strategies as st
from member_cases import kinds
from scipy import stats

import symentropy as se
from symentropy.inversion.embedding.law_source import _comment
from symentropy.inversion.embedding.law_table import Original, tabulated
from symentropy.inversion.embedding.pieces import CONSTANT, Target, fitted
from symentropy.inversion.embedding.verification import verified

D, OU, CHI = se.Diffusion, se.OrnsteinUhlenbeck, se.GeneralizedChiSquare


def member(name):
    model, quantity, start, window, _ = kinds(1, 1, 1)[name]()
    return getattr(model, quantity)(start, *window)


#: By name: a law, the tolerance, the least tail that is compared, and how near to a spike its pdf is still smooth.
EXACT, LEVEL_SETS, BINS = (1e-10, 1e-299), (1e-7, 1e-20, 1e-4), (1e-10, 1e-3)
QUICK = {
    "spiked": (lambda: OU(1).entropy(1, 0.125, 0.25), *EXACT),
    "bounded": (lambda: CHI(1), *EXACT),
    "vortex": (lambda: member("vortex"), *EXACT),
    "terraces": (lambda: member("terraces"), *LEVEL_SETS),
    "double_sum": (lambda: OU(1).entropy(1, 0.125, 0.25, method="stratified", n=300, span=(-1, 1), bins=50), 1e-10, 0),
    "ring": (lambda: D(force="1.5 - 2 sin(y)", period="2 pi").stationary(), 1e-7, 1e-6),
    "zero": (lambda: OU(1).entropy("stationary", 0, 1), *EXACT),
}
SLOW = {
    "pole_at_zero": (lambda: se.VarianceGamma(-0.5, 2, -0.45), *EXACT),
    "pole_off_zero": (lambda: se.VarianceGamma(-0.5, 2, -0.3, shift="1/3"), *EXACT),
    "exponential": (lambda: CHI(-0.5, df=2), *EXACT),
    "smooth_end": (lambda: CHI(1e140, df=5), *EXACT),
    "narrow": (lambda: CHI([1e-140, -2e-140]), *EXACT),
    "far_off": (lambda: CHI([1, -0.5], shift=1e13), *EXACT),
    "one_double": (lambda: CHI([], sigma=1, shift=1e20), *EXACT),
    "late": (lambda: OU(1).entropy(1, 100, 101), *EXACT),
    "axes": (lambda: member("axes"), *EXACT),
    # Further into this tail, which ends, Python's value at a point differs from its own in an array by more than 1e-10.
    "dragged": (lambda: member("dragged"), 1e-10, 1e-20),
    "area": (lambda: D(potential="y^2/2").current("stationary", 0, 1, rate="y^2"), *EXACT),
    "well": (lambda: member("well"), *LEVEL_SETS),
    "flat_bottom": (lambda: member("flat bottom"), *LEVEL_SETS),
    "mostly_an_atom": (lambda: D(potential="5 max(abs(y) - 1, 0)^2").heat(0, 0, 0.06), 1e-7, 1e-12, 1e-4),
    "tilted_ring": (lambda: member("ring"), 1e-7, 1e-12),
    "protocol": (lambda: member("protocol"), 1e-7, 1e-10),
    "convolved": (lambda: member("flat sum"), 1e-7, 1e-6, 1e-7),
    "plane": (lambda: member("plane"), *BINS),
    "flat_plane": (lambda: member("flat plane"), 1e-7, 1e-3, 1e-7),
    "normal_state": (lambda: OU(1).state(2, 1), *EXACT),
    "well_state": (lambda: se.DoubleWell().state(1, 0.5), 1e-7, 1e-7),
    "heavy_tails": (lambda: se.StudentT(nu=3).stationary(), 1e-7, 1e-7),
    "square_root": (lambda: D(drift="0.3 - y", volatility="sqrt(y)", domain=(0, "inf")).state(1, 0.5), 1e-7, 1e-4),
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The folder, the quick laws, and their functions in C."""
    folder, laws = tmp_path_factory.mktemp("c"), {name: make() for name, (make, *_) in QUICK.items()}
    for name, law in laws.items():
        assert write(law, folder, name) == (folder / f"{name}.h", folder / f"{name}.c")
    return folder, laws, compiled(folder, laws)


@pytest.mark.parametrize("name", [name for name in QUICK if name != "double_sum"])
def test_compiled_c_agrees_with_python(built, name):
    _, laws, c = built
    assert_agrees(laws[name], c[name], *QUICK[name][1:])


@pytest.mark.slow
@pytest.mark.parametrize("name", SLOW)
def test_compiled_c_agrees_for_every_other_kind_of_law(name, tmp_path):
    make, *bounds = SLOW[name]
    write(law := make(), tmp_path, name)
    assert_agrees(law, compiled(tmp_path, [name])[name], *bounds)


def test_a_chi_square_law_in_c_agrees_with_scipy_from_the_least_double_to_the_far_tail(built):
    c, x = built[2]["bounded"], np.append(5e-324 * np.arange(2, 40, 2), np.geomspace(1e-305, 1350, 500))
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(c, name)(x), getattr(stats.chi2(1), name)(x), 1e-10)
    p = np.append(np.geomspace(1e-150, 0.5, 50), 1 - 2.0 ** -np.arange(2, 53))
    np.testing.assert_allclose(c.ppf(p), np.where(p < 0.6, stats.chi2.ppf(p, 1), stats.chi2.isf(1 - p, 1)), 1e-10)
    assert [*c.pdf([-1e308, -1, 0, 1e308]), *c.cdf([-1e308, 0, 1e308])] == [0, 0, np.inf, 0, 0, 0, 1]


def test_the_cdf_jumps_exactly_at_an_atom_and_the_ppf_lands_on_it(built):
    law, c = built[1]["terraces"], built[2]["terraces"]
    assert len(law.atoms) == 3
    for value, probability in law.atoms:
        below, above = c.cdf([np.nextafter(value, -np.inf), value])
        assert above - below == pytest.approx(probability, abs=1e-7)
        assert (c.ppf([below + 1e-6, above - 1e-6, min(above, 1 - 1e-9)]) == value).all()


def test_a_law_in_bins_is_exact_on_them_and_nan_where_python_refuses(built):
    law, c = built[1]["double_sum"], built[2]["double_sum"]
    x = np.concatenate([law.edges, np.nextafter(law.edges[1:], -np.inf), np.linspace(-0.999, 0.999, 77)])
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(c, name)(x), getattr(law, name)(x), 1e-10)
    np.testing.assert_allclose(c.ppf([0.1, 0.5, 0.9]), law.ppf([0.1, 0.5, 0.9]), 1e-10)
    with pytest.raises(se.AccuracyError, match="outside the bins"):
        law.cdf(-1.5)
    assert np.isnan([c.pdf(-1.5), c.cdf(-1.5), c.sf(-1.5), c.ppf(law.outside[0] / 2)]).all()
    assert c.cdf(-np.inf) == 0


def test_on_a_ring_the_pdf_repeats(built):
    y = np.array([-20, -0.1, 7, 100])
    np.testing.assert_allclose(built[2]["ring"].pdf(y), built[1]["ring"].pdf(y), 1e-7)
    assert built[2]["ring"].cdf(y).tolist() == [0, 0, 1, 1]


def test_the_header_states_the_model_the_error_and_the_range(built):
    text = (built[0] / "spiked.h").read_text("ascii").replace("\n * ", " ")
    assert built[1]["spiked"].label in text
    errors = [float(each) for each in re.findall(r"a relative (\S+) at \d+ points", text)]
    assert len(errors) == 3 and 0 < max(errors) < 1e-10
    low, high = map(float, re.search(r"Range: \[(\S+), (\S+)\]", text).groups())
    assert 0 < built[2]["spiked"].cdf(low) < 1e-300 and built[2]["spiked"].cdf(low - 1e-9) == 0
    assert 0 < built[2]["spiked"].sf(high) < 1e-300 and built[2]["spiked"].sf(high + 1e-9) == 0


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_cpp_can_include_a_header_whatever_its_label(tmp_path):
    law = CHI([], shift=2)
    law.label = "a */ b /* c ??/\n#error Δ \\\r\0 *\\\n/ $name " + "*" * 116 + "/" * 300
    header, _ = law.to_c(tmp_path, "odd")
    assert "a *<U+002F> b /<U+002A> c ?<U+003F>/<U+000A>#error <U+0394> <U+005C>" in header.read_text("ascii")
    (tmp_path / "main.cpp").write_text('#include "odd.h"\n#include "odd.h"\nint main() { return odd_ppf(0.5); }\n')
    subprocess.run(["cc", "-std=c99", *STRICT, "-c", "odd.c"], cwd=tmp_path, check=True)
    subprocess.run(["c++", "-std=c++11", *STRICT, "main.cpp", "odd.o"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"]).returncode == 2


@settings(max_examples=25)
@given(st.text(st.sampled_from("*/?\\\n \rΔx\0\u2028"), min_size=1, max_size=300))
def test_no_text_can_leave_a_comment(text):
    comment = _comment(f"Law: {text}")
    assert not re.search(r"\*/|/\*|\?\?|\\|[^\n -~]", comment)
    assert all(line.startswith(" * ") for line in comment.split("\n"))


@settings(max_examples=5)
@given(st.sampled_from([0, 1 / 3, -1e5]), st.floats(-0.9, 2), st.floats(0.1, 0.9))
def test_a_power_with_a_jump_that_is_not_announced_is_fitted_at_every_distance(anchor, power, jump):
    def logarithm(x):
        return np.where(x == anchor, 0, power * np.log(np.abs(x - anchor))) + (x > anchor + jump)

    pieces = fitted(Target(logarithm, 1e-10, 1e-310), (anchor - 1, anchor + 1), [], [anchor], 1)
    distances = np.append(np.geomspace(1e-140, 1, 600), np.spacing(anchor or 1e-100) * np.arange(99))
    x = np.concatenate([anchor + distances, anchor - distances, np.nextafter(anchor + jump, [-1e9, 1e9])])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(pieces(x), np.exp(logarithm(x)), 1e-10)


@pytest.mark.parametrize("which", ["density", "tail"])
def test_the_verification_refuses_a_table_with_one_piece_slightly_wrong(which):
    law, table = tabulated(Original(stats.logistic.logpdf, np.array, stats.logistic.ppf, (-np.inf, np.inf)))
    assert verified(law, table).tail.relative < 1e-10
    rows = getattr(table, which).rows.copy()
    rows[1, CONSTANT] += 3e-10
    with pytest.raises(se.AccuracyError, match="in C would be off"):
        verified(law, replace(table, **{which: replace(getattr(table, which), rows=rows)}))


BAD_NAMES = {
    "identifier": ["", "1st", "a-b", "a b", "é", "law\n", "../law", "law.c", None, 3],
    "keyword": ["double", "restrict", "class"],
    "reserved": ["_law", "law_", "a__b", "symentropy", "NUL", "com1"],
    "standard header": ["math", "Math", "string", "stdint", "features"],
    "longer": ["a" * 28, "a" * 10**5],
}


@pytest.mark.parametrize("cause", BAD_NAMES)
def test_a_bad_name_is_refused_in_one_line_and_nothing_is_written(cause, tmp_path):
    for name in BAD_NAMES[cause]:
        with pytest.raises(se.ParameterError, match=rf"^the name .{{,60}} .*{cause}.*\Z"):
            CHI(1).to_c(tmp_path / "new", name)
    assert [*tmp_path.iterdir()] == []


@pytest.mark.parametrize("old", [{}, {"law.h": "old header", "law.c": "old source"}])
def test_if_the_second_file_cannot_be_written_neither_is(old, tmp_path, monkeypatch):
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    rename = Path.replace

    def failing(draft, target):
        if target.suffix == ".c":
            raise OSError(28, "No space left on device")
        return rename(draft, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(se.ParameterError, match=r"law\.c: No space"):
        CHI([]).to_c(tmp_path, "law")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == old


def test_a_place_that_cannot_hold_the_files_is_refused(tmp_path):
    (tmp_path / "law.c").mkdir()
    (tmp_path / "file").touch()
    for place, cause in [(tmp_path, "not a plain file"), (tmp_path / "file/in", "not a directory"), (None, "a path")]:
        with pytest.raises(se.ParameterError, match=cause):
            CHI(1).to_c(place, "law")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "law.c"]


def test_the_command_line_writes_what_python_does(built, command, tmp_path):
    status, out, _ = command("law ou --theta 1 --y0 1 --t1 0.125 --t2 0.25 --to-c", [tmp_path / "new/spiked"])
    assert status == 0 and "spiked.h and " in out
    assert (tmp_path / "new/spiked.c").read_text() == (built[0] / "spiked.c").read_text()
    status, out, err = command("law ou --theta 1 --y0 1 --t2 1 --of position --format json --to-c", [tmp_path / "y"])
    assert status == 0 and "wrote" in err and "wrote" not in out
    assert "double y_cdf(double x);" in (tmp_path / "y.h").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--theta 1 --y0 1 --t1 1 --t2 2 --to-c out/math", "standard header"),
        ("--theta 1 --y0 1 --t1 1 --t2 2 --to-c out/", "not a C identifier"),
        ("--theta 1 --long-time --to-c out/law", "--long-time"),
        ("--theta 1,2 --y0 1,1 --t2 2 --of position --to-c out/law", "several coordinates"),
        ("--theta 1 --y0 1 --t2 2 --of position --to-c out/a.c", "not a C identifier"),
    ],
)
def test_the_command_line_refuses_before_it_prints_or_writes(words, cause, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = command("law ou", words)
    assert (status, out, [*tmp_path.iterdir()]) == (2, "", [])
    assert cause in err
