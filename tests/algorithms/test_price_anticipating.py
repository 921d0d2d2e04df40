import numpy as np
import pytest

from shadowprice import api
from shadowprice.examples.price_anticipating import algorithm


def equilibrium(scenario, rounds=60):
    return api.run(scenario, method=algorithm, rounds=rounds, broker="sim", oracle=True)


@pytest.mark.parametrize("rivals", [1, 9])
def test_the_loss_of_efficiency_approaches_a_quarter(rivals):
    result = equilibrium(api.load("price-anticipating", {"sources.weight": [1] + rivals * [0.5]}))
    loss = 1 - result.objective / result.oracle["objective"]
    assert loss == pytest.approx(rivals / (4 * rivals + 2), abs=1e-5)
    assert (result.stability, result.notes, result.audit.findings) == ("stable", [], [])


@pytest.mark.slow
def test_the_manuals_command_ends_stable_and_blames_nobody(here):
    method = "shadowprice.examples.price_anticipating:algorithm"
    done = here("run", "price-anticipating", "--method", method, "--rounds", 60, "--oracle")
    assert (done.returncode, done.err) == (3, "")
    assert done.out.startswith("stopped but stable")
    assert "objective 0.7525" in done.out


@pytest.mark.slow
def test_no_bidder_gains_by_another_bid():
    weight, alpha = np.array([1, 2, 0.7]), np.array([0.5, 0.2, 0.8])
    sources = {"route": ["trunk"], "utility": "alpha-fair", "weight": weight, "alpha": alpha}
    result = equilibrium(api.load("price-anticipating", {"sources": sources}), rounds=400)
    bids = result.trace("rate").iloc[-1].to_numpy() * result.trace("price").iloc[-1].item()
    tried = bids * np.array([[0.99], [1], [1.01]])
    rate = tried / (bids.sum() - bids + tried)
    assert np.all((weight * rate ** (1 - alpha) / (1 - alpha) - tried).argmax(axis=0) == 1)
