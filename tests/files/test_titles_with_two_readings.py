"""Titles and comments that name a unit, or that may mean two things: each is read rightly, doubted or refused."""

import math
import warnings

import numpy as np
import pytest
from scipy import constants

import symentropy as se
from symentropy.data.column_names import time_unit
from symentropy.data.number_table import Doubt
from symentropy.data.potentials import read_profile
from symentropy.data.protocols import in_its_role, read_log
from symentropy.formulas.mean_cycle import mean_cycle
from symentropy.formulas.protocol_tables import read_protocol
from symentropy.models.labelled_tables import LabelledTables
from symentropy.models.units import ENERGY_UNITS, check_named_unit

T, Y = np.linspace(0, 2, 41), np.linspace(-2, 2, 41)
U, NOISE, ROWS = (Y**2 - 1) ** 2, np.random.default_rng(0).standard_normal(41), np.arange(41)
DRAGGED = "--paths --potential (y-c)^2/2 --parameters c=log.csv --y0 periodic(2) --of position --t2 2"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


def write(header, *columns, name="table.csv", encoding="utf-8"):
    np.savetxt(name, np.transpose(columns), "%.12g", ",", header=header, comments="", encoding=encoding)
    return name


@pytest.mark.parametrize("degrees", [295 + T / 10, 295 + NOISE / 20, -20 + T], ids=["rising", "noisy", "frozen"])
def test_a_temperature_beside_any_other_clock_is_not_the_time(degrees):
    for clock in ["t_ms", "timestamp", "Zeit (s)", "time_ms", "seconds", "index", "", "frame"]:
        for title in ["T", "T (bath)", "T_s"]:
            with pytest.raises(se.ParameterError, match="may be the time or a temperature"):
                se.read_paths(write(f"{clock},x,{title}", ROWS, NOISE, degrees))
    for title, encoding in [("T (°C)", "cp850"), ("T (℃)", "shift_jis"), ("T (℃)", "gbk"), ("T", "utf-8")]:
        path = write(f"index,x,{title}", ROWS, NOISE, degrees, encoding=encoding)
        with pytest.raises(se.ParameterError, match="dt="):
            se.read_paths(path)
        times, paths = se.read_paths(path, dt=0.05)
        assert np.array([times, paths[0]]) == pytest.approx(np.array([T, NOISE]), abs=1e-10)


def test_a_capital_t_is_the_time_if_it_runs_from_zero_and_is_otherwise_doubted():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        times, _ = se.read_paths(write("particle,T,x", np.repeat([1, 2], 41), np.tile(T, 2), np.tile(NOISE, 2)))
    assert times == pytest.approx(T, abs=1e-12)
    with pytest.warns(UserWarning, match="may be the time or a temperature"):
        assert se.read_paths(write("T,x", 100 + T, NOISE), from_first_row=True)[0] == pytest.approx(T, abs=1e-9)


def test_a_temperature_is_not_the_time_of_a_log_or_of_arrays():
    assert read_log(write("Zeit,T,c", T, 295 + T, Y), "c").times == pytest.approx(T, abs=1e-12)
    np.savez("paths.npz", t=T, T=295 + T, paths=[NOISE, Y])
    assert se.read_paths("paths.npz")[0].tolist() == T.tolist()


def test_digits_under_a_comment_may_follow_a_decimal_comma():
    path = write("t,x,comment", [0, 1, 2], [1, 2, 3], [5, 5, 25])
    with pytest.raises(se.ParameterError, match="besides 'comment'; with decimal commas"):
        se.read_paths(path)
    assert se.read_paths(path, decimal="point")[1].tolist() == [[1, 2, 3]]


def test_a_unit_of_energy_outside_brackets_counts():
    titles = ["U_K", "U in K", "U_cm-1", "U_au", "U a.u.", "U_zj", "U_ueV", "U_µeV", "U_mJ", "U_e-21J", "U_GHz"]
    comments = ["U in J x 1e-21", "Energy unit: K", "energies in cm^-1", "energy units = foo", "units: K"]
    for header in [*(f"y,{each}" for each in titles), *(f"# {each}\ny,U" for each in comments)]:
        assert read_profile(write(header, Y, U)).unit not in (None, *ENERGY_UNITS), header
    units = {"y,Energy J": "J", "y,PMF (WHAM)": None, "y,G (kJ/mol) (block two)": "kJ/mol", "y,U_300K": None}
    units |= {"y,U in water": None, "# T in K\ny,U": None, "# potential: K = 3\ny,U": None}
    assert {header: read_profile(write(header, Y, U)).unit for header in units} == units
    assert any(isinstance(note, Doubt) for note in read_profile(write("y,U (left half)", Y, U)).notes)


