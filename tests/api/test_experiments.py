"""Sweeps, comparisons and margins from Python."""

import itertools
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from shadowprice import api
from support.commands import PATIENCE
from support.one_link import edge, gradient, one_link

UNGUARDED = """
import multiprocessing, os, time
import numpy as np
from shadowprice import api

print("began", flush=True)
gain = 0.02
class Rule:
    def __call__(self, market):
        if market.step == 3:
            os._exit(1)
        return market.price + gain * market.step * (market.demand - market.supply)

sources = {"route": ["a"], "weight": np.array([1, 3]), "utility": lambda rate: np.log(rate)}
links = {"name": ["a"], "capacity": 10, "initial_price": 0.3}
scenario = api.build("backbone", links=links, sources=sources)
(other := multiprocessing.get_context("fork").Process(target=time.sleep, args=[100])).start()
here = api.sweep(scenario, {"step": [1, 2]}, method=api.Algorithm(price=Rule), rounds=5)
apart = api.sweep(scenario, {"step": [1, 2, 3]}, method=api.Algorithm(price=Rule), rounds=5, jobs=2)
print(here["gap"].tolist() == apart["gap"].tolist()[:2], *apart["status"][2:], other.is_alive())
other.kill()
"""


@pytest.mark.slow
def test_a_sweep_is_the_commands_table(shadowprice):
    frame = api.sweep(
        api.load("spectrum", {"users.count": 5}), {"seed": range(2), "loss": [0, 0.2]}
    )
    varied = ("--vary", "seed=0..1", "--vary", "loss=0,0.2", "--set", "users.count=5")
    shadowprice("sweep", "spectrum", *varied, "--jobs", 1, "--out", "out")
    written = pd.read_csv("out/results.csv")
    assert [*frame] == [*written]
    same = ["seed", "loss", "status", "objective", "rounds", "messages"]
    pd.testing.assert_frame_equal(frame[same], written[same])
    assert frame["objective"][0] != frame["objective"][2]
    assert not Path("runs").exists()


def test_a_sweep_varies_a_scenario_of_a_graph_and_arrays_as_it_was_built():
    graph = nx.path_graph(2)
    nx.set_edge_attributes(graph, 6, "capacity")
    scenario = api.build("backbone", links=graph, sources={"from": np.zeros(2, int), "to": [1, 1]})
    nx.set_edge_attributes(graph, 1, "capacity")
    vary = {"links.scale": np.array([1, 2]), "sources.weight": np.array([[1, 1], [1, 2]])}
    frame = api.sweep(scenario, vary, solve=True, out="out")
    optima = [np.log(9), np.log(32), np.log(36), np.log(256)]
    assert frame["objective"].tolist() == pytest.approx(optima)
    assert pd.read_csv("out/results.csv")["objective"].tolist() == pytest.approx(optima)
    assert "links.scale" in Path("out/results.html").read_text("utf-8")
    with pytest.raises(api.InputError, match="never overwrites"):
        api.sweep(scenario, vary, solve=True, out="out")


def test_a_rule_that_fails_is_a_row(load):
    methods = ["default", gradient, lambda market: 1 / 0]
    frame = api.sweep(load(one_link()), {"method": methods}, step=0.04, hold=0)
    assert frame["status"].tolist() == ["converged", "converged", "failed"]
    assert "ZeroDivisionError" in frame["reason"][2]


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_stays_quiet():
    Path("script.py").write_text(UNGUARDED)
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.stdout.split(), done.stderr) == (["began", "True", "failed", "True"], "")


def test_a_comparison_is_ranked(load):
    frame = api.compare(load(one_link()), ["paper", "default", gradient], step=0.01, out="out")
    assert frame["method"][0] == "default"
    assert frame["rounds"].is_monotonic_increasing
    written = pd.read_csv("out/results.csv")
    assert ([*frame], frame["messages"].tolist()) == ([*written], written["messages"].tolist())
    assert len(api.compare(load(one_link()), method="default")) == 1


def test_a_comparison_of_no_method_is_of_all():
    frame = api.compare(api.load("stdma", {"users.count": 3}), None, method=None)
    assert {*frame["method"]} == {"default", "paper", "heuristic"}


@pytest.mark.slow
def test_a_margin_is_the_edge_of_theory(load):
    found = api.margin(load(one_link()), "step", (0.09, 0.07), method=gradient, duration=1.5)
    assert (found.stable, found.unstable) == pytest.approx((edge(1), edge(1)), rel=0.02)


def test_ctrl_c_in_a_script_ends_the_script(load):
    def rule(market):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        api.sweep(load(one_link()), {"seed": [0, 1]}, method=rule)


@pytest.mark.parametrize(
    ("call", "arguments", "keywords", "cause"),
    [
        (api.sweep, [{"loss": 0.1}], {}, "expected a list of values"),
        (api.sweep, [{"mode": "async"}], {}, "expected a list of values"),
        (api.sweep, [["loss"]], {}, "expected values by key"),
        (api.sweep, [{}], {}, "name a key"),
        (api.sweep, [{"seed": []}], {}, "no values"),
        (api.sweep, [{"seed": itertools.count()}], {}, "past the limit"),
        (api.sweep, [{"cell.powr": [1]}], {}, "did you mean 'power'"),
        (api.sweep, [{"seed": [1]}], {"jobs": 0}, "jobs"),
        (api.compare, [], {"mode": "free"}, "no rounds to rank by"),
        (api.compare, [], {"rounds": 3}, "takes no rounds"),
        (api.compare, [{"mine": gradient}], {}, "a method or a list"),
        (api.sweep, [{"seed": [1]}], {"out": 3}, "a path as out"),
        (api.margin, ["step", 1], {}, "two numbers"),
        (api.margin, ["step", "12"], {}, "two numbers"),
    ],
)
def test_a_slip_is_explained(call, arguments, keywords, cause):
    with pytest.raises(api.InputError, match=cause):
        call(api.load("bidding"), *arguments, **keywords)
