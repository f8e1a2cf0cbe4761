"""The prover always returns, and is charged only for its processor time."""

import concurrent.futures
import json
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from unittest.mock import MagicMock

import mpmath
import pytest
import sympy as sp

from symentropy import ParameterError, workers
from symentropy.proof import equal, judge, prover, runner
from symentropy.proof.exact import closed_integrals
from symentropy.proof.exact.normal_form import is_zero
from symentropy.proof.search.comparison import Comparison
from symentropy.time_limits import within_seconds, within_share

x = sp.Symbol("x", real=True)
CLAIMS = """
import time
from symentropy.proof import claim, equal

@claim("")
def spins():
    while True:
        pass

@claim("")
def shares_its_processor():
    for _ in range(8):
        start = time.process_time()
        while time.process_time() < start + 0.01:
            pass
        time.sleep(0.1)
    return equal(1, 1)
"""


def for_ever(*_):
    while True:
        pass


@pytest.mark.parametrize("has_only_threads", [False, True])
def test_a_proof_that_never_ends_gives_way_to_a_check_in_any_thread(monkeypatch, has_only_threads):
    monkeypatch.setattr(prover, "_has_a_proof", for_ever)
    for module, name in [(signal, "SIGALRM"), (signal, "setitimer"), (os, "fork"), (time, "pthread_getcpuclockid")]:
        if has_only_threads:
            monkeypatch.delattr(module, name, raising=False)
    with ThreadPoolExecutor(1) as thread:
        judgement = thread.submit(judge, equal(sp.cosh(x) ** 2, 1 + sp.sinh(x) ** 2), 1.5).result()
    assert judgement.verdict == "checked"
    assert "given up at the limit of time" in judgement.tried


def test_an_integral_that_sympy_cannot_finish_is_checked_or_refuted(monkeypatch):
    monkeypatch.setattr(closed_integrals, "manualintegrate", for_ever)
    area = sp.Integral(x * sp.exp(x), (x, 0, 1))
    assert [judge(equal(area, value), time_limit=2).verdict for value in (1, 2)] == ["checked", "refuted"]


def test_with_no_value_in_time_there_is_a_reason_and_no_verdict(monkeypatch):
    monkeypatch.setattr(Comparison, "at", for_ever)
    with pytest.raises(ParameterError, match=r"no verdict within 0\.3 s of processor time"):
        judge(equal(x, 2 * x), time_limit=0.3)


@pytest.mark.parametrize("limit", [0, -1, float("nan"), "soon", None])
def test_a_limit_must_be_a_positive_number(limit):
    with pytest.raises(ParameterError, match="time_limit"):
        judge(equal(x, x), limit)


def test_waiting_costs_no_time():
    assert within_seconds(0.05, lambda: time.sleep(0.2) or "done", "late") == "done"


def test_work_that_swallows_the_interruption_is_stopped_and_its_precision_undone():
    def stubborn():
        mpmath.mp.prec = 999
        with suppress(BaseException):
            for_ever()
        for_ever()

    before = mpmath.mp.prec
    assert within_seconds(0.02, stubborn, "late") == "late"
    assert mpmath.mp.prec == before


def test_an_import_is_never_left_half_done(tmp_path, monkeypatch):
    source = "import time\nstart = time.process_time()\nwhile time.process_time() < start + 0.1: pass\n"
    (tmp_path / "slow_to_import.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    assert within_seconds(0.01, lambda: for_ever(import_module("slow_to_import")), "late") == "late"
    assert sys.modules.pop("slow_to_import")


def test_steps_cannot_keep_the_whole_going_past_its_limit():
    def steps():
        while True:
            within_share(0.5, for_ever, None)

    assert within_seconds(0.1, steps, "late") == "late"


def test_a_polynomial_of_billions_of_terms_is_not_expanded():
    total = sum(sp.symbols("a:h", real=True))
    assert not is_zero(total**100 - 1)


def test_verify_charges_a_claim_for_its_processor_time_alone(command, tmp_path):
    (tmp_path / "busy.py").write_text(CLAIMS)
    _, out, _ = command("verify --format json --time-limit 0.5 --jobs 2", [tmp_path / "busy.py"])
    assert [outcome["verdict"] for outcome in json.loads(out)] == ["timeout", "proved"]


def test_windows_gets_no_more_than_61_workers(monkeypatch):
    pool, worker = MagicMock(), MagicMock()
    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(runner, "_Worker", worker)
    monkeypatch.setattr(runner, "wait", MagicMock(side_effect=KeyboardInterrupt))
    monkeypatch.setattr(sys, "platform", "win32")
    with workers.process_pool(64), pytest.raises(KeyboardInterrupt):
        next(runner.run([], [MagicMock()] * 100, jobs=64))
    assert (pool.call_args.args, worker.call_count) == ((61,), 61)
