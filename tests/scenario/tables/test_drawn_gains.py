import math

import numpy as np
import pytest

from shadowprice import api


def test_the_multipath_channel_is_rayleigh_and_smooth_across_subcarriers():
    many = {"users.count": 2000, "users.weight": 1, "users.inflection": 5, "users.gain.columns": 40}
    gain = 1.5 * api.load("video", many).problem.wireless.cells[0].radio.snr
    assert gain.mean() == pytest.approx(1, abs=0.03)
    assert np.mean(gain < 0.1) == pytest.approx(1 - math.exp(-0.1), abs=0.01)
    near, far = (np.corrcoef(gain[:, 0], gain[:, apart])[0, 1] for apart in (1, 20))
    assert near > 0.9 > 0.5 > far


def test_placed_users_are_spread_evenly_over_the_disc():
    placed = {"placed": {"edge_gain": 2, "exponent": 4, "nearest": 0.001}}
    gain = api.load("bidding-crowd", {"users.gain": placed, "users.count": 5000}).problem.users.gain
    distance = (2 / gain) ** 0.25
    assert distance.max() <= 1
    assert np.mean(distance < 0.5) == pytest.approx(0.25, abs=0.03)
