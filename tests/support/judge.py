"""Feasibility and utility, worked out from a scenario's dictionary with none of the product."""

import math
from collections import Counter

import numpy as np

ROUNDING = 1 + 1e-9


def at(table, key, row, default=None):
    value = table.get(key, default)
    return value[row] if isinstance(value, list) else value


def utility(table, row, rate):
    alpha = {"log": 1, "linear": 0}.get(at(table, "utility", row, "log"), at(table, "alpha", row))
    shape = math.log(rate) if alpha == 1 else rate ** (1 - alpha) / (1 - alpha)
    return at(table, "weight", row, 1) * shape


def check_bidding(scenario, allocation, supply):
    cell, power = scenario["cell"], np.array(allocation["power"])
    assert power.sum() <= supply.get("base-station-0", cell["power"]) * ROUNDING
    for gain, watts, rate in zip(scenario["users"]["gain"], power, allocation["rate"], strict=True):
        if rate > 0:
            assert (
                math.exp(rate) <= (gain * watts + (cell.get("rate_model") == "shannon")) * ROUNDING
            )


def check_network(scenario, allocation, supply):
    load, users = Counter(), scenario.get("users", {})
    for row, route in enumerate(scenario.get("sources", {}).get("route", [])):
        load.update(dict.fromkeys(route, allocation["source_rate"][row]))
    cells = scenario.get("cells", scenario.get("cell"))
    for row, name in enumerate(cells.get("name", [None]) if cells else []):
        mine = [user for user in range(len(users["gain"])) if at(users, "cell", user) == name]
        share, power, rate = (np.array(allocation[key])[mine] for key in ("share", "power", "rate"))
        snr = np.array(users["gain"])[mine] / at(cells, "noise", row, 1)
        bits = share * np.log1p(snr * power / np.where(share > 0, share, 1)) / math.log(2)
        assert np.all(rate <= at(cells, "subcarrier_bandwidth", row) * bits.sum(axis=1) * ROUNDING)
        assert np.all(share.sum(axis=0) <= ROUNDING)
        assert power.sum() <= supply.get(f"base-station-{row}", at(cells, "power", row)) * ROUNDING
        load.update(dict.fromkeys(at(cells, "route", row, ()), rate.sum()))
    for row, name in enumerate(scenario.get("links", {}).get("name", [])):
        capacity = supply.get(f"link-{row}", scenario["links"]["capacity"][row])
        assert load[name] <= capacity * ROUNDING


def check(scenario, result):
    """Assert that the allocation is feasible, and worth what the result says."""
    result = result if isinstance(result, dict) else vars(result)
    allocation = result["allocation"]
    assert all(np.all(np.array(values) >= 0) for values in allocation.values())
    changed = {resource["id"]: resource["supply"] for resource in result["resources"]}
    checker = check_bidding if scenario["protocol"] == "bidding" else check_network
    checker(scenario, allocation, changed if "events" in scenario else {})
    worth = 0
    for role, key in (("user", "rate"), ("source", "source_rate")):
        table = scenario.get(f"{role}s")
        for row, rate in enumerate(allocation.get(key, [])):
            name = at(table, "name", row, f"{role}-{row}")
            if name in result["absent"]:
                assert rate == 0
            else:
                worth += utility(table, row, rate)
    assert math.isclose(worth, result["objective"], rel_tol=1e-9, abs_tol=1e-12)


def check_against_oracle(scenario, result, tolerance=1e-4):
    """The run's bound and the oracle's each hold against the other's allocation."""
    result = result if isinstance(result, dict) else vars(result)
    check(scenario, result)
    oracle, slack = result["oracle"], 1e-11 * abs(result["bound"])
    assert oracle["gap"] <= 1e-6
    assert oracle["objective"] <= result["bound"] + slack
    assert result["objective"] <= oracle["bound"] + slack
    assert result["gap"] <= tolerance
    assert oracle["difference"] <= 1.1 * tolerance
