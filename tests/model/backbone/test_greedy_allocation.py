import numpy as np
import pytest

from shadowprice.model.backbone.greedy_allocation import FadingCell


@pytest.mark.parametrize("downlink", [False, True])
def test_no_powers_and_decoding_order_beat_the_greedy_allocation(downlink):
    random = np.random.default_rng(0)
    gain, reward = random.exponential(2, (4, 30)), random.uniform(1, 2, 4)
    price = random.uniform(0.1, 0.4, 1 if downlink else 4)
    channel = FadingCell(gain, np.full(len(price), 100.0), downlink)
    rate, power = channel.greedy(reward, price)
    best = reward @ rate - price @ channel.spent(power)
    for _ in range(300):
        tried = np.maximum(power + random.normal(0, 10 ** random.uniform(-3, 0), power.shape), 0)
        if downlink:
            noise = 1 / gain + np.einsum("ijs,js->is", gain[None] > gain[:, None], tried)
        else:
            order = random.permutation(4)
            noise = (1 + (order[None] < order[:, None]) @ (gain * tried)) / gain
        assert np.all(
            reward @ np.log1p(tried / noise) / 2 - price @ channel.spent(tried) <= best + 1e-12
        )
    assert np.count_nonzero(power, axis=0).max() > 1


def test_superposition_needs_the_greedy_powers_for_the_greedy_rates():
    cell = FadingCell(np.random.default_rng(1).exponential(2, (4, 30)), np.array([100.0]), True)
    rate, power = cell.greedy(np.array([1, 1.3, 1.6, 2]), np.array([0.1]))
    assert cell.superposed(rate) == pytest.approx(power)
