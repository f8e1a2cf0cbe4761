"""Tables as a laboratory makes them: with names, units, clocks of their own, and too few samples."""

import json
import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants, signal

import symentropy as se
from symentropy.data.potentials import read_profile
from symentropy.data.protocols import in_its_role, read_log
from symentropy.formulas.mean_cycle import mean_cycle
from symentropy.formulas.protocol_tables import read_protocol
from symentropy.models.labelled_tables import LabelledTables

T, Y = np.linspace(0, 2, 21), np.linspace(-2, 2, 21)
U = (Y**2 - 1) ** 2
POSITION = ["--potential", "y^2/2", "--y0", "stationary", "--t2", "1", "--of", "position", "--format", "json"]
DRAGGED = "--paths --potential (y-c)^2/2 --parameters c=log.csv --y0 periodic(2) --of position --t2 2"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


def write(name, header, *columns, encoding="utf-8"):
    np.savetxt(name, np.transpose(columns), delimiter=",", header=header, comments="", encoding=encoding)
    return name


def dragged_record(times):
    """An exact path in the trap (y − 2 sin πt)²/2, at even times."""
    decay, noise = math.exp(times[0] - times[1]), np.random.default_rng(1).standard_normal(times.size)
    mean = 2 * (np.sin(np.pi * times) - np.pi * np.cos(np.pi * times)) / (1 + np.pi**2)
    return mean + signal.lfilter([math.sqrt(1 - decay**2)], [1, -decay], noise)


def test_a_frame_is_read_by_its_names(pd):
    law = se.Diffusion(potential="(y-c)^2/2", c=pd.DataFrame({"c": 2 * T, "t": T})).work("stationary", 0, 2)
    assert law.mean() == pytest.approx(4 * (1 + math.exp(-2)), abs=1e-9)


def test_every_labelled_form_of_a_log_gives_the_same_columns(pd):
    frame, tables = pd.DataFrame({"power": T**2, "c": 2 * T, "time": T}), LabelledTables(None, None, None)
    for form in [frame, frame.set_index("time"), pd.Series(2 * T, T), (frame["time"], frame["c"])]:
        assert np.array_equal(tables.parameter("c", form), [T, 2 * T])
    for form, cause in [
        (frame["c"], "only count the rows"),
        ((frame["c"], frame["time"]), "must be the first"),
        (frame.rename(columns={"c": "a"}), "may be any of"),
        (pd.Series(T, pd.to_timedelta(T, "s")), "not dates"),
    ]:
        with pytest.raises(se.ParameterError, match=cause):
            tables.parameter("c", form)
    with pytest.warns(UserWarning, match="the times are column 'a'"):
        tables.parameter("c", pd.DataFrame({"a": T, "b": 2 * T}))


def test_the_units_in_a_frames_headers_count(pd):
    well = pd.DataFrame({"U (kJ/mol)": U * constants.R * 0.3, "y": Y})
    bath = pd.DataFrame({"T (K)": 600 + 0 * T, "t": T})
    for arguments, cause in [
        ({"potential": well}, "add energy_unit='kJ/mol'"),
        ({"potential": (well["y"], well["U (kJ/mol)"])}, "add energy_unit='kJ/mol'"),
        ({"potential": well, "energy_unit": "eV", "kelvin": 300}, "energy_unit says eV"),
        ({"potential": "y^2", "temperature": bath}, "kelvin=300"),
        ({"potential": "y^2", "temperature": [1, bath]}, "kelvin=300"),
        ({"potential": "y^2", "temperature": "T", "parameters": {"T": bath}}, "kelvin=300"),
    ]:
        with pytest.raises(se.ParameterError, match=cause):
            se.Diffusion(**arguments)
    density = se.Diffusion(potential=well, energy_unit="kJ/mol", kelvin=300).stationary_density
    assert density(1) / density(0) == pytest.approx(math.e, abs=1e-7)
    hot = se.Diffusion(potential="y^2/2", temperature=bath, kelvin=300)
    assert hot.state("stationary", 1).var() == pytest.approx(2, abs=1e-9)


@pytest.mark.parametrize(
    ("titles", "value"),
    [
        (["T (K)", "T\ns,K", "T\n[s],[K]", "T\n# s,K", "T/K", "TempK", "bath_kelvin"], 600),
        (["T (°C)", "T (ºC)", "T (℃)", "T\ns,°C", "TempC", "T_degC", "Temp [deg C]"], 326.85),
        (["T", "T(t)", "T/T0", "T (reduced)", "T\n# measured,today"], 2),
    ],
)
def test_a_temperature_is_converted_however_its_unit_is_written(titles, value):
    for title in titles:
        log = read_log(write("log.csv", f"t,{title}", T, value + 0 * T), "temperature")
        assert in_its_role(log, "temperature", [], "log.csv", 300)[0].values == pytest.approx(2, abs=1e-12), title


def test_a_parameter_that_is_the_temperature_is_converted_too(command):
    words = ["law", "diffusion", *POSITION, "--temperature", "T", "--parameters", "T=log.csv"]
    write("log.csv", "t,T (K)", T, 600 + 0 * T)
    assert "--kelvin 300" in command(*words)[2]
    assert json.loads(command(*words, "--kelvin", "300")[1])["std"] == pytest.approx(math.sqrt(2), abs=1e-10)
    for title in ["T (°F)", "T (mK)", "TempF", "T (V)"]:
        write("log.csv", f"t,{title}", T, 80 + T)
        assert "convert it to kelvin" in command(*words, "--kelvin", "300")[2]


def test_a_log_near_300_with_no_unit_gets_a_warning():
    with pytest.warns(UserWarning, match="stays above 300 times the reference"):
        se.Diffusion(potential="y^2/2", temperature=(T, 300 + T))


