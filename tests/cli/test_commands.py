import csv
import io
import json
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import redirect_stdout

import pytest
from known import OU_FLAGS, ROOT

import symentropy as se
from symentropy.cli.main import main
from symentropy.cli.output import prepare_streams
from symentropy.models.catalogue import MODELS

SYMENTROPY = [sys.executable, "-m", "symentropy"]


def test_law_shows_the_known_cdf(command):
    assert "0.224894350892" in command("law ou", OU_FLAGS, "--at 0")[1]


def test_json_and_csv_are_clean_and_take_negative_values(command, off_centre):
    _, out, err = command("law ou", OU_FLAGS, "--at -1.5 -2e-3 -inf --format json")
    assert [row["cdf"] for row in json.loads(out)] == off_centre.cdf([-1.5, -2e-3, "-inf"]).tolist()
    summary = dict(csv.reader(command("law ou", OU_FLAGS, "--format csv")[1].splitlines()))
    assert (float(summary["spike"]), float(summary["quantile_0.5"]), err) == (
        off_centre.spike,
        off_centre.median(),
        "",
    )


@pytest.mark.parametrize("theta", [["1,2;0,1"], ["[[1, 2], [0, 1]]"], ["[1 2; 0 1]"], ["1", "2;", "0", "1"]])
@pytest.mark.parametrize("y0", ["1,-1", "1 -1"])
def test_matrices_and_vectors_are_read_in_every_spelling(command, theta, y0):
    out = command("law ou --theta", theta, "--y0", y0, "--t1 1/4 --t2 0.75 --kind excess --format json")[1]
    assert (
        json.loads(out)["mean"]
        == se.OrnsteinUhlenbeck([[1, 2], [0, 1]]).entropy([1, -1], 0.25, 0.75, kind="excess").mean()
    )


def test_a_force_may_start_with_a_minus_and_the_approximation_is_named(command):
    status, out, _ = command(
        "law diffusion --force -k*y --parameters k=1 --y0 1 --t1 0.125 --t2 0.25 --density product --at 0"
    )
    assert status == 0
    assert "product approximation" in out
    assert "0.224894351" in out


def test_a_summary_says_when_the_mgf_at_minus_one_is_the_theorems_value(command, off_centre, monkeypatch):
    readout, mark = type(off_centre.readout()), "mgf_at_minus_one_is_from_the_theorem"
    figures = {"mean": 0.5, "mgf_at_minus_one": 1}
    monkeypatch.setattr(readout, "summary", lambda _: figures)
    assert command("law ou", OU_FLAGS)[1].splitlines()[2:] == ["M(−1)  1"]
    figures[mark] = True
    assert command("law ou", OU_FLAGS)[1].splitlines()[2:] == [
        "M(−1)  1    (the fluctuation theorem's value, and no check)"
    ]
    assert json.loads(command("law ou", OU_FLAGS, "--format json")[1])[mark] is True
    assert f"{mark},True" in command("law ou", OU_FLAGS, "--format csv")[1].splitlines()


def test_reference_takes_a_tenth_for_a_tenth(command):
    status, out, _ = command("reference chi-square --weights 1/2 --df 2 --at 0.1 --quantity logsf --digits 30")
    assert (status, out.split()[-1]) == (0, "-0.1" + "0" * 29)


def test_cross_check_gives_json_with_the_integrals_of_a_chi_square_law(command):
    status, out, _ = command(
        "reference chi-square --weights 1 --df 6 --at 2 --quantity pdf --digits 10 --cross-check --format json"
    )
    ((route,), integrals) = (json.loads(out)[0][key] for key in ("routes", "integrals"))
    assert (status, route["route"], route["value"], route["agreement"]) == (
        0,
        "contour",
        f"{math.exp(-1) / 4:.10g}",
        10,
    )
    assert integrals["mean"] == pytest.approx([6, 6], abs=1e-9)


@pytest.mark.slow  # the manual's example does this for another law
def test_cross_check_lists_the_routes_and_the_integrals(command):
    status, out, _ = command(
        "reference variance-gamma --a -0.5 --b 2 --nu 0.25 --at 1 --quantity pdf --digits 15 --cross-check"
    )
    assert status == 0
    assert all(words in out for words in ("Bessel closed form", "branch cut", "mass", "M(-1)"))


def test_a_typed_force_becomes_kernels_in_three_languages(command, tmp_path):
    arguments = "generate --force", ["a y - y^3"], "--out", [tmp_path]
    assert command(*arguments)[0] == command(*arguments, "--check")[0] == 0
    for target in ("numpy", "mpmath"):
        kernels = {}
        exec((tmp_path / f"{target}_kernels/diffusion.py").read_text(), kernels)
        assert (kernels["force"](2, 3), kernels["potential"](2, 3)) == (-2, -2)
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", tmp_path / "c/diffusion.c"], check=True)
    assert command("generate --force -y --check --out", [tmp_path])[0] == 1


def test_show_lists_and_prints_formulas(command):
    assert {"Q", "Delta_Q", "mgf", "lambda_plus", "mu"} <= {line.split()[0] for line in command("show")[1].splitlines()}
    assert command("show a --latex")[1].startswith(r"\frac{")


