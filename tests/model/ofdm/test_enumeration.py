import pytest

from shadowprice import api
from support import cells, judge
from support.enumeration import best_by_enumeration


def shortfall(scenario, result, best):
    judge.check(scenario, result)
    return (best - result.objective) / judge.payment(scenario["users"], result.allocation["rate"])


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 300))]
)
def test_a_small_cell_gets_the_best_owners_and_powers(load, simulate, seed):
    best = best_by_enumeration(scenario := cells.mixed(seed))
    for result in (api.solve(load(scenario)), simulate(scenario, log_level="none")):
        assert abs(shortfall(scenario, result, best)) < 1e-4
