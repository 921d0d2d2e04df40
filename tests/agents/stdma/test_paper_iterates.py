"""The rounds of a run, against the loop of Fu, Liew and Huang's Fig. 1."""

import numpy as np
import pytest
from scipy.optimize import linprog

from support import fu_liew_huang as paper
from support.commands import payloads
from support.sinr_models import all_feasible_sets, incidence, random_network

LINKS = 18


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "seed", "needs_enumerating"),
    [("heuristic", 1, False), ("heuristic", 14, False), ("paper", 14, True)],
)
def test_each_round_is_one_of_the_papers_iterations(simulate, method, seed, needs_enumerating):
    """Demands in general position make the prices unique. The paper does not say how to break
    ties between sets, so the loop goes on with the run's set once it has checked it."""
    model, _ = random_network(LINKS, seed, side=1500)
    f = np.random.default_rng(0).uniform(1, 20, LINKS)
    users = {"gain": model.gain.tolist(), "sinr": model.sinr.tolist(), "demand": f.tolist()}
    users |= {"noise": 1e-13, "max_power": 0.1}
    result = simulate({"protocol": "stdma", "users": users}, method=method)
    prices = {m["round"]: m.get("price") for m in payloads(result.folder, "slot-prices")}
    _, first, *answers = payloads(result.folder, "sets")

    def sets_of(answer):
        return [tuple(each["users"]) for each in answer["sets"]]

    def master():
        return linprog(np.ones(len(known)), -incidence(known, LINKS), -f)

    known = [*paper.idgs(model, f), *((link,) for link in range(LINKS))]
    assert sets_of(first) == known
    every_set, by_cscr, by_enumerating = incidence(all_feasible_sets(model), LINKS), 0, 0
    for answer in answers:
        omega = np.array(prices[answer["round"]])
        assert omega == pytest.approx(-master().ineqlin.marginals, abs=1e-9)
        Q, best = paper.cscr(model, omega), (omega @ every_set).max()
        if omega[list(Q)].sum() > 1 + 1e-9:
            assert sets_of(answer) == [Q]
            by_cscr += 1
        elif method == "paper" and best > 1 + 1e-9:
            assert [omega[list(each)].sum() for each in sets_of(answer)] == pytest.approx([best])
            by_enumerating += 1
        else:
            assert sets_of(answer) == []
        known += sets_of(answer)
    assert by_cscr > 0
    assert (by_enumerating > 0) == needs_enumerating
    assert result.objective == pytest.approx(master().fun)
