"""Rules, utilities and oracles that never return."""

import asyncio
import json
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

from shadowprice import api
from shadowprice.emulator import background, solving, supervisor
from shadowprice.emulator.protocols import PROTOCOLS
from shadowprice.experiments.compare import row_of
from shadowprice.experiments.trial import Trial
from support.commands import PATIENCE, payloads

CODE = """
import pathlib
from shadowprice import api

def price(market):
    while market.iteration == 5:
        pathlib.Path("stuck").touch()
    return market.price * (market.demand / market.supply) ** 0.01

def rate(flow):
    while flow.iteration == 2:
        pathlib.Path("stuck").touch()
    return flow.utility.demand(flow.path_price)

def utility(rate):
    while True:
        pass

rates = api.Algorithm(rate=rate)
"""


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.setattr(supervisor, "_GRACE", 0.2)
    monkeypatch.setattr(background, "_LAST_CHANCE", 0)
    monkeypatch.setattr(solving, "_LEAST_OVERTIME", 0.1)
    monkeypatch.setattr(solving, "_LEAST_SECONDS", 0.1)
    Path("stuck_code.py").write_text(CODE)


def spin():
    while True:
        try:
            sum(range(100))
        except Exception:
            continue


def block(*_):
    threading.Event().wait()


def stuck_in_round_5(hang):
    def rule(market):
        if market.iteration == 5:
            hang()
        return market.price * (market.demand / market.supply) ** 0.01

    return rule


def ctrl_c_and(hang):
    def interrupted(*_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        hang()

    return interrupted


def wait_until_stuck():
    deadline = time.monotonic() + PATIENCE
    while not Path("stuck").exists() and time.monotonic() < deadline:
        time.sleep(0.02)


@pytest.mark.sampled
@pytest.mark.parametrize("hang", [spin, block])
@pytest.mark.parametrize("broker", ["sim", "embedded"])
def test_the_time_limit_ends_a_rule_and_keeps_the_best_so_far(here, hang, broker):
    scenario, children = api.load("backbone"), psutil.Process().children()
    settings = {"method": stuck_in_round_5(hang), "broker": broker, "timeout": 1}
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(api.run, scenario, **settings).result(PATIENCE)
    assert (result.status, result.reason) == ("stopped", "the time limit of 1 s was reached")
    assert "test_stuck_code.py line" in result.notes[-1]
    until_then = api.run(scenario, broker="sim", method=stuck_in_round_5(int), rounds=result.rounds)
    assert result.objective == until_then.objective
    assert here("replay", result.folder).returncode == 0
    assert "Stuck: " in here("log", result.folder, "--diagnose").out
    assert psutil.Process().children() == children


@pytest.mark.parametrize("hang", [spin, block])
@pytest.mark.parametrize("in_a_loop", [False, True])
def test_ctrl_c_ends_a_rule_and_leaves_the_result_in_the_folder(hang, in_a_loop):
    def run():
        rule = stuck_in_round_5(ctrl_c_and(hang))
        api.run(api.load("backbone"), method=rule, broker="sim", out="run")

    async def as_in_a_notebook():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run()

    with pytest.raises(KeyboardInterrupt):
        asyncio.run(as_in_a_notebook()) if in_a_loop else run()
    assert json.loads(Path("run/result.json").read_text())["objective"] is not None


@pytest.mark.parametrize("mode", ["sync", "free"])
def test_the_time_limit_ends_a_utility(mode):
    calls_left = np.inf

    def utility(rate):
        nonlocal calls_left
        if (calls_left := calls_left - 1) < 0:
            spin()
        return np.sqrt(rate)

    scenario = api.build("bidding", cell={"power": 6}, users={"gain": [9, 30], "utility": utility})
    calls_left, until_the_end = 1500, {"rounds": 10**5} if mode == "sync" else {}
    result = api.run(scenario, broker="sim", mode=mode, timeout=1, oracle=True, **until_the_end)
    assert (result.status, "had not returned" in result.notes[-1]) == ("stopped", True)
    solved = api.solve(scenario, timeout=0.1)
    assert (solved.reason, solved.allocation) == ("the time limit of 0.1 s was reached", None)


def test_the_time_limit_ends_the_check_of_a_utility(here, write):
    users = {"gain": [9], "utility": "stuck_code:utility"}
    scenario = write({"protocol": "bidding", "cell": {"power": 6}, "users": users})
    done = here("run", scenario, "--allow", "stuck_code:utility", "--timeout", 0.1)
    assert (done.returncode, "stuck_code.py line 1" in done.err) == (2, True)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_tuning_gives_a_rule_up_that_never_returns(mode):
    settings = {"method": stuck_in_round_5(spin), "mode": mode, "timeout": 0.3}
    row = row_of(Trial.simulated(api.load("backbone"), **settings))
    assert (row.status, row.reason) == ("stopped", "the time limit of 0.3 s was reached")


def test_a_search_for_the_margin_ends_with_the_first_run_that_is_stuck(here):
    flags = ("--method", "stuck_code:price", "--of", "delay", "--between", 1, 50, "--timeout", 0.3)
    done = here("margin", "backbone", *flags)
    assert (done.returncode, done.err.count("\n"), "stuck_code.py line" in done.err) == (3, 1, True)


def test_an_oracle_that_cannot_be_reached_is_left_behind(monkeypatch):
    scenario, oracles = api.load("bidding"), PROTOCOLS["bidding"].oracles
    monkeypatch.setitem(oracles, "default", block)
    assert "time limit" in api.solve(scenario, timeout=0.1).reason
    result = api.run(scenario, broker="sim", oracle=True, timeout=1)
    assert (result.status, result.oracle) == ("converged", None)
    assert "--oracle reached the time limit" in result.notes[-1]
    monkeypatch.setitem(oracles, "default", ctrl_c_and(block))
    with pytest.raises(KeyboardInterrupt):
        api.solve(scenario)
    with pytest.raises(KeyboardInterrupt):
        asyncio.run(api.solve_async(scenario))
    with pytest.raises(KeyboardInterrupt):
        api.run(scenario, broker="sim", oracle=True, out="run")
    assert json.loads(Path("run/result.json").read_text())["status"] == "converged"


@pytest.mark.slow
def test_ctrl_c_ends_the_command_while_a_rule_spins(shadowprice):
    run = shadowprice.start("run", "backbone", "--method", "stuck_code:price", "--json")
    wait_until_stuck()
    run.send_signal(signal.SIGINT)
    result = run.result(exit_code=3)
    assert (result["reason"], payloads(result["folder"])[-1]["kind"]) == ("interrupted", "stop")


@pytest.mark.slow
def test_a_host_gets_over_a_rule_that_never_returns(shadowprice, here, mosquitto):
    host = shadowprice.start("host", "--broker", mosquitto.url, "--allow", "stuck_code:rates")
    host.wait_for_line("ready")
    flags = ("run", "backbone", "--broker", mosquitto.url, "--remote", "source=1")
    assert here(*flags, "--method", "stuck_code:rates", "--timeout", 2).returncode == 3
    assert here(*flags).returncode == 0
    Path("stuck").unlink()
    shadowprice.start(*flags, "--method", "stuck_code:rates")
    wait_until_stuck()
    host.terminate()
    assert host.finish().returncode == 0