def test_a_stated_value_of_kt_leaves_two_readings():
    profile = read_profile(write("# T = 300 K, kT = 4.14 pN nm\ny,U", Y, U))
    for given in ["kT", "pN nm"]:
        check_named_unit("well", profile.unit, given, "--energy-unit {}", profile.stated)
    for given in [None, "eV"]:
        with pytest.raises(se.ParameterError, match="--energy-unit kT, and for pN nm add --energy-unit 'pN nm'"):
            check_named_unit("well", profile.unit, given, "--energy-unit {}", profile.stated)


def temperature(header, value, kelvin):
    log = read_log(write(header, T, value + 0 * T), "temperature")
    return in_its_role(log, "temperature", [], "log", kelvin)[0]


def test_a_scale_of_temperature_is_found_among_remarks():
    in_celsius = ["t,Temp C Ch1", "# temperature in degC\nt,T", "t,T °C (stage)", "t,Temp (type K) degC", "t,T_c"]
    in_kelvin = ['t,"T (K, PT100)"', "t,Temperature K (avg)", "t,T_K_mean", "t,Temp C (K)"]
    reduced = ["t,T (bath)", "t,T/T_c", "t,k_B T", "t,c"]
    for headers, value in [(in_celsius, 4), (in_kelvin, 277.15), (reduced, 277.15 / 300)]:
        for header in headers:
            assert temperature(header, value, 300).values == pytest.approx(277.15 / 300, abs=1e-11), header
    for title in ["T (0.1 K)", "T/300 K", "T (K/s)", "T (K x 10)"]:
        with pytest.raises(se.ParameterError, match="convert it to kelvin"):
            temperature(f"t,{title}", 4, 300)
    cold = temperature("t,T_c", 0.5, None)
    assert (cold.values[0], isinstance(cold.notes[-1], Doubt)) == (0.5, True)


def test_a_named_series_in_any_pair_keeps_its_unit(pd):
    well, bath = pd.Series(U * constants.R * 0.3, Y, name="U (kJ/mol)"), pd.Series(4 + 0 * T, T, name="T (°C)")
    for positions in [Y, [*Y], well.index]:
        with pytest.raises(se.ParameterError, match="add energy_unit='kJ/mol'"):
            se.Diffusion(potential=(positions, well))
    times, values = LabelledTables(None, None, 300).temperature((T, bath))
    assert (times.tolist(), values) == (T.tolist(), pytest.approx(277.15 / 300, abs=1e-12))
    inherited = pd.Series(Y, name="z (nm)") ** 2
    assert np.array_equal(LabelledTables(None, None, None).potential((Y, inherited)), [Y, Y**2])


def test_two_series_of_temperatures_are_two_baths(pd):
    tables, first, second = LabelledTables(None, None, None), pd.Series(T, T, name="T1"), pd.Series(2 + T, T)
    assert np.array_equal(tables.temperature([first, second]), [[T, T], [T, 2 + T]])
    assert np.array_equal(tables.temperature([second, second]), [[T, 2 + T]] * 2)
    assert np.array_equal(tables.temperature([1, second])[1], [T, 2 + T])
    assert np.array_equal(tables.temperature([first.rename("t"), second]), [T, 2 + T])
    with pytest.raises(se.ParameterError, match="or the logs of two baths"):
        tables.temperature([(2 * first).rename("a"), second])


def test_a_frames_units_index_and_dates_do_not_hide_its_columns(pd):
    tables, dates = LabelledTables(None, None, None), pd.to_datetime(T, unit="s")
    for frame in [{("c", "um"): Y, ("t", "s"): T}, {"stamp": dates, "t": T, "c": Y}]:
        assert np.array_equal(tables.parameter("c", pd.DataFrame(frame)), [T, Y])
    with pytest.warns(UserWarning, match="the index is read as t"):
        assert np.array_equal(tables.parameter("c", pd.DataFrame({"power": T**2, "c": Y}, index=T)), [T, Y])
    with pytest.raises(se.ParameterError, match="column 'stamp' must hold real numbers"):
        tables.parameter("c", pd.DataFrame({"stamp": dates, "power": T, "c": Y}))


def test_a_unit_of_time_is_known_in_its_usual_spellings():
    units = {"t (milliseconds)": "ms", "Time (ms) DAQ": "ms", "t/µsec": "us", "t in minutes": "min", "t (DAQ)": None}
    assert {title: time_unit(title) for title in units} == units


