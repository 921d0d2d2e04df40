"""HS and HSS, against Yang and Jordan's Tables 3 to 5 as they are printed."""

import numpy as np
import pytest

from support import judge
from support.cells import TWO_TYPES, small, tangents
from support.commands import payloads


def as_printed(scenario, sequential):
    users, total_power = scenario["users"], scenario["cell"]["power"]
    snr, (tangent_rate, tangent_slope) = np.array(users["gain"]) / 1.5, tangents(users)

    def pick(rate, more, allowed):
        below = allowed & (rate < tangent_rate)[:, None]
        if below.any():
            score = np.where(below, tangent_slope[:, None] * more, -1)
            return np.unravel_index(score.argmax(), score.shape)
        more = np.where(allowed, more, 0)
        gain = [
            judge.utility(users, k, x + more[k].max()) - judge.utility(users, k, x)
            for k, x in enumerate(rate)
        ]
        return np.argmax(gain), more[np.argmax(gain)].argmax()

    rate, held = np.zeros(5), np.zeros(snr.shape, bool)
    more = 20 * np.log2(1 + snr * total_power / 24)
    for turn in range(24):  # Table 4 if sequential, and otherwise Table 3.
        free = np.arange(24) == turn if sequential else ~held.any(axis=0)
        k, n = pick(rate, more, free)
        held[k, n] = True
        rate[k] += more[k, n]

    rate, power, step = np.zeros(5), np.zeros(snr.shape), total_power / 4000
    for _ in range(4000):  # Table 5.
        more = 20 * np.log2(1 + snr * (power + step)) - 20 * np.log2(1 + snr * power)
        k, n = pick(rate, more, held)
        power[k, n] += step
        rate[k] += more[k, n]
    return power


@pytest.mark.sampled
@pytest.mark.parametrize("power", [0.15, 5])
@pytest.mark.parametrize("method", ["hs", "hss"])
def test_the_heuristics_are_the_papers_tables(simulate, method, power):
    scenario = small(3, power, **TWO_TYPES)
    result = simulate(scenario, method=method)
    assert result.allocation["power"] == pytest.approx(as_printed(scenario, method == "hss"))
    loads = [load for d in payloads(result.folder, "demand") for load in d["loads"].values()]
    assert all(load["slope"] == 0 and "slope" not in load["tangent"] for load in loads)
