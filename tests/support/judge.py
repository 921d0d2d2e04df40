"""Feasibility and utility, worked out from a scenario's dictionary with none of the product."""

import itertools
import math
import re
from collections import Counter

import numpy as np

ROUNDING = 1 + 1e-9
WHOLE_CHOICES = 0.02
"""How far two searches for whole subcarriers may end apart."""
NOTHING = 1e-6
"""A rate below this part of what its flow could get is as good as 0."""


def at(table, key, row, default=None):
    value = table.get(key, default)
    return value[row] if isinstance(value, list) else value


def utility(table, row, rate):
    if at(table, "utility", row) == "sigmoid":
        knee, exponent = at(table, "inflection", row), at(table, "exponent", row, 1 / 3)
        shape = (max(rate, knee) + knee * (exponent / 2 - 1)) ** exponent * min(rate / knee, 1) ** 2
        return at(table, "weight", row, 1) * shape
    alpha = {"log": 1, "linear": 0}.get(at(table, "utility", row, "log"), at(table, "alpha", row))
    shape = math.log(rate) if alpha == 1 else rate ** (1 - alpha) / (1 - alpha)
    return at(table, "weight", row, 1) * shape


def route_sets(scenario):
    sources = scenario.get("sources", {})
    return sources.get("routes") or [[route] for route in sources.get("route", [])]


def check_bidding(scenario, allocation, supply):
    cell, power = scenario["cell"], np.array(allocation["power"])
    assert power.sum() <= supply.get("base-station-0", cell["power"]) * ROUNDING
    for gain, watts, rate in zip(scenario["users"]["gain"], power, allocation["rate"], strict=True):
        if rate > 0:
            assert (
                math.exp(rate) <= (gain * watts + (cell.get("rate_model") == "shannon")) * ROUNDING
            )


def check_spectrum(scenario, allocation, supply):
    users = scenario["users"]
    gain = np.reshape(users["gain"], (len(users["gain"]), -1))
    share, power = (np.reshape(allocation[key], gain.shape) for key in ("share", "power"))
    budget = supply.get("base-station-0", scenario.get("cell", {}).get("power", 1))
    assert np.sum(power.sum(axis=1) * users.get("power_weight", 1)) <= budget * ROUNDING
    assert np.all(share.sum(axis=0) <= ROUNDING)
    nats = share * np.log1p(gain * power / np.where(share > 0, share, 1))
    assert np.all(allocation["rate"] <= nats.sum(axis=1) * ROUNDING + 1e-200)


def check_interference(scenario, allocation, supply):
    users, power = scenario["users"], np.array(allocation["power"])
    gain = np.array(users["gain"])
    heard = (gain - np.diag(gain.diagonal())) @ power + users.get("noise", 0)
    assert np.all(power <= np.array(users.get("max_power", np.inf)) * ROUNDING)
    assert np.all(
        (np.exp(allocation["rate"]) * heard <= gain.diagonal() * power * ROUNDING)[power > 0]
    )


def check_schedule(scenario, result):
    """Each set meets its targets exactly, which is what makes its powers the least."""
    users, schedule = scenario["users"], result["allocation"]["schedule"]
    gain = np.array(users["gain"])
    served = np.zeros(len(gain))
    for turn in schedule:
        links, power = turn["users"], np.array(turn["power"])
        sinr, noise, cap = (
            [at(users, k, n) for n in links] for k in ("sinr", "noise", "max_power")
        )
        heard = gain[np.ix_(links, links)] * power
        assert np.allclose(heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + noise), sinr)
        assert np.all((power > 0) & (power <= np.array(cap) * ROUNDING))
        nodes = [users[end][link] for end in ("tx", "rx") if end in users for link in links]
        assert len(set(nodes)) == len(nodes)
        assert turn["slots"] % 1 == 0 or not scenario.get("frame", {}).get("integer")
        served[links] += turn["slots"]
    assert np.allclose(served, result["allocation"]["slots"])
    for link, slots in enumerate(served):
        away = at(users, "name", link, f"user-{link}") in result["absent"]
        assert slots == 0 if away else slots * ROUNDING >= at(users, "demand", link)
    assert math.isclose(sum(turn["slots"] for turn in schedule), result["objective"])


