import numpy as np
import pytest

from shadowprice import api
from shadowprice.model.channels.radio import Radio
from shadowprice.model.ofdm.enumeration import Best, Enumeration
from shadowprice.model.utilities.family import Utilities
from support import cells, judge
from support.enumeration import best_by_enumeration


def shortfall(scenario, result, best):
    judge.check(scenario, result)
    return (best - result.objective) / judge.payment(scenario["users"], result.allocation["rate"])


@pytest.mark.sampled
@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 150))]
)
def test_a_small_cell_gets_the_best_owners_and_powers(load, simulate, seed):
    best = best_by_enumeration(scenario := cells.mixed(seed))
    for result in (api.solve(load(scenario)), simulate(scenario, log_level="none")):
        assert abs(shortfall(scenario, result, best)) < 1e-4


@pytest.mark.parametrize(("seed", "shape"), [(0, (2, 15)), (1, (3, 9))])
def test_a_cell_with_too_many_assignments_to_list_gets_the_best_too(load, seed, shape):
    scenario = cells.mixed(seed, shape)
    assert shortfall(scenario, api.solve(load(scenario)), best_by_enumeration(scenario)) < 1e-4


@pytest.mark.parametrize("limit", [3, 9.5])
def test_video_users_split_a_rate_limit_in_the_best_way(limit):
    """The radio could make any rates, so all that matters is how the two split the limit."""
    radio = Radio(np.random.default_rng(0).exponential(1e3, (2, 6)), 1.0, 1.0)
    utilities = Utilities.of([1, 0.9], [2 / 3, 2 / 3], [-25 / 6, -20 / 6])
    first = np.linspace(0, limit, 100_001)
    right = utilities.value(np.column_stack([first, limit - first])).sum(axis=1).max()
    owners = np.array(list(np.ndindex((2,) * 6)))
    nothing = Best(owners[0], np.zeros(2), 0.0)
    best = Enumeration(radio, utilities, limit).best_of(owners, nothing, 10_000)
    assert best.proven
    assert best.value == pytest.approx(right, rel=1e-5)
