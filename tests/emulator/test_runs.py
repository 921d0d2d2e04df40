import asyncio
import csv
import json
import tomllib

import pytest

from shadowprice import api
from shadowprice.emulator.loading import examples, generate
from support import judge, scenarios
from support.commands import payloads, read_log


def numbers(value):
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from numbers(item)
    elif isinstance(value, float):
        yield value


@pytest.mark.slow
@pytest.mark.parametrize("name", examples())
def test_every_example_ends_as_near_as_the_oracle(name):
    scenario = api.load(name)
    scenario = (
        api.load(name, {"time.slots": 5, "time.rounds": 1000}) if scenario.slots else scenario
    )
    result = api.run(scenario, broker="sim", oracle=True, log_level="none", cohort=50)
    assert result.status == "converged" or (result.status == "settled" and result.findings)
    assert abs(result.oracle["difference"]) <= (1e-4 if result.status == "converged" else 1e-3)


@pytest.mark.parametrize("mix", scenarios.MIXES)
def test_bidding_takes_few_rounds_whatever_the_utilities(simulate, mix):
    assert max(simulate(scenarios.draw("bidding", seed, mix)).rounds for seed in range(10)) <= 10


@pytest.mark.parametrize("mix", ["log", "linear", "near max-min"])
def test_units_change_neither_the_allocation_nor_the_rounds(simulate, mix):
    scenario = scenarios.draw("backbone", 4, mix)
    in_gigabits = simulate(scenario)
    scenario["links"]["capacity"] = [1e9 * capacity for capacity in scenario["links"]["capacity"]]
    in_bits = simulate(scenario)
    assert in_bits.rounds == in_gigabits.rounds
    rates = in_gigabits.allocation["source_rate"]
    assert in_bits.allocation["source_rate"] / 1e9 == pytest.approx(rates, rel=1e-6)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_gains_and_utilities_stay_with_their_owners(simulate, method):
    scenario = scenarios.draw("bidding", 3, "log")
    users, messages = scenario["users"], payloads(simulate(scenario, method=method).folder)
    pricing = [message for message in messages if message["kind"] != "terms"]
    for secret, where in ((users["gain"], messages), (users["weight"], pricing)):
        assert not any(number == pytest.approx(s) for number in numbers(where) for s in secret)
    assert "gain" not in json.dumps(messages)
    assert not any(word in json.dumps(pricing) for word in ("weight", "alpha", "utility"))


def test_a_link_with_one_source_ends_on_its_shadow_price(simulate):
    links, sources = {"name": ["only"], "capacity": 4}, {"route": [["only"]], "weight": 3}
    (link,) = simulate({"protocol": "backbone", "links": links, "sources": sources}).resources
    assert link["price"] == pytest.approx(3 / 4)


def test_a_user_priced_down_to_the_floor_keeps_a_feasible_power(simulate):
    users = {"gain": [0.2, 30, 50], "utility": ["linear", "log", "log"], "weight": [0.1, 5, 5]}
    scenario = {"protocol": "bidding", "cell": {"power": 5.5}, "users": users}
    result = simulate(scenario, oracle=True)
    judge.check_against_oracle(scenario, result)
    assert result.allocation["power"][0] == pytest.approx(5)


def test_dead_users_empty_cells_and_idle_links_do_no_harm(simulate):
    scenario = {
        "protocol": "end-to-end",
        "links": {"name": ["used", "idle"], "capacity": [5, 5]},
        "cells": {"name": ["full", "empty"], "route": [["used"], ["used"]], "power": 1}
        | {"subcarrier_bandwidth": 10, "sharing": True},
        "users": {"cell": "full", "gain": [[1, 2], [0, 0]], "utility": ["log", "linear"]},
    }
    result = simulate(scenario, oracle=True)
    judge.check_against_oracle(scenario, result)
    assert result.allocation["rate"] == pytest.approx([5, 0], rel=1e-3)


@pytest.mark.slow
async def test_two_runs_share_a_broker(mosquitto):
    loaded = [api.load("end-to-end", {"seed": seed}) for seed in (1, 2)]
    runs = (api.run_async(scenario, broker=mosquitto.url, oracle=True) for scenario in loaded)
    for result in await asyncio.gather(*runs):
        assert (result.status, result.dropped) == ("converged", {})
        assert abs(result.oracle["difference"]) <= 1e-4
        assert len({message["run"] for message in payloads(result.folder)}) == 1


@pytest.mark.slow
def test_the_run_folder_holds_the_whole_run():
    result = api.run(api.load("end-to-end", {"seed": 5}), broker="sim")
    folder = result.folder
    assert json.loads((folder / "run.json").read_text())["format"] == 1
    assert json.loads((folder / "result.json").read_text()) == json.loads(result.to_json())
    judge.check(tomllib.loads((folder / "scenario.toml").read_text()), result)
    with (folder / "allocation.csv").open() as file:
        rows = list(csv.DictReader(file))
    rates = [*result.allocation["rate"], *result.allocation["source_rate"]]
    assert [float(row["rate"]) for row in rows] == rates
    with (folder / "rounds.csv").open() as file:
        gaps = [float(row["gap"]) for row in csv.DictReader(file)]
    assert (len(gaps), gaps[-1]) == (result.rounds, result.gap)
    assert all(entry.keys() == {"time", "topic", "payload"} for entry in read_log(folder))
    assert api.run(api.load(folder / "scenario.toml"), broker="sim").objective == result.objective


def test_a_run_never_overwrites_another():
    scenario = api.load("bidding")
    first, second = (api.run(scenario, broker="sim").folder for _ in range(2))
    assert first != second
    with pytest.raises(api.InputError, match="never overwrites"):
        api.run(scenario, broker="sim", out=first)


@pytest.mark.parametrize(("level", "bidders"), [("all", 40), ("sample", 10), ("none", 0)])
def test_the_result_says_what_the_log_leaves_out(level, bidders):
    result = api.run(generate("bidding", 40, {}), broker="sim", log_level=level)
    assert len({bid["sender"] for bid in payloads(result.folder, "bid")}) == bidders
    assert len(payloads(result.folder)) + sum(result.log["left_out"].values()) == result.messages


def test_an_oversized_cohort_is_split_to_fit_the_broker():
    result = api.run(generate("bidding", 60_000, {}), cohort=10**6, client="gmqtt")
    assert (result.status, result.log["level"]) == ("converged", "sample")
    assert result.allocation["rate"].min() > 0


def test_too_many_agents_are_refused():
    with pytest.raises(api.InputError, match="try --cohort"):
        api.run(generate("bidding", 200_001, {}), cohort=1)
