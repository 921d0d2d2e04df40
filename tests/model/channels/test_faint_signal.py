"""Far below the noise, rate is power times gain, and log users split the power by weight."""

import numpy as np
import pytest

from shadowprice import api
from shadowprice.model.channels import faint_signal
from shadowprice.model.channels.radio import Radio

SHAPE = np.array([[1.0, 2, 4], [4, 3, 1], [1, 5, 2]])
WEIGHT = np.array([1.0, 2, 5])


def scenario(kind, gain, **users):
    if kind == "bidding":
        cell = {"power": 2, "rate_model": "shannon"}
        return api.build(kind, cell=cell, users={"gain": gain.max(axis=1), **users})
    if kind == "spectrum":
        return api.build(kind, cell={"power": 2}, users={"gain": gain, **users})
    cell = {"power": 2, "subcarrier_bandwidth": np.log(2), "sharing": kind == "shared"}
    return api.build("ofdm", cell=cell, users={"gain": gain, **users})


KINDS = pytest.mark.parametrize("kind", ["shared", "whole", "spectrum", "bidding"])


@KINDS
@pytest.mark.parametrize("scale", [[1e-9] * 3, [1e-30] * 3, [1e-8, 1e-28, 1e-13]])
def test_faint_users_split_the_power_by_weight(kind, scale):
    gain = SHAPE * np.array(scale)[:, None]
    result = api.solve(scenario(kind, gain, weight=WEIGHT))
    assert (result.status, result.notes) == ("converged", [])
    assert result.allocation["rate"] / gain.max(axis=1) == pytest.approx(WEIGHT / 4, rel=1e-3)


@pytest.mark.parametrize("kind", ["shared", "spectrum", "bidding"])
def test_a_faint_user_takes_power_from_a_strong_one_but_no_bandwidth(kind):
    """At the powers 1 and 1, both have the marginal utility 1."""
    users = {"utility": ["log", "linear"], "weight": [1, 4 / 3]}
    result = api.solve(scenario(kind, np.array([[1e-20], [3]]), **users))
    assert result.status == "converged"
    assert result.allocation["rate"] / [1e-20, np.log(4)] == pytest.approx(1, rel=1e-3)


@KINDS
def test_of_faint_linear_users_the_best_takes_all(kind):
    result = api.solve(scenario(kind, 1e-20 * SHAPE, utility="linear", weight=[1, 2, 1]))
    assert result.status == "converged"
    assert result.objective / 1e-20 == pytest.approx(2 * 4 * 2, rel=1e-4)


@KINDS
def test_agents_find_the_same_split(kind):
    result = api.run(scenario(kind, 1e-25 * SHAPE, weight=WEIGHT), broker="sim", max_rounds=50)
    assert (result.status, result.notes) == ("converged", [])
    rate = result.allocation["rate"] / 1e-25
    assert rate / SHAPE.max(axis=1) == pytest.approx(WEIGHT / 4, rel=0.02)


def test_a_faint_linear_bidder_has_a_price_at_which_it_wants_just_the_budget():
    drawn = scenario("bidding", 1e-20 * SHAPE, utility="linear", weight=[1, 2, 1])
    result = api.run(drawn, broker="sim", max_rounds=100)
    assert result.status == "converged"
    assert result.allocation["power"] == pytest.approx([0, 2, 0], abs=1e-3)


def test_above_the_edge_it_is_plain_water_filling():
    radio, rate_price = Radio(SHAPE, 2.0, 1.0), np.array([0.2, 0.1, 0.4])
    plain = radio.supply(rate_price, 0.7, 0.05)
    faint = faint_signal.supply(radio, np.log(rate_price / 0.7 / radio.least_energy), 0.7, 0.05)
    assert 0 < np.count_nonzero(plain.full_power) < SHAPE.size
    for part in ("share", "full_rate", "full_power"):
        assert getattr(faint, part) == pytest.approx(getattr(plain, part))
