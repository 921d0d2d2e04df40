import asyncio
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from shadowprice import api
from shadowprice.api.settings import RunKeywords, SolveKeywords
from shadowprice.emulator.settings import RunSettings, SolveSettings


def test_the_public_names():
    errors = {"AgentError", "BrokerError", "InputError"}
    assert set(api.__all__) >= {"load", "run", "run_async", "solve", "Result", "Scenario", *errors}


def test_a_run_and_a_solve_agree():
    scenario = api.load("backbone", {"links.capacity": [10, 10, 10]})
    rates = api.run(scenario, tolerance=1e-9).allocation["source_rate"]
    assert rates == pytest.approx(api.solve(scenario).allocation["source_rate"], rel=1e-4)


def test_a_misspelt_setting_is_refused():
    with pytest.raises(api.InputError, match="did you mean 'max_rounds'"):
        api.run(api.load("bidding"), max_round=3)


def test_the_keywords_are_the_settings():
    assert RunKeywords.__annotations__.keys() == RunSettings.model_fields.keys()
    assert SolveKeywords.__annotations__.keys() == SolveSettings.model_fields.keys()


def test_a_scenario_is_built_from_arrays_and_a_graph():
    grid = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(grid, np.float32(6), "capacity")
    sources = {"from": [(0, 0), (0, 0)], "to": [(0, 1), (0, 1)], "weight": np.arange(1, 3)}
    result = api.run(api.build("backbone", links=grid, sources=sources), broker="sim")
    assert result.allocation["source_rate"] == pytest.approx([2, 4])
    assert result.prices["link"].max() == pytest.approx(0.5, rel=0.02)
    assert (result.history["round"][-1], result.history["gap"][-1]) == (result.rounds, result.gap)


def test_building_leaves_its_arguments_alone_and_names_what_is_wrong():
    users = {"gain": np.ones((2, 3)), "name": np.array(["a", "b"])}
    assert api.solve(api.build("spectrum", users=users)).allocation["share"].shape == (2, 3)
    assert isinstance(users["gain"], np.ndarray)
    with pytest.raises(api.InputError, match=r"users\.gain\[1\]: expected a finite number"):
        api.build("spectrum", users={"gain": np.array([1, np.nan])})


async def test_both_forms_work_inside_a_running_event_loop():
    scenario = api.load("bidding")
    together = api.run_async(scenario), api.run_async(scenario, broker="sim")
    results = [api.run(scenario), *await asyncio.gather(*together, api.solve_async(scenario))]
    assert [result.status for result in results] == ["converged"] * 4


def test_a_slip_in_a_call_is_explained():
    with pytest.raises(api.InputError, match="from load or build"):
        api.run("bidding")
    with pytest.raises(api.InputError, match=r'loss belongs to the scenario.*"faults.loss": 0.1'):
        api.run(api.load("bidding"), loss=0.1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([None], "an example's name or a scenario, not None"),
        ([{"protocol": "bidding"}], "give its keys to build"),
        (["bidding", "seed=3"], "expected overrides by key"),
    ],
)
def test_a_slip_in_loading_is_explained(arguments, cause):
    with pytest.raises(api.InputError, match=cause):
        api.load(*arguments)


def test_a_tilde_is_the_home_folder(monkeypatch):
    monkeypatch.setenv("HOME", str(home := Path("home").absolute()))
    ran = api.run(api.load("bidding"), broker="sim", out="~/run")
    assert api.open_run("~/run").gap == ran.gap
    scenario = api.load("~/run/scenario.toml")
    api.sweep(scenario, {"seed": [1]}, solve=True, out="~/sweep")
    api.compare(scenario, "default", out=Path("~/ranking"))
    assert {path.name for path in home.iterdir()} == {"run", "sweep", "ranking"}
    assert not Path("~").exists()
