import numpy as np
import pytest

from shadowprice.model.backbone.uplink_region import fullest_set


@pytest.mark.parametrize("users", [5, 30])
@pytest.mark.parametrize("seed", range(3))
def test_a_set_that_is_overdrawn_is_found_though_all_together_are_not(users, seed):
    random = np.random.default_rng(seed)
    received, order = random.exponential(size=(users, 8)), random.permutation(users)
    corner = np.zeros(users)
    corner[order] = np.diff(np.log1p(received[order].cumsum(0)).mean(1) / 2, prepend=0)
    found, capacity = fullest_set(corner, received)
    assert corner[found].sum() == pytest.approx(capacity)
    corner[order[[2, -1]]] += 0.5 * corner[order[-1]] * np.array([1, -1])
    found, capacity = fullest_set(corner, received)
    assert order[2] in found
    assert corner[found].sum() > capacity * (1 + 1e-4)