def check_fading_cell(scenario, allocation, supply):
    """Of more than ten users, the subsets are all prefixes in 200 random orders."""
    cell, gain = scenario["cell"], np.array(scenario["users"]["gain"])
    power, rate = np.array(allocation["power"]), np.array(allocation["rate"])
    if cell.get("direction") == "downlink":
        assert power.mean(axis=1).sum() <= supply.get("base-station-0", cell["power"]) * ROUNDING
        stronger = np.einsum("ijs,js->is", gain[None] > gain[:, None], power)
        most = np.log1p(gain * power / (1 + gain * stronger)).mean(axis=1) / 2
        assert np.all(rate <= most * ROUNDING)
        return
    assert np.all(power.mean(axis=1) <= np.array(scenario["users"]["power"]) * ROUNDING)
    if len(gain) <= 10:
        subsets = np.array(list(itertools.product([0, 1], repeat=len(gain))))
    else:
        ranks = np.random.default_rng(0).random((200, len(gain))).argsort(axis=1)
        subsets = (ranks[:, None] <= np.arange(len(gain))[:, None]).reshape(-1, len(gain))
    assert np.all(subsets @ rate <= np.log1p(subsets @ (gain * power)).mean(axis=1) / 2 * ROUNDING)


def check_network(scenario, allocation, supply):
    load, users = Counter(), scenario.get("users", {})
    by_route = iter(allocation.get("path_rate", allocation.get("source_rate", ())))
    for row, routes in enumerate(route_sets(scenario)):
        rates, total = [next(by_route) for _ in routes], allocation["source_rate"][row]
        assert math.isclose(sum(rates), total)
        assert total <= at(scenario["sources"], "max_rate", row, math.inf) * ROUNDING
        for route, rate in zip(routes, rates, strict=True):
            load.update(dict.fromkeys(route, rate))
    cells = scenario.get("cells", scenario.get("cell"))
    if users and scenario["protocol"] == "backbone":
        check_fading_cell(scenario, allocation, supply)
        for route, rate in zip(users["route"], allocation["rate"], strict=True):
            load.update(dict.fromkeys(route, rate))
        cells = None
    for row, name in enumerate(cells.get("name", [None]) if cells else []):
        mine = [user for user in range(len(users["gain"])) if at(users, "cell", user) == name]
        share, power, rate = (np.array(allocation[key])[mine] for key in ("share", "power", "rate"))
        snr = np.array(users["gain"])[mine] / at(cells, "noise", row, 1)
        bits = share * np.log1p(snr * power / np.where(share > 0, share, 1)) / math.log(2)
        assert np.all(rate <= at(cells, "subcarrier_bandwidth", row) * bits.sum(axis=1) * ROUNDING)
        assert np.all(share.sum(axis=0) <= ROUNDING)
        assert at(cells, "sharing", row, False) or np.isin(share, (0, 1)).all()
        assert power.sum() <= supply.get(f"base-station-{row}", at(cells, "power", row)) * ROUNDING
        load.update(dict.fromkeys(at(cells, "route", row, ()), rate.sum()))
    for row, name in enumerate(scenario.get("links", {}).get("name", [])):
        capacity = supply.get(f"link-{row}", scenario["links"]["capacity"][row])
        assert load[name] <= capacity * ROUNDING


CHECKERS = {
    "bidding": check_bidding,
    "spectrum": check_spectrum,
    "interference": check_interference,
}


