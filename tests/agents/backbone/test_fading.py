"""A fading cell on a backbone: Chiang and Bell's Algorithm 3."""

import math
import tomllib

import numpy as np
import pytest

from shadowprice import api
from support import judge
from support.commands import read_slots


def cell(gain, capacity, **users):
    return {
        "protocol": "backbone",
        "links": {"name": ["a", "b"], "capacity": capacity},
        "cell": {},
        "users": {"gain": gain, "route": [["a"], ["b"]], "power": 1, **users},
    }


@pytest.mark.parametrize("method", ["default", "paper"])
def test_tied_users_take_turns_where_no_one_decoding_order_fits_the_links(simulate, method):
    """The user who is decoded last would get ln(4)/2, which is more than its link carries."""
    scenario = cell([[3], [3]], [0.5, 0.5])
    result = simulate(scenario, method=method)
    judge.check(scenario, result)
    assert result.status == "converged"
    assert result.objective == pytest.approx(math.log(7) / 2, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_fifty_users_converge(direction):
    scenario = tomllib.loads(api.load("downlink", {"users.gain.columns": 12}).to_toml())
    if direction == "uplink":
        scenario["cell"], scenario["users"]["power"] = {"theta": 3}, 0.2
    tables = {key: scenario[key] for key in ("cell", "users")}
    result = api.run(api.load("downlink", tables), broker="sim", oracle=True)
    assert result.status == "converged"
    judge.check_against_oracle(scenario, result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arrivals", "growth"),
    [([0.25, 0.5], 0), ([0.6, 0.2], 0.6 - 0.4), ([0.35, 0.9], 1.25 - math.log(7) / 2)],
    ids=["inside", "outside a link", "outside the channel"],
)
def test_queues_are_stable_just_inside_the_capacity_region(simulate, arrivals, growth):
    """The region: the link's 0.4 for the first, ln(4)/2 for either, and ln(7)/2 for both."""
    time = {"slots": 400, "rounds": 1, "arrivals": arrivals}
    result = simulate(cell([[3], [3]], [0.4, 5]) | {"time": time}, log_level="none")
    queued = np.array([sum(slot["allocation"]["queue"]) for slot in read_slots(result.folder)])
    slope = np.polyfit(np.arange(400), queued, 1)[0]
    if growth:
        assert slope == pytest.approx(growth, abs=0.1)
        assert queued[-100:].min() > 30
    else:
        assert abs(slope) < 0.02
        assert queued.max() < 20
