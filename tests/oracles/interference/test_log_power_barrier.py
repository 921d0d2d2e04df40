"""The barrier method in the log powers."""

import pytest

from shadowprice import api
from support import judge, scenarios


@pytest.mark.parametrize("family", ["interference", "noiseless"])
def test_it_agrees_with_the_conic_program_within_a_few_dozen_newton_steps(load, family):
    scenario = scenarios.draw(family, 1, "mixed")
    barrier, conic = (api.solve(load(scenario), method=m) for m in ("default", "cvxpy"))
    judge.check(scenario, barrier)
    assert barrier.status == conic.status == "converged"
    assert barrier.objective <= conic.bound
    assert conic.objective <= barrier.bound
    assert barrier.rounds <= 60
