"""Whole runs of `interference`, by both methods."""

from collections import Counter

import numpy as np
import pytest

from shadowprice import api
from shadowprice.emulator.loading import generate
from support import judge, scenarios
from support.commands import payloads


def links(gain, **columns):
    return {"protocol": "interference", "users": {"gain": gain, **columns}}


@pytest.mark.parametrize("settings", [{}, {"method": "paper"}, {"method": "paper", "step": 0.5}])
def test_two_users_split_their_sum_rate_by_weight_although_the_matrix_is_periodic(
    simulate, settings
):
    result = simulate(links([[100, 1], [2, 50]], weight=[1, 3]), tolerance=1e-8, **settings)
    assert result.status == "converged"
    assert result.allocation["rate"] == pytest.approx(
        np.log(2500) * np.array([0.25, 0.75]), rel=1e-3
    )


def test_algorithm_2_reaches_the_most_total_rate():
    result = api.run(api.load("interference-five"), broker="sim", method="paper", oracle=True)
    assert result.status == "converged"
    assert abs(result.oracle["difference"]) < 1e-4


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"gain": [[9, 1], [1, 9]], "max_power": 1}, "covers neither"),
        ({"gain": np.kron(np.eye(2), [[9, 1], [1, 9]]).tolist()}, "disturb every other"),
    ],
)
def test_algorithm_2_says_what_it_does_not_cover(simulate, columns, words):
    with pytest.raises(api.InputError, match=words):
        simulate(links(**columns), method="paper")
    judge.check_against_oracle(links(**columns), simulate(links(**columns), oracle=True))


@pytest.mark.parametrize("alpha", [0, 0.3, 1])
def test_a_user_who_is_hardly_worth_serving_keeps_a_rate_of_zero_or_more(simulate, alpha):
    gain = [[20, 1, 8], [1, 20, 8], [1, 1, 3]]
    scenario = links(
        gain, utility="alpha-fair", alpha=alpha, weight=[5, 5, 0.2], noise=0.1, max_power=1
    )
    result = simulate(scenario, oracle=True)
    judge.check_against_oracle(scenario, result)
    assert result.allocation["rate"][2] < 0.05


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"gain": [[1, 0.1, 0.1], [0.1, 1, 2], [0.1, 2, 1]]}, "is most at fault"),
        ({"gain": [[1, 0], [0, 0.1]], "noise": 0.5, "max_power": 1}, "'user-1' would need more"),
    ],
)
def test_links_that_cannot_all_have_a_rate_are_infeasible(simulate, columns, words):
    result = simulate(links(**columns))
    assert result.status == "infeasible"
    assert words in result.reason
    assert "user-0" not in result.reason


def test_a_user_hears_only_its_own_column_of_the_matrix_and_only_once(simulate):
    scenario = scenarios.draw("noiseless", 1, "log")
    gain = np.array(scenario["users"]["gain"])
    told = [m for m in payloads(simulate(scenario).folder, "measurement") if "outgoing" in m]
    assert len(told) == len(gain)
    for row, measurement in enumerate(told):
        others = np.arange(len(gain)) != row
        assert list(measurement["outgoing"].values()) == (gain[:, row] * others).tolist()


@pytest.mark.slow
def test_publishes_grow_in_proportion_to_the_users():
    for users in (5, 25):
        result = api.run(generate("interference", users, {}), broker="sim")
        assert result.status == "converged"
        assert Counter(m["round"] for m in payloads(result.folder))[2] == 5 * users + 3


def test_gains_come_from_where_the_nodes_stand(load):
    nodes = {"name": ["a", "b", "c", "d"], "x": [0, 3, -10, -10], "y": [0, 4, 0, 2]}
    scenario = links({"path_loss": {"exponent": 2}}, tx=["a", "c"], rx=["b", "d"]) | {
        "nodes": nodes
    }
    loaded = load(scenario)
    assert 1 / loaded.problem.gain == pytest.approx(np.array([[25, 185], [104, 4]]))
    assert load(loaded.to_toml()).problem.gain == pytest.approx(loaded.problem.gain)


@pytest.mark.parametrize("users", [1, 200, 450, 600, 700])
def test_generated_networks_are_feasible_although_neighbours_may_be_as_loud_as_a_sender(users):
    problem = generate("interference", users, {}).problem
    assert problem.infeasibility() is None
    assert np.count_nonzero(problem.gain == problem.gain[0, 0]) >= users + (users >= 200)