def check(scenario, result):
    """Assert that the allocation is feasible, and worth what the result says."""
    result = result if isinstance(result, dict) else vars(result)
    allocation = result["allocation"]
    if scenario["protocol"] == "stdma":
        check_schedule(scenario, result)
        return
    assert all(np.all(np.array(values) >= 0) for values in allocation.values())
    changed = {resource["id"]: resource["supply"] for resource in result["resources"]}
    checker = CHECKERS.get(scenario["protocol"], check_network)
    checker(scenario, allocation, changed if "events" in scenario else {})
    worth = 0
    for role, key in (("user", "rate"), ("source", "source_rate")):
        table = scenario.get(f"{role}s")
        if role == "user" and table and scenario["protocol"] == "backbone":
            reward = scenario["cell"].get("theta", 1) * np.array(table.get("reward", 1))
            table = table | {"utility": "linear", "weight": reward.tolist()}
        for row, rate in enumerate(allocation.get(key, [])):
            name = at(table, "name", row, f"{role}-{row}")
            if name in result["absent"]:
                assert rate == 0
            else:
                assert role == "user" or rate * ROUNDING >= at(table, "min_rate", row, 0)
                worth += utility(table, row, rate)
    assert math.isclose(worth, result["objective"], rel_tol=1e-9, abs_tol=1e-12)


def check_bounds(scenario, result):
    """The run's bound and the oracle's each hold against the other's allocation."""
    result = result if isinstance(result, dict) else vars(result)
    check(scenario, result)
    oracle, slack = result["oracle"], 1e-11 * abs(result["bound"])
    sign = -1 if scenario["protocol"] == "stdma" else 1
    assert sign * oracle["objective"] <= sign * result["bound"] + slack
    assert sign * result["objective"] <= sign * oracle["bound"] + slack


def check_against_oracle(scenario, result, tolerance=1e-4):
    result = result if isinstance(result, dict) else vars(result)
    check_bounds(scenario, result)
    oracle = result["oracle"]
    if result["findings"].get("active") is not None:
        assert oracle["difference"] <= max(1.1 * tolerance, WHOLE_CHOICES)
        return
    assert oracle["gap"] <= 1e-6
    assert result["gap"] <= tolerance
    assert oracle["difference"] <= 1.1 * tolerance


def ceiling(scenario, role, row):
    """About the most that one flow could get, were it alone."""
    table, cell = scenario[f"{role}s"], scenario.get("cell", scenario.get("cells", {}))
    if role == "source":
        capacity = dict(zip(scenario["links"]["name"], scenario["links"]["capacity"], strict=True))
        return sum(min(capacity[link] for link in route) for route in route_sets(scenario)[row])
    if scenario["protocol"] == "interference":
        return 1
    alone = math.log1p(np.max(table["gain"][row]) * cell.get("power", 1))
    return cell.get("subcarrier_bandwidth", 1) * alone


def check_rates(scenario, result, within=0.02):
    """Each rate is near the oracle's, or a note names it. A linear utility's need not be unique."""
    for role, key in (("user", "rate"), ("source", "source_rate")):
        table = scenario.get(f"{role}s", {})
        for row in range(len(table.get("utility", ()))):
            name, kind = f"{role}-{row}", at(table, "utility", row)
            linear = kind == "linear" or (kind == "alpha-fair" and not at(table, "alpha", row))
            if linear or any(re.search(rf"{name}\b", note) for note in result.notes):
                continue
            rate, right = result.allocation[key][row], result.oracle["allocation"][key][row]
            allowed = within * right + NOTHING * ceiling(scenario, role, row)
            assert abs(rate - right) <= allowed, f"{name} has {rate}, and not {right}"


def as_it_ended(scenario, result):
    """A scenario of one cell without its absent users, and with the power that events left it."""
    users = scenario["users"]
    rows = [row for row in range(len(users["gain"])) if f"user-{row}" not in result.absent]
    present = {key: [at(users, key, row) for row in rows] for key in users}
    cell = scenario["cell"] | {"power": result.resources[0]["supply"]}
    return {"protocol": scenario["protocol"], "cell": cell, "users": present}


def payment(table, rates):
    """The sum of rate times marginal utility, which is the gap's scale."""
    rises = (utility(table, n, x * (1 + 1e-6)) - utility(table, n, x) for n, x in enumerate(rates))
    return sum(rises) / 1e-6