@pytest.mark.parametrize(
    "header",
    [
        *(f"y,U ({unit})" for unit in ["1e-21 J", "10^-21 J", "x10^-20 J", "10^-3 eV", "10⁻³ eV", "pN/nm", "a.u."]),
        *["y,U/1e-21 J", "y,U x 1e21 (J)", "y,U pN/nm", "y,U\nnm,10^-3 eV", "# in units of 10^-3 eV\ny,U"],
        "# U (1e-21 J)\ny,U",
    ],
)
def test_a_scaled_or_unknown_unit_of_energy_is_refused_whatever_the_flags(command, header):
    words = ["law", "diffusion", *POSITION[2:], "--potential", write("well.csv", header, Y, U)]
    status, _, error = command(*words, "--energy-unit", "eV", "--kelvin", "300")
    assert (status, "convert them to one of" in error) == (2, True)


def test_an_argument_in_brackets_is_no_unit():
    units = {"U(y)": None, "-ln(P)": None, "W(r) [kcal/mol]": "kcal/mol", "U (in kT at 300 K)": "kT", "U (J)": "J"}
    assert {title: read_profile(write("well.csv", f"y,{title}", Y, U)).unit for title in units} == units


@pytest.mark.parametrize(
    ("title", "start", "flag", "words"),
    [
        ("t", 5001, "--from-first-row", "log.csv keeps its own, which begins at 5001"),
        pytest.param("t (ms)", 0, "", "are in ms, but the paths' in s", marks=pytest.mark.slow),
        pytest.param("t", 5001, "", "warning: log.csv runs from t = 5001 to 5003", marks=pytest.mark.slow),
    ],
)
def test_a_log_on_another_clock_than_the_record_is_named(command, title, start, flag, words):
    times = np.arange(2000) / 10
    write("trace.csv", "t (s),x", times, dragged_record(times))
    write("log.csv", f"{title},c", T + start, 2 * np.sin(np.pi * T))
    error = command("compare", "trace.csv", *DRAGGED.split(), *flag.split())[2]
    assert words in error
    assert ("moved by whole cycles, so its first time, 5001, is 1 into a cycle" in error) == bool(start)


def test_samples_at_the_zeros_of_a_protocol_are_too_coarse():
    law, times = se.Diffusion(potential="(y-2 sin(pi t))^2/2").work("periodic(2)", 0, 2), np.arange(600.0)
    with pytest.warns(UserWarning, match="the record is too coarse"):
        law.observe_series(times, dragged_record(times))
    with pytest.warns(UserWarning, match="the paths are too coarse"):
        law.observe([0, 1, 2], dragged_record(times).reshape(-1, 6)[:, :3])


@pytest.mark.parametrize("title", ["T (K)", "T (°C)", "T_K", "T\n,um,K", "T"])
def test_a_temperature_is_not_taken_for_the_time(title):
    path = write("track.csv", f"frame,x,{title}", [0, 1, 2], [1.5, 1.2, 3], [295.1, 295.2, 295.3])
    with pytest.raises(se.ParameterError, match="dt="):
        se.read_paths(path)
    assert [each.tolist() for each in se.read_paths(path, dt=0.5)] == [[0, 0.5, 1], [[1.5, 1.2, 3]]]


@pytest.mark.parametrize("text", ["t,x\n0,1,5\n1,2,5\n2,3,5\n", "# t,x\n0,1,-1,5\n0,2,2,25\n0,3,3,5\n"])
def test_decimal_commas_between_commas_are_refused(tmp_path, text):
    (tmp_path / "track.csv").write_text(text)
    with pytest.raises(se.ParameterError, match="the header has 2; with decimal commas"):
        se.read_paths("track.csv")


def test_a_header_in_the_western_code_page_is_read():
    assert read_log(write("log.csv", "t,c (µm)", T, T, encoding="cp1252"), "c").title == "c (μm)"


SHAPES = [lambda t: np.sign(np.sin(np.pi * t)), lambda t: t % 2, lambda t: np.abs(t % 2 - 1)]


@pytest.mark.filterwarnings("ignore:k goes from")
@settings(max_examples=30, derandomize=True, database=None, deadline=None)
@given(st.sampled_from(SHAPES), st.sampled_from([0.03, 0.0137, 0.047]), st.floats(0, 2), st.integers(8, 40))
def test_a_noiseless_log_with_corners_repeats_with_its_own_period_alone(shape, step, lag, cycles):
    times = np.arange(0, 2 * cycles + 1, step)
    log = read_protocol("k", (times, shape(times - lag)))
    assert mean_cycle(log, 2).protocol(np.array([lag + 0.5])) == pytest.approx(shape(0.5), abs=1e-9)
    with pytest.raises(se.ParameterError, match="does not repeat"):
        mean_cycle(log, 2.05)


def test_a_step_that_looks_like_a_jump_gets_a_warning_and_nothing_else_does():
    for values in (np.where(T < 1, 3, 1), 2 + np.sign(T - 1)):
        with pytest.warns(UserWarning, match="if it is a jump, give its time twice"):
            read_protocol("k", (T, values))
    noise = np.random.default_rng(0).standard_normal(5000)
    jump = np.insert(T, 10, 1), np.repeat([3, 1], 11)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for table in [jump, (T, np.sin(np.pi * T)), (range(5000), noise), ([0, 1, 2, 3], [1, 1, 2, 2])]:
            assert read_protocol("k", table).knots.size == np.unique(table[0]).size


def test_the_report_says_about_which_mean_it_takes_the_square():
    report = se.GeneralizedChiSquare([1], df=3).test([1.0] * 20)
    assert next(check.observed for check in report.checks if check.name == "variance") == pytest.approx(4, abs=1e-12)
    assert "mean square about the law's mean  4 " in str(report)
