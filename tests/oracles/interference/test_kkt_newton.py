"""Newton's method on the optimality conditions, and the oracles' own bound."""

import numpy as np
import pytest

from shadowprice import api
from shadowprice.oracles.interference.certificate import certify_powers
from support import judge, scenarios, tight_links


@pytest.mark.parametrize("family", ["interference", "noiseless"])
def test_it_agrees_with_the_conic_program_within_a_few_dozen_newton_steps(load, family):
    scenario = scenarios.draw(family, 1, "mixed")
    newton, conic = (api.solve(load(scenario), method=m) for m in ("default", "cvxpy"))
    judge.check(scenario, newton)
    assert newton.status == conic.status == "converged"
    assert newton.objective <= conic.bound
    assert conic.objective <= newton.bound
    assert newton.rounds <= 60


@pytest.mark.parametrize("name", tight_links.CASES)
def test_near_the_edge_of_feasibility_every_rate_is_exact(load, name):
    scenario, rates = tight_links.CASES[name]
    result = api.solve(load(scenario))
    assert result.status == "converged"
    assert result.allocation["rate"] == pytest.approx(rates, rel=1e-5, abs=1e-11)


@pytest.mark.parametrize("family", ["interference", "noiseless"])
def test_the_bound_holds_at_any_powers_and_prices(load, family):
    scenario = load(scenarios.draw(family, 2, "mixed"))
    best, random = api.solve(scenario), np.random.default_rng(0)
    problem, rate = scenario.problem, np.array(best.allocation["rate"])
    for spread in np.geomspace(1e-4, 1, 40):
        off = random.normal(0, spread, (2, len(rate)))
        price = problem.utilities.marginal(rate) * np.exp(off[0])
        bound = certify_powers(problem, np.log(best.allocation["power"]) + off[1], price).bound
        assert best.objective <= bound < np.inf