def test_logs_in_different_units_of_time_are_refused(pd, command):
    k, c = pd.DataFrame({"t (ms)": 1000 * T, "k": 1 + T}), pd.DataFrame({"t (s)": T, "c": T})
    for log in [c, (c["t (s)"], T)]:
        with pytest.raises(se.ParameterError, match="are in ms, but those of the table of c in s"):
            se.Diffusion(potential="k (y-c)^2/2", k=k, c=log)
    with pytest.warns(UserWarning, match="with no unit, are taken to be so too"):
        LabelledTables(None, None, None).parameters({"k": k, "c": pd.Series(T, T)})
    k.to_csv("k.csv", index=False)
    c.to_csv("c.csv", index=False)
    error = command("law diffusion --potential k*(y-c)^2/2 --parameters k=k.csv c=c.csv --y0 0 --t1 0 --t2 2")[2]
    assert "the times of k.csv are in ms, but those of c.csv in s" in error


@pytest.mark.parametrize(
    ("titles", "words"),
    [(("t (s)", "t (minutes)"), "are in min, but the paths' in s"), (("t", "t (min)"), "the paths', with no unit")],
)
def test_units_of_time_are_checked_before_the_law_is_built(command, titles, words):
    write(f"{titles[0]},x", T, NOISE)
    write(f"{titles[1]},c", T / 60, np.sin(np.pi * T), name="log.csv")
    assert words in command("compare table.csv", DRAGGED)[2]


@pytest.mark.parametrize(
    ("record", "log", "words"),
    [(-0.7, -0.7, "at -0.7, but log.csv keeps"), (4999.3, 5000, "at 4999.3, but log.csv keeps"), (0.7, 0, "0.7 for")],
)
def test_the_paths_clock_is_not_restarted_in_silence_beside_a_log_that_shares_it(command, record, log, words):
    times = np.arange(61) / 20
    write("t,x", record + T, NOISE)
    write("t,c", log + times, np.sin(np.pi * times), name="log.csv")
    assert words in command("compare table.csv", DRAGGED, "--from-first-row")[2]


@pytest.mark.parametrize(("period", "decimals"), [(1 / 3, 6), (2 * math.pi, 4)])
def test_a_square_wave_whose_jumps_were_rounded_in_print_repeats(period, decimals):
    times = np.repeat(np.arange(21) * period / 2, 2)[1:-1].round(decimals)
    log = read_protocol("c", (times, np.repeat(np.arange(20) % 2, 2)))
    phases = period * np.array([0.01, 0.49, 0.51, 0.99])
    assert mean_cycle(log, period).protocol(phases) == pytest.approx([0, 0, 1, 1], abs=1e-12)
    with pytest.raises(se.ParameterError, match="does not repeat"):
        mean_cycle(log, 1.01 * period)


def test_a_temperature_that_a_comment_states_gives_the_log_no_scale():
    for header in [
        "# room temperature (K): 295\nt,T",
        "# Ambient temp (C) = 22\nt,T_rel",
        "# temperature in K\nt,T/T0",
    ]:
        assert temperature(header, 1.5, 300).values == pytest.approx(1.5, abs=0), header
    assert temperature("t,Dev1/Temp_C", 26.85, 300).values == pytest.approx(1, abs=1e-12)


def test_a_ratio_that_is_divided_by_the_reference_again_is_doubted():
    assert "stays below 0.05 of 300 kelvin" in temperature("t,T (K)", 1.5, 300).notes[-1]
    assert not any(isinstance(note, Doubt) for note in temperature("t,T (K)", 77, 300).notes)


def test_a_pair_whose_first_is_named_as_a_time_is_one_bath(pd):
    for name in ["t_h", "bath_time", "t1"]:
        times, values = LabelledTables(None, None, None).temperature(
            (pd.Series(T, name=name), pd.Series(1 + T, name="T"))
        )
        assert (times.tolist(), values.tolist()) == (T.tolist(), (1 + T).tolist())


def test_a_comment_may_say_that_the_energies_are_reduced():
    for words in ["reduced (LJ)", "dimensionless.", "thermal energy"]:
        assert read_profile(write(f"# Energy units: {words}\ny,U", Y, U)).unit is None


def test_a_column_named_time_comes_before_a_temperature():
    assert se.read_paths(write("time,x,T", T, NOISE, 1 + T / 5))[0] == pytest.approx(T, abs=1e-12)


def test_a_refusal_names_a_doubt_on_the_clock(command):
    path = write("time (s),time (ms),x", T, 1000 * T, NOISE)
    status, _, err = command("compare", [path], "--paths --theta 1 --y0 stationary --of heat --t1 0 --t2 1")
    assert (status, "the last is taken; --time-column" in err) == (2, True)
