"""Long work is never silent at a terminal, says first how long it will take, and writes nothing anywhere else."""

import io
import re
import threading
import time

import numpy as np
import pytest

import symentropy as se
from symentropy import progress
from symentropy.progress import counted, forecast, report, watched

CLEAR = "\r\x1b[K"
OU = se.OrnsteinUhlenbeck


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        count = super().write(text)
        self.written.set()
        return count


@pytest.fixture
def shown(monkeypatch):
    """Run a call at a terminal that has so much patience, and give the lines that it drew."""

    def run(call, patience=0):
        monkeypatch.setattr(progress, "PATIENCE", patience)
        monkeypatch.setattr("sys.stderr", terminal := Terminal())
        call(terminal)
        assert not terminal.getvalue() or terminal.getvalue().endswith(CLEAR)
        return terminal.getvalue().split(CLEAR)[1:-1]

    return run


def test_a_call_that_never_reports_is_shown(shown):
    @watched()
    def silent(terminal):
        assert terminal.written.wait(60)

    assert re.fullmatch(r"working \(\d+ s so far\)", shown(silent)[0])


def test_short_work_is_not_shown(shown):
    @watched()
    def quick(_):
        forecast("little", 999)
        report("things", 1, 2)

    assert shown(quick, patience=1000) == []


def test_without_a_terminal_nothing_is_written_and_no_thread_starts(monkeypatch, capsys):
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread was started"))
    with watched(patience=0):
        forecast("much", 100)
        assert [*counted("things", "abc")] == ["a", "b", "c"]
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr", None)
    with watched(patience=0):
        report("things", 1, 2)


def test_the_forecast_of_the_whole_outlasts_those_of_its_parts_and_an_error_clears_it(shown):
    def work(_):
        with pytest.raises(KeyError), watched():
            forecast("the whole", 600)
            with watched():
                forecast("a part", 30)
            forecast("more than was thought", 36_000)
            raise KeyError

    firsts = dict.fromkeys(line.partition(";")[0] for line in shown(work, patience=2))
    assert [*firsts] == ["the whole: about 10 min", "more than was thought: about 10 h"]


def test_a_loop_forecasts_its_rest_from_its_first_turns_and_corrects_that(shown, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    @watched()
    def loop(_):
        for seconds in counted("rows", [10] + [2] * 10):
            clock[0] += seconds

    lines = shown(loop, patience=2)
    assert "the last 10 rows: about 100 s; 1/11 rows (10 s so far)" in lines
    assert "the last 5 rows: about 17 s; 6/11 rows (20 s so far)" in lines


def test_a_terminal_that_has_gone_does_not_stop_the_work(monkeypatch):
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    with watched(patience=0):
        terminal.close()
        report("things", 1, 2)


class Forecast(Exception):
    """Ends a call at the forecast that is looked for."""


BREATHING, PLANE = "(2 + sin(t)) y^2/2", "y1^4 + y2^4 + y1 y2"
CALLS = {
    "the mean path": lambda: se.Diffusion(potential=BREATHING).state(1, 2),
    "the contours": lambda: se.Diffusion(potential=BREATHING).heat(1, 0, 1).rvs(3),
    "a cumulant": lambda: OU([[1, 1], [-1, 1]]).heat([1, 0], 0, 1).mean(),
    "the mgf": lambda: OU([[1, 1], [-1, 1]]).heat([1, 0], 0, 1).mgf(0.1),
    "a value to 20 digits": lambda: OU([[1, 1], [-1, 1]]).heat([1, 0], 0, 1).reference(20).cdf(0),
    "a value to 904 digits": lambda: OU(1).entropy(1, 1, 2).reference(900).values("cdf", 0),
    "an enclosure": lambda: OU(1).entropy(1, 1, 2).reference(900).certify(0),
    "the terms of coupled axes": lambda: OU([[2, 1], [1, 2]]).heat([1, 0], 0, 1),
    "the propagator of coupled axes": lambda: OU([[2, 1], [1, 2]]).stationary(),
    "the probability": lambda: se.DryFriction().entropy(1, 0.25, 0.5, density="product").reference(3).cdf(0),
    "the cdf at 0": lambda: se.DryFriction().entropy(1, 0.25, 0.5).reference(3).cdf(0),
    "the next grid": lambda: se.Diffusion(potential=PLANE).state([1, 0], 0.5).mean(),
    "the sample": lambda: se.Diffusion(potential=PLANE).entropy([1, 0], 0.25, 0.5, tolerance=5e-4),
    "values": lambda: OU(1).entropy(1, 1, 2).reference(10).cdf(np.arange(3)),
    "rows": lambda: se.reference_table("ou", {"theta": 1, "y0": 1, "t1": 1, "t2": 2}, [0, 1], digits=5),
    "blocks of the double sum": lambda: OU(1).entropy(1, 1, 2, method="stratified", n=100),
}


@pytest.mark.parametrize("work", CALLS)
def test_work_that_can_be_long_is_watched_and_forecast(work, monkeypatch):
    def stop_at_the_forecast(text):
        if f"{work}: about" in text and threading.current_thread() is threading.main_thread():
            raise Forecast

    monkeypatch.setattr("sys.stderr", Terminal())
    monkeypatch.setattr(progress, "PATIENCE", -1)
    monkeypatch.setattr(progress, "_INTERVAL", 0)
    monkeypatch.setattr(progress._Line, "expected_end", property(lambda _: 0, lambda *_: None))  # so none is hidden
    monkeypatch.setattr(progress, "_write", stop_at_the_forecast)
    with pytest.raises(Forecast):
        CALLS[work]()
