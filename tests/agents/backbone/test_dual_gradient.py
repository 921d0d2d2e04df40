"""Chiang and Bell's Algorithm 3."""

import numpy as np
import pytest

from shadowprice.agents.backbone.link import LinkConfig
from shadowprice.agents.core.agent import Context, Timer
from shadowprice.protocol.control import Call
from shadowprice.protocol.pricing import Demand, Load
from support.commands import payloads

CAPACITY, WEIGHT, ALPHA = np.array([3.0, 2, 9]), np.array([1.0, 2, 1.5]), np.array([1, 2, 0.5])
CROSSES = np.array([[1, 1, 1], [1, 0, 0], [0, 1, 0]])
WIRED = {
    "protocol": "backbone",
    "links": {"name": ["a", "b", "c"], "capacity": CAPACITY.tolist()},
    "sources": {
        "route": [["a", "b", "c"], ["a"], ["b"]],
        "utility": "alpha-fair",
        "weight": WEIGHT.tolist(),
        "alpha": ALPHA.tolist(),
    },
}


def link_prices(folder, round):
    offers = (offer for offer in payloads(folder, "price") if offer["round"] == round)
    prices = {offer["sender"]: offer["price"] for offer in offers}
    return np.array([prices[link] for link in sorted(prices) if link.startswith("link")])


def test_the_first_prices_are_those_of_the_papers_loop(simulate):
    folder = simulate(WIRED, method="paper", step=0.05, max_rounds=8, tolerance=1e-12).folder
    price = link_prices(folder, 2)  # The paper leaves the first prices open.
    assert price.all()
    for round in range(3, 9):
        rate = (WEIGHT / (CROSSES @ price)) ** (1 / ALPHA)
        virtual_buffer = CAPACITY - rate @ CROSSES
        price = np.maximum(price - 0.05 * virtual_buffer, 0)
        assert link_prices(folder, round) == pytest.approx(price, rel=1e-9)
    assert price[2] == 0


def test_a_cell_ends_on_the_greedy_rate_at_its_reward_less_its_paths_price(simulate):
    """With one user and state, the net reward r' and the price μ have r'·g / (2·(1 + g·P)) = μ."""
    scenario = {
        "protocol": "backbone",
        "links": {"name": ["a"], "capacity": 2},
        "sources": {"route": [["a"]]},
        "cell": {"theta": 2},
        "users": {"route": [["a"]], "gain": [[3]], "power": 1, "reward": 1.5},
    }
    result = simulate(scenario, method="paper", tolerance=1e-7)
    rate = np.log(1 + 3) / 2
    price = 1 / (2 - rate)
    assert result.status == "converged"
    assert result.allocation["rate"] == pytest.approx([rate], rel=1e-3)
    prices = sorted(resource["price"] for resource in result.resources)
    assert prices == pytest.approx([price, (2 * 1.5 - price) * 3 / (2 * (1 + 3))], rel=1e-2)


def test_the_default_step_is_the_inverse_of_the_duals_largest_curvature(simulate):
    """Two flows share both links, so each has a rate of 3 and Gershgorin's bound is exact."""
    sources = {"route": [["a", "b"]] * 2, "utility": "alpha-fair", "alpha": 2, "weight": 5}
    scenario = WIRED | {"links": {"name": ["a", "b"], "capacity": 6}, "sources": sources}
    hessian = np.ones((2, 2)) @ np.ones((2, 2)) / (2 * 5 * 3.0**-3)
    step = simulate(scenario, method="paper", max_rounds=1).parameters["step"]
    assert step == pytest.approx(1 / np.linalg.eigvalsh(hessian).max())


def tell(agent, kind, sender, round, **fields):
    effects = agent.receive(kind(version=1, run="r", sender=sender, round=round, **fields), 0.0)
    return [effect for effect in effects if not isinstance(effect, Timer)]


def test_a_link_steps_by_its_virtual_buffer_and_stops_at_zero():
    config = LinkConfig(id="link-0", capacity=10, buyers={"source-0": 1}, step=0.1)
    link, prices = config.build(Context("r", "host-0.0")), []
    for round, rate in enumerate([10, 14, 7, 1, 1], start=1):
        prices.append(tell(link, Call, "monitor-0", round)[0].price)
        load = Load(rate=rate, bid=rate * (prices[-1] or 0.5), slope=rate, path_price=0.5)
        buffer, _ = tell(link, Demand, "source-0", round, loads={"link-0": load})
        assert buffer.virtual_buffer == 10 - rate
    assert prices[1:] == pytest.approx([0.5, 0.9, 0.6, 0])