def test_figures_come_with_their_data(command, tmp_path):
    assert command("figures --only 2 3 --format svg --jobs 1 --out", [tmp_path])[0] == 0
    assert len([*tmp_path.glob("*.svg")]) == 2
    row = next(csv.DictReader((tmp_path / "figure_02_ou_off_centre.csv").read_text().splitlines()))
    law = se.OrnsteinUhlenbeck(1).entropy(row["y0"], row["t1"], row["t2"])
    assert float(row["value"]) == pytest.approx(law.pdf(row["at"]), rel=1e-5, abs=0)


@pytest.mark.parametrize(
    "words",
    [
        "",
        "law ou --theta 0 --y0 1 --t1 1 --t2 2",
        "law ou --theta x --y0 1 --t1 1 --t2 2",
        "law ou --theta 1 --y0 1 --t1 1",
        "law ou --theta 1 --y0 1 --t1 1 --t2 2 --plot law.bmp",
        "law ou --theta 1 --y0 1 --t1 1 --t2 2 --at 1:2",
        "law diffusion --force y --y0 1 --t1 1 --t2 2",
        "law nothing",
        "reference",
        f"reference ou {OU_FLAGS} --at 0 --digits 0",
        f"reference ou {OU_FLAGS} --at 0 --digits 1000000000",
        f"reference ou {OU_FLAGS} --at 2 --quantity ppf",
        f"reference ou {OU_FLAGS} --at 0 --out table.txt",
        "compare no-such-file.csv",
        "verify no_such_claim",
        "show nothing",
        "generate --force -y",
        "figures --only 12",
    ],
)
def test_bad_input_is_status_2_and_one_line(command, words):
    status, out, err = command(words)
    assert (status, out, err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize(
    "words",
    [
        "",
        "law",
        "reference",
        "compare",
        "verify",
        "show",
        "generate",
        "figures",
        *(f"reference {m}" for m in MODELS),
    ],
)
def test_every_help_has_an_example(words, capsys):
    with pytest.raises(SystemExit):
        main([*words.split(), "--help"])
    assert f"\n  symentropy {words}" in capsys.readouterr().out.partition("\nexample")[2]


def test_a_closed_pipe_and_ctrl_c_give_no_traceback(tmp_path):
    run = subprocess.Popen(
        [*SYMENTROPY, *f"law ou {OU_FLAGS} --at -5:5:5000".split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    run.stdout.close()
    assert run.communicate()[1] == b""

    words = f"reference ou {OU_FLAGS} --at -5:5:5000 --jobs 2 --out t.csv".split()
    run = subprocess.Popen(
        [*SYMENTROPY, *words],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    while run.poll() is None and not any(path.stat().st_size for path in tmp_path.iterdir()):
        time.sleep(0.01)
    run.send_signal(signal.SIGINT)
    assert (run.communicate()[1], run.returncode) == (b"symentropy: interrupted\n", 130)
    assert [path.suffix for path in tmp_path.iterdir()] == [".partial"]


def test_next_to_the_spike_the_digits_are_those_of_the_point_as_typed(command, off_centre):
    pdf = command("law ou", OU_FLAGS, "--at 0.287969709939")[1].split()[-3]
    assert float(pdf) == pytest.approx(float(off_centre.reference(20).pdf("0.287969709939")), rel=1e-12, abs=0)
    rough = command("law diffusion --force -y --y0 0 --t1 0.5 --t2 inf --at 0.2293375")[1].split()[-3]
    truth = se.OrnsteinUhlenbeck(1).entropy(0, 0.5, "inf").pdf(0.2293375)
    assert abs(float(rough) - truth) < 10.0 ** -len(rough.partition(".")[2])


def under_cp1252(words):
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    run = subprocess.run([*SYMENTROPY, *words.split()], env=environment, capture_output=True)
    return run.stdout + run.stderr


def test_text_spells_out_what_its_stream_cannot_encode():
    lines = under_cp1252(f"law ou {OU_FLAGS}").decode("cp1252").splitlines()
    assert "P(Delta s < 0)      0.224894350893" in lines
    assert "M(-1)               1" in [line.partition("(the")[0].rstrip() for line in lines]
    assert "y+>*2" in under_cp1252("law diffusion --force y+*2 --y0 1 --t1 1 --t2 2").decode("cp1252")


def test_every_character_of_our_own_can_be_spelled_out():
    sources = [*ROOT.glob("derivations/*.py"), *ROOT.glob("symentropy/**/*.py")]
    characters = {character for path in sources for character in path.read_text("utf-8")} - {"?"}
    prepare_streams()
    assert [each for each in sorted(characters) if b"?" in each.encode("ascii", "symentropy.spelled_out")] == []


def test_a_report_is_in_utf_8_whatever_the_streams_encoding():
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")) as stream:
        main(["verify", "ou_Q11", "sech_squared_case", "departure", "--format", "markdown"])
    assert "θ" in stream.buffer.getvalue().decode("utf-8")
