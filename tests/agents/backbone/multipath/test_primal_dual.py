import numpy as np
import pytest

from shadowprice import api
from shadowprice.agents.backbone.multipath import build
from support import judge, scenarios
from support.commands import payloads, read_slots

TWO_WAYS = {"protocol": "backbone", "links": {"name": ["a", "b"], "capacity": [5, 5]}}
ROUTES = [[["a"], ["b"]], [["b"]]]


def in_other_units(scenario, rate, utility):
    links, sources = dict(scenario["links"]), dict(scenario["sources"])
    links["capacity"] = np.multiply(links["capacity"], rate).tolist()
    for key, factor in (("min_rate", rate), ("max_rate", rate), ("weight", utility)):
        sources[key] = np.multiply(sources[key], factor).tolist()
    return scenario | {"links": links, "sources": sources}


@pytest.mark.parametrize("mix", ["log", "linear"])
def test_units_change_nothing(simulate, mix):
    scenario = scenarios.draw("multipath", 1, mix)
    plain = simulate(scenario, cohort=10)
    scaled = simulate(in_other_units(scenario, 2.0**30, 2.0**-20), cohort=10)
    assert (plain.status, plain.rounds) == ("converged", scaled.rounds)
    assert scaled.allocation["path_rate"] / 2**30 == pytest.approx(plain.allocation["path_rate"])


@pytest.mark.slow
def test_free_agents_follow_events(simulate):
    events = [{"time": 0.5, "link": "a", "capacity": 2}, {"time": 1, "crash": "b", "duration": 0.1}]
    scenario = TWO_WAYS | {"sources": {"routes": ROUTES, "weight": [3, 1]}, "events": events}
    result = simulate(scenario, mode="free", duration=4)
    assert result.status == "converged"
    assert result.allocation["path_rate"] == pytest.approx([2, 3.25, 1.75], rel=0.01)


def test_a_minimum_rate_that_fills_a_link_is_met(simulate):
    sources = {"routes": ROUTES, "min_rate": [7, 0], "utility": "linear", "weight": [1, 4]}
    result = simulate(scenario := TWO_WAYS | {"sources": sources}, oracle=True)
    judge.check_against_oracle(scenario, result)
    assert result.allocation["path_rate"] == pytest.approx([5, 2, 3], rel=1e-3)


def test_one_route_each_keeps_the_rule_with_momentum(simulate):
    plain = scenarios.draw("backbone", 3, "log")
    sources = dict(plain["sources"])
    sources["routes"] = [[route] for route in sources.pop("route")]
    listed, given = simulate(plain | {"sources": sources}), simulate(plain)
    assert listed.rounds == given.rounds
    assert listed.allocation["path_rate"] == pytest.approx(given.allocation["source_rate"])


@pytest.mark.slow
@pytest.mark.parametrize("mix", ["log", "linear"])
def test_free_agents_converge_under_loss_and_delay(simulate, mix):
    faults = {"loss": 0.1, "delay": 5, "jitter": 10}
    scenario = scenarios.draw("multipath", 2, mix) | {"faults": faults}
    result = simulate(scenario, mode="free", duration=5, oracle=True)
    assert result.status == "converged"
    judge.check_against_oracle(scenario, result)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_series_of_demands_drives_the_slots(simulate, load, mode):
    demands = [[9, 3], [2, 0], [9, 3], [9, 3]]
    scenario = TWO_WAYS | {
        "sources": {"routes": ROUTES},
        "time": {"demands": {"max_rate": demands}},
    }
    result = simulate(scenario, mode=mode)
    rates = [slot["allocation"]["source_rate"] for slot in read_slots(result.folder)]
    assert rates == pytest.approx(np.array([[7, 3], [2, 0], [7, 3], [7, 3]]), rel=2e-3)
    assert read_slots(result.folder)[-1]["rounds"] < read_slots(result.folder)[0]["rounds"]
    for found in (result, api.solve(load(scenario))):
        assert found.status == "converged"
        assert found.time["carried"] == pytest.approx(32 / 38, rel=1e-3)
        assert found.findings["demand"] == 12


def test_traffic_matrices_become_slots_and_survive_in_the_run_folder(simulate):
    links = {"from": [0, 1], "to": [1, 0], "capacity": 4}
    sources = {"demands": [[[0, 1], [2, 0]], [[0, 8], [0, 0]]], "utility": "linear"}
    scenario = {"links": links, "sources": sources | {"max_rate": "demand"}, "time": {}}
    result = simulate(TWO_WAYS | scenario)
    assert [slot["objective"] for slot in read_slots(result.folder)] == pytest.approx([3, 4])
    assert api.solve(api.load(result.folder / "scenario.toml")).time["mean_objective"] == (
        pytest.approx(3.5)
    )


def test_a_slot_whose_minimum_rates_do_not_fit_is_named(load):
    time = {"demands": {"min_rate": [[9, 0.5], [1, 6]]}}
    result = api.solve(load(TWO_WAYS | {"sources": {"routes": ROUTES}, "time": time}))
    assert result.status == "infeasible"
    assert result.reason.startswith("in slot 1, the minimum rates do not fit")


@pytest.mark.parametrize("demands", [[[1]], [1, 2], [[1, -1]], "many", [[1, 2], [3]]])
def test_a_bad_series_is_refused(load, demands):
    with pytest.raises(api.InputError, match=r"time\.demands\.max_rate: expected"):
        load(TWO_WAYS | {"sources": {"routes": ROUTES}, "time": {"demands": {"max_rate": demands}}})


@pytest.mark.sampled
class TestCohortsOfLinks:
    @pytest.fixture
    def scenario(self, monkeypatch):
        monkeypatch.setattr(build, "_FEW_LINKS", 2)
        return scenarios.draw("multipath", 2, "log")

    def test_their_iterates_are_those_of_single_links(self, simulate, scenario, here):
        single, grouped = simulate(scenario), simulate(scenario, cohort=4)
        assert {m["sender"] for m in payloads(grouped.folder, "link-prices")} == {
            "link-0",
            "link-4",
        }
        for quantity in ("price", "load"):
            theirs, ours = (run.trace(quantity).iloc[1:] for run in (single, grouped))
            assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), abs=1e-9)
        assert [r["name"] for r in grouped.resources] == scenario["links"]["name"]
        assert here("replay", grouped.folder).returncode == 0
        assert here("report", grouped.folder).returncode == 0

    def test_a_source_may_join_on_a_link_that_nobody_had_crossed(self, simulate, scenario):
        links = {"name": ["a", "b", "c", "d"], "capacity": [1, 2, 3, 4]}
        scenario |= {"links": links, "sources": {"route": [["a", "c"], ["b"]]}}
        result = simulate(scenario | {"events": [{"round": 20, "join": "source-1"}]}, cohort=4)
        assert result.status == "converged"
        assert result.prices["link"] == pytest.approx([1, 0.5, 0, 0], abs=0.02)

    @pytest.mark.parametrize("mode", ["sync", "async"])
    def test_they_survive_faults_and_events(self, simulate, scenario, mode):
        events = [
            {"round": 2, "crash": "link-0..1", "duration": 0.05},
            {"round": 3, "leave": "source-1"},
            {"round": 4, "link": "link-3..4", "capacity": 3},
        ]
        scenario |= {"faults": {"loss": 0.1, "jitter": 3}, "events": events}
        result = simulate(scenario, cohort=3, mode=mode, oracle=True)
        assert result.status == "converged"
        judge.check_against_oracle(scenario, result)
