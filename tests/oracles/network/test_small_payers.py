"""The gap is a sum, so it says nothing of a flow that pays little. The default solver must."""

import numpy as np
import pytest

from shadowprice import api
from support import hard_scenarios, scenarios


def wide_backbone(seed):
    """Capacities over six decades and weights over four, with one alpha for all or one each."""
    random = np.random.default_rng(seed)
    links, flows = int(random.integers(2, 12)), int(random.integers(2, 30))
    alpha = random.choice(hard_scenarios.ALPHAS, flows) if seed % 2 else [10, 4][seed % 4 // 2]
    return {
        "links": {
            "name": [f"l{link}" for link in range(links)],
            "capacity": 10 ** random.uniform(0, 6, links),
        },
        "sources": {
            "route": scenarios.routes(random, flows, links),
            "utility": "alpha-fair",
            "alpha": alpha,
            "weight": 10 ** random.uniform(0, 4, flows),
        },
    }


@pytest.mark.parametrize("seed", range(8))
def test_every_source_meets_its_own_optimality_conditions(seed):
    tables = wide_backbone(seed)
    links, sources = tables["links"], tables["sources"]
    result = api.solve(api.build("backbone", **tables))
    assert (result.status, result.notes) == ("converged", [])
    crosses = np.array([[link in route for link in links["name"]] for route in sources["route"]])
    rate, price = result.allocation["source_rate"], [link["price"] for link in result.resources]
    marginal, path_price = sources["weight"] * rate ** -sources["alpha"], crosses @ price
    priced_out = (marginal < path_price) & (sources["alpha"] == 0) & (rate < 1e-4)
    assert (marginal / path_price)[~priced_out] == pytest.approx(1, abs=1e-4)
    idle = 1 - rate @ crosses / links["capacity"]
    assert idle.min() > -1e-12
    assert np.max(crosses * price * idle / path_price[:, None]) < 1e-9


def test_a_slow_link_hides_nobody_in_a_cell():
    """Users with one gain split the subcarrier and the power alike, as weight^(1/alpha)."""
    result = api.solve(
        api.build(
            "end-to-end",
            links={"name": ["slow", "fast"], "capacity": [1e-3, 100]},
            sources={"route": [["slow"], ["fast"]], "utility": "alpha-fair", "alpha": 10},
            cells={"route": [["fast"]], "power": 1, "subcarrier_bandwidth": 3, "sharing": True},
            users={"gain": [[7], [7]], "utility": "alpha-fair", "alpha": 10, "weight": [1, 1024]},
        )
    )
    assert result.allocation["source_rate"] == pytest.approx([1e-3, 91], rel=1e-6)
    assert result.allocation["rate"] == pytest.approx([3, 6], rel=1e-6)


def test_a_weak_user_hides_nobody_on_the_subcarriers_that_it_cannot_use():
    """The strong users' power costs μ and their subcarrier next to nothing, so U'(x) ∝ 1/gain."""
    gain = [[1e-3, 0], [0, 1e6], [0, 1e6]]
    users = {"gain": gain, "utility": "alpha-fair", "alpha": 10, "weight": [1, 1, 1024]}
    cell = {"power": 1, "subcarrier_bandwidth": 1, "sharing": True}
    weak, one, other = api.solve(api.build("ofdm", cell=cell, users=users)).allocation["rate"]
    assert other == pytest.approx(2 * one, rel=1e-6)
    assert one**-10 * 1e6 / 2 ** (one + other) == pytest.approx(weak**-10 * 1e-3 / 2**weak, 1e-5)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_sources_far_above_and_far_below_a_fading_cells_reward_get_their_rates(direction):
    routes = [["slow"], ["slow", "fast"], ["shared"], ["shared", "fast"], ["fast"], ["fast"]]
    power = {"power": 1}
    result = api.solve(
        api.build(
            "backbone",
            links={"name": ["slow", "shared", "fast"], "capacity": [3e-3, 2, 3000]},
            sources={
                "route": routes,
                "utility": "alpha-fair",
                "alpha": 10,
                "weight": [1, 1024, 1, 1, 1, 1024],
            },
            cell={"theta": 1024, "direction": direction}
            | (power if direction == "downlink" else {}),
            users={"gain": [[100]], "route": [["shared"]]}
            | (power if direction == "uplink" else {}),
        )
    )
    third = (3000 - 0.502) / 3
    expected = [1e-3, 2e-3, 0.5, 0.5, third, 2 * third]
    assert result.allocation["source_rate"] == pytest.approx(expected, rel=1e-4)
    assert (result.status, result.notes) == ("converged", [])
