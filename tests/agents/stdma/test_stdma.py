"""Fu, Liew and Huang's schedules, against brute force."""

import networkx as nx
import numpy as np
import pytest

from shadowprice import api
from support import judge, scenarios
from support.commands import payloads
from support.sinr_models import brute_force


def conflicts(graph, demand=1):
    """Links that can transmit together unless the graph joins them."""
    gain = np.eye(len(graph)) + 2 * nx.to_numpy_array(graph)
    users = {"gain": gain.tolist(), "sinr": 1, "noise": 0.1, "max_power": 1, "demand": demand}
    return {"protocol": "stdma", "frame": {"integer": True}, "users": users}


def drawn(seed):
    """A third are near the Grötzsch graph, where whole slots cost more than rounding explains."""
    if seed % 3:
        return scenarios.draw("stdma", seed)
    graph, order = nx.mycielski_graph(4), np.random.default_rng(seed).permutation(11).tolist()
    shuffled = nx.empty_graph(11)
    shuffled.add_edges_from((order[a], order[b]) for a, b in graph.edges)
    return conflicts(shuffled, [1 + (seed % 2) * (link == 0) for link in range(11)])


@pytest.mark.slow
@pytest.mark.parametrize("whole", [False, True])
def test_every_exact_method_agrees_with_brute_force(load, simulate, whole):
    for scenario in map(drawn, range(12)):
        scenario["frame"]["integer"] = whole
        loaded = load(scenario)
        truth = brute_force(loaded.problem.sinr_model, loaded.problem.demand, whole)
        results = [api.solve(loaded, method=method) for method in ("cvxpy", "default", "paper")]
        for result in (*results, simulate(scenario), simulate(scenario, method="paper")):
            judge.check(scenario, result)
            assert result.status == "converged"
            assert (result.objective, result.bound) == pytest.approx((truth, truth), rel=1e-6)


def test_the_published_powers(simulate):
    """The power control example of the CVX tutorial on geometric programming."""
    gain = [
        [1, 0.1, 0.2, 0.1, 0],
        [0.1, 1, 0.1, 0.1, 0],
        [0.2, 0.1, 2, 0.2, 0.2],
        [0.1, 0.1, 0.2, 1, 0.1],
        [0, 0, 0.2, 0.1, 1],
    ]
    users = {"gain": gain, "sinr": 2, "noise": 0.5, "max_power": 5, "demand": 1}
    (turn,) = simulate({"protocol": "stdma", "users": users}).allocation["schedule"]
    assert turn["power"] == pytest.approx([3.6601, 3.1623, 2.9867, 4.1647, 3.0276], abs=1e-4)


def test_the_heuristic_settles_with_a_true_bound(simulate):
    scenario = api.load("stdma")
    rough, best = api.run(scenario, broker="sim", method="heuristic"), api.solve(scenario)
    assert rough.status == "settled"
    assert rough.bound <= best.objective <= rough.objective
    assert rough.gap == pytest.approx(1 - rough.bound / rough.objective)


def test_a_link_out_of_reach_is_named(simulate):
    scenario = conflicts(nx.path_graph(2))
    scenario["users"] |= {"name": ["near", "far"], "noise": [0.1, 3]}
    result = simulate(scenario)
    assert (result.status, result.reason[:17]) == ("infeasible", "'far' cannot meet")


def test_no_gain_goes_on_the_wire(simulate):
    kinds = {message["kind"] for message in payloads(simulate(drawn(1)).folder)}
    assert kinds - {"call", "presence", "terms", "progress", "stop"} == {
        "slot-prices",
        "slot-demand",
        "sets",
        "schedule",
    }
