import numpy as np
import pytest

from shadowprice import api


def two_payers(protocol):
    """With α = 10 and a gain of -30 dB, the first user pays 1e27. The others tie on one band."""
    gain = [[1e-3, 0], [0, 1e6], [0, 3e5]] if protocol == "spectrum" else [1e-3, 1e6, 3e5]
    cell = {"power": 1} | ({"rate_model": "shannon"} if protocol == "bidding" else {})
    users = {"gain": gain, "utility": "alpha-fair", "alpha": [10, 10, 4]}
    return api.build(protocol, cell=cell, users=users)


@pytest.mark.parametrize("protocol", ["spectrum", "bidding"])
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_users_who_pay_next_to_nothing_get_their_rates(protocol, mode):
    """At so low an SNR, U'(x)·g is the price of power for everyone."""
    scenario = two_payers(protocol)
    expected = np.array([1e-3, 1e-3 * 1e9**0.1, (1e-30 * 3e8) ** 0.25])
    for result in (api.run(scenario, broker="sim", mode=mode), api.solve(scenario)):
        assert (result.status, result.notes) == ("converged", [])
        assert result.allocation["rate"] / expected == pytest.approx(1, rel=0.02)
